// SPDX-License-Identifier: GPL-2.0

//! The faults of one request: when they strike, and which failures they justify.

use crate::support::*;
use proptest::prelude::*;
use spiflash_host::models::{nand::TooEarly, Among, Mishap, Socket};
use std::{cell::RefCell, collections::VecDeque, rc::Rc};

const LONGEST_DIP_US: u32 = 20_000;
/// An overrun that is within every family's deadline.
const HARMLESS_OVERRUN_US: u32 = 20_000;
const LONGEST_OVERRUN_US: u32 = 1_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Strike {
    /// How many transfers pass first, since the request began or the last fault struck.
    pub after: u32,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Transfer(Fault),
    /// Of this many microseconds, from the start of the transfer.
    Dip(u32),
    /// Part-way through the next operation that keeps the chip busy.
    DipInOperation(u32),
    /// The next operation takes this many microseconds.
    Overrun(u32),
    Hang,
    ReadyTooEarly,
    /// The cells that the request starts at, or one of the chip's last 64 pages.
    Wear {
        erases: bool,
        from_top: Option<u32>,
    },
    /// The whole machine loses power part-way through the next operation.
    Crash,
}

impl Strike {
    pub fn any() -> impl Strategy<Value = Self> {
        use {Fault::*, Kind::*};
        let after = prop_oneof![10 => 0..6u32, 8 => 0..20u32, 4 => 0..80u32, 1 => 0..1500u32];
        let dip = || prop_oneof![1..=20u32, 1..=200u32, 1..=3000u32, 1..=LONGEST_DIP_US];
        let transfer = |faults: &'static [Fault]| prop::sample::select(faults).prop_map(Transfer);
        let top = prop::option::weighted(0.3, prop_oneof![0..4u32, 60..64u32]);
        let kind = prop_oneof![
            50 => transfer(&[FailBefore, FailAfter, FailPartway]),
            80 => dip().prop_map(Kind::Dip),
            40 => dip().prop_map(DipInOperation),
            20 => transfer(&[PowerCycle, PowerGlitch]),
            9 => transfer(&[Stuck(0), Stuck(0xff), PowerLoss]),
            4 => prop_oneof![1..=HARMLESS_OVERRUN_US, 1..=LONGEST_OVERRUN_US].prop_map(Overrun),
            1 => Just(Hang),
            3 => Just(ReadyTooEarly),
            8 => (any::<bool>(), top).prop_map(|(erases, from_top)| Wear { erases, from_top }),
            10 => Just(Crash),
        ];
        (after, kind).prop_map(|(after, kind)| Self { after, kind })
    }
}

/// The faults that a request has met.
#[derive(Clone, Debug, Default)]
pub struct Met {
    pub kinds: Vec<Kind>,
    /// The model's offsets of the cells that wore out.
    pub worn: Vec<u32>,
}

impl Met {
    pub fn lost_power(&self) -> bool {
        use {Fault::*, Kind::*};
        self.kinds.iter().any(|kind| {
            matches!(
                kind,
                Transfer(PowerCycle | PowerGlitch | PowerLoss) | Kind::Dip(_) | DipInOperation(_)
            )
        }) || self.has(Hang)
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.kinds.contains(&kind)
    }

    /// The operations that went on for longer than a driver need wait.
    pub fn hangs(&self) -> usize {
        let hangs = |kind: &&Kind| match **kind {
            Kind::Overrun(us) => us > HARMLESS_OVERRUN_US,
            kind => kind == Kind::Hang,
        };
        self.kinds.iter().filter(hangs).count()
    }

    /// Whether `error` is the symptom of a fault that outlasts the request. The driver has to ride
    /// out all others.
    pub fn outlast(&self, error: Error) -> bool {
        let lasts =
            |kind: &Kind| matches!(kind, Kind::Transfer(Fault::Stuck(_) | Fault::PowerLoss));
        error.may_pass() && (self.hangs() > 0 || self.kinds.iter().any(lasts))
    }
}

/// Faults that are under way.
pub struct Storm(Rc<RefCell<Met>>);

impl Storm {
    /// `cell` is the model's offset of the cells that the request is about.
    pub fn begin(bench: &Bench, strikes: &[Strike], cell: u32) -> Self {
        let met = Rc::new(RefCell::new(Met::default()));
        let (record, mut coming) = (met.clone(), VecDeque::from(strikes.to_vec()));
        let family = bench.device.family();
        if bench.world().board.imitates == LIKE_QPIC.imitates {
            // Its hardware reads the cache at the first ready status, which no driver sees.
            coming.retain(|strike| strike.kind != Kind::ReadyTooEarly);
        }
        bench.world().before_transfer = Some(Box::new(move |socket, now| {
            match coming.front_mut() {
                Some(next) if next.after > 0 => next.after -= 1,
                Some(&mut Strike { kind, .. }) => {
                    coming.pop_front();
                    // A dip that has begun keeps its own length.
                    socket.follow_dip(now);
                    let mut met = record.borrow_mut();
                    met.worn.extend(strike(socket, kind, family, cell));
                    met.kinds.push(kind);
                }
                None => {}
            }
        }));
        Self(met)
    }

    /// Withdraws what has not struck, and lets the chip come back by itself.
    pub fn end(self, bench: &Bench) -> Met {
        let met = self.0.take();
        bench.world().before_transfer = None;
        bench.socket().cancel_plans();
        bench.socket().stuck = None;
        if met.has(Kind::ReadyTooEarly) && bench.device.family() == Family::Nand {
            bench.model::<NandModel>().ready_too_early(TooEarly::Never);
        }
        if met.kinds.is_empty() {
            return met;
        }
        // Long enough for an operation that a dead bus has hidden from the driver.
        bench.pass(millis(60_000));
        let now = bench.now();
        bench.socket().follow_dip(now);
        if met.has(Kind::Hang) || met.has(Kind::Transfer(Fault::PowerLoss)) {
            bench.power_cycle();
        }
        met
    }
}

/// Returns the cell that wears out, if one does.
fn strike(socket: &mut Socket<dyn AnyChip>, kind: Kind, family: Family, cell: u32) -> Option<u32> {
    match kind {
        Kind::Transfer(fault) => socket.inject(fault, 1),
        Kind::Dip(us) => {
            socket.dip_time = micros(us);
            socket.inject(Fault::Dip, 1);
        }
        Kind::DipInOperation(us) => {
            socket.dip_time = micros(us);
            socket.plan(Mishap::Dip, 1, Among::All);
        }
        Kind::Overrun(us) => socket.plan(Mishap::Overrun(us), 1, Among::All),
        Kind::Hang => socket.plan(Mishap::Hang, 1, Among::All),
        // The machine can only crash once.
        Kind::Crash if socket.has_crashed() => {}
        Kind::Crash => socket.plan(Mishap::Crash, 1, Among::All),
        Kind::ReadyTooEarly => {
            if let Some(nand) = socket.chip.as_any().downcast_mut::<NandModel>() {
                nand.ready_too_early(TooEarly::Once(1, Among::All));
            }
        }
        Kind::Wear { erases, from_top } => {
            let cell = match (from_top, family) {
                (Some(sectors), Family::NexFlash) => socket.chip.size() - (sectors + 1) * 264,
                _ => cell,
            };
            let worn = match erases {
                true => socket.chip.fail_erase(cell),
                false => socket.chip.fail_program(cell),
            };
            return worn.map(|()| cell).ok();
        }
    }
    None
}
