// SPDX-License-Identifier: GPL-2.0

//! The commands that `flashsim` sends to a chip's control file.
//!
//! The reply is the command's output, or one line that starts with `error: `. `flashsim --help`
//! lists the commands, and leaves out these points:
//!
//! - An offset is decimal or `0x` hex. A NexFlash sector counts as 264 bytes, unless the node names
//!   a layout with ECC.
//! - `xfer` runs on one lane at 1 MHz. The chip counts it, but never as a violation.
//! - `timing quick` is 60 % of typical. `transfer-cost` falls half before the clocks, half after.
//! - `power-cycle` tears an operation under way, and waits out the power-up delays. After
//!   `cut-power`, only that brings the power back.
//! - After `plan-crash` the chip works on unharmed, and another drops the record. `crash` undoes
//!   all since the record, in the array, OTP and registers, flipped bits and wear included. With
//!   nothing recorded yet, it withdraws the plan and cycles the power.
//! - A dip lasts 100 µs at first. Commands that fall in it, or in the power-up delay after it, are
//!   no violations, since no driver can know of it.
//! - A `dead-block` fails erases after 50 ms, and programs leave no trace in it.
//! - `ready-too-early` shows ready at the first poll of a busy period, and counts only periods that
//!   are polled. Meanwhile the cache is stale, and commands are ignored without a violation.
//! - A failed transfer gives `EIO`. A `stuck` chip still obeys commands.
//! - `mapped_transfers` went through a direct mapping, and `controller_polls` are those of the
//!   controller's own polling. `Counters` and `BusCounters` describe the other counts.

mod failure;
mod parse;

use crate::catalogue::Seated;
use crate::linux::controller::control_files::{Endpoint, Reply};
use crate::linux::{controller::filled_vec, prelude::*, time::now_ns};
use crate::models::nand::TooEarly;
use crate::models::nexflash::SECTOR_LEN;
use crate::models::{micros, Clock, Data, Lanes, Phase, Refusal, Transaction, Violation};
use crate::pace::wait_until;
use crate::slot::{errno, Slot, State};
use core::fmt::{self, Write};
use failure::Failure;
use parse::Command;

/// Slow enough for every command of every chip.
const XFER_HZ: u32 = 1_000_000;

/// The data bytes of a NexFlash sector in the tagged layout.
const TAGGED_SECTOR_LEN: u32 = 256;

impl Command {
    fn run(self, slot: &Slot, reply: &mut Reply) -> Result<(), Failure<'static>> {
        let mut state = slot.lock();
        let tagged = slot.tagged_layout && matches!(state.seated, Seated::NexFlash(_));
        let in_array = |offset: u32| match tagged {
            true => (offset / TAGGED_SECTOR_LEN).saturating_mul(SECTOR_LEN as u32),
            false => offset,
        };
        let socket = state.socket();
        socket.follow_dip(now_ns());
        match self {
            Self::Stats => stats(&mut state, reply)?,
            Self::Opcode(opcode) => writeln!(reply, "{}", socket.counters().opcode(opcode))?,
            Self::Violations => {
                for Violation { opcode, reason } in socket.counters().recent_violations() {
                    writeln!(reply, "{opcode:02x} {reason}")?;
                }
            }
            Self::Acknowledge => socket.env.counters.acknowledge_violations(),
            Self::Xfer(bytes) => xfer(&mut state, &bytes, reply)?,
            Self::PowerCycle => state.power_cycle(),
            Self::CutPower(nth) => socket.cut_power(nth),
            Self::WpLow(low) => socket.env.wp_low = low,
            Self::Flip { offset, count } => socket.flip(in_array(offset), count)?,
            Self::FailProgram(offset) => socket.chip.fail_program(in_array(offset))?,
            Self::FailErase(offset) => socket.chip.fail_erase(in_array(offset))?,
            Self::FactoryBad(offset) => socket.chip.factory_bad(in_array(offset))?,
            Self::DeadBlock(offset) => state.seated.nand()?.kill_block(offset)?,
            Self::SlowProgram { offset, us } => state.seated.nand()?.slow_programs(offset, us)?,
            Self::SlowErase { offset, us } => state.seated.nand()?.slow_erases(offset, us)?,
            Self::Inject { fault, nth, count } => socket.inject_run(fault, nth, count),
            Self::Plan(mishap, nth, among) => socket.plan(mishap, nth, among),
            Self::Crash => state.crash(),
            Self::ReadyTooEarly(when) => state.seated.nand()?.ready_too_early(when),
            Self::Cancel => {
                socket.cancel_plans();
                if let Ok(nand) = state.seated.nand() {
                    nand.ready_too_early(TooEarly::Never);
                }
            }
            Self::SupplyFaults(count, only_enables) => {
                (state.supply_faults, state.only_enables_fail) = (count, only_enables);
            }
            Self::DipTime(us) => socket.dip_time = micros(us),
            Self::TransferCost(us) => state.half_transfer_cost = micros(us) >> 1,
            Self::Stuck(level) => socket.stuck = level,
            Self::Timing(timing) => socket.env.timing = timing,
            Self::MeasuredTimes(on) => state.seated.nor_roughness()?.measured_times = on,
            Self::WelFalls(when) => state.seated.nor_roughness()?.wel_falls = when,
            Self::Identity(identity) => state.seated.nand()?.set_identity(identity),
            Self::Damage(page, copy) => state.seated.nand()?.damage_copy(page, copy as usize)?,
        }
        Ok(())
    }
}

