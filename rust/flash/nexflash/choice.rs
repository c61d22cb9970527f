// SPDX-License-Identifier: GPL-2.0

//! Settling the layout at probe. Nothing is written here.

use super::{
    contents::{Contents, FOREIGN_SECTORS},
    remapped::Remap,
    Layout, NexFlash, SECTOR_SIZE,
};
use crate::flash::{Bus, Error, Result};

impl<B: Bus> NexFlash<B> {
    /// Goes by the chip's contents if the board names no layout, and prepares the remapped one.
    /// `erase_size` is the board's.
    pub(super) fn choose_layout(&mut self, erase_size: Option<u32>) -> Result {
        let is_named = match self.layout {
            Layout::Raw | Layout::Tagged => return Ok(()),
            layout => layout == Layout::Remapped,
        };
        let cells = &mut self.cells;
        cells.link.watch_power()?;
        let mut remap = Remap::new(&cells.link.bus, self.part.sectors)?;
        if remap.load(cells)? {
            // Raw use of a part of the chip leaves an older table standing.
            if is_named || remap.count_foreign(cells)? < FOREIGN_SECTORS {
                self.layout = Layout::Remapped;
            }
        } else {
            let contents = remap.draw_up(cells, self.is_all_good)?;
            if !is_named {
                self.layout = self.layout_for(&contents, erase_size);
            }
            if self.layout == Layout::Remapped {
                self.require_empty(&contents)?;
            }
        }
        match self.layout {
            Layout::Remapped => self.remap = Some(remap),
            Layout::Unknown => self.cells.link.bus.warn(format_args!(
                "read-only, since the contents fit more than one layout: add nexflash,raw-layout, \
                 nexflash,tagged-layout or nexflash,remapped-layout"
            )),
            _ => {}
        }
        Ok(())
    }

    fn layout_for(&self, contents: &Contents, erase_size: Option<u32>) -> Layout {
        let layout = contents.layout(self.is_all_good);
        let is_fresh = layout == Layout::Remapped && !contents.has_data(self.is_all_good);
        // Blocks of whole 264-byte sectors fit no other layout.
        let needs_raw = erase_size.is_some_and(|size| size % SECTOR_SIZE == 0);
        match is_fresh && needs_raw {
            true if contents.has_marks() => Layout::Unknown,
            true => Layout::Raw,
            false => layout,
        }
    }

    fn require_empty(&self, contents: &Contents) -> Result {
        let bus = &self.cells.link.bus;
        if contents.has_data(self.is_all_good) {
            bus.warn(format_args!(
                "the chip holds data of another layout, or has lost its table: save the data, \
                 then run flash_erase under nexflash,tagged-layout"
            ));
        } else if contents.lacks_spares {
            bus.warn(format_args!(
                "too many sectors have no tag: if this is no -R part, add \
                 nexflash,no-restricted-sectors"
            ));
        } else {
            return Ok(());
        }
        Err(Error::Invalid)
    }
}
