// SPDX-License-Identifier: GPL-2.0

//! Taking over a chip from a boot loader or a crash, handing it back, and sleep.

use crate::support::*;
use spiflash_host::flash::{bus::Op, nand::DriveStrength};
use spiflash_host::models::nor::{Addressing, Jesd216};

/// One command, or with no bytes, a pause that lets a suspend take effect.
type Step = &'static [u8];

const PAUSE: Step = &[];
const WRITE_ENABLE: Step = &[0x06];
const SUSPEND: Step = &[0x75];
const ENTER_OTP: Step = &[0xb1];
/// The second 4 KiB.
const ERASE: Step = &[0x20, 0x00, 0x10, 0x00];
/// A zero at the start of the third.
const PROGRAM: Step = &[0x02, 0x00, 0x20, 0x00, 0x00, 0x00];

/// A chip with data in the first page of its first two blocks, and no driver.
fn used(device: Device, board: Board) -> Bench {
    let mut rig = Rig::new(device, board);
    for index in 0..2 {
        rig.fill(Span::at(rig.block(index).start(), rig.info().page_size));
    }
    rig.socket().env.timing = Timing::Max;
    rig.unbind()
}

fn play(bench: &mut Bench, steps: &[Step]) {
    bench.case = format!("after {steps:02x?}");
    for &step in steps {
        match step {
            PAUSE => bench.pass(micros(300)),
            command => bench.send(command),
        }
    }
}

/// Binds, and finds the array as it would have been had the chip been left to finish.
fn assert_takes_over(bench: Bench) -> Rig {
    let span = Span::at(0, 12 * KIB);
    let finished = bench.cells(span);
    let mut rig = bench.bind();
    assert_eq!(rig.info().name, rig.device.name);
    assert!(rig.is_ready_for_boot_rom());
    rig.assert_reads(0, &finished);
    assert_eq!(rig.take_log(), [""; 0]);
    if rig.flash.protected().is_ok_and(|span| !span.is_empty()) {
        rig.flash.unlock(rig.info().span()).unwrap();
    }
    rig.assert_works(rig.block(3));
    assert!(!rig.otp_locks().unwrap().contains(&true));
    assert!(!rig.has_permanent_bit());
    rig
}

fn assert_takes_over_after(device: Device, histories: &[&[Step]]) {
    for steps in histories {
        for board in [QUAD, PLAIN_SPI] {
            let mut bench = used(device, board);
            play(&mut bench, steps);
            assert_takes_over(bench);
        }
    }
}

#[test]
fn a_nand_is_taken_over_from_any_state() {
    let load: Step = &[0x02, 0, 0, 0x12, 0x34];
    assert_takes_over_after(
        fm25ls02bi3(),
        &[
            &[WRITE_ENABLE],
            &[&[0x13, 0, 0, 64]],
            &[load, WRITE_ENABLE, &[0x10, 0, 0, 1]],
            &[WRITE_ENABLE, &[0xd8, 0, 0, 0]],
            &[&[0xff]],
            &[&[0x1f, 0xb0, 0x00]],
            &[&[0x1f, 0xb0, 0x11]],
            &[&[0x1f, 0xb0, 0x50]],
            &[&[0x1f, 0xb0, 0x50], &[0x13, 0, 0, 0]],
            &[&[0x1f, 0xb0, 0xd0], &[0x02, 0, 0, 0], WRITE_ENABLE],
        ],
    );
}

#[test]
fn a_busy_nor_is_left_to_finish() {
    let small = Jesd216 {
        size: MIB,
        addressing: Addressing::ThreeBytes,
        ..Jesd216::default()
    };
    for device in nors().into_iter().chain([sfdp_nor(small)]) {
        assert_takes_over_after(
            device,
            &[
                &[WRITE_ENABLE],
                &[WRITE_ENABLE, PROGRAM],
                &[WRITE_ENABLE, ERASE],
                &[WRITE_ENABLE, &[0xc7]],
                &[WRITE_ENABLE, &[0x01, 0x00]],
            ],
        );
    }
}

#[test]
fn a_nor_that_sleeps_or_is_suspended_is_brought_back() {
    let swapped = th25d().nor_variant(|chip| chip.swap_suspend_bits = true);
    for device in [fm25q16(), th25d(), swapped] {
        assert_takes_over_after(
            device,
            &[
                &[&[0xb9]],
                &[&[0xb9], PAUSE, &[0xab]],
                &[WRITE_ENABLE, ERASE, SUSPEND],
                &[WRITE_ENABLE, ERASE, SUSPEND, PAUSE],
                &[WRITE_ENABLE, ERASE, SUSPEND, PAUSE, WRITE_ENABLE, PROGRAM],
                &[WRITE_ENABLE, PROGRAM, SUSPEND, PAUSE],
            ],
        );
    }
}

#[test]
fn an_fm25q16_is_brought_out_of_otp_mode() {
    assert_takes_over_after(
        fm25q16(),
        &[
            &[ENTER_OTP],
            &[ENTER_OTP, &[0xb9]],
            &[ENTER_OTP, WRITE_ENABLE, &[0x02, 0, 0, 0, 0x55, 0x55]],
            &[WRITE_ENABLE, ERASE, SUSPEND, PAUSE, ENTER_OTP],
        ],
    );
}

#[test]
fn a_th25d_is_taken_over_in_the_middle_of_a_sequence() {
    let reset: &[Step] = &[&[0x66], &[0x99]];
    let otp_erase: &[Step] = &[WRITE_ENABLE, &[0x44, 0, 0x10, 0]];
    assert_takes_over_after(th25d(), &[&[&[0x50]], &[&[0x66]], reset, otp_erase]);
}

