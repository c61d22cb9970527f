// SPDX-License-Identifier: GPL-2.0

//! Single NOR commands, in the modes in use.
//!
//! A loss of power clears the write enable latch (WEL) along with every mode. So a WEL that was
//! set before a command and is still set after it shows that the chip kept its power in between.

use super::{
    opcodes::*,
    part::{Addressing, Part},
};
use crate::flash::{
    bus::{Op, Transfers},
    bytes,
    error::ensure,
    request::Progress,
    wait::{elapsed_us, Pace, Timing},
    Bus, Error, Result, Span,
};

/// A chip whose supply dips is silent for at least this long.
const SHORTEST_DIP_US: u32 = 100;

/// What an address refers to.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Space {
    Array,
    SecuredOtp,
    SecurityRegisters,
    Sfdp,
}

/// What a read is for, which decides how it is shown that the bytes came from the chip.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Purpose {
    /// The caller gets the bytes. If they end as a floating line would, the ID is read too.
    Data,
    /// The same, but with the wide read even while it is in doubt.
    Trial,
    /// They are compared with what was just written. The chip has just reported that it is ready,
    /// which a line that floats high cannot do, so only zeros are in doubt.
    Verify,
    /// A program follows, and is judged by these bytes. WEL is set before the read and checked
    /// after it, which shows even a short dip in the supply.
    BeforeProgram,
}

/// Whether WEL is read back before a program or an erase.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Wel {
    Checked,
    Unchecked,
}

/// Whether all of `bytes` are the same, at the speed of `memcmp`.
pub(super) fn is_uniform(bytes: &[u8]) -> bool {
    bytes.starts_with(bytes.get(1..).unwrap_or_default())
}

/// The bus, and how to talk to the part on it.
pub(super) struct Link<B: Bus> {
    pub(super) bus: B,
    pub(super) part: B::Box<Part>,
    pub(super) read_op: Op,
    pub(super) plain_read_op: Op,
    /// Whether `read_op` is unproven, having read only uniform bytes so far. Until it is proven,
    /// `plain_read_op` is used instead.
    pub(super) doubts_wide_read: bool,
    pub(super) program_op: Op,
    /// Whether this driver has sent the chip into deep power-down.
    pub(super) powered_down: bool,
    /// Whether a wait has run out, and the chip has not been seen idle since.
    pub(super) is_overdue: bool,
    /// Whether the last read left WEL set for the program that follows it.
    pub(super) is_write_enabled: bool,
    /// Whether QE was set before the last status write, and is meant to stay so.
    pub(super) keeps_quad_enable: bool,
    pub(super) four_byte_mode_keeps_wel: bool,
    /// Where the array's programs end that the write under way may have begun, or 0.
    pub(super) programs_end: u32,
    page_pace: Pace,
    /// Some parts program a few bytes much sooner than a page.
    short_pace: Pace,
}

impl<B: Bus> Link<B> {
    pub(super) fn new(bus: B, part: B::Box<Part>, plain_read_op: Op) -> Self {
        let pace = Pace::new(part.patiently(part.program_time));
        Self {
            bus,
            read_op: plain_read_op,
            plain_read_op,
            doubts_wide_read: false,
            program_op: part.plain_program(),
            powered_down: false,
            is_overdue: false,
            is_write_enabled: false,
            keeps_quad_enable: false,
            four_byte_mode_keeps_wel: false,
            programs_end: 0,
            page_pace: pace,
            short_pace: pace,
            part,
        }
    }

    pub(super) fn answers(&mut self) -> Result<bool> {
        Ok(self.bus.reply(&READ_ID)? == self.part.id)
    }

    /// Fails unless the chip still answers, and so shows that earlier replies came from it.
    pub(super) fn confirm(&mut self) -> Result {
        ensure(self.answers()?, Error::NoAnswer)
    }

