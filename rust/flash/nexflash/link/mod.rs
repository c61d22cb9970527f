// SPDX-License-Identifier: GPL-2.0

//! Single NexFlash commands.
//!
//! Control clocks must carry zeros, and a controller may send anything in dummy bytes. So they go
//! as address or data bytes wherever the controller allows it.

mod change;
mod power;
mod probe;
mod read;
mod register;
mod sram;
#[cfg(with_tool)]
mod survey;

pub(super) use change::{Change, Hint, ERASE_AND_WRITE};

use super::SECTOR_SIZE;
use crate::flash::{
    bus::{Op, Transfers},
    event::Task,
    proofs::Proofs,
    wait::{Pace, Timing},
    Bus, Result, MHZ,
};

const WRITE_ENABLE: Op = Op::new(0x06);
const WRITE_DISABLE: Op = Op::new(0x04);
const READ_STATUS: Op = Op::new(0x84);

const BUSY: u8 = 1 << 7;
const WE: u8 = 1 << 4;
/// The status bits that may be the erase error (EE), write error (EW) and power detect (PD) flags.
/// The datasheet's figure with their positions is not available.
const UNPLACED_BITS: u8 = 0b0010_0111;

/// How long a worn sector may take. Mainline gives the other flashes at least as long.
const PATIENCE_US: u32 = 400_000;
const WRITE_TIME: Timing = Timing::ms(5, 10).waiting(PATIENCE_US);
const WRITE_ONLY_TIME: Timing = Timing::ms(3, 6).waiting(PATIENCE_US);
const ERASE_TIME: Timing = Timing::ms(2, 4).waiting(PATIENCE_US);

/// Data sent on the falling edge takes 40 ns to be valid, and has half a clock period for it.
const FALLING_EDGE_MAX_HZ: u32 = 12_500_000;
/// The fastest clock for the reads that save power.
const SLOW_READ_MAX_HZ: u32 = MHZ;

/// The length of the ready word, which comes before the data of each read.
const WORD_LEN: u32 = 2;
/// Seven sectors, which fit into 2 KiB with the ready word.
const LONGEST_READ: u32 = 7 * SECTOR_SIZE;

/// The bus, and how to talk to the chip on it.
pub(super) struct Link<B: Bus> {
    pub(super) bus: B,
    pub(super) proofs: Proofs,
    staging: B::Buffer,
    /// What the driver last put into the SRAM.
    sram: B::Buffer,
    /// A read command, with whichever form of control clocks the controller can send.
    read_form: Op,
    /// The most data bytes that the controller has shown it can read in one go.
    longest_read: u32,
    /// The controller splits writes, so the SRAM is filled by commands without a data phase.
    loads_bytewise: bool,
    reads_slowly: bool,
    /// The clock at which the chip has been seen to work on the falling edge.
    safe_hz: u32,
    /// The controller cannot read what the chip sends on the rising edge.
    misreads_rising_edge: bool,
    /// What a write of the configuration register is to leave there, until it has.
    intended_configuration: Option<u16>,
    /// The status bit that a loss of power clears: see [`power`].
    power_bit: u8,
    /// The status after the last change, or 0 once writes may no longer be enabled.
    last_status: u8,
    write_pace: Pace,
    write_only_pace: Pace,
    erase_pace: Pace,
}

/// Two 16-bit fields as one address.
fn fields(first: u32, second: u32) -> u32 {
    (first << 16) | second
}

impl<B: Bus> Link<B> {
    #[inline(never)] // Keeps its frame apart from that of its owner's constructor.
    pub(super) fn new(bus: B) -> Result<B::Box<Self>> {
        let staging = bus.allocate((WORD_LEN + LONGEST_READ) as usize)?;
        let sram = bus.allocate(SECTOR_SIZE as usize)?;
        B::boxed(|| Self {
            staging,
            sram,
            bus,
            proofs: Proofs::default(),
            read_form: read::ZEROS_AS_ADDRESS,
            longest_read: 0,
            loads_bytewise: false,
            reads_slowly: false,
            safe_hz: FALLING_EDGE_MAX_HZ,
            misreads_rising_edge: false,
            intended_configuration: None,
            power_bit: power::CNE,
            last_status: 0,
            write_pace: Pace::of(Task::Program, WRITE_TIME),
            write_only_pace: Pace::of(Task::Program, WRITE_ONLY_TIME),
            erase_pace: Pace::of(Task::Erase, ERASE_TIME),
        })
    }

    fn limit_clock(&mut self, max_hz: u32) -> Result {
        self.reads_slowly = self.bus.limit_clock(max_hz)? <= SLOW_READ_MAX_HZ;
        Ok(())
    }

    pub(super) fn write_disable(&mut self) -> Result {
        self.last_status = 0;
        self.bus.write_whole(&WRITE_DISABLE, &[0])
    }
}
