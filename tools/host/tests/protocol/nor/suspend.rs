// SPDX-License-Identifier: GPL-2.0

//! Reads during an erase.

use crate::support::*;

const ERASED_BLOCK: Span = Span::at(64 * KIB, 64 * KIB);
const ELSEWHERE: Span = Span::at(0, 256);

fn suspending() -> [Device; 3] {
    let swapped = th25d().nor_variant(|chip| chip.swap_suspend_bits = true);
    [fm25q16(), th25d(), swapped].map(Device::punctual)
}

/// Erases with a read of `span` at every `gap`. Returns the time taken, and that of each read.
fn erase_under_reads(mut rig: Rig, span: Span, gap: Nanos) -> (Nanos, Vec<Nanos>) {
    let data = rig.fill(span);
    rig.fill(Span::at(ERASED_BLOCK.start(), 256));
    let start = rig.now();
    let (mut step_due, mut read_due) = (start, start.saturating_add(gap));
    let mut latencies = Vec::new();
    rig.flash.begin_erase(ERASED_BLOCK).unwrap();
    loop {
        rig.pass(step_due.min(read_due).saturating_sub(rig.now()));
        if read_due < step_due {
            rig.assert_reads(span.start(), &data);
            latencies.push(rig.now() - read_due);
            read_due = rig.now().max(read_due + gap);
        } else if let Some(pause_us) = rig.flash.continue_erase().unwrap() {
            step_due = rig.now() + micros(pause_us);
        } else {
            break;
        }
    }
    assert_same(&rig.cells(ERASED_BLOCK), &blank(ERASED_BLOCK.len()));
    assert_eq!(rig.counters().erases, 1);
    assert!(rig.is_ready_for_boot_rom());
    (rig.now() - start, latencies)
}

#[test]
fn a_read_each_millisecond_is_prompt_and_hardly_delays_the_erase() {
    for device in suspending() {
        let (alone, _) = erase_under_reads(Rig::new(device, QUAD), ELSEWHERE, Nanos::MAX);
        let (time, latencies) = erase_under_reads(Rig::new(device, QUAD), ELSEWHERE, millis(1));
        assert!(time <= alone + alone / 4, "{time} against {alone}");
        assert!(latencies.len() >= 10);
        assert!(latencies.iter().all(|&latency| latency < micros(500)));
    }
}

#[test]
fn the_slowest_erase_finishes_under_a_constant_stream_of_reads() {
    for (device, max_ms) in suspending().into_iter().zip([1500, 12, 12]) {
        for board in [QUAD, SMALL_FIFO] {
            for span in [ELSEWHERE, Span::at(0, 20 * KIB)] {
                let rig = Rig::new(device, board);
                rig.socket().env.timing = Timing::Max;
                let (time, latencies) = erase_under_reads(rig, span, 0);
                // Each step of the verification may have to wait for one read.
                let waits = 40 * latencies.iter().max().unwrap();
                assert!(time < millis(3 * max_ms + 20) + waits, "{time}");
            }
        }
    }
}

/// A rig in the middle of the first command of an erase.
fn erasing(device: Device, span: Span) -> Rig {
    let mut rig = Rig::new(device, QUAD);
    rig.flash.begin_erase(span).unwrap();
    assert!(rig.flash.continue_erase().unwrap().is_some());
    rig.take_transfers();
    rig
}

#[test]
fn a_read_waits_for_its_own_block_for_a_chip_erase_and_on_a_chip_without_suspend() {
    let last_byte = Span::at(ERASED_BLOCK.end() - 1, 2);
    for (device, erased, read) in [
        (fm25q16(), ERASED_BLOCK, last_byte),
        (th25d(), ERASED_BLOCK, Span::at(ERASED_BLOCK.start() - 1, 2)),
        (fm25q16(), Span::at(0, 2 * MIB), ELSEWHERE),
        (th25d(), Span::at(0, 512 * KIB), ELSEWHERE),
        (ft25h04(), ERASED_BLOCK, ELSEWHERE),
    ] {
        let mut rig = erasing(device, erased);
        assert_eq!(rig.read(read), Err(Error::Erasing));
        assert!(rig.take_transfers().is_empty());
        rig.finish_erase().unwrap();
        rig.assert_reads(read.start(), &blank(read.len()));
    }
}

#[test]
fn every_other_request_waits_for_the_erase() {
    let mut rig = erasing(th25d(), ERASED_BLOCK);
    let results = [
        rig.write(0, &[0]),
        rig.flash.lock(rig.info().span()),
        rig.flash.write_otp(0, &[0]),
        rig.flash.lock_otp(Span::at(0, 512)),
        rig.read_otp(OtpArea::User, ELSEWHERE).map(drop),
        rig.flash.power_down(),
    ];
    assert_eq!(results, [Err(Error::Erasing); 6]);
    assert!(rig.take_transfers().is_empty());
    assert_eq!(rig.finish_erase(), Ok(()));
}

#[test]
fn a_read_at_any_moment_around_the_end_of_the_erase_is_right() {
    for (device, erase_ms) in suspending().into_iter().zip([300, 10, 10]) {
        for early_us in 0..50 {
            let mut rig = erasing(device, ERASED_BLOCK);
            rig.pass(millis(erase_ms) - micros(early_us));
            rig.assert_reads(0, &blank(16));
            rig.finish_erase().unwrap();
            assert!(rig.is_ready_for_boot_rom());
        }
    }
}
