// SPDX-License-Identifier: GPL-2.0

//! The limits of a controller and its wiring.

use spiflash_host::flash::bus::{Direction, Op};
use spiflash_host::models::controller::{Header, Imitation};
use spiflash_host::models::Lanes;

#[derive(Clone, Copy, Debug)]
pub struct Board {
    pub rx_lanes: u8,
    pub tx_lanes: u8,
    pub address_lanes: u8,
    pub address_bytes: u8,
    /// The data bytes in one operation.
    pub fifo: usize,
    /// The clock, where it is below the chip's top rate.
    pub hz: u32,
    pub spi_mode: u8,
    /// Whether dummy bytes carry ones, as on spi-mem's generic path.
    pub sends_dummy_ones: bool,
    pub maps: bool,
    pub polls: bool,
    /// The operations that the board claims to carry, but does not.
    pub mangles: fn(&Op) -> bool,
    /// The real controller whose quirks it has.
    pub imitates: Option<Imitation>,
}

pub const QUAD: Board = Board::wired(4, 4);
pub const DUAL: Board = Board::wired(2, 2);
pub const SINGLE: Board = Board::wired(1, 1);
pub const SMALL_FIFO: Board = Board {
    address_lanes: 1,
    address_bytes: 4,
    fifo: 16,
    ..QUAD
};
pub const PLAIN_SPI: Board = Board {
    sends_dummy_ones: true,
    ..SINGLE
};
/// Has a direct mapping, and polls by itself.
pub const OFFLOADING: Board = Board {
    maps: true,
    polls: true,
    ..QUAD
};

pub const BOARDS: [Board; 6] = [QUAD, DUAL, SINGLE, SMALL_FIFO, PLAIN_SPI, OFFLOADING];

pub const LIKE_CADENCE: Board = QUAD.like(Imitation::Cadence);
pub const LIKE_ZYNQ: Board = QUAD.like(Imitation::Zynq);
pub const LIKE_NPCM: Board = Board {
    maps: true,
    ..QUAD.like(Imitation::Npcm)
};
/// On one lane, as in all of the kernel's device trees.
pub const LIKE_BSPI: Board = SINGLE.like(Imitation::Bspi);
pub const LIKE_ROCKCHIP: Board = QUAD.like(Imitation::Rockchip);
pub const LIKE_QPIC: Board = QUAD.like(Imitation::Qpic);
pub const LIKE_MTK_SNFI: Board = QUAD.like(Imitation::MtkSnfi);

/// `op` as an imitated controller is given it.
pub fn header(op: &Op, mapped: bool) -> Header {
    Header {
        opcode: op.opcode,
        address: op.address,
        address_bytes: op.address_bytes,
        address_lanes: Lanes::from_count(op.address_lanes).unwrap(),
        dummy_bytes: op.dummy_bytes,
        data_lanes: Lanes::from_count(op.data_lanes).unwrap(),
        ecc: op.ecc,
        mapped,
        aligned_buffer: true,
    }
}

impl Board {
    pub const fn wired(rx_lanes: u8, tx_lanes: u8) -> Self {
        Self {
            rx_lanes,
            tx_lanes,
            address_lanes: 4,
            address_bytes: 8,
            fifo: usize::MAX,
            hz: u32::MAX,
            spi_mode: 0,
            sends_dummy_ones: false,
            maps: false,
            polls: false,
            mangles: |_| false,
            imitates: None,
        }
    }

    pub const fn like(self, controller: Imitation) -> Self {
        Self {
            imitates: Some(controller),
            ..self
        }
    }

    pub const fn at_hz(self, hz: u32) -> Self {
        Self { hz, ..self }
    }

    pub fn carries(&self, op: &Op, direction: Direction) -> bool {
        let data_lanes = match direction {
            Direction::In => self.rx_lanes,
            Direction::Out => self.tx_lanes,
        };
        op.data_lanes <= data_lanes
            && op.address_lanes <= self.address_lanes.min(self.tx_lanes)
            && op.address_bytes <= self.address_bytes
            && self
                .imitates
                .iter()
                .all(|real| real.supports(&header(op, false)))
    }
}
