// SPDX-License-Identifier: GPL-2.0

//! Which ranges are locked, and what a lock keeps from changing.

use super::*;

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

/// Which erase blocks lie in `span`.
fn blocks_in(rig: &Rig, span: Span) -> Vec<bool> {
    let all = rig.info().span().pieces(rig.info().erase_size);
    all.map(|block| span.contains(block)).collect()
}

/// Whole erase blocks. Each end is either anywhere, or where one of the chip's `ranges` has one.
fn random_span(rig: &Rig, random: &mut Random, ranges: &[Span]) -> Span {
    let Info {
        size, erase_size, ..
    } = rig.info();
    let [one, other] = [(); 2].map(|()| match random.below(5) {
        0 => random.below(size / erase_size) * erase_size,
        1 | 2 => pick(random, ranges).start(),
        _ => pick(random, ranges).end(),
    });
    Span::new(one.min(other), one.max(other))
}

/// Exactly the `locked` blocks are, and the chip protects as many of them as it can.
fn assert_locks(rig: &mut Rig, random: &mut Random, locked: &[bool], ranges: &[Span]) {
    let size = rig.info().erase_size;
    let covers = |span: &Span| {
        let mut blocks = span.start() / size..span.end() / size;
        blocks.all(|index| locked[index as usize])
    };
    let protected = rig.flash.protected().unwrap();
    assert!(covers(&protected), "{protected}");
    let possible = ranges.iter().filter(|range| covers(range));
    assert_eq!(
        possible.map(|range| range.len()).max(),
        Some(protected.len())
    );

    let count = locked.len() as u32;
    let borders = (1..count).filter(|&at| locked[at as usize - 1] != locked[at as usize]);
    for index in (borders.flat_map(|at| [at - 1, at])).chain([random.below(count)]) {
        let (block, is_locked) = (rig.block(index), locked[index as usize]);
        assert_eq!(rig.flash.is_locked(block), Ok(is_locked), "{block}");
        let expected = if is_locked {
            Err(Error::Protected)
        } else {
            Ok(())
        };
        assert_eq!(rig.erase(block), expected, "{block}");
    }
    let span = random_span(rig, random, ranges);
    assert_eq!(rig.flash.is_locked(span), Ok(covers(&span)), "{span}");
}

#[test]
fn an_unlock_frees_exactly_its_range_and_a_lock_adds_exactly_its_own_or_nothing() {
    let mut random = Random::new(6);
    for device in devices() {
        let mut rig = Rig::new(device.set(|set| set.no_wp = true), QUAD);
        let table = rig.info().protection.unwrap();
        let ranges: Vec<_> = range_values(&device)
            .map(|bits| table.decode(bits))
            .collect();
        let possible: Vec<_> = ranges.iter().map(|&range| blocks_in(&rig, range)).collect();
        let other_bits = rig.register() & !range_bits(&device);
        let mut locked = blocks_in(&rig, Span::EMPTY);
        let (mut refusals, mut shared) = (0, 0);
        for round in 0..400 {
            let (span, locks) = match round % 10 {
                0 => (rig.info().span(), false),
                _ => (
                    random_span(&rig, &mut random, &ranges),
                    random.below(2) == 0,
                ),
            };
            rig.take_log();
            let (before, writes) = (rig.register(), rig.counters().nv_register_writes);
            let wanted: Vec<_> = (locked.iter().zip(blocks_in(&rig, span)))
                .map(|(&was_locked, asked)| if asked { locks } else { was_locked })
                .collect();
            let result = match locks {
                true => rig.flash.lock(span),
                false => rig.flash.unlock(span),
            };
            let after = rig.register();
            if result.is_ok() {
                shared += u32::from(!possible.contains(&wanted));
                locked = wanted;
            } else {
                assert!(locks && !possible.contains(&wanted) && wanted != locked);
                assert_eq!((result, after), (Err(Error::Invalid), before));
                rig.assert_logged(&[&span.to_string(), "nearest ranges"]);
                refusals += 1;
            }
            assert_locks(&mut rig, &mut random, &locked, &ranges);
            assert_eq!(after & !range_bits(&device), other_bits);
            if table.decode(after).len() == table.decode(before).len() && locks {
                assert_eq!(rig.counters().nv_register_writes, writes);
            }
        }
        assert!(refusals > 10 && shared > 10, "{refusals}, {shared}");
    }
}

