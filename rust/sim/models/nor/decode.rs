// SPDX-License-Identifier: GPL-2.0

//! From the first clocks of a transaction to the command, if the chip takes it in its state.

use super::command::{Action, Address, Command};
use super::request::{require, require_end, Outcome, Request, Stop, WRONG_LANES, WRONG_LENGTH};
use super::state::{Nor, Prefix, Work};
use crate::models::{Allocator, Environment, Lanes, Wire};

const READ_STATUS: u8 = 0x05;
const WAKE: u8 = 0xab;
const MODE_RESET: u8 = 0xff;

impl<A: Allocator> Nor<A> {
    #[inline]
    pub(super) fn decode(&mut self, wire: &mut Wire<'_, '_>, env: &mut Environment) -> Outcome {
        self.settle(wire.start());
        if let Some(opcode) = self.modes.continuous_read {
            return self.continue_reading(opcode, wire, env);
        }
        let Some(opcode) = wire.take_byte(Lanes::One) else {
            return require_end(wire);
        };
        env.command(opcode);
        let prefix = self.modes.prefix.take();

        // A shortcut: the general path takes longer than a status poll takes on the wire.
        let is_plain_poll = opcode == READ_STATUS
            && wire.clocks_left() == u8::BITS
            && wire.hz() <= self.sheet.max_hz
            && wire.host_starts_reading()
            && self.is_awake(wire.start());
        if is_plain_poll {
            env.status_poll();
            wire.drive_byte(Lanes::One, self.status_low());
        } else {
            self.obey(opcode, prefix, wire, env)?;
        }
        require(!wire.garbled(), WRONG_LANES)
    }

    #[inline(never)]
    fn obey(
        &mut self,
        opcode: u8,
        prefix: Option<Prefix>,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        let Some(command) = self.admit(opcode, wire)? else {
            if self.options.stray_commands_upset && self.state() == 0 && !self.modes.asleep {
                self.linger(Work::Stray, wire.end());
            }
            return Ok(());
        };
        self.check_clock(&command, wire, env);
        let address_bytes = self.address_bytes(&command);
        let address = wire.take_number(command.address_lanes, address_bytes);
        let request = Request {
            command,
            address: address.ok_or(Stop::Violation(WRONG_LENGTH))?,
            address_bytes,
        };
        self.execute(&request, prefix, wire, env)
    }

    /// The command for `opcode`. `None` if it does nothing here but is no violation, because a host
    /// that does not know the chip's state has to send it.
    fn admit(&self, opcode: u8, wire: &Wire<'_, '_>) -> Outcome<Option<Command>> {
        if opcode == MODE_RESET {
            require(matches!(wire.clocks_left(), 0 | u8::BITS), WRONG_LENGTH)?;
            return Ok(None);
        }
        if self.modes.asleep && opcode == READ_STATUS {
            return Ok(None);
        }
        let listening = wire.start() >= self.listens_from;
        require(listening, "command before a power or reset delay was over")?;
        let asleep = self.modes.asleep && opcode != WAKE;
        require(!asleep, "command in deep power-down")?;

        let Some(command) = self.commands.get(opcode) else {
            require(opcode == WAKE, "unknown opcode")?;
            require(self.running.is_none(), "command while busy")?;
            return Ok(None);
        };
        if self.is_blind_recovery(command.action) {
            return Ok(None);
        }
        let state = self.state();
        if state & !command.accepted != 0 {
            return Err(Stop::Violation(match self.running {
                Some(_) => "command while busy",
                None => "command not allowed while suspended",
            }));
        }
        let lacks_qe = command.data_lanes == Lanes::Four && !self.is_quad_enabled();
        require(!lacks_qe, "quad command without QE")?;
        Ok(Some(command))
    }

    /// Whether `action` would end a state that the chip is not in, and that no status bit shows.
    fn is_blind_recovery(&self, action: Action) -> bool {
        let hides_suspension = || self.sheet.suspend.is_some_and(|how| how.erase_flag == 0);
        match action {
            Action::ExitOtp => !self.modes.otp,
            Action::Resume => hides_suspension() && !self.is_suspended_or_suspending(),
            _ => false,
        }
    }

    /// Records a violation if the clock is too fast. The command still works, as chips have margin.
    fn check_clock(&self, command: &Command, wire: &Wire<'_, '_>, env: &mut Environment) {
        let limit = match command.is_slow_read {
            true => self.sheet.slow_read_max_hz,
            false => self.sheet.max_hz,
        };
        if wire.hz() > limit {
            env.violation("clock above the command's limit");
        }
    }

