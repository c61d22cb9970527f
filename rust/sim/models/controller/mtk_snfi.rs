// SPDX-License-Identifier: GPL-2.0

//! MediaTek's SNFI, as in the MT7629.
//!
//! Any operation with data and two address bytes moves a whole page through a buffer of the
//! driver's, with whatever that still holds. All others take one lane and a small FIFO.
//!
//! While a request is prepared, a page is four sectors on the wire, each followed by eight free
//! bytes and its parity, which the NAND's driver never sees. The ECC covers the first free byte.
//! The byte that would fall on the chip's bad-block mark changes places with the first spare byte.
//! The engine is taken to count a page as erased only if it is all FFh.

use super::engine::{after, copy, is_erased, split, Engine, Findings, Format};
use super::engine::{MAX_SPARE_BYTES, PAGE_BYTES, STEPS, STEP_BYTES};
use super::{Header, Payload, Pins};
use crate::models::{Allocator, BusError, Lanes, ERASED};
use core::ops::Range;

const COLUMN_BYTES: u8 = 2;
const COLUMN_MASK: u64 = 0xfff;
const MAX_DUMMY_CLOCKS: u32 = 15;
/// Holds the opcode, the address, the dummy bytes and the data of any other operation.
const FIFO_BYTES: usize = 160;
/// The free bytes after each sector.
const FDM_BYTES: usize = 8;
/// The spare bytes that the driver assumes until its engine is set up.
const FIRST_SPARE_BYTES: usize = 64;

/// The most that fits. The driver does not lower it for a board that asks for less.
pub(super) fn strength(spare_bytes: usize) -> u8 {
    match spare_bytes {
        MAX_SPARE_BYTES => 12,
        _ => 4,
    }
}

pub(super) fn region(parity: bool, index: usize) -> Option<Range<usize>> {
    (!parity && index < STEPS).then(|| index * FDM_BYTES + 1..(index + 1) * FDM_BYTES)
}

/// A sector on the wire, with all that follows it.
fn word_bytes(format: Option<Format>) -> usize {
    let spare_bytes = format.map_or(FIRST_SPARE_BYTES, |format| format.spare_bytes);
    STEP_BYTES + (spare_bytes / STEPS).min(28)
}

fn moves_page(header: &Header, reads: bool) -> bool {
    let narrow_address = header.address_lanes == Lanes::One;
    header.address_bytes == COLUMN_BYTES
        && match reads {
            true => {
                header.dummy_clocks() <= MAX_DUMMY_CLOCKS
                    && (narrow_address || header.address_lanes == header.data_lanes)
            }
            false => header.dummy_bytes == 0 && narrow_address && header.data_lanes != Lanes::Two,
        }
}

/// Like [`moves_page`], where the direction is not known: only a read has dummy bytes.
fn would_move_page(header: &Header) -> bool {
    moves_page(header, header.dummy_bytes > 0)
}

pub(super) fn supports(header: &Header) -> bool {
    would_move_page(header) || *header == header.on_one_lane()
}

pub(super) fn max_len<A: Allocator>(engine: &Engine<A>, header: &Header) -> usize {
    let header_bytes = 1 + usize::from(header.address_bytes) + usize::from(header.dummy_bytes);
    match would_move_page(header) {
        true if engine.is_prepared => usize::MAX,
        true => STEPS * word_bytes(engine.format),
        false => FIFO_BYTES.saturating_sub(header_bytes),
    }
}

