// SPDX-License-Identifier: GPL-2.0

//! Dips of any length, on a host of any speed, alone and with a second fault.

use super::*;
use spiflash_host::flash::retry::Tries;

/// How long a dip lasts and what a transfer costs, in microseconds.
const PACES: [(u32, u32); 6] = [
    (1, 0),
    (10, 10),
    (100, 50),
    (100, 100),
    (3000, 3000),
    (20_000, 10),
];

/// A chip whose PD bit the driver finds, and one where it does not.
fn chips(layout: Layout) -> [Device; 2] {
    [false, true].map(|hides| in_layout(layout).nexflash_variant(|chip| chip.hides_flags = hides))
}

/// Has the supply dip at each of the `transfers`, counted from 0.
fn dip_at(bench: &mut Bench, (dip_us, cost_us): (u32, u32), transfers: [u32; 2]) {
    bench.case = format!("dips of {dip_us} us at {transfers:?}, {cost_us} us a transfer");
    bench.world().transfer_cost = micros(cost_us);
    bench.socket().dip_time = micros(dip_us);
    let mut numbers = 0..;
    bench.world().before_transfer = Some(Box::new(move |socket, _| {
        if transfers.contains(&numbers.next().unwrap()) {
            socket.inject(Fault::Dip, 1);
        }
    }));
}

fn calm(bench: &Bench) {
    bench.world().before_transfer = None;
    bench.socket().cancel_plans();
    bench.heal(Fault::Dip);
}

/// Runs `case` with one dip and with two, among the first `count` transfers.
fn sweep(device: Device, count: u32, case: impl Fn(&mut Rig)) {
    let mut rig = Rig::new(device, QUAD);
    for pace in PACES {
        for first in 0..count {
            for second in first..count {
                if rig.counters().nv_register_writes > 900 {
                    rig = Rig::new(device, QUAD);
                }
                dip_at(&mut rig.bench, pace, [first, second]);
                case(&mut rig);
            }
        }
    }
}

#[test]
fn a_lock_and_an_unlock_leave_the_right_register() {
    for device in chips(Layout::Raw) {
        sweep(device, 20, |rig| {
            let (span, is_locked) = (sectors(rig, 0, 32), rig.register() == 0x15);
            match is_locked {
                true => rig.flash.unlock(span).unwrap(),
                false => rig.flash.lock(span).unwrap(),
            }
            calm(rig);
            assert_eq!(rig.register(), if is_locked { 0x0d } else { 0x15 });
            assert_eq!(rig.flash.is_locked(span), Ok(!is_locked));
        });
    }
}

#[test]
fn an_unlock_of_a_chip_without_locks_writes_nothing() {
    sweep(nx25f011b(), 8, |rig| {
        rig.flash.unlock(rig.block(0)).unwrap();
        calm(rig);
        assert_eq!(rig.counters().nv_register_writes, 1);
    });
}

#[test]
fn dips_are_taken_neither_for_wp_nor_for_a_lock_nor_for_wear() {
    for device in LAYOUTS.into_iter().flat_map(chips) {
        sweep(device, 20, |rig| {
            let data = noise(rig.counters().transfers, 200);
            rig.write(rig.block(1).start(), &data).unwrap();
            calm(rig);
            rig.assert_reads(rig.block(1).start(), &data);
            assert!([None, Some(SPARES)].contains(&rig.flash.spare_sectors()));
        });
    }
}

#[test]
fn two_long_dips_are_not_taken_for_a_chip_that_hangs() {
    let mut rig = Rig::new(nx25f011b(), QUAD);
    rig.socket().dip_time = millis(20);
    rig.world().before_transfer = Some(Box::new(|socket, _| {
        if socket.counters().faults < 2 {
            socket.plan(Mishap::Dip, 1, Among::Writes);
        }
    }));
    let data = rig.fill(rig.block(0));
    calm(&rig);
    assert_eq!(rig.counters().faults, 2);
    rig.assert_reads(0, &data);
}

#[test]
fn what_a_dip_has_cut_is_repeated_even_if_it_reads_right() {
    let requests: [fn(&mut Rig) -> Result; 4] = [
        |rig| rig.write(0, &[ERASED; 10]),
        |rig| rig.erase(rig.block(0)),
        |rig| rig.erase(sectors(rig, 64, 32)),
        |rig| rig.flash.lock(sectors(rig, 0, 32)),
    ];
    let operations = |rig: &Rig| {
        let counters = rig.counters();
        counters.programs + counters.erases + counters.nv_register_writes
    };
    for device in LAYOUTS.into_iter().flat_map(chips) {
        for request in requests {
            let run = |seed: Option<u64>| {
                let mut rig = Rig::new(device, QUAD);
                rig.write(0, &[0xfe]).unwrap();
                if let Some(seed) = seed {
                    rig.socket().env.random = Random::new(seed);
                    rig.socket().plan(Mishap::Dip, 1, Among::All);
                }
                request(&mut rig).unwrap();
                calm(&rig);
                operations(&rig)
            };
            let usual = run(None);
            (0..10).for_each(|seed| assert!(run(Some(seed)) > usual));
        }
    }
}

