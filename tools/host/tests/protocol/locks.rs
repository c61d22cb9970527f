// SPDX-License-Identifier: GPL-2.0

//! Write protection.

use crate::support::*;
use spiflash_host::flash::bus::Op;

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

#[test]
fn every_register_value_means_to_the_driver_what_it_means_to_the_chip() {
    for device in devices() {
        for value in range_values(&device) {
            let mut rig = Rig::new(device, QUAD);
            rig.bench.case = format!("register {value:#x}");
            rig.set_register(rig.register() & !range_bits(&device) | value);
            let protected = rig.flash.protected().unwrap();
            assert!(protected.is_aligned(unit(&rig)));
            for piece in rig.info().span().pieces(unit(&rig)) {
                let refused = chip_refuses(&rig, piece.start());
                assert_eq!(refused, protected.contains(piece), "{piece}");
            }
        }
    }
}

/// Which units lie in `span`.
fn units(rig: &Rig, span: Span) -> Vec<bool> {
    let all = rig.info().span().pieces(unit(rig));
    all.map(|piece| span.contains(piece)).collect()
}

#[test]
fn lock_adds_and_unlock_removes_exactly_the_range_or_nothing_changes() {
    let mut random = Random::new(6);
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let table = rig.info().protection.unwrap();
        let ranges: Vec<_> = range_values(&device)
            .map(|bits| table.decode(bits))
            .collect();
        let edges: Vec<_> = ranges.iter().flat_map(|r| [r.start(), r.end()]).collect();
        let possible: Vec<_> = ranges.iter().map(|&range| units(&rig, range)).collect();
        let other_bits = rig.register() & !range_bits(&device);
        let mut refusals = 0;
        for _ in 0..600 {
            let ends = [pick(&mut random, &edges), pick(&mut random, &edges)];
            let span = Span::new(ends[0].min(ends[1]), ends[0].max(ends[1]));
            let (before, writes) = (rig.register(), rig.counters().nv_register_writes);
            let locks = random.below(2) == 0;
            let states = units(&rig, table.decode(before)).into_iter();
            let wanted: Vec<_> = (states.zip(units(&rig, span)))
                .map(|(was_locked, asked)| if asked { locks } else { was_locked })
                .collect();
            let result = match locks {
                true => rig.flash.lock(span),
                false => rig.flash.unlock(span),
            };
            let after = rig.register();
            if possible.contains(&wanted) {
                assert_eq!(result, Ok(()));
                assert!(units(&rig, table.decode(after)) == wanted);
                assert_eq!(rig.flash.is_locked(span), Ok(locks || span.is_empty()));
            } else {
                assert_eq!((result, after), (Err(Error::Invalid), before));
                rig.assert_logged(&[&span.to_string(), "nearest ranges"]);
                refusals += 1;
            }
            assert_eq!(after & !range_bits(&device), other_bits);
            if table.decode(after) == table.decode(before) {
                assert_eq!(rig.counters().nv_register_writes, writes);
            }
        }
        assert!((10..590).contains(&refusals), "{refusals}");
    }
}

#[test]
fn a_refusal_names_the_nearest_ranges() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    assert_eq!(rig.flash.lock(Span::at(0, 12 * KIB)), Err(Error::Invalid));
    rig.assert_logged(&["cannot lock 0x0-0x2fff", "are 0x0-0x1fff and 0x0-0x3fff"]);
}

#[test]
fn a_request_that_touches_a_locked_byte_changes_nothing() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        rig.socket().env.timing = Timing::Max;
        let info = rig.info();
        let (page, block) = (info.page_size, info.erase_size);
        let edge = info.size
            - if info.family == Family::NexFlash {
                unit(&rig)
            } else {
                info.size / 2
            };
        let locked = Span::new(edge, info.size);
        rig.flash.lock(locked).unwrap();
        let mut rig = rig.unbind().bind();
        assert_eq!(rig.flash.protected(), Ok(locked));

        let both_sides = Span::at(edge - block, 2 * block);
        let result = rig.write(edge - page, &noise(1, 2 * page));
        assert_eq!(result, Err(Error::Protected));
        assert_eq!(rig.erase(both_sides), Err(Error::Protected));
        if info.has_bad_blocks {
            assert_eq!(rig.flash.mark_bad(edge), Err(Error::Protected));
        }
        assert_eq!((rig.counters().programs, rig.counters().erases), (0, 0));
        assert_eq!(rig.flash.is_bad(edge), Ok(false));

        rig.assert_works(Span::at(edge - block, block));
        rig.flash.unlock(locked).unwrap();
        rig.assert_works(Span::at(edge, block));
    }
}

#[test]
fn a_nand_loses_its_power_up_lock_and_keeps_a_narrower_one() {
    for (found, kept) in [(NAND_ALL, 0), (NAND_UPPER_HALF, NAND_UPPER_HALF)] {
        let bench = Bench::new(fm25ls02bi3(), QUAD);
        bench.set_register(found);
        assert_eq!(bench.bind().register(), kept);
    }
}

