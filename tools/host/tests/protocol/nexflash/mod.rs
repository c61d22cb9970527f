// SPDX-License-Identifier: GPL-2.0

//! NexFlash, and what its tests share.

mod assumptions;
mod choice;
mod commands;
mod controllers;
mod crashes;
mod dips;
mod first_use;
mod glitches;
mod other_master;
mod remapped;
mod size;
mod tagged;

use crate::support::*;
use spiflash_host::flash::nexflash::{Layout, Sector};
use spiflash_host::models::{Among, Mishap};

const ERASE_SECTOR: u8 = 0xf1;
const WRITE_ONLY: u8 = 0xf2;
const ERASE_AND_WRITE: u8 = 0xf3;
const ERASE_BLOCK: u8 = 0xf4;

const LAYOUTS: [Layout; 3] = [Layout::Raw, Layout::Tagged, Layout::Remapped];
/// What the remapped layout shows of an NX25F011B, and its spares when no sector is restricted.
const SECTORS: u32 = 448;
const SPARES: u32 = 62;

fn in_layout(layout: Layout) -> Device {
    nx25f011b().set(|settings| settings.layout = layout)
}

fn remapped() -> Device {
    in_layout(Layout::Remapped)
}

/// With `nexflash,no-restricted-sectors`.
fn all_good(device: Device) -> Device {
    device.set(|settings| settings.no_restricted_sectors = true)
}

/// Writes a sector behind the driver's back.
fn put(bench: &Bench, index: u32, bytes: &[u8]) {
    let [high, low] = (index as u16).to_be_bytes();
    bench.send(&[0x06, 0]);
    bench.send(&[&[ERASE_AND_WRITE, high, low, 0, 0], bytes, &[0]].concat());
    bench.pass(millis(10));
    bench.send(&[0x04, 0]);
}

/// A -R part.
fn restricted(device: Device, sectors: &[u32]) -> Bench {
    let bench = Bench::new(device, QUAD);
    for sector in sectors {
        bench.socket().chip.factory_bad(sector * 264).unwrap();
    }
    bench
}

fn wear_out(bench: &Bench, sector: u32) {
    bench.socket().chip.fail_program(sector * 264).unwrap();
}

/// The commands that have changed the array since the transfers were last taken.
fn changes(bench: &Bench) -> Vec<u8> {
    bench.take_opcodes(&[ERASE_SECTOR, WRITE_ONLY, ERASE_AND_WRITE, ERASE_BLOCK])
}

/// The chip's sector as it lies.
fn sector(bench: &Bench, index: u32) -> Sector {
    let mut sector = [0; 264];
    bench.socket().chip.peek(index * 264, &mut sector).unwrap();
    sector
}

fn all_sectors(bench: &Bench) -> Vec<Sector> {
    let count = bench.socket().chip.size() / 264;
    (0..count).map(|index| sector(bench, index)).collect()
}

/// `count` sectors of the MTD.
fn sectors(rig: &Rig, first: u32, count: u32) -> Span {
    let size = rig.info().page_size;
    Span::at(first * size, count * size)
}

fn spares(rig: &mut Rig) -> u32 {
    rig.flash.spare_sectors().unwrap()
}

fn switch_to(rig: Rig, layout: Layout) -> Bench {
    let mut bench = rig.unbind();
    bench.device.settings.layout = layout;
    bench
}

/// Runs `work`, and boots anew as if power had failed in its `nth` write or erase. Returns whether
/// it had that many.
fn crash_in(mut rig: Rig, nth: u32, seed: u64, work: impl FnOnce(&mut Rig)) -> (Rig, bool) {
    rig.bench.case += &format!(" crash in write {nth}, seed {seed};");
    rig.socket().env.random = Random::new((seed << 16) + u64::from(nth));
    rig.socket().plan(Mishap::Crash, nth, Among::Writes);
    work(&mut rig);
    let bench = rig.unbind();
    let now = bench.now();
    let has_crashed = bench.socket().has_crashed();
    bench.socket().crash(now);
    (bench.bind(), has_crashed)
}
