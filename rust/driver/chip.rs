// SPDX-License-Identifier: GPL-2.0

//! One bound chip: who may use it when, and its power.

use super::{bus::SpiBus, errno, health::Health, properties::Sleep, supply::Supply};
use crate::flash::{self, info::Family, nexflash::Layout, Info, Span};
use crate::linux::{pm, prelude::*, task, time};

pub(super) type Flash = flash::Flash<SpiBus>;

/// How often a request that waits for the system looks whether it may go on.
const LOOK_AGAIN_US: u32 = 50_000;
/// A suspend or a shutdown that is stuck for this long may itself be waiting for the request.
const STUCK_AFTER_US: u32 = 60_000_000;
/// How long an erase may take to notice a signal.
const LONGEST_PAUSE_US: u32 = 100_000;

/// What the system as a whole is doing. It changes only while `turn` is held.
#[derive(Clone, Copy)]
enum System {
    Running,
    Suspended(Sleep),
    /// This task is about to reset the system, which must not find the chip busy or in another mode.
    ShutDown(task::Id),
}

struct State {
    flash: KBox<Flash>,
    supply: Supply,
    /// Clear if the chip may have been without power. Each request then tries to switch it on.
    is_powered: bool,
    system: System,
}

impl State {
    fn is_up(&self) -> bool {
        self.is_powered && matches!(self.system, System::Running)
    }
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
    pub(super) health: Arc<Health>,
    /// Whether its contents allow writes.
    pub(super) is_writable: bool,
    power_up_us: u32,
    /// Held throughout every request but a read, and taken before `state`.
    #[pin]
    turn: Mutex<()>,
    /// An erase lets go of this while it waits, so that reads can suspend it.
    #[pin]
    state: Mutex<State>,
}

/// The right to make requests of any kind.
struct Turn<'a> {
    chip: &'a Chip,
    /// The system is not running, so the chip has to go back to rest afterwards.
    is_exception: bool,
    _held: MutexGuard<'a, ()>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if self.is_exception {
            self.chip.rest(&mut self.chip.state.lock());
        }
    }
}

impl Chip {
    #[inline(never)] // Keeps its frame from under the chip's start.
    pub(super) fn new(
        device: Device,
        mut flash: KBox<Flash>,
        supply: Supply,
        power_up_us: u32,
        is_writable: bool,
    ) -> Result<Arc<Self>> {
        let (info, health) = (*flash.info(), flash.bus().health());
        let state = State {
            flash,
            supply,
            is_powered: true,
            system: System::Running,
        };
        let chip = pin_init!(Self {
            device,
            info,
            health,
            is_writable,
            power_up_us,
            turn <- new_mutex!(()),
            state <- new_mutex!(state),
        });
        Arc::pin_init(chip, GFP_KERNEL)
    }

