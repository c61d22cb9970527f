// SPDX-License-Identifier: GPL-2.0

//! One table of compatible strings, and the three things that the kernel wants made of it: an OF
//! table, an SPI ID table and module aliases.

use crate::linux::{bindings, prelude::*};
use core::ptr;

/// A device that a driver binds to.
pub struct Id<T> {
    /// Its device-tree compatible string.
    pub compatible: &'static str,
    /// What the driver wants to know about it.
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

/// The C tables. Each ends with an empty entry; the data of the others points to their [`Id`].
pub(super) struct Tables {
    pub(super) of: KVec<bindings::of_device_id>,
    pub(super) spi: KVec<bindings::spi_device_id>,
}

impl Tables {
    pub(super) fn new<T>(ids: &'static [Id<T>]) -> Result<Self> {
        let mut tables = Self {
            of: KVec::from_elem(Default::default(), ids.len() + 1, GFP_KERNEL)?,
            spi: KVec::from_elem(Default::default(), ids.len() + 1, GFP_KERNEL)?,
        };
        let entries = tables.of.iter_mut().zip(tables.spi.iter_mut());
        for (id, (of, spi)) in ids.iter().zip(entries) {
            set_name(&mut of.compatible, id.compatible.as_bytes())?;
            of.data = ptr::from_ref(id).cast();
            set_name(&mut spi.name, id.spi_name())?;
            spi.driver_data = ptr::from_ref(id) as usize;
        }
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

/// The `.modinfo` entries that autoload a module for `ids`, cut off at `N` bytes, and their full
/// length. Runs at compile time.
///
/// modpost would derive the same from tables, but by symbol names that differ between kernels.
#[doc(hidden)]
pub const fn aliases<T, const N: usize>(mut ids: &[Id<T>]) -> ([u8; N], usize) {
    let mut text = [0; N];
    let mut len = 0;
    while let [id, later_ids @ ..] = ids {
        let compatible = id.compatible.as_bytes();
        let mut pieces: &[&[u8]] = &[
            b"alias=spi:",
            id.spi_name(),
            b"\0alias=of:N*T*C",
            compatible,
            b"\0alias=of:N*T*C",
            compatible,
            b"C*\0",
        ];
        while let [piece, later_pieces @ ..] = pieces {
            let mut index = 0;
            while index < piece.len() {
                if len < N {
                    text[len] = piece[index];
                }
                len += 1;
                index += 1;
            }
            pieces = later_pieces;
        }
        ids = later_ids;
    }
    (text, len)
}
