// SPDX-License-Identifier: GPL-2.0

//! Runs the example drivers that the documentation shows.

use super::test_driver::BOARD;
use crate::check_eq;
use crate::linux::kunit::bus::{Board, TestBus};
use crate::linux::kunit::mtd_user::{mode, MtdUser};
use crate::linux::kunit::{device::TestDevice, read_sysfs};
use crate::linux::{module::Module, mtd, prelude::*, spi};

fn the_mtd_example_acts_like_nor_flash() -> Result {
    let parent = TestDevice::new(&[])?;
    let _registration = mtd::example::register(parent.device())?;
    let (flash, mut data) = (MtdUser::open(parent.device().name())?, [0; 3]);
    flash.write(1, mode::PLACE, &[0x3c], &[]).result?;
    flash.write(1, mode::PLACE, &[0x0f], &[]).result?;
    flash.read(0, mode::PLACE, &mut data, &mut []).result?;
    check_eq!(data, [0xff, 0x0c, 0xff]);
    flash.erase(0, 4096).0?;
    flash.read(0, mode::PLACE, &mut data, &mut []).result?;
    check_eq!(data, [0xff; 3]);
    Ok(())
}

fn the_spi_example_shows_the_id() -> Result {
    const FILE: &CStr = c"bus/spi/devices/spi900.0/id-reader/id";
    let _driver = spi::Registration::<spi::example::IdReader>::init()?;
    let bus = TestBus::new(Board {
        modalias: "id-reader",
        ..BOARD
    })?;
    check_eq!(read_sysfs(FILE, 0, &mut [0; 8])?, b"000102\n");
    check_eq!(bus.clock_hz(), 25_000_000);
    Ok(())
}

crate::kunit_suite!(
    "spiflash_examples",
    [
        the_mtd_example_acts_like_nor_flash,
        the_spi_example_shows_the_id,
    ]
);
