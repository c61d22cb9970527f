// SPDX-License-Identifier: GPL-2.0

//! What real SPI controllers put on the wire for a memory operation.
//!
//! Each imitation follows one driver of Linux 7.3, and says where it relies on something else.

mod bspi;
mod cadence;
pub mod engine;
mod mtk_snfi;
mod npcm;
mod operation;
mod qpic;
mod rockchip;
mod zynq;

pub use engine::Engine;
pub use operation::{Header, Payload, Pins, Wired};

use super::{Allocator, BusError};

/// A controller to imitate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Imitation {
    /// `spi-cadence-quadspi`.
    Cadence,
    /// `spi-zynq-qspi`.
    Zynq,
    /// `spi-npcm-fiu`.
    Npcm,
    /// `spi-bcm-qspi`, with its BSPI engine.
    Bspi,
    /// `spi-rockchip-sfc`.
    Rockchip,
    /// `spi-qpic-snand`.
    Qpic,
    /// `spi-mtk-snfi`.
    MtkSnfi,
}

impl Imitation {
    /// Every one, with its name in the device tree.
    pub const ALL: [(&'static str, Self); 7] = [
        ("cadence", Self::Cadence),
        ("zynq", Self::Zynq),
        ("npcm", Self::Npcm),
        ("bspi", Self::Bspi),
        ("rockchip", Self::Rockchip),
        ("qpic", Self::Qpic),
        ("mtk-snfi", Self::MtkSnfi),
    ];

    /// Whether the driver claims to carry an operation with this header. Most claim everything.
    pub fn supports(self, header: &Header) -> bool {
        match self {
            Self::Zynq => header.address_bytes <= zynq::MAX_ADDRESS_BYTES,
            Self::Qpic => qpic::supports(header),
            Self::MtkSnfi => mtk_snfi::supports(header),
            _ => true,
        }
    }

    /// Whether it has an ECC engine for a NAND's pages.
    pub fn has_engine(self) -> bool {
        matches!(self, Self::Qpic | Self::MtkSnfi)
    }
}

impl<A: Allocator> Engine<A> {
    /// The most data bytes in an operation with this header, as the Linux driver reports it.
    pub fn max_len(&self, header: &Header) -> usize {
        match self.imitation {
            Imitation::Rockchip => rockchip::MAX_LEN,
            Imitation::MtkSnfi => mtk_snfi::max_len(self, header),
            _ => usize::MAX,
        }
    }

    /// Carries out an operation, with any number of transactions.
    pub fn execute(
        &mut self,
        header: Header,
        payload: Payload<'_>,
        pins: &mut Pins<'_>,
    ) -> Result<(), BusError> {
        match self.imitation {
            Imitation::Cadence => cadence::execute(header, payload, pins),
            Imitation::Zynq => zynq::execute(header, payload, pins),
            Imitation::Npcm => npcm::execute(header, payload, pins),
            Imitation::Bspi => bspi::execute(header, payload, pins),
            Imitation::Rockchip => rockchip::execute(header, payload, pins),
            Imitation::Qpic => qpic::execute(self, header, payload, pins),
            Imitation::MtkSnfi => mtk_snfi::execute(self, header, payload, pins),
        }
    }
}
