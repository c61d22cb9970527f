// SPDX-License-Identifier: GPL-2.0

//! Which chip a model is, and how it reads what its datasheet leaves open.

use super::jesd216::Jesd216;
use super::roughness::Roughness;

/// The chips that there is a description of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Fidelix FM25Q16: 16 Mbit, with quad commands and a secured OTP area.
    Fm25q16,
    /// Fremont FT25H04: 4 Mbit.
    Ft25h04,
    /// Fremont FT25H02: 2 Mbit.
    Ft25h02,
    /// Tsingteng TH25D-40LA: 4 Mbit, with SFDP and security registers.
    Th25d40la,
    /// A chip that is just what its SFDP table says.
    Jesd216(Jesd216),
}

/// Variations on a part. Those that do not apply to it are ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Gives the FM25Q16 or an FT25H a truthful SFDP table, which mainline's driver binds by.
    pub sfdp: bool,
    /// Turns the FM25Q16 into the FM25S16, which has the same ID and no wide commands.
    pub single_lane: bool,
    /// The FM25Q16's OTP area left the factory locked, starting with [`Self::unique_id`].
    pub factory_locked: bool,
    /// The TH25D shows suspended operations as in section 5.28 of its datasheet, not 3.3.
    pub swap_suspend_bits: bool,
    /// The FM25Q16's EFh and DFh take their address on as many lanes as they answer on.
    pub wide_id_address: bool,
    /// The FM25Q16 clears WEL when it enters OTP mode.
    pub otp_mode_clears_wel: bool,
    /// The FM25Q16's 2Fh takes as long as a block erase, not as a status write.
    pub slow_otp_lock: bool,
    /// An erase of the FM25Q16 has to run for 5 ms between suspends to get further, not 200 µs.
    pub slow_resume: bool,
    /// FFh, ABh, 7Ah and C1h, where they do not apply, keep the chip busy for 30 µs and clear WEL.
    pub stray_commands_upset: bool,
    /// The TH25D's S9 is QE, as on the TH25Q-40: while it is set, WP# guards nothing.
    pub s9_is_quad_enable: bool,
    /// WEL stays set when a program or an erase meets protected cells.
    pub refusal_keeps_wel: bool,
    /// Where it follows captures of real chips, and not its datasheet.
    pub roughness: Roughness,
    /// Replaces the JEDEC ID.
    pub jedec_id: Option<[u8; 3]>,
    /// The TH25D's unique ID, or the FM25Q16's serial number.
    pub unique_id: [u8; 16],
}

impl Default for Options {
    fn default() -> Self {
        Self {
            sfdp: false,
            single_lane: false,
            factory_locked: false,
            swap_suspend_bits: false,
            wide_id_address: false,
            otp_mode_clears_wel: false,
            slow_otp_lock: false,
            slow_resume: false,
            stray_commands_upset: false,
            s9_is_quad_enable: false,
            refusal_keeps_wel: false,
            roughness: Roughness::default(),
            jedec_id: None,
            unique_id: *b"spiflash-sim-nor",
        }
    }
}
