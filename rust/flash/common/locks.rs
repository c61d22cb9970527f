// SPDX-License-Identifier: GPL-2.0

//! Requests on write protection.
//!
//! A chip protects one range, out of a short table. An unlock can leave any set of blocks locked,
//! so the chip keeps the largest range that lies within that set, and the driver holds the rest.
//! A block is locked if either of the two has it. When the driver goes, the chip gets a range
//! that covers both.

use super::{block_set::BlockSet, Flash};
use crate::flash::{
    error::ensure, protect::Protection, span::locate, Bus, Error, Info, Result, Span,
};

/// What the driver knows about locks, beyond the chip's register.
pub(super) struct Locks<B: Bus> {
    /// The locked blocks that the driver guards itself, because the chip cannot.
    held: BlockSet<B>,
    /// Covers what the chip has protected, until one unlock frees it all. Only within it may a new
    /// lock be enforced by the driver alone: elsewhere the caller would count on protection that a
    /// crash ends.
    restorable: Span,
    /// The protection register as it was last read, unless it has been written since.
    register: Option<u16>,
}

impl<B: Bus> Locks<B> {
    pub(super) fn new(bus: &B, info: &Info) -> Result<Self> {
        // A chip without locks needs no memory.
        let size = info.protection.map_or(0, |_| info.size);
        Ok(Self {
            held: BlockSet::new(bus, size, info.erase_sizes.smallest())?,
            restorable: Span::EMPTY,
            register: None,
        })
    }

    /// Whether the byte at `offset` is locked while the chip protects `protected`.
    fn has(&self, protected: Span, offset: u32) -> bool {
        protected.contains(Span::at(offset, 1)) || self.held.has(offset)
    }
}

/// A request to lock or to unlock.
#[derive(Clone, Copy)]
struct Change {
    span: Span,
    locks: bool,
}

impl Change {
    fn verb(self) -> &'static str {
        if self.locks {
            "lock"
        } else {
            "unlock"
        }
    }
}

impl<B: Bus> Flash<B> {
    /// The range that the chip itself protects now.
    pub fn protected(&mut self) -> Result<Span> {
        Ok(self.protection()?.decode(self.read_protection()?))
    }

    /// Whether every byte of `span` is locked, by the chip or by the driver.
    pub fn is_locked(&mut self, span: Span) -> Result<bool> {
        ensure(self.info.span().contains(span), Error::Invalid)?;
        let protected = self.protected()?;
        let locks = &self.locks;
        Ok(locks.held.all(span, &|offset| locks.has(protected, offset)))
    }

    /// Locks exactly `span`, if the chip can protect it or has protected it before.
    pub fn lock(&mut self, span: Span) -> Result {
        self.change_locks(Change { span, locks: true })
    }

    /// Unlocks exactly `span`.
    pub fn unlock(&mut self, span: Span) -> Result {
        self.change_locks(Change { span, locks: false })
    }

    /// Like [`Self::release`], when the driver goes for good. The locks that it holds would end
    /// with it, so the chip first gets the smallest range that covers every locked block.
    pub fn shut_down(&mut self) -> Result {
        let result = self.hand_over_locks();
        self.release().and(result)
    }

    fn hand_over_locks(&mut self) -> Result {
        if self.locks.held.is_empty() {
            return Ok(());
        }
        let (protection, before) = (self.protection()?, self.protected()?);
        let locked = self.locks.held.hull(self.info.span()).hull(before);
        let bits = protection.smallest_around(locked);
        let after = protection.decode(bits);
        if after != before {
            let change = Change {
                span: after,
                locks: true,
            };
            self.write_protection(change, bits)?;
            self.warn(format_args!(
                "the chip now protects {after}, to cover the locks that the driver held"
            ));
        }
        self.locks.held.set(after, false);
        self.secure_protection()
    }

    pub(super) fn require_unprotected(&mut self, span: Span) -> Result {
        let Some(protection) = self.info.protection else {
            return Ok(());
        };
        self.require_not_held(span)?;
        // Seeing that the register has not changed costs fewer transfers than reading it.
        if let Some(register) = self.locks.register {
            if !protection.decode(register).overlaps(span)
                && self.exclusive(|protocol| protocol.protection_is(register, span))?
            {
                return Ok(());
            }
        }
        ensure(!self.protected()?.overlaps(span), Error::Protected)?;
        self.require_not_held(span)
    }

