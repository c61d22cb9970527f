// SPDX-License-Identifier: GPL-2.0

//! One chip select: a model in real time, behind a lock.

use crate::catalogue::{Heap, Seated};
use crate::linux::{controller::Node, memory::copy_of, prelude::*, time::now_ns};
use crate::models::controller::{Engine, Header, Imitation, Payload, Pins};
use crate::models::{millis, BusError, Chip, Clock, Nanos, Socket, Transaction, Violation};
use crate::pace::wait_until;
use crate::settings::{text, Settings};
use core::sync::atomic::{AtomicU32, Ordering};

/// From the release of RESET# until the chip takes every command. Mainline waits for this long.
const RESET_RECOVERY: Nanos = millis(1);

/// How a driver's transaction reaches the chip.
#[derive(Clone, Copy)]
pub(crate) enum Route {
    Ordinary,
    DirectMapping,
    StatusPolling,
}

/// What the controller counts for each chip.
#[derive(Default)]
pub(crate) struct BusCounters {
    pub(crate) mapped_transfers: u32,
    pub(crate) controller_polls: u32,
    /// By how much transfers have outlasted their wire time, modulo 2^32.
    pub(crate) overrun_ns: u32,
    /// The clock of the last transfer.
    pub(crate) clock_hz: u32,
}

pub(crate) struct State {
    pub(crate) seated: Seated,
    pub(crate) bus: BusCounters,
    /// What an imitated controller keeps for this chip.
    engine: Option<KBox<Engine<Heap>>>,
    /// What each transfer takes before its clocks, and again after them.
    pub(crate) half_transfer_cost: Nanos,
    /// Whether the regulator is on, or there is none.
    supplied: bool,
    /// How many more switchings of the regulator fail.
    pub(crate) supply_faults: u32,
    /// Whether those faults leave switching it off alone.
    pub(crate) only_enables_fail: bool,
    /// Whether RESET# is low. No model has that pin, so it acts as a loss of power.
    pub(crate) in_reset: bool,
    /// Whether something other than the driver has held the lock since the driver's last transfer.
    disturbed: bool,
}

impl State {
    #[inline]
    pub(crate) fn socket(&mut self) -> &mut Socket<dyn Chip> {
        self.seated.socket()
    }

    fn can_run(&self) -> bool {
        self.supplied && !self.in_reset
    }

    /// Restores power unless the board withholds it, and waits out the power-up delays.
    pub(crate) fn power_cycle(&mut self) {
        if self.can_run() {
            wait_until(self.socket().power_cycle(now_ns()));
        }
    }

    /// Puts back what a planned crash recorded, and then does as [`Self::power_cycle`].
    pub(crate) fn crash(&mut self) {
        let now = now_ns();
        let ready = self.socket().crash(now);
        match self.can_run() {
            true => _ = wait_until(ready),
            false => self.socket().power_off(now),
        }
    }
}

#[pin_data]
pub(crate) struct Slot {
    device: Device,
    /// The node's label, or else its name; NUL-terminated.
    label: KVec<u8>,
    pub(crate) chip_select: u8,
    /// The phandle in `vcc-supply`.
    pub(crate) supply: Option<u32>,
    pub(crate) tagged_layout: bool,
    loses_power_in_suspend: bool,
    /// The clock that the first transaction asked for, or zero before it.
    first_hz: AtomicU32,
    #[pin]
    state: Mutex<State>,
}

impl Slot {
    /// The most that the SPI core takes on every kernel.
    pub(crate) const MAX_COUNT: u8 = 16;

    /// The chip that `node` describes.
    pub(crate) fn new(
        device: &Device,
        node: &Node,
        imitation: Option<Imitation>,
    ) -> Result<Arc<Self>> {
        const CHIP_SELECTS: &str = "a chip select from 0 to 15";
        let settings = Settings::new(device, node);
        let in_range = |reg| u8::try_from(reg).ok().filter(|reg| *reg < Self::MAX_COUNT);
        let chip_select = settings.number(c"reg", CHIP_SELECTS, in_range)?;
        let chip_select = chip_select.ok_or_else(|| settings.refuse(c"reg", CHIP_SELECTS))?;
        let label = settings.string(c"label", "a string", Some)?;
        let seed = settings.number(c"spiflash,sim-seed", "a number", Some)?;

        let label = copy_of(label.unwrap_or(node.name()).to_bytes_with_nul())?;
        let supply = settings.number(c"vcc-supply", "a phandle", Some)?;
        let tagged_layout = [c"nexflash,tagged-layout", c"nexflash,remapped-layout"]
            .iter()
            .any(|layout| node.properties().has(layout));
        let loses_power_in_suspend = settings.flag(c"spiflash,sim-loses-power-in-suspend")?;
        let mut state = State {
            seated: Seated::new(settings, seed.unwrap_or(chip_select.into()))?,
            bus: BusCounters::default(),
            engine: match imitation {
                Some(imitation) => Some(KBox::new(Engine::new(imitation)?, GFP_KERNEL)?),
                None => None,
            },
            half_transfer_cost: 0,
            supplied: true,
            supply_faults: 0,
            only_enables_fail: false,
            in_reset: node.properties().has(c"reset-gpios"),
            disturbed: false,
        };
        if state.in_reset {
            state.socket().power_off(now_ns());
        }
        let slot = pin_init!(Self {
            device: device.clone(),
            label,
            chip_select,
            supply,
            tagged_layout,
            loses_power_in_suspend,
            first_hz: AtomicU32::new(0),
            state <- new_mutex!(state),
        });
        Arc::pin_init(slot, GFP_KERNEL)
    }

