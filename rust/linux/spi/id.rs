// SPDX-License-Identifier: GPL-2.0

//! One table of compatible strings, and the three things that the kernel wants made of it: an OF
//! table, an SPI ID table and module aliases.

use crate::linux::{bindings, prelude::*};
use core::ptr;

/// A device that a driver binds to.
pub struct Id<T> {
    /// The full device-tree string, `vendor,name`. The part after the comma is its SPI ID.
    pub compatible: &'static str,
    /// The driver's own data for this device, which `probe` receives with the entry.
    pub info: T,
}

impl<T> Id<T> {
    /// The compatible less its vendor, by which the SPI bus matches and loads modules.
    const fn spi_name(&self) -> &'static [u8] {
        let mut rest = self.compatible.as_bytes();
        while let [first, tail @ ..] = rest {
            if *first == b',' {
                return tail;
            }
            rest = tail;
        }
        self.compatible.as_bytes()
    }
}

/// Names that older device trees give a device instead of its compatible, with any vendor or none.
#[derive(Clone, Copy)]
pub struct OldNames {
    /// The compatible of the [`Id`] that they stand for.
    pub compatible: &'static str,
    /// The names, with one space between them: a list would cost a pointer and a length for each.
    pub names: &'static str,
}

/// The C tables. Each ends with an empty entry; the data of the others points to their [`Id`].
pub(super) struct Tables {
    pub(super) of: KVec<bindings::of_device_id>,
    pub(super) spi: KVec<bindings::spi_device_id>,
}

impl Tables {
    pub(super) fn new<T>(ids: &'static [Id<T>], old: Option<OldNames>) -> Result<Self> {
        let mut tables = Self {
            of: KVec::from_elem(Default::default(), ids.len() + 1, GFP_KERNEL)?,
            spi: KVec::new(),
        };
        for (id, of) in ids.iter().zip(tables.of.iter_mut()) {
            set_name(&mut of.compatible, id.compatible.as_bytes())?;
            of.data = ptr::from_ref(id).cast();

            let old = old.filter(|old| old.compatible == id.compatible);
            let old_names = old.map_or("", |old| old.names).as_bytes();
            for names in [id.spi_name(), old_names] {
                for name in names.split(|&byte| byte == b' ').filter(|n| !n.is_empty()) {
                    let mut spi = bindings::spi_device_id::default();
                    set_name(&mut spi.name, name)?;
                    spi.driver_data = ptr::from_ref(id) as usize;
                    tables.spi.push(spi, GFP_KERNEL)?;
                }
            }
        }
        tables.spi.push(Default::default(), GFP_KERNEL)?;
        Ok(tables)
    }
}

/// Copies `name` into a zeroed field, leaving room for the NUL.
fn set_name(field: &mut [u8], name: &[u8]) -> Result {
    if name.is_empty() || name.len() >= field.len() {
        return Err(EINVAL);
    }
    field
        .iter_mut()
        .zip(name)
        .for_each(|(to, from)| *to = *from);
    Ok(())
}

/// The `.modinfo` entries that autoload a module, built at compile time.
///
/// modpost would derive the same from tables, but by symbol names that differ between kernels.
#[doc(hidden)]
pub struct Aliases<const N: usize> {
    /// The entries, cut off at `N` bytes.
    pub text: [u8; N],
    /// The bytes that all entries need, even if `N` is less. Build with `N = 0` to learn it.
    pub len: usize,
}

impl<const N: usize> Aliases<N> {
    /// The entries for `ids`, and for the SPI names that match one of `patterns`.
    pub const fn new<T>(mut ids: &[Id<T>], mut patterns: &[&str]) -> Self {
        let mut aliases = Self {
            text: [0; N],
            len: 0,
        };
        while let [id, later @ ..] = ids {
            let compatible = id.compatible.as_bytes();
            aliases = aliases
                .with(b"spi:", id.spi_name(), b"")
                .with(b"of:N*T*C", compatible, b"")
                .with(b"of:N*T*C", compatible, b"C*");
            ids = later;
        }
        while let [pattern, later @ ..] = patterns {
            aliases = aliases.with(b"spi:", pattern.as_bytes(), b"");
            patterns = later;
        }
        aliases
    }

    const fn with(self, prefix: &[u8], name: &[u8], suffix: &[u8]) -> Self {
        let start = self.append(b"alias=").append(prefix);
        start.append(name).append(suffix).append(b"\0")
    }

    const fn append(mut self, mut bytes: &[u8]) -> Self {
        while let [byte, later @ ..] = bytes {
            if self.len < N {
                self.text[self.len] = *byte;
            }
            self.len += 1;
            bytes = later;
        }
        self
    }
}
