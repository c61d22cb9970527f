// SPDX-License-Identifier: GPL-2.0

//! Qualcomm's QPIC, which only knows SPI NAND.
//!
//! The hardware runs a whole page read, program or erase by itself, and waits for the chip. So the
//! driver drops or only notes most commands. What it moves depends on the request that its engine
//! last prepared, and not on the operation. Before the first, it moves nothing and reports success.
//!
//! A page is four code words of 516 bytes, each followed by its parity, and with one byte left out
//! where the last has the bad-block mark. The last 16 of those bytes are the free spare bytes.
//!
//! The hardware is taken to frame the commands as the NAND needs, and to pad a load with FFh.

use super::engine::{after, copy, is_erased, split, Engine, Findings, Format, Needs};
use super::engine::{MAX_SPARE_BYTES, PAGE_BYTES, STEPS, STEP_BYTES};
use super::{Header, Payload, Pins};
use crate::models::{micros, millis, Allocator, BusError, Lanes, Nanos, ERASED};
use core::ops::Range;

const COLUMN_BYTES: u8 = 2;
const ROW_BYTES: u8 = 3;

const RESET: u8 = 0xff;
const READ_ID: u8 = 0x9f;
const GET_FEATURE: u8 = 0x0f;
const SET_FEATURE: u8 = 0x1f;
const BLOCK_ERASE: u8 = 0xd8;
const WRITE_ENABLE: u8 = 0x06;
const PAGE_READ: u8 = 0x13;
const PROGRAM_EXECUTE: u8 = 0x10;
/// The reads from the cache and the loads that the driver knows.
const CACHE_OPCODES: [u8; 5] = [0x0b, 0x6b, 0xeb, 0x84, 0x34];
/// What the hardware sends for a read from the cache.
const READ: u8 = 0x03;
const READ_X4: u8 = 0x6b;
/// What it sends for a load. The lanes are those of 10h, which has no data, and so always one.
const LOAD: u8 = 0x02;

const CONFIGURATION: u64 = 0xb0;
const STATUS: u64 = 0xc0;
const QE: u8 = 1 << 0;
const BUSY: u8 = 1 << 0;
/// When the driver gives up on its DMA.
const TIMEOUT: Nanos = millis(2000);

const MESSAGE_BYTES: usize = 516;
const FREE_BYTES: usize = STEPS * MESSAGE_BYTES - PAGE_BYTES;

/// What the driver keeps from one operation to the next.
#[derive(Default)]
pub(super) struct State {
    /// The address of the last 13h.
    row: u64,
    /// Whether QE was set when the configuration register was last read.
    quad: bool,
    /// The free bytes of the page read last. A page is programmed with these, not with its own.
    free_bytes: Option<[u8; FREE_BYTES]>,
}

impl State {
    pub(super) fn forget_free_bytes(&mut self) {
        self.free_bytes = None;
    }
}

pub(super) fn strength(needs: Needs) -> Option<u8> {
    let strength = match needs.spare_bytes {
        MAX_SPARE_BYTES => needs.strength.max(8),
        _ => needs.strength,
    };
    let fits = strength == 4 || (strength == 8 && needs.spare_bytes == MAX_SPARE_BYTES);
    (fits && needs.step_bytes as usize == STEP_BYTES).then_some(strength as u8)
}

/// The bytes of a code word besides its message: the mark's place, the parity and some padding.
fn extra_bytes(format: Format) -> usize {
    format.code.parity_bytes.next_multiple_of(4).max(12)
}

fn word_bytes(format: Format) -> usize {
    MESSAGE_BYTES + extra_bytes(format)
}

/// Where each code word leaves a byte out.
fn mark_place(format: Format) -> usize {
    PAGE_BYTES - (STEPS - 1) * word_bytes(format)
}

pub(super) fn region(format: Format, parity: bool, index: usize) -> Option<Range<usize>> {
    let free = (STEPS - 1) * extra_bytes(format) + 1;
    match (parity, index) {
        (false, 0) => Some(free..free + FREE_BYTES),
        (true, 0) => Some(0..free),
        (true, 1) => Some(free + FREE_BYTES..format.spare_bytes),
        _ => None,
    }
}

/// Never two lanes for an address.
pub(super) fn supports(header: &Header) -> bool {
    header.address_lanes != Lanes::Two
}

