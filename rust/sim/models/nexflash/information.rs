// SPDX-License-Identifier: GPL-2.0

//! The Device Information Sector.
//!
//! Its format is not public, so this one is made up and no host may rely on it: the part number,
//! noise, and from byte 64 on the numbers of the first restricted sectors.

use super::NexFlash;
use crate::models::{Allocator, Random};

const LIST_OFFSET: usize = 64;

impl<A: Allocator> NexFlash<A> {
    /// What Read Device Information Sector gives.
    pub fn device_information(&self) -> &[u8] {
        &self.information
    }

    /// Builds the sector in advance, as that takes longer than a short read takes on the wire.
    pub(super) fn compose_information(&mut self) {
        let mut random = Random::new(self.options.seed);
        let noise = core::iter::repeat_with(|| random.byte());
        let heading = self.part.name().bytes().chain(noise).take(LIST_OFFSET);

        let restricted = (0..self.part.sectors())
            .filter(|sector| self.array.condition(*sector).restricted)
            .flat_map(|sector| (sector as u16).to_be_bytes());
        for (byte, value) in self.information.iter_mut().zip(heading.chain(restricted)) {
            *byte = value;
        }
    }
}