    /// Takes a runtime PM reference. Call it before locking: the PM callbacks lock `state` too.
    fn keep_awake(&self) -> Option<pm::Awake<'_>> {
        self.info
            .features
            .deep_power_down
            .then(|| pm::Awake::new(&self.device))
    }

    /// Waits out a system suspend or a shutdown, during which writeback goes on making requests:
    /// any error would make UBI read-only. Other drivers' callbacks for the same cannot wait, and
    /// are served.
    ///
    /// The freezer never meets a task here: it has finished before devices suspend, and they
    /// resume before tasks thaw.
    fn take_turn(&self) -> Turn<'_> {
        let mut waited_us = 0u32;
        loop {
            let held = self.turn.lock();
            let system = self.state.lock().system;
            let may_go = match system {
                System::Running => true,
                System::Suspended(_) => task::runs_pm_callbacks(),
                System::ShutDown(by) => by == task::current(),
            };
            if may_go || waited_us >= STUCK_AFTER_US {
                return Turn {
                    chip: self,
                    is_exception: !matches!(system, System::Running),
                    _held: held,
                };
            }
            drop(held);
            time::sleep_us(LOOK_AGAIN_US);
            waited_us = match pm::is_system_asleep(&self.device) {
                true => 0,
                false => waited_us.saturating_add(LOOK_AGAIN_US),
            };
        }
    }

    fn power_up(&self, state: &mut State) -> Result {
        if !state.is_powered {
            state.supply.hold()?;
            // The platform may have cut the power even without a supply of ours.
            time::sleep_us(self.power_up_us);
            state.is_powered = true;
        }
        Ok(())
    }

    fn lock_powered(&self, _: &Turn<'_>) -> flash::Result<MutexGuard<'_, State>> {
        let mut state = self.state.lock();
        self.power_up(&mut state)
            .map_err(|_| flash::Error::NoAnswer)?;
        Ok(state)
    }

    /// Ends the probe: from now on, the supply is on because this chip asks for it.
    pub(super) fn hold_supply(&self) -> Result {
        self.state.lock().supply.hold()
    }

    pub(super) fn layout(&self) -> Option<Layout> {
        self.state.lock().flash.layout()
    }

    pub(super) fn spare_sectors(&self) -> Option<u32> {
        self.state.lock().flash.spare_sectors()
    }

    pub(super) fn report(&self, request: &str, failure: flash::Error) -> Error {
        errno::report(&self.device, request, failure, self.health.take_new_wear())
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
        let turn = self.take_turn();
        let result = self
            .lock_powered(&turn)
            .and_then(|mut state| work(&mut state.flash));
        result.map_err(|failure| self.report(request, failure))
    }

    /// Runs a read in the midst of an erase if it can, and after it if not.
    pub(super) fn read(&self, mut read: impl FnMut(&mut Flash) -> flash::Result) -> Result {
        let _awake = self.keep_awake();
        let mut state = self.state.lock();
        let result = state.is_up().then(|| read(&mut state.flash));
        drop(state);
        match result {
            None | Some(Err(flash::Error::Erasing)) => self.in_turn("read", &mut read),
            Some(result) => result.map_err(|failure| self.report("read", failure)),
        }
    }

    /// The most that UBI or JFFS2 erases at once. They do so in any task, and would take a failure
    /// for wear. On a DataFlash, JFFS2 joins eight blocks, and doubles that until it has 8 KiB.
    fn file_system_block(&self) -> u32 {
        match self.info.family {
            Family::NexFlash => self.info.erase_size.saturating_mul(8).max(16 * 1024),
            _ => self.info.erase_size,
        }
    }

    /// Returns whether it has finished. If not, a fatal signal has ended it between blocks.
    pub(super) fn erase(&self, span: Span) -> flash::Result<bool> {
        let may_stop = span.len() > self.file_system_block();
        let _awake = self.keep_awake();
        let turn = self.take_turn();
        self.lock_powered(&turn)?.flash.begin_erase(span)?;
        loop {
            let mut state = self.state.lock();
            let before = state.flash.left_to_erase();
            let Some(pause_us) = state.flash.continue_erase()? else {
                return Ok(true);
            };
            if may_stop && task::is_being_killed() && state.flash.stop_erase(before) {
                return Ok(false);
            }
            drop(state);
            match pause_us {
                0 => time::cond_resched(),
                us => time::sleep_us(us.min(LONGEST_PAUSE_US)),
            }
        }
    }

    /// Lets the waiting requests go on, when a chip that is suspended or shut down is removed.
    pub(super) fn release_waiters(&self) {
        if !matches!(self.state.lock().system, System::Running) {
            // If the resume fails, they get the error from their own requests.
            let _ = self.resume();
        }
    }

    pub(super) fn shut_down(&self) {
        self.release_waiters();
        self.enter(System::ShutDown(task::current()));
    }

    /// Never fails: neither a dead chip nor a stuck supply is a reason to keep the system awake.
    pub(super) fn suspend(&self, sleep: Sleep) {
        self.enter(System::Suspended(sleep));
    }

    fn enter(&self, system: System) {
        let _turn = self.turn.lock();
        let mut state = self.state.lock();
        state.system = system;
        self.rest(&mut state);
    }

    /// Leaves the chip as a system that is not running needs it.
    fn rest(&self, state: &mut State) {
        let (request, result) = match state.system {
            System::Running => return,
            System::ShutDown(_) => ("shutdown", state.flash.shut_down()),
            System::Suspended(sleep) => {
                let result = match sleep.deep_power_down {
                    true => state.flash.power_down(),
                    false => state.flash.release(),
                };
                if sleep.power_off {
                    state.supply.cut();
                }
                state.is_powered = false;
                ("suspend", result)
            }
        };
        if let Err(failure) = result {
            self.report(request, failure);
        }
    }

    pub(super) fn resume(&self) -> Result {
        let _turn = self.turn.lock();
        let mut state = self.state.lock();
        state.system = System::Running;
        self.power_up(&mut state)?;
        state
            .flash
            .wake()
            .map_err(|failure| self.report("resume", failure))
    }

    pub(super) fn doze(&self) -> Result {
        let mut state = self.state.lock();
        if !state.is_up() {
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
