// SPDX-License-Identifier: GPL-2.0

//! Carries out a case: binding, power, and which request goes where.

use crate::array::Array;
use crate::case::{Case, Request, Step};
use crate::faults::{Kind, Met, Storm, Strike};
use crate::locks::Locks;
use crate::otp::Otp;
use crate::setups::{Fresh, Setup};
use crate::support::*;
use proptest::prelude::*;
use spiflash_host::flash::{retry::Tries, Info};

pub type Verdict<T = ()> = std::result::Result<T, TestCaseError>;

/// What a run has exercised.
#[derive(Debug, Default)]
pub struct Tally {
    pub steps: u64,
    pub met_two_faults: u64,
    pub changes_despite_faults: u64,
    pub failures: u64,
    pub crashes: u64,
}

/// How a request went.
pub struct Outcome<T> {
    /// `None` if the machine crashed before the caller could learn it.
    pub result: Option<Result<T>>,
    pub met: Met,
}

impl<T> Outcome<T> {
    pub fn lost_power(&self) -> bool {
        self.result.is_none() || self.met.lost_power()
    }

    /// Fails on an error that neither a lasting fault nor `is_right` accounts for.
    pub fn allow(&self, is_right: impl FnOnce(Error) -> bool) -> Verdict {
        if let Some(Err(error)) = self.result {
            let is_justified = self.met.outlast(error) || is_right(error);
            prop_assert!(is_justified, "{error:?} after {:?}", self.met.kinds);
        }
        Ok(())
    }
}

pub struct Run<'a> {
    pub bench: Bench,
    /// `None` while the driver is not bound.
    flash: Option<Driver>,
    pub fresh: &'a Fresh,
    pub info: Info,
    pub array: Array,
    pub locks: Locks,
    pub otp: Otp,
    /// The faults of the step under way.
    faults: Vec<Strike>,
    /// The faults so far that excuse a broken rule of the datasheet.
    excuses: Vec<Fault>,
    pub tally: &'a mut Tally,
    is_verbose: bool,
}

impl<'a> Run<'a> {
    pub fn check(setups: &'a [Setup], case: &Case, tally: &'a mut Tally, verbose: bool) -> Verdict {
        let setup = &setups[case.setup];
        let fresh = setup.fresh();
        let mut run = Self {
            bench: setup.bench(),
            flash: None,
            fresh,
            info: fresh.info,
            array: Array::new(fresh),
            locks: Locks::new(&fresh.info),
            otp: Otp::new(&fresh.info),
            faults: Vec::new(),
            excuses: Vec::new(),
            tally,
            is_verbose: verbose,
        };
        let verdict = run.all(case);
        run.show();
        run.bench.world().violations.clear();
        verdict
    }

    fn all(&mut self, case: &Case) -> Verdict {
        if case.is_used {
            self.bind()?;
            self.store_first_data()?;
            self.unbind()?;
        }
        self.bench.world().transfer_cost = micros(case.transfer_cost_us);
        if case.is_slow {
            self.bench.socket().env.timing = Timing::Max;
        }
        for step in &case.steps {
            self.say(format_args!("{step:?}"));
            self.tally.steps += 1;
            self.bench.socket().env.random = Random::new(step.seed.into());
            self.faults.clone_from(&step.faults);
            self.bind()?;
            self.request(step)?;
            self.faults.clear();
            self.check_rules()?;
        }
        // What the driver says now, and what is left of that after a loss of power.
        self.say(format_args!("the last audit"));
        self.bind()?;
        self.audit_locks()?;
        self.unbind()?;
        self.bench.power_cycle();
        self.locks.note_power_loss();
        self.bind()?;
        self.audit_array(self.info.span())?;
        self.audit_otp()?;
        self.check_rules()
    }

    fn request(&mut self, step: &Step) -> Verdict {
        let mut touched = Span::EMPTY;
        match step.request {
            Request::Read(place) => self.read(self.array.shadow.span(place))?,
            Request::Write(place, pattern) => touched = self.write(place, pattern, step.seed)?,
            Request::Erase(place, doublings) => touched = self.erase(place, doublings, None)?,
            Request::ReadDuringErase { erased, read } => {
                touched = self.erase(erased, 0, Some((read, step.seed)))?;
            }
            Request::AskIfBad(place) => self.ask_if_bad(self.block_at(place))?,
            Request::MarkBad(place) => self.mark_bad(self.block_at(place))?,
            Request::AskIfLocked(place) => self.ask_if_locked(self.block_at(place))?,
            Request::Lock(range) => self.change_locks(range, true)?,
            Request::Unlock(range) => self.change_locks(range, false)?,
            Request::ReadFactoryData => self.read_factory_data()?,
            Request::ReadOtp(place) => self.read_otp(place)?,
            Request::WriteOtp(place, pattern) => self.write_otp(place, pattern, step.seed)?,
            Request::EraseOtp(place) => self.erase_otp(place)?,
            Request::LockOtp(place) => self.lock_otp(place)?,
            Request::Suspend {
                sleeps,
                loses_power,
            } => self.suspend(sleeps, loses_power)?,
            Request::Unbind => self.unbind()?,
        }
        if step.is_audited && self.is_bound() {
            self.say(format_args!("its audit"));
            self.calmly(|run| run.audit_array(touched).and_then(|()| run.audit_locks()))?;
        }
        Ok(())
    }

    pub fn is_bound(&self) -> bool {
        self.flash.is_some()
    }

