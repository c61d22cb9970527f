// SPDX-License-Identifier: GPL-2.0

//! A driver that hands its chip to the test.

use crate::linux::kunit::bus::{Board, Gauge, TestBus};
use crate::linux::kunit::Handover;
use crate::linux::spi::{Driver, Id, Offer, OldNames, Op, Registration, SpiMem};
use crate::linux::sysfs::{BinaryFile, TextFile};
use crate::linux::{module::Module, pm::Autosuspend, prelude::*};

pub(super) const BOARD: Board = Board {
    modalias: "test-plain",
    hz: 50_000_000,
    fifo_len: usize::MAX,
    clever: false,
    compatible: None,
};

pub(super) const OP: Op = Op {
    opcode: 0x0b,
    address: 0x1234,
    address_bytes: 3,
    address_lanes: 1,
    dummy_bytes: 1,
    dummy_lanes: 1,
    data_lanes: 1,
    ecc: false,
};

/// The clock that a probe sets before it fails.
const FAILING_HZ: u32 = 1_000_000;

static CHIP: Handover<SpiMem> = Handover::empty();
pub(super) static ASLEEP: Gauge = Gauge::zero();
pub(super) static ASLEEP_AT_REMOVAL: Gauge = Gauge::zero();

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Behaviour {
    Plain,
    /// Has all the sysfs files, and sleeps when idle.
    Sleepy,
    Failing,
}

pub(super) struct TestDriver(Behaviour);

impl Driver for TestDriver {
    type Info = Behaviour;

    const NAME: &'static CStr = c"spiflash-test";
    const IDS: &'static [Id<Behaviour>] = &[
        Id {
            compatible: "test-plain",
            info: Behaviour::Plain,
        },
        Id {
            compatible: "spiflash,test-sleepy",
            info: Behaviour::Sleepy,
        },
        Id {
            compatible: "spiflash,test-failing",
            info: Behaviour::Failing,
        },
    ];
    const OLD_NAMES: Option<OldNames> = Some(OldNames {
        compatible: "spiflash,test-sleepy",
        names: "test-drowsy test-weary",
    });
    const TEXT_FILES: &'static [TextFile<Self>] = &[
        TextFile {
            name: c"always",
            present: |_| true,
            show: |_, text| Ok(writeln!(text, "{}", 42)?),
        },
        TextFile {
            name: c"sometimes",
            present: |driver| driver.0 == Behaviour::Sleepy,
            show: |_, _| Err(ECOMM),
        },
    ];
    const BINARY_FILE: Option<BinaryFile<Self>> = Some(BinaryFile {
        name: c"bytes",
        len: |driver| if driver.0 == Behaviour::Sleepy { 4 } else { 0 },
        read: |_, offset, data| {
            data.iter_mut()
                .zip(offset..)
                .for_each(|(to, from)| *to = from as u8);
            Ok(())
        },
    });

    fn probe(mut spi: SpiMem, offer: &Offer<'_, Behaviour>) -> Result<Self> {
        let behaviour = offer.id.ok_or(ENODEV)?.info;
        ASLEEP.set(0);
        if behaviour == Behaviour::Failing {
            spi.limit_clock(FAILING_HZ)?;
        }
        CHIP.give(spi)?;
        match behaviour {
            Behaviour::Failing => Err(ENODEV),
            _ => Ok(Self(behaviour)),
        }
    }

    fn remove(self) {
        ASLEEP_AT_REMOVAL.set(ASLEEP.get());
    }

    fn autosuspend(&self) -> Option<Autosuspend> {
        (self.0 == Behaviour::Sleepy).then_some(Autosuspend {
            delay_ms: 1,
            allowed: true,
        })
    }

    fn runtime_suspend(&self) -> Result {
        ASLEEP.set(1);
        Ok(())
    }

    fn runtime_resume(&self) {
        ASLEEP.set(0);
    }
}

/// A [`TestDriver`] after its probe.
pub(super) struct Fixture {
    pub(super) spi: SpiMem,
    pub(super) bus: TestBus,
    _driver: Registration<TestDriver>,
}

impl Fixture {
    pub(super) fn new(board: Board) -> Result<Self> {
        let (driver, bus) = (Registration::init()?, TestBus::new(board)?);
        Ok(Self {
            spi: CHIP.take().ok_or(ENODEV)?,
            bus,
            _driver: driver,
        })
    }
}
