// SPDX-License-Identifier: GPL-2.0

//! The SPI NAND protocol.

mod bad_blocks;
mod busy;
mod cache;
mod clean_marker;
mod copies;
pub mod fudan;
mod interrupted;
mod otp;
mod part;
mod probe;
mod read;
mod registers;
mod self_test;
mod setup;
mod write;

pub use part::Part;
pub use registers::DriveStrength;

use super::{
    blocks::BlockMap,
    bus::Op,
    info::{Family, Features, Id},
    otp::{Regions, UserOtp},
    proofs::{Proofs, Verdict},
    protect::Protection,
    protocol::Protocol,
    request::{Mode, Progress, Read, Write},
    Bus, Info, Result, Span,
};

static PARTS: [&Part; 1] = [&fudan::FM25LS02BI3];

/// The time from power-up until the chip takes commands: the datasheet's tVSL plus tRES.
pub(super) const POWER_UP_US: u32 = 2000;

pub(super) struct Nand<B: Bus> {
    bus: B,
    part: &'static Part,
    read_op: Op,
    load_op: Op,
    wp_guards_locks: bool,
    /// What the volatile registers are meant to hold.
    protection: u8,
    config: u8,
    drive: u8,
    drive_strength: Option<DriveStrength>,
    /// WP# kept the configuration register from changing at probe, which puts OTP out of reach.
    config_is_held: bool,
    /// This driver has locked the OTP area. OTP_PRT may not show that until the next power-up.
    locked_otp_here: bool,
    /// How the array is used unless a request says otherwise.
    array_access: setup::Access,
    read_proof: Verdict,
    /// Whether `load_op` is known to work. Until then, each page is read back after its program.
    load_is_proven: bool,
    otp_proof: Verdict,
    /// The chip answers, but has stayed busy past a deadline.
    hangs: bool,
    trail: interrupted::Trail,
    copies: copies::Copies,
    /// Where a page and its spare bytes are put together, to be loaded in one transfer.
    image: B::Buffer,
    blocks: BlockMap<B>,
    paces: busy::Paces,
    /// How long the clocks of a status read take.
    poll_clocks_us: u32,
}

impl<B: Bus> Nand<B> {
    fn protection_table(&self) -> Protection {
        Protection {
            table: &self.part.protection,
            unit: self.part.block_size(),
            size: self.part.size(),
        }
    }

    /// The columns of the spare bytes that `mode` addresses, less the first `skipped`.
    fn oob_columns(&self, mode: Mode, skipped: u32) -> Span {
        let window = self.part.oob.window(mode);
        let start = self.part.page_size.saturating_add(window.start());
        Span::at(start, window.len()).from(start.saturating_add(skipped))
    }

    /// The columns of a page that are not the chip's own parity.
    fn user_columns(&self) -> Span {
        let spare = match self.ecc_is_on() {
            true => self.part.oob.parity.start(),
            false => self.part.oob.size,
        };
        Span::new(0, self.part.page_size.saturating_add(spare))
    }
}

impl<B: Bus> Protocol<B> for Nand<B> {
    fn bus(&self) -> &B {
        &self.bus
    }

    fn bus_mut(&mut self) -> &mut B {
        &mut self.bus
    }

    fn info(&self) -> Info {
        let part = self.part;
        let has_factory_otp = self.otp_proof == Verdict::Passed;
        let load_proof = match self.load_is_proven {
            true => Verdict::Passed,
            false => Verdict::Unproven,
        };
        Info {
            family: Family::Nand,
            name: part.name,
            manufacturer: part.manufacturer,
            id: Some(Id::Nand(part.id)),
            size: part.size(),
            erase_size: part.block_size(),
            erase_sizes: [part.block_size()].into_iter().collect(),
            page_size: part.page_size,
            oob: Some(part.oob),
            ecc: (self.array_access == setup::Access::Array).then_some(part.ecc),
            has_bad_blocks: true,
            max_bad_blocks: Some(part.max_bad_blocks),
            read_mode: self.read_op,
            program_mode: self.load_op,
            protection: Some(self.protection_table()),
            user_otp: (self.otp_proof != Verdict::Failed).then_some(UserOtp {
                regions: part.otp_pages,
                region_size: part.page_size,
                locks_singly: false,
                erasable: false,
            }),
            factory_otp: if has_factory_otp {
                &otp::FACTORY_REGIONS
            } else {
                &[]
            },
            unique_id_len: if has_factory_otp {
                otp::UNIQUE_ID_LEN
            } else {
                0
            },
            sfdp_len: 0,
            proofs: Proofs::default()
                .with("read", self.read_proof)
                .with("program", load_proof)
                .with("otp", self.otp_proof),
            features: Features {
                wp_guard: true,
                ..Features::default()
            },
        }
    }

    fn start(&mut self) -> Result {
        self.take_over()
    }

    fn recover(&mut self) -> Result {
        self.restore_registers()
    }

    fn release(&mut self) -> Result {
        self.restore_boot_state()
    }

    fn read(&mut self, request: Read<'_>, progress: &mut Progress) -> Result {
        self.read_array(request, progress)
    }

    fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        self.write_array(request, progress)
    }

    fn erase_some(&mut self, remaining: &mut Span) -> Result<u32> {
        let block = remaining.first_piece(self.part.block_size());
        self.erase_good_block(self.part.page_at(block.start()))?;
        *remaining = remaining.from(block.end());
        Ok(0)
    }

    fn abandon(&mut self) {
        self.trail.clear();
    }

    fn protection(&mut self) -> Result<u16> {
        self.confirm().map(|()| self.protection.into())
    }

    /// No transfer: the chip itself reports a program or an erase of a protected block.
    fn protection_is(&mut self, register: u16) -> Result<bool> {
        Ok(u16::from(self.protection) == register)
    }

    fn set_protection(&mut self, bits: u16) -> Result {
        let [_, range] = bits.to_be_bytes();
        self.protect(range)
    }

    fn is_bad(&mut self, offset: u32) -> Result<bool> {
        self.block_is_bad(self.part.page_at(offset))
    }

    fn mark_bad(&mut self, offset: u32) -> Result {
        self.mark_block_bad(self.part.page_at(offset))
    }

    fn read_factory_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        self.read_factory_pages(offset, data)
    }

    fn read_user_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        self.read_otp_pages(offset, data)
    }

    fn write_user_otp(&mut self, offset: u32, data: &[u8]) -> Result {
        self.write_otp_pages(offset, data)
    }

    fn locked_otp(&mut self) -> Result<Regions> {
        self.otp_is_locked().map(Regions::all_if)
    }

    fn lock_otp(&mut self, _all: Regions) -> Result {
        self.lock_otp_pages()
    }
}
