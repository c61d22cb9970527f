// SPDX-License-Identifier: GPL-2.0

//! Running a request: after a fault the chip is recovered, and the request is tried again.

use super::Flash;
use crate::flash::{
    error::ensure, event::Event, protocol::Protocol, request::Progress, retry::Tries, Bus, Error,
    Info, Result,
};

/// One try of a request. Not generic, so that the loops around it exist once in the module.
type Work<'a, B> = dyn FnMut(&mut dyn Protocol<B>, &Info) -> Result + 'a;

/// One try of a read or a write, from where the progress stands.
type Stream<'a, B> = dyn FnMut(&mut dyn Protocol<B>, &Info, &mut Progress) -> Result + 'a;

impl<B: Bus> Flash<B> {
    /// Runs `work`, unless an erase is in progress, until it succeeds or its tries are used up.
    pub(super) fn exclusive<T>(
        &mut self,
        mut work: impl FnMut(&mut dyn Protocol<B>) -> Result<T>,
    ) -> Result<T> {
        let mut value = None;
        self.persist(&mut |protocol, _, _| work(protocol).map(|done| value = Some(done)))?;
        value.ok_or(Error::Invalid)
    }

    fn persist(&mut self, work: &mut Stream<'_, B>) -> Result {
        ensure(self.erasing.is_empty(), Error::Erasing)?;
        self.stream(&mut Progress::default(), work)
            .inspect_err(|_| self.protocol.get().abandon())
    }

    /// Runs `work`, and again after a transient fault. Any progress resets the count of tries.
    pub(super) fn stream(&mut self, progress: &mut Progress, work: &mut Stream<'_, B>) -> Result {
        let mut tries = Tries::default();
        loop {
            let before = *progress;
            let result = self.attempt(&mut |protocol, info| work(protocol, info, progress));
            if *progress != before {
                tries = Tries::default();
            }
            if !self.tries_again(result, &mut tries) {
                return result;
            }
        }
    }

    /// Runs `work` once on a chip that is set up.
    pub(super) fn attempt(&mut self, work: &mut Work<'_, B>) -> Result {
        let protocol = self.protocol.get();
        if self.needs_recovery {
            protocol.recover()?;
            self.needs_recovery = false;
        }
        let result = work(protocol, &self.info);
        if result.is_err_and(|error| error != Error::Erasing) {
            // Recover now, since a warm reset may come before the next request does.
            self.needs_recovery = protocol.recover().is_err();
        }
        result
    }

    /// Whether `result` calls for another try. If so, waits until that is due.
    pub(super) fn tries_again(&mut self, result: Result, tries: &mut Tries) -> bool {
        let Err(fault) = result else {
            return false;
        };
        let bus = self.protocol.get().bus_mut();
        if tries.is_new(fault) {
            bus.note(Event::Fault(fault));
        }
        let Some(pause_us) = tries.after(fault) else {
            return false;
        };
        bus.note(Event::Retry(fault));
        bus.sleep_us(pause_us);
        true
    }
}
