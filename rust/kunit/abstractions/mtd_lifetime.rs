// SPDX-License-Identifier: GPL-2.0

//! Users that outlive the driver.

use super::eventually;
use super::ram_flash::{Fixture, RamFlash, BLOCK, LABEL, NAND};
use crate::linux::kunit::mtd_user::{mode, MtdUser};
use crate::linux::kunit::{device::TestDevice, in_parallel, module_references};
use crate::linux::mtd::{Config, Registration};
use crate::linux::{prelude::*, time};
use crate::{check, check_eq};

/// Long enough for deferred work to free an MTD, if it wrongly would.
const SETTLE_US: u32 = 300_000;

fn read_byte(mtd: &MtdUser) -> Result {
    mtd.read(0, mode::PLACE, &mut [0], &mut []).result
}

fn is_last_reference(flash: Arc<RamFlash>) -> bool {
    Arc::into_unique_or_drop(flash).is_some()
}

fn late_calls_get_enodev() -> Result {
    let Fixture {
        mtd,
        registration,
        flash,
        parent,
    } = Fixture::new(&NAND)?;
    drop(registration);
    drop(parent);
    check!(is_last_reference(flash));
    check_eq!(read_byte(&mtd), Err(ENODEV));
    check_eq!(mtd.write(0, mode::PLACE, &[0], &[]).result, Err(ENODEV));
    check_eq!(mtd.erase(0, BLOCK.into()), (Err(ENODEV), None));
    check_eq!(mtd.is_bad(0), Err(ENODEV));
    check_eq!(mtd.read_otp(0, &mut [0]), Err(ENODEV));
    check_eq!(mtd.free_oob(0), Ok(2..4));
    check_eq!(MtdUser::open(LABEL).err(), Some(ENODEV));
    Ok(())
}

fn the_mtd_ends_with_its_device() -> Result {
    let fixture = Fixture::new(&NAND)?;
    drop(fixture.parent);
    check_eq!(read_byte(&fixture.mtd), Err(ENODEV));
    check_eq!(MtdUser::open(LABEL).err(), Some(ENODEV));
    drop(fixture.registration);
    check!(is_last_reference(fixture.flash));
    Ok(())
}

fn a_successor_works_beside_the_stale_mtd() -> Result {
    let Fixture {
        mtd: stale,
        registration,
        flash,
        parent,
    } = Fixture::new(&NAND)?;
    drop(registration);
    let _successor = Registration::new(parent.device(), &NAND, flash)?;
    check_eq!(read_byte(&MtdUser::open(LABEL)?), Ok(()));
    check_eq!(read_byte(&stale), Err(ENODEV));

    let index = stale.index();
    check!(MtdUser::is_listed(index));
    drop(stale);
    check!(eventually(|| !MtdUser::is_listed(index)));
    Ok(())
}

fn an_unused_mtd_is_gone_at_once() -> Result {
    let Fixture {
        mtd,
        registration,
        parent: _parent,
        ..
    } = Fixture::new(&NAND)?;
    let index = mtd.index();
    drop(mtd);
    drop(registration);
    check!(!MtdUser::is_listed(index));
    Ok(())
}

fn a_partition_in_use_keeps_its_master() -> Result {
    let Fixture {
        mtd,
        registration,
        parent: _parent,
        ..
    } = Fixture::new(&NAND)?;
    mtd.add_partition(c"ram-part", BLOCK.into(), BLOCK.into())?;
    let partition = MtdUser::open(c"ram-part")?;
    let indexes = [mtd.index(), partition.index()];
    drop(mtd);
    check_eq!(read_byte(&partition), Ok(()));
    drop(registration);
    check_eq!(read_byte(&partition), Err(ENODEV));
    drop(partition);
    check!(eventually(|| !indexes.into_iter().any(MtdUser::is_listed)));
    Ok(())
}