pub(super) fn execute<A: Allocator>(
    engine: &mut Engine<A>,
    asked: Header,
    payload: Payload<'_>,
    pins: &mut Pins<'_>,
) -> Result<(), BusError> {
    let has_column = asked.address_bytes == COLUMN_BYTES && asked.address_lanes == Lanes::One;
    let is_quad = match payload {
        Payload::In(_) => asked.address_lanes == Lanes::Four && asked.data_lanes == Lanes::Four,
        Payload::Out(_) => asked.data_lanes == Lanes::Four,
    };
    if payload.len() > 0 && (has_column || is_quad) {
        if !CACHE_OPCODES.contains(&asked.opcode) {
            return Err(BusError::Refused);
        }
        return match payload {
            Payload::In(bytes) => read(engine, asked, bytes, pins),
            Payload::Out(bytes) => {
                // The driver only keeps the pointer, and reads a whole page from it at 10h.
                let is_whole = bytes.len() >= PAGE_BYTES || engine.format.is_none();
                copy(&mut engine.page, bytes);
                is_whole.then_some(()).ok_or(BusError::Refused)
            }
        };
    }

    // The controller frames each command by itself.
    let mut sent = asked.bare(asked.opcode);
    match asked.opcode {
        WRITE_ENABLE => return Ok(()),
        PAGE_READ => {
            engine.qpic.row = asked.address;
            return Ok(());
        }
        PROGRAM_EXECUTE => return program(engine, asked, pins),
        BLOCK_ERASE => {
            send(pins, asked.bare(WRITE_ENABLE), Payload::NONE)?;
            return run_on_row(pins, asked, BLOCK_ERASE, asked.address);
        }
        RESET => return pins.send_as(asked, sent, Payload::NONE),
        READ_ID => sent.dummy_bytes = 1,
        GET_FEATURE | SET_FEATURE => sent.address_bytes = 1,
        _ => return Err(BusError::Refused),
    }
    let Payload::In(reply) = payload else {
        return pins.send_as(asked, sent, payload);
    };
    pins.send_as(asked, sent, Payload::In(reply))?;
    if (asked.opcode, asked.address) == (GET_FEATURE, CONFIGURATION) {
        engine.qpic.quad = reply.first().is_some_and(|value| value & QE != 0);
    }
    Ok(())
}

/// Reads the row of the last 13h, whatever the column, into the start of `buffer`.
fn read<A: Allocator>(
    engine: &mut Engine<A>,
    asked: Header,
    buffer: &mut [u8],
    pins: &mut Pins<'_>,
) -> Result<(), BusError> {
    let request = engine.request;
    let wants_any = request.has_data || request.spare_len > 0;
    let Some(format) = engine.format.filter(|_| wants_any) else {
        return Ok(());
    };
    let (word_bytes, extra_bytes) = (word_bytes(format), extra_bytes(format));
    let stored = match (request.has_data, request.raw) {
        (true, _) => PAGE_BYTES,
        (false, false) => STEPS * extra_bytes + FREE_BYTES,
        (false, true) => 0,
    };
    if buffer.len() < stored {
        // The driver would write past its end.
        return Err(BusError::Refused);
    }

    run_on_row(pins, asked, PAGE_READ, engine.qpic.row)?;
    let mut header = command(asked, READ, 0, COLUMN_BYTES);
    header.dummy_bytes = 1;
    if engine.qpic.quad && asked.data_lanes == Lanes::Four {
        (header.opcode, header.data_lanes) = (READ_X4, Lanes::Four);
    }
    if stored == 0 {
        // Of the spare bytes as the chip has them, those in the last code word.
        let column = (STEPS - 1) * word_bytes;
        let word = split(&mut engine.wire, word_bytes).0;
        send(pins, header.advanced(column), Payload::In(word))?;
        buffer.fill(ERASED);
        copy(buffer, after(word, mark_place(format)));
        if let ([mark, second, ..], 0, 2) = (buffer, request.spare_offset, request.spare_len) {
            *second = *mark;
        }
        return Ok(());
    }

    let wire = split(&mut engine.wire, STEPS * word_bytes).0;
    send(pins, header, Payload::In(wire))?;
    let mut findings = Findings::default();
    let mut spare = [ERASED; MAX_SPARE_BYTES];
    for (index, word) in wire.chunks_mut(word_bytes).enumerate() {
        after(word, mark_place(format)).rotate_left(1);
        let (message, parity) = split(split(word, word_bytes - 1).0, MESSAGE_BYTES);
        if !(request.raw || is_erased(message) && is_erased(parity)) {
            let errors = format.code.correct(message, &mut [], parity, u8::MAX);
            // Only a message without a single bitflip counts as erased. Bytes count, not bits.
            let errors = errors.or(is_erased(message).then(Default::default));
            findings.add(errors, |errors| errors.bytes);
        }
        let data_bytes = MESSAGE_BYTES.min(PAGE_BYTES - index * MESSAGE_BYTES);
        let (data, rest) = split(split(word, word_bytes - 1).0, data_bytes);
        copy(after(&mut spare, index * extra_bytes + 1), rest);
        if request.has_data {
            copy(after(buffer, index * MESSAGE_BYTES), data);
        }
    }
    if !request.raw {
        // A page counts as one failure, and then its corrections do not.
        let failure = Findings {
            failed: 1,
            ..Findings::default()
        };
        engine.findings = if findings.failed > 0 {
            failure
        } else {
            findings
        };
    }
    // With data, the spare bytes stay in a buffer of the driver's.
    match request.has_data {
        true => {
            let free = after(&mut spare, (STEPS - 1) * extra_bytes + 1);
            engine.qpic.free_bytes = free.first_chunk().copied();
        }
        false => copy(buffer, split(&mut spare, stored).0),
    }
    Ok(())
}

