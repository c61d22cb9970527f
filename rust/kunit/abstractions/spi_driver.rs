// SPDX-License-Identifier: GPL-2.0

//! Binding and unbinding, runtime PM and sysfs.

use super::eventually;
use super::test_driver::{Fixture, ASLEEP, ASLEEP_AT_REMOVAL, BOARD, OP};
use crate::linux::kunit::bus::{Board, CONTROLLER_HZ, MAPPINGS, SLOWEST_HZ};
use crate::linux::kunit::read_sysfs;
use crate::linux::spi::{id, Direction, Id, Op, Poll};
use crate::linux::{pm::Awake, prelude::*, time};
use crate::{check, check_eq};

const SLEEPY: Board = Board {
    modalias: "test-sleepy",
    ..BOARD
};

const ALWAYS: &CStr = c"bus/spi/devices/spi900.0/spiflash-test/always";
const SOMETIMES: &CStr = c"bus/spi/devices/spi900.0/spiflash-test/sometimes";
const BYTES: &CStr = c"bus/spi/devices/spi900.0/spiflash-test/bytes";

fn aliases_name_the_bus_id_and_the_compatible() -> Result {
    const IDS: &[Id<()>] = &[Id {
        compatible: "a,b",
        info: (),
    }];
    const EXPECTED: &[u8] = b"alias=spi:b\0alias=of:N*T*Ca,b\0alias=of:N*T*Ca,bC*\0alias=spi:c*\0";
    let aliases = id::Aliases::<{ EXPECTED.len() }>::new(IDS, &["c*"]);
    check_eq!(aliases.text.as_slice(), EXPECTED);
    check_eq!(aliases.len, EXPECTED.len());
    Ok(())
}

fn an_old_name_binds_like_its_compatible() -> Result {
    let named = |modalias| Fixture::new(Board { modalias, ..BOARD });
    for name in ["test-drowsy", "test-weary"] {
        let _fixture = named(name)?;
        check_eq!(read_sysfs(BYTES, 3, &mut [0; 8])?, [3]);
    }
    check_eq!(named("test-wear").err(), Some(ENODEV));
    Ok(())
}

fn the_clock_stays_within_board_and_controller() -> Result {
    for (hz, fastest) in [
        (BOARD.hz, BOARD.hz),
        (0, CONTROLLER_HZ),
        (u32::MAX, CONTROLLER_HZ),
    ] {
        let mut fixture = Fixture::new(Board { hz, ..BOARD })?;
        check_eq!(fixture.spi.limit_clock(SLOWEST_HZ), Ok(SLOWEST_HZ));
        check_eq!(fixture.spi.limit_clock(SLOWEST_HZ - 1), Err(EINVAL));
        check_eq!(fixture.bus.clock_hz(), SLOWEST_HZ);
        check_eq!(fixture.spi.limit_clock(u32::MAX), Ok(fastest));
        fixture.spi.limit_clock(SLOWEST_HZ)?;
        fixture.bus.unbind();
        check_eq!(fixture.bus.clock_hz(), fastest);
    }
    Ok(())
}

fn a_handle_kept_past_unbinding_is_dead() -> Result {
    let mut fixture = Fixture::new(Board {
        clever: true,
        ..BOARD
    })?;
    fixture.spi.limit_clock(SLOWEST_HZ)?;
    fixture.spi.map(&OP, Direction::Read, 16)?;
    check_eq!(MAPPINGS.get(), 1);
    fixture.bus.unbind();
    check_eq!((MAPPINGS.get(), fixture.bus.clock_hz()), (0, BOARD.hz));
    drop(fixture.bus);

    let spi = &mut fixture.spi;
    check_eq!(spi.command(&OP), Err(ENODEV));
    check_eq!(spi.read(&OP, &mut [0]), Err(ENODEV));
    check_eq!(spi.write(&OP, &[0]), Err(ENODEV));
    check_eq!(spi.read_mapped(0, &mut [0]), Err(ENODEV));
    check_eq!(spi.device().name(), c"spi900.0");
    Ok(())
}

