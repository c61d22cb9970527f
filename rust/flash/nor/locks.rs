// SPDX-License-Identifier: GPL-2.0

//! The protected range of a NOR, and the guard: the bit SRP0, which lets WP# hold that range.

use super::{opcodes::*, status::Lifetime, Nor};
use crate::flash::{bus::Transfers, error::ensure, Bus, Error, Result, Settings, Span};

/// When the driver sets the guard.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Guard {
    Never,
    /// With each lock, as `spi-nor` does, unless the pin carries data.
    WithLocks,
    /// From the probe on. The pin never carries data.
    Always,
}

impl Guard {
    pub(super) fn of(settings: &Settings) -> Self {
        match (settings.wp_guards_locks, settings.no_wp) {
            (true, _) => Self::Always,
            (false, true) => Self::Never,
            (false, false) => Self::WithLocks,
        }
    }
}

impl<B: Bus> Nor<B> {
    pub(super) fn range_mask(&self) -> u16 {
        self.link.part.protection.map_or(0, |table| table.mask())
    }

    pub(super) fn protection_mask(&self) -> u16 {
        self.range_mask() | self.link.part.status.wp_guard
    }

    pub(super) fn range_of(&self, status: u16) -> Span {
        let protection = self.link.part.protection();
        protection.map_or(Span::EMPTY, |protection| protection.decode(status))
    }

    /// Whether a change of `span` can do without a look at the protection bits. Within a page it is
    /// refused as a whole, and its read-back then finds the lock. That is left to a run of changes,
    /// in which a new lock is unlikely, and to a register that cannot change by itself.
    pub(super) fn finds_locks_by_itself(&self, span: Span) -> bool {
        self.verifies
            && !self.link.part.status.has_volatile_write
            && span.first_piece(self.link.part.page_size) == span
            && self.erased.is_fresh(self.link.bus.now_us())
    }

    /// Whether the protection bits still read as in `register`. One read of each byte that has
    /// some is enough: a chip that does not answer fails the write or erase that follows.
    pub(super) fn protection_reads_as(&mut self, register: u16) -> Result<bool> {
        let mask = self.protection_mask();
        let lower = self.link.bus.register(&READ_STATUS)?;
        let upper = match mask > u8::MAX.into() {
            true => self.link.glance_at_upper_status()?,
            false => 0,
        };
        Ok((u16::from_le_bytes([lower, upper]) ^ register) & mask == 0)
    }

    /// Changes the range. The guard goes with the last of it.
    pub(super) fn protect(&mut self, bits: u16) -> Result {
        ensure(!self.was_locked_down, Error::Frozen)?;
        let mask = match self.range_of(bits).is_empty() && self.guard != Guard::Always {
            true => self.protection_mask(),
            false => self.range_mask(),
        };
        match self.link.part.status.has_volatile_write {
            true => self.change_both_copies(mask, bits),
            false => self.link.update_status(mask, bits, Lifetime::NonVolatile),
        }
    }

    /// Makes the range in force last, and guards it.
    pub(super) fn secure(&mut self) -> Result {
        let status = self.read_protection()?;
        if self.was_locked_down {
            return Ok(());
        }
        let guard = self.guard_for(status);
        let result = match self.link.part.status.has_volatile_write {
            true => self.secure_both_copies(guard),
            false => self.link.update_status(guard, guard, Lifetime::NonVolatile),
        };
        match result {
            // The range is locked, and something holds it already.
            Err(Error::Frozen) => Ok(()),
            result => result,
        }
    }

    /// The guard, if a lock is to set it. Tools such as flashrom take every lock for a guarded one,
    /// so the log says once why one is not.
    fn guard_for(&mut self, status: u16) -> u16 {
        let register = self.link.part.status;
        let (guard, doubt) = if register.wp_guard == 0 {
            (0, "the chip has no such pin")
        } else if status & register.quad_enable != 0 {
            (0, "the pin is a data lane")
        } else if self.guard == Guard::Never && status & register.wp_guard == 0 {
            (0, "the node has no-wp")
        } else if status & register.possible_quad_enable != 0 {
            (register.wp_guard, "status bit S9 is set, and may be QE")
        } else {
            return register.wp_guard;
        };
        if !core::mem::replace(&mut self.has_explained_guard, true) {
            let verb = if guard == 0 { "does" } else { "may" };
            let bus = &self.link.bus;
            bus.warn(format_args!("WP# {verb} not guard the locks: {doubt}"));
        }
        guard
    }

    /// Sets the guard for a board that wants it always.
    pub(super) fn enable_guard(&mut self) -> Result {
        let register = self.link.part.status;
        let guard = register.wp_guard;
        if !register.has_volatile_write {
            // While QE is set, the pin is a data lane and guards nothing.
            let mask = guard | register.quad_enable;
            return self.link.update_status(mask, guard, Lifetime::NonVolatile);
        }
        let mask = self.protection_mask();
        match self.read_protection()? & mask {
            bits if bits & guard == 0 => self.change_both_copies(mask, bits | guard),
            _ => Ok(()),
        }
    }
}