/// Programs the last load. No request stores the spare bytes that came with it, or a mark.
fn program<A: Allocator>(
    engine: &mut Engine<A>,
    asked: Header,
    pins: &mut Pins<'_>,
) -> Result<(), BusError> {
    let request = engine.request;
    let wants_any = request.has_data || request.spare_len > 0;
    let Some(format) = engine.format.filter(|_| wants_any) else {
        return Ok(());
    };
    let mut free_bytes = [ERASED; FREE_BYTES];
    if !request.has_data {
        // The driver looks for the spare bytes at the start of the page's data.
        let free = region(format, false, 0).unwrap_or_default();
        copy(&mut free_bytes, after(&mut engine.page, free.start));
        engine.page.fill(ERASED);
    } else if request.raw {
        engine.qpic.free_bytes = None;
    } else if let Some(stale) = engine.qpic.free_bytes {
        free_bytes = stale;
    }
    copy(after(&mut engine.page, PAGE_BYTES), &free_bytes);

    let wire = split(&mut engine.wire, PAGE_BYTES + format.spare_bytes).0;
    wire.fill(ERASED);
    let words = wire.chunks_mut(word_bytes(format)).take(STEPS);
    let first = if request.has_data { 0 } else { STEPS - 1 };
    for (word, message) in words.zip(engine.page.chunks(MESSAGE_BYTES)).skip(first) {
        copy(word, message);
        // Spare bytes alone get parity even if they are raw.
        if !(request.raw && request.has_data) {
            format.code.encode(message, &[], after(word, MESSAGE_BYTES));
        }
        after(word, mark_place(format)).rotate_right(1);
    }
    send(pins, asked.bare(WRITE_ENABLE), Payload::NONE)?;
    send(
        pins,
        command(asked, LOAD, 0, COLUMN_BYTES),
        Payload::Out(wire),
    )?;
    run_on_row(pins, asked, PROGRAM_EXECUTE, asked.address)
}

fn command(asked: Header, opcode: u8, address: u64, address_bytes: u8) -> Header {
    Header {
        address,
        address_bytes,
        ..asked.bare(opcode)
    }
}

/// Sends a command that the hardware has made up. The NAND's driver has asked for its effect, so a
/// violation is still that driver's.
fn send(pins: &mut Pins<'_>, header: Header, payload: Payload<'_>) -> Result<(), BusError> {
    pins.send_as(header, header, payload)
}

/// Starts an operation of the chip, and waits for it. Polls thin out, to save the host's time.
fn run_on_row(pins: &mut Pins<'_>, asked: Header, opcode: u8, row: u64) -> Result<(), BusError> {
    send(pins, command(asked, opcode, row, ROW_BYTES), Payload::NONE)?;
    let start = pins.end();
    loop {
        let waited = pins.end().saturating_sub(start);
        if waited > TIMEOUT {
            return Err(BusError::Injected);
        }
        pins.pause(micros(2) + (waited >> 5));
        let mut status = [BUSY];
        send(
            pins,
            command(asked, GET_FEATURE, STATUS, 1),
            Payload::In(&mut status),
        )?;
        if u8::from_be_bytes(status) & BUSY == 0 {
            return Ok(());
        }
    }
}
