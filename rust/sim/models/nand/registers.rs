// SPDX-License-Identifier: GPL-2.0

//! The feature registers (section 8, tables 8 and 9).

use core::ops::Range;

use super::geometry::BLOCKS;
use super::options::{AtPowerUp, Options};
use super::page::Verdict;
use super::part::Part;

/// Feature addresses.
pub(super) mod address {
    /// Kioxia's bitflip count.
    pub(crate) const BITFLIPS: u8 = 0x30;
    /// SR-1.
    pub(crate) const PROTECTION: u8 = 0xa0;
    /// SR-2.
    pub(crate) const CONFIGURATION: u8 = 0xb0;
    /// SR-3.
    pub(crate) const STATUS: u8 = 0xc0;
    /// SR-4.
    pub(crate) const DRIVE: u8 = 0xd0;
}

const BRWD: u8 = 1 << 7;
const BP_SHIFT: u8 = 3;
const BP_ALL: u8 = 0b111;
const BP_HALF: u8 = 0b110;
const TB: u8 = 1 << 2;
const CMP: u8 = 1 << 1;

const OTP_PRT: u8 = 1 << 7;
const OTP_EN: u8 = 1 << 6;
const ECC_E: u8 = 1 << 4;
const QE: u8 = 1 << 0;

const ECCS_SHIFT: u8 = 4;
const P_FAIL: u8 = 1 << 3;
const E_FAIL: u8 = 1 << 2;
const WEL: u8 = 1 << 1;
const OIP: u8 = 1 << 0;

/// The most bits that the ECC corrects in a step.
const ECC_STRENGTH: u8 = 8;

const DRS: u8 = 0b11 << 5;

/// The writable registers, as the host last set them.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    protection: u8,
    configuration: u8,
    drive: u8,
}

impl Settings {
    /// The values in a new chip. With the default [`Options`], all is protected and ECC is on.
    pub(super) fn new(options: &Options) -> Self {
        let from_factory = Self {
            protection: options.part.all_protected,
            configuration: 0,
            drive: 0,
        };
        from_factory.after_power_up(options)
    }

    /// What power-up makes of these values.
    pub(super) fn after_power_up(self, options: &Options) -> Self {
        let protection = match options.power_up_protection {
            AtPowerUp::Clear => 0,
            AtPowerUp::Set => options.part.all_protected,
            AtPowerUp::Kept => self.protection,
        };
        let quad = match options.power_up_quad {
            AtPowerUp::Clear => 0,
            AtPowerUp::Set => QE,
            AtPowerUp::Kept => self.configuration & QE,
        };
        Self {
            protection,
            configuration: ECC_E | (quad & quad_bit(&options.part)),
            drive: 0,
        }
    }

    /// The register at `address`, if it is one of these.
    pub(super) fn get(self, part: &Part, address: u8, otp_locked: bool) -> Option<u8> {
        match address {
            address::PROTECTION => Some(self.protection),
            address::CONFIGURATION if otp_locked => Some(self.configuration | OTP_PRT),
            address::CONFIGURATION => Some(self.configuration),
            address::DRIVE if part.has_datasheet => Some(self.drive),
            _ => None,
        }
    }

    /// Writes a register. An error names the rule broken; the bits that exist are still written.
    pub(super) fn set(&mut self, part: &Part, address: u8, value: u8) -> Result<(), &'static str> {
        let (register, bits) = match address {
            address::PROTECTION if !part.has_datasheet => {
                self.protection = value;
                let known = value == 0 || value == part.all_protected;
                return known.then_some(()).ok_or("no source gives this protection");
            }
            address::PROTECTION => (&mut self.protection, BRWD | (BP_ALL << BP_SHIFT) | TB | CMP),
            address::CONFIGURATION => (
                &mut self.configuration,
                OTP_PRT | OTP_EN | ECC_E | quad_bit(part),
            ),
            address::DRIVE if part.has_datasheet => (&mut self.drive, DRS),
            _ => return Err("no writable feature at this address"),
        };
        *register = value & bits;
        if value & !bits != 0 {
            return Err("reserved bit set");
        }
        Ok(())
    }

    /// Whether a low WP# blocks writes to the protection register. With QE set, it is a data line.
    pub(super) fn heeds_wp(self) -> bool {
        self.protection & BRWD != 0 && !self.quad_enabled()
    }

    /// The blocks that refuse programs and erases.
    pub(super) fn protected_blocks(self, part: &Part) -> Range<usize> {
        if !part.has_datasheet && self.protection != 0 {
            return 0..BLOCKS;
        }
        let level = (self.protection >> BP_SHIFT) & BP_ALL;
        let lower = self.protection & TB != 0;
        let complement = self.protection & CMP != 0;
        let share = BLOCKS >> (BP_ALL - level);
        match (level, complement, lower) {
            (0, _, _) => 0..0,
            (BP_ALL, _, _) => 0..BLOCKS,
            (BP_HALF, true, _) => 0..1,
            (_, false, false) => BLOCKS - share..BLOCKS,
            (_, false, true) => 0..share,
            (_, true, false) => 0..BLOCKS - share,
            (_, true, true) => share..BLOCKS,
        }
    }

    /// QE.
    pub(super) fn quad_enabled(self) -> bool {
        self.configuration & QE != 0
    }

    /// ECC_E.
    pub(super) fn ecc_enabled(self) -> bool {
        self.configuration & ECC_E != 0
    }

    /// OTP_EN.
    pub(super) fn otp_enabled(self) -> bool {
        self.configuration & OTP_EN != 0
    }

    /// Whether PROGRAM EXECUTE would lock the OTP area (table 10).
    pub(super) fn otp_lock_requested(self) -> bool {
        self.otp_enabled() && self.configuration & OTP_PRT != 0
    }

    /// RESET clears OTP_EN and nothing else.
    pub(super) fn reset(&mut self) {
        self.configuration &= !OTP_EN;
    }
}

fn quad_bit(part: &Part) -> u8 {
    u8::from(part.has_qe) * QE
}

/// The status register, less OIP.
#[derive(Clone, Copy)]
pub(super) struct Status {
    /// ECCS.
    pub verdict: Verdict,
    /// P_FAIL.
    pub program_failed: bool,
    /// E_FAIL.
    pub erase_failed: bool,
    /// WEL.
    pub write_enabled: bool,
}

impl Status {
    /// Nothing to report.
    pub(super) const CLEAR: Self = Self {
        verdict: Verdict::CLEAN,
        program_failed: false,
        erase_failed: false,
        write_enabled: false,
    };

    /// The byte that the host reads.
    pub(super) fn byte(self, busy: bool, options: &Options) -> u8 {
        let reserved = match self.verdict {
            Verdict::Uncorrectable => options.uncorrectable_code,
            Verdict::Corrected(ECC_STRENGTH) => options.eight_bits_code,
            Verdict::Corrected(_) => None,
        };
        let usual = options.identity.ecc_code(&options.part, self.verdict);
        (reserved.map_or(usual, |code| code as u8) << ECCS_SHIFT)
            | (u8::from(self.program_failed) * P_FAIL)
            | (u8::from(self.erase_failed) * E_FAIL)
            | (u8::from(self.write_enabled) * WEL)
            | (u8::from(busy) * OIP)
    }
}
