// SPDX-License-Identifier: GPL-2.0

//! The entry and exit of a kernel module.

use super::{bindings, error::Result, mtd::Hooks};

/// What a module sets up when it is loaded. It is dropped when the module is unloaded.
pub trait Module: Sized + Send + Sync {
    /// Runs when the module is loaded.
    fn init() -> Result<Self>;
}

/// A module with nothing to set up.
impl Module for () {
    fn init() -> Result<Self> {
        Ok(())
    }
}

/// A [`Module`] together with what the abstractions themselves need while it is loaded.
#[doc(hidden)]
pub struct Loaded<T> {
    _module: T,
    // Last, so that it is dropped after the module's MTDs.
    _mtd_hooks: Option<Hooks>,
}

impl<T: Module> kernel::Module for Loaded<T> {
    fn init(_: &'static kernel::ThisModule) -> Result<Self> {
        // The simulator registers no MTD.
        let mtd_hooks = cfg!(not(spiflash_sim)).then(Hooks::install).transpose()?;
        Ok(Self {
            _module: T::init()?,
            _mtd_hooks: mtd_hooks,
        })
    }
}

/// The module's parameter `nor_4k_sectors`, which is `CONFIG_MTD_SPI_NOR_USE_4K_SECTORS` by default.
pub fn nor_has_4k_sectors() -> bool {
    // SAFETY: No preconditions.
    unsafe { bindings::spiflash_nor_4k_sectors() }
}

// BusyBox's modinfo finds only entries that follow a NUL, and so would miss the first.
#[cfg(MODULE)]
core::arch::global_asm!(".pushsection .modinfo, \"a\"", ".byte 0", ".popsection");

/// What `MODULE_VERSION` would add. `module!` has no key for it.
#[cfg(MODULE)]
#[link_section = ".modinfo"]
#[used(compiler)]
static VERSION: [u8; VERSION_LINE.len()] = {
    // The line's end gives way to a NUL.
    let mut entry = [0; VERSION_LINE.len()];
    let mut index = 0;
    while VERSION_LINE[index] != b'\n' {
        entry[index] = VERSION_LINE[index];
        index += 1;
    }
    entry
};
#[cfg(MODULE)]
const VERSION_LINE: &[u8] = concat!("version=", include_str!("../VERSION")).as_bytes();

/// Declares the crate's [`Module`]: `kernel_module! { type: T, name: "…", description: "…" }`.
#[macro_export]
macro_rules! kernel_module {
    (type: $module:ty, name: $name:tt, description: $description:tt $(,)?) => {
        type LoadedModule = $crate::linux::module::Loaded<$module>;

        ::kernel::prelude::module! {
            type: LoadedModule,
            name: $name,
            description: $description,
            license: "GPL",
        }
    };
}