    fn address_bytes(&self, command: &Command) -> u32 {
        match command.address {
            Address::None => 0,
            Address::ThreeBytes => 3,
            Address::FourBytes => 4,
            Address::ByMode => 3 + u32::from(self.modes.four_byte_addresses),
        }
    }

    /// Takes the transaction for an address and a mode byte, whatever the host meant by it.
    #[inline(never)]
    fn continue_reading(
        &mut self,
        opcode: u8,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        let Some(command) = self.commands.get(opcode) else {
            return Ok(());
        };
        let lanes = command.address_lanes;
        let address_bytes = self.address_bytes(&command);
        let mut all_ones = matches!(wire.clocks_left(), 8 | 16);
        let mut address = 0;
        for byte in (0..address_bytes).map_while(|_| wire.take_byte(lanes)) {
            all_ones &= byte == u8::MAX;
            address = (address << u8::BITS) | u32::from(byte);
        }
        if all_ones {
            env.command(MODE_RESET);
            self.take_mode_byte(&command, wire);
            return Ok(());
        }

        env.command(opcode);
        self.check_clock(&command, wire, env);
        let request = Request {
            command,
            address,
            address_bytes,
        };
        if !wire.garbled() {
            self.answer(&request, wire, env)?;
            return require(!wire.garbled(), WRONG_LANES);
        }
        // The chip answers all the same; one violation says enough about the result.
        let _ = self.answer(&request, wire, env);
        Err(Stop::Violation("opcode sent in continuous-read mode"))
    }

    fn execute(
        &mut self,
        request: &Request,
        prefix: Option<Prefix>,
        wire: &mut Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        match request.command.action {
            Action::Read
            | Action::ReadStatusLow
            | Action::ReadStatusHigh
            | Action::ReadJedecId
            | Action::ReadIdPair
            | Action::ReadUniqueId
            | Action::ReadSfdp
            | Action::ReadSecurityRegisters
            | Action::ReadOtpLocks => self.answer(request, wire, env),
            Action::ShowBusy => {
                self.show_busy(wire, env);
                Ok(())
            }
            Action::Wake {
                delay_ns,
                delay_after_id_ns,
            } => self.wake(delay_ns, delay_after_id_ns, wire),
            Action::WriteStatus | Action::WriteStatusHigh => {
                let volatile = prefix == Some(Prefix::VolatileWriteEnable);
                self.write_status(request.command.action, volatile, wire, env)
            }
            Action::SelectDie => {
                let die = wire.take_byte(Lanes::One);
                self.modes.die = die.ok_or(Stop::Violation(WRONG_LENGTH))?;
                require_end(wire)
            }
            Action::Program | Action::ProgramSecurityRegister => self.program(request, wire, env),
            _ => {
                require_end(wire)?;
                self.act_on_deselect(request, prefix, wire, env)
            }
        }
    }

    /// Carries out the commands that have no data.
    fn act_on_deselect(
        &mut self,
        request: &Request,
        prefix: Option<Prefix>,
        wire: &Wire<'_, '_>,
        env: &mut Environment,
    ) -> Outcome {
        match request.command.action {
            Action::WriteEnable => {
                self.require_write_delay_over(wire)?;
                self.modes.write_enabled = true;
            }
            Action::WriteDisable => self.modes.write_enabled = false,
            Action::VolatileWriteEnable => self.modes.prefix = Some(Prefix::VolatileWriteEnable),
            Action::Erase { size, time } => self.erase(request, size, time, wire, env)?,
            Action::EraseChip(time) => self.erase(request, self.sheet.size, time, wire, env)?,
            Action::EraseSecurityRegister(time) => {
                self.erase(request, super::otp::REGION_SIZE, time, wire, env)?;
            }
            Action::EnterOtp => {
                self.modes.otp = true;
                self.modes.write_enabled &= !self.options.otp_mode_clears_wel;
            }
            Action::ExitOtp => self.modes.otp = false,
            Action::LockOtp => self.lock_otp(wire, env)?,
            Action::Suspend => self.suspend(wire, env)?,
            Action::Resume => self.resume(wire.end())?,
            Action::PowerDown { delay_ns } => self.power_down(delay_ns, wire.end()),
            Action::ResetEnable => self.modes.prefix = Some(Prefix::ResetEnable),
            Action::Reset { delay_ns } => {
                let enabled = prefix == Some(Prefix::ResetEnable);
                require(enabled, "reset not right after reset enable")?;
                self.reset(delay_ns, wire.end(), env);
            }
            Action::SetAddressMode {
                four_bytes,
                needs_wel,
            } => {
                if needs_wel {
                    self.require_wel()?;
                }
                self.modes.four_byte_addresses = four_bytes;
            }
            _ => {}
        }
        Ok(())
    }
}
