// SPDX-License-Identifier: GPL-2.0

//! The mix of commands that erases a range of a NOR.

use crate::support::*;
use spiflash_host::flash::nor::{fidelix::FM25Q16, part::Erase, Part};
use spiflash_host::flash::wait;

/// Size, opcode and typical milliseconds.
type Command = (u32, u8, u32);

/// From the datasheets.
fn commands(device: &Device) -> Vec<Command> {
    let (k4, k32, k64) = (4 * KIB, 32 * KIB, 64 * KIB);
    let ft25h = |size, chip_ms| vec![(k4, 0x20, 120), (k64, 0xd8, 800), (size, 0xc7, chip_ms)];
    match device.name {
        "fm25q16" => vec![
            (k4, 0x20, 40),
            (k32, 0x52, 200),
            (k64, 0xd8, 300),
            (2 * MIB, 0xc7, 8000),
        ],
        "ft25h04" => ft25h(512 * KIB, 6000),
        "ft25h02" => ft25h(256 * KIB, 3000),
        _ => vec![
            (256, 0x81, 10),
            (k4, 0x20, 10),
            (k32, 0x52, 10),
            (k64, 0xd8, 10),
            (512 * KIB, 0xc7, 10),
        ],
    }
}

/// Tries every command at every position.
fn least_ms(commands: &[Command], span: Span) -> u32 {
    let unit = commands[0].0;
    let count = (span.len() / unit) as usize;
    let mut to_end = vec![0; count + 1];
    for index in (0..count).rev() {
        let start = span.start() + index as u32 * unit;
        let fitting = commands
            .iter()
            .filter(|(size, ..)| start % size == 0 && start + size <= span.end());
        let totals = fitting.map(|(size, _, ms)| ms + to_end[index + (size / unit) as usize]);
        to_end[index] = totals.min().unwrap();
    }
    to_end[0]
}

fn assert_is_best(commands: &[Command], span: Span, plan: &[(u8, u32)]) {
    let (mut next, mut total_ms) = (span.start(), 0);
    for &(opcode, address) in plan {
        let (size, _, ms) = commands.iter().find(|known| known.1 == opcode).unwrap();
        assert_eq!((address, address % size), (next, 0));
        (next, total_ms) = (next + size, total_ms + ms);
    }
    assert_eq!((next, total_ms), (span.end(), least_ms(commands, span)));
}

fn some_spans(random: &mut Random, size: u32, unit: u32, count: usize) -> Vec<Span> {
    let mut spans = vec![
        Span::new(0, size),
        Span::new(unit, size),
        Span::new(0, size - unit),
    ];
    spans.resize_with(count, || {
        let first = random.below(size / unit);
        Span::at(first * unit, (1 + random.below(size / unit - first)) * unit)
    });
    spans
}

#[test]
fn each_chip_gets_the_quickest_commands_that_cover_exactly_the_range() {
    let mut random = Random::new(8);
    for device in nors() {
        let commands = commands(&device);
        let unit = commands[0].0;
        let mut rig = Rig::new(device.set(|set| set.erase_size = Some(unit)), QUAD);
        for span in some_spans(&mut random, rig.info().size, unit, 60) {
            rig.take_transfers();
            rig.erase(span).unwrap();
            let sent = rig.take_transfers().into_iter();
            let mut plan: Vec<_> = sent
                .map(|sent| (sent.op.opcode, sent.op.address as u32))
                .collect();
            plan.retain(|(opcode, _)| commands.iter().any(|known| known.1 == *opcode));
            assert_is_best(&commands, span, &plan);
        }
    }
}

#[test]
fn the_plan_is_the_quickest_whatever_the_times_are() {
    let mut random = Random::new(9);
    for _ in 0..300 {
        let sizes = [KIB, 4 * KIB, 32 * KIB, 64 * KIB, 256 * KIB];
        let commands: Vec<Command> = (sizes.into_iter().zip([0x81, 0x20, 0x52, 0xd8, 0xc7]))
            .map(|(size, opcode)| (size, opcode, 1 + random.below(size / 64)))
            .collect();
        let time = |index: usize| wait::Timing::ms(commands[index].2, 10_000);
        let erase = |index: usize| Erase {
            size: commands[index].0,
            opcode: commands[index].1,
            time: time(index),
        };
        let part = Part {
            size: 256 * KIB,
            erases: [0, 1, 2, 3].map(|index| Some(erase(index))),
            chip_erase_time: Some(time(4)),
            ..FM25Q16
        };
        for span in some_spans(&mut random, part.size, KIB, 20) {
            let (mut plan, mut left) = (Vec::new(), span);
            while let Some(command) = part.next_erase(left) {
                plan.push((command.op.opcode, command.op.address as u32));
                left = Span::new(command.span.end(), left.end());
            }
            assert_is_best(&commands, span, &plan);
        }
    }
}
