// SPDX-License-Identifier: GPL-2.0

//! A bus with just enough of a chip on it to be probed: an ID and a few registers.

use crate::flash::{
    self,
    bus::{Direction, Op},
    Bus, Claim, Identified, Info, Settings,
};
use crate::linux::{memory, prelude::*};
use core::fmt;

pub(super) const FM25LS02BI3: &[u8] = &[0xa1, 0xb6];
pub(super) const FM25Q16: &[u8] = &[0xf8, 0x32, 0x15];
pub(super) const FT25H04: &[u8] = &[0x0e, 0x40, 0x13];
pub(super) const TH25D_40LA: &[u8] = &[0xeb, 0x60, 0x13];

const NAND_COLUMN_BYTES: u8 = 2;
const NAND_CACHE_LEN: usize = 2048 + 128;

/// What wiring and controller allow.
#[derive(Clone, Copy)]
pub(super) struct Wiring {
    pub(super) address_lanes: u8,
    pub(super) read_lanes: u8,
    pub(super) write_lanes: u8,
    pub(super) clock_mhz: u32,
}

impl Wiring {
    pub(super) const fn lanes(lanes: u8) -> Self {
        Self {
            address_lanes: lanes,
            read_lanes: lanes,
            write_lanes: lanes,
            clock_mhz: 80,
        }
    }
}

struct IdleChip {
    id: &'static [u8],
    wiring: Wiring,
    now_us: u64,
    write_enabled: bool,
    in_otp_mode: bool,
    nor_status: [u8; 2],
    /// NAND features by the upper nibble of their address.
    features: [u8; 16],
    nand_cache: KVec<u8>,
}

/// Probes a NAND or a NOR with this `id`.
pub(super) fn probe(
    id: &'static [u8],
    claim: Claim,
    wiring: Wiring,
    settings: &Settings,
) -> flash::Result<Info> {
    let chip = IdleChip {
        id,
        wiring,
        now_us: 0,
        write_enabled: false,
        in_otp_mode: false,
        nor_status: [0; 2],
        features: [0; 16],
        nand_cache: memory::zeroed_bytes(NAND_CACHE_LEN).map_err(|_| flash::Error::NoMemory)?,
    };
    Ok(*Identified::new(chip, claim, settings)?.start()?.info())
}

impl IdleChip {
    fn cache_from(&mut self, op: &Op) -> impl Iterator<Item = &mut u8> {
        self.nand_cache.iter_mut().skip(op.address as usize)
    }

    fn feature(&mut self, op: &Op) -> &mut u8 {
        &mut self.features[usize::from(op.address as u8 >> 4)]
    }
}

impl Bus for IdleChip {
    type Buffer = KVec<u8>;
    type Box<T> = KBox<T>;
    type Engine = crate::flash::nand::host_engine::NoEngine;

    fn boxed<T>(make: impl FnOnce() -> T) -> flash::Result<KBox<T>> {
        let memory = KBox::new_uninit(GFP_KERNEL).map_err(|_| flash::Error::NoMemory)?;
        Ok(KBox::write(memory, make()))
    }

    fn allocate(&self, len: usize) -> flash::Result<KVec<u8>> {
        memory::zeroed_bytes(len).map_err(|_| flash::Error::NoMemory)
    }

    fn supports(&self, op: &Op, direction: Direction) -> bool {
        let data_lanes = match direction {
            Direction::In => self.wiring.read_lanes,
            Direction::Out => self.wiring.write_lanes,
        };
        op.address_lanes <= self.wiring.address_lanes && op.data_lanes <= data_lanes
    }

    fn max_len(&self, _: &Op, _: Direction, len: usize) -> flash::Result<usize> {
        Ok(len)
    }

    fn command(&mut self, op: &Op) -> flash::Result {
        match op.opcode {
            0xb1 | 0xc1 => self.in_otp_mode = op.opcode == 0xb1,
            opcode => self.write_enabled = opcode == 0x06,
        }
        Ok(())
    }

    fn read(&mut self, op: &Op, data: &mut [u8]) -> flash::Result<usize> {
        self.now_us += u64::from((data.len() as u32 * u8::BITS).div_ceil(self.wiring.clock_mhz));
        match op.opcode {
            0x9f => data
                .iter_mut()
                .zip(self.id)
                .for_each(|(to, from)| *to = *from),
            0x05 => data.fill(self.nor_status[0] | (u8::from(self.write_enabled) << 1)),
            0x35 => data.fill(self.nor_status[1]),
            0x0f => data.fill(*self.feature(op)),
            0xef | 0xdf => data.copy_from_slice(&[0xf8, 0x14]),
            0x4b => data.iter_mut().zip(1..).for_each(|(to, from)| *to = from),
            _ if op.address_bytes == NAND_COLUMN_BYTES => {
                let cache = self.cache_from(op);
                data.iter_mut()
                    .zip(cache)
                    .for_each(|(to, from)| *to = *from);
            }
            0x2b => data.fill(0),
            _ if op.opcode == 0x48 || self.in_otp_mode => data.fill(0xff),
            // Array data on any number of lanes.
            _ => data.fill(0x99),
        }
        Ok(data.len())
    }

    fn write(&mut self, op: &Op, data: &[u8]) -> flash::Result<usize> {
        match (op.opcode, data) {
            (0x01, &[lower, upper]) => self.nor_status = [lower, upper],
            (0x1f, &[value]) => *self.feature(op) = value,
            _ if op.address_bytes == NAND_COLUMN_BYTES => {
                self.cache_from(op)
                    .zip(data)
                    .for_each(|(to, from)| *to = *from);
            }
            _ => {}
        }
        Ok(data.len())
    }

    fn map(&mut self, _: &Op, _: Direction, _: u32) -> flash::Result {
        Ok(())
    }

    fn is_plain_spi(&self) -> bool {
        false
    }

    fn poll(&mut self, _: &Op, _: u8, _: u32) -> flash::Result<bool> {
        Ok(false)
    }

    fn spi_mode(&self) -> u8 {
        0
    }

    fn limit_clock(&mut self, max_hz: u32) -> flash::Result<u32> {
        Ok(max_hz.min(self.wiring.clock_mhz * 1_000_000))
    }

    fn now_us(&self) -> u64 {
        self.now_us
    }

    fn sleep_us(&mut self, us: u32) {
        self.now_us += u64::from(us);
    }

    fn warn(&self, _: fmt::Arguments<'_>) {}
}
