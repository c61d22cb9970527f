// SPDX-License-Identifier: GPL-2.0

//! Write protection, and what its tests share.

mod frozen;
mod guard;
mod ranges;
mod shutdown;
mod volatile;

use crate::support::*;
use spiflash_host::flash::{bus::Op, Info};

const SRP0: u16 = 1 << 7;
const SRP1: u16 = 1 << 8;
/// QE on the FM25Q16, and on the TH25D's quad twin.
const S9: u16 = 1 << 9;
const BP0: u16 = 1 << 2;
const NAND_BRWD: u16 = 1 << 7;
const NAND_UPPER_HALF: u16 = 0x30;
const NAND_ALL: u16 = 0x38;

/// The register bits that select a range.
fn range_bits(device: &Device) -> u16 {
    match device.name {
        "fm25ls02bi3" => 0x003e,
        "fm25q16" => 0x007c,
        "ft25h04" | "ft25h02" => 0x001c,
        "th25d-40la" => 0x407c,
        _ => 0x00f8,
    }
}

fn range_values(device: &Device) -> impl Iterator<Item = u16> {
    let bits = range_bits(device);
    (0..=bits).filter(move |value| value & !bits == 0)
}

/// The finest step of any range.
fn unit(rig: &Rig) -> u32 {
    match rig.info().family {
        Family::NexFlash => 32 * rig.info().page_size,
        _ => rig.info().erase_size,
    }
}

fn upper_half(rig: &Rig) -> Span {
    Span::new(rig.info().size / 2, rig.info().size)
}

/// Tries to change the fresh cells at `offset` without the driver.
fn chip_refuses(rig: &Rig, offset: u32) -> bool {
    let family = rig.info().family;
    let [_, high, middle, low] = match family {
        Family::Nor => offset.to_be_bytes(),
        _ => (offset / rig.info().page_size).to_be_bytes(),
    };
    let commands: [&[u8]; 2] = match family {
        Family::Nand => [&[0x06], &[0xd8, high, middle, low]],
        Family::Nor => [&[0x06], &[0x02, high, middle, low, 0]],
        Family::NexFlash => [&[0x06, 0], &[0xf3, middle, low, 0, 0, 0, 0, 0]],
    };
    commands.iter().for_each(|command| rig.send(command));
    rig.pass(millis(20));
    match family {
        Family::Nand => rig.feature(0xc0) & 0x04 != 0,
        _ => rig.cells(Span::at(offset, 1)) != [0],
    }
}
