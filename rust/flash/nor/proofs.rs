// SPDX-License-Identifier: GPL-2.0

//! The probe's self-tests. They show that chip and controller do what they are asked, and none of
//! them changes the flash.

use super::{
    link::Space,
    opcodes::*,
    otp::UNIQUE_ID_LEN,
    part::{Addressing, Otp, THREE_BYTE_LIMIT},
    program::USUAL_PROTECTION_BITS,
    witness::TRIES,
    Nor, WORKSPACE_SIZE,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    proofs::Verdict,
    span::locate,
    wait::elapsed_us,
    Bus, Error, Result, Span, ERASED, MHZ,
};
use core::mem;

/// A test address whose last bits, if floating lines hold them through the mode clocks, put the
/// chip into continuous read mode.
const MODE_BITS_OFFSET: u32 = 0xaa;
/// What a buffer holds before a read that is on trial.
const UNWRITTEN: [u8; 2] = [0x5a, 0xa5];
/// How many places on the chip are searched for data that can show the address mode.
const MODE_SAMPLES: u32 = 32;

impl<B: Bus> Nor<B> {
    pub(super) fn record(&mut self, feature: &'static str, verdict: Verdict) {
        self.proofs = self.proofs.with(feature, verdict);
    }

    /// Runs `test`, and again if it fails, so that dips in the supply cannot cost a feature.
    pub(super) fn prove(&mut self, test: &dyn Fn(&mut Self) -> Result<Verdict>) -> Result<Verdict> {
        for _ in 0..TRIES {
            match test(self)? {
                Verdict::Failed => self.link.recover()?,
                verdict => return Ok(verdict),
            }
        }
        Ok(Verdict::Failed)
    }

    fn sample_len(&self) -> u32 {
        self.link.part.page_size.max(256)
    }

    /// Reads two pages on one lane from `start` into the workspace, as the reference for
    /// [`Self::prove_wide_read`].
    pub(super) fn prove_plain_read(&mut self, start: u32) -> Result<Verdict> {
        let len = self.sample_len().saturating_mul(2);
        let reference = bytes::front(&mut self.workspace, len);
        // Check that the read overwrites the buffer. Real data may end in one fill byte, not both.
        for filling in UNWRITTEN {
            reference.fill(filling);
            self.link.read(Space::Array, start, reference)?;
            if reference.last() != Some(&filling) {
                return Ok(match bytes::is_uniform(reference) {
                    true => Verdict::Unproven,
                    false => Verdict::Passed,
                });
            }
        }
        Ok(Verdict::Failed)
    }

    /// Whether the read in use gives what [`Self::prove_plain_read`] found. Some controllers take
    /// another path for odd addresses or for short reads, so each kind is tried.
    pub(super) fn prove_wide_read(&mut self, start: u32) -> Result<Verdict> {
        let len = self.sample_len().saturating_mul(2);
        let mut workspace = &mut *self.workspace;
        let reference = &*bytes::take_mut(&mut workspace, len);
        for (offset, end) in [(MODE_BITS_OFFSET, len), (1, len), (0, 1), (0, len)] {
            let address = start.saturating_add(offset);
            let sample = bytes::front(workspace, end.saturating_sub(offset));
            let expected = reference.get(offset as usize..).unwrap_or_default();
            for (byte, right) in sample.iter_mut().zip(expected) {
                *byte = !right;
            }
            self.link
                .read_on_trial(self.link.read_op, address, sample)?;
            // A chip that has slipped into continuous reading no longer sends its ID.
            let has_slipped = offset == MODE_BITS_OFFSET && !self.link.answers()?;
            if has_slipped || !expected.starts_with(sample) {
                return Ok(Verdict::Failed);
            }
        }
        if !bytes::is_uniform(reference) {
            return Ok(Verdict::Passed);
        }
        // Floating lines read like a blank chip, so uniform data proves nothing. Try the ID.
        self.prove_wide_id(self.link.read_op.data_lanes)
    }

    /// Tries out a wide read that the probe had no data for, once `data` at `offset` offers some.
    pub(super) fn try_wide_read_on(&mut self, offset: u32, data: &[u8]) -> Result {
        // Only a place where the bytes change can show anything.
        let change = self
            .link
            .doubts_wide_read
            .then(|| bytes::first_difference(data, data.get(1..)?));
        let Some(position) = change.flatten().filter(|_| !bytes::is_uniform(data)) else {
            return Ok(());
        };
        let len = self.sample_len();
        let last = self.link.part.size.saturating_sub(len.saturating_mul(2));
        let (page, _) = locate(offset.saturating_add(position).min(last), len);
        let start = page.saturating_mul(len);
        self.prove_plain_read(start)?;
        let verdict = self.prove(&|nor| nor.prove_wide_read(start))?;
        if verdict != Verdict::Failed {
            self.link.doubts_wide_read = verdict == Verdict::Unproven;
            return Ok(());
        }
        self.report_fallback();
        self.link.read_op = self.link.plain_read_op;
        self.link.doubts_wide_read = false;
        Ok(())
    }

