// SPDX-License-Identifier: GPL-2.0

//! A parser of partitions that runs after each try of the command line, before the device tree's.
//!
//! The core's parser of `mtdparts=` knows only the name that the MTD has at that moment. So for an
//! MTD with two names it runs twice, and this one swaps the names after each run. It finds
//! partitions only where [their aliases](super::aliases) would make the core give them all up.

use super::description::parser_name;
use super::{aliases, handle::Mtd, shared::Shared};
use crate::linux::bindings::{self, mtd_partition};
use core::ptr::addr_of_mut;
use kernel::ffi::c_int;

pub(super) fn parser() -> bindings::mtd_part_parser {
    bindings::mtd_part_parser {
        name: parser_name(),
        parse_fn: Some(parse),
        ..Default::default()
    }
}

/// # Safety
///
/// Only for the MTD core to call.
unsafe extern "C" fn parse(
    mtd: *mut bindings::mtd_info,
    found: *mut *const mtd_partition,
    _data: *mut bindings::mtd_part_parser_data,
) -> c_int {
    // SAFETY: The core passes an MTD that is being registered, or a partition of one.
    let mtd = unsafe { Mtd::from_raw(mtd) };
    let Some(shared) = Shared::behind(mtd) else {
        return 0;
    };
    if mtd.is_master() && takes_other_name(shared) {
        return 0;
    }
    match aliases::partitions(&shared.description, mtd) {
        Err(error) => error.to_errno(),
        Ok(partitions) if partitions.is_empty() => 0,
        Ok(partitions) => {
            let (list, count, _) = partitions.into_raw_parts();
            // SAFETY: The core passes a place to write to, and frees the list with `kfree`.
            unsafe { found.write(list) };
            count as c_int
        }
    }
}

/// Goes on to the MTD's other name, or else back to its first.
fn takes_other_name(shared: &Shared) -> bool {
    let Some(other) = &shared.description.other_name else {
        return false;
    };
    let first = shared.description.name.as_ptr();
    // SAFETY: The MTD is valid.
    let name = unsafe { addr_of_mut!((*shared.mtd().as_raw()).name) };
    // SAFETY: Only the registering task writes the name.
    let has_first = unsafe { name.read() } == first;
    // SAFETY: Both names live as long as the MTD does.
    unsafe { name.write_volatile(if has_first { other.as_ptr() } else { first }) };
    has_first
}
