// SPDX-License-Identifier: GPL-2.0

//! How requests and results are translated between the MTD core and a driver.

use super::ram_flash::{Fixture, BLOCK, NAND, OTP, PAGE, SIZE, SPARE_BYTE};
use crate::linux::kunit::mtd_user::{mode, Counters, MtdUser};
use crate::linux::mtd::{Config, EccReport, Features, Mode, Progress};
use crate::linux::{memory, prelude::*};
use crate::{check, check_eq};

const PLAIN: Config<'static> = Config { oob: None, ..NAND };

fn data_comes_back_with_and_without_oob_callbacks() -> Result {
    for config in [&NAND, &PLAIN] {
        let fixture = Fixture::new(config)?;
        let written = fixture.mtd.write(7, mode::PLACE, b"data", &[]);
        check_eq!((written.result, written.done.data), (Ok(()), 4));
        let mut data = [0; 6];
        let read = fixture.mtd.read(6, mode::PLACE, &mut data, &mut []);
        check_eq!((read.result, read.done.data), (Ok(()), 6));
        check_eq!(&data, b"\0data\0");
    }
    Ok(())
}

fn modes_arrive_and_unknown_ones_do_not() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let modes = [
        (mode::PLACE, Mode::Place),
        (mode::AUTO, Mode::Auto),
        (mode::RAW, Mode::Raw),
    ];
    for (raw, expected) in modes {
        let mut oob = [0; 4];
        let read = fixture.mtd.read(0, raw, &mut [], &mut oob);
        check_eq!(
            (read.result, read.done),
            (Ok(()), Progress { data: 0, oob: 4 })
        );
        check_eq!(oob, [SPARE_BYTE; 4]);
        check_eq!(fixture.flash.state.lock().last_mode, Some(expected));
    }
    check_eq!(
        fixture.mtd.read(0, 3, &mut [0], &mut []).result,
        Err(EINVAL)
    );
    check_eq!(fixture.mtd.write(0, 3, &[0], &[]).result, Err(EINVAL));
    Ok(())
}

fn ecc_results_follow_the_convention() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let cases = [
        (0, 0, Ok(())),
        (5, 0, Ok(())),
        (6, 0, Err(EUCLEAN)),
        (7, 2, Err(EBADMSG)),
    ];
    for (max_bitflips, failed, expected) in cases {
        let ecc = EccReport {
            corrected: 2 * max_bitflips,
            max_bitflips,
            failed,
        };
        fixture.flash.state.lock().ecc = ecc;
        let read = fixture.mtd.read(0, mode::PLACE, &mut [0; 16], &mut []);
        check_eq!((read.result, read.done.data, read.ecc), (expected, 16, ecc));
    }
    let expected = Counters {
        corrected: 2 * (5 + 6 + 7),
        failed: 2,
        bad_blocks: 0,
    };
    check_eq!(fixture.mtd.counters(), expected);
    Ok(())
}

fn a_failure_says_how_far_it_got() -> Result {
    let fixture = Fixture::new(&NAND)?;
    fixture.flash.state.lock().failure = Some(EIO);
    let mut data = memory::zeroed_bytes(BLOCK as usize)?;
    let read = fixture.mtd.read(0, mode::PLACE, &mut data, &mut []);
    check_eq!((read.result, read.done.data), (Err(EIO), PAGE as usize));
    let written = fixture.mtd.write(0, mode::PLACE, &[0; 4], &[]);
    check_eq!((written.result, written.done.data), (Err(EIO), 4));
    let block = u64::from(BLOCK);
    check_eq!(fixture.mtd.erase(block, block), (Err(EIO), Some(block)));
    Ok(())
}

fn bad_arguments_never_reach_the_driver() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let (mtd, end, block) = (&fixture.mtd, i64::from(SIZE), u64::from(BLOCK));
    for offset in [-1, end - 1, end, i64::MAX] {
        check_eq!(
            mtd.read(offset, mode::PLACE, &mut [0; 2], &mut []).result,
            Err(EINVAL)
        );
        check_eq!(
            mtd.write(offset, mode::PLACE, &[0; 2], &[]).result,
            Err(EINVAL)
        );
    }
    check_eq!(mtd.read(end, mode::PLACE, &mut [], &mut []).result, Ok(()));
    check_eq!(fixture.flash.state.lock().last_mode, None);

    for (offset, len) in [(1, block), (0, block - 1), (1024, block), (block, u64::MAX)] {
        check_eq!(mtd.erase(offset, len), (Err(EINVAL), None));
    }
    check_eq!(fixture.flash.erases_begun.get(), 0);
    check_eq!(mtd.erase(block, 2 * block), (Ok(()), None));
    Ok(())
}

fn a_bad_block_is_counted_once() -> Result {
    let fixture = Fixture::new(&NAND)?;
    check_eq!(fixture.mtd.is_bad(0), Ok(false));
    fixture.mtd.mark_bad(0)?;
    fixture.mtd.mark_bad(0)?;
    check_eq!(fixture.mtd.is_bad(0), Ok(true));
    check_eq!(fixture.mtd.counters().bad_blocks, 1);
    Ok(())
}

