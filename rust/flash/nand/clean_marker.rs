// SPDX-License-Identifier: GPL-2.0

//! JFFS2's clean marker, which cannot be stored where the ECC covers the spare bytes.
//!
//! JFFS2 writes the marker to the spare bytes of a freshly erased block, and its data to the same
//! page later. The ECC covers both, so the second program would spoil the parity. Without the
//! marker JFFS2 works all the same: it erases its free blocks again at each mount.

use super::{pages::Pages, walk::PageWrite};
use crate::flash::{
    bytes,
    request::{Mode, Read},
    span::locate,
    Bus, ERASED,
};

/// The magic number, the node type and the length, in the CPU's byte order.
const CLEAN_MARKER: [u8; 8] = if cfg!(target_endian = "little") {
    [0x85, 0x19, 0x03, 0x20, 8, 0, 0, 0]
} else {
    [0x19, 0x85, 0x20, 0x03, 0, 0, 0, 8]
};

/// Whether `write` is a clean marker and nothing else.
pub(super) fn is_all_of<B: Bus>(write: &PageWrite<'_>, pages: &Pages<B>) -> bool {
    let free = || pages.engine.oob(pages.part).free;
    write.spare == CLEAN_MARKER
        && pages.covers_spare()
        && write.data.is_empty()
        && write.places == free().part(0, bytes::len(write.spare))
        && pages.part.locate_page(write.page).1 == 0
}

/// Keeps JFFS2 from finding a marker that another driver has stored. It then erases the block
/// before it uses it.
pub(super) fn hide<B: Bus>(read: &mut Read<'_>, pages: &Pages<B>) {
    let looks_for_marker = read.mode == Mode::Auto
        && locate(read.offset, pages.part.block_size()).1 == 0
        && read.data.is_empty()
        && read.oob_offset == 0;
    if looks_for_marker && pages.covers_spare() && read.oob.starts_with(&CLEAN_MARKER) {
        bytes::copy(read.oob, 0, &[ERASED; CLEAN_MARKER.len()]);
    }
}