    /// Reads a register in which FFh is unlikely, and is not believed the first time: a chip that
    /// is starting up gives that, and may answer again by the next transfer.
    pub(super) fn read_register(&mut self, op: &Op) -> Result<u8> {
        match self.bus.register(op)? {
            u8::MAX => self.confirm().and_then(|()| self.bus.register(op)),
            value => Ok(value),
        }
    }

    pub(super) fn is_busy(&mut self) -> Result<bool> {
        Ok(self.bus.register(&READ_STATUS)? & BUSY != 0)
    }

    /// Whether the chip is idle with WEL set. No floating line reads like that.
    pub(super) fn shows_wel(&mut self) -> Result<bool> {
        Ok(self.bus.register(&READ_STATUS)? & (WEL | BUSY) == WEL)
    }

    fn require_wel(&mut self) -> Result {
        ensure(self.shows_wel()?, Error::NoAnswer)
    }

    pub(super) fn write_enable(&mut self) -> Result {
        self.bus.send(WRITE_ENABLE)?;
        self.require_wel()
    }

    /// Waits for an operation that has just begun.
    pub(super) fn wait(&mut self, time: Timing) -> Result {
        let mut pace = Pace::new(self.part.patiently(time));
        let result = pace.wait(&mut self.bus, &READ_STATUS, BUSY);
        self.note_timeout(result.map(drop))
    }

    /// Passes on the result of a wait, and has the next recovery deal with one that ran out.
    pub(super) fn note_timeout(&mut self, result: Result) -> Result {
        self.is_overdue |= result == Err(Error::Timeout);
        result
    }

    /// Whether `space` is reached through a mode that has to be entered and left.
    fn is_mode(&self, space: Space) -> bool {
        space == Space::SecuredOtp
            || (space == Space::Array && self.part.addressing == Addressing::FourByteMode)
    }

    /// Whether entering `space` leaves WEL set. These modes have no status bit, so WEL is how we
    /// know that the chip is still in one, and that an address means what we think.
    fn enters_with_wel(&self, space: Space) -> bool {
        self.is_mode(space) && (space == Space::SecuredOtp || self.four_byte_mode_keeps_wel)
    }

    /// Makes addresses refer to `space`.
    pub(super) fn enter(&mut self, space: Space) -> Result {
        if !self.is_mode(space) {
            return Ok(());
        }
        // Some parts want WEL for B7h, and the others do not mind it.
        self.bus.send(WRITE_ENABLE)?;
        self.bus.send(match space {
            Space::SecuredOtp => ENTER_SECURED_OTP,
            _ => ENTER_4B_MODE,
        })
    }

    /// Leaves OTP or 4-byte mode, so that a boot ROM can read the chip.
    pub(super) fn leave(&mut self, space: Space) -> Result {
        if !self.is_mode(space) {
            return Ok(());
        }
        if space == Space::SecuredOtp {
            self.bus.send(EXIT_SECURED_OTP)?;
        } else {
            // Some parts keep the top byte of the last address for 3-byte commands.
            self.bus.register(&self.plain_read_op.at(0))?;
            self.bus.send(WRITE_ENABLE)?;
            self.bus.send(EXIT_4B_MODE)?;
        }
        self.bus.send(WRITE_DISABLE)
    }

    /// Prepares for one program or erase in `space`, which the caller leaves afterwards.
    pub(super) fn enter_for_change(&mut self, space: Space, wel: Wel) -> Result {
        if core::mem::take(&mut self.is_write_enabled) {
            return Ok(());
        }
        self.enter(space)?;
        if !self.enters_with_wel(space) {
            self.bus.send(WRITE_ENABLE)?;
        }
        if wel == Wel::Checked || self.is_mode(space) {
            self.require_wel()?;
        }
        Ok(())
    }

    pub(super) fn read(&mut self, space: Space, address: u32, data: &mut [u8]) -> Result {
        self.read_for(Purpose::Data, space, address, data)
    }

    pub(super) fn read_for(
        &mut self,
        purpose: Purpose,
        space: Space,
        address: u32,
        data: &mut [u8],
    ) -> Result {
        self.read_counting(purpose, space, address, data, &mut Progress::default())
    }

