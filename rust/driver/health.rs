// SPDX-License-Identifier: GPL-2.0

//! The counters of a chip's faults, and the log lines for those that fail no request.

use crate::flash::{
    bus::Op,
    event::{Event, Task},
    Error as Failure,
};
use crate::linux::prelude::*;
use core::fmt::{self, Display};
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// Can be read while a request holds the chip, however long that hangs.
#[derive(Default)]
pub(super) struct Counter(AtomicU32);

impl Counter {
    fn count(&self) {
        self.0.fetch_add(1, Relaxed);
    }
}

impl Display for Counter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.load(Relaxed).fmt(f)
    }
}

/// Since the try of the probe that succeeded. Documentation/ABI describes each.
#[derive(Default)]
pub(super) struct Health {
    pub(super) retries: Counter,
    pub(super) bus_errors: Counter,
    pub(super) power_losses: Counter,
    pub(super) timeouts: Counter,
    pub(super) failed_verifies: Counter,
    pub(super) worn_blocks: Counter,
    pub(super) longest_program_us: Counter,
    pub(super) longest_erase_us: Counter,
    has_new_wear: AtomicBool,
}

impl Health {
    /// Whether a block has worn out since the last call.
    pub(super) fn take_new_wear(&self) -> bool {
        self.has_new_wear.swap(false, Relaxed)
    }
}

/// An operation's opcode, and its address if it has one.
#[derive(Clone, Copy)]
pub(super) struct Command(pub(super) Op);

impl Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(op) = self;
        write!(f, "{op}")?;
        // In two halves, since 32-bit ARM cannot format a wider number.
        match (
            op.address_bytes,
            (op.address >> 32) as u32,
            op.address as u32,
        ) {
            (0, ..) => Ok(()),
            (_, 0, low) => write!(f, " at {low:#x}"),
            (_, high, low) => write!(f, " at {high:#x}{low:08x}"),
        }
    }
}

/// Watches one chip's bus, so that a log line can say what the chip was doing.
pub(super) struct Monitor {
    pub(super) health: Arc<Health>,
    /// The last operation with the address of a page or a block.
    latest: Command,
    /// The last operation that the controller failed.
    failed: (Command, Error),
}

impl Monitor {
    /// A NAND's registers and cache have shorter addresses.
    const ARRAY_ADDRESS_BYTES: u8 = 3;

    pub(super) fn new() -> Result<Self> {
        let none = Command(Op::new(0));
        Ok(Self {
            health: Arc::new(Health::default(), GFP_KERNEL)?,
            latest: none,
            failed: (none, ECOMM),
        })
    }

    pub(super) fn begins(&mut self, op: &Op) {
        if op.address_bytes >= Self::ARRAY_ADDRESS_BYTES {
            self.latest = Command(*op);
        }
    }

    #[cold]
    pub(super) fn fails(&mut self, op: &Op, error: Error) {
        self.health.bus_errors.count();
        self.failed = (Command(*op), error);
    }

    pub(super) fn note(&self, device: &Device, event: Event) {
        let (health, latest) = (&self.health, self.latest);
        match event {
            Event::Fault(Failure::NoAnswer) => health.power_losses.count(),
            Event::Fault(Failure::Timeout) => health.timeouts.count(),
            Event::Fault(_) => {}
            Event::Retry(fault) => {
                health.retries.count();
                self.log_retry(device, fault);
            }
            Event::Mismatch { offset } => {
                health.failed_verifies.count();
                dev_warn_ratelimited!(device, "verify failed at {offset:#x}\n");
            }
            Event::Uncorrectable { offset } => {
                dev_warn_ratelimited!(
                    device,
                    "the page at {offset:#x} is beyond error correction\n"
                );
            }
            Event::Worn => {
                health.worn_blocks.count();
                health.has_new_wear.store(true, Relaxed);
            }
            Event::Finished {
                task,
                took_us,
                overran_us,
            } => {
                let (name, longest) = match task {
                    Task::Program => ("program", &health.longest_program_us),
                    Task::Erase => ("erase", &health.longest_erase_us),
                };
                longest.0.fetch_max(took_us, Relaxed);
                if let Some(max_us) = overran_us {
                    dev_warn_ratelimited!(
                        device,
                        "slow {name}: {took_us} us, where the datasheet allows {max_us} (after {latest})\n"
                    );
                }
            }
        }
    }

    fn log_retry(&self, device: &Device, fault: Failure) {
        let ((failed, error), latest) = (self.failed, self.latest);
        match (fault, super::errno::cause(fault)) {
            (Failure::Bus, _) => dev_warn_ratelimited!(
                device,
                "trying again: the controller failed {failed} with {error:?}\n"
            ),
            (_, Some(cause)) => {
                dev_warn_ratelimited!(device, "trying again: {cause} (after {latest})\n");
            }
            _ => {}
        }
    }
}
