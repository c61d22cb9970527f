// SPDX-License-Identifier: GPL-2.0

//! The meaning of the basic parameter table.

use super::{byte, field, flag, require, vendors, Dwords, Parsed, Refusal};
use crate::flash::{nor::part::*, wait::Timing, KIB};

/// The length of the basic table in the first revision of the standard.
const FIRST_REVISION_DWORDS: usize = 9;
/// Larger pages are programmed in pieces of this size.
const MAX_PAGE_SIZE: u32 = KIB;
/// Larger parts may be made of several dies and lack a chip erase, which SFDP does not say.
const MAX_CHIP_ERASE_SIZE: u32 = 64 * 1024 * KIB;
const SIZES: core::ops::RangeInclusive<u32> = 32 * KIB..=1024 * 1024 * KIB;
const ERASE_SIZES: core::ops::RangeInclusive<u32> = 256..=1024 * KIB;

/// For tables too old to give times. A chip that still answers is waited for much longer.
const PROGRAM_TIME: Timing = Timing::us(500, 10_000);
const ERASE_TIME: Timing = Timing::ms(50, 2000);
const STATUS_WRITE_TIME: Timing = Timing::ms(10, 1000);

/// A time given as a count of units less one, with its maximum as a multiple.
fn timing(count: u32, unit_us: u32, multiplier: u32) -> Timing {
    let typical_us = count.saturating_add(1).saturating_mul(unit_us);
    let max_us = typical_us
        .saturating_mul(multiplier.saturating_add(1))
        .saturating_mul(2);
    Timing::us(typical_us, max_us)
}

pub(super) struct Tables {
    pub(super) basic: Dwords,
    pub(super) four_byte: Dwords,
    /// The erase types that work everywhere, one bit each.
    pub(super) erase_types: u32,
}

impl Tables {
    pub(super) fn describe(&self, id: [u8; 3], sfdp_len: u32) -> Parsed<Part> {
        require(
            self.basic.count >= FIRST_REVISION_DWORDS,
            "truncated basic parameter table",
        )?;
        let size = self.size()?;
        let is_first_revision = self.basic.get(16).is_none();
        vendors::check(id, size, is_first_revision)?;
        let addressing = self.addressing(size)?;
        let erases = self.erases(size, addressing)?;
        let page_size = self.page_size(id);
        let smallest = erases
            .iter()
            .flatten()
            .next()
            .ok_or(Refusal::Table("no erase type"))?;
        require(page_size <= smallest.size, "absurd page size")?;
        let quad = self.quad_enable();
        let (upper_byte, quad_enable) = quad.unwrap_or((UpperByte::None, 0));
        Ok(Part {
            name: "sfdp-nor",
            manufacturer: "unknown",
            id,
            size,
            page_size: page_size.min(MAX_PAGE_SIZE),
            addressing,
            // SFDP gives no clock limits: the board has to know.
            max_hz: u32::MAX,
            slow_read_max_hz: 0,
            reads: self.reads(addressing, quad.is_some()),
            quad_program: None,
            wide_id: None,
            program_time: self.program_time(),
            erases,
            chip_erase_time: self
                .chip_erase_time()
                .filter(|_| size <= MAX_CHIP_ERASE_SIZE),
            suspend: None,
            status: StatusRegister {
                upper_byte,
                kept: u16::MAX << 2,
                quad_enable,
                wp_guard: 0,
                possible_quad_enable: 0,
                lock_down: 0,
                has_volatile_write: false,
                write_time: STATUS_WRITE_TIME,
            },
            protection: None,
            otp: None,
            has_unique_id: false,
            has_deep_power_down: false,
            has_reset: self.basic.get(16).is_some_and(|dword| flag(dword, 12)),
            dies: vendors::dies(id, size),
            is_first_revision,
            sfdp_len,
        })
    }

    /// One of the DWORDs that every revision has.
    pub(super) fn dword(&self, number: usize) -> u32 {
        self.basic.get(number).unwrap_or(0)
    }

    fn size(&self) -> Parsed<u32> {
        let (is_exponent, density) = (flag(self.dword(2), 31), field(self.dword(2), 0, 31));
        let size = if is_exponent {
            density
                .checked_sub(3)
                .and_then(|exponent| 1u32.checked_shl(exponent))
        } else {
            Some(density.saturating_add(1))
                .filter(|bits| bits % 8 == 0)
                .map(|bits| bits / 8)
        };
        size.filter(|size| SIZES.contains(size))
            .ok_or(Refusal::Table("absurd size"))
    }

    fn page_size(&self, id: [u8; 3]) -> u32 {
        match self.basic.get(11) {
            Some(dword) => 1u32.wrapping_shl(field(dword, 4, 4)),
            None if !flag(self.dword(1), 2) => 1,
            None if vendors::has_full_pages(id) => 256,
            // The first revision promises no more, and a longer program would wrap in its page.
            None => 64,
        }
    }

    fn program_time(&self) -> Timing {
        self.basic.get(11).map_or(PROGRAM_TIME, |dword| {
            let unit_us = if flag(dword, 13) { 64 } else { 8 };
            timing(field(dword, 8, 5), unit_us, field(dword, 0, 4))
        })
    }

    fn chip_erase_time(&self) -> Option<Timing> {
        let time = field(self.basic.get(11)?, 24, 7);
        let unit_us = match field(time, 5, 2) {
            0 => 16_000,
            1 => 256_000,
            2 => 4_000_000,
            _ => 64_000_000,
        };
        let multiplier = field(self.dword(10), 0, 4);
        Some(timing(field(time, 0, 5), unit_us, multiplier))
    }

