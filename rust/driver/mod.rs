// SPDX-License-Identifier: GPL-2.0

//! Binds to a flash on a SPI bus and presents it as an MTD.

#![forbid(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod bus;
mod chip;
mod ecc;
mod erase_size;
pub(crate) mod errno;
mod health;
pub(crate) mod mtd;
mod probe;
pub(crate) mod properties;
pub(crate) mod speedometer;
mod supply;
mod sysfs;

use crate::flash::{
    names::{Claimed, COMPATIBLES},
    Claim, Info,
};
use crate::linux::{
    gpio,
    mtd::Registration,
    pm::Autosuspend,
    prelude::*,
    spi::{self, Id, Offer, OldNames, SpiMem},
    sysfs::{BinaryFile, Subfolder, TextFile},
};
use chip::Chip;
use properties::{Board, Sleep};

/// The idle time before deep power-down, where that is allowed.
const AUTOSUSPEND_DELAY_MS: u16 = 100;

/// The driver, and its data for one chip.
pub(crate) struct SpiFlash {
    mtd: Registration<Chip>,
    copies: sysfs::Copies,
    sleep: Sleep,
    _reset: Option<gpio::Output>,
}

/// Only for a constant, where an index out of range would fail the build.
#[allow(clippy::arithmetic_side_effects, clippy::indexing_slicing)]
const fn ids() -> [Id<Claimed>; COMPATIBLES.len()] {
    const fn id((compatible, info): (&'static str, Claimed)) -> Id<Claimed> {
        Id { compatible, info }
    }
    const FIRST: Id<Claimed> = id(COMPATIBLES[0]);
    let (mut ids, mut index) = ([FIRST; COMPATIBLES.len()], 0);
    while index < ids.len() {
        ids[index] = id(COMPATIBLES[index]);
        index += 1;
    }
    ids
}

impl SpiFlash {
    fn chip(&self) -> &Chip {
        self.mtd.data()
    }

    fn info(&self) -> &Info {
        &self.chip().info
    }
}

impl spi::Driver for SpiFlash {
    type Info = Claimed;

    const NAME: &'static CStr = c"spiflash";
    const IDS: &'static [Id<Claimed>] = &ids();
    /// The part names that `spi-nor` binds to without `jedec,spi-nor`, less those of chips that
    /// have no JEDEC ID.
    #[cfg(not(without_nor))]
    const OLD_NAMES: Option<OldNames> = Some(OldNames {
        compatible: "jedec,spi-nor",
        names: "at25df321a at25df641 at26df081a m25p10 m25p16 m25p32 m25p40 m25p64 m25p80 m25p128 \
                m25px64 mx25l1606e mx25l4005a mx25l6405d mx25l12805d mx25l25635e mx66l51235l \
                n25q064 n25q128a11 n25q128a13 n25q512a s25fl008k s25fl064k s25fl256s1 s25fl512s \
                s25sl064a s25sl12801 sst25vf016b sst25vf032b sst25vf040b sst25wf040 w25q32 \
                w25q32dw w25q80bl w25q128 w25q256 w25x16 w25x32 w25x80",
    });
    /// The series that device trees name before `jedec,spi-nor`, or in its place. Boards keep such
    /// a name when they get another maker's chip. The driver's own name is for `new_device`.
    const ALSO_LOADS_FOR: &'static [&'static str] = match cfg!(without_nor) {
        true => &["spiflash"],
        false => &[
            "spiflash", "at25df*", "at26df*", "en25*", "gd25*", "is25*", "m25p*", "mt25q*",
            "mx25*", "mx66*", "n25q*", "s25*", "sst25*", "sst26*", "w25*",
        ],
    };
    const TEXT_FILES: &'static [TextFile<Self>] = sysfs::TEXT_FILES;
    const BINARY_FILE: Option<BinaryFile<Self>> = Some(sysfs::SFDP);
    const SUBFOLDER: Option<Subfolder<Self>> = Some(sysfs::HEALTH);

    fn probe(spi: SpiMem, offer: &Offer<'_, Claimed>) -> Result<Self> {
        let device = offer.device;
        let named = offer.id.map(|id| (id.info)());
        let power_up_us = named.map_or(Claim::UNNAMED_POWER_UP_US, |claim| claim.power_up_us());
        let mut board = Board::read(device)?;
        board.settings.is_forced = offer.is_forced;
        let supply = probe::power_up(device, power_up_us)?;
        let reset = probe::reset(device, power_up_us)?;
        let chip = probe::start(&spi, device, named, &board, supply)?;

        let info = &chip.info;
        let layout = chip.layout().map(|layout| (", layout ", layout.name()));
        let (label, layout) = layout.unwrap_or_default();
        dev_info!(
            device,
            "{} {}, {} bytes, read {}, program {}{label}{layout}\n",
            info.manufacturer,
            info.name,
            info.size,
            info.read_mode,
            info.program_mode
        );
        let bound = Self {
            copies: sysfs::Copies::read(&chip)?,
            mtd: mtd::register(device, &chip, &board, offer.board, &spi.name()?)?,
            sleep: board.sleep,
            _reset: reset,
        };
        chip.hold_supply()
            .map_err(|error| supply::cannot_power(device, error))?;
        Ok(bound)
    }

    fn remove(self) {
        self.chip().release_waiters();
    }

    fn shutdown(&self) {
        self.chip().shut_down();
    }

    fn suspend(&self) -> Result {
        self.chip().suspend(self.sleep);
        Ok(())
    }

    fn resume(&self) -> Result {
        self.chip().resume()
    }

    fn autosuspend(&self) -> Option<Autosuspend> {
        // Off unless the board allows it: after a watchdog reset, a boot ROM cannot read a chip
        // that is in deep power-down.
        self.info().features.deep_power_down.then_some(Autosuspend {
            delay_ms: AUTOSUSPEND_DELAY_MS,
            allowed: self.sleep.deep_power_down,
        })
    }

    fn runtime_suspend(&self) -> Result {
        self.chip().doze()
    }

    fn runtime_resume(&self) {
        self.chip().wake();
    }
}
