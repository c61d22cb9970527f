// SPDX-License-Identifier: GPL-2.0

//! What protects a NAND's data, chosen by the same properties as under `spinand`.

use super::bus::{spi_direction, SpiBus};
use crate::flash::{
    self,
    info::{Ecc, Family, Oob},
    nand::host_engine::{Findings, HostEngine, Kind, Layout, PageIo},
    nand::Part,
    Identified, Info, Span, Spans,
};
use crate::linux::{nand_ecc, prelude::*};

const NO_ENGINE: &CStr = c"nand-no-ecc-engine";
const SOFTWARE_ENGINE: &CStr = c"nand-use-soft-ecc-engine";
const ENGINE: &CStr = c"nand-ecc-engine";
const STRENGTH: &CStr = c"nand-ecc-strength";
const STEP_SIZE: &CStr = c"nand-ecc-step-size";

/// What computes the parity of a NAND's pages.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Engine {
    /// The chip itself.
    OnDie,
    /// No ECC at all: the board sets `nand-no-ecc-engine`.
    None,
    /// Software, or hardware of the host.
    Host,
}

impl Engine {
    pub(super) fn read(device: &Bound) -> Self {
        let properties = device.properties();
        if properties.has(NO_ENGINE) {
            Self::None
        } else if properties.has(SOFTWARE_ENGINE)
            || properties.refers_to_itself(ENGINE) == Ok(Some(false))
        {
            Self::Host
        } else {
            // The NAND core also falls back to on-die ECC if the phandle does not resolve.
            Self::OnDie
        }
    }

    /// Gives a NAND the host's engine, if the board asks for that. Logs why it fails.
    pub(super) fn attach(self, device: &Bound, found: &mut Identified<SpiBus>) -> Result {
        match self {
            #[cfg(not(without_host_ecc))]
            Self::Host => found.use_engine(|part| KernelEngine::new(device, part)),
            #[cfg(without_host_ecc)]
            Self::Host => found.use_engine(|_| {
                Err(dev_err_probe!(
                    device,
                    EOPNOTSUPP,
                    "an ECC engine of the host needs CONFIG_MTD_SPIFLASH_HOST_ECC\n"
                ))
            }),
            _ => Ok(()),
        }
    }

    /// Logs where a NAND's own ECC gives the board less than it asks for.
    pub(super) fn report(self, device: &Bound, info: &Info) {
        let is_on_die = self == Self::OnDie && info.family == Family::Nand;
        let Some(ecc) = info.ecc.filter(|_| is_on_die) else {
            return;
        };
        let asked = |name| device.properties().u32(name).ok().flatten();
        let strength = asked(STRENGTH).unwrap_or(ecc.strength);
        let step_size = asked(STEP_SIZE).unwrap_or(ecc.step_size);
        if is_weaker(ecc, strength, step_size) {
            dev_warn!(
                device,
                "nand-ecc-strength and nand-ecc-step-size ask for {strength} bits in {step_size} \
                 bytes, but the chip corrects {} in {}\n",
                ecc.strength,
                ecc.step_size
            );
        }
    }
}

/// Whether `ecc` corrects fewer bits in a step, or fewer for each byte.
fn is_weaker(ecc: Ecc, strength: u32, step_size: u32) -> bool {
    strength > ecc.strength
        || strength.saturating_mul(ecc.step_size) > ecc.strength.saturating_mul(step_size)
}

/// An engine of the kernel's NAND ECC framework.
pub(super) struct KernelEngine {
    engine: nand_ecc::Engine,
    layout: Layout,
}

impl KernelEngine {
    #[inline(never)] // Keeps its frame out of the probe's.
    fn new(device: &Bound, part: &Part) -> Result<Self> {
        let needed = part.ecc;
        let chip = nand_ecc::Chip {
            page_size: part.page_size,
            spare_size: part.oob.size,
            pages_per_block: part.pages_per_block,
            blocks: part.blocks,
            planes: part.planes,
            strength: needed.strength,
            step_size: needed.step_size,
        };
        let engine = nand_ecc::Engine::new(device, &chip)?;
        let layout = layout(engine.layout(), part).ok_or_else(|| {
            dev_err_probe!(
                device,
                EOPNOTSUPP,
                "the ECC engine divides the spare bytes too finely\n"
            )
        })?;
        if is_weaker(layout.ecc, needed.strength, needed.step_size) {
            dev_warn!(
                device,
                "the ECC engine corrects {} bits in {} bytes, but the chip needs {} in {}\n",
                layout.ecc.strength,
                layout.ecc.step_size,
                needed.strength,
                needed.step_size
            );
        }
        Ok(Self { engine, layout })
    }
}

fn layout(found: &nand_ecc::Layout, part: &Part) -> Option<Layout> {
    let spans = |regions: &nand_ecc::Regions| {
        let mut spans = regions
            .iter()
            .map(|region| Span::new(region.start, region.end));
        spans.try_fold(Spans::NONE, Spans::with)
    };
    Some(Layout {
        kind: match (found.is_pipelined, found.is_software) {
            (true, _) => Kind::Pipelined,
            (_, true) => Kind::Software,
            _ => Kind::External,
        },
        ecc: Ecc {
            step_size: found.step_size,
            strength: found.strength,
            // As `spinand` has it.
            threshold: found.strength.saturating_mul(3).div_ceil(4),
        },
        oob: Oob {
            size: part.oob.size,
            free: spans(&found.free)?,
            parity: spans(&found.parity)?,
        },
    })
}

impl HostEngine for KernelEngine {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn transfer(
        &mut self,
        io: PageIo,
        image: &mut [u8],
        on_bus: &mut dyn FnMut(&mut [u8]) -> flash::Result,
    ) -> flash::Result<Findings> {
        let request = nand_ecc::Request {
            page: io.page,
            direction: spi_direction(io.direction),
            raw: io.raw,
            has_data: io.has_data,
            spare_len: io.spare_len,
        };
        // An engine that fails says nothing of the chip, so it counts as a fault of the bus.
        let moved = self.engine.transfer(&request, image, on_bus);
        let found = moved.map_err(|_| flash::Error::Bus)??;
        Ok(Findings {
            corrected: found.corrected,
            max_bitflips: found.max_bitflips,
            failed: found.failed,
        })
    }
}
