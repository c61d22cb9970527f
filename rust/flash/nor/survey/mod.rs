// SPDX-License-Identifier: GPL-2.0

//! The survey of a NOR: the experiments that change no cell.

mod cells;

use super::{
    link::Link,
    opcodes::*,
    part::{Otp, Part, UpperByte},
    status::Lifetime,
    tsingteng::{S9, TH25D_40LA},
    Nor, PARTS, POWER_UP_US,
};
use crate::flash::{
    bus::{Direction, Op, Transfers},
    error::ensure,
    proofs::Verdict,
    protocol::Protocol,
    survey::{self, find, Codes, Need, Standing, Survey, Surveyor},
    wait::elapsed_us,
    Bus, Error, Result, Span,
};

impl<B: Bus> Survey for Nor<B> {
    fn survey_cells(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        self.survey_scratch(scratch, surveyor)
    }

    fn survey_chip(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        // The probe strikes out of its own copy what it cannot use.
        let listed = PARTS.iter().find(|part| part.id == self.link.part.id);
        let part = listed.map_or(*self.link.part, |part| **part);
        self.link.survey_wide_id(&part, surveyor)?;
        self.link.survey_stray_commands(&part, surveyor)?;
        if let Some(Otp::Secured { .. }) = part.otp {
            self.link.survey_otp_mode(surveyor)?;
        }
        if listed.is_some() && !part.status.has_volatile_write {
            self.link.time_status_write(surveyor)?;
        }
        if part.id == TH25D_40LA.id {
            self.survey_s9(surveyor)?;
        } else if listed.is_some() {
            self.survey_write_enable_delay(surveyor)?;
        }
        match self.proofs.of("4-byte-mode") {
            Some(Verdict::Passed) => {
                surveyor.find("4-byte-mode", Standing::Holds, &"B7h enters it")
            }
            Some(_) => surveyor.find("4-byte-mode", Standing::Wrong, &"B7h is ignored"),
            None => {}
        }
        Ok(())
    }
}

impl<B: Bus> Nor<B> {
    /// Runs `step` on a chip that has just been recovered, and again after a transient fault.
    fn insist(&mut self, step: impl Fn(&mut Self) -> Result) -> Result {
        survey::insist(
            self,
            &mut |nor| nor.recover().and_then(|()| step(nor)),
            |nor, us| nor.link.bus.sleep_us(us),
        )
    }

    /// The driver knows a dip in an erase by the time for which the chip then refuses Write Enable.
    fn survey_write_enable_delay(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        const TOPIC: &str = "write-enable-delay";
        const POLL_US: u32 = 200;
        let link = &mut self.link;
        link.dismiss()?;
        link.bus.send(WRITE_ENABLE)?;
        if !surveyor.offers(Need::Switch) || !surveyor.cycle_power() {
            surveyor.lack(TOPIC, Need::Switch);
            return Ok(());
        }
        let started_us = link.bus.now_us();
        if link.shows_wel()? {
            surveyor.find(TOPIC, Standing::Open, &"the chip has not lost its power");
            return Ok(());
        }
        let took_us = loop {
            let took_us = elapsed_us(started_us, link.bus.now_us());
            link.bus.send(WRITE_ENABLE)?;
            if link.shows_wel()? {
                break took_us;
            }
            ensure(took_us / 100 < POWER_UP_US, Error::NoAnswer)?;
            link.bus.sleep_us(POLL_US);
        };
        let took_ms = took_us.saturating_add(500) / 1000;
        let standing = Standing::holds_if(took_ms >= POWER_UP_US / 1000);
        find!(surveyor, TOPIC, standing, "about {took_ms} ms");
        Ok(())
    }

    fn survey_s9(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        const TOPIC: &str = "status-bit-s9";
        let register = self.link.part.status;
        let found = self.link.read_status()?;
        if found & (register.wp_guard | register.lock_down) != 0 {
            surveyor.find(TOPIC, Standing::Open, &"the status register is guarded");
            return self.link.dismiss();
        }
        let mut try_it = |link: &mut Link<B>| {
            if !link.takes(S9, S9)? {
                surveyor.find(TOPIC, Standing::Holds, &"reserved: it takes no 1");
            } else if !surveyor.set_wp(true) {
                surveyor.lack(TOPIC, Need::Hands);
            } else {
                let result = link.meaning_of_s9();
                surveyor.set_wp(false);
                let (standing, answer) = result?;
                surveyor.find(TOPIC, standing, &answer);
            }
            Ok(())
        };
        let result = try_it(&mut self.link);
        let mask = S9 | register.wp_guard;
        result.and(self.insist(|nor| {
            ensure(nor.link.takes(mask, found & mask)?, Error::Frozen)?;
            nor.link.dismiss()
        }))
    }
}

impl<B: Bus> Link<B> {
    /// Whether a volatile write gives the bits in `mask` the values in `bits`.
    fn takes(&mut self, mask: u16, bits: u16) -> Result<bool> {
        match self.update_status(mask, bits, Lifetime::UntilPowerLoss) {
            Err(Error::Frozen) => Ok(false),
            result => result.map(|()| true),
        }
    }

    /// With S9 set and WP# low.
    fn meaning_of_s9(&mut self) -> Result<(Standing, &'static str)> {
        let guard = self.part.status.wp_guard;
        let guards = |link: &mut Self| Ok(link.takes(guard, guard)? && !link.takes(guard, 0)?);
        Ok(if guards(self)? {
            (Standing::Holds, "reserved: WP# guards while it is set")
        } else if self.takes(S9, 0)? && guards(self)? {
            (Standing::Wrong, "QE: WP# guards nothing while it is set")
        } else {
            (
                Standing::Open,
                "WP# guards nothing either way: it is not low",
            )
        })
    }

