// SPDX-License-Identifier: GPL-2.0

//! The SPI NOR protocol.

mod erase;
mod erased;
pub mod fidelix;
pub mod fremont;
mod link;
mod locks;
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
#[cfg(with_tool)]
mod survey;
#[cfg(with_tool)]
pub mod tool;
pub mod tsingteng;
mod volatile;
mod witness;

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
    guard: locks::Guard,
    /// Whether the log has said why locks are not guarded.
    has_explained_guard: bool,
    /// Whether a lock-down was in force at a suspend. A loss of power ends it, and the driver never
    /// sets that bit, so it goes on refusing changes itself.
    was_locked_down: bool,
    may_use_quad: bool,
    volatile_locks: bool,
    copies: volatile::Copies,
    /// Whether programs and erases of the array are read back.
    verifies: bool,
    has_serial_number: bool,
    /// The OTP area and the start of the array are both blank, so one could pass for the other.
    doubts_otp: bool,
    /// Whether a lock of the OTP area has been cut, and is to be repeated even if it shows.
    is_locking_otp: bool,
    proofs: Proofs,
    erased: erased::Erased,
    erasing: Option<erase::Erasing>,
    /// The size and pace of the last erase command.
    erase_pace: Option<(u32, Pace)>,
}

impl<B: Bus> Nor<B> {
    /// Ends a request that has succeeded. After a failure, the recovery does that.
    fn end<T>(&mut self, result: Result<T>) -> Result<T> {
        result.and_then(|value| self.link.dismiss().map(|()| value))
    }

    /// Volatile locks were checked just before a write or an erase, so if that fails and they
    /// differ, the chip has restarted.
    fn after_change<T>(&mut self, result: Result<T>) -> Result<T> {
        result.inspect_err(|_| self.copies.suspect_restart())
    }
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
                drive_strength: false,
            },
        }
    }

    fn start(&mut self) -> Result {
        let result = self.take_over();
        self.end(result)
    }

    fn recover(&mut self) -> Result {
        // The fault may have torn the erase command in progress, so it is sent anew.
        self.erasing = None;
        self.erased = erased::Erased::default();
        if self.link.is_overdue {
            self.copies.suspect_restart();
        }
        self.link.recover()?;
        if self.link.part.status.has_volatile_write {
            self.read_protection()?;
        }
        self.link.dismiss()
    }

    fn power_down(&mut self) -> Result {
        self.release()?;
        self.link.power_down()
    }

    fn release(&mut self) -> Result {
        // Power may be cut now, and whatever is in force has to hold afterwards.
        self.was_locked_down |= self.link.status & self.link.part.status.lock_down != 0;
        if self.link.part.status.has_volatile_write {
            self.protection()?;
            self.copies.suspect_restart();
        }
        Ok(())
    }

    fn read(&mut self, request: Read<'_>, progress: &mut Progress) -> Result {
        let result = self.read_array(request.offset, request.data, progress);
        self.end(result)
    }

    fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        let result = self.write_array(request.offset, request.data, progress);
        let result = self.after_change(result);
        self.end(result)
    }

    fn is_erasing_chip(&self) -> bool {
        self.erasing
            .is_some_and(|erasing| erasing.command.is_chip_erase())
    }

    fn take_programs_end(&mut self) -> u32 {
        core::mem::take(&mut self.link.programs_end)
    }

    fn erase_some(&mut self, remaining: &mut Span) -> Result<u32> {
        let result = self.step_erase(remaining);
        self.after_change(result)
    }

    fn abandon(&mut self) {
        self.is_locking_otp = false;
    }

    fn protection(&mut self) -> Result<u16> {
        let result = self.read_protection();
        self.end(result)
    }

    fn protection_is(&mut self, register: u16, span: Span) -> Result<bool> {
        Ok(self.finds_locks_by_itself(span) || self.protection_reads_as(register)?)
    }

    fn set_protection(&mut self, bits: u16) -> Result {
        let result = self.protect(bits);
        self.end(result)
    }

    fn secure_protection(&mut self) -> Result {
        let result = self.secure();
        self.end(result)
    }

    fn take_lost_protection(&mut self) -> Span {
        self.copies.take_lost()
    }

    fn read_factory_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        let result = self.read_unique_id(offset, data);
        self.end(result)
    }

    fn read_user_otp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        let result = self.read_otp(offset, data);
        self.end(result)
    }

    fn write_user_otp(&mut self, offset: u32, data: &[u8]) -> Result {
        let result = self.write_otp(offset, data);
        self.end(result)
    }

    fn erase_user_otp(&mut self, region: Span) -> Result {
        let result = self.erase_security_register(region);
        self.end(result)
    }

    fn locked_otp(&mut self) -> Result<Regions> {
        let result = self.read_otp_locks();
        self.end(result)
    }

    fn lock_otp(&mut self, regions: Regions) -> Result {
        let result = self.set_otp_locks(regions);
        self.end(result)
    }

    fn read_sfdp(&mut self, offset: u32, data: &mut [u8]) -> Result {
        let result = self.link.read(Space::Sfdp, offset, data);
        self.end(result)
    }
}
