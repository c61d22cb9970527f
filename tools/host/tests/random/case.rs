// SPDX-License-Identifier: GPL-2.0

//! What the generator chooses. No step depends on those before it, so any can be left out.

use crate::faults::Strike;
use crate::setups::Setup;
use proptest::{collection::vec, prelude::*};

pub const MOST_STEPS: u64 = 60;

#[derive(Clone, Debug)]
pub struct Case {
    pub setup: usize,
    pub transfer_cost_us: u32,
    /// Whether the chip takes the longest times of its datasheet.
    pub is_slow: bool,
    /// Whether the chip holds data at the start, or is fresh from the factory.
    pub is_used: bool,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub request: Request,
    /// If the driver is not bound, these strike its probe first, and then the request.
    pub faults: Vec<Strike>,
    /// Decides the data, and how operations tear.
    pub seed: u32,
    /// Whether the result is checked at once. That also has the driver recover the chip, which
    /// would hide some mistakes from the next request.
    pub is_audited: bool,
}

/// Some bytes of one of the zones that the shadow covers. Each number is taken modulo its limit.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub zone: usize,
    pub page: u32,
    pub column: u32,
    pub pages: u32,
    pub bytes: u32,
}

#[derive(Clone, Copy, Debug)]
pub enum Pattern {
    Noise,
    /// Zeros and ones are also what a dead chip reads as.
    EndsInZeros,
    EndsBlank,
}

#[derive(Clone, Copy, Debug)]
pub enum LockRange {
    Whole,
    /// The smallest range that such chips protect, doubled this many times.
    Bottom(u32),
    Top(u32),
    /// One erase block, for which the driver has to hold locks.
    Block(Place),
}

#[derive(Clone, Copy, Debug)]
pub enum Request {
    Read(Place),
    Write(Place, Pattern),
    /// One erase block, doubled this many times.
    Erase(Place, u32),
    ReadDuringErase {
        erased: Place,
        read: Place,
    },
    AskIfBad(Place),
    MarkBad(Place),
    AskIfLocked(Place),
    Lock(LockRange),
    Unlock(LockRange),
    ReadFactoryData,
    ReadOtp(Place),
    WriteOtp(Place, Pattern),
    EraseOtp(Place),
    LockOtp(Place),
    Suspend {
        sleeps: bool,
        loses_power: bool,
    },
    Unbind,
}

impl Case {
    /// With those faults whose names contain one of the words in `faults`, between its commas.
    pub fn any(setups: &[Setup], faults: &str) -> impl Strategy<Value = Self> {
        let cost = prop_oneof![Just(0), 0..30u32, 0..200u32, 0..=3000u32];
        let steps = vec(step(faults), 1..=MOST_STEPS as usize);
        let rarely = prop::bool::weighted(0.1);
        (0..setups.len(), cost, rarely, any::<bool>(), steps).prop_map(
            |(setup, transfer_cost_us, is_slow, is_used, steps)| Self {
                setup,
                transfer_cost_us,
                is_slow,
                is_used,
                steps,
            },
        )
    }

    pub fn describe(&self, setups: &[Setup]) -> String {
        let head = format!(
            "{}, {} us a transfer, slow: {}, used: {}",
            setups[self.setup].name, self.transfer_cost_us, self.is_slow, self.is_used
        );
        let steps = self.steps.iter();
        steps.fold(head, |text, step| format!("{text}\n  {step:?}"))
    }
}

fn step(wanted: &str) -> impl Strategy<Value = Step> {
    let wanted = wanted.to_owned();
    let is_wanted = move |strike: &Strike| {
        let name = || format!("{:?}", strike.kind);
        wanted.is_empty() || wanted.split(',').any(|word| name().contains(word))
    };
    let strike = prop::option::weighted(0.8, Strike::any()).boxed();
    let faults = (strike.clone(), strike).prop_map(move |(first, second)| {
        let both = first.into_iter().chain(second);
        both.filter(&is_wanted).collect()
    });
    let seed = any::<u32>().no_shrink();
    (request(), faults, seed, any::<bool>()).prop_map(|(request, faults, seed, is_audited)| Step {
        request,
        faults,
        seed,
        is_audited,
    })
}

fn place() -> BoxedStrategy<Place> {
    // The first sector of a NexFlash block has rules of its own.
    let page = prop_oneof![1 => Just(0), 1 => Just(32), 2 => 0..4u32, 3 => 0..256u32];
    let within_page = || prop_oneof![2 => Just(0), 1 => 0..40u32, 1 => 0..2048u32];
    let place = |(zone, page, column, pages, bytes)| Place {
        zone,
        page,
        column,
        pages,
        bytes,
    };
    let numbers = (0..12usize, page, within_page(), 0..4u32, within_page());
    numbers.prop_map(place).boxed()
}

fn request() -> impl Strategy<Value = Request> {
    use {Pattern::*, Request::*};
    let pattern = || prop_oneof![3 => Just(Noise), 1 => Just(EndsInZeros), 1 => Just(EndsBlank)];
    let doublings = prop_oneof![20 => Just(0), 10 => 0..6u32, 10 => Just(5), 1 => 6..14u32];
    let range = |whole| {
        prop_oneof![
            whole => Just(LockRange::Whole),
            3 => (0..7u32).prop_map(LockRange::Bottom),
            3 => (0..7u32).prop_map(LockRange::Top),
            2 => place().prop_map(LockRange::Block),
        ]
    };
    prop_oneof![
        40 => place().prop_map(Read),
        80 => (place(), pattern()).prop_map(|(place, pattern)| Write(place, pattern)),
        35 => (place(), doublings).prop_map(|(place, doublings)| Erase(place, doublings)),
        8 => (place(), place()).prop_map(|(erased, read)| ReadDuringErase { erased, read }),
        4 => place().prop_map(AskIfBad),
        1 => place().prop_map(MarkBad),
        4 => place().prop_map(AskIfLocked),
        12 => range(1).prop_map(Lock),
        16 => range(8).prop_map(Unlock),
        3 => Just(ReadFactoryData),
        5 => place().prop_map(ReadOtp),
        6 => (place(), pattern()).prop_map(|(place, pattern)| WriteOtp(place, pattern)),
        2 => place().prop_map(EraseOtp),
        1 => place().prop_map(LockOtp),
        12 => any::<(bool, bool)>().prop_map(|(sleeps, loses_power)| Suspend { sleeps, loses_power }),
        8 => Just(Unbind),
    ]
}