    /// Fails unless the replies so far can have come from the chip.
    fn require_id(&mut self) -> Result {
        ensure(self.answers()?, Error::NoAnswer)
    }

    fn survey_wide_id(&mut self, part: &Part, surveyor: &mut dyn Surveyor) -> Result {
        const TOPIC: &str = "wide-id-address";
        let Some(wide_id) = part.wide_id else {
            return Ok(());
        };
        let narrow = Op::new(wide_id.dual).address_bytes(3).data_lanes(2);
        let wide = narrow.address_lanes(2);
        if !self.bus.supports(&narrow, Direction::In) {
            surveyor.lack(TOPIC, Need::TwoLanes);
            return Ok(());
        }
        let (standing, answer) = if self.bus.reply(&narrow)? == wide_id.reply {
            (Standing::Holds, "on one lane")
        } else if !self.bus.supports(&wide, Direction::In) {
            (
                Standing::Wrong,
                "not on one lane, and the board sends on no more",
            )
        } else if self.bus.reply(&wide)? == wide_id.reply {
            (Standing::Wrong, "on two lanes")
        } else {
            (
                Standing::Open,
                "no ID comes on two lanes: this may be an FM25S16",
            )
        };
        self.require_id()?;
        surveyor.find(TOPIC, standing, &answer);
        Ok(())
    }

    /// Whether WEL still shows right after `command`, which is sent with `data`.
    fn keeps_wel(&mut self, command: Op, data: &[u8]) -> Result<bool> {
        self.bus.send(WRITE_ENABLE)?;
        ensure(self.shows_wel()?, Error::NoAnswer)?;
        match data {
            [] => self.bus.command(&command)?,
            _ => self.bus.write_whole(&command, data)?,
        }
        let is_kept = self.shows_wel()?;
        survey::measure(&mut self.bus, &READ_STATUS, BUSY, self.part.program_time)?;
        self.bus.send(WRITE_DISABLE)?;
        Ok(is_kept)
    }

    /// Sends what a recovery sends without knowing the chip's state.
    fn survey_stray_commands(&mut self, part: &Part, surveyor: &mut dyn Surveyor) -> Result {
        const TOPIC: &str = "stray-commands";
        let hides_suspension = part.suspend.is_some_and(|how| how.status_bits == 0);
        let has_otp_mode = matches!(part.otp, Some(Otp::Secured { .. }));
        let mut commands: [(_, &[u8]); 4] = [
            (Some(EXIT_CONTINUOUS_READ.opcode), &[u8::MAX]),
            (Some(RELEASE_POWER_DOWN), &[]),
            (hides_suspension.then_some(RESUME), &[]),
            (has_otp_mode.then_some(EXIT_SECURED_OTP), &[]),
        ];
        let sent = commands;
        for (opcode, data) in &mut commands {
            if let Some(code) = *opcode {
                *opcode = (!self.keeps_wel(Op::new(code), data)?).then_some(code);
            }
        }
        self.require_id()?;
        let codes = |all: [(Option<u8>, _); 4]| Codes(all.into_iter().filter_map(|one| one.0));
        match commands.iter().any(|(opcode, _)| opcode.is_some()) {
            true => find!(
                surveyor,
                TOPIC,
                Standing::Wrong,
                "not ignored: {}",
                codes(commands)
            ),
            false => find!(surveyor, TOPIC, Standing::Holds, "ignored: {}", codes(sent)),
        }
        Ok(())
    }

    fn survey_otp_mode(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        let result = self.keeps_wel(Op::new(ENTER_SECURED_OTP), &[]);
        // A recovery leaves the mode only if the probe has kept OTP on.
        survey::insist(
            &mut self.bus,
            &mut |bus| bus.send(EXIT_SECURED_OTP),
            |bus, us| bus.sleep_us(us),
        )?;
        survey::measure(&mut self.bus, &READ_STATUS, BUSY, self.part.program_time)?;
        let is_kept = result?;
        self.require_id()?;
        let answer = if is_kept { "stays set" } else { "is cleared" };
        surveyor.find("wel-in-otp-mode", Standing::holds_if(is_kept), &answer);
        let reason = "only locking the OTP area for good would show it";
        surveyor.find("otp-lock-time", Standing::Open, &reason);
        Ok(())
    }

    /// Writes the register's own value to it.
    fn time_status_write(&mut self, surveyor: &mut dyn Surveyor) -> Result {
        let register = self.part.status;
        if !surveyor.offers(Need::Registers) {
            return Ok(());
        }
        let found = self.read_status()?;
        if found & (register.wp_guard | register.lock_down) != 0 {
            return self.dismiss();
        }
        let bytes = (found & register.kept).to_le_bytes();
        let len = if register.upper_byte == UpperByte::None {
            1
        } else {
            2
        };
        self.unfinished_status = Some(found & register.kept);
        self.witness.forget();
        self.bus
            .write_whole(&WRITE_STATUS, bytes.get(..len).unwrap_or_default())?;
        let (_, took) = survey::measure(&mut self.bus, &READ_STATUS, BUSY, register.write_time)?;
        ensure(self.read_status()? == found, Error::NoAnswer)?;
        self.unfinished_status = None;
        surveyor.time(&"status write", register.write_time, took);
        self.dismiss()
    }
}