#[test]
fn a_busy_nor_whose_status_reads_all_ones_is_waited_for() {
    for device in [fm25q16(), th25d()] {
        let bench = used(device, SINGLE);
        bench.set_register(0xfc);
        bench.begin_register_write(0xfc);
        assert_eq!(bench.register() & 0xff, 0xff);
        assert_takes_over(bench);
    }
}

/// A read whose mode byte asks the chip to expect the next one without its opcode.
fn continuous_read(opcode: u8, lanes: u8, address_bytes: u8, dummy_bytes: u8) -> Op {
    let op = Op::new(opcode).address_bytes(address_bytes + 1).at(0xa5);
    let op = op.address_lanes(lanes).data_lanes(lanes);
    op.dummy_bytes(dummy_bytes)
}

#[test]
fn continuous_reading_is_ended() {
    let (dual, quad) = (
        continuous_read(0xbb, 2, 3, 0),
        continuous_read(0xeb, 4, 3, 2),
    );
    let suspended: &[Step] = &[WRITE_ENABLE, ERASE, SUSPEND, PAUSE];
    for (device, read) in [(fm25q16(), dual), (fm25q16(), quad), (th25d(), dual)] {
        for steps in [&[], suspended] {
            let mut bench = used(device, QUAD);
            play(&mut bench, steps);
            bench.ask(read, 4);
            assert!(!bench.is_ready_for_boot_rom());
            bench.world().board = SINGLE.at_hz(device.top_hz);
            assert_takes_over(bench);
        }
    }
}

#[test]
fn four_byte_mode_is_ended() {
    for addressing in [Addressing::Mode, Addressing::ModeAfterWriteEnable] {
        for reads_on in [false, true] {
            let traits = Jesd216 {
                addressing,
                ..Jesd216::default()
            };
            let mut bench = used(sfdp_nor(traits), QUAD);
            play(&mut bench, &[WRITE_ENABLE, &[0xb7]]);
            if reads_on {
                bench.ask(continuous_read(0xeb, 4, 4, 2), 4);
            }
            assert!(!bench.is_ready_for_boot_rom());
            assert_takes_over(bench);
        }
    }
}

#[test]
fn a_nexflash_is_taken_over_from_any_state() {
    let enable: Step = &[0x06, 0];
    assert_takes_over_after(
        nx25f011b(),
        &[
            &[enable],
            &[&[0x03]],
            &[enable, &[0xf3, 0, 1, 0, 0, 0x12, 0]],
            &[enable, &[0xf4, 0, 0, 0, 0]],
            &[enable, &[0x8a, 0, 0x09, 0, 0]],
            &[&[0x53, 0, 1, 0, 0, 0, 0]],
            &[&[0x8d, 0, 0, 0, 0, 0, 0]],
        ],
    );
}

#[test]
fn every_chip_can_be_probed_once_the_power_up_delay_is_over() {
    for device in devices() {
        let bench = used(device, QUAD);
        let now = bench.now();
        bench.socket().power_cycle(now);
        bench.pass(micros(device.claim.power_up_us()));
        assert_takes_over(bench);
    }
}

#[test]
fn a_boot_rom_can_read_after_release_even_from_sleep() {
    for device in devices() {
        for board in BOARDS {
            let mut rig = used(device, board).bind();
            rig.read_otp(OtpArea::User, Span::at(0, 8)).unwrap();
            rig.flash.power_down().unwrap();
            let bench = rig.unbind();
            assert!(bench.is_ready_for_boot_rom());
            let read = match device.family() {
                Family::Nand => Op::new(0x03).address_bytes(2).dummy_bytes(1),
                Family::Nor => Op::new(0x03).address_bytes(3),
                Family::NexFlash => {
                    assert!(!bench.model::<NexFlashModel>().is_write_enabled());
                    continue;
                }
            };
            assert_eq!(bench.ask(read, 16), bench.cells(Span::at(0, 16)));
        }
    }
}

#[test]
fn deep_power_down_is_entered_and_left_unseen() {
    for device in devices() {
        let mut rig = used(device, QUAD).bind();
        let data = rig.cells(Span::at(0, 64));
        rig.flash.power_down().unwrap();
        let has_it = ["fm25q16", "th25d-40la"].contains(&device.name);
        assert_eq!(rig.is_ready_for_boot_rom(), !has_it);
        rig.assert_reads(0, &data);
    }
}

#[test]
fn settings_come_back_after_a_loss_of_power() {
    let nand = fm25ls02bi3().set(|set| set.drive_strength = Some(DriveStrength::Half));
    let volatile = th25d().set(|set| set.volatile_locks = true);
    for device in [nand, volatile, fm25q16(), ft25h04()] {
        for (board, is_asleep) in [(QUAD, true), (QUAD, false), (SINGLE, true), (SINGLE, false)] {
            let mut rig = used(device, board).bind();
            let size = rig.info().size;
            let locked = Span::new(size / 2, size);
            rig.flash.lock(locked).unwrap();
            let registers = |rig: &Rig| match device.family() {
                Family::Nand => [0xa0, 0xb0, 0xd0].map(|at| rig.feature(at).into()),
                _ => [rig.register(), 0, 0],
            };
            let before = registers(&rig);
            if is_asleep {
                rig.flash.power_down().unwrap();
            }
            rig.power_cycle();
            if is_asleep {
                rig.flash.wake().unwrap();
                assert_eq!(registers(&rig), before);
            }
            assert_eq!(rig.erase(locked), Err(Error::Protected));
            rig.assert_works(rig.block(2));
            assert_eq!(registers(&rig), before);
        }
    }
}
