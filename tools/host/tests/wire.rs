// SPDX-License-Identifier: GPL-2.0

//! The wire must mistreat a careless host as a board would.

use spiflash_host::models::{Clock, Data, Lanes, Phase, Transaction, Wire};

/// Runs `chip` against `phases`, and returns whether anything was garbled.
fn run(phases: &mut [Phase<'_>], chip: impl FnOnce(&mut Wire<'_, '_>)) -> bool {
    let mut transaction = Transaction {
        clock: Clock::new(80_000_000),
        start: 1_000,
        phases,
    };
    let mut wire = Wire::new(&mut transaction);
    chip(&mut wire);
    wire.garbled()
}

/// What a host reads from a chip that sends 12h 34h after eight dummy clocks.
fn read(dummy_clocks: u32, host: Lanes, chip: Lanes) -> ([u8; 3], bool) {
    let mut bytes = [0; 3];
    let mut phases = [
        Phase::new(Lanes::One, Data::Dummy(dummy_clocks)),
        Phase::new(host, Data::In(&mut bytes)),
    ];
    let garbled = run(&mut phases, |wire| {
        wire.skip(8);
        assert_eq!(wire.host_starts_reading(), dummy_clocks == 8);
        wire.drive(chip, &[0x12, 0x34]);
    });
    (bytes, garbled)
}

#[test]
fn matching_reads_are_exact_and_float_afterwards() {
    for lanes in [Lanes::One, Lanes::Two, Lanes::Four] {
        assert_eq!(read(8, lanes, lanes), ([0x12, 0x34, 0xff], false));
    }
}

#[test]
fn wrong_dummy_clocks_shift_the_data() {
    assert_eq!(read(4, Lanes::One, Lanes::One), ([0xf1, 0x23, 0x4f], true));
    assert_eq!(read(9, Lanes::Four, Lanes::Four).0, [0x23, 0x4f, 0xff]);
    assert_eq!(read(0, Lanes::One, Lanes::One).0, [0xff, 0x12, 0x34]);
}

#[test]
fn wrong_lanes_garble_the_data() {
    assert_eq!(read(8, Lanes::One, Lanes::Two), ([0x14, 0xff, 0xff], true));
    assert_eq!(read(8, Lanes::Two, Lanes::One), ([0x57, 0x5d, 0x5f], true));
}

#[test]
fn bytes_are_taken_across_phases() {
    let mut phases = [
        Phase::new(Lanes::One, Data::Out(&[])),
        Phase::new(Lanes::One, Data::Out(&[0xab, 0xcd])),
        Phase::new(Lanes::One, Data::Dummy(12)),
        Phase::new(Lanes::One, Data::Out(&[0xef])),
    ];
    run(&mut phases, |wire| {
        let mut bytes = [0x55; 5];
        assert_eq!(wire.take(Lanes::One, &mut bytes), 4);
        assert_eq!(bytes, [0xab, 0xcd, 0x00, 0x0e, 0x55]);
        assert_eq!(wire.clocks_left(), 4);
        assert_eq!((wire.now(), wire.end()), (1_400, 1_450));
    });
}

#[test]
fn lanes_that_the_host_leaves_alone_read_as_ones() {
    let garbled = run(&mut [Phase::new(Lanes::One, Data::Out(&[0x80]))], |wire| {
        assert_eq!(wire.take_number(Lanes::Four, 4), Some(0xfeee_eeee));
        assert_eq!(wire.take_byte(Lanes::Four), None);
    });
    assert!(garbled);
}

#[test]
fn full_duplex_carries_both_directions() {
    let mut reply = [0; 3];
    let duplex = Data::Duplex(&[0x05, 0, 0], &mut reply);
    run(&mut [Phase::new(Lanes::One, duplex)], |wire| {
        assert_eq!(wire.take_byte(Lanes::One), Some(0x05));
        assert_eq!(wire.drive_repeated(Lanes::One, 0x42, usize::MAX), 2);
    });
    assert_eq!(reply, [0xff, 0x42, 0x42]);
}
