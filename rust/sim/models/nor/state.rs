// SPDX-License-Identifier: GPL-2.0

//! All that a chip remembers. The other modules give it its behaviour.

use super::cells::{Cells, Extent};
use super::command::CommandSet;
use super::datasheet::Datasheet;
use super::options::Options;
use super::roughness::WelFalls;
use crate::models::{Allocator, Nanos};

/// In the security register: the factory locked the secured area.
pub(super) const FACTORY_LOCK: u8 = 1 << 0;
/// In the security register: the customer locked the secured area.
pub(super) const LDSO: u8 = 1 << 1;

/// The modes that end with a reset or a loss of power.
#[derive(Default)]
pub(super) struct Modes {
    pub(super) write_enabled: bool,
    /// When WEL falls, if not together with BUSY.
    pub(super) wel_falls_at: Option<Nanos>,
    pub(super) asleep: bool,
    pub(super) otp: bool,
    pub(super) four_byte_addresses: bool,
    /// The die whose busy flag 05h shows.
    pub(super) die: u8,
    /// The read whose opcode the next transaction leaves out.
    pub(super) continuous_read: Option<u8>,
    /// The previous command, if it was one that prepares the next.
    pub(super) prefix: Option<Prefix>,
}

/// A command that counts only for the one right after it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    ResetEnable,
    VolatileWriteEnable,
}

/// A checkpoint's copies of the fields of [`Nor`] that have the same names.
#[derive(Default)]
pub(super) struct Saved {
    pub(super) status: Option<Status>,
    pub(super) security: Option<u8>,
    pub(super) running: Option<Option<Run>>,
    pub(super) suspended: Option<Option<Operation>>,
}

/// A model of a SPI NOR chip.
pub struct Nor<A: Allocator> {
    pub(super) sheet: Datasheet,
    pub(super) commands: CommandSet<A>,
    pub(super) array: Cells<A>,
    pub(super) otp: Cells<A>,
    pub(super) sfdp: A::Slice<u8>,
    /// The data of a page program, and once that has begun, the bits that it clears.
    pub(super) latch: A::Slice<u8>,
    pub(super) options: Options,
    pub(super) status: Status,
    /// The FM25Q16's security register.
    pub(super) security: u8,
    pub(super) modes: Modes,
    pub(super) running: Option<Run>,
    pub(super) suspended: Option<Operation>,
    /// The end of a delay in which chip select must stay high.
    pub(super) listens_from: Nanos,
    /// The end of the write inhibit after power-up.
    pub(super) writes_from: Nanos,
    pub(super) saved: Saved,
    pub(super) saved_latch: Option<A::Slice<u8>>,
}

/// The writable status bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Status {
    /// The bits in force.
    pub(super) active: u16,
    /// The non-volatile bits.
    pub(super) stored: u16,
}

/// What an operation changes.
#[derive(Clone, Copy)]
pub(super) enum Work {
    Program(Extent),
    Erase(Extent),
    WriteStatus(Status),
    LockOtp,
    /// Nothing: a command that does not apply keeps the chip busy for a moment.
    Stray,
    /// Nothing: the first die has finished a status write, and the others take longer.
    OtherDies,
}

/// Work, and how far it has got.
#[derive(Clone, Copy)]
pub(super) struct Operation {
    pub(super) work: Work,
    pub(super) can_suspend: bool,
    pub(super) wel_falls: WelFalls,
    pub(super) total: Nanos,
    /// The time that it still needed when it last started or stopped.
    pub(super) left: Nanos,
}

/// One busy period of an operation.
#[derive(Clone)]
pub(super) struct Run {
    pub(super) operation: Operation,
    pub(super) since: Nanos,
    pub(super) until: Nanos,
    pub(super) resumed: bool,
    /// Whether the period ends with the operation suspended.
    pub(super) suspending: bool,
}
