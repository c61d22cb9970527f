// SPDX-License-Identifier: GPL-2.0

//! Slice operations that cannot panic.

use super::{Span, ERASED};
use core::{fmt, mem};

/// The length of `bytes`. One too large for `u32` is also too large for any chip.
pub(super) fn len(bytes: &[u8]) -> u32 {
    u32::try_from(bytes.len()).unwrap_or(u32::MAX)
}

/// Splits up to `count` bytes off the front of `bytes`.
pub(super) fn take<'a>(bytes: &mut &'a [u8], count: u32) -> &'a [u8] {
    let (front, rest) = bytes.split_at(bytes.len().min(count as usize));
    *bytes = rest;
    front
}

/// Splits up to `count` bytes off the front of `bytes`.
pub(super) fn take_mut<'a>(bytes: &mut &'a mut [u8], count: u32) -> &'a mut [u8] {
    let count = bytes.len().min(count as usize);
    let (front, rest) = mem::take(bytes).split_at_mut(count);
    *bytes = rest;
    front
}

/// The first `count` bytes, or all there are.
pub(super) fn front(mut bytes: &mut [u8], count: u32) -> &mut [u8] {
    take_mut(&mut bytes, count)
}

/// The bytes at `span`, or none if there are not that many.
pub(super) fn within(bytes: &[u8], span: Span) -> &[u8] {
    let range = span.start() as usize..span.end() as usize;
    bytes.get(range).unwrap_or_default()
}

/// Like [`within`], for bytes that are to change.
pub(super) fn within_mut(bytes: &mut [u8], span: Span) -> &mut [u8] {
    let range = span.start() as usize..span.end() as usize;
    bytes.get_mut(range).unwrap_or_default()
}

/// Copies as much of `source` as fits into `target` from `offset` on.
pub(super) fn copy(target: &mut [u8], offset: u32, mut source: &[u8]) {
    let room = target.get_mut(offset as usize..).unwrap_or_default();
    let source = take(&mut source, len(room));
    front(room, len(source)).copy_from_slice(source);
}

/// Whether all of `bytes` are the same, at the speed of `memcmp`.
pub(super) fn is_uniform(bytes: &[u8]) -> bool {
    bytes.starts_with(bytes.get(1..).unwrap_or_default())
}

/// Whether every byte is `value`.
pub(super) fn are_all(bytes: &[u8], value: u8) -> bool {
    *bytes.first().unwrap_or(&value) == value && is_uniform(bytes)
}

/// The position of the first byte that is not erased.
pub(super) fn first_programmed(bytes: &[u8]) -> Option<u32> {
    if is_blank(bytes) {
        return None;
    }
    (0..)
        .zip(bytes)
        .find(|(_, &byte)| byte != ERASED)
        .map(|(at, _)| at)
}

/// Whether every byte is erased.
pub(super) fn is_blank(bytes: &[u8]) -> bool {
    are_all(bytes, ERASED)
}

/// The position of the first byte in which `left` and `right` differ.
pub(super) fn first_difference(left: &[u8], right: &[u8]) -> Option<u32> {
    if left == right {
        return None;
    }
    let same = left.iter().zip(right).take_while(|(a, b)| a == b).count();
    u32::try_from(same).ok()
}

/// Whether a line that nobody drives could have produced `byte`.
pub(super) fn is_idle_level(byte: u8) -> bool {
    byte == 0x00 || byte == 0xff
}

/// Whether the chip may have stopped answering before the end of `reply`.
pub(super) fn ends_idle(reply: &[u8]) -> bool {
    reply.last().copied().is_some_and(is_idle_level)
}

/// Shows bytes as lower-case hex digits.
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
