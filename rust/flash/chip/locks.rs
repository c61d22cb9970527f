// SPDX-License-Identifier: GPL-2.0

//! Requests on write protection.

use super::Flash;
use crate::flash::{
    error::ensure,
    protect::{Protection, Wanted},
    Bus, Error, Result, Span,
};

impl<B: Bus> Flash<B> {
    /// The range that the chip protects now.
    pub fn protected(&mut self) -> Result<Span> {
        let protection = self.protection()?;
        let register = self.exclusive(|chip| chip.protection())?;
        Ok(protection.decode(register))
    }

    /// Whether every byte of `span` is protected.
    pub fn is_locked(&mut self, span: Span) -> Result<bool> {
        ensure(self.info.span().contains(span), Error::Invalid)?;
        Ok(self.protected()?.contains(span))
    }

    /// Adds exactly `span` to what is protected.
    pub fn lock(&mut self, span: Span) -> Result {
        self.change_protection(span, "lock", Wanted::adding)
    }

    /// Takes exactly `span` from what is protected.
    pub fn unlock(&mut self, span: Span) -> Result {
        self.change_protection(span, "unlock", Wanted::removing)
    }

    pub(super) fn require_unprotected(&mut self, span: Span) -> Result {
        if self.info.protection.is_none() {
            return Ok(());
        }
        ensure(!self.protected()?.overlaps(span), Error::Protected)
    }

    fn protection(&self) -> Result<Protection> {
        self.info.protection.ok_or(Error::Unsupported)
    }

    fn change_protection(
        &mut self,
        span: Span,
        verb: &str,
        combine: fn(Span, Span) -> Wanted,
    ) -> Result {
        ensure(self.info.span().contains(span), Error::Invalid)?;
        let protection = self.protection()?;
        let protected = self.protected()?;
        let wanted = combine(protected, span);
        if wanted.single_span() == Some(protected) {
            return Ok(());
        }
        let Some(bits) = protection.encode(wanted) else {
            let (within, around) = protection.nearest(wanted);
            return Err(self.refuse(format_args!(
                "cannot {verb} {span} with {protected} locked: \
                 the nearest ranges that the chip can protect are {within} and {around}"
            )));
        };
        self.exclusive(|chip| {
            let result = chip.set_protection(bits);
            if result == Err(Error::Frozen) {
                chip.bus().warn(format_args!(
                    "cannot {verb} {span}: WP# or a lock-down holds the protection register"
                ));
            }
            result
        })
    }
}
