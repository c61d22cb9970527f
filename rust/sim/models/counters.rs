// SPDX-License-Identifier: GPL-2.0

//! Counts of a chip's commands, operations and datasheet violations, for tests to check.

/// Something that the datasheet forbids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The command in which it happened.
    pub opcode: u8,
    /// The rule that was broken.
    pub reason: &'static str,
}

/// How many violations keep their reason.
const REASONS_KEPT: usize = 8;

/// Event counts, which survive a power cycle. They wrap at 2^32, but `violations` saturates.
#[derive(Clone, Debug)]
pub struct Counters {
    /// Transactions that the controller was asked for, failed ones included.
    pub transfers: u32,
    /// Violations since they were last acknowledged.
    pub violations: u32,
    /// Violations in operations that an imitated controller altered. They are not among the others.
    pub controller_violations: u32,
    /// Reads of the register that holds the busy flag.
    pub status_polls: u32,
    /// Writes to a non-volatile register.
    pub nv_register_writes: u32,
    /// Program operations begun.
    pub programs: u32,
    /// Erase operations begun.
    pub erases: u32,
    /// Planned faults and mishaps that have struck.
    pub faults: u32,
    opcodes: [u32; 1 << u8::BITS],
    recent: [Option<Violation>; REASONS_KEPT],
}

impl Default for Counters {
    fn default() -> Self {
        Self {
            transfers: 0,
            violations: 0,
            controller_violations: 0,
            status_polls: 0,
            nv_register_writes: 0,
            programs: 0,
            erases: 0,
            faults: 0,
            opcodes: [0; 1 << u8::BITS],
            recent: [None; REASONS_KEPT],
        }
    }
}

impl Counters {
    /// How many commands began with `opcode`.
    pub fn opcode(&self, opcode: u8) -> u32 {
        self.opcodes.get(usize::from(opcode)).map_or(0, |n| *n)
    }

    /// The last few violations, oldest first.
    pub fn recent_violations(&self) -> impl Iterator<Item = Violation> + '_ {
        self.recent.iter().flatten().copied()
    }

    /// Forgets the violations so far, for a test that provoked them.
    pub fn acknowledge_violations(&mut self) {
        self.violations = 0;
        self.recent = [None; REASONS_KEPT];
    }

    pub(super) fn add_opcode(&mut self, opcode: u8) {
        if let Some(counter) = self.opcodes.get_mut(usize::from(opcode)) {
            increment(counter);
        }
    }

    /// Counts `violation`, and adds it to the recent ones in place of the oldest.
    pub fn add_violation(&mut self, violation: Violation) {
        self.violations = self.violations.saturating_add(1);
        let mut newer = Some(violation);
        for slot in self.recent.iter_mut().rev() {
            core::mem::swap(slot, &mut newer);
        }
    }
}

pub(super) fn increment(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}
