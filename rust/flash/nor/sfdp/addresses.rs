// SPDX-License-Identifier: GPL-2.0

//! How the tables say that addresses from 16 MiB up are reached.

use super::{basic::Tables, byte, field, flag, Parsed, Refusal};
use crate::flash::nor::part::{Addressing, THREE_BYTE_LIMIT};

/// In the 4-byte address table: the bits that list 0Ch, 12h and the first erase type.
const FAST_READ_BIT: u32 = 1;
const PROGRAM_BIT: u32 = 6;
const FIRST_ERASE_BIT: u32 = 9;

impl Tables {
    pub(super) fn addressing(&self, size: u32) -> Parsed<Addressing> {
        // Some large parts claim to take three bytes only, so the size decides.
        match field(self.dword(1), 17, 2) {
            0b10 => Ok(Addressing::FourBytes),
            0b11 => Err(Refusal::Table("absurd address width")),
            _ if size <= THREE_BYTE_LIMIT => Ok(Addressing::ThreeBytes),
            _ if self.four_byte.count > 0 && self.has_four_byte_opcodes() => {
                Ok(Addressing::FourByteOpcodes)
            }
            _ if self.may_have_four_byte_mode() => Ok(Addressing::FourByteMode),
            _ if self.has_four_byte_opcodes() => Ok(Addressing::FourByteOpcodes),
            _ => Err(Refusal::Table("no supported way to send 4-byte addresses")),
        }
    }

    /// Whether B7h enters the mode and E9h leaves it. If the table is too old to say, the probe
    /// tries it out.
    fn may_have_four_byte_mode(&self) -> bool {
        self.basic
            .get(16)
            .into_iter()
            .all(|dword| field(dword, 24, 2) != 0 && field(dword, 14, 2) != 0)
    }

    fn has_four_byte_opcodes(&self) -> bool {
        self.lists_four_byte(FAST_READ_BIT)
            && self.lists_four_byte(PROGRAM_BIT)
            && (0..4).any(|index| self.four_byte_erase(index).is_some())
    }

    /// Whether the part has the command that bit `bit` of the 4-byte address table stands for.
    /// Without that table, the basic one can still say that it has the usual ones.
    pub(super) fn lists_four_byte(&self, bit: u32) -> bool {
        match self.four_byte.get(1) {
            Some(listed) => flag(listed, bit),
            None => self.basic.get(16).is_some_and(|dword| flag(dword, 29)),
        }
    }

    /// The 4-byte opcode of erase type `index`.
    pub(super) fn four_byte_erase(&self, index: u32) -> Option<u8> {
        let opcode = match (self.four_byte.get(2), self.erase_type(index)) {
            (Some(opcodes), _) => byte(opcodes, index.saturating_mul(8)),
            (None, (_, 0x20)) => 0x21,
            (None, (_, 0xd8)) => 0xdc,
            // Many parts have no 4-byte opcode for the 32 KiB erase.
            (None, _) => return None,
        };
        // Some tables list a type, and then give it no opcode.
        let is_listed = self.lists_four_byte(index.saturating_add(FIRST_ERASE_BIT));
        (is_listed && opcode != u8::MAX).then_some(opcode)
    }
}
