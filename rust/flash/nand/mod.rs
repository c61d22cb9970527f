// SPDX-License-Identifier: GPL-2.0

//! The SPI NAND protocol.
//!
//! | Type or file | Its job | It uses |
//! |---|---|---|
//! | `Part` | Geometry, spare layout, ECC codes, times and optional features | Nothing |
//! | `Link` | Commands, registers, waits, the trail of programs, and `confirm` | The bus |
//! | `Engine` | The layout and the verdict of whatever computes the parity | Nothing |
//! | `Pages` | Read, program and erase, each in the datasheet's steps | `Link`, `Engine` |
//! | `BadBlocks`, `Otp`, `ReadAhead`, `interrupted.rs` | One policy each | `Pages`, and its link's trail and clock |
//! | `Nand` | Cuts a request into pages, with `Walk` | `Pages`, the policies |

mod array;
mod bad_blocks;
mod clean_marker;
mod engine;
pub mod fudan;
pub mod host_engine;
mod interrupted;
mod link;
mod otp;
mod pages;
mod part;
mod probe;
mod read_ahead;
mod registers;
#[cfg(with_tool)]
mod survey;
mod walk;

pub use part::Part;
pub use registers::DriveStrength;

use super::{
    info::{Family, Features, Id},
    otp::{Regions, UserOtp},
    proofs::{Proofs, Verdict},
    protocol::Protocol,
    request::{Progress, Read, Write},
    Bus, Info, Result, Span,
};

static PARTS: [&Part; 9] = [
    &fudan::FM25LS02BI3,
    &fudan::FM25S01,
    &fudan::FM25LS01,
    &fudan::FM25S01A,
    &fudan::FM25S02A,
    &fudan::FM25S01BI3,
    &fudan::FM25S02BI3,
    &fudan::FM25G01B,
    &fudan::FM25G02B,
];

/// The time from power-up until the chip takes commands: the datasheet's tVSL plus tRES.
pub(super) const POWER_UP_US: u32 = 2000;

pub(super) struct Nand<B: Bus> {
    pages: pages::Pages<B>,
    bad_blocks: bad_blocks::BadBlocks<B>,
    otp: otp::Otp,
    read_ahead: read_ahead::ReadAhead,
    /// The pages of the last write that had less than a page for some.
    partly_written: Span,
    wp_guards_locks: bool,
    drive_strength: Option<DriveStrength>,
}

impl<B: Bus> Nand<B> {
    /// A pipelined engine would rearrange the OTP pages too.
    fn may_have_otp(&self) -> bool {
        self.pages.part.otp_pages > 0 && !self.pages.is_pipelined()
    }

    /// Runs a step that programs or erases. Its trail is kept only if it may be tried again.
    fn change(&mut self, step: impl FnOnce(&mut Self) -> Result) -> Result {
        step(self).map(|()| self.abandon())
    }
}

impl<B: Bus> Protocol<B> for Nand<B> {
    fn bus(&self) -> &B {
        self.pages.link.bus()
    }

    fn bus_mut(&mut self) -> &mut B {
        self.pages.link.bus_mut()
    }

    fn status_read(&self) -> Option<super::bus::Op> {
        Some(registers::status::READ)
    }

    fn info(&self) -> Info {
        let (part, engine) = (self.pages.part, self.pages.engine);
        let (read_mode, program_mode) = self.pages.link.modes();
        let (factory_otp, unique_id_len): (&[u32], u32) = match self.otp.proof {
            Verdict::Passed => (&otp::FACTORY_REGIONS, otp::UNIQUE_ID_LEN),
            _ => (&[], 0),
        };
        let proofs = Proofs::default()
            .with("read", self.pages.read_proof)
            .with("program", self.pages.load_proof);
        Info {
            family: Family::Nand,
            name: part.name,
            manufacturer: part.manufacturer,
            id: Some(Id::Nand(part.id)),
            size: part.size(),
            erase_size: part.block_size(),
            erase_sizes: [part.block_size()].into_iter().collect(),
            page_size: part.page_size,
            oob: Some(engine.oob(part)),
            ecc: engine.ecc(part),
            has_bad_blocks: true,
            max_bad_blocks: Some(part.max_bad_blocks),
            read_mode,
            program_mode,
            protection: part.locks(),
            user_otp: (self.may_have_otp() && self.otp.proof != Verdict::Failed).then_some(
                UserOtp {
                    regions: part.otp_pages,
                    region_size: part.page_size,
                    locks_singly: false,
                    erasable: false,
                },
            ),
            factory_otp,
            unique_id_len,
            sfdp_len: 0,
            proofs: match part.otp_pages {
                0 => proofs,
                _ => proofs.with("otp", self.otp.proof),
            },
            features: Features {
                wp_guard: part.protection.is_some(),
                drive_strength: part.has_drive_strength,
                ..Features::default()
            },
        }
    }

    fn start(&mut self) -> Result {
        self.take_over()
    }

    fn recover(&mut self) -> Result {
        self.pages.recover()
    }

    fn release(&mut self) -> Result {
        self.pages.link.restore_boot_state()
    }

    fn read(&mut self, request: Read<'_>, progress: &mut Progress) -> Result {
        self.read_array(request, progress)
    }

    fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        self.write_array(request, progress)
    }

    fn erase_some(&mut self, remaining: &mut Span) -> Result<u32> {
        let block = remaining.first_piece(self.pages.part.block_size());
        let first_page = self.pages.part.locate(block.start()).0;
        self.bad_blocks.require_good(&mut self.pages, first_page)?;
        self.change(|nand| nand.pages.erase(first_page))?;
        if self.partly_written.overlaps(block) {
            self.partly_written = Span::EMPTY;
        }
        *remaining = remaining.from(block.end());
        Ok(0)
    }

    fn abandon(&mut self) {
        self.pages.link.trail = link::Trail::default();
    }

    fn protection(&mut self) -> Result<u16> {
        self.pages.confirm()?;
        Ok(self.pages.link.protection().into())
    }

    /// No transfer: the chip itself reports a program or an erase of a protected block.
    fn protection_is(&mut self, register: u16, _span: Span) -> Result<bool> {
        Ok(u16::from(self.pages.link.protection()) == register)
    }

    fn set_protection(&mut self, bits: u16) -> Result {
        let [_, range] = bits.to_be_bytes();
        self.pages.link.protect(range, self.wp_guards_locks)
    }

    fn is_bad(&mut self, offset: u32) -> Result<bool> {
        let page = self.pages.part.locate(offset).0;
        self.bad_blocks.is_bad(&mut self.pages, page)
    }

    fn mark_bad(&mut self, offset: u32) -> Result {
        let first_page = self.pages.part.locate(offset).0;
        self.change(|nand| nand.bad_blocks.mark(&mut nand.pages, first_page))
    }

    fn read_factory_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        otp::read_factory(&mut self.pages, offset, data)
    }

    fn read_user_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        otp::read_user(&mut self.pages, offset, data)
    }

    fn write_user_otp(&mut self, offset: u32, data: &[u8]) -> Result {
        self.change(|nand| otp::write_user(&mut nand.pages, offset, data))
    }

    fn locked_otp(&mut self) -> Result<Regions> {
        self.otp.is_locked(&mut self.pages).map(Regions::all_if)
    }

    fn lock_otp(&mut self, _all: Regions) -> Result {
        let result = self.otp.lock(&mut self.pages);
        // A second try may find the area locked, and never come here to clear the trail.
        self.abandon();
        result
    }
}
