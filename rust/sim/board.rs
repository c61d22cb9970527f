// SPDX-License-Identifier: GPL-2.0

//! The platform device: builds the controller, its chips and their regulators from its node.

use crate::bus::{Bus, Slots};
use crate::limits::Limits;
use crate::linux::controller::{
    control_files::Folder, ecc_engine, gpio, platform, supply, Node, Registration,
};
use crate::linux::{memory::copy_of, prelude::*};
use crate::models::controller::Imitation;
use crate::settings::Settings;
use crate::slot::Slot;
use core::sync::atomic::{AtomicBool, Ordering};

/// The fields are dropped in this order, so the chips' drivers are gone before their ECC
/// engine, regulators and reset lines.
pub(crate) struct Board {
    controller: Registration<Bus>,
    _engine: Option<ecc_engine::Registration<Bus>>,
    _rails: KVec<supply::Registration<Rail>>,
    _reset_lines: Option<gpio::Registration<ResetLines>>,
    _control_files: Folder,
    bus: Arc<Bus>,
}

impl platform::Driver for Board {
    const NAME: &'static CStr = c"spiflash_sim";
    const COMPATIBLE: &'static CStr = c"spiflash,sim";

    fn probe(device: &Bound) -> Result<Self> {
        let node = Node::below(device, c"spi");
        let node = node.ok_or_else(|| dev_err_probe!(device, EINVAL, "there is no spi node\n"))?;
        let limits = Limits::new(Settings::new(device, &node))?;
        let (interface, imitation) = (limits.interface, limits.imitation);
        let bus = Arc::new(
            Bus::new(limits, slots(device, &node, imitation)?),
            GFP_KERNEL,
        )?;

        let control_files = control_files(device, &bus)?;
        let rails = rails(device, &bus)?;
        let chip_selects = Slot::MAX_COUNT.into();
        let reset_lines = Node::below(device, c"gpio")
            .map(|node| {
                gpio::Registration::new(device, &node, chip_selects, ResetLines(bus.clone()))
            })
            .transpose()?;
        let engine = imitation
            .filter(|imitation| imitation.has_engine())
            .map(|_| ecc_engine::Registration::new(device, bus.clone()))
            .transpose()?;
        Ok(Self {
            controller: Registration::new(device, node, chip_selects, interface, bus.clone())?,
            _engine: engine,
            _rails: rails,
            _reset_lines: reset_lines,
            _control_files: control_files,
            bus,
        })
    }

    fn suspend(&self) -> Result {
        self.controller.suspend()?;
        self.bus.suspend();
        Ok(())
    }

    fn resume(&self) -> Result {
        self.bus.resume();
        self.controller.resume()
    }
}

/// Builds a slot for each chip. Not inlined, to keep the caller's stack frame small while the
/// chips' drivers probe.
#[inline(never)]
fn slots(device: &Device, controller: &Node, imitation: Option<Imitation>) -> Result<Slots> {
    let mut slots = Slots::default();
    controller.for_each_child(|node| {
        let slot = Slot::new(device, node, imitation)?;
        let place = slots.get_mut(usize::from(slot.chip_select)).ok_or(EINVAL)?;
        match place.replace(slot) {
            None => Ok(()),
            Some(_) => Err(Settings::new(device, node).refuse(c"reg", "a free chip select")),
        }
    })?;
    Ok(slots)
}

/// One file for each chip, in the folder `spiflash_sim.DEVICE`.
fn control_files(device: &Device, bus: &Bus) -> Result<Folder> {
    let mut name = copy_of(b"spiflash_sim.")?;
    name.extend_from_slice(device.name().to_bytes_with_nul(), GFP_KERNEL)?;
    let name = CStr::from_bytes_with_nul(&name).map_err(|_| EINVAL)?;
    let mut folder = Folder::new(name)
        .map_err(|error| dev_err_probe!(device, error, "cannot make a folder in debugfs\n"))?;
    for slot in bus.slots() {
        folder.add(slot.label(), slot.clone())?;
    }
    Ok(folder)
}

/// A regulator for each child of the `regulators` node that a chip names as its `vcc-supply`.
fn rails(device: &Bound, bus: &Arc<Bus>) -> Result<KVec<supply::Registration<Rail>>> {
    let mut rails = KVec::new();
    let Some(regulators) = Node::below(device, c"regulators") else {
        return Ok(rails);
    };
    regulators.for_each_child(|node| {
        let Some(phandle) = node.properties().u32(c"phandle")? else {
            return Ok(());
        };
        let rail = Rail {
            bus: bus.clone(),
            phandle,
            on: AtomicBool::new(false),
        };
        if rail.slots().next().is_some() {
            supply::Switch::set(&rail, false)?;
            rails.push(supply::Registration::new(device, node, rail)?, GFP_KERNEL)?;
        }
        Ok(())
    })?;
    Ok(rails)
}

/// A regulator's output.
struct Rail {
    bus: Arc<Bus>,
    phandle: u32,
    on: AtomicBool,
}

impl Rail {
    fn slots(&self) -> impl Iterator<Item = &Arc<Slot>> {
        let slots = self.bus.slots();
        slots.filter(|slot| slot.supply == Some(self.phandle))
    }
}

impl supply::Switch for Rail {
    fn set(&self, on: bool) -> Result {
        if self.slots().any(|slot| slot.takes_supply_fault(on)) {
            return Err(EIO);
        }
        self.on.store(on, Ordering::Relaxed);
        self.slots().for_each(|slot| slot.set_supply(on));
        Ok(())
    }

    fn is_on(&self) -> bool {
        self.on.load(Ordering::Relaxed)
    }
}

/// Line N is RESET# of the chip at chip select N.
struct ResetLines(Arc<Bus>);

impl ResetLines {
    fn slot(&self, line: u32) -> Option<&Arc<Slot>> {
        self.0
            .slots()
            .find(|slot| u32::from(slot.chip_select) == line)
    }
}

impl gpio::Outputs for ResetLines {
    fn set(&self, line: u32, high: bool) {
        if let Some(slot) = self.slot(line) {
            slot.set_reset(!high);
        }
    }

    fn is_high(&self, line: u32) -> bool {
        self.slot(line).is_some_and(|slot| !slot.lock().in_reset)
    }
}