fn nvmem_consumers_keep_the_mtd() -> Result {
    for name in [LABEL, c"ram-part"] {
        let Fixture {
            mtd,
            registration,
            parent: _parent,
            ..
        } = Fixture::new(&NAND)?;
        mtd.add_partition(c"ram-part", 0, BLOCK.into())?;
        let index = mtd.index();
        drop(mtd);
        let consumer = MtdUser::open(name)?.nvmem()?;
        check_eq!(consumer.read(&mut [0]), Ok(()));
        drop(registration);
        check_eq!(consumer.read(&mut [0]), Err(ENODEV));
        drop(consumer);
        check!(eventually(|| !MtdUser::is_listed(index)));
    }
    Ok(())
}

/// The partition is inside another, which is deleted with it.
fn a_consumer_keeps_a_deleted_partition_and_its_master() -> Result {
    let unpinned = module_references();
    let Fixture {
        mtd,
        registration,
        parent: _parent,
        ..
    } = Fixture::new(&NAND)?;
    mtd.add_partition(c"ram-outer", 0, (2 * BLOCK).into())?;
    let outer = MtdUser::open(c"ram-outer")?;
    outer.add_partition(c"ram-inner", 0, BLOCK.into())?;
    let inner = MtdUser::open(c"ram-inner")?;
    let indexes = [mtd.index(), outer.index(), inner.index()];
    let consumer = inner.nvmem()?;
    drop((inner, outer));

    mtd.delete_partition(indexes[1])?;
    drop(mtd);
    check_eq!(MtdUser::open(c"ram-inner").err(), Some(ENODEV));
    // An unpatched core still serves it, so its count must be sound. A patched one refuses both.
    let by_number = MtdUser::open_index(indexes[2]).and_then(|mtd| read_byte(&mtd));
    check!(by_number == Ok(()) || by_number == Err(ENODEV));
    check_eq!(consumer.read(&mut [0]), by_number);

    drop(registration);
    time::sleep_us(SETTLE_US);
    check_eq!(consumer.read(&mut [0]), Err(ENODEV));
    check!(module_references() > unpinned || !cfg!(CONFIG_MODULE_UNLOAD));
    drop(consumer);
    check!(eventually(|| !indexes.into_iter().any(MtdUser::is_listed)));
    check!(eventually(|| module_references() == unpinned));
    Ok(())
}

fn a_consumer_of_the_otp_area_keeps_the_mtd() -> Result {
    let Fixture {
        mtd,
        registration,
        parent: _parent,
        ..
    } = Fixture::new(&NAND)?;
    let (index, consumer) = (mtd.index(), mtd.otp_nvmem()?);
    drop(mtd);
    check_eq!(consumer.read(&mut [0]), Ok(()));
    drop(registration);
    time::sleep_us(SETTLE_US);
    check_eq!(consumer.read(&mut [0]), Err(ENODEV));
    check!(MtdUser::is_listed(index));
    drop(consumer);
    check!(eventually(|| !MtdUser::is_listed(index)));
    Ok(())
}

fn a_failed_registration_does_not_keep_the_last_ones_otp_area() -> Result {
    let fixture = Fixture::new(&NAND)?;
    let (index, consumer) = (fixture.mtd.index(), fixture.mtd.otp_nvmem()?);
    drop((fixture.mtd, fixture.registration));
    fixture.flash.state.lock().failure = Some(ECOMM);
    let failed = Registration::new(fixture.parent.device(), &NAND, fixture.flash);
    check_eq!(failed.err(), Some(ECOMM));
    drop(consumer);
    check!(eventually(|| !MtdUser::is_listed(index)));
    Ok(())
}

fn an_unused_partition_frees_its_number_at_once() -> Result {
    let fixture = Fixture::new(&NAND)?;
    fixture.mtd.add_partition(c"ram-part", 0, BLOCK.into())?;
    let index = MtdUser::open(c"ram-part")?.index();
    fixture.mtd.delete_partition(index)?;
    fixture.mtd.add_partition(c"ram-part", 0, BLOCK.into())?;
    check_eq!(MtdUser::open(c"ram-part")?.index(), index);
    Ok(())
}