#[test]
fn a_nand_that_is_locked_all_over_still_shows_a_loss_of_power() {
    let mut rig = Rig::new(fm25ls02bi3(), SINGLE);
    rig.fill(Span::at(0, 2 * NAND_PAGE));
    rig.flash.lock(rig.info().span()).unwrap();
    rig.read(Span::at(NAND_PAGE, 16)).unwrap();
    rig.power_cycle();
    let data = rig.cells(Span::at(NAND_PAGE + 16, 16));
    rig.assert_reads(NAND_PAGE + 16, &data);
    assert_eq!(rig.flash.protected(), Ok(rig.info().span()));
}

#[test]
fn wp_holds_the_locks_only_if_the_board_asks() {
    let volatile = th25d().set(|settings| settings.volatile_locks = true);
    for device in [fm25ls02bi3(), fm25q16(), th25d(), volatile] {
        for guards in [false, true] {
            let mut rig = Rig::new(device.set(|set| set.wp_guards_locks = guards), QUAD);
            let locked = upper_half(&rig);
            rig.flash.lock(locked).unwrap();
            rig.set_wp_low(true);
            if guards {
                assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
                rig.assert_logged(&["cannot unlock", "WP#"]);
                assert_eq!(rig.flash.protected(), Ok(locked));
                rig.assert_works(rig.block(0));
                rig.set_wp_low(false);
            }
            assert_eq!(rig.flash.unlock(locked), Ok(()));
        }
    }
}

#[test]
fn a_nand_that_a_boot_loader_has_frozen_is_still_usable() {
    for holds_all in [false, true] {
        for (range, first_locked) in [(NAND_UPPER_HALF, 128 * MIB), (NAND_ALL, 0)] {
            let device = fm25ls02bi3().nand_variant(|chip| chip.wp_holds_all_registers = holds_all);
            let mut rig = Rig::new(device, QUAD);
            let data = rig.fill(Span::at(0, NAND_PAGE));
            let bench = rig.unbind();
            bench.set_register(NAND_BRWD | range);
            bench.set_wp_low(true);
            let mut rig = bench.bind();
            rig.assert_reads(0, &data);
            let locked = Span::new(first_locked, 256 * MIB);
            assert_eq!(rig.flash.protected(), Ok(locked));
            assert_eq!(rig.flash.unlock(locked), Err(Error::Frozen));
            assert_eq!(rig.flash.is_bad(0), Ok(false));
            if first_locked > 0 {
                rig.assert_works(rig.block(1));
            }
        }
    }
}

#[test]
fn a_lock_down_holds_until_power_is_lost() {
    for device in [fm25q16(), th25d()] {
        let bench = Bench::new(device, DUAL);
        bench.set_register(SRP1 | BP0);
        let mut rig = bench.bind();
        let all = rig.info().span();
        assert_eq!(rig.flash.unlock(all), Err(Error::Frozen));
        rig.power_cycle();
        assert_eq!(rig.flash.unlock(all), Ok(()));
    }
}

#[test]
fn an_ft25h_with_srwd_set_is_frozen_for_good() {
    let bench = Bench::new(ft25h04(), QUAD);
    bench.set_register(SRP0 | BP0);
    let mut rig = bench.bind();
    assert_eq!(rig.flash.unlock(rig.info().span()), Err(Error::Frozen));
    rig.assert_works(rig.block(0));
}

#[test]
fn wp_protects_all_of_a_nexflash() {
    for device in [nx25f011b(), tagged()] {
        let mut rig = Rig::new(device, QUAD);
        let data = rig.fill(rig.block(0));
        rig.set_wp_low(true);
        assert_eq!(rig.write(0, b"new"), Err(Error::Protected));
        assert_eq!(rig.erase(rig.block(0)), Err(Error::Protected));
        assert_eq!(rig.flash.lock(upper_half(&rig)), Err(Error::Frozen));
        rig.assert_reads(0, &data);
        assert_eq!(rig.flash.is_bad(0), Ok(false));
    }
}

#[test]
fn s9_is_kept_even_where_it_is_not_needed() {
    for device in [fm25q16(), th25d()] {
        let bench = Bench::new(device, SINGLE);
        bench.set_register(S9);
        let mut rig = bench.bind();
        let span = upper_half(&rig);
        rig.flash.lock(span).unwrap();
        rig.flash.unlock(span).unwrap();
        assert_eq!(rig.register(), S9);
    }
}

#[test]
fn volatile_locks_spare_the_register_even_when_otp_is_locked() {
    const LB1: u8 = 1 << 3;
    let mut rig = Rig::new(th25d().set(|set| set.volatile_locks = true), QUAD);
    let locked = upper_half(&rig);
    rig.flash.lock(locked).unwrap();
    assert_eq!(rig.counters().nv_register_writes, 0);
    rig.flash.lock_otp(Span::at(0, 512)).unwrap();
    assert!(chip_refuses(&rig, locked.start()));

    let bench = rig.unbind();
    bench.power_cycle();
    assert_eq!(bench.ask(Op::new(0x35), 1), [LB1]);
    assert_eq!(bench.bind().flash.protected(), Ok(Span::EMPTY));
}
