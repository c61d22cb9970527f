// SPDX-License-Identifier: GPL-2.0

//! Reads, writes and erases on every chip and board.

use crate::support::*;

#[test]
fn every_chip_on_every_board_acts_like_a_plain_array() {
    for device in devices() {
        for (seed, board) in (0..).zip(BOARDS) {
            let mut rig = Rig::new(device, board);
            Reference::at_top(&rig, seed).exercise(&mut rig, 200);
            assert_eq!(rig.take_log(), [""; 0]);
        }
    }
}

#[test]
fn so_it_does_with_any_lanes_clock_and_fifo() {
    let mut random = Random::new(2);
    for device in devices() {
        for seed in 0..12 {
            let board = Board {
                address_lanes: pick(&mut random, &[1, 2, 4]),
                address_bytes: pick(&mut random, &[4, 8]),
                fifo: pick(&mut random, &[16, 17, 31, 64, 255, 256, 265, 266, 267, 600]),
                hz: pick(&mut random, &[1, 8, 35, 50, 200]) * MHZ,
                maps: pick(&mut random, &[false, true]),
                polls: pick(&mut random, &[false, true]),
                ..Board::wired(pick(&mut random, &[1, 2, 4]), pick(&mut random, &[1, 2, 4]))
            };
            let mut rig = Rig::new(device, board);
            Reference::at_top(&rig, seed).exercise(&mut rig, 40);
        }
    }
}

#[test]
fn so_it_does_when_it_is_slowest_and_when_it_is_quick() {
    for device in devices() {
        for board in [QUAD, OFFLOADING] {
            let bench = Bench::new(device, board);
            bench.socket().env.timing = Timing::Max;
            let mut rig = bench.bind();
            let mut reference = Reference::at_top(&rig, 3);
            for timing in [Timing::Max, Timing::Quick, Timing::Max] {
                rig.socket().env.timing = timing;
                reference.exercise(&mut rig, 50);
            }
        }
    }
}

#[test]
fn what_one_board_wrote_reads_the_same_on_every_other() {
    for device in devices() {
        for writer in BOARDS {
            let mut rig = Rig::new(device, writer);
            let data = rig.fill(Span::at(0, 3 * rig.info().page_size));
            for reader in BOARDS {
                let bench = rig.unbind();
                bench.world().board = reader.at_hz(device.top_hz);
                rig = bench.bind();
                rig.assert_reads(0, &data);
            }
        }
    }
}

#[test]
fn a_whole_chip_can_be_erased_at_its_slowest() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let info = rig.info();
        let ends = [0, info.size - info.page_size].map(|start| Span::at(start, info.page_size));
        for end in ends {
            rig.fill(end);
        }
        rig.socket().env.timing = Timing::Max;
        rig.erase(info.span()).unwrap();
        for end in ends {
            rig.assert_reads(end.start(), &blank(end.len()));
        }
    }
}

#[test]
fn a_request_that_does_not_fit_sends_nothing() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let info = rig.info();
        let (size, page, block) = (info.size, info.page_size, info.erase_size);
        let mut two_pages = blank(2 * page);
        rig.take_transfers();
        for offset in [size - page, size, size + page, 1 << 31, u32::MAX] {
            let read = plain(offset, &mut two_pages[..]);
            let result = rig.flash.read(read, &mut Progress::default());
            assert_eq!(result, Err(Error::Invalid));
            assert_eq!(rig.write(offset, &two_pages), Err(Error::Invalid));
            let span = Span::at(offset, 2 * block);
            assert_eq!(rig.erase(span), Err(Error::Invalid));
            assert_eq!(rig.flash.lock(span), Err(Error::Invalid));
            assert_eq!(rig.flash.unlock(span), Err(Error::Invalid));
            assert_eq!(rig.flash.is_locked(span), Err(Error::Invalid));
        }
        assert_eq!(rig.flash.is_bad(size), Err(Error::Invalid));
        for misaligned in [Span::at(1, block), Span::at(0, block - 1)] {
            assert_eq!(rig.erase(misaligned), Err(Error::Invalid));
        }
        assert_eq!(rig.write(0, &[]), Ok(()));
        assert_eq!(rig.read(Span::EMPTY), Ok(vec![]));
        assert!(rig.take_transfers().is_empty());
    }
}

