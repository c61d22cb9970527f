// SPDX-License-Identifier: GPL-2.0

//! The other reading of each thing that the datasheet leaves open.

use super::*;
use spiflash_host::models::nexflash::{Options, StatusLayout};

fn variant(layout: Layout, change: impl FnOnce(&mut Options)) -> Device {
    in_layout(layout).nexflash_variant(change)
}

#[track_caller]
fn assert_keeps_data(mut rig: Rig) -> Rig {
    rig.erase(sectors(&rig, 0, 64)).unwrap();
    let data = rig.fill(sectors(&rig, 0, 40));
    rig.write(5, &data[5..600]).unwrap();
    let bench = rig.unbind();
    bench.power_cycle();
    let mut rig = bench.bind();
    rig.assert_reads(0, &data);
    rig
}

#[test]
fn no_status_bit_retires_a_good_sector_or_hides_a_worn_one() {
    let readings: [fn(&mut Options); 4] = [
        |chip| chip.false_alarms = true,
        |chip| chip.spare_status_bit = true,
        |chip| chip.hides_flags = true,
        |chip| chip.clears_write_enable = true,
    ];
    for status_layout in StatusLayout::all() {
        for reading in readings {
            let device = variant(Layout::Remapped, |chip| chip.status_layout = status_layout);
            let mut rig = assert_keeps_data(Rig::new(device.nexflash_variant(reading), QUAD));
            rig.socket().plan(Mishap::Dip, 1, Among::Writes);
            rig.fill(rig.block(40));
            rig.heal(Fault::Dip);
            assert_eq!(spares(&mut rig), SPARES);
            wear_out(&rig, 41);
            rig.fill(rig.block(41));
            assert_eq!(spares(&mut rig), SPARES - 1);
        }
    }
}

#[test]
fn without_verification_only_a_flagged_change_is_read_back() {
    for status_layout in StatusLayout::all() {
        let device = variant(Layout::Raw, |chip| chip.status_layout = status_layout);
        let mut rig = Rig::new(device.set(|settings| settings.no_verify = true), QUAD);
        rig.erase(sectors(&rig, 0, 32)).unwrap();
        // The erase reads the block first, to choose its order.
        let sent = rig.take_opcodes(&[ERASE_BLOCK, 0x50, 0x52]);
        assert_eq!(sent.last(), Some(&ERASE_BLOCK));
        let data = rig.fill(sectors(&rig, 0, 32));
        assert_eq!(rig.take_opcodes(&[0x50, 0x52]), []);
        rig.assert_reads(0, &data);
        for at in [50, 51] {
            wear_out(&rig, at);
            let offset = at * 264;
            assert_eq!(rig.write(offset, &data[..264]), Err(Error::Worn { offset }));
        }
    }
}

#[test]
fn a_chip_that_is_slower_on_the_falling_edge_gets_a_slower_clock() {
    for (max_hz, used_hz) in [(8 * MHZ, 6 * MHZ), (2 * MHZ, MHZ)] {
        let device = variant(Layout::Raw, |chip| chip.falling_edge_max_hz = max_hz);
        let device = device.set(|settings| settings.configuration = Default::default());
        let rig = assert_keeps_data(Rig::new(device, QUAD));
        assert_eq!(rig.take_transfers().last().unwrap().hz, used_hz);
    }
}

#[test]
fn a_rising_edge_that_the_controller_misreads_is_undone() {
    // The board asks for it, or the chip has it already. Its lock and its pin stay as they are.
    for found in [0x01a, 0x01e] {
        let device = variant(Layout::Raw, |chip| {
            (chip.early_on_rising_edge, chip.configuration) = (true, found);
        });
        let rig = Rig::new(device, QUAD);
        rig.assert_logged(&["rising clock edge"]);
        assert_eq!(rig.register(), 0x01a);
        assert!(rig.counters().nv_register_writes <= 2);
        assert_keeps_data(rig);
    }
}

#[test]
fn fresh_sectors_may_hold_another_byte_than_ffh() {
    for fill in [0x00, 0xa5] {
        for layout in LAYOUTS {
            let device = variant(layout, |chip| chip.factory_fill = fill);
            assert_keeps_data(restricted(device, &[100, 511]).bind());
        }
    }
}

#[test]
fn a_chip_that_ignores_its_control_clocks_works_with_ones_in_them() {
    let device = variant(Layout::Remapped, |chip| chip.ignores_control_clocks = true);
    assert_keeps_data(Rig::new(device, LIKE_ZYNQ));
}

#[test]
fn power_up_may_take_five_times_as_long_as_assumed() {
    let bench = Bench::new(variant(Layout::Raw, |chip| chip.power_up_us = 50_000), QUAD);
    let switch_on = |bench: &Bench| {
        let now = bench.now();
        bench.socket().power_cycle(now);
        bench.pass(micros(bench.device.claim.power_up_us()));
    };
    switch_on(&bench);
    let mut rig = bench.bind();
    let data = rig.fill(rig.block(0));
    assert_eq!(rig.take_transfers().last().unwrap().hz, 16 * MHZ);
    rig.flash.power_down().unwrap();
    switch_on(&rig);
    rig.flash.wake().unwrap();
    rig.assert_reads(0, &data);
}
