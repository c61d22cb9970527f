// SPDX-License-Identifier: GPL-2.0

//! Stands in for the kernel's ECC engines.

use super::port::World;
use super::{Error, Result, Span};
use spiflash_host::flash::info::{Ecc, Oob};
use spiflash_host::flash::nand::host_engine::{Findings, HostEngine, Kind, Layout, PageIo};
use spiflash_host::flash::{bus::Direction, nand::Part, Spans};
use spiflash_host::models::bch::ON_DIE;
use spiflash_host::models::controller::engine::{Needs, Request};
use spiflash_host::models::controller::Imitation;
use std::{cell::RefCell, rc::Rc};

const STEP: usize = 512;

pub struct AnyEngine {
    layout: Layout,
    /// `None` for software, which has the chips' code and puts its parity last.
    controller: Option<(Rc<RefCell<World>>, Imitation)>,
}

fn spans(regions: impl Iterator<Item = std::ops::Range<usize>>) -> Spans {
    let mut spans = regions.map(|region| Span::new(region.start as u32, region.end as u32));
    spans.try_fold(Spans::NONE, Spans::with).unwrap()
}

impl AnyEngine {
    pub fn new(world: &Rc<RefCell<World>>, part: &Part) -> Result<Self> {
        let size = part.oob.size as usize;
        let imitation = world
            .borrow()
            .board
            .imitates
            .filter(|real| real.has_engine());
        let (kind, strength, [free, parity]) = match imitation {
            None => {
                let regions = [2..size - 64, size - 64..size];
                (
                    Kind::Software,
                    8,
                    regions.map(|one| spans([one].into_iter())),
                )
            }
            Some(real) => {
                let mut world = world.borrow_mut();
                let engine = world.engine(real);
                let needs = Needs {
                    page_bytes: part.page_size as usize,
                    spare_bytes: size,
                    strength: 4,
                    step_bytes: STEP as u32,
                };
                let strength = engine.set_up(needs).ok_or(Error::Unsupported)?.into();
                let regions = |parity| spans((0..).map_while(|index| engine.region(parity, index)));
                (Kind::Pipelined, strength, [false, true].map(regions))
            }
        };
        let ecc = Ecc {
            step_size: STEP as u32,
            strength,
            threshold: strength - strength / 4,
        };
        let oob = Oob {
            size: part.oob.size,
            free,
            parity,
        };
        Ok(Self {
            layout: Layout { kind, ecc, oob },
            controller: imitation.map(|real| (world.clone(), real)),
        })
    }
}

/// The data and the parity of each step.
fn steps(image: &mut [u8]) -> impl Iterator<Item = (&mut [u8], &mut [u8])> {
    let (rest, parity) = image.split_at_mut(image.len() - 64);
    rest.chunks_exact_mut(STEP).zip(parity.chunks_mut(16))
}

impl HostEngine for AnyEngine {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn transfer(
        &mut self,
        io: PageIo,
        image: &mut [u8],
        on_bus: &mut dyn FnMut(&mut [u8]) -> Result,
    ) -> Result<Findings> {
        let reads = io.direction == Direction::In;
        if let Some((world, real)) = &self.controller {
            let PageIo {
                raw,
                has_data,
                spare_len,
                ..
            } = io;
            let request = Request {
                reads,
                raw,
                has_data,
                spare_offset: 0,
                spare_len,
            };
            world.borrow_mut().engine(*real).prepare(request);
            let moved = on_bus(image);
            let found = world.borrow_mut().engine(*real).finish();
            return moved.map(|()| Findings {
                corrected: found.corrected,
                max_bitflips: found.most,
                failed: found.failed,
            });
        }

        assert!(!io.raw && io.has_data && io.spare_len == self.layout.oob.size);
        let mut found = Findings::default();
        for (data, parity) in steps(image).filter(|_| !reads) {
            ON_DIE.encode(data, &[], parity);
        }
        on_bus(image)?;
        for (data, parity) in steps(image).filter(|_| reads) {
            let errors = ON_DIE.correct(data, &mut [], parity, u8::MAX);
            let bits = errors.map_or(0, |errors| errors.bits.into());
            found.corrected += bits;
            found.max_bitflips = found.max_bitflips.max(bits);
            found.failed += u32::from(errors.is_none());
        }
        Ok(found)
    }
}