pub(super) fn execute<A: Allocator>(
    engine: &mut Engine<A>,
    asked: Header,
    payload: Payload<'_>,
    pins: &mut Pins<'_>,
) -> Result<(), BusError> {
    if payload.len() == 0 || !moves_page(&asked, matches!(payload, Payload::In(_))) {
        return pins.send_as(asked, asked, payload);
    }
    let wire_bytes = STEPS * word_bytes(engine.format);
    let Some(format) = engine.format.filter(|_| engine.is_prepared) else {
        if asked.ecc {
            // The driver would follow a null pointer.
            return Err(BusError::Refused);
        }
        pins.alter_if(payload.len() != wire_bytes);
        let page = split(&mut engine.page, wire_bytes).0;
        return match payload {
            Payload::In(bytes) => {
                pins.send_as(asked, asked, Payload::In(page))?;
                copy(bytes, page);
                Ok(())
            }
            Payload::Out(bytes) => {
                copy(page, bytes);
                pins.send_as(asked, asked, Payload::Out(page))
            }
        };
    };

    // The column is an offset into the driver's buffer. Only the plane's bit reaches the chip.
    let column = (asked.address & COLUMN_MASK) as usize;
    let sent = Header {
        address: asked.address & !COLUMN_MASK,
        ..asked
    };
    let page = split(&mut engine.page, PAGE_BYTES + format.spare_bytes).0;
    let wire = split(&mut engine.wire, wire_bytes).0;
    match payload {
        Payload::In(bytes) => {
            pins.send_as(sent, sent, Payload::In(wire))?;
            if is_erased(wire) {
                bytes.fill(ERASED);
                engine.findings = Findings::default();
                return Ok(());
            }
            if asked.ecc {
                engine.findings = correct(format, wire);
            }
            for_each_part(format, page, wire, |part, on_wire| copy(part, on_wire));
            swap(page, mark_in_data(format), LAST_FDM);
            swap(page, PAGE_BYTES, LAST_FDM);
            copy(bytes, after(page, column));
            Ok(())
        }
        Payload::Out(bytes) => {
            split(page, column).0.fill(ERASED);
            copy(after(page, column), bytes);
            swap(page, PAGE_BYTES, LAST_FDM);
            swap(page, mark_in_data(format), LAST_FDM);
            wire.fill(ERASED);
            for_each_part(format, page, wire, |part, on_wire| copy(on_wire, part));
            for word in wire
                .chunks_mut(word_bytes(Some(format)))
                .filter(|_| asked.ecc)
            {
                let (message, parity) = message_and_parity(word);
                format.code.encode(message, &[], parity);
            }
            pins.send_as(sent, sent, Payload::Out(wire))
        }
    }
}

/// Where the buffer has the first free byte of the last sector.
const LAST_FDM: usize = PAGE_BYTES + (STEPS - 1) * FDM_BYTES;

/// Where the buffer has the byte that the chip keeps in the place of its mark.
fn mark_in_data(format: Format) -> usize {
    PAGE_BYTES - (STEPS - 1) * (word_bytes(Some(format)) - STEP_BYTES)
}

fn swap(page: &mut [u8], first: usize, second: usize) {
    if first.max(second) < page.len() {
        page.swap(first, second);
    }
}

/// Visits each sector and each run of free bytes, in the driver's buffer and on the wire.
fn for_each_part(
    format: Format,
    page: &mut [u8],
    wire: &mut [u8],
    visit: impl Fn(&mut [u8], &mut [u8]),
) {
    let (data, spare) = split(page, PAGE_BYTES);
    let parts = data.chunks_mut(STEP_BYTES).zip(spare.chunks_mut(FDM_BYTES));
    for ((sector, fdm), word) in parts.zip(wire.chunks_mut(word_bytes(Some(format)))) {
        visit(sector, word);
        visit(fdm, after(word, STEP_BYTES));
    }
}

fn message_and_parity(word: &mut [u8]) -> (&mut [u8], &mut [u8]) {
    let (message, rest) = split(word, STEP_BYTES + 1);
    (message, after(rest, FDM_BYTES - 1))
}

/// An erased page with a bitflip is beyond correction.
fn correct(format: Format, wire: &mut [u8]) -> Findings {
    let mut findings = Findings::default();
    for word in wire.chunks_mut(word_bytes(Some(format))) {
        let (message, parity) = message_and_parity(word);
        let errors = format.code.correct(message, &mut [], parity, u8::MAX);
        findings.add(errors, |errors| errors.bits);
    }
    findings
}