    fn require_not_held(&self, span: Span) -> Result {
        let held = &self.locks.held;
        let is_free = held.is_empty() || held.all(span, &|offset| !held.has(offset));
        ensure(is_free, Error::Protected)
    }

    fn protection(&self) -> Result<Protection> {
        self.info.protection.ok_or(Error::Unsupported)
    }

    fn read_protection(&mut self) -> Result<u16> {
        let register = self.exclusive(|protocol| protocol.protection())?;
        self.locks.register = Some(register);
        let lost = self.protocol.get().take_lost_protection();
        self.locks.held.set(lost, true);
        self.locks.restorable = self.locks.restorable.hull(lost);
        Ok(register)
    }

    fn change_locks(&mut self, change: Change) -> Result {
        let span = change.span;
        ensure(self.info.span().contains(span), Error::Invalid)?;
        let protection = self.protection()?;
        let old_bits = self.read_protection()? & protection.table.mask();
        if span.is_empty() {
            return Ok(());
        }
        let before = protection.decode(old_bits);
        self.require_whole_blocks(change, before)?;
        let bits = self.best_bits(change, protection, old_bits);
        let after = protection.decode(bits);
        let restorable = self.locks.restorable.hull(before);
        if change.locks && !restorable.contains(span) && !after.contains(span.hull(before)) {
            let around = protection.decode(protection.smallest_around(span.hull(before)));
            return Err(self.refuse(format_args!(
                "cannot lock {span} with {before} locked: \
                 the nearest ranges that the chip can protect are {after} and {around}"
            )));
        }

        // The driver holds the old range first, so that nothing is unlocked if the write fails.
        let chip_had_all = self.locks.held.is_empty();
        self.locks.held.set(before, true);
        self.locks.restorable = restorable;
        if bits != old_bits {
            let result = self.write_protection(change, bits);
            if result == Err(Error::Frozen) {
                self.locks.held.set(before, false);
            }
            result?;
        }
        self.locks.held.set(span, change.locks);
        self.locks.held.set(after, false);

        if !change.locks && span.contains(restorable) {
            self.locks.restorable = Span::EMPTY;
        } else if change.locks && !restorable.contains(span) && self.locks.held.is_empty() {
            // Drop the old range: joined with one at the chip's other end, it would cover
            // everything in between.
            self.locks.restorable = after;
        }
        if chip_had_all && !self.locks.held.is_empty() {
            self.warn(format_args!(
                "the chip now protects {after}: the driver holds the other locks"
            ));
        }
        if change.locks && !after.is_empty() {
            self.secure_protection()?;
        }
        Ok(())
    }

    fn secure_protection(&mut self) -> Result {
        self.locks.register = None;
        self.exclusive(|protocol| protocol.secure_protection())
    }

    /// Refuses a change that would leave one erase block both locked and unlocked.
    fn require_whole_blocks(&mut self, change: Change, protected: Span) -> Result {
        let Change { span, locks } = change;
        let size = self.locks.held.block_size();
        let splits = |edge| locate(edge, size).1 != 0 && self.locks.has(protected, edge) != locks;
        if splits(span.start()) || splits(span.end()) {
            return Err(self.refuse(format_args!(
                "cannot {} {span}: locks come in blocks of {size} bytes",
                change.verb()
            )));
        }
        Ok(())
    }

    /// The bits that protect the most of what is locked after `change`, and nothing else.
    fn best_bits(&self, change: Change, protection: Protection, old_bits: u16) -> u16 {
        let before = protection.decode(old_bits);
        let will_be_locked = |offset| {
            if change.span.contains(Span::at(offset, 1)) {
                change.locks
            } else {
                self.locks.has(before, offset)
            }
        };
        let is_allowed = |span| self.locks.held.all(span, &will_be_locked);
        let bits = protection.largest(&is_allowed);
        // A range of the same size is not worth the wear of a write.
        if is_allowed(before) && before.len() == protection.decode(bits).len() {
            old_bits
        } else {
            bits
        }
    }

    fn write_protection(&mut self, change: Change, bits: u16) -> Result {
        self.locks.register = None;
        let result = self.exclusive(|protocol| protocol.set_protection(bits));
        if result == Err(Error::Frozen) {
            self.warn_limited(format_args!(
                "cannot {} {}: WP# or a lock-down holds the protection register",
                change.verb(),
                change.span
            ));
        }
        result
    }
}
