// SPDX-License-Identifier: GPL-2.0

//! Single NOR commands, in the modes in use. Every reply that they return has passed the
//! [`Witness`].

use super::{
    opcodes::*,
    part::{Addressing, Part},
    witness::{certain_len, let_wel_fall, shows_wel, Witness},
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    error::ensure,
    event::Task,
    request::Progress,
    wait::{Pace, Timing},
    Bus, Error, Result, Span, KIB,
};

/// From this length on, watching a read costs next to nothing, and reading it twice a lot.
const LONG_READ: u32 = 128 * KIB;
/// A read in small transfers has the chip vouch after this many bytes, so that it gets further.
const MOST_DOUBTED: u32 = 4 * KIB;
/// The data bytes that controllers take for a command without an address.
const REGISTER_WRITE_LEN: usize = 8;

/// What an address refers to.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Space {
    Array,
    SecuredOtp,
    SecurityRegisters,
    Sfdp,
}

/// Whether WEL is read back before a program or an erase.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Wel {
    Checked,
    Unchecked,
}

/// The bus, and how to talk to the part on it.
pub(super) struct Link<B: Bus> {
    pub(super) bus: B,
    pub(super) part: B::Box<Part>,
    pub(super) witness: Witness,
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
    /// The status register as it was last read.
    pub(super) status: u16,
    /// The value of a non-volatile status write that may have been cut. Recovery repeats it.
    pub(super) unfinished_status: Option<u16>,
    pub(super) four_byte_mode_keeps_wel: bool,
    /// Where the array's programs end that the write under way may have begun, or 0.
    pub(super) programs_end: u32,
    /// Whether a read on four lanes has given nothing but an idle level, as it does without QE.
    doubts_quad_enable: bool,
    /// Whether the user's last read began with a transfer that was mostly in doubt. The next is then
    /// watched from its start. `None` until the read under way has made that transfer.
    expects_doubt: Option<bool>,
    page_pace: Pace,
    /// For more than half a page, more than a quarter, and so on. On silicon, a program's time
    /// grows with its length.
    short_paces: [Pace; 6],
}

impl<B: Bus> Link<B> {
    pub(super) fn new(bus: B, part: B::Box<Part>, plain_read_op: Op) -> Self {
        let pace = Pace::of(Task::Program, part.patiently(part.program_time));
        Self {
            bus,
            witness: Witness::new(part.id),
            read_op: plain_read_op,
            plain_read_op,
            doubts_wide_read: false,
            program_op: part.plain_program(),
            powered_down: false,
            is_overdue: false,
            status: 0,
            unfinished_status: None,
            four_byte_mode_keeps_wel: false,
            programs_end: 0,
            doubts_quad_enable: false,
            expects_doubt: Some(false),
            page_pace: pace,
            short_paces: [2, 3, 4, 5, 6, 7]
                .map(|halvings| pace.starting_at(part.program_time.typical_us >> halvings)),
            part,
        }
    }

    pub(super) fn answers(&mut self) -> Result<bool> {
        self.witness.hears_id(&mut self.bus)
    }

    pub(super) fn watch(&mut self) -> Result {
        self.witness.watch(&mut self.bus)
    }

    /// Settles any doubt about what has been read.
    pub(super) fn vouch(&mut self) -> Result {
        if core::mem::take(&mut self.doubts_quad_enable) && self.witness.has_doubt() {
            let bit = self.part.status.quad_enable;
            ensure(self.read_status()? & bit == bit, Error::NoAnswer)?;
        }
        self.witness.vouch(&mut self.bus)
    }

    /// Ends a request: settles any doubt, and leaves WEL clear.
    pub(super) fn dismiss(&mut self) -> Result {
        self.vouch()?;
        self.witness.dismiss(&mut self.bus)
    }

    /// Runs `ask`, and fails unless the chip had power throughout.
    pub(super) fn witnessed<T>(&mut self, ask: impl FnOnce(&mut B) -> Result<T>) -> Result<T> {
        self.watch()?;
        let reply = ask(&mut self.bus)?;
        self.witness.testify(&mut self.bus)?;
        Ok(reply)
    }

