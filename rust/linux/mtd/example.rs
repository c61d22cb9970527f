// SPDX-License-Identifier: GPL-2.0

//! An example driver: NOR flash made of RAM.

use crate::linux::mtd::{self, Config, EccReport, EraseError, Kind, Progress, Registration};
use crate::linux::prelude::*;

const SIZE: usize = 4096;

/// The driver's data for one device.
#[pin_data]
pub struct RamNor {
    // Requests come from many threads at once.
    #[pin]
    bytes: Mutex<KVec<u8>>,
}

impl mtd::Operations for RamNor {
    fn read(&self, request: mtd::Read<'_>, _: &mut Progress, _: &mut EccReport) -> Result {
        let bytes = self.bytes.lock();
        let stored = bytes.iter().skip(request.offset.try_into()?);
        for (to, from) in request.data.iter_mut().zip(stored) {
            *to = *from;
        }
        Ok(())
    }

    fn write(&self, request: mtd::Write<'_>, _: &mut Progress) -> Result {
        let mut bytes = self.bytes.lock();
        let stored = bytes.iter_mut().skip(request.offset.try_into()?);
        stored.zip(request.data).for_each(|(to, from)| *to &= from);
        Ok(())
    }

    // The device is one block, and the range has been checked.
    fn erase(&self, _offset: u64, _len: u64) -> Result<(), EraseError> {
        self.bytes.lock().fill(0xff);
        Ok(())
    }
}

/// Adds the MTD. It lasts until the result is dropped.
pub fn register(parent: &Bound) -> Result<Registration<RamNor>> {
    let config = Config {
        kind: Kind::Nor,
        size: SIZE as u64,
        erase_size: SIZE as u32,
        write_size: 1,
        write_buffer_size: 1,
        read_only: false,
        oob: None,
        ecc: None,
        erase_region_blocks: None,
        max_bad_blocks: None,
        bad_blocks: 0,
        other_name: None,
        board: None,
        features: Default::default(),
    };
    let erased = KVec::from_elem(0xff, SIZE, GFP_KERNEL)?;
    let flash = pin_init!(RamNor { bytes <- new_mutex!(erased) });
    Registration::new(parent, &config, Arc::pin_init(flash, GFP_KERNEL)?)
}
