// SPDX-License-Identifier: GPL-2.0

//! Identifying a NOR part, and choosing the best modes that really work.

use super::{
    link::Link,
    locks::Guard,
    opcodes::*,
    part::{Otp, Part, UpperByte},
    recovery, sfdp,
    status::Lifetime,
    witness::TRIES,
    Nor, PARTS, WORKSPACE_SIZE,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    bytes,
    proofs::{Proofs, Verdict},
    wait::elapsed_us,
    Bus, Error, Hex, Result, Settings,
};

/// The time between two ID reads that get no answer, which outlasts a dip of 20 ms.
const ID_INTERVAL_US: u32 = 21_000;

/// The chip's ID. One that a floating line could have given is asked for again.
fn read_id(bus: &mut impl Bus, longest_busy_us: u32) -> Result<[u8; 3]> {
    let mut id = [0; 3];
    let mut asked_us = None;
    for _ in 0..TRIES {
        recovery::rouse(bus, longest_busy_us, true)?;
        if let Some(asked_us) = asked_us {
            bus.sleep_us(ID_INTERVAL_US.saturating_sub(elapsed_us(asked_us, bus.now_us())));
        }
        id = bus.reply(&READ_ID)?;
        asked_us = Some(bus.now_us());
        if !bytes::ends_idle(&id) {
            break;
        }
    }
    Ok(id)
}

/// The part with this `id`. Logs a warning if the device tree `expected` another.
fn look_up(bus: &impl Bus, id: [u8; 3], expected: Option<&Part>) -> Option<&'static Part> {
    let found = PARTS.iter().find(|part| part.id == id).copied();
    if let Some(expected) = expected.filter(|expected| expected.id != id) {
        bus.warn(format_args!(
            "the device tree names {}, but the chip is {} (ID {})",
            expected.name,
            found.map_or("unknown", |part| part.name),
            Hex(&id)
        ));
    }
    found
}

fn find_part<B: Bus>(bus: &mut B, expected: Option<&Part>, use_sfdp: bool) -> Result<B::Box<Part>> {
    let stranger_us = if use_sfdp { sfdp::LONGEST_BUSY_US } else { 0 };
    let longest_us = PARTS
        .iter()
        .map(|part| part.longest_busy_us())
        .fold(stranger_us, u32::max);
    let id = read_id(bus, longest_us)?;
    match look_up(bus, id, expected) {
        Some(part) => B::boxed(|| *part),
        None if use_sfdp && !id.into_iter().all(bytes::is_idle_level) => sfdp::read_part(bus, id),
        None => {
            if expected.is_none() {
                bus.warn(format_args!("unknown JEDEC ID {}", Hex(&id)));
            }
            Err(Error::NotOurs)
        }
    }
}

impl<B: Bus> Nor<B> {
    #[inline(never)] // Its frame is large, and is gone again before the rest of the probe.
    pub(in crate::flash) fn identify(
        mut bus: B,
        expected: Option<&Part>,
        use_sfdp: bool,
        settings: &Settings,
    ) -> Result<B::Box<Self>> {
        bus.require_spi_mode(&[0, 3], "mode 0 or 3")?;
        let use_sfdp = use_sfdp && cfg!(not(without_sfdp));
        let start_hz = if use_sfdp { sfdp::MAX_HZ } else { u32::MAX };
        bus.limit_clock(
            PARTS
                .iter()
                .map(|part| part.max_hz)
                .fold(start_hz, u32::min),
        )?;
        let part = find_part(&mut bus, expected, use_sfdp)?;

        let clock_hz = bus.limit_clock(part.max_hz)?;
        let plain = part
            .plain_reads(clock_hz)
            .find(|mode| bus.supports(&mode.op, Direction::In));
        let plain = plain.ok_or_else(|| bus.refuse_controller())?;
        // 03h is only chosen on a board that is slow enough for it, or as the last resort.
        if plain.max_hz < part.max_hz && bus.limit_clock(plain.max_hz)? > plain.max_hz {
            return Err(bus.refuse_controller());
        }
        let workspace = bus.allocate(WORKSPACE_SIZE as usize)?;
        B::boxed(|| Self {
            workspace,
            guard: Guard::of(settings),
            has_explained_guard: false,
            was_locked_down: false,
            may_use_quad: !settings.wp_guards_locks,
            volatile_locks: settings.volatile_locks && part.status.has_volatile_write,
            link: Link::new(bus, part, plain.op),
            copies: Default::default(),
            verifies: !settings.no_verify,
            has_serial_number: false,
            doubts_otp: false,
            is_locking_otp: false,
            proofs: Proofs::default(),
            erased: Default::default(),
            erasing: None,
            erase_pace: None,
        })
    }

