// SPDX-License-Identifier: GPL-2.0

//! What real SPI controllers put on the wire for a memory operation.
//!
//! Each imitation follows one driver of Linux 7.3, and says where it relies on something else.

mod bspi;
mod cadence;
mod npcm;
mod operation;
mod qpic;
mod rockchip;
mod zynq;

pub use operation::{Header, Payload, Pins, Wired};

use super::BusError;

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
    /// `spi-qpic-snand`, without its ECC engine.
    Qpic,
}

impl Imitation {
    /// Every one, with its name in the device tree.
    pub const ALL: [(&'static str, Self); 6] = [
        ("cadence", Self::Cadence),
        ("zynq", Self::Zynq),
        ("npcm", Self::Npcm),
        ("bspi", Self::Bspi),
        ("rockchip", Self::Rockchip),
        ("qpic", Self::Qpic),
    ];

    /// Whether the driver claims to carry an operation with this header. Most claim everything.
    pub fn supports(self, header: &Header) -> bool {
        self != Self::Zynq || header.address_bytes <= zynq::MAX_ADDRESS_BYTES
    }

    /// The most data bytes in one operation, as the Linux driver reports it.
    pub fn max_len(self) -> usize {
        match self {
            Self::Rockchip => rockchip::MAX_LEN,
            _ => usize::MAX,
        }
    }

    /// Carries out an operation, with any number of transactions.
    pub fn execute(
        self,
        header: Header,
        payload: Payload<'_>,
        pins: &mut Pins<'_>,
    ) -> Result<(), BusError> {
        match self {
            Self::Cadence => cadence::execute(header, payload, pins),
            Self::Zynq => zynq::execute(header, payload, pins),
            Self::Npcm => npcm::execute(header, payload, pins),
            Self::Bspi => bspi::execute(header, payload, pins),
            Self::Rockchip => rockchip::execute(header, payload, pins),
            Self::Qpic => qpic::execute(header, payload, pins),
        }
    }
}
