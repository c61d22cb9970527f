// SPDX-License-Identifier: GPL-2.0

//! OTP areas and unique IDs.

use crate::support::*;
use spiflash_host::models::nand::{self, FactoryPage};

const EVERYTHING: Span = Span::new(0, 64 * KIB);

fn with_otp() -> [Device; 3] {
    [fm25ls02bi3(), fm25q16(), th25d()]
}

fn regions(rig: &mut Rig, area: OtpArea) -> Vec<u32> {
    let (mut sizes, mut next) = (Vec::new(), 0);
    let listed = rig.flash.list_otp(area, &mut |region| {
        assert_eq!(region.span.start(), next);
        assert_eq!(region.locked, area == OtpArea::Factory);
        next = region.span.end();
        sizes.push(region.span.len());
    });
    listed.map(|()| sizes).unwrap()
}

#[test]
fn the_regions_are_the_datasheets() {
    let expected: [(Device, &[u32], &[u32]); 5] = [
        (fm25ls02bi3(), &[2048; 25], &[32, 256]),
        (fm25q16(), &[512], &[]),
        (th25d(), &[512; 3], &[16]),
        (ft25h04(), &[], &[]),
        (nx25f011b(), &[], &[264]),
    ];
    for (device, user, factory) in expected {
        let mut rig = Rig::new(device, QUAD);
        assert_eq!(regions(&mut rig, OtpArea::User), user);
        assert_eq!(regions(&mut rig, OtpArea::Factory), factory);
        let fresh = rig.read_otp(OtpArea::User, EVERYTHING).unwrap();
        assert_same(&fresh, &blank(user.iter().sum()));
        if user.is_empty() {
            assert_eq!(rig.flash.write_otp(0, &[0]), Err(Error::Unsupported));
            assert_eq!(rig.flash.lock_otp(EVERYTHING), Err(Error::Unsupported));
        }
    }
}

#[test]
fn user_otp_is_apart_from_the_array_and_reads_at_any_offset() {
    let mut random = Random::new(7);
    for device in with_otp() {
        for board in BOARDS {
            let mut rig = Rig::new(device, board);
            let size = rig.info().user_otp.unwrap().span().len();
            let array = rig.fill(Span::at(0, 16 * KIB));
            let data = noise(2, size);
            rig.flash.write_otp(0, &data).unwrap();
            assert!(rig.is_ready_for_boot_rom());
            rig.power_cycle();
            for _ in 0..20 {
                let span = Span::at(random.below(size + 1), 1 + random.below(3000));
                let expected = &data[span.start() as usize..span.end().min(size) as usize];
                assert_same(&rig.read_otp(OtpArea::User, span).unwrap(), expected);
                assert!(rig.is_ready_for_boot_rom());
            }
            rig.assert_reads(0, &array);
            assert!(!rig.has_permanent_bit());
        }
    }
}

#[test]
fn otp_is_written_whatever_the_array_locks_are() {
    for device in with_otp() {
        let mut rig = Rig::new(device, QUAD);
        rig.flash.lock(rig.info().span()).unwrap();
        let data = noise(3, rig.info().page_size);
        assert_eq!(rig.flash.write_otp(0, &data), Ok(()));
        assert_eq!(
            rig.read_otp(OtpArea::User, Span::at(0, 9)).unwrap(),
            data[..9]
        );
    }
}

#[test]
fn a_write_past_the_end_writes_nothing() {
    for device in with_otp() {
        let mut rig = Rig::new(device, QUAD);
        let (end, page) = (
            rig.info().user_otp.unwrap().span().end(),
            rig.info().page_size,
        );
        for offset in [end - page, end, u32::MAX] {
            let result = rig.flash.write_otp(offset, &noise(1, 2 * page));
            assert_eq!(result, Err(Error::Invalid));
        }
        assert_eq!(rig.counters().programs, 0);
    }
}

#[test]
fn only_the_exact_range_of_a_lock_bit_locks() {
    for (device, unit) in with_otp().into_iter().zip([25 * 2048, 512, 512]) {
        let mut rig = Rig::new(device, QUAD);
        let wrong = [
            (0, 0),
            (0, 1),
            (0, 256),
            (0, 2048),
            (0, unit - 1),
            (0, unit + 1),
            (1, unit),
        ];
        for (offset, len) in wrong {
            let result = rig.flash.lock_otp(Span::at(offset, len));
            assert_eq!(result, Err(Error::Invalid));
        }
        assert!(!rig.has_permanent_bit());

        let data = noise(4, rig.info().page_size);
        rig.flash.write_otp(0, &data).unwrap();
        rig.flash.lock_otp(Span::at(0, unit)).unwrap();
        assert!(rig.has_permanent_bit());
        let writes = rig.counters().nv_register_writes;
        for _ in 0..2 {
            assert!(rig.otp_locks().unwrap()[0]);
            let page = data.len() as u32;
            assert_eq!(rig.flash.write_otp(page, &data), Err(Error::Protected));
            assert_eq!(rig.flash.lock_otp(Span::at(0, unit)), Ok(()));
            assert_same(
                &rig.read_otp(OtpArea::User, Span::at(0, page)).unwrap(),
                &data,
            );
            rig.assert_works(rig.block(0));
            rig.power_cycle();
            rig = rig.unbind().bind();
        }
        assert_eq!(rig.counters().nv_register_writes, writes);
    }
}