#[test]
fn nor_programs_are_split_at_pages_and_at_the_fifo() {
    let mut random = Random::new(4);
    for device in nors() {
        for fifo in [16, 100, 256, usize::MAX] {
            let mut rig = Rig::new(device, Board { fifo, ..QUAD });
            let program = rig.info().program_mode.opcode;
            for block in 0..20 {
                let start = rig.block(block).start() + random.below(512);
                let span = Span::at(start, 1 + random.below(1000));
                rig.take_transfers();
                rig.fill(span);
                let mut next = start as usize;
                for sent in rig.take_transfers() {
                    if sent.op.opcode == program {
                        let room = (256 - next % 256).min(span.end() as usize - next);
                        assert_eq!((sent.op.address, sent.len), (next as u64, room.min(fifo)));
                        next += sent.len;
                    }
                }
                assert_eq!(next, span.end() as usize);
            }
        }
    }
}

#[test]
fn a_worn_program_names_the_failing_address() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let (worn, page) = (rig.block(3), rig.info().page_size);
        let cell = rig.cell_of(worn.start());
        rig.socket().chip.fail_program(cell).unwrap();
        let (start, data) = (worn.start() - page, noise(5, 2 * page));
        let mut progress = Progress::default();
        let result = rig.flash.write(plain(start, &data[..]), &mut progress);
        let Err(Error::Worn { offset }) = result else {
            panic!("{result:?}");
        };
        assert!(Span::at(worn.start(), page).contains(Span::at(offset, 1)));
        let is_nor = device.family() == Family::Nor;
        assert_eq!(progress.data, if is_nor { 2 * page } else { page });
        rig.assert_reads(start, &data[..page as usize]);
        if is_nor {
            let cell = rig.cells(Span::at(offset, 1))[0];
            assert_ne!(cell, data[(offset - start) as usize]);
        }
        rig.assert_works(rig.block(4));
    }
}

#[test]
fn a_failed_nor_write_counts_every_cell_that_it_has_changed() {
    let data = noise(6, 600);
    for device in nors() {
        for device in [device, device.set(|settings| settings.no_verify = true)] {
            let mut counts = Vec::new();
            for nth in 1.. {
                let mut rig = Rig::new(device, QUAD);
                // Where an earlier write ended must not count.
                rig.write(8192, &data).unwrap();
                rig.socket().inject_run(Fault::FailAfter, nth, u32::MAX);
                let mut progress = Progress::default();
                let result = rig.flash.write(plain(4200, &data[..]), &mut progress);
                if result.is_ok() {
                    break;
                }
                rig.pass(millis(10));
                let rest = Span::new(4200 + progress.data, 4800);
                assert_same(&rig.cells(rest), &blank(rest.len()));
                counts.push(progress.data);
            }
            counts.dedup();
            assert_eq!(counts, [0, 152, 408, 600]);
        }
    }
}

#[test]
fn a_worn_erase_names_the_failing_address() {
    for device in devices() {
        let mut rig = Rig::new(device, QUAD);
        let worn = rig.block(3);
        let cell = rig.cell_of(worn.start());
        rig.socket().chip.fail_erase(cell).unwrap();
        let result = rig.erase(Span::new(0, rig.block(31).end()));
        let Err(Error::Worn { offset }) = result else {
            panic!("{result:?}");
        };
        assert!(worn.contains(Span::at(offset, 1)), "{offset:#x}");
        if device.family() == Family::Nor {
            assert_ne!(rig.cells(Span::at(offset, 1)), [ERASED]);
        }
        rig.assert_works(rig.block(4));
    }
}
