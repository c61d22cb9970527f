// SPDX-License-Identifier: GPL-2.0

//! Plain SPI messages.

use super::interface::{controller_of, Controller, Target, Transfer};
use crate::linux::{bindings, error::to_errno, prelude::*};
use core::{iter, mem::offset_of, ptr::addr_of, slice};
use kernel::ffi::{c_int, c_void};

/// # Safety
///
/// Only for the SPI core to call.
pub(super) unsafe extern "C" fn run<T: Controller>(
    controller: *mut bindings::spi_controller,
    message: *mut bindings::spi_message,
) -> c_int {
    // SAFETY: The core passes a checked message for a device of a `Registration<T>`, which is ours
    // until we finalise it.
    let result = unsafe { carry_out::<T>(message) };
    // SAFETY: It is still ours.
    let message = unsafe { &mut *message };
    if result.is_ok() {
        message.actual_length = message.frame_length;
    }
    message.status = to_errno(result);
    // SAFETY: It is the controller's current message, and is not used again.
    unsafe { bindings::spi_finalize_current_message(controller) };
    0
}

/// Runs `message` on the controller. `EINVAL` if it changes the clock rate or chip select between
/// transfers, or if a receive buffer overlaps another buffer.
///
/// # Safety
///
/// `message` and its buffers must be ours, and its device one of a `Registration<T>`.
unsafe fn carry_out<T: Controller>(message: *const bindings::spi_message) -> Result {
    // SAFETY: The caller's promise.
    let raw_transfers = unsafe { transfers_of(message) };
    let hz = raw_transfers.clone().next().ok_or(EINVAL)?.speed_hz;

    let mut transfers: [Transfer<'_>; Transfer::MAX_PER_MESSAGE] = Default::default();
    let mut slots = transfers.iter_mut();
    for raw in raw_transfers.clone() {
        let aliased = raw_transfers.clone().any(|other| overwrites(raw, other));
        if aliased || raw.speed_hz != hz || raw.cs_change() != 0 || raw.cs_off() != 0 {
            return Err(EINVAL);
        }
        let len = raw.len as usize;
        let (sent, received) = (raw.tx_buf.cast::<u8>(), raw.rx_buf.cast::<u8>());
        // SAFETY: The buffer is ours and has `len` bytes; no transfer receives into it, or the
        // message is refused before any does.
        let sent = (!sent.is_null()).then(|| unsafe { slice::from_raw_parts(sent, len) });
        let received = (!received.is_null()).then(|| {
            // SAFETY: The buffer is ours, has `len` bytes and overlaps no other.
            unsafe { slice::from_raw_parts_mut(received, len) }
        });
        *slots.next().ok_or(E2BIG)? = Transfer {
            len,
            lanes: match sent {
                Some(_) => raw.tx_nbits(),
                None => raw.rx_nbits(),
            }
            .max(1) as u8,
            sent,
            received,
        };
    }
    // SAFETY: The caller's promise.
    let spi = unsafe { (*message).spi };
    // SAFETY: The device is one of a `Registration<T>`.
    let controller = unsafe { controller_of::<T>(spi) };
    // SAFETY: It is live while it has a message.
    let target = unsafe { Target::new(spi, hz) };
    let used = Transfer::MAX_PER_MESSAGE - slots.len();
    controller.transfer(target, transfers.get_mut(..used).unwrap_or_default())
}

/// # Safety
///
/// `message` and its transfers must be valid and unchanged for `'a`.
unsafe fn transfers_of<'a>(
    message: *const bindings::spi_message,
) -> impl Iterator<Item = &'a bindings::spi_transfer> + Clone {
    // SAFETY: The caller's promise.
    let head = unsafe { addr_of!((*message).transfers) };
    let mut link = head;
    iter::from_fn(move || {
        // SAFETY: The caller's promise.
        let next = unsafe { (*link).next }.cast_const();
        (next != head).then(|| {
            link = next;
            let offset = offset_of!(bindings::spi_transfer, transfer_list);
            // SAFETY: Every link but the head is that of a transfer.
            unsafe { &*next.wrapping_byte_sub(offset).cast() }
        })
    })
}

/// Whether `writer` receives into bytes that `other` sends, or that another transfer receives into.
fn overwrites(writer: &bindings::spi_transfer, other: &bindings::spi_transfer) -> bool {
    let start = writer.rx_buf as usize;
    let overlaps = |buffer: *const c_void| {
        let other_start = buffer as usize;
        other_start < start.saturating_add(writer.len as usize)
            && start < other_start.saturating_add(other.len as usize)
    };
    start != 0
        && (overlaps(other.tx_buf) || (!core::ptr::eq(writer, other) && overlaps(other.rx_buf)))
}
