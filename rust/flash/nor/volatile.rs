// SPDX-License-Identifier: GPL-2.0

//! A status register with two copies: a stored one, and the one in force, which a volatile write
//! can change until the next loss of power or reset. Only the one in force can be read.

use super::{opcodes::*, status::Lifetime, witness::TRIES, Nor};
use crate::flash::{bus::Transfers, error::ensure, Bus, Error, Result, Span};
use core::mem;

/// The recovery time after a software reset: the datasheet's tReady.
const RESET_US: u32 = 35;

/// The range and the guard in each copy.
#[derive(Default)]
pub(super) struct Copies {
    /// What is meant to be in force. `None` on a part with one copy, and until the probe has looked.
    in_force: Option<u16>,
    /// `None` until a restart has shown it, since a boot loader may have written either copy.
    stored: Option<u16>,
    /// Whether a change under way, or one that failed, may have left anything in either copy.
    is_changing: bool,
    /// The mask and the values of bits that a change has still to store. If it fails, the recovery
    /// stores them, or the locks would be others after the next reboot.
    owed: Option<(u16, u16)>,
    /// Whether the chip may have restarted since `in_force` was last seen.
    may_have_restarted: bool,
    /// A range that was in force, and that the chip would not take back.
    lost: Span,
}

impl Copies {
    pub(super) fn suspect_restart(&mut self) {
        self.may_have_restarted = true;
    }

    pub(super) fn in_force(&self) -> Option<u16> {
        self.in_force
    }

    pub(super) fn take_lost(&mut self) -> Span {
        mem::take(&mut self.lost)
    }
}

impl<B: Bus> Nor<B> {
    /// Reads the status register, and first puts back what a restart of the chip has undone.
    pub(super) fn read_protection(&mut self) -> Result<u16> {
        match self.store_what_is_owed() {
            Err(Error::Frozen) => {}
            result => result?,
        }
        let found = self.link.read_status()? & self.protection_mask();
        if self.link.part.status.has_volatile_write {
            match self.copies.in_force {
                Some(bits) if bits == found => {}
                Some(bits) if self.has_lost(bits, found) => self.restore(bits)?,
                _ => (self.copies.in_force, self.copies.stored) = (Some(found), None),
            }
            self.copies.may_have_restarted = false;
        }
        Ok(self.link.status)
    }

    /// Whether a restart has put `found` in the place of `bits`, and not another master. Where
    /// there is no telling, the one that protects more prevails.
    fn has_lost(&self, bits: u16, found: u16) -> bool {
        let copies = &self.copies;
        let protects_less = !self.range_of(found).contains(self.range_of(bits))
            || bits & !found & self.link.part.status.wp_guard != 0;
        self.volatile_locks
            || copies.is_changing
            || copies.may_have_restarted
            || copies
                .stored
                .map_or(protects_less, |stored| stored == found)
    }

    fn restore(&mut self, bits: u16) -> Result {
        // A write that is cut must not pass for another master's.
        self.copies.suspect_restart();
        match self.put_in_force(bits) {
            Err(Error::Frozen) => {
                self.link.bus.warn(format_args!(
                    "cannot restore the volatile locks: WP# or a lock-down holds the register"
                ));
                self.copies.lost = self.range_of(bits);
                self.copies.in_force = Some(self.link.status & self.protection_mask());
                Ok(())
            }
            result => result,
        }
    }

    fn put_in_force(&mut self, bits: u16) -> Result {
        let mask = self.protection_mask();
        self.link
            .update_status(mask, bits, Lifetime::UntilPowerLoss)
    }

    /// Runs `change`, which starts from the bits in force and returns those to be in force after
    /// it. If it fails, the recovery goes by what [`Copies`] then says.
    fn changing(&mut self, change: &dyn Fn(&mut Self, u16) -> Result<u16>) -> Result {
        let old = self.read_protection()? & self.protection_mask();
        self.copies.is_changing = true;
        let result = change(self, old);
        let new = match result {
            Err(Error::Frozen) => old,
            result => result?,
        };
        self.copies.in_force = Some(new);
        self.put_in_force(new)?;
        self.copies.is_changing = false;
        result.map(drop)
    }