    pub(super) fn report_fallback(&self) {
        self.link.bus.warn(format_args!(
            "read mode {} does not work: falling back",
            self.link.read_op
        ));
    }

    /// Whether the chip sends its ID on `lanes` lanes. Only tested if a single-lane part has the
    /// same JEDEC ID.
    pub(super) fn prove_wide_id(&mut self, lanes: u8) -> Result<Verdict> {
        let Some(wide_id) = self.link.part.wide_id else {
            return Ok(Verdict::Unproven);
        };
        let opcode = match lanes {
            4 => wide_id.quad,
            _ => wide_id.dual,
        };
        let (bus, op) = (
            &mut self.link.bus,
            Op::new(opcode).address_bytes(3).data_lanes(lanes),
        );
        let is_right = bus.supports(&op, Direction::In) && bus.reply(&op)? == wide_id.reply;
        Ok(verdict(is_right))
    }

    /// 03h has a lower clock limit than 0Bh, and some controllers ignore the rate that they are
    /// given. A read that takes less time than its clocks need at that limit shows up such a one.
    pub(super) fn try_slow_read(&mut self) -> Result {
        let link = &mut self.link;
        let (slow_hz, fast) = (link.part.slow_read_max_hz, link.part.fast_read());
        let has_choice = slow_hz < fast.max_hz && link.bus.supports(&fast.op, Direction::In);
        if link.plain_read_op == fast.op || !has_choice {
            return Ok(());
        }
        let slow_op = mem::replace(&mut link.plain_read_op, fast.op);
        link.read_op = fast.op;
        link.bus.limit_clock(fast.max_hz)?;
        link.dismiss()?;
        let started_us = link.bus.now_us();
        link.read_on_trial(fast.op, 0, &mut self.workspace)?;
        let took_us = elapsed_us(started_us, link.bus.now_us()).saturating_add(1);
        if took_us.saturating_mul(slow_hz / MHZ) >= WORKSPACE_SIZE.saturating_mul(u8::BITS) {
            (link.plain_read_op, link.read_op) = (slow_op, slow_op);
            link.bus.limit_clock(slow_hz)?;
        }
        Ok(())
    }

    /// Finds out what B7h does. A part that ignores it is driven up to 16 MiB.
    pub(super) fn try_four_byte_mode(&mut self) -> Result {
        if self.link.part.addressing != Addressing::FourByteMode {
            return Ok(());
        }
        self.link.four_byte_mode_keeps_wel = true;
        let keeps_wel = self.prove(&|nor| nor.keeps_wel_in(Space::Array).map(verdict))?;
        self.link.four_byte_mode_keeps_wel = keeps_wel == Verdict::Passed;
        if !self.link.part.is_first_revision {
            return Ok(());
        }

        let verdict = self.prove(&Self::prove_four_byte_mode)?;
        self.record("4-byte-mode", verdict);
        if verdict == Verdict::Failed {
            let link = &mut self.link;
            link.bus.warn(format_args!(
                "the chip ignores B7h, so only its first 16 MiB are used"
            ));
            (link.part.addressing, link.part.size) = (Addressing::ThreeBytes, THREE_BYTE_LIMIT);
            link.plain_read_op = link.plain_read_op.address_bytes(3);
            link.read_op = link.plain_read_op;
        }
        Ok(())
    }

    fn prove_four_byte_mode(&mut self) -> Result<Verdict> {
        self.link.enter(Space::Array)?;
        let moves = self.fourth_byte_moves_a_read()?;
        self.link.vouch()?;
        let works = moves || self.fourth_byte_is_no_data()?;
        self.link.leave(Space::Array)?;
        Ok(verdict(works))
    }