    /// Whether WEL shows, for the proofs that find out what a command does to it.
    pub(super) fn shows_wel(&mut self) -> Result<bool> {
        self.bus.register(&READ_STATUS).map(shows_wel)
    }

    /// Whether a status of FFh is a floating line. It can also be a busy chip with every bit set.
    pub(super) fn knows_silence(&self) -> bool {
        let with_all_set = |status: u16| status as u8 | WEL | BUSY == u8::MAX;
        !with_all_set(self.status) && !self.unfinished_status.is_some_and(with_all_set)
    }

    /// Reads the status in an operation. One in which the chip was silent has been cut.
    pub(super) fn poll(&mut self) -> Result<u8> {
        let status = self.bus.register(&READ_STATUS)?;
        ensure(status != u8::MAX || !self.knows_silence(), Error::NoAnswer)?;
        let_wel_fall(&mut self.bus, status);
        Ok(status)
    }

    /// Waits for an operation that has just begun.
    pub(super) fn wait(&mut self, time: Timing) -> Result {
        self.wait_at(&mut Pace::new(self.part.patiently(time)))
    }

    fn wait_at(&mut self, pace: &mut Pace) -> Result {
        self.witness.forget();
        let wait = pace.start(self.bus.now_us());
        let wait = wait.ending_at_silence(self.knows_silence());
        let bus = &mut self.bus;
        let status = pace.finish(wait, bus, &READ_STATUS, BUSY, &mut |_, reply, _| Ok(reply));
        let result = status.map(|status| let_wel_fall(bus, status));
        self.note_timeout(result)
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

    /// Makes addresses refer to `space`. These modes have no status bit, so the witness is how we
    /// know that the chip is still in one, and that an address means what we think.
    pub(super) fn enter(&mut self, space: Space) -> Result {
        if !self.is_mode(space) {
            return Ok(());
        }
        // Some parts want WEL for B7h, and some clear it.
        self.watch()?;
        if space == Space::SecuredOtp {
            self.bus.send(ENTER_SECURED_OTP)?;
        } else {
            self.bus.send(ENTER_4B_MODE)?;
            if !self.four_byte_mode_keeps_wel {
                self.bus.send(WRITE_ENABLE)?;
            }
        }
        self.witness.doubt();
        Ok(())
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
        self.witness.forget();
        self.bus.send(WRITE_DISABLE)
    }

    /// Prepares for one program or erase in `space`, which the caller leaves afterwards.
    pub(super) fn enter_for_change(&mut self, space: Space, wel: Wel) -> Result {
        self.enter(space)?;
        match wel {
            Wel::Checked => self.witness.require(&mut self.bus)?,
            Wel::Unchecked => self.watch().and_then(|()| self.vouch())?,
        }
        self.witness.forget();
        Ok(())
    }

    /// Reads the array with `op` and believes nothing, for a proof that compares or times it.
    pub(super) fn read_on_trial(
        &mut self,
        op: Op,
        mut address: u32,
        mut data: &mut [u8],
    ) -> Result {
        // A command that may go wrong is not sent with WEL set, unless the mode needs that.
        self.dismiss()?;
        self.enter(Space::Array)?;
        while !data.is_empty() {
            let piece = self.bus.read_some(&op.at(address), &mut data)?;
            address = address.saturating_add(bytes::len(piece));
        }
        self.leave(Space::Array)
    }

    pub(super) fn read(&mut self, space: Space, address: u32, data: &mut [u8]) -> Result {
        self.read_unvouched(space, address, data, &mut Progress::default())?;
        self.vouch()
    }

    /// Reads for the user, and adds the bytes to `progress` as soon as they are known to be good.
    pub(super) fn read_data(
        &mut self,
        address: u32,
        data: &mut [u8],
        progress: &mut Progress,
    ) -> Result {
        if self.expects_doubt.take() == Some(true) || bytes::len(data) >= LONG_READ {
            self.watch()?;
        }
        let mut done = *progress;
        done.advance(data, &[]);
        self.read_unvouched(Space::Array, address, data, progress)?;
        self.vouch()?;
        *progress = done;
        Ok(())
    }

    /// Reads, and may leave a doubt for [`Self::vouch`]. `progress` gets the bytes before that.
    pub(super) fn read_unvouched(
        &mut self,
        space: Space,
        mut address: u32,
        mut data: &mut [u8],
        progress: &mut Progress,
    ) -> Result {
        let op = match space {
            Space::Array if !self.doubts_wide_read => self.read_op,
            Space::Array | Space::SecuredOtp => self.plain_read_op,
            Space::SecurityRegisters => READ_SECURITY_REGISTER,
            Space::Sfdp => READ_SFDP,
        };
        let is_mode = self.is_mode(space);
        self.enter(space)?;
        let mut done = *progress;
        while !data.is_empty() {
            let len = self.read_piece(&op.at(address), data)?;
            done.advance(bytes::take_mut(&mut data, len), &[]);
            address = address.saturating_add(len);
            let doubted = done.data.saturating_sub(progress.data);
            if !is_mode && doubted >= MOST_DOUBTED && !data.is_empty() {
                self.vouch()?;
            }
            if !self.witness.has_doubt() {
                *progress = done;
            }
        }
        if is_mode {
            // A chip that restarted may have taken an address byte for continuous-read mode bits,
            // and would then answer 05h with data.
            ensure(self.answers()?, Error::NoAnswer)?;
            self.vouch()?;
        }
        self.leave(space)
    }

    /// Makes one transfer into `data`, and returns how many bytes need not be read again.
    fn read_piece(&mut self, op: &Op, mut data: &mut [u8]) -> Result<u32> {
        let piece = self.bus.read_some(op, &mut data)?;
        let (len, certain) = (bytes::len(piece), certain_len(piece));
        self.expects_doubt.get_or_insert(certain < len / 2);
        if certain == len {
            return Ok(len);
        }
        if !self.witness.is_watching() {
            return self.watch().map(|()| certain);
        }
        self.witness.doubt();
        self.doubts_quad_enable |= op.is_quad() && bytes::is_uniform(piece);
        Ok(len)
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
            let sent = match space {
                Space::SecuredOtp => self.send_otp_program(&op, address, &mut data)?,
                _ => self.bus.write_some(&op.at(address), &mut data)?,
            };
            let mut pace = *self.program_pace(sent);
            self.wait_at(&mut pace)?;
            *self.program_pace(sent) = pace;
            self.leave(space)?;
            address = address.saturating_add(sent);
        }
        Ok(())
    }

