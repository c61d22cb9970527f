// SPDX-License-Identifier: GPL-2.0

//! Brings a chip up: its supply, its reset line, its clock, and then its protocol.

use super::{
    bus::SpiBus,
    chip::{Chip, Flash},
    erase_size::{self, Blocks},
    errno,
    properties::Board,
    supply::Supply,
};
use crate::flash::{self, retry::Tries, Claim, Identified};
use crate::linux::{gpio::Output, prelude::*, spi::SpiMem, time};

/// The reset pulse and the pause after it, as long as `spi-nor` makes them.
const RESET_PULSE_US: u32 = 100;
const RESET_RECOVERY_US: u32 = 1000;

/// Makes sure that the chip has power, and waits until it is up.
pub(super) fn power_up(device: &Bound, power_up_us: u32) -> Result<Supply> {
    let mut supply = Supply::get(device)?;
    if supply.borrow(device)? {
        time::sleep_us(power_up_us);
    }
    Ok(supply)
}

/// Resets the chip, if the board has a line for that, and leaves the line released.
pub(super) fn reset(device: &Bound, power_up_us: u32) -> Result<Option<Output>> {
    let failed = |error| dev_err_probe!(device, error, "reset-gpios: cannot get the line\n");
    let mut line = Output::get_optional(device, c"reset").map_err(failed)?;
    if let Some(line) = &mut line {
        line.set(true);
        time::sleep_us(RESET_PULSE_US);
        line.set(false);
        time::sleep_us(power_up_us.max(RESET_RECOVERY_US));
    }
    Ok(line)
}

/// Why a try has failed.
enum Failure {
    Chip(flash::Error),
    /// Already explained in the log.
    Board(Error),
}

/// Identifies the chip and sets it up, starting over after a transient fault.
#[inline(never)] // Its frame is large, and is gone again before the MTD is registered.
pub(super) fn start(
    spi: &SpiMem,
    device: &Bound,
    named: Option<Claim>,
    board: &Board,
    mut supply: Supply,
) -> Result<Arc<Chip>> {
    let board_hz = spi.clock_hz()?;
    let mut tries = Tries::default();
    let (claim, mut flash) = loop {
        let fault = match try_to_start(spi, device, named, board) {
            Ok(started) => break started,
            Err(Failure::Board(error)) => return Err(error),
            Err(Failure::Chip(fault)) => fault,
        };
        let Some(pause_us) = tries.after(fault) else {
            return Err(errno::report_probe(device, fault));
        };
        // Another consumer may have switched a borrowed rail off.
        supply.borrow(device)?;
        time::sleep_us(pause_us);
    };
    let blocks = settle_erase_size(device, &mut flash, named, board)?;

    // The SPI core enforces a rate for plain transfers. A controller that runs whole operations
    // may have kept the rate of its first one, which another driver's probe can have sent.
    let clock_hz = spi.clock_hz()?;
    if clock_hz < board_hz && spi.has_memory_operations() {
        dev_warn!(
            device,
            "set spi-max-frequency to {clock_hz} or less: not every controller slows down when asked\n"
        );
    }
    let is_writable = blocks != Blocks::Mixed;
    Chip::new(
        Device::clone(device),
        flash,
        supply,
        claim.power_up_us(),
        is_writable,
    )
}

fn settle_erase_size(
    device: &Bound,
    flash: &mut Flash,
    named: Option<Claim>,
    board: &Board,
) -> Result<Blocks> {
    let is_offered_to_spi_nor = cfg!(not(without_nor))
        && (matches!(named, None | Some(Claim::Nor(None)))
            || device.properties().is_compatible(c"jedec,spi-nor"));
    if board.settings.erase_size.is_some() || !is_offered_to_spi_nor {
        return Ok(Blocks::Small);
    }
    erase_size::settle(device, flash).map_err(|fault| {
        // The first error is the one to report.
        let _ = flash.release();
        errno::report_probe(device, fault)
    })
}

fn try_to_start(
    spi: &SpiMem,
    device: &Bound,
    named: Option<Claim>,
    board: &Board,
) -> Result<(Claim, KBox<Flash>), Failure> {
    let bus = spi.try_clone().and_then(SpiBus::new);
    let mut bus = bus.map_err(Failure::Board)?;
    let claim = named.map_or_else(|| Claim::by_id(&mut bus), Ok);
    let claim = claim.map_err(Failure::Chip)?;
    let found = Identified::new(bus, claim, &board.settings);
    let mut found = found.map_err(Failure::Chip)?;
    board
        .check_against(device, found.info())
        .and_then(|()| check_clock(spi))
        .and_then(|()| board.ecc_engine.attach(device, &mut found))
        .map_err(Failure::Board)?;
    Ok((claim, found.start().map_err(Failure::Chip)?))
}

/// Refuses a controller that will not go as slowly as the chip needs, before anything is written.
fn check_clock(spi: &SpiMem) -> Result {
    let (clock_hz, limit_hz) = (spi.clock_hz()?, spi.clock_limit_hz()?);
    if clock_hz > limit_hz {
        return Err(dev_err_probe!(
            spi.device(),
            EINVAL,
            "the controller stays at {clock_hz} Hz, and the chip takes {limit_hz} Hz at most\n"
        ));
    }
    Ok(())
}
