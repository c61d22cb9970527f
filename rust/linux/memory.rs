// SPDX-License-Identifier: GPL-2.0

//! Heap buffers, and what makes a buffer fit for DMA.

use super::{bindings, prelude::*};

/// `len` zero bytes from `kmalloc`, with no temporary array on the stack.
pub fn zeroed_bytes(len: usize) -> Result<KVec<u8>> {
    Ok(KVec::from_elem(0, len, GFP_KERNEL)?)
}

/// A copy of `items` on the heap.
pub fn copy_of<T: Clone>(items: &[T]) -> Result<KVec<T>> {
    let mut copy = KVec::new();
    copy.extend_from_slice(items, GFP_KERNEL)?;
    Ok(copy)
}

/// Whether a device may read `buffer` by DMA: it is not in vmalloc space, a module, the kernel
/// image or the stack.
pub fn dma_can_read(buffer: &[u8]) -> bool {
    let start = buffer.as_ptr().cast();
    // An object lies within one kind of memory, so checking its start is enough.
    !buffer.is_empty()
        // SAFETY: This only looks at the address.
        && unsafe { bindings::spiflash_virt_addr_valid(start) }
        // SAFETY: So does this.
        && !unsafe { bindings::spiflash_object_is_on_stack(start) }
        // SAFETY: The address has been found to have a page.
        && !unsafe { bindings::spiflash_page_reserved(start) }
}

/// How many leading bytes of `buffer` a device may write by DMA.
///
/// Only whole cache lines qualify: cache maintenance on a shared line would corrupt either the
/// received bytes or their neighbours.
pub fn dma_writable_len(buffer: &[u8]) -> usize {
    // SAFETY: No preconditions.
    let line = unsafe { bindings::spiflash_dma_get_cache_alignment() } as usize;
    let within_line = line.wrapping_sub(1);
    if buffer.as_ptr() as usize & within_line != 0 || !dma_can_read(buffer) {
        return 0;
    }
    buffer.len() & !within_line
}
