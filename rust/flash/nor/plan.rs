// SPDX-License-Identifier: GPL-2.0

//! The quickest mix of erase commands that covers exactly a range.

use super::{
    opcodes::CHIP_ERASE,
    part::{Erase, Part},
};
use crate::flash::{bus::Op, span::locate, wait::Timing, Span};

/// One erase command of a plan.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct EraseCommand {
    /// The command, with its address.
    pub op: Op,
    /// The bytes that become blank: one aligned sector or block, or the whole chip.
    pub span: Span,
    /// The datasheet's busy time, which sets the polling and the timeout.
    pub time: Timing,
}

impl EraseCommand {
    /// Whether this is a chip erase, which cannot be suspended.
    pub fn is_chip_erase(&self) -> bool {
        self.op == CHIP_ERASE
    }
}

impl Part {
    /// The first command of the quickest plan for `span`; none if `span` is misaligned.
    ///
    /// Aligned sizes nest, so it is the largest one that fits and is no slower than the best way
    /// to erase the same bytes with smaller ones.
    pub fn next_erase(&self, span: Span) -> Option<EraseCommand> {
        let block = |erase: &Erase| EraseCommand {
            op: self.on_array(erase.opcode).at(span.start()),
            span: Span::at(span.start(), erase.size),
            time: erase.time,
        };
        let chip = |time| EraseCommand {
            op: CHIP_ERASE,
            span: Span::at(span.start(), self.size),
            time,
        };
        let commands = self
            .erases
            .iter()
            .flatten()
            .map(block)
            .chain(self.chip_erase_time.map(chip));

        let mut best = None;
        let (mut smaller_size, mut smaller_us) = (1, u32::MAX);
        for command in commands {
            let size = command.span.len();
            if !span.contains(command.span) || !command.span.is_aligned(size) {
                break;
            }
            let in_parts_us = locate(size, smaller_size).0.saturating_mul(smaller_us);
            if command.time.typical_us <= in_parts_us {
                best = Some(command);
            }
            (smaller_size, smaller_us) = (size, command.time.typical_us.min(in_parts_us));
        }
        best
    }
}
