// SPDX-License-Identifier: GPL-2.0

//! Finding out which chip there is, and how long a transfer the controller really carries.
//!
//! Some controllers cut a transfer short and report success. spidev then returns what its buffer
//! held before, which looks like data, so each length in use has to be proven on the chip.

use crate::bus::MessageBus;
use crate::flash::{
    self,
    info::Family,
    names,
    nexflash::{parts::NX25F011B, Layout},
    nor::tool as nor,
    proofs::Verdict,
    properties,
    retry::Tries,
    Bus, Claim, Error, Flash, Hex, Identified, Info, Settings,
};
use crate::{chip::cause, fail, Failure, Result};
use std::ffi::CStr;

/// What even the smallest controllers carry.
const SHORT: usize = 16;
/// The lengths that a NAND and a NexFlash are probed with, until one works. `spi-ch341` carries 31.
const LENGTHS: [usize; 3] = [usize::MAX, 31, SHORT];

/// What is known about a chip before it is probed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    /// Without one, the chip's ID decides.
    pub claim: Option<Claim>,
    /// What a device tree would say.
    pub settings: Settings,
    /// Whether the probe has to leave the chip's non-volatile registers as they are.
    pub is_read_only: bool,
}

type Started = Box<Flash<MessageBus>>;

pub(crate) fn start(bus: &MessageBus, setup: &Setup) -> Result<Started> {
    let settings = Settings {
        // No other driver is waiting for the chip.
        is_forced: true,
        ..setup.settings
    };
    let failed = |error| explain(bus, error);
    let claim = match setup.claim {
        Some(claim) => claim,
        None => patiently(bus, || Claim::by_id(&mut bus.clone())).map_err(failed)?,
    };
    match start_as(bus, claim, &settings) {
        Err(Error::NotOurs | Error::NoAnswer) if setup.claim.is_none() => {
            explain_unnamed(bus, &settings)
        }
        outcome => outcome.map_err(failed)?,
    }
}

/// Says what there is in place of a chip that its ID gives away.
fn explain_unnamed(bus: &MessageBus, settings: &Settings) -> Result<Started> {
    let id = patiently(bus, || nor::read_id(&mut bus.clone()));
    let id = id.map_err(|error| explain(bus, error))?;
    if !is_silence(id) {
        fail!(
            "the chip with the ID {} is unknown, and has no usable SFDP table; if the ID \
             changes from run to run, check the wires and lower --speed",
            Hex(&id)
        );
    }
    // Only now: a NexFlash's read is a NOR's block erase.
    let settings = Settings {
        layout: Layout::Raw,
        ..*settings
    };
    if Identified::new(bus.clone(), Claim::NexFlash(&NX25F011B), &settings).is_ok() {
        let is_nexflash = |name: &&str| matches!(names::claim(name), Some(Claim::NexFlash(_)));
        let parts: Vec<_> = names::parts().filter(is_nexflash).collect();
        fail!(
            "a NexFlash answers, which has no ID: name it with --chip {}",
            parts.join("|")
        );
    }
    fail!(
        "no chip answers (its ID reads as {}): check the supply, the wires and the chip select",
        Hex(&id)
    )
}

/// Whether a line that nobody drives could have produced `id`.
fn is_silence(id: [u8; 3]) -> bool {
    id == [0; 3] || id == [u8::MAX; 3]
}

/// The inner error is a setting that the chip does not have.
fn start_as(bus: &MessageBus, claim: Claim, settings: &Settings) -> flash::Result<Result<Started>> {
    let is_nor = matches!(claim, Claim::Nor(_) | Claim::SfdpNor);
    let lengths: &[usize] = if is_nor { &[SHORT] } else { &LENGTHS };
    let mut outcome = Err(Error::Unsupported);
    for &len in lengths {
        outcome = patiently(bus, || {
            bus.take_log();
            bus.limit_length(len);
            let found = Identified::new(bus.clone(), claim, settings)?;
            if let Err(refusal) = check(settings, found.info()) {
                return Ok(Err(refusal));
            }
            if found.info().family == Family::Nor {
                prove_length(bus)?;
            }
            found.start().map(Ok)
        });
        // The probes of a NAND and a NexFlash send data through the chip's buffer and back.
        let is_garbled = match &outcome {
            Ok(Ok(flash)) => flash.info().proofs.of("sector-read") == Some(Verdict::Failed),
            Ok(Err(_)) => false,
            Err(error) => matches!(error, Error::Unsupported | Error::Bus),
        };
        if !is_garbled {
            break;
        }
    }
    outcome
}

fn check(settings: &Settings, info: &Info) -> Result {
    let is_asked_for = |property: &CStr| {
        properties::LAYOUTS.contains(&(property, settings.layout))
            || (property == properties::NO_RESTRICTED_SECTORS && settings.no_restricted_sectors)
    };
    if let Some(property) = properties::unsupported(info, &is_asked_for) {
        fail!(
            "{}: the {} has no such feature",
            property.to_string_lossy(),
            info.name
        );
    }
    if let Some(size) = (settings.erase_size).filter(|&size| !info.allows_erase_size(size)) {
        fail!("spiflash,erase-size: {size} does not fit what the chip holds: name its --layout");
    }
    if settings.no_ecc && info.family != Family::Nand {
        fail!("--noecc: the {} is no NAND", info.name);
    }
    Ok(())
}

/// Raises the limit on a NOR's transfers to what the controller is seen to carry.
fn prove_length(bus: &MessageBus) -> flash::Result {
    bus.limit_length(usize::MAX);
    let mut buffer = vec![0; bus.longest()];
    let mut proven = 0;
    // A fault can only make a try fall short.
    let mut tries_left = 3;
    while proven < buffer.len() && tries_left > 0 {
        match nor::longest_read(&mut bus.clone(), &mut buffer) {
            // A controller that declares its limit refuses what is longer.
            Err(Error::Bus) if tries_left == 1 && buffer.len() > SHORT => {
                buffer.truncate(buffer.len() / 2);
                continue;
            }
            Err(Error::Bus) if tries_left > 1 => {}
            result => proven = proven.max(result?),
        }
        tries_left -= 1;
        if proven <= 1 {
            // A chip that has just got power takes no Write Enable yet.
            bus.clone().sleep_us(Claim::SfdpNor.power_up_us());
        }
    }
    // One byte is all that a chip shows whose status does not repeat.
    bus.limit_length(if proven > 1 { proven } else { SHORT });
    Ok(())
}

/// Runs `step`, and again after a transient fault.
fn patiently<T>(bus: &MessageBus, mut step: impl FnMut() -> flash::Result<T>) -> flash::Result<T> {
    let mut tries = Tries::default();
    loop {
        match step() {
            Err(fault) => bus.clone().sleep_us(tries.after(fault).ok_or(fault)?),
            done => return done,
        }
    }
}

fn explain(bus: &MessageBus, error: Error) -> Failure {
    let mut log = bus.take_log();
    if log.iter().any(|line| line.contains("rising clock edge")) {
        return Failure(
            "the chip is set to the rising clock edge, which this controller misreads: \
             a write, an erase or the module sets it back"
                .into(),
        );
    }
    Failure(match (error, log.pop()) {
        (Error::NotOurs, Some(line)) => {
            format!("found no such chip ({line}): check the supply, the wires and --chip")
        }
        (Error::Invalid | Error::Unsupported, Some(line)) => line,
        (Error::NoAnswer, _) => "no chip answers: check the supply, the wires and --chip".into(),
        _ => format!("cannot probe the chip: {}", cause(bus, error)),
    })
}