    /// A chip that takes three address bytes reads the same, whatever the fourth is.
    fn fourth_byte_moves_a_read(&mut self) -> Result<bool> {
        let (size, op) = (self.link.part.size, self.link.plain_read_op);
        for place in Span::new(0, size).pieces(size / MODE_SAMPLES) {
            let here: [u8; 8] = self.link.bus.reply(&op.at(place.start()))?;
            if here != self.link.bus.reply(&op.at(place.start() | 0x80))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For a blank chip: sends a program that ends with its address. In 4-byte mode the chip drops
    /// it, and keeps WEL. Otherwise it takes the fourth byte, FFh, as data, which clears WEL but no
    /// bit of the array.
    fn fourth_byte_is_no_data(&mut self) -> Result<bool> {
        let link = &mut self.link;
        // Some parts also keep WEL when they refuse to program a protected block.
        if link.read_status()? & USUAL_PROTECTION_BITS != 0 {
            return Ok(false);
        }
        link.bus
            .command(&link.part.plain_program().at(ERASED.into()))?;
        link.wait(link.part.program_time)?;
        link.shows_wel()
    }

    /// Switches off the OTP area and the unique ID unless they can be read.
    pub(super) fn try_otp(&mut self) -> Result {
        if self.link.part.otp.is_none() {
            return Ok(());
        }
        let verdict = self.prove(&Self::prove_otp)?;
        self.record("otp", verdict);
        self.doubts_otp = verdict == Verdict::Unproven;
        let link = &mut self.link;
        if verdict == Verdict::Failed {
            link.bus.warn(format_args!(
                "OTP and the unique ID are off: their reads do not work with this controller or chip"
            ));
            (link.part.otp, link.part.has_unique_id) = (None, false);
        } else if link.part.has_unique_id {
            // The ID has no address, so a controller has to take all of it at once.
            let len = UNIQUE_ID_LEN as usize;
            link.part.has_unique_id = link.bus.max_len(&READ_UNIQUE_ID, Direction::In, len)? == len;
            if !link.part.has_unique_id {
                link.bus.warn(format_args!(
                    "the unique ID is off: the controller cannot read 16 bytes at once"
                ));
            }
            self.record("unique-id", self::verdict(self.link.part.has_unique_id));
        }
        Ok(())
    }

    fn prove_otp(&mut self) -> Result<Verdict> {
        let otp = self.link.part.otp.ok_or(Error::Unsupported)?;
        let can_be_read = match otp {
            Otp::Secured { .. } => self.keeps_wel_in(Space::SecuredOtp)?,
            Otp::SecurityRegisters { .. } => self.sends_unique_id()?,
        };
        if !can_be_read {
            return Ok(Verdict::Failed);
        }

        let (space, address) = otp.place(0);
        let mut workspace = &mut *self.workspace;
        let array = bytes::take_mut(&mut workspace, otp.layout().region_size);
        let region = bytes::front(workspace, bytes::len(array));
        self.link.read(Space::Array, address, array)?;
        self.link.read(space, address, region)?;
        Ok(match otp {
            _ if region != array => Verdict::Passed,
            _ if bytes::first_programmed(array).is_some() => Verdict::Failed,
            // Both are blank, but 48h has the same address and dummy bytes as 4Bh, which works.
            Otp::SecurityRegisters { .. } => Verdict::Passed,
            Otp::Secured { .. } => Verdict::Unproven,
        })
    }

    /// Without WEL to show that the chip is still in a mode, a dip in the supply could send a
    /// program to the wrong place.
    fn keeps_wel_in(&mut self, space: Space) -> Result<bool> {
        self.link.enter(space)?;
        let keeps_wel = self.link.shows_wel()?;
        self.link.leave(space)?;
        Ok(keeps_wel)
    }

    /// Some controllers put their own read opcode in the place of 48h and 4Bh. The unique ID is
    /// the same at every address, whereas the array could only be so if it repeated itself.
    fn sends_unique_id(&mut self) -> Result<bool> {
        const STEP: usize = 4;
        if !self.link.bus.supports(&READ_UNIQUE_ID, Direction::In) {
            return Ok(false);
        }
        let [mut first, mut second] = UNWRITTEN.map(|filling| [filling; UNIQUE_ID_LEN as usize]);
        let len = self.link.witnessed(|bus| {
            bus.read(&READ_UNIQUE_ID.at(STEP as u32), &mut second)?;
            bus.read(&READ_UNIQUE_ID, &mut first)
        })?;
        let id = first.get(..len).unwrap_or_default();
        let repeats = |period| id.get(period..).is_some_and(|rest| id.starts_with(rest));
        // A controller that splits the read in two gets the first half twice.
        Ok(second.starts_with(id) && !repeats(STEP) && !repeats(len / 2))
    }
}

fn verdict(has_passed: bool) -> Verdict {
    match has_passed {
        true => Verdict::Passed,
        false => Verdict::Failed,
    }
}