    /// Does `work` without the step's faults.
    pub fn calmly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let faults = std::mem::take(&mut self.faults);
        let value = work(self);
        self.faults = faults;
        value
    }

    /// Asks the driver something while nothing goes wrong.
    pub fn ask<T>(&mut self, ask: impl FnOnce(&mut Driver) -> Result<T>) -> Verdict<T> {
        let answer = ask(self.flash.as_mut().unwrap());
        answer.map_err(|error| TestCaseError::fail(format!("{error:?} without a fault")))
    }

    /// Makes a request about `offset` under the step's faults. A crash ends the binding.
    pub fn attempt<T>(
        &mut self,
        offset: u32,
        request: impl FnOnce(&mut Driver, &Bench) -> Result<T>,
    ) -> Outcome<T> {
        let storm = Storm::begin(&self.bench, &self.faults, self.bench.cell_of(offset));
        let result = request(self.flash.as_mut().unwrap(), &self.bench);
        let has_crashed = self.bench.socket().has_crashed();
        let met = self.end(storm, &result);
        let has_failed = result.as_ref().is_err_and(|error| error.may_pass());
        self.locks.note_request(met.lost_power(), has_failed);
        if met.has(Kind::Crash) {
            self.say(format_args!("crash; in an operation: {has_crashed}"));
            self.tally.crashes += 1;
            self.flash = None;
            let now = self.bench.now();
            let ready = self.bench.socket().crash(now);
            self.bench.pass(ready - now);
            self.locks.note_power_loss();
        }
        let result = (!has_crashed).then_some(result);
        Outcome { result, met }
    }

    fn end<T>(&mut self, storm: Storm, result: &Result<T>) -> Met {
        let met = storm.end(&self.bench);
        self.tally.met_two_faults += u64::from(met.kinds.len() == 2);
        self.tally.failures += u64::from(result.as_ref().is_err_and(|error| error.may_pass()));
        self.array.worn.extend(&met.worn);
        for &kind in &met.kinds {
            match kind {
                Kind::Transfer(Fault::Stuck(_)) | Kind::Overrun(_) | Kind::Hang => {
                    self.excuses.push(Fault::Stuck(0));
                }
                _ => {}
            }
        }
        self.excuses.extend(met.lost_power().then_some(Fault::Dip));
        self.say(format_args!(
            "{:?} after {:?}",
            result.as_ref().map(drop),
            met.kinds
        ));
        met
    }

    /// Probes as the kernel driver does, unless the driver is bound.
    fn bind(&mut self) -> Verdict {
        if self.is_bound() {
            return Ok(());
        }
        self.say(format_args!("probe"));
        let mut faults = self.faults.clone();
        faults.retain(|strike| !matches!(strike.kind, Kind::Crash | Kind::Wear { .. }));
        let storm = Storm::begin(&self.bench, &faults, 0);
        let mut tries = Tries::default();
        let result = loop {
            let result = self.bench.probe();
            match result.as_ref().err().and_then(|&error| tries.after(error)) {
                Some(pause_us) => self.bench.pass(micros(pause_us)),
                None => break result,
            }
        };
        let met = self.end(storm, &result);
        if met.lost_power() {
            self.locks.note_power_loss();
        }
        let flash = match result {
            Ok(flash) => flash,
            Err(error) => {
                // A dead bus looks like an empty socket.
                let symptom = if error == Error::NotOurs {
                    Error::NoAnswer
                } else {
                    error
                };
                prop_assert!(
                    met.outlast(symptom),
                    "probe: {error:?} after {:?}",
                    met.kinds
                );
                if met.lost_power() {
                    self.locks.note_torn_register();
                }
                return self.calmly(Self::bind);
            }
        };
        let essentials = |info: &Info| {
            let otp = (info.user_otp, info.factory_otp);
            (info.size, info.erase_size, info.page_size, info.ecc, otp)
        };
        prop_assert_eq!(essentials(flash.info()), essentials(&self.info));
        self.flash = Some(*flash);
        self.calmly(Self::review_locks)
    }

    fn unbind(&mut self) -> Verdict {
        let outcome = self.attempt(0, |flash, _| flash.shut_down());
        outcome.allow(|_| false)?;
        self.flash = None;
        self.locks.note_unbind(&outcome);
        Ok(())
    }

    fn suspend(&mut self, sleeps: bool, loses_power: bool) -> Verdict {
        // The system sleeps whatever the chip does, so the resume gets the faults anew.
        let outcome = self.attempt(0, |flash, _| match sleeps {
            true => flash.power_down(),
            false => flash.release(),
        });
        outcome.allow(|_| false)?;
        if !self.is_bound() {
            return Ok(());
        }
        if loses_power {
            self.bench.power_cycle();
        }
        self.attempt(0, |flash, _| flash.wake()).allow(|_| false)
    }

    fn check_rules(&mut self) -> Verdict {
        self.show();
        for &fault in &self.excuses {
            self.bench.take_unavoidable_violations(fault);
        }
        let violations = self.bench.world().violations.clone();
        prop_assert!(violations.is_empty(), "{violations:02x?}");
        let is_unasked = self.bench.has_permanent_bit() && !self.otp.may_be_locked();
        prop_assert!(!is_unasked, "a permanent bit is set");
        Ok(())
    }

    fn say(&self, text: std::fmt::Arguments<'_>) {
        self.show();
        if self.is_verbose {
            println!("{text}");
        }
    }

    /// Takes the transfers and the log lines since the last call.
    fn show(&self) {
        self.bench.world().events.clear();
        let (transfers, log) = (self.bench.take_transfers(), self.bench.take_log());
        if self.is_verbose && !transfers.is_empty() {
            let shown = transfers
                .iter()
                .take(400)
                .map(|sent| match sent.op.address_bytes {
                    0 => format!("{:02x}", sent.op.opcode),
                    _ => format!("{:02x}@{:x}", sent.op.opcode, sent.op.address),
                });
            println!("    {}", shown.collect::<Vec<_>>().join(" "));
            log.iter().for_each(|line| println!("    log: {line}"));
        }
    }
}