fn a_stale_partition_does_not_hide_its_successor() -> Result {
    let fixture = Fixture::new(&NAND)?;
    fixture.mtd.add_partition(c"ram-part", 0, BLOCK.into())?;
    let stale = MtdUser::open(c"ram-part")?;
    drop(fixture.registration);
    let _successor = Registration::new(fixture.parent.device(), &NAND, fixture.flash)?;
    MtdUser::open(LABEL)?.add_partition(c"ram-part", 0, BLOCK.into())?;
    check_eq!(read_byte(&MtdUser::open(c"ram-part")?), Ok(()));
    check_eq!(read_byte(&stale), Err(ENODEV));
    Ok(())
}

fn a_partition_added_after_unbinding_goes_too() -> Result {
    let Fixture {
        mtd,
        registration,
        parent: _parent,
        ..
    } = Fixture::new(&NAND)?;
    drop(registration);
    // It cannot be opened, but it gets the lowest free number.
    let late = (0..).find(|&index| !MtdUser::is_listed(index));
    let indexes = [mtd.index(), late.ok_or(ENOSPC)?];
    mtd.add_partition(c"ram-late", 0, BLOCK.into())?;
    check!(indexes.into_iter().all(MtdUser::is_listed));
    drop(mtd);
    check!(eventually(|| !indexes.into_iter().any(MtdUser::is_listed)));
    Ok(())
}

fn unregistering_waits_for_a_call_in_flight() -> Result {
    const STALL_US: u32 = 50_000;
    let Fixture {
        mtd,
        registration,
        flash,
        parent: _parent,
    } = Fixture::new(&NAND)?;
    flash.stall.set(1);
    let mut erased = Err(EINTR);
    let mut erase = || erased = mtd.erase(0, BLOCK.into()).0;
    let mut release = || {
        time::sleep_us(STALL_US);
        flash.stall.set(0);
    };
    in_parallel(&mut erase, || {
        check!(eventually(|| flash.erases_begun.get() == 1));
        check_eq!(read_byte(&mtd), Ok(()));
        in_parallel(&mut release, || {
            drop(registration);
            check_eq!(flash.erases_ended.get(), 1);
            Ok(())
        })
    })?;
    check_eq!(erased, Ok(()));
    Ok(())
}

fn a_failed_registration_leaves_nothing() -> Result {
    let parent = TestDevice::new(&[])?;
    let (device, flash) = (parent.device(), RamFlash::new()?);
    let absurd = Config {
        write_size: 0,
        ..NAND
    };
    check_eq!(
        Registration::new(device, &absurd, flash.clone()).err(),
        Some(EINVAL)
    );

    // Registration asks for the OTP regions.
    flash.state.lock().failure = Some(ECOMM);
    check_eq!(
        Registration::new(device, &NAND, flash.clone()).err(),
        Some(ECOMM)
    );
    check_eq!(MtdUser::open(device.name()).err(), Some(ENODEV));

    flash.state.lock().failure = None;
    let registration = Registration::new(device, &NAND, flash.clone())?;
    check_eq!(read_byte(&MtdUser::open(device.name())?), Ok(()));
    drop(registration);
    check!(is_last_reference(flash));
    Ok(())
}

crate::kunit_suite!(
    "spiflash_mtd_lifetime",
    [
        late_calls_get_enodev,
        the_mtd_ends_with_its_device,
        a_successor_works_beside_the_stale_mtd,
        an_unused_mtd_is_gone_at_once,
        a_partition_in_use_keeps_its_master,
        nvmem_consumers_keep_the_mtd,
        a_consumer_keeps_a_deleted_partition_and_its_master,
        a_consumer_of_the_otp_area_keeps_the_mtd,
        a_failed_registration_does_not_keep_the_last_ones_otp_area,
        an_unused_partition_frees_its_number_at_once,
        a_stale_partition_does_not_hide_its_successor,
        a_partition_added_after_unbinding_goes_too,
        unregistering_waits_for_a_call_in_flight,
        a_failed_registration_leaves_nothing,
    ]
);
