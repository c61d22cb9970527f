// SPDX-License-Identifier: GPL-2.0

//! Identifying a NAND part, and taking it over.

use super::{
    busy::Paces,
    copies::Copies,
    interrupted::Trail,
    registers::{self, config, drive, protection, status, READ_ID},
    setup::Access,
    Nand, PARTS,
};
use crate::flash::{
    blocks::BlockMap, bus::Transfers, proofs::Verdict, Bus, Error, Hex, Result, Settings, MHZ,
};

impl<B: Bus> Nand<B> {
    /// Finds the part by READ ID, which works in every state. An unknown chip sees nothing else.
    #[inline(never)] // Its frame is large, and is gone again before the rest of the probe.
    pub(in crate::flash) fn identify(mut bus: B, settings: &Settings) -> Result<B::Box<Self>> {
        bus.require_spi_mode(&[0, 3], "mode 0 or 3")?;
        bus.limit_clock(
            PARTS
                .iter()
                .map(|part| part.max_hz)
                .fold(u32::MAX, u32::min),
        )?;
        let id = bus.reply(&READ_ID)?;
        let Some(&part) = PARTS.iter().find(|part| part.id == id) else {
            bus.warn(format_args!("unknown SPI NAND ID {}", Hex(&id)));
            return Err(Error::NotOurs);
        };
        let image = bus.allocate(part.raw_page_size() as usize)?;
        let blocks = BlockMap::new(&bus, part.blocks)?;
        B::boxed(|| Self {
            image,
            blocks,
            bus,
            part,
            read_op: registers::READ_X1,
            load_op: registers::LOAD_X1,
            wp_guards_locks: settings.wp_guards_locks,
            protection: 0,
            config: config::ECC_E,
            drive: 0,
            drive_strength: settings.drive_strength,
            config_is_held: false,
            locked_otp_here: false,
            array_access: match settings.no_ecc {
                true => Access::RawArray,
                false => Access::Array,
            },
            read_proof: Verdict::Unproven,
            load_is_proven: false,
            otp_proof: Verdict::Unproven,
            hangs: false,
            trail: Trail::default(),
            copies: Copies::default(),
            paces: Paces::new(part),
            poll_clocks_us: 0,
        })
    }

    pub(super) fn take_over(&mut self) -> Result {
        let clock_hz = self.bus.limit_clock(self.part.max_hz)?;
        self.poll_clocks_us = (status::READ_CLOCKS * MHZ).div_ceil(clock_hz.max(1));
        self.wait_until_idle()?;
        let found = self.get_protection()?;
        self.config = self.get(config::ADDRESS)? & config::VOLATILE;
        let found_drive = self.get(drive::ADDRESS)? & drive::STRENGTH;
        self.require_id()?;
        self.drive = self
            .drive_strength
            .map_or(found_drive, |strength| strength as u8);
        // Power-up locks everything, which is undone. Locks that a boot loader has set are kept.
        self.protection = match protection::is_deliberate(found) {
            true => found,
            false => protection::OPEN,
        };

        self.find_out_if_config_is_held()?;
        self.choose_modes()?;
        self.prove_otp()?;
        self.apply_protection(found)?;
        // Check again: BRWD may have just been set, and only then does a low WP# take effect.
        self.find_out_if_config_is_held()
    }

    fn find_out_if_config_is_held(&mut self) -> Result {
        if self.protection & protection::BRWD == 0 || self.config_is_held {
            return Ok(());
        }
        let other = match self.ecc_is_on() {
            true => Access::RawArray,
            false => Access::Array,
        };
        match self.select(other) {
            Err(Error::Frozen) => self.config_is_held = true,
            result => return result.and_then(|()| self.select(self.array_access)),
        }
        self.otp_proof = Verdict::Unproven;
        if self.ecc_is_on() && self.array_access != Access::Array {
            self.bus.warn(format_args!(
                "WP# holds the configuration register: ECC stays on"
            ));
            self.array_access = Access::Array;
        }
        Ok(())
    }

    fn prove_otp(&mut self) -> Result {
        if self.config_is_held {
            return Ok(());
        }
        self.otp_proof = Verdict::Passed;
        if !self.otp_differs_from_array()? {
            self.bus.warn(format_args!(
                "OTP reads return the array: OTP is switched off"
            ));
            self.otp_proof = Verdict::Failed;
        }
        Ok(())
    }

    fn apply_protection(&mut self, found: u8) -> Result {
        let range = match found & protection::POWER_UP {
            0 | protection::POWER_UP => 0,
            _ => found & protection::RANGE,
        };
        match self.protect(range) {
            Err(Error::Frozen) => {
                self.bus.warn(format_args!(
                    "WP# holds the protection register: the chip stays locked"
                ));
                Ok(())
            }
            result => result,
        }
    }
}
