// SPDX-License-Identifier: GPL-2.0

//! Verified programs. NOR chips have no failure flags, so only reading back tells.

use super::{link::Space, Nor};
use crate::flash::{bytes, Bus, Error, Result};

/// Where nearly every NOR keeps its block-protect bits.
const USUAL_PROTECTION_BITS: u16 = 0b1111 << 2;

impl<B: Bus> Nor<B> {
    /// Programs bytes within one page. Bits that were clear stay so: UBI and JFFS2 rely on that.
    pub(super) fn program_verified(&mut self, space: Space, address: u32, data: &[u8]) -> Result {
        let mut workspace = &mut *self.workspace;
        let expected = bytes::take_mut(&mut workspace, bytes::len(data));
        let found = bytes::take_mut(&mut workspace, bytes::len(data));
        self.link.read(space, address, expected)?;
        if bytes::first_programmed(expected).is_none() {
            bytes::copy(expected, 0, data);
        } else {
            for (old, new) in expected.iter_mut().zip(data) {
                *old &= new;
            }
        }

        let mut attempt = || {
            self.link.program(space, address, data)?;
            self.link.read(space, address, found)?;
            Ok(bytes::first_difference(found, expected))
        };
        // A dip in the supply leaves no trace but a torn page, which is not wear.
        if attempt()?.is_none() {
            return Ok(());
        }
        match attempt()? {
            None => Ok(()),
            Some(position) => Err(self.blame(address.saturating_add(position))),
        }
    }

    /// Why a program or an erase keeps failing at `offset`.
    pub(super) fn blame(&mut self, offset: u32) -> Error {
        match self.link.read_status() {
            Err(error) => error,
            // Without a protection table the request could not be checked beforehand.
            Ok(status)
                if self.link.part.protection.is_none() && status & USUAL_PROTECTION_BITS != 0 =>
            {
                Error::Protected
            }
            Ok(_) => Error::Worn { offset },
        }
    }
}
