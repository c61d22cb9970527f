// SPDX-License-Identifier: GPL-2.0

//! The device-tree node of a chip that spidev has borrowed from the driver. The tool goes by it, so
//! that both take the chip for the same part, with the same layout.

use spiflash_tool::flash::{names, nexflash::Layout, properties, Claim, Settings};
use std::{fs, path::PathBuf};

/// The SPI device's folder in sysfs. One without a node has no properties.
pub(crate) struct Node(PathBuf);

impl Node {
    pub(crate) fn of((major, minor): (u64, u64)) -> Self {
        Self(format!("/sys/dev/char/{major}:{minor}/device").into())
    }

    fn property(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.join("of_node").join(name)).ok()
    }

    /// The name of the controller's driver.
    pub(crate) fn controller(&self) -> String {
        let driver = fs::read_link(self.0.join("../device/driver")).unwrap_or_default();
        let name = driver.file_name().unwrap_or("unknown".as_ref());
        name.to_string_lossy().into()
    }

    fn has(&self, name: &str) -> bool {
        self.property(name).is_some()
    }

    fn number(&self, name: &str) -> Option<u32> {
        Some(u32::from_be_bytes(self.property(name)?.try_into().ok()?))
    }

    /// What its compatible says, if that names a flash.
    pub(crate) fn claim(&self) -> Option<Claim> {
        let compatibles = String::from_utf8(self.property("compatible")?).ok()?;
        match compatibles.split('\0').find_map(names::claim)? {
            // The driver leaves a NOR that it does not know to spi-nor. Here there is no other.
            Claim::Nor(None) => Some(Claim::SfdpNor),
            claim => Some(claim),
        }
    }

    /// The user's `settings`, with what the node says about how data is stored.
    pub(crate) fn settings(&self, settings: Settings) -> Settings {
        let named = properties::LAYOUTS
            .into_iter()
            .find(|(name, _)| self.has(&name.to_string_lossy()));
        let layout = match (settings.layout, named) {
            (Layout::Unknown, Some((_, layout))) => layout,
            (layout, _) => layout,
        };
        // It has a say in the layout of a fresh NexFlash, and means nothing else to the tool.
        let is_open = layout == Layout::Unknown && matches!(self.claim(), Some(Claim::NexFlash(_)));
        let erase_size = self.number(&properties::ERASE_SIZE.to_string_lossy());
        Settings {
            layout,
            erase_size: erase_size.filter(|_| is_open),
            no_restricted_sectors: settings.no_restricted_sectors
                || self.has(&properties::NO_RESTRICTED_SECTORS.to_string_lossy()),
            no_ecc: settings.no_ecc || self.has("nand-no-ecc-engine"),
            ..settings
        }
    }

    /// The property that gives a NAND's ECC to the kernel or to the controller.
    pub(crate) fn host_ecc(&self) -> Option<&'static str> {
        const SOFTWARE: &str = "nand-use-soft-ecc-engine";
        const ENGINE: &str = "nand-ecc-engine";
        let is_another = self.has(ENGINE) && self.property(ENGINE) != self.property("phandle");
        let software = self.has(SOFTWARE).then_some(SOFTWARE);
        software.or(is_another.then_some(ENGINE))
    }
}
