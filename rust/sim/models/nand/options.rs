// SPDX-License-Identifier: GPL-2.0

//! What differs from one chip to the next, and the readings of what the datasheet leaves open.

use super::factory::UNIQUE_ID_BYTES;
use super::identity::Identity;
use super::part::Part;

/// What power-up does to some bits of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtPowerUp {
    /// It clears them.
    Clear,
    /// It sets them.
    Set,
    /// They keep their value. A new chip starts with QE clear and all blocks protected.
    Kept,
}

/// The values of ECCS that table 3 does not list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReservedCode {
    /// 100b.
    Four = 4,
    /// 110b.
    Six = 6,
    /// 111b.
    Seven = 7,
}

impl ReservedCode {
    /// Every reserved code, for tests that try each.
    pub const ALL: [Self; 3] = [Self::Four, Self::Six, Self::Seven];
}

/// The settings of a model.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The part that the chip is.
    pub part: Part,
    /// The part that the chip claims to be.
    pub identity: Identity,
    /// The bytes that each copy in the unique ID page starts with.
    pub unique_id: [u8; UNIQUE_ID_BYTES],
    /// Whether BRWD with WP# low holds all registers, as section 7.6 can be read, and not just
    /// the protection register, as section 8.1.2 has it.
    pub wp_holds_all_registers: bool,
    /// Whether 02h and 32h first fill the cache with FFh, as on most other parts.
    pub load_clears_cache: bool,
    /// Whether a read from the cache returns the page read last, whatever was loaded since.
    pub cache_hides_loads: bool,
    /// Whether WEL falls as a program or an erase begins, and not as it ends.
    pub wel_falls_early: bool,
    /// Whether the unique ID is not followed by its complement, and the parameter page has another
    /// CRC than ONFI's.
    pub unchecked_factory_pages: bool,
    /// What ECCS shows for an uncorrectable page, in place of 010b.
    pub uncorrectable_code: Option<ReservedCode>,
    /// What ECCS shows for eight corrected bits, in place of 101b.
    pub eight_bits_code: Option<ReservedCode>,
    /// What power-up does to QE.
    pub power_up_quad: AtPowerUp,
    /// What power-up does to BP2 to BP0. If they are kept, so is the rest of their register.
    pub power_up_protection: AtPowerUp,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            part: Part::FM25LS02BI3,
            identity: Identity::Fudan,
            unique_id: 0x0123_4567_89ab_cdef_1032_5476_98ba_dcfe_u128.to_be_bytes(),
            wp_holds_all_registers: false,
            load_clears_cache: false,
            cache_hides_loads: false,
            wel_falls_early: false,
            unchecked_factory_pages: false,
            uncorrectable_code: None,
            eight_bits_code: None,
            power_up_quad: AtPowerUp::Clear,
            power_up_protection: AtPowerUp::Set,
        }
    }
}
