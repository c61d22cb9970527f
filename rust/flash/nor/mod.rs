// SPDX-License-Identifier: GPL-2.0

//! The SPI NOR protocol.

mod erase;
pub mod fidelix;
pub mod fremont;
mod link;
pub mod modes;
mod opcodes;
mod otp;
pub mod part;
pub mod plan;
mod probe;
mod program;
mod proofs;
mod read;
mod recovery;
pub mod sfdp;
mod status;
pub mod tsingteng;

pub use part::Part;

use super::{
    info::{Family, Features, Id},
    otp::Regions,
    proofs::Proofs,
    protocol::Protocol,
    request::{Progress, Read, Write},
    wait::Pace,
    Bus, Info, Result, Span, KIB,
};
use link::{Link, Space};

static PARTS: [&Part; 4] = [
    &fidelix::FM25Q16,
    &fremont::FT25H04,
    &fremont::FT25H02,
    &tsingteng::TH25D_40LA,
];

/// tPUW, the longest of the power-up delays.
pub(super) const POWER_UP_US: u32 = 10_000;

/// The erase size that is reported unless the board asks for another.
const DEFAULT_ERASE_SIZE: u32 = 4 * KIB;

/// How much is checked for blank bytes in one transfer. A read during an erase may have to wait
/// for one such transfer.
const WORKSPACE_SIZE: u32 = 4 * KIB;

pub(super) struct Nor<B: Bus> {
    link: Link<B>,
    workspace: B::Buffer,
    wp_guards_locks: bool,
    may_use_quad: bool,
    volatile_locks: bool,
    /// The protection bits to put back after a loss of power.
    volatile_protection: Option<u16>,
    /// Whether programs and erases of the array are read back.
    verifies: bool,
    has_serial_number: bool,
    /// The OTP area and the start of the array are both blank, so one could pass for the other.
    doubts_otp: bool,
    proofs: Proofs,
    /// Bytes that an erase has been seen to leave blank, and that nothing has written since.
    erased: Span,
    erasing: Option<erase::Erasing>,
    /// The size and pace of the last erase command.
    erase_pace: Option<(u32, Pace)>,
}

impl<B: Bus> Protocol<B> for Nor<B> {
    fn bus(&self) -> &B {
        &self.link.bus
    }

    fn bus_mut(&mut self) -> &mut B {
        &mut self.link.bus
    }

    fn status_read(&self) -> Option<super::bus::Op> {
        Some(opcodes::READ_STATUS)
    }

    fn info(&self) -> Info {
        let part = &self.link.part;
        let erase_sizes = part.erases.iter().flatten().map(|erase| erase.size);
        let at_least_default = erase_sizes.clone().find(|&size| size >= DEFAULT_ERASE_SIZE);
        let has_unique_id = part.has_unique_id || self.has_serial_number;
        Info {
            family: Family::Nor,
            name: part.name,
            manufacturer: part.manufacturer,
            id: Some(Id::Nor(part.id)),
            size: part.size,
            erase_size: at_least_default
                .or(erase_sizes.clone().max())
                .unwrap_or(part.size),
            erase_sizes: erase_sizes.collect(),
            page_size: part.page_size,
            oob: None,
            ecc: None,
            has_bad_blocks: false,
            max_bad_blocks: None,
            read_mode: self.link.read_op,
            program_mode: self.link.program_op,
            protection: part.protection(),
            user_otp: part.otp.map(|otp| otp.layout()),
            factory_otp: if has_unique_id {
                &[otp::UNIQUE_ID_LEN]
            } else {
                &[]
            },
            unique_id_len: if has_unique_id { otp::UNIQUE_ID_LEN } else { 0 },
            sfdp_len: part.sfdp_len,
            proofs: self.proofs,
            features: Features {
                wp_guard: part.status.wp_guard != 0,
                volatile_locks: part.status.has_volatile_write,
                deep_power_down: part.has_deep_power_down,
            },
        }
    }

    fn start(&mut self) -> Result {
        self.take_over()
    }

    fn recover(&mut self) -> Result {
        // The fault may have torn the erase command in progress, so it is sent anew.
        self.erasing = None;
        self.erased = Span::EMPTY;
        self.link.recover()?;
        self.restore_volatile_protection()
    }

    fn power_down(&mut self) -> Result {
        self.link.power_down()
    }

    fn read(&mut self, request: Read<'_>, progress: &mut Progress) -> Result {
        self.read_array(request.offset, request.data, progress)
    }

    fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        self.write_array(request.offset, request.data, progress)
    }

    fn take_programs_end(&mut self) -> u32 {
        core::mem::take(&mut self.link.programs_end)
    }

    fn erase_some(&mut self, remaining: &mut Span) -> Result<u32> {
        self.step_erase(remaining)
    }

    fn protection(&mut self) -> Result<u16> {
        self.restore_volatile_protection()?;
        match self.volatile_protection {
            // They were just restored. Another read could miss them, if the supply dips again.
            Some(bits) => Ok(bits),
            None => self.link.read_status(),
        }
    }

    fn protection_is(&mut self, register: u16) -> Result<bool> {
        self.protection_reads_as(register)
    }

    fn set_protection(&mut self, bits: u16) -> Result {
        self.protect(bits)
    }

    fn read_factory_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        self.read_unique_id(offset, data)
    }

    fn read_user_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        self.read_otp(offset, data)
    }

    fn write_user_otp(&mut self, offset: u32, data: &[u8]) -> Result {
        self.write_otp(offset, data)
    }

    fn erase_user_otp(&mut self, region: Span) -> Result {
        self.erase_security_register(region)
    }

    fn locked_otp(&mut self) -> Result<Regions> {
        self.read_otp_locks()
    }

    fn lock_otp(&mut self, regions: Regions) -> Result {
        self.set_otp_locks(regions)
    }

    fn read_sfdp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        self.link.read(Space::Sfdp, offset, data)
    }
}