fn stats(state: &mut State, reply: &mut Reply) -> fmt::Result {
    let (socket, bus) = (state.seated.socket(), &state.bus);
    let counters = socket.counters();
    let boot_ready = socket.is_powered() && socket.chip.ready_for_boot_rom(now_ns());
    let lines = [
        ("violations", counters.violations),
        ("controller_violations", counters.controller_violations),
        ("transfers", counters.transfers),
        ("status_polls", counters.status_polls),
        ("nv_register_writes", counters.nv_register_writes),
        ("programs", counters.programs),
        ("erases", counters.erases),
        ("faults", counters.faults),
        ("mapped_transfers", bus.mapped_transfers),
        ("controller_polls", bus.controller_polls),
        ("overrun_ns", bus.overrun_ns),
        ("clock_hz", bus.clock_hz),
        ("crashed", socket.has_crashed().into()),
        ("powered", socket.is_powered().into()),
        ("ready_for_boot_rom", boot_ready.into()),
        ("permanent_bit_set", socket.chip.permanent_bit_set().into()),
    ];
    for (name, value) in lines {
        writeln!(reply, "{name} {value}")?;
    }
    for opcode in 0..=u8::MAX {
        match counters.opcode(opcode) {
            0 => {}
            count => writeln!(reply, "opcode_{opcode:02x} {count}")?,
        }
    }
    Ok(())
}

fn xfer(state: &mut State, sent: &[u8], reply: &mut Reply) -> Result<(), Failure<'static>> {
    let mut received = filled_vec(sent.len(), || 0)?;
    let mut transaction = Transaction {
        clock: Clock::new(XFER_HZ),
        start: now_ns(),
        phases: &mut [Phase::new(Lanes::One, Data::Duplex(sent, &mut received))],
    };
    let result = state.socket().xfer(&mut transaction);
    wait_until(transaction.end());
    result.map_err(errno)?;

    let mut separator = "";
    for byte in received.iter() {
        write!(reply, "{separator}{byte:02x}")?;
        separator = " ";
    }
    Ok(writeln!(reply)?)
}

impl Endpoint for Slot {
    fn answer(&self, request: &[u8], reply: &mut Reply) -> Result {
        let outcome = Command::parse(request).and_then(|command| command.run(self, reply));
        let Err(failure) = outcome else {
            return Ok(());
        };
        let mut error = |text: fmt::Arguments<'_>| writeln!(reply, "error: {text}");
        let written = match failure {
            Failure::Argument(expected, None) => error(format_args!("expected {expected}")),
            Failure::Argument(expected, Some(word)) => {
                error(format_args!("expected {expected}, not '{word}'"))
            }
            Failure::UnknownCommand => error(format_args!("no such command")),
            Failure::ExtraArgument(word) => error(format_args!("'{word}' is one word too many")),
            Failure::Refused(Refusal::OutOfRange) => error(format_args!("out of range")),
            Failure::Refused(Refusal::Unsupported) => {
                error(format_args!("this chip has no such thing"))
            }
            Failure::Refused(Refusal::NoMemory) => return Err(ENOMEM),
            Failure::System(errno) => return Err(errno),
        };
        written.map_err(|_| ENOMEM)
    }
}