/// A cut erase can close a block and leave its first sector's tag, with old data behind it.
fn closed_block(has_old_data: bool) -> Rig {
    let mut rig = Rig::new(remapped(), QUAD);
    let fresh = sector(&rig, 0);
    rig.fill(sectors(&rig, if has_old_data { 0 } else { 64 }, 32));
    let bench = rig.unbind();
    put(&bench, 0, &fresh);
    bench.bind()
}

#[test]
fn a_cut_in_a_write_to_a_closed_block_leaves_the_rest_of_it_blank() {
    for (has_old_data, nth) in [(false, 1), (false, 2), (true, 1), (true, 32), (true, 33)] {
        for seed in 0..60 {
            let mut rig = closed_block(has_old_data);
            if seed % 2 == 0 {
                rig.socket().env.random = Random::new(seed);
                rig.socket().plan(Mishap::Dip, nth, Among::Writes);
            } else {
                rig = crash_in(rig, nth, seed, |rig| drop(rig.fill(rig.block(5)))).0;
                rig.assert_reads(0, &blank(8192));
            }
            let data = rig.fill(rig.block(5));
            calm(&rig);
            let expected = [blank(5 * 256), data, blank(26 * 256)].concat();
            rig.assert_reads(0, &expected);
            rig.unbind().bind().assert_reads(0, &expected);
        }
    }
}

#[test]
fn data_that_was_stored_behind_a_torn_tag_stays() {
    let mut rig = Rig::new(remapped(), QUAD);
    let data = rig.fill(sectors(&rig, 0, 32));
    let bench = rig.unbind();
    put(&bench, 0, &[&[0xeb][..], &blank(263)].concat());
    bench.bind().assert_reads(256, &data[256..]);
}

/// Cuts the `nth` transfer of `work` short, and crashes in the next write.
fn cut_and_crash(rig: Rig, nth: u32, seed: u64, work: impl FnOnce(&mut Rig)) -> Rig {
    rig.socket().inject(Fault::FailPartway, nth);
    let work = |rig: &mut Rig| {
        work(rig);
        rig.socket().cancel_fault();
    };
    crash_in(rig, 1 + seed as u32 % 2, seed, work).0
}

#[test]
fn a_cut_transfer_and_a_crash_in_the_first_write_leave_an_empty_chip() {
    for seed in 0..200 {
        let device = [remapped(), in_layout(Layout::Unknown)][seed as usize / 2 % 2];
        let write = |rig: &mut Rig| drop(rig.fill(rig.block(0)));
        let mut rig = cut_and_crash(Rig::new(device, QUAD), 5 + seed as u32 / 40, seed, write);
        assert_eq!(rig.flash.layout(), Some(Layout::Remapped));
        rig.assert_works(rig.block(0));
    }
}

#[test]
fn no_command_that_stores_a_sector_carries_data_that_a_cut_could_lose() {
    for layout in LAYOUTS {
        let mut rig = Rig::new(in_layout(layout), QUAD);
        rig.fill(rig.block(1));
        rig.assert_works(rig.block(0));
        let sent = rig.take_transfers();
        let mut stores = sent.iter().filter(|sent| sent.op.opcode >= ERASE_SECTOR);
        assert!(stores.all(|sent| sent.len <= 2));
    }
}

#[test]
fn two_dips_in_the_probe_change_nothing_of_its_result() {
    let summary = |mut rig: Rig| {
        rig.read(rig.block(0)).unwrap();
        let (info, hz) = (rig.info(), rig.take_transfers().last().unwrap().hz);
        let modes = (info.read_mode, info.proofs.to_string());
        (rig.flash.layout(), modes, hz, rig.register())
    };
    let intended = summary(Rig::new(in_layout(Layout::Unknown), QUAD));
    let mut random = Random::new(1);
    for _ in 0..1500 {
        let mut bench = Bench::new(in_layout(Layout::Unknown), QUAD);
        let first = random.below(260);
        let second = first + pick(&mut random, &[1, 2, 3, 5, 8, 13, 40]);
        dip_at(&mut bench, pick(&mut random, &PACES), [first, second]);
        let mut tries = Tries::default();
        let flash = loop {
            match bench.probe() {
                Ok(flash) => break flash,
                Err(error) => bench.pass(micros(tries.after(error).expect("another try"))),
            }
        };
        calm(&bench);
        assert!(bench.take_log().is_empty());
        assert_eq!(summary(Rig { flash, bench }), intended);
    }
}

#[test]
fn a_worn_first_sector_and_a_crash_bring_no_erased_data_back() {
    for (nth, seed) in (1..6).flat_map(|nth| (0..20).map(move |seed| (nth, seed))) {
        let mut rig = Rig::new(remapped(), QUAD);
        rig.fill(sectors(&rig, 0, 32));
        // As a block erase leaves it that is cut after its first step.
        let bench = rig.unbind();
        put(&bench, 0, &blank(264));
        bench.socket().chip.fail_erase(0).unwrap();
        let write = |rig: &mut Rig| drop(rig.fill(rig.block(1)));
        let (mut rig, _) = crash_in(bench.bind(), nth, seed, write);
        rig.assert_reads(2 * 256, &blank(30 * 256));
    }
}
