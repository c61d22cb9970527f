// SPDX-License-Identifier: GPL-2.0

//! The three parts, and the settings that stand in for what their datasheet leaves out.

use crate::models::ERASED;

/// The bytes in a sector, in the SRAM and in the Device Information Sector.
pub const SECTOR_LEN: usize = 264;

/// The sectors that Erase Block and the write protect range take together.
pub const SECTORS_PER_BLOCK: usize = 32;

/// The first byte of a good sector as it leaves the factory.
pub const GOOD_TAG: u8 = 0xc9;

/// The bytes of one sector.
pub type Sector = [u8; SECTOR_LEN];

/// A member of the family. They differ only in size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// 1 Mbit.
    Nx25f011b,
    /// 2 Mbit.
    Nx25f021b,
    /// 4 Mbit.
    Nx25f041b,
}

impl Part {
    /// Every part, smallest first.
    pub const ALL: [Self; 3] = [Self::Nx25f011b, Self::Nx25f021b, Self::Nx25f041b];

    /// The number of sectors, a power of two.
    pub const fn sectors(self) -> usize {
        match self {
            Self::Nx25f011b => 512,
            Self::Nx25f021b => 1024,
            Self::Nx25f041b => 2048,
        }
    }

    /// The part number in capitals, such as `NX25F011B`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Nx25f011b => "NX25F011B",
            Self::Nx25f021b => "NX25F021B",
            Self::Nx25f041b => "NX25F041B",
        }
    }
}

/// A bit of the status register whose use the datasheet's text does not give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatusBit {
    /// ST0.
    Bit0 = 1 << 0,
    /// ST1.
    Bit1 = 1 << 1,
    /// ST2.
    Bit2 = 1 << 2,
    /// ST5.
    Bit5 = 1 << 5,
}

impl StatusBit {
    /// Every such bit, lowest first.
    pub const ALL: [Self; 4] = [Self::Bit0, Self::Bit1, Self::Bit2, Self::Bit5];

    /// The register value with only this bit set.
    pub const fn mask(self) -> u8 {
        self as u8
    }
}

/// Where EE, EW and PD lie in the status register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusLayout {
    /// EE, which reports a failed erase.
    pub erase_error: StatusBit,
    /// EW, which reports a failed write.
    pub write_error: StatusBit,
    /// PD, the power-detect flag.
    pub power_detect: StatusBit,
}

impl StatusLayout {
    /// The 24 layouts in which each flag has a bit of its own.
    pub fn all() -> impl Iterator<Item = Self> {
        let bits = || StatusBit::ALL.into_iter();
        let pairs = bits().flat_map(move |first| bits().map(move |second| (first, second)));
        let layouts = pairs.flat_map(move |(erase_error, write_error)| {
            bits().map(move |power_detect| Self {
                erase_error,
                write_error,
                power_detect,
            })
        });
        layouts.filter(|layout| layout.spare_mask().count_ones() == 1)
    }

    /// The bit that is left over.
    pub fn spare_mask(self) -> u8 {
        let open = StatusBit::ALL.iter().fold(0, |all, bit| all | bit.mask());
        open & !(self.erase_error.mask() | self.write_error.mask() | self.power_detect.mask())
    }
}

impl Default for StatusLayout {
    /// The order in which the text describes the flags, after CNE in bit 3.
    fn default() -> Self {
        Self {
            erase_error: StatusBit::Bit2,
            write_error: StatusBit::Bit1,
            power_detect: StatusBit::Bit0,
        }
    }
}

/// What may differ between two chips of one part number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Where EE, EW and PD lie.
    pub status_layout: StatusLayout,
    /// Whether the status bit with no use reads 1.
    pub spare_status_bit: bool,
    /// Whether EE, EW and PD always read 0, as if they were not among those four bits.
    pub hides_flags: bool,
    /// Whether EE and EW are set by cycles that went well, too.
    pub false_alarms: bool,
    /// Whether the end of each cycle clears WE.
    pub clears_write_enable: bool,
    /// Whether ones in the control clocks do no harm.
    pub ignores_control_clocks: bool,
    /// The fastest clock at which the output is in time with RCE = 0.
    pub falling_edge_max_hz: u32,
    /// Whether, with RCE = 1, the host gets each bit one clock early.
    pub early_on_rising_edge: bool,
    /// How long the chip ignores everything after power-on.
    pub power_up_us: u32,
    /// What follows the tag in a sector from the factory.
    pub factory_fill: u8,
    /// CF8 to CF0 of the configuration register to begin with.
    pub configuration: u16,
    /// The first byte of a restricted sector.
    pub restricted_tag: u8,
    /// Decides the Device Information Sector, and what the SRAM holds to begin with.
    pub seed: u64,
}

impl Options {
    /// Nothing protected, output on the falling edge, HOLD# not connected.
    pub const FACTORY_CONFIGURATION: u16 = 0b0_0000_1001;

    /// With RCE = 0, the output has half a clock to become valid, and tV is 40 ns.
    pub const FALLING_EDGE_MAX_HZ: u32 = 12_500_000;
}

impl Default for Options {
    fn default() -> Self {
        Self {
            status_layout: StatusLayout::default(),
            spare_status_bit: false,
            hides_flags: false,
            false_alarms: false,
            clears_write_enable: false,
            ignores_control_clocks: false,
            falling_edge_max_hz: Self::FALLING_EDGE_MAX_HZ,
            early_on_rising_edge: false,
            power_up_us: 0,
            factory_fill: ERASED,
            configuration: Self::FACTORY_CONFIGURATION,
            // Any other value marks a restricted sector, even one that is a single bit away.
            restricted_tag: GOOD_TAG ^ 1,
            seed: 0,
        }
    }
}