    pub(super) fn take_over(&mut self) -> Result {
        self.link.recover()?;
        let status = self.link.status;
        if status >> 8 == 0xff {
            // 35h may go unanswered: by a single-lane part with the same ID, or by a part whose
            // SFDP puts QE there. Writing the byte without having read it could change what is
            // protected, so it is left alone.
            self.link.part.status.upper_byte = UpperByte::None;
        }
        self.read_protection()?;
        if !self.link.witness.has_latch() {
            self.link.bus.warn(format_args!(
                "the write enable latch never shows: a dip in the supply can go unnoticed"
            ));
        }
        self.proofs = Proofs::default();
        self.try_slow_read()?;
        self.try_four_byte_mode()?;
        let register = self.link.part.status;
        if self.guard == Guard::Always {
            let result = self.enable_guard();
            self.has_enabled("the WP# guard", result)?;
        } else if status & register.wp_guard != 0 && status & register.quad_enable == 0 {
            // Setting QE makes WP# a data lane, which would undo a boot loader's write protection.
            self.may_use_quad = false;
        }
        let failed_lanes = self.choose_read()?;
        self.choose_program(failed_lanes)?;
        self.try_otp()?;
        if let Some(Otp::Secured { .. }) = self.link.part.otp {
            self.has_serial_number = self.read_secured_otp_locks()? & FACTORY_LOCKED != 0;
        }
        self.copies.suspect_restart();
        self.read_protection().map(drop)
    }

    /// Whether the register took the bits for `purpose`. The chip is usable without them.
    fn has_enabled(&self, purpose: &str, result: Result) -> Result<bool> {
        match result {
            Err(Error::Frozen) => {
                self.link.bus.warn(format_args!(
                    "cannot enable {purpose}: the status register does not take the write"
                ));
                Ok(false)
            }
            result => result.map(|()| true),
        }
    }

    /// Whether `op` can be used, after setting QE for it if need be.
    fn enable(&mut self, op: &Op, direction: Direction) -> Result<bool> {
        if !self.link.bus.supports(op, direction) || (op.is_quad() && !self.may_use_quad) {
            return Ok(false);
        }
        let register = self.link.part.status;
        if !op.is_quad() || register.quad_enable == 0 {
            return Ok(true);
        }
        if register.upper_byte == UpperByte::None && register.quad_enable > u8::MAX.into() {
            return Ok(false);
        }
        let bit = register.quad_enable;
        if self.link.bus.is_read_only() {
            return Ok(self.link.read_status()? & bit != 0);
        }
        let result = self.link.update_status(bit, bit, Lifetime::NonVolatile);
        self.may_use_quad = self.has_enabled("x4 transfers", result)?;
        Ok(self.may_use_quad)
    }

    /// Settles on the best read, and returns the fewest lanes on which one failed.
    fn choose_read(&mut self) -> Result<u8> {
        self.link.doubts_wide_read = true;
        let verdict = self.prove_plain_read(0)?;
        if verdict == Verdict::Failed {
            self.link.bus.warn(format_args!(
                "the controller reports reads as done without filling the buffer"
            ));
            return Err(Error::Unsupported);
        }
        self.record("read", verdict);

        let mut failed_lanes = u8::MAX;
        for mode in self.link.part.wide_reads() {
            if !self.enable(&mode.op, Direction::In)? {
                continue;
            }
            self.use_read(mode.op)?;
            let verdict = self.prove(&|nor| nor.prove_wide_read(0))?;
            if verdict != Verdict::Failed {
                self.record("wide-read", verdict);
                self.link.doubts_wide_read = verdict == Verdict::Unproven;
                return Ok(failed_lanes);
            }
            self.report_fallback();
            failed_lanes = mode.op.data_lanes;
        }
        if failed_lanes != u8::MAX {
            self.record("wide-read", Verdict::Failed);
        }
        self.link.doubts_wide_read = false;
        self.use_read(self.link.plain_read_op)?;
        Ok(failed_lanes)
    }

    fn use_read(&mut self, op: Op) -> Result {
        self.link.read_op = op;
        self.link.bus.map(&op, Direction::In, self.link.part.size)
    }

    fn choose_program(&mut self, mut failed_lanes: u8) -> Result {
        let mut modes = self.link.part.program_modes();
        let wants_wide = modes.any(|op| {
            (2..failed_lanes).contains(&op.data_lanes)
                && self.link.bus.supports(&op, Direction::Out)
        });
        // A program cannot be tried out, so a wide ID read has to rule out the single-lane part
        // that has the same JEDEC ID.
        if wants_wide
            && self.link.read_op.data_lanes == 1
            && self.prove(&|nor| nor.prove_wide_id(2))? == Verdict::Failed
        {
            self.link.bus.warn(format_args!(
                "the chip sends no ID on two lanes: falling back to programs on one"
            ));
            failed_lanes = 2;
        }
        for op in self.link.part.program_modes() {
            if op.data_lanes < failed_lanes && self.enable(&op, Direction::Out)? {
                self.link.program_op = op;
                return self.link.bus.map(&op, Direction::Out, self.link.part.size);
            }
        }
        Err(self.link.bus.refuse_controller())
    }
}
