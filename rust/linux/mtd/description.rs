// SPDX-License-Identifier: GPL-2.0

//! The data that an `mtd_info` points to and that callbacks read. It stays valid after unbinding.

use super::{concat, config::Config, layout::OobLayout};
use crate::linux::{bindings, char_ptr, memory, of, prelude::*};
use core::ptr;
use kernel::ffi::c_char;

pub(super) struct Description {
    pub(super) parent: Device,
    pub(super) node: Option<of::Node>,
    /// The module of the bus controller that `parent` is on; null if that is built in.
    pub(super) controller_module: *mut bindings::module,
    /// NUL-terminated.
    pub(super) name: KVec<u8>,
    /// The second name for `mtdparts=`, if there is one; NUL-terminated.
    pub(super) other_name: Option<KVec<u8>>,
    /// The parsers of partitions to try in turn, for [`super::parser`].
    parsers: [*const c_char; 6],
    oob: Option<OobLayout>,
    erase_region: Option<bindings::mtd_erase_region_info>,
    pub(super) max_bad_blocks: u32,
    pub(super) concatenations: concat::Watch,
    /// Held while the chip's platform devices are being removed.
    pub(super) platform_devices: Pin<KBox<Mutex<()>>>,
    /// The nodes of the partitions that are about to be added without them.
    pub(super) displaced: Pin<KBox<Mutex<KVec<Option<of::Node>>>>>,
}

impl Description {
    pub(super) fn new(parent: &Bound, config: &Config<'_>) -> Result<Self> {
        config.check()?;
        let (name, other_name) = names(parent, config)?;
        let copy = |name: &CStr| memory::copy_of(name.to_bytes_with_nul());
        let erase_region = |numblocks| bindings::mtd_erase_region_info {
            erasesize: config.erase_size,
            numblocks,
            ..Default::default()
        };
        let (cmdline, ours, tree) = (char_ptr(c"cmdlinepart"), parser_name(), char_ptr(c"ofpart"));
        Ok(Self {
            parent: Device::clone(parent),
            node: parent.of_node(),
            controller_module: parent.controller_module(),
            name: copy(name)?,
            other_name: other_name.map(copy).transpose()?,
            parsers: [cmdline, ours, cmdline, ours, tree, ptr::null()],
            oob: config.oob.map(OobLayout::new).transpose()?,
            erase_region: config.erase_region_blocks.map(erase_region),
            max_bad_blocks: config.max_bad_blocks.unwrap_or(0),
            concatenations: concat::Watch::start(),
            platform_devices: KBox::pin_init(new_mutex!(()), GFP_KERNEL)?,
            displaced: KBox::pin_init(new_mutex!(KVec::new()), GFP_KERNEL)?,
        })
    }

    /// Points `mtd` to the description, which must stay in place from now on.
    pub(super) fn link(&mut self, mtd: &mut bindings::mtd_info) {
        mtd.name = self.name.as_ptr();
        mtd.dev.parent = self.parent.as_raw();
        if let Some(oob) = &self.oob {
            mtd.ooblayout = ptr::from_ref(oob).cast();
        }
        if let Some(region) = &mut self.erase_region {
            mtd.numeraseregions = 1;
            mtd.eraseregions = region;
        }
    }

    /// The parsers for the chip, ending with null. The command line is tried once for each name.
    pub(super) fn parsers(&self) -> *const *const c_char {
        let first = if self.other_name.is_some() { 0 } else { 2 };
        self.parsers.as_ptr().wrapping_add(first)
    }

    /// The parsers for partitions within a partition, ending with null.
    pub(super) fn inner_parsers(&self) -> *const *const c_char {
        self.parsers.as_ptr().wrapping_add(3)
    }
}

/// Each module's own parser has the module's name.
pub(super) fn parser_name() -> *const c_char {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_module_name() }
}

/// The MTD's name, and the other one that `mtdparts=` may use.
fn names<'a>(parent: &'a Bound, config: &Config<'a>) -> Result<(&'a CStr, Option<&'a CStr>)> {
    let label = parent.properties().string(c"label");
    let label = label.map_err(|error| dev_err_probe!(parent, error, "label: not a string\n"))?;
    let usual = parent.name();
    let other = config.other_name.filter(|&other| other != usual);
    Ok(
        match (config.board.and_then(|board| board.name), label, other) {
            (Some(given), _, _) => (given, Some(label.unwrap_or(usual))),
            (None, Some(label), _) => (label, None),
            (None, None, Some(other)) if boots_from(other) => (other, Some(usual)),
            (None, None, other) => (usual, other),
        },
    )
}

/// Whether the boot loader's arguments have `name` in `ubi.mtd=` or `root=mtd:`.
fn boots_from(name: &CStr) -> bool {
    let chosen = of::Node::chosen();
    let arguments = chosen
        .as_ref()
        .and_then(|node| node.properties().string(c"bootargs").ok()?);
    let mut words = arguments
        .unwrap_or_default()
        .to_bytes()
        .split(|&byte| byte == b' ');
    words.any(|word| {
        let value = word
            .strip_prefix(b"ubi.mtd=")
            .or(word.strip_prefix(b"root=mtd:"));
        value.and_then(|value| value.split(|&byte| byte == b',').next()) == Some(name.to_bytes())
    })
}
