// SPDX-License-Identifier: GPL-2.0

//! Single NOR commands, in the modes in use.

use super::{
    opcodes::*,
    part::{Addressing, Part},
};
use crate::flash::{
    bus::{Op, Transfers},
    bytes,
    error::ensure,
    wait::Pace,
    Bus, Error, Result,
};

/// What an address refers to.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Space {
    Array,
    SecuredOtp,
    SecurityRegisters,
    Sfdp,
}

/// The bus, and how to talk to the part on it.
pub(super) struct Link<B: Bus> {
    pub(super) bus: B,
    pub(super) part: Part,
    pub(super) read_op: Op,
    pub(super) plain_read_op: Op,
    pub(super) program_op: Op,
    /// Whether this driver has sent the chip into deep power-down.
    pub(super) powered_down: bool,
    four_byte_mode_keeps_wel: bool,
    page_pace: Pace,
    /// Some parts program a few bytes much sooner than a page.
    short_pace: Pace,
}

impl<B: Bus> Link<B> {
    pub(super) fn new(bus: B, part: Part, plain_read_op: Op) -> Self {
        Self {
            bus,
            read_op: plain_read_op,
            plain_read_op,
            program_op: part.plain_program(),
            powered_down: false,
            four_byte_mode_keeps_wel: false,
            page_pace: Pace::new(part.program_time),
            short_pace: Pace::new(part.program_time),
            part,
        }
    }

    pub(super) fn answers(&mut self) -> Result<bool> {
        Ok(self.bus.reply(&READ_ID)? == self.part.id)
    }

    /// Vouches for the replies before this one.
    pub(super) fn confirm(&mut self) -> Result {
        ensure(self.answers()?, Error::NoAnswer)
    }

    pub(super) fn is_busy(&mut self) -> Result<bool> {
        Ok(self.bus.register(&READ_STATUS)? & BUSY != 0)
    }

    fn require_write_enabled(&mut self) -> Result {
        ensure(
            self.bus.register(&READ_STATUS)? & (WEL | BUSY) == WEL,
            Error::NoAnswer,
        )
    }

    /// Makes addresses refer to `space`.
    pub(super) fn enter(&mut self, space: Space) -> Result {
        match space {
            Space::SecuredOtp => {
                self.bus.send(WRITE_ENABLE)?;
                self.bus.send(ENTER_SECURED_OTP)
            }
            Space::Array if self.part.addressing == Addressing::FourByteMode => {
                // Some parts want WEL for this, and the others do not mind it.
                self.bus.send(WRITE_ENABLE)?;
                self.bus.send(ENTER_4B_MODE)
            }
            _ => Ok(()),
        }
    }

    /// Whether `space` is a mode without a status bit, for which WEL stands in. A loss of power
    /// clears both, so no read or program can end up at another address than the one meant.
    fn wel_vouches_for(&self, space: Space) -> bool {
        space == Space::SecuredOtp || (space == Space::Array && self.four_byte_mode_keeps_wel)
    }

    /// Finds out whether WEL can stand in for 4-byte mode.
    pub(super) fn try_four_byte_mode(&mut self) -> Result {
        if self.part.addressing == Addressing::FourByteMode {
            self.enter(Space::Array)?;
            let status = self.bus.register(&READ_STATUS)?;
            self.four_byte_mode_keeps_wel = status & (WEL | BUSY) == WEL;
            self.leave(Space::Array)?;
        }
        Ok(())
    }

    /// Goes back to what a boot ROM can read.
    pub(super) fn leave(&mut self, space: Space) -> Result {
        match space {
            Space::SecuredOtp => {
                self.bus.send(EXIT_SECURED_OTP)?;
                self.bus.send(WRITE_DISABLE)
            }
            Space::Array if self.part.addressing == Addressing::FourByteMode => {
                // Some parts keep the top byte of the last address for 3-byte commands.
                self.bus.register(&self.plain_read_op.at(0))?;
                self.bus.send(WRITE_ENABLE)?;
                self.bus.send(EXIT_4B_MODE)?;
                self.bus.send(WRITE_DISABLE)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn write_enable(&mut self) -> Result {
        self.bus.send(WRITE_ENABLE)?;
        self.require_write_enabled()
    }

    /// Prepares for one program or erase in `space`, which the caller leaves afterwards.
    pub(super) fn enter_for_change(&mut self, space: Space) -> Result {
        self.enter(space)?;
        if self.wel_vouches_for(space) {
            self.require_write_enabled()
        } else {
            self.write_enable()
        }
    }

    pub(super) fn read(&mut self, space: Space, address: u32, data: &mut [u8]) -> Result {
        let op = match space {
            Space::Array => self.read_op,
            Space::SecuredOtp => self.plain_read_op,
            Space::SecurityRegisters => READ_SECURITY_REGISTER,
            Space::Sfdp => READ_SFDP,
        };
        self.enter(space)?;
        self.read_with(&op, address, data)?;
        if self.wel_vouches_for(space) {
            // After a restart, an address byte may have been taken for continuous-read mode bits.
            self.confirm()?;
            self.require_write_enabled()?;
        }
        self.leave(space)
    }

    fn read_with(&mut self, op: &Op, mut address: u32, mut data: &mut [u8]) -> Result {
        while !data.is_empty() {
            let piece = self.bus.read_some(&op.at(address), &mut data)?;
            if bytes::ends_idle(piece) {
                self.confirm()?;
            }
            address = address.saturating_add(bytes::len(piece));
        }
        Ok(())
    }

    /// Programs bytes within one page, in as many commands as the controller needs.
    pub(super) fn program(&mut self, space: Space, mut address: u32, mut data: &[u8]) -> Result {
        let op = match space {
            Space::Array => self.program_op,
            Space::SecuredOtp => self.part.plain_program(),
            Space::SecurityRegisters => PROGRAM_SECURITY_REGISTER,
            Space::Sfdp => return Err(Error::Unsupported),
        };
        while !data.is_empty() {
            self.enter_for_change(space)?;
            let sent = self.bus.write_some(&op.at(address), &mut data)?;
            let pace = if sent == self.part.page_size {
                &mut self.page_pace
            } else {
                &mut self.short_pace
            };
            pace.wait(&mut self.bus, &READ_STATUS, BUSY)?;
            self.leave(space)?;
            address = address.saturating_add(sent);
        }
        Ok(())
    }
}