    /// Adds the bytes to `progress` as soon as they are known to be good.
    pub(super) fn read_counting(
        &mut self,
        purpose: Purpose,
        space: Space,
        mut address: u32,
        mut data: &mut [u8],
        progress: &mut Progress,
    ) -> Result {
        let op = match space {
            Space::Array if !self.doubts_wide_read || purpose == Purpose::Trial => self.read_op,
            Space::Array | Space::SecuredOtp => self.plain_read_op,
            Space::SecurityRegisters => READ_SECURITY_REGISTER,
            Space::Sfdp => READ_SFDP,
        };
        let before_program = purpose == Purpose::BeforeProgram;
        let goes_by_wel = before_program || self.enters_with_wel(space);
        if before_program {
            self.is_write_enabled = false;
            self.enter_for_change(space, Wel::Unchecked)?;
        } else {
            self.enter(space)?;
        }

        let mut done = *progress;
        while !data.is_empty() {
            let started_us = self.bus.now_us();
            let piece = self.bus.read_some(&op.at(address), &mut data)?;
            done.advance(piece, &[]);
            if !goes_by_wel {
                if purpose != Purpose::Verify && bytes::ends_idle(piece) {
                    self.confirm()?;
                    if elapsed_us(started_us, self.bus.now_us()) >= SHORTEST_DIP_US {
                        self.check_idle_end(&op, address, piece)?;
                    }
                } else if piece.last() == Some(&0) {
                    self.confirm()?;
                }
                *progress = done;
            }
            address = address.saturating_add(bytes::len(piece));
        }

        if self.enters_with_wel(space) {
            // A chip that restarted may have taken an address byte for continuous-read mode bits,
            // and would then answer 05h with data.
            self.confirm()?;
        }
        if goes_by_wel {
            self.require_wel()?;
        }
        self.leave(space)?;
        self.is_write_enabled = before_program && !self.is_mode(space);
        *progress = done;
        Ok(())
    }

    /// A dip during a read leaves the line floating up to the end of `piece`, even if the chip is
    /// back by then. So the place where the line may have begun to float is read again.
    fn check_idle_end(&mut self, op: &Op, address: u32, piece: &[u8]) -> Result {
        let differs = |byte: &u8| Some(byte) != piece.last();
        let start = match is_uniform(piece) {
            true => 0,
            false => piece
                .iter()
                .rposition(differs)
                .map_or(0, |at| at.saturating_add(1)),
        };
        let run = piece.get(start..).unwrap_or_default();
        let mut again = [0; 32];
        let mut again = bytes::front(&mut again, bytes::len(run));
        let op = op.at(address.saturating_add(start as u32));
        let again = self.bus.read_some(&op, &mut again)?;
        ensure(run.starts_with(again), Error::NoAnswer)
    }

    /// Programs bytes within one page, in as many commands as the controller needs.
    pub(super) fn program(
        &mut self,
        space: Space,
        mut address: u32,
        mut data: &[u8],
        wel: Wel,
    ) -> Result {
        let op = match space {
            Space::Array => self.program_op,
            Space::SecuredOtp => self.part.plain_program(),
            Space::SecurityRegisters => PROGRAM_SECURITY_REGISTER,
            Space::Sfdp => return Err(Error::Unsupported),
        };
        while !data.is_empty() {
            self.enter_for_change(space, wel)?;
            if space == Space::Array {
                self.programs_end = self.programs_end.max(Span::of(address, data).end());
            }
            let sent = self.bus.write_some(&op.at(address), &mut data)?;
            let pace = if sent == self.part.page_size {
                &mut self.page_pace
            } else {
                &mut self.short_pace
            };
            let result = pace.wait(&mut self.bus, &READ_STATUS, BUSY);
            self.note_timeout(result.map(drop))?;
            self.leave(space)?;
            address = address.saturating_add(sent);
        }
        Ok(())
    }
}
