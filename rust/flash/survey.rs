// SPDX-License-Identifier: GPL-2.0

//! Experiments that settle what the datasheets leave open. Only spiflash-tool has them.
//!
//! Each family's are in its own `survey.rs`. None sets a permanent bit or programs OTP.

use super::{
    bus::{Op, Transfers},
    error::ensure,
    retry::Tries,
    wait::{elapsed_us, Timing},
    Bus, Error, Result, Span,
};
use core::fmt;

/// How an answer stands to what the driver assumes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Standing {
    /// The chip is as assumed.
    Holds,
    /// It is not.
    Wrong,
    /// The driver assumes nothing, so any answer will do.
    Noted,
    /// The experiment has not settled it.
    Open,
}

impl Standing {
    pub(super) fn holds_if(is_as_assumed: bool) -> Self {
        match is_as_assumed {
            true => Self::Holds,
            false => Self::Wrong,
        }
    }
}

/// What an experiment takes beyond the bus.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Need {
    /// Cells to change, and leave to send commands that the datasheet does not allow.
    Scratch,
    /// Leave to write a non-volatile register, and to write it back.
    Registers,
    /// Someone or something to move WP#, or to switch the supply.
    Hands,
    /// A switch for the supply that reports the moment at which it closes.
    Switch,
    /// A second data lane.
    TwoLanes,
}

/// An operation has ended between these two times after its command.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Took {
    /// When the last poll began that found the chip busy.
    pub busy_us: u32,
    /// When the first poll ended that found it ready.
    pub ready_us: u32,
    /// Whether the chip showed ready for one poll, and was busy again at the next.
    pub has_flickered: bool,
    /// The bits of the status that were set whenever it showed busy, if it ever did.
    pub while_busy: Option<u8>,
}

/// Takes the results, and says what the experiments may do.
pub trait Surveyor {
    /// Whether the user offers this. The bus tells of lanes, and the scratch range of itself.
    fn offers(&self, need: Need) -> bool;

    /// Sets WP#. Returns false if that was not done.
    fn set_wp(&mut self, is_low: bool) -> bool;

    /// Switches the chip's supply off, and on again. Returns false if that was not done.
    fn cycle_power(&mut self) -> bool;

    /// Records an answer.
    fn find(&mut self, topic: &'static str, standing: Standing, answer: &dyn fmt::Display);

    /// Records that `topic` stays open for want of something.
    fn lack(&mut self, topic: &'static str, need: Need);

    /// Records one run of an operation.
    fn time(&mut self, operation: &dyn fmt::Display, datasheet: Timing, took: Took);
}

/// One family's experiments. They start on a chip that is set up, and leave it to a recovery.
pub(super) trait Survey {
    /// Those that change the cells of `scratch`, which is whole erase blocks, good and unlocked,
    /// or else empty.
    fn survey_cells(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result;

    /// Those that change no cell.
    fn survey_chip(&mut self, surveyor: &mut dyn Surveyor) -> Result;
}

/// Polls are apart by the time so far, divided by this.
const RESOLUTION: u32 = 64;
/// Beyond its maximum, an operation is given this long.
const PATIENCE_US: u32 = 2_000_000;

/// Times the operation that has just begun. Returns the status after it too.
pub(super) fn measure(
    bus: &mut impl Bus,
    status: &Op,
    busy: u8,
    time: Timing,
) -> Result<(u8, Took)> {
    let started_us = bus.now_us();
    let (mut busy_us, mut ready_us, mut has_flickered) = (0, None, false);
    let mut while_busy = None;
    loop {
        let polled_us = elapsed_us(started_us, bus.now_us());
        let reply = bus.register(status)?;
        match (reply & busy, ready_us) {
            (0, None) => ready_us = Some(elapsed_us(started_us, bus.now_us())),
            (0, Some(ready_us)) => {
                let took = Took {
                    busy_us,
                    ready_us,
                    has_flickered,
                    while_busy,
                };
                return Ok((reply, took));
            }
            _ => {
                has_flickered |= ready_us.take().is_some();
                busy_us = polled_us;
                while_busy = Some(while_busy.unwrap_or(reply) & reply);
                let deadline_us = time.max_us.saturating_add(PATIENCE_US);
                ensure(polled_us < deadline_us, Error::Timeout)?;
                bus.sleep_us(polled_us / RESOLUTION);
            }
        }
    }
}

/// Runs `step`, which puts something back, and again after a transient fault. `pause` is given the
/// time to wait in between.
pub(super) fn insist<T>(
    subject: &mut T,
    step: &mut dyn FnMut(&mut T) -> Result,
    pause: fn(&mut T, u32),
) -> Result {
    let mut tries = Tries::default();
    loop {
        match step(subject) {
            Err(fault) => pause(subject, tries.after(fault).ok_or(fault)?),
            done => return done,
        }
    }
}

/// Shows the bits that are set: `bit 5`, `bits 2, 1`, or `no bit`.
pub(super) struct Bits(pub(super) u16);

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lead = match self.0.count_ones() {
            0 => return f.write_str("no bit"),
            1 => "bit",
            _ => "bits",
        };
        for bit in (0..u16::BITS).rev() {
            if self.0.wrapping_shr(bit) & 1 != 0 {
                write!(f, "{} {bit}", core::mem::replace(&mut lead, ","))?;
            }
        }
        Ok(())
    }
}

/// Shows bytes as a datasheet does: `FFh, 7Ah`.
pub(super) struct Codes<I>(pub(super) I);

impl<I: Iterator<Item = u8> + Clone> fmt::Display for Codes<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lead = "";
        let mut show = |code| write!(f, "{}{code:02X}h", core::mem::replace(&mut lead, ", "));
        self.0.clone().try_for_each(&mut show)
    }
}

/// Records an answer that is formatted: `find!(surveyor, topic, standing, "bit {bit}")`.
macro_rules! find {
    ($surveyor:expr, $topic:expr, $standing:expr, $($answer:tt)*) => {
        $surveyor.find($topic, $standing, &format_args!($($answer)*))
    };
}
pub(super) use find;