    fn erase_time(&self, index: u32) -> Timing {
        self.basic.get(10).map_or(ERASE_TIME, |dword| {
            let time = field(dword, index.saturating_mul(7).saturating_add(4), 7);
            let unit_us = match field(time, 5, 2) {
                0 => 1000,
                1 => 16_000,
                2 => 128_000,
                _ => 1_000_000,
            };
            timing(field(time, 0, 5), unit_us, field(dword, 0, 4))
        })
    }

    /// The logarithm of the size of erase type `index`, or 0 if there is none, and its opcode.
    pub(super) fn erase_type(&self, index: u32) -> (u32, u8) {
        let dword = self.dword(if index < 2 { 8 } else { 9 });
        let entry = field(dword, (index % 2).saturating_mul(16), 16);
        (field(entry, 0, 8), byte(entry, 8))
    }

    fn erase(&self, index: u32, chip_size: u32, addressing: Addressing) -> Parsed<Option<Erase>> {
        let (exponent, opcode) = self.erase_type(index);
        if exponent == 0 || !flag(self.erase_types, index) {
            return Ok(None);
        }
        let size = 1u32.checked_shl(exponent).unwrap_or(0);
        require(
            ERASE_SIZES.contains(&size) && chip_size.checked_rem(size) == Some(0),
            "absurd erase size",
        )?;
        require(is_plausible_erase(opcode, size), "absurd erase opcode")?;
        let opcode = match addressing {
            Addressing::FourByteOpcodes => self.four_byte_erase(index),
            _ => Some(opcode),
        };
        require(
            opcode
                .into_iter()
                .all(|opcode| is_plausible_erase(opcode, size)),
            "absurd erase opcode",
        )?;
        Ok(opcode.map(|opcode| Erase {
            size,
            opcode,
            time: self.erase_time(index),
        }))
    }

    /// The erase types in ascending size, each size once.
    fn erases(&self, chip_size: u32, addressing: Addressing) -> Parsed<[Option<Erase>; 4]> {
        let mut listed = [None; 4];
        for (index, slot) in (0..4).zip(&mut listed) {
            *slot = self.erase(index, chip_size, addressing)?;
        }
        // If two sizes share an opcode, a register selects the size, and an erase of the smaller
        // one could clear more than was asked.
        let mut types = listed.iter().flatten();
        let others = types.clone();
        let is_ambiguous = types.any(|one| {
            let mut others = others.clone();
            others.any(|other| other.opcode == one.opcode && other.size != one.size)
        });
        require(!is_ambiguous, "one erase opcode for two sizes")?;

        let mut below = 0;
        Ok(core::array::from_fn(|_| {
            let larger = listed.iter().flatten().filter(|erase| erase.size > below);
            let next = *larger.min_by_key(|erase| erase.size)?;
            below = next.size;
            Some(next)
        }))
    }

    /// How to set QE, if the table says and it can be read back.
    fn quad_enable(&self) -> Option<(UpperByte, u16)> {
        match field(self.basic.get(15)?, 20, 3) {
            0 => Some((UpperByte::None, 0)),
            1 | 4 | 5 => Some((UpperByte::Joint, 1 << 9)),
            2 => Some((UpperByte::None, 1 << 6)),
            3 => Some((
                UpperByte::Separate {
                    read: 0x3f,
                    write: 0x3e,
                },
                1 << 15,
            )),
            6 => Some((
                UpperByte::Separate {
                    read: 0x35,
                    write: 0x31,
                },
                1 << 9,
            )),
            _ => None,
        }
    }

    fn reads(&self, addressing: Addressing, knows_quad_enable: bool) -> WideReads {
        // The bit of DWORD 1 that offers the read, its settings, and its 4-byte twin.
        let read = |offered: u32, settings: u32, (listed, four_byte_opcode): (u32, u8)| {
            let opcode = match addressing {
                Addressing::FourByteOpcodes => {
                    self.lists_four_byte(listed).then_some(four_byte_opcode)?
                }
                // Anything else could be a command that changes the chip.
                _ => Some(byte(settings, 8))
                    .filter(|&opcode| Some(opcode) == four_byte_opcode.checked_sub(1))?,
            };
            flag(self.dword(1), offered).then_some(WideRead {
                opcode,
                mode_clocks: field(settings, 5, 3) as u8,
                dummy_clocks: field(settings, 0, 5) as u8,
            })
        };
        let (quad, dual) = (self.dword(3), self.dword(4));
        WideReads {
            dual_output: read(16, dual, (2, 0x3c)),
            dual_io: read(20, dual >> 16, (3, 0xbc)),
            quad_output: read(22, quad >> 16, (4, 0x6c)).filter(|_| knows_quad_enable),
            quad_io: read(21, quad, (5, 0xec)).filter(|_| knows_quad_enable),
        }
    }
}

/// Refuses an opcode that is no erase, or is known to erase more than `size`.
fn is_plausible_erase(opcode: u8, size: u32) -> bool {
    match opcode {
        0x81 | 0xdb => true,
        0x20 | 0x21 | 0xd7 => size == 4 * KIB,
        0x52 | 0x53 | 0x5c => size == 32 * KIB,
        0xd8 | 0xdc => size >= 32 * KIB,
        _ => false,
    }
}
