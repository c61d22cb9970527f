// SPDX-License-Identifier: GPL-2.0

//! A chip, with what its board says about it.

use super::{Family, MHZ};
use spiflash_host::flash::nand::fudan;
use spiflash_host::flash::nexflash::{parts, ClockEdge, Layout};
use spiflash_host::flash::{Claim, Settings};
use spiflash_host::models::{nand, nexflash, nor, Chip, Socket};
use spiflash_host::Heap;
use std::any::Any;

pub type NandModel = nand::Model<Heap>;
pub type NorModel = nor::Nor<Heap>;
pub type NexFlashModel = nexflash::NexFlash<Heap>;

/// A model whose own methods can still be reached.
pub trait AnyChip: Chip {
    fn as_any(&mut self) -> &mut dyn Any;
}

impl<C: Chip + 'static> AnyChip for C {
    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Silicon {
    Nand(nand::Options),
    Nor(nor::Part, nor::Options),
    NexFlash(nexflash::Part, nexflash::Options),
}

#[derive(Clone, Copy)]
pub struct Device {
    pub name: &'static str,
    pub silicon: Silicon,
    pub top_hz: u32,
    pub claim: Claim,
    pub settings: Settings,
    /// A NAND uses the controller's ECC engine, or software if the controller has none.
    pub has_host_ecc: bool,
}

pub fn fm25ls02bi3() -> Device {
    let silicon = Silicon::Nand(nand::Options::default());
    Device::new("fm25ls02bi3", silicon, 80, Claim::Nand)
}

/// The NANDs without a datasheet, each under a node that names it.
pub fn other_nands() -> [Device; 8] {
    [
        (&fudan::FM25S01, nand::Part::FM25S01),
        (&fudan::FM25LS01, nand::Part::FM25LS01),
        (&fudan::FM25S01A, nand::Part::FM25S01A),
        (&fudan::FM25S02A, nand::Part::FM25S02A),
        (&fudan::FM25S01BI3, nand::Part::FM25S01BI3),
        (&fudan::FM25S02BI3, nand::Part::FM25S02BI3),
        (&fudan::FM25G01B, nand::Part::FM25G01B),
        (&fudan::FM25G02B, nand::Part::FM25G02B),
    ]
    .map(|(entry, part)| {
        let silicon = Silicon::Nand(nand::Options::default());
        let device = Device::new(entry.name, silicon, 104, Claim::NandPart(entry));
        device.nand_variant(|chip| chip.part = part)
    })
}

fn nor(name: &'static str, part: nor::Part, top_mhz: u32) -> Device {
    let silicon = Silicon::Nor(part, nor::Options::default());
    let device = Device::new(name, silicon, top_mhz, Claim::Nor(None));
    match std::env::var_os("ROUGH_NOR") {
        Some(_) => device.rough(),
        None => device,
    }
}

pub fn fm25q16() -> Device {
    nor("fm25q16", nor::Part::Fm25q16, 85)
}

pub fn ft25h04() -> Device {
    nor("ft25h04", nor::Part::Ft25h04, 120)
}

pub fn ft25h02() -> Device {
    nor("ft25h02", nor::Part::Ft25h02, 120)
}

pub fn th25d() -> Device {
    nor("th25d-40la", nor::Part::Th25d40la, 85)
}

pub fn sfdp_nor(traits: nor::Jesd216) -> Device {
    Device {
        claim: Claim::SfdpNor,
        ..nor("sfdp-nor", nor::Part::Jesd216(traits), 100)
    }
}

fn nexflash(model: nexflash::Part, part: &'static parts::Part) -> Device {
    let silicon = Silicon::NexFlash(model, nexflash::Options::default());
    Device::new(part.name, silicon, 16, Claim::NexFlash(part)).set(|settings| {
        settings.layout = Layout::Raw;
        settings.configuration.read_clock_edge = Some(ClockEdge::Rising);
    })
}

pub fn nx25f011b() -> Device {
    nexflash(nexflash::Part::Nx25f011b, &parts::NX25F011B)
}

pub fn tagged() -> Device {
    nx25f011b().set(|settings| settings.layout = Layout::Tagged)
}

pub fn nors() -> [Device; 4] {
    [fm25q16(), ft25h04(), ft25h02(), th25d()]
}

/// Every supported chip, and the tagged layout.
pub fn devices() -> Vec<Device> {
    let others = [
        fm25ls02bi3(),
        nx25f011b(),
        nexflash(nexflash::Part::Nx25f021b, &parts::NX25F021B),
        nexflash(nexflash::Part::Nx25f041b, &parts::NX25F041B),
        tagged(),
    ];
    nors().into_iter().chain(others).collect()
}

impl Device {
    fn new(name: &'static str, silicon: Silicon, top_mhz: u32, claim: Claim) -> Self {
        Self {
            name,
            silicon,
            top_hz: top_mhz * MHZ,
            claim,
            settings: Settings::default(),
            has_host_ecc: false,
        }
    }

    pub fn family(&self) -> Family {
        match self.silicon {
            Silicon::Nand(..) => Family::Nand,
            Silicon::Nor(..) => Family::Nor,
            Silicon::NexFlash(..) => Family::NexFlash,
        }
    }

    pub fn set(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    pub fn with_host_ecc(mut self) -> Self {
        self.has_host_ecc = true;
        self
    }

    pub fn nand_variant(mut self, change: impl FnOnce(&mut nand::Options)) -> Self {
        let Silicon::Nand(options) = &mut self.silicon else {
            panic!("{} is no NAND", self.name);
        };
        change(options);
        self
    }

    pub fn nor_variant(mut self, change: impl FnOnce(&mut nor::Options)) -> Self {
        let Silicon::Nor(_, options) = &mut self.silicon else {
            panic!("{} is no NOR", self.name);
        };
        change(options);
        self
    }

    /// A NOR that behaves as captured silicon does. `ROUGH_NOR=1` makes every NOR so.
    pub fn rough(self) -> Self {
        self.nor_variant(|chip| {
            chip.roughness = nor::Roughness {
                measured_times: true,
                wel_falls: nor::WelFalls::Either,
            }
        })
    }

    /// A NOR that keeps to its datasheet, for a test that depends on its times.
    pub fn punctual(self) -> Self {
        self.nor_variant(|chip| chip.roughness.measured_times = false)
    }

    pub fn nexflash_variant(mut self, change: impl FnOnce(&mut nexflash::Options)) -> Self {
        let Silicon::NexFlash(_, options) = &mut self.silicon else {
            panic!("{} is no NexFlash", self.name);
        };
        change(options);
        self
    }

    pub(super) fn seat(&self) -> Box<Socket<dyn AnyChip>> {
        fn seat(chip: impl AnyChip + 'static) -> Box<Socket<dyn AnyChip>> {
            Box::new(Socket::new(chip, 1))
        }
        match self.silicon {
            Silicon::Nand(options) => seat(NandModel::new(options).unwrap()),
            Silicon::Nor(part, options) => seat(NorModel::new(part, options).unwrap()),
            Silicon::NexFlash(part, options) => seat(NexFlashModel::new(part, options).unwrap()),
        }
    }
}