#[test]
fn every_other_block_can_be_unlocked_and_locked_again() {
    let tiny_blocks = th25d().set(|settings| settings.erase_size = Some(256));
    for device in devices().into_iter().chain([tiny_blocks]) {
        let mut rig = Rig::new(device, QUAD);
        let all = rig.info().span();
        rig.flash.lock(all).unwrap();
        let count = all.len() / rig.info().erase_size;
        let odd_then_even = (1..count).step_by(2).chain((0..count).step_by(2));
        for index in (1..count).step_by(2) {
            rig.flash.unlock(rig.block(index)).unwrap();
        }
        for index in 0..count {
            assert_eq!(rig.flash.is_locked(rig.block(index)), Ok(index % 2 == 0));
        }
        for index in (0..count).step_by(2) {
            rig.flash.unlock(rig.block(index)).unwrap();
        }
        assert_eq!(rig.flash.protected(), Ok(Span::EMPTY));
        for index in odd_then_even {
            rig.flash.lock(rig.block(index)).unwrap();
        }
        assert_eq!(rig.flash.protected(), Ok(all));
    }
}

#[test]
fn the_driver_takes_no_new_lock_once_all_has_been_unlocked() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    let (all, block) = (rig.info().span(), rig.block(100));
    rig.flash.lock(all).unwrap();
    rig.take_log();
    rig.flash.unlock(block).unwrap();
    rig.assert_logged(&["the chip now protects 0x100000-0x1fffff"]);
    rig.flash.unlock(all).unwrap();
    assert_eq!(rig.flash.lock(block), Err(Error::Invalid));
    rig.assert_works(block);
}

#[test]
fn a_lock_does_not_cost_another_range_the_chips_protection() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    let top = rig.block(511);
    rig.flash.lock(top).unwrap();
    assert_eq!(rig.flash.lock(Span::at(0, MIB)), Err(Error::Invalid));
    assert_eq!(rig.flash.protected(), Ok(top));
}

#[test]
fn locks_at_either_end_in_turn_do_not_let_the_driver_take_one_between() {
    let mut rig = Rig::new(fm25q16(), QUAD);
    rig.flash.lock(Span::at(0, 8 * KIB)).unwrap();
    rig.flash.unlock(rig.block(1)).unwrap();
    rig.flash.unlock(rig.block(0)).unwrap();
    rig.flash.lock(rig.block(511)).unwrap();
    for span in [rig.block(100), Span::at(0, MIB)] {
        assert_eq!(rig.flash.lock(span), Err(Error::Invalid));
    }
    assert_eq!(rig.flash.protected(), Ok(rig.block(511)));
}

#[test]
fn part_of_a_block_cannot_change() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let (all, block) = (rig.info().span(), rig.block(2));
        let parts = [
            Span::new(block.start() + 1, block.end()),
            Span::new(block.start(), block.end() - 1),
        ];
        for part in parts {
            assert_eq!(rig.flash.unlock(part), Ok(()));
            rig.flash.lock(all).unwrap();
            assert_eq!(rig.flash.lock(part), Ok(()));
            assert_eq!(rig.flash.unlock(part), Err(Error::Invalid));
            assert_eq!(rig.flash.protected(), Ok(all));
            rig.flash.unlock(block).unwrap();
            assert_eq!(rig.flash.lock(part), Err(Error::Invalid));
            rig.flash.unlock(all).unwrap();
        }
    }
}

#[test]
fn no_fault_in_an_unlock_frees_more_than_was_asked_for() {
    let faults = [Fault::FailAfter, Fault::Stuck(0), Fault::PowerGlitch];
    for device in [fm25ls02bi3(), fm25q16(), ft25h04(), th25d(), nx25f011b()] {
        for fault in faults {
            for nth in 1.. {
                let mut rig = Rig::new(device, QUAD);
                rig.bench.case = format!("{fault:?} at transfer {nth}");
                let (all, block) = (rig.info().span(), rig.block(40));
                rig.flash.lock(all).unwrap();
                rig.socket().inject(fault, nth);
                // Whether it says that it worked is the fault tests' business.
                let _ = rig.flash.unlock(block);
                if rig.socket().cancel_fault().is_some() {
                    break;
                }
                rig.heal(fault);
                for rest in [
                    Span::new(0, block.start()),
                    Span::new(block.end(), all.end()),
                ] {
                    assert_eq!(rig.flash.is_locked(rest), Ok(true));
                }
            }
        }
    }
}

#[test]
fn a_lock_made_behind_the_drivers_back_is_not_taken_for_wear() {
    const CMP: u16 = 1 << 14;
    let all_bits = |device: Device| (device, range_bits(&device) & !CMP);
    let changes = devices().into_iter().map(all_bits).chain([(th25d(), CMP)]);
    for (device, bits) in changes {
        let mut rig = Rig::new(device, QUAD);
        rig.assert_works(rig.block(1));
        rig.set_register(rig.register() | bits);
        assert_eq!(rig.erase(rig.block(1)), Err(Error::Protected));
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
        assert_eq!(bench.bind().unbind().register(), kept);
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