fn locks_and_the_oob_layout_pass_through() -> Result {
    let fixture = Fixture::new(&NAND)?;
    check_eq!(fixture.mtd.is_locked(8, 16), Ok(false));
    fixture.mtd.lock(8, 16)?;
    check_eq!(fixture.mtd.is_locked(8, 16), Ok(true));
    check_eq!(fixture.mtd.free_oob(1), Ok(8..12));
    check_eq!(fixture.mtd.free_oob(2), Err(ERANGE));
    Ok(())
}

fn a_concatenation_gets_the_same_oob_layout() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let sections = |whole: &MtdUser| [0, 1, 2].map(|section| whole.free_oob(section));
    let sections = fixture.mtd.concatenated(sections)?;
    check_eq!(sections, [Ok(2..4), Ok(8..12), Err(ERANGE)]);
    Ok(())
}

/// An offset of 64 passes the concatenation's check, which uses the block size as a mask.
fn a_concatenation_survives_a_misaligned_erase() -> Result {
    let fixture = Fixture::new(&NAND)?;
    check_eq!(fixture.mtd.erase(64, 64).0, Err(EINVAL));
    check!(fixture
        .mtd
        .concatenated(|whole| whole.erase(64, 64).0)?
        .is_err());
    check_eq!(fixture.flash.erases_begun.get(), 0);
    Ok(())
}

fn a_driver_never_sees_the_page_cache() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let (pages, has_arrived) = fixture.mtd.copy_through_page_cache(PAGE as usize)?;
    check!(has_arrived);
    let seen = fixture.flash.state.lock().last_buffers;
    check!(seen[0] != pages[0] && seen[1] != pages[1]);

    let mut heap = KVec::from_elem(0, PAGE as usize, GFP_KERNEL)?;
    fixture
        .mtd
        .read(0, mode::PLACE, &mut heap, &mut [])
        .result?;
    check_eq!(
        fixture.flash.state.lock().last_buffers[1],
        heap.as_ptr() as usize
    );
    Ok(())
}

fn a_driver_never_sees_what_a_buffer_held() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let (mut data, mut oob, mut otp) = ([0xaa; 4], [0xaa; 4], [0xaa; 4]);
    fixture.flash.state.lock().failure = Some(ECOMM);
    let read = fixture.mtd.read(0, mode::PLACE, &mut data, &mut oob);
    check_eq!(read.result, Err(ECOMM));
    check_eq!(fixture.mtd.read_otp(0, &mut otp), Err(ECOMM));
    check_eq!([data, oob, otp], [[0; 4]; 3]);
    Ok(())
}

fn otp_requests_are_bounded() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let mut data = [0; 16];
    check_eq!(fixture.mtd.read_otp(4, &mut data), Ok(OTP.len() - 4));
    check!(data.starts_with(b"time"));
    check_eq!(fixture.mtd.read_otp(-1, &mut data), Err(EINVAL));
    check_eq!(fixture.mtd.read_otp(i64::MAX, &mut data), Err(EINVAL));
    check_eq!(fixture.mtd.count_otp_regions::<3>(), Ok(2));
    check_eq!(fixture.mtd.count_otp_regions::<1>(), Err(ENOSPC));
    Ok(())
}

fn absent_features_are_not_offered() -> Result {
    let fixture = Fixture::new(&Config {
        features: Features::default(),
        ..PLAIN
    })?;
    let mtd = &fixture.mtd;
    check_eq!(
        mtd.read(0, mode::PLACE, &mut [], &mut [0]).result,
        Err(EINVAL)
    );
    check_eq!(mtd.mark_bad(0), Err(EOPNOTSUPP));
    check_eq!(mtd.lock(0, 1), Err(EOPNOTSUPP));
    check_eq!(mtd.read_otp(0, &mut [0]), Err(EOPNOTSUPP));
    Ok(())
}

fn a_read_only_device_is_only_read() -> Result {
    let fixture = Fixture::new(&Config {
        read_only: true,
        ..NAND
    })?;
    fixture.mtd.add_partition(c"ram-part", 0, BLOCK.into())?;
    for mtd in [&fixture.mtd, &MtdUser::open(c"ram-part")?] {
        check_eq!(mtd.read(0, mode::PLACE, &mut [0], &mut []).result, Ok(()));
        check_eq!(mtd.write(0, mode::PLACE, &[0], &[]).result, Err(EROFS));
        check_eq!(mtd.erase(0, BLOCK.into()).0, Err(EROFS));
        check_eq!(mtd.mark_bad(0), Err(EROFS));
    }
    Ok(())
}

crate::kunit_suite!(
    "spiflash_mtd_requests",
    [
        data_comes_back_with_and_without_oob_callbacks,
        modes_arrive_and_unknown_ones_do_not,
        ecc_results_follow_the_convention,
        a_failure_says_how_far_it_got,
        bad_arguments_never_reach_the_driver,
        a_bad_block_is_counted_once,
        locks_and_the_oob_layout_pass_through,
        a_concatenation_gets_the_same_oob_layout,
        a_concatenation_survives_a_misaligned_erase,
        a_driver_never_sees_the_page_cache,
        a_driver_never_sees_what_a_buffer_held,
        otp_requests_are_bounded,
        absent_features_are_not_offered,
        a_read_only_device_is_only_read,
    ]
);