    /// Changes the bits in `mask`: in force, and unless locks are volatile, as stored.
    pub(super) fn change_both_copies(&mut self, mask: u16, bits: u16) -> Result {
        self.changing(&|nor, old| {
            nor.lift_guard(old)?;
            let new = old & !mask | bits;
            nor.copies.in_force = Some(new);
            nor.copies.owed = (!nor.volatile_locks).then_some((mask, bits));
            nor.store_what_is_owed().map(|()| new)
        })
    }

    fn store_what_is_owed(&mut self) -> Result {
        let Some((mask, bits)) = self.copies.owed else {
            return Ok(());
        };
        let result = self.store(mask, bits);
        if !result.is_err_and(Error::may_pass) {
            self.copies.owed = None;
        }
        result
    }

    /// Sets permanent `bits`, without making volatile locks permanent along with them.
    pub(super) fn set_permanent_bits(&mut self, bits: u16) -> Result {
        if !self.link.part.status.has_volatile_write {
            return self.link.update_status(bits, bits, Lifetime::NonVolatile);
        }
        self.changing(&|nor, old| {
            nor.lift_guard(old)?;
            nor.store(bits, bits).map(|()| old)
        })
    }

    /// Stores the range in force, and adds `guard`. While WP# is low the guard is not stored: the
    /// pin may be tied to ground, and the chip would be locked for good.
    pub(super) fn secure_both_copies(&mut self, guard: u16) -> Result {
        let range = self.range_mask();
        let has_stored = |nor: &Self, mask: u16, bits: u16| {
            let stored = nor.copies.stored;
            nor.volatile_locks || stored.is_some_and(|stored| (stored ^ bits) & mask == 0)
        };
        self.changing(&|nor, old| {
            let new = old | guard;
            let mut in_force = old;
            for _ in 0..=TRIES {
                if has_stored(nor, range | guard, new) {
                    return Ok(new);
                }
                match nor.lift_guard(in_force) {
                    Err(Error::Frozen) => {
                        nor.explain_held_register(has_stored(nor, range, new));
                        return Ok(in_force);
                    }
                    result => result?,
                }
                nor.store(range, new & range)?;
                if !has_stored(nor, guard, new) {
                    nor.offer_guard(new)?;
                    in_force = new;
                }
            }
            Err(Error::NoAnswer)
        })
    }

    fn explain_held_register(&self, is_range_stored: bool) {
        self.link.bus.warn_limited(format_args!(
            "the {} may end with the power: WP# or a lock-down holds the register",
            if is_range_stored { "WP# guard" } else { "lock" }
        ));
    }

    /// Puts `bits`, which have the guard, in force, and then sends them to be stored. The chip
    /// itself refuses that if WP# is low. A dip in between lifts the guard, but clears WEL too.
    fn offer_guard(&mut self, bits: u16) -> Result {
        self.put_in_force(bits)?;
        let value = self.link.status & self.link.part.status.kept;
        self.link.write_status(value, Lifetime::NonVolatile)
    }

    /// Clears the guard in force, and fails if WP# or a lock-down holds the register. A dip also
    /// clears a volatile guard, so once is no proof.
    fn lift_guard(&mut self, in_force: u16) -> Result {
        let register = self.link.part.status;
        ensure(self.link.status & register.lock_down == 0, Error::Frozen)?;
        if in_force & register.wp_guard != 0 {
            for _ in 0..TRIES {
                self.put_in_force(in_force)?;
                self.put_in_force(in_force & !register.wp_guard)?;
            }
        }
        Ok(())
    }

    /// Changes stored bits, and leaves the stored copy in force.
    fn store(&mut self, mask: u16, bits: u16) -> Result {
        self.copies.stored = None;
        self.link.dismiss()?;
        self.link.bus.send(RESET_ENABLE)?;
        self.link.bus.send(RESET)?;
        self.link.bus.sleep_us(RESET_US);
        self.link.update_status(mask, bits, Lifetime::NonVolatile)?;
        self.copies.stored = Some(self.link.status & self.protection_mask());
        Ok(())
    }
}
