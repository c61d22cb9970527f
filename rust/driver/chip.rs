// SPDX-License-Identifier: GPL-2.0

//! One bound chip: who may use it when, and its power.

use super::{bus::SpiBus, errno, properties::Sleep, supply::Supply};
use crate::flash::{self, Info, Span};
use crate::linux::{pm::Awake, prelude::*, time};

pub(super) type Flash = flash::Flash<SpiBus>;

/// What the system as a whole is doing.
#[derive(Clone, Copy, Eq, PartialEq)]
enum System {
    Running,
    Suspended,
    /// The system has resumed, but the chip's supply is off. Each request tries to switch it on.
    Unpowered,
    /// A reset is coming, and must not find the chip busy or in another mode.
    ShutDown,
}

struct State {
    flash: KBox<Flash>,
    supply: Supply,
    system: System,
}

impl Drop for State {
    fn drop(&mut self) {
        // Nothing more can be done for a chip that does not answer.
        let _ = self.flash.shut_down();
    }
}

#[pin_data]
pub(super) struct Chip {
    pub(super) device: Device,
    pub(super) info: Info,
    /// Whether its contents allow writes.
    pub(super) is_writable: bool,
    power_up_us: u32,
    /// Held throughout every request but a read, and taken before `state`.
    #[pin]
    turn: Mutex<()>,
    /// An erase lets go of this while it waits, so that reads can suspend it.
    #[pin]
    state: Mutex<State>,
    /// Signalled when the system is no longer suspended.
    #[pin]
    resumed: CondVar,
}

impl Chip {
    #[inline(never)] // Keeps its frame from under the chip's start.
    pub(super) fn new(
        device: Device,
        flash: KBox<Flash>,
        supply: Supply,
        power_up_us: u32,
        is_writable: bool,
    ) -> Result<Arc<Self>> {
        let info = *flash.info();
        let state = State {
            flash,
            supply,
            system: System::Running,
        };
        let chip = pin_init!(Self {
            device,
            info,
            is_writable,
            power_up_us,
            turn <- new_mutex!(()),
            state <- new_mutex!(state),
            resumed <- new_condvar!(),
        });
        Arc::pin_init(chip, GFP_KERNEL)
    }

    /// Takes a runtime PM reference. Call it before locking: the PM callbacks lock `state` too.
    fn keep_awake(&self) -> Option<Awake<'_>> {
        self.info
            .features
            .deep_power_down
            .then(|| Awake::new(&self.device))
    }

    /// Waits out a system suspend, during which writeback goes on making requests.
    ///
    /// There is no deadline, since any error would make UBI read-only. The freezer never meets a
    /// task here: it has finished before devices suspend, and they resume before tasks thaw.
    fn lock_resumed(&self) -> flash::Result<MutexGuard<'_, State>> {
        let mut state = self.state.lock();
        while state.system == System::Suspended {
            self.resumed.wait(&mut state);
        }
        match state.system {
            System::ShutDown => return Err(flash::Error::NotOurs),
            System::Unpowered => self
                .power_up(&mut state)
                .map_err(|_| flash::Error::NoAnswer)?,
            _ => {}
        }
        Ok(state)
    }

    fn power_up(&self, state: &mut State) -> Result {
        state.supply.hold()?;
        // The platform may have cut the power even without a supply of ours.
        time::sleep_us(self.power_up_us);
        state.system = System::Running;
        Ok(())
    }

    /// Ends the probe: from now on, the supply is on because this chip asks for it.
    pub(super) fn hold_supply(&self) -> Result {
        self.state.lock().supply.hold()
    }

    pub(super) fn retries(&self) -> u32 {
        self.state.lock().flash.retries()
    }

    pub(super) fn spare_sectors(&self) -> Option<u32> {
        self.state.lock().flash.spare_sectors()
    }

    pub(super) fn report(&self, request: &str, failure: flash::Error) -> Error {
        errno::report(&self.device, request, failure)
    }

    /// Runs a request that needs the chip to itself.
    pub(super) fn exclusive<T: Default>(
        &self,
        request: &str,
        mut work: impl FnMut(&mut Flash) -> flash::Result<T>,
    ) -> Result<T> {
        let mut value = T::default();
        self.in_turn(request, &mut |flash| work(flash).map(|done| value = done))?;
        Ok(value)
    }

    /// Not generic, so that the locking exists once in the module.
    fn in_turn(&self, request: &str, work: &mut dyn FnMut(&mut Flash) -> flash::Result) -> Result {
        let _awake = self.keep_awake();
        let _turn = self.turn.lock();
        let result = self
            .lock_resumed()
            .and_then(|mut state| work(&mut state.flash));
        result.map_err(|failure| self.report(request, failure))
    }

    /// Runs a read in the midst of an erase if it can, and after it if not.
    pub(super) fn read(&self, mut read: impl FnMut(&mut Flash) -> flash::Result) -> Result {
        let _awake = self.keep_awake();
        match self
            .lock_resumed()
            .and_then(|mut state| read(&mut state.flash))
        {
            Err(flash::Error::Erasing) => self.in_turn("read", &mut read),
            result => result.map_err(|failure| self.report("read", failure)),
        }
    }

    pub(super) fn erase(&self, span: Span) -> flash::Result {
        let _awake = self.keep_awake();
        let _turn = self.turn.lock();
        self.lock_resumed()?.flash.begin_erase(span)?;
        loop {
            let pause_us = self.state.lock().flash.continue_erase()?;
            match pause_us {
                None => return Ok(()),
                Some(0) => time::cond_resched(),
                Some(us) => time::sleep_us(us),
            }
        }
    }

    /// Wakes the tasks that wait for a resume, when a suspended chip is removed or shut down.
    pub(super) fn release_waiters(&self) {
        if self.state.lock().system == System::Suspended {
            // If the resume fails, the woken tasks get the error from their own requests.
            let _ = self.resume();
        }
    }

    pub(super) fn shut_down(&self) {
        self.release_waiters();
        let _turn = self.turn.lock();
        let mut state = self.state.lock();
        state.system = System::ShutDown;
        if let Err(failure) = state.flash.shut_down() {
            self.report("shutdown", failure);
        }
    }

    /// Never fails: neither a dead chip nor a stuck supply is a reason to keep the system awake.
    pub(super) fn suspend(&self, sleep: Sleep) {
        let _turn = self.turn.lock();
        let mut state = self.state.lock();
        let result = if sleep.deep_power_down {
            state.flash.power_down()
        } else {
            state.flash.release()
        };
        if let Err(failure) = result {
            self.report("suspend", failure);
        }
        if sleep.power_off {
            state.supply.cut();
        }
        state.system = System::Suspended;
    }

    pub(super) fn resume(&self) -> Result {
        let mut state = self.state.lock();
        state.system = System::Unpowered;
        self.resumed.notify_all();
        self.power_up(&mut state)?;
        state
            .flash
            .wake()
            .map_err(|failure| self.report("resume", failure))
    }

    pub(super) fn doze(&self) -> Result {
        let mut state = self.state.lock();
        if state.system != System::Running {
            return Err(EBUSY);
        }
        state
            .flash
            .power_down()
            .map_err(|failure| self.report("power-down", failure))
    }

    pub(super) fn wake(&self) {
        // After a failure, the next request tries again and reports what it finds.
        let _ = self.state.lock().flash.wake();
    }
}
