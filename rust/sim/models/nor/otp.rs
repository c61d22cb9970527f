// SPDX-License-Identifier: GPL-2.0

//! The one-time programmable cells beside the array, and their locks.

use super::cells::{Area, Extent};
use super::command::Action;
use super::datasheet::{busy_ms, Otp, KIB};
use super::request::{require, Outcome, Request};
use super::state::{Nor, Work, FACTORY_LOCK, LDSO};
use crate::models::{Allocator, Environment, NoMemory, Wire};

/// The size of the secured area, and of each security register.
pub(super) const REGION_SIZE: u32 = 512;
/// Security register N starts at N times this.
const REGISTER_STRIDE: u32 = 4 * KIB;
const REGISTERS: u32 = 3;
/// The cells lie at the addresses that the commands use for them.
pub(super) const ADDRESS_SPACE: u32 = (REGISTERS + 1) * REGISTER_STRIDE;

impl<A: Allocator> Nor<A> {
    /// The OTP region that `request` is for, or `None` if it is for the array.
    pub(super) fn otp_region(&self, request: &Request) -> Outcome<Option<Extent>> {
        match request.command.action {
            Action::ReadSecurityRegisters
            | Action::ProgramSecurityRegister
            | Action::EraseSecurityRegister(_) => {
                let region = Extent::around(Area::Otp, request.address, REGION_SIZE);
                let exists = (1..=REGISTERS).any(|n| region.start == n * REGISTER_STRIDE);
                require(exists, "no security register at this address")?;
                Ok(Some(region))
            }
            _ if self.modes.otp => Ok(Some(Extent::around(Area::Otp, 0, REGION_SIZE))),
            _ => Ok(None),
        }
    }

    pub(super) fn is_otp_locked(&self, address: u32) -> bool {
        match self.sheet.otp {
            Otp::None => true,
            Otp::SecuredArea => self.security & (FACTORY_LOCK | LDSO) != 0,
            Otp::SecurityRegisters { first_lock } => {
                let index = (address / REGISTER_STRIDE).clamp(1, REGISTERS) - 1;
                self.status.active & (first_lock << index) != 0
            }
        }
    }

    /// Starts locking the secured area, which needs no WEL. The datasheet gives no time for it.
    pub(super) fn lock_otp(&mut self, wire: &Wire<'_, '_>, env: &mut Environment) -> Outcome {
        require(!self.modes.otp, "register write in OTP mode")?;
        self.require_write_delay_over(wire)?;
        let time = match self.options.slow_otp_lock {
            true => busy_ms(300, 1_500),
            false => self.sheet.status_write_time,
        };
        self.begin(Work::LockOtp, time, false, wire.end(), env);
        Ok(())
    }

    pub(super) fn lock_otp_at_factory(&mut self) -> Result<(), NoMemory> {
        self.security = FACTORY_LOCK;
        self.otp.preset(&self.options.unique_id)
    }
}
