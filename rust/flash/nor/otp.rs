// SPDX-License-Identifier: GPL-2.0

//! The one-time programmable areas and unique IDs of NOR parts.

use super::{
    link::{Space, Wel},
    opcodes::*,
    part::Otp,
    witness::TRIES,
    Nor,
};
use crate::flash::{
    bus::Transfers,
    bytes,
    error::ensure,
    otp::{Regions, UserOtp},
    span::locate,
    wait::Timing,
    Bus, Error, Result, Span,
};

pub(super) const UNIQUE_ID_LEN: u32 = 16;
const SECURITY_REGISTER_SPACING: u32 = 0x1000;

impl Otp {
    pub(super) fn layout(&self) -> UserOtp {
        match *self {
            Self::Secured { size } => UserOtp {
                regions: 1,
                region_size: size,
                locks_singly: false,
                erasable: false,
            },
            Self::SecurityRegisters { count, size, .. } => UserOtp {
                regions: count,
                region_size: size,
                locks_singly: true,
                erasable: true,
            },
        }
    }

    /// Where the chip keeps `offset` of the area.
    pub(super) fn place(&self, offset: u32) -> (Space, u32) {
        match *self {
            Self::Secured { .. } => (Space::SecuredOtp, offset),
            Self::SecurityRegisters { size, .. } => {
                let (index, within) = locate(offset, size);
                let register = index
                    .saturating_add(1)
                    .saturating_mul(SECURITY_REGISTER_SPACING);
                (Space::SecurityRegisters, register | within)
            }
        }
    }
}

/// Makes a failure at the chip's `address` name the `offset` that the user knows it by.
fn renumber(error: Error, address: u32, offset: u32) -> Error {
    match error {
        Error::Worn { offset: failed } => Error::Worn {
            offset: offset.saturating_add(failed.saturating_sub(address)),
        },
        other => other,
    }
}

impl<B: Bus> Nor<B> {
    fn otp(&self) -> Result<Otp> {
        self.link.part.otp.ok_or(Error::Unsupported)
    }

    /// The OTP area. If the probe could not tell it from a blank array, it is tested again first.
    fn tried_otp(&mut self) -> Result<Otp> {
        if self.doubts_otp {
            self.try_otp()?;
        }
        self.otp()
    }

    pub(super) fn read_otp(&mut self, offset: u32, mut data: &mut [u8]) -> Result {
        let otp = self.tried_otp()?;
        for piece in Span::of(offset, data).pieces(otp.layout().region_size) {
            let (space, address) = otp.place(piece.start());
            self.link
                .read(space, address, bytes::take_mut(&mut data, piece.len()))?;
        }
        Ok(())
    }

    pub(super) fn write_otp(&mut self, offset: u32, mut data: &[u8]) -> Result {
        let otp = self.tried_otp()?;
        for piece in Span::of(offset, data).pieces(self.link.part.page_size) {
            let (space, address) = otp.place(piece.start());
            let data = bytes::take(&mut data, piece.len());
            self.program_verified(space, address, data, false)
                .map_err(|error| renumber(error, address, piece.start()))?;
        }
        self.tried_otp().map(drop)
    }

    pub(super) fn erase_security_register(&mut self, region: Span) -> Result {
        let otp @ Otp::SecurityRegisters { erase_time, .. } = self.otp()? else {
            return Err(Error::Unsupported);
        };
        let (space, address) = otp.place(region.start());
        let span = Span::at(address, region.len());
        let mut failed_at = 0;
        for _ in 0..TRIES {
            self.link.enter_for_change(space, Wel::Checked)?;
            self.link
                .bus
                .command(&ERASE_SECURITY_REGISTER.at(address))?;
            self.link.wait(erase_time)?;
            match self.find_programmed(space, span)? {
                None => return self.link.vouch(),
                Some(offset) => failed_at = offset,
            }
        }
        let error = self.blame(space, span, failed_at);
        Err(renumber(error, address, region.start()))
    }

    pub(super) fn read_secured_otp_locks(&mut self) -> Result<u8> {
        self.link
            .witnessed(|bus| bus.register(&READ_SECURED_OTP_LOCKS))
    }

    pub(super) fn read_otp_locks(&mut self) -> Result<Regions> {
        Ok(match self.otp()? {
            Otp::Secured { .. } if self.is_locking_otp => Regions::all_if(false),
            Otp::Secured { .. } => {
                Regions::all_if(self.read_secured_otp_locks()? & (FACTORY_LOCKED | LDSO) != 0)
            }
            Otp::SecurityRegisters { first_lock_bit, .. } => {
                Regions(u32::from(self.link.read_status()?).wrapping_shr(first_lock_bit))
            }
        })
    }

    pub(super) fn set_otp_locks(&mut self, regions: Regions) -> Result {
        match self.tried_otp()? {
            Otp::Secured { .. } => {
                self.link.dismiss()?;
                self.is_locking_otp = true;
                self.link.bus.send(LOCK_SECURED_OTP)?;
                // The datasheet gives no time for this, so that of a status write is used.
                let max_us = self.link.part.status.write_time.max_us;
                self.link.wait(Timing::at_most(max_us))?;
                let locks = self.read_secured_otp_locks()?;
                self.is_locking_otp = false;
                // WP# and lock-down do not guard this bit, so only a power loss leaves it clear.
                ensure(locks & LDSO != 0, Error::NoAnswer)
            }
            Otp::SecurityRegisters { first_lock_bit, .. } => {
                let bits = u16::try_from(regions.0.wrapping_shl(first_lock_bit));
                self.set_permanent_bits(bits.map_err(|_| Error::Invalid)?)
            }
        }
    }

    pub(super) fn read_unique_id(&mut self, offset: u32, data: &mut [u8]) -> Result {
        if self.has_serial_number {
            return self.link.read(Space::SecuredOtp, offset, data);
        }
        let id: [u8; UNIQUE_ID_LEN as usize] =
            self.link.witnessed(|bus| bus.reply(&READ_UNIQUE_ID))?;
        bytes::copy(data, 0, id.get(offset as usize..).unwrap_or_default());
        Ok(())
    }
}