#[test]
fn nand_otp_takes_whole_pages_once_and_in_order() {
    let mut rig = Rig::new(fm25ls02bi3(), QUAD);
    let page = noise(5, NAND_PAGE);
    assert_eq!(rig.flash.write_otp(0, &page[..6]), Err(Error::Invalid));
    rig.assert_logged(&["whole pages"]);
    rig.flash.write_otp(NAND_PAGE, &page).unwrap();
    for offset in [0, NAND_PAGE] {
        assert_eq!(rig.flash.write_otp(offset, &page), Err(Error::Invalid));
        rig.assert_logged(&["once and in order"]);
    }
    rig.flash
        .write_otp(5 * NAND_PAGE, &blank(NAND_PAGE))
        .unwrap();
    assert_eq!(rig.flash.write_otp(2 * NAND_PAGE, &page), Ok(()));
    assert_eq!(rig.counters().programs, 2);
}

#[test]
fn th25d_regions_are_erased_and_locked_one_by_one() {
    for locked in 0..3 {
        let mut rig = Rig::new(th25d(), QUAD);
        let mut expected = noise(6, 3 * 512);
        rig.flash.write_otp(0, &expected).unwrap();
        rig.flash.lock_otp(Span::at(locked * 512, 512)).unwrap();
        // Writing the register for other reasons keeps the lock, and adds none.
        rig.flash.lock(rig.info().span()).unwrap();
        assert_eq!(rig.otp_locks().unwrap(), [0, 1, 2].map(|at| at == locked));
        assert_eq!(rig.flash.erase_otp(Span::at(0, 256)), Err(Error::Invalid));
        assert_eq!(
            rig.flash.erase_otp(Span::at(0, 3 * 512)),
            Err(Error::Protected)
        );
        for index in (0..3).filter(|&index| index != locked) {
            assert_same(&rig.read_otp(OtpArea::User, EVERYTHING).unwrap(), &expected);
            rig.flash.erase_otp(Span::at(index * 512, 512)).unwrap();
            expected[index as usize * 512..][..512].fill(ERASED);
        }
        assert_same(&rig.read_otp(OtpArea::User, EVERYTHING).unwrap(), &expected);
    }
}

#[test]
fn the_others_cannot_be_erased() {
    for device in [fm25ls02bi3(), fm25q16()] {
        let mut rig = Rig::new(device, QUAD);
        let all = rig.info().user_otp.unwrap().span();
        assert_eq!(rig.flash.erase_otp(all), Err(Error::Unsupported));
    }
}

#[test]
fn wp_keeps_a_th25d_region_from_being_locked() {
    for volatile in [false, true] {
        let device =
            th25d().set(|set| (set.wp_guards_locks, set.volatile_locks) = (true, volatile));
        let mut rig = Rig::new(device, QUAD);
        rig.set_wp_low(true);
        let before = rig.register();
        assert_eq!(rig.flash.lock_otp(Span::at(0, 512)), Err(Error::Frozen));
        assert_eq!(rig.register(), before);
    }
}

#[test]
fn unique_ids_are_read_on_every_board() {
    let id = *b"0123456789abcdef";
    let serialised = fm25q16().nor_variant(|chip| chip.factory_locked = true);
    for device in [
        fm25ls02bi3().nand_variant(|chip| chip.unique_id = id),
        th25d().nor_variant(|chip| chip.unique_id = id),
        serialised.nor_variant(|chip| chip.unique_id = id),
    ] {
        for board in BOARDS {
            let mut rig = Rig::new(device, board);
            assert_eq!(rig.info().unique_id_len, 16);
            assert_eq!(rig.read_otp(OtpArea::Factory, Span::at(0, 16)).unwrap(), id);
            assert_eq!(
                rig.read_otp(OtpArea::Factory, Span::at(5, 3)).unwrap(),
                b"567"
            );
        }
    }
    let mut rig = Rig::new(serialised, QUAD);
    assert_eq!(rig.flash.write_otp(100, &[0]), Err(Error::Protected));
}

#[test]
fn the_nand_gives_the_first_good_copy_of_its_factory_pages() {
    for (page, copies) in [(FactoryPage::UniqueId, 16), (FactoryPage::Parameters, 3)] {
        let mut rig = Rig::new(fm25ls02bi3(), QUAD);
        let good = rig.read_otp(OtpArea::Factory, EVERYTHING).unwrap();
        assert_eq!(good[..16], nand::Options::default().unique_id);
        assert_eq!(good[32..36], *b"ONFI");
        for copy in 0..copies {
            assert_same(&rig.read_otp(OtpArea::Factory, EVERYTHING).unwrap(), &good);
            assert_eq!(rig.take_log(), [""; 0]);
            rig.model::<NandModel>().damage_copy(page, copy).unwrap();
        }
        assert_ne!(rig.read_otp(OtpArea::Factory, EVERYTHING).unwrap(), good);
        rig.assert_logged(&["no copy"]);
    }
}

#[test]
fn the_nexflash_information_sector_is_read_raw() {
    for board in BOARDS {
        let mut rig = Rig::new(nx25f011b(), board);
        let sector = rig.model::<NexFlashModel>().device_information().to_vec();
        for start in [0, 100] {
            let read = rig
                .read_otp(OtpArea::Factory, Span::at(start, 300))
                .unwrap();
            assert_same(&read, &sector[start as usize..]);
        }
    }
}