    /// Sends some of `data`, if possible in the shape of a register write. A controller that
    /// recognises a program may add a Write Enable of its own, as Cadence's does. A chip that a dip
    /// has taken out of OTP mode would then program the start of its array.
    fn send_otp_program(&mut self, op: &Op, address: u32, data: &mut &[u8]) -> Result<u32> {
        let bare = Op::new(op.opcode);
        let can_disguise = !self.bus.is_plain_spi()
            && self.bus.supports(&bare, Direction::Out)
            && self
                .bus
                .max_len(&bare, Direction::Out, REGISTER_WRITE_LEN)?
                == REGISTER_WRITE_LEN;
        if !can_disguise {
            return self.bus.write_some(&op.at(address), data);
        }
        let [_, header @ ..] = address.to_be_bytes();
        let mut command = [0; REGISTER_WRITE_LEN];
        let room = bytes::len(&command).saturating_sub(bytes::len(&header));
        let piece = bytes::take(data, room);
        bytes::copy(&mut command, 0, &header);
        bytes::copy(&mut command, bytes::len(&header), piece);
        let len = bytes::len(&header).saturating_add(bytes::len(piece));
        self.bus
            .write_whole(&bare, bytes::front(&mut command, len))?;
        Ok(bytes::len(piece))
    }

    fn program_pace(&mut self, len: u32) -> &mut Pace {
        let in_a_page = self.part.page_size.checked_div(len).unwrap_or(0);
        let [longer @ .., shortest] = &mut self.short_paces;
        match in_a_page.checked_ilog2() {
            Some(class) if len < self.part.page_size => {
                longer.get_mut(class as usize).unwrap_or(shortest)
            }
            _ => &mut self.page_pace,
        }
    }
}
