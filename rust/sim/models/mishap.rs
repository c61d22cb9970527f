// SPDX-License-Identifier: GPL-2.0

//! What a test can arrange to happen in a later program, erase or read.

/// Something that keeps a chip busy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Task {
    Program,
    Erase,
    PageRead,
    RegisterWrite,
}

/// The operations that are counted on the way to a mishap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Among {
    /// Programs and erases.
    Writes,
    /// Programs only, not erases or register writes.
    Programs,
    /// Erases only, of any size.
    Erases,
    /// The NAND's page reads.
    Reads,
    /// Writes to a non-volatile register of a NOR or a NexFlash.
    Registers,
    /// All of these.
    All,
}

impl Among {
    pub(super) fn includes(self, task: Task) -> bool {
        matches!(
            (self, task),
            (Self::All, _)
                | (Self::Writes | Self::Programs, Task::Program)
                | (Self::Writes | Self::Erases, Task::Erase)
                | (Self::Reads, Task::PageRead)
                | (Self::Registers, Task::RegisterWrite)
        )
    }
}

/// What happens in the chosen operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// Part-way through, the contents are recorded for [`super::Socket::crash`]. The chip works on.
    Crash,
    /// Part-way through, the supply dips, and comes back by itself.
    Dip,
    /// It takes this many microseconds, whatever the datasheet says, and ends as it would have.
    Overrun(u32),
    /// The chip stays busy until it is reset or loses power.
    Hang,
}

/// Counts operations down to a chosen one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Countdown {
    among: Among,
    /// The operations to go, counting the chosen one. Zero once it has come.
    left: u32,
}

impl Default for Countdown {
    fn default() -> Self {
        Self::new(0, Among::All)
    }
}

impl Countdown {
    /// Chooses the `nth` operation from now: 1 is the next, and 0 is none.
    pub(super) fn new(nth: u32, among: Among) -> Self {
        Self { among, left: nth }
    }

    pub(super) fn is_running(self) -> bool {
        self.left > 0
    }

    /// Counts `task`, and tells whether it is the chosen one.
    pub(super) fn reaches(&mut self, task: Task) -> bool {
        if !self.is_running() || !self.among.includes(task) {
            return false;
        }
        self.left -= 1;
        self.left == 0
    }
}