    /// The node's label, or else its name.
    pub(crate) fn label(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.label).unwrap_or_default()
    }

    /// Locks the state for anything but a transfer. The driver's transfers wait meanwhile.
    pub(crate) fn lock(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock();
        state.disturbed = true;
        state
    }

    /// Runs a driver's transaction, and returns when its last clock is over.
    #[inline]
    pub(crate) fn transfer(&self, transaction: &mut Transaction<'_, '_>, route: Route) -> Result {
        let mut state = self.state.lock();
        if core::mem::take(&mut state.disturbed) {
            // The model may have seen a later time meanwhile, and its time never runs backwards.
            transaction.start = now_ns();
        }
        transaction.start = transaction.start.saturating_add(state.half_transfer_cost);
        self.account(&mut state, transaction.clock, route, |socket, _| {
            (socket.transfer(transaction), socket.last_end())
        })
    }

    /// Runs a driver's operation as the imitated controller would, and returns when all of it is over.
    #[inline(never)]
    pub(crate) fn imitate(
        &self,
        header: Header,
        payload: Payload<'_>,
        clock: Clock,
        route: Route,
    ) -> Result {
        let mut state = self.state.lock();
        let start = now_ns().saturating_add(state.half_transfer_cost);
        self.account(&mut state, clock, route, |mut socket, engine| {
            let mut pins = Pins::new(&mut socket, clock, start);
            let result = engine.map(|engine| engine.execute(header, payload, &mut pins));
            (result.unwrap_or(Err(BusError::Refused)), pins.end())
        })
    }

    /// Gives `action` the imitated controller's state, if there is such a controller.
    pub(crate) fn with_engine<T>(&self, action: impl FnOnce(&mut Engine<Heap>) -> T) -> Option<T> {
        self.state.lock().engine.as_deref_mut().map(action)
    }

    /// Counts and logs what `run` does on the wire, and waits until the end that it returns.
    #[inline(always)]
    fn account(
        &self,
        state: &mut State,
        clock: Clock,
        route: Route,
        run: impl FnOnce(
            &mut Socket<dyn Chip>,
            Option<&mut Engine<Heap>>,
        ) -> (Result<(), BusError>, Nanos),
    ) -> Result {
        let State {
            seated,
            bus,
            engine,
            ..
        } = state;
        bus.clock_hz = clock.hz();
        match route {
            Route::Ordinary => {}
            Route::DirectMapping => bus.mapped_transfers = bus.mapped_transfers.wrapping_add(1),
            Route::StatusPolling => bus.controller_polls = bus.controller_polls.wrapping_add(1),
        }
        let socket = seated.socket();
        let violations = socket.counters().violations;
        let (result, end) = run(socket, engine.as_deref_mut());
        if socket.counters().violations != violations {
            self.log_violation(socket);
        }
        let end = end.saturating_add(state.half_transfer_cost);
        let overrun: Nanos = wait_until(end).saturating_sub(end);
        bus.overrun_ns = bus.overrun_ns.wrapping_add(overrun as u32);
        result.map_err(errno)
    }

    /// The rate that the chip's first transaction asked for, which is `hz` if this is the first.
    pub(crate) fn first_rate(&self, hz: u32) -> u32 {
        let order = Ordering::Relaxed;
        let earlier = self.first_hz.compare_exchange(0, hz, order, order);
        earlier.err().unwrap_or(hz)
    }

    /// Records a request that the controller will not put on the wire.
    #[cold]
    pub(crate) fn refuse(&self, violation: Violation) -> Error {
        let mut state = self.lock();
        state.socket().env.counters.add_violation(violation);
        self.log_violation(state.socket());
        EINVAL
    }

    /// The regulator has been switched. The power-up delays are the driver's to wait out.
    pub(crate) fn set_supply(&self, on: bool) {
        let mut state = self.lock();
        state.supplied = on;
        match state.can_run() {
            true => state.socket().power_on(now_ns()),
            false => state.socket().power_off(now_ns()),
        }
    }

    /// Whether the regulator fails this time.
    pub(crate) fn takes_supply_fault(&self, on: bool) -> bool {
        let mut state = self.lock();
        if state.only_enables_fail && !on {
            return false;
        }
        let faults = &mut state.supply_faults;
        core::mem::replace(faults, faults.saturating_sub(1)) > 0
    }

    /// RESET# has been driven.
    pub(crate) fn set_reset(&self, low: bool) {
        let mut state = self.lock();
        state.in_reset = low;
        let head_start = state
            .socket()
            .chip
            .power_up_time()
            .saturating_sub(RESET_RECOVERY);
        match state.can_run() {
            true => state.socket().power_on(now_ns().saturating_sub(head_start)),
            false => state.socket().power_off(now_ns()),
        }
    }

    pub(crate) fn suspend(&self) {
        if self.loses_power_in_suspend {
            self.lock().socket().power_off(now_ns());
        }
    }

    pub(crate) fn resume(&self) {
        if self.loses_power_in_suspend {
            self.lock().power_cycle();
        }
    }

    #[cold]
    fn log_violation(&self, socket: &Socket<dyn Chip>) {
        if let Some(Violation { opcode, reason }) = socket.counters().recent_violations().last() {
            let label = text(self.label());
            dev_warn_ratelimited!(
                self.device,
                "{label}: violation in {opcode:02x}h: {reason}\n"
            );
        }
    }
}

/// A failed transfer is `EIO`, as on real controllers.
pub(crate) fn errno(error: BusError) -> Error {
    match error {
        BusError::Injected => EIO,
        BusError::Refused => EOPNOTSUPP,
        BusError::NoMemory => ENOMEM,
    }
}