fn a_gpio_chip_select_means_plain_messages() -> Result {
    let fixture = Fixture::new(Board {
        clever: true,
        ..BOARD
    })?;
    let (bus, spi) = (&fixture.bus, &fixture.spi);
    check!(spi.has_memory_operations() && spi.can_poll());
    check_eq!(bus.abilities_with_gpio_chip_select(spi), (false, false));
    Ok(())
}

fn no_long_address_reaches_microchips_controller() -> Result {
    let mut fixture = Fixture::new(Board {
        clever: true,
        compatible: Some(c"microchip,coreqspi-rtl-v2"),
        ..BOARD
    })?;
    let spi = &mut fixture.spi;
    let poll = Poll {
        status_bytes: 1,
        mask: 0,
        expected: 0,
        initial_delay_us: 0,
        interval_us: 1,
        timeout_ms: 1,
    };
    for (address_bytes, expected) in [(5, None), (6, Some(EOPNOTSUPP))] {
        let op = Op {
            address_bytes,
            ..OP
        };
        check_eq!(spi.supports(&op, Direction::Read, 1), expected.is_none());
        check_eq!(spi.command(&op).err(), expected);
        check_eq!(spi.read(&op, &mut [0]).err(), expected);
        check_eq!(spi.write(&op, &[0]).err(), expected);
        check_eq!(spi.poll(&op, &poll).err(), expected);
        check_eq!(spi.map(&op, Direction::Read, 16).err(), expected);
    }
    Ok(())
}

fn a_failed_probe_leaves_the_device_as_found() -> Result {
    let mut fixture = Fixture::new(Board {
        modalias: "test-failing",
        ..BOARD
    })?;
    check_eq!(fixture.bus.clock_hz(), BOARD.hz);
    check_eq!(fixture.spi.command(&OP), Err(ENODEV));
    Ok(())
}

fn an_idle_device_sleeps_until_it_is_needed() -> Result {
    const MANY_DELAYS_US: u32 = 50_000;
    let fixture = Fixture::new(SLEEPY)?;
    check!(eventually(|| ASLEEP.get() == 1));
    let awake = Awake::new(fixture.spi.device());
    check_eq!(ASLEEP.get(), 0);
    time::sleep_us(MANY_DELAYS_US);
    check_eq!(ASLEEP.get(), 0);
    drop(awake);
    check!(eventually(|| ASLEEP.get() == 1));

    ASLEEP_AT_REMOVAL.set(1);
    fixture.bus.unbind();
    check_eq!(ASLEEP_AT_REMOVAL.get(), 0);
    Ok(())
}

fn each_device_has_its_own_sysfs_files() -> Result {
    let buffer = &mut [0; 8];
    let plain = Fixture::new(BOARD)?;
    check_eq!(read_sysfs(ALWAYS, 0, buffer)?, b"42\n");
    check_eq!(read_sysfs(SOMETIMES, 0, buffer), Err(ENOENT));
    check_eq!(read_sysfs(BYTES, 0, buffer), Err(ENOENT));
    drop(plain);

    let sleepy = Fixture::new(SLEEPY)?;
    check_eq!(read_sysfs(SOMETIMES, 0, buffer), Err(ECOMM));
    check_eq!(read_sysfs(BYTES, 1, buffer)?, [1, 2, 3]);
    check!(read_sysfs(BYTES, 5, buffer)?.is_empty());
    sleepy.bus.unbind();
    check_eq!(read_sysfs(ALWAYS, 0, buffer), Err(ENOENT));
    Ok(())
}

crate::kunit_suite!(
    "spiflash_spi_driver",
    [
        aliases_name_the_bus_id_and_the_compatible,
        an_old_name_binds_like_its_compatible,
        the_clock_stays_within_board_and_controller,
        a_handle_kept_past_unbinding_is_dead,
        a_gpio_chip_select_means_plain_messages,
        no_long_address_reaches_microchips_controller,
        a_failed_probe_leaves_the_device_as_found,
        an_idle_device_sleeps_until_it_is_needed,
        each_device_has_its_own_sysfs_files,
    ]
);
