// SPDX-License-Identifier: GPL-2.0

//! A chip as the MTD core sees it.

use super::{chip::Chip, properties::Board};
use crate::flash::{
    self,
    info::Family,
    nexflash::Layout,
    otp::OtpArea,
    request::{Mode, Progress, Request},
    Info, Span, Spans,
};
use crate::linux::{
    mtd::{self, Config, EccReport, EraseError, Kind, OtpRegions, Registration},
    prelude::*,
};
use core::ops::Range;

/// Registers the MTD. `bus_name` is the controller's name for the chip, with its NUL.
pub(super) fn register(
    device: &Bound,
    chip: &Arc<Chip>,
    board: &Board,
    board_data: Option<mtd::BoardData<'_>>,
    bus_name: &[u8],
) -> Result<Registration<Chip>> {
    // A chip that fails here may yet come back, so it is registered all the same.
    let bad_blocks = match board.counts_bad_blocks && !mtd::shows_only_partitions(device) {
        true => chip.exclusive("bad-block count", |flash| flash.count_bad_blocks()),
        false => Ok(0),
    };
    describe(&chip.info, board.lists_erase_regions, |config| {
        let config = Config {
            read_only: !chip.is_writable || chip.layout() == Some(Layout::Unknown),
            bad_blocks: bad_blocks.unwrap_or(0),
            other_name: CStr::from_bytes_with_nul(bus_name).ok(),
            board: board_data,
            ..*config
        };
        Registration::new(device, &config, chip.clone())
    })
}

/// The number of erase blocks, which make one region.
pub(super) fn erase_blocks(info: &Info) -> u32 {
    info.size.checked_div(info.erase_size).unwrap_or(0)
}

/// A list of spans in the form that the MTD takes.
#[derive(Default)]
struct Ranges([Range<u32>; 8]);

impl Ranges {
    fn of(spans: Spans) -> Self {
        let mut all = Self::default();
        for (range, span) in all.0.iter_mut().zip(spans.iter()) {
            *range = span.start()..span.end();
        }
        all
    }

    fn as_slice(&self) -> &[Range<u32>] {
        self.0.split(Range::is_empty).next().unwrap_or_default()
    }
}

/// Calls `with` with the MTD configuration of a chip.
pub(crate) fn describe<T>(
    info: &Info,
    lists_erase_regions: bool,
    with: impl FnOnce(&Config<'_>) -> T,
) -> T {
    let oob = info
        .oob
        .map(|oob| (oob.size, Ranges::of(oob.free), Ranges::of(oob.parity)));
    let (kind, write_size) = match info.family {
        Family::Nand => (Kind::Nand, info.page_size),
        Family::Nor => (Kind::Nor, 1),
        Family::NexFlash => (Kind::DataFlash, info.page_size),
    };
    with(&Config {
        kind,
        size: info.size.into(),
        erase_size: info.erase_size,
        write_size,
        write_buffer_size: info.page_size,
        read_only: false,
        oob: oob.as_ref().map(|(size, free, parity)| mtd::Oob {
            size: *size,
            free: free.as_slice(),
            ecc: parity.as_slice(),
        }),
        ecc: info.ecc.map(|ecc| mtd::Ecc {
            strength: ecc.strength,
            step_size: ecc.step_size,
            bitflip_threshold: ecc.threshold,
        }),
        erase_region_blocks: lists_erase_regions.then(|| erase_blocks(info)),
        max_bad_blocks: info.max_bad_blocks,
        bad_blocks: 0,
        other_name: None,
        board: None,
        features: mtd::Features {
            bad_blocks: info.has_bad_blocks,
            locks: info.protection.is_some(),
            user_otp: info.user_otp.is_some(),
            otp_erase: info.user_otp.is_some_and(|otp| otp.erasable),
            factory_otp: !info.factory_otp.is_empty(),
        },
    })
}

fn span(offset: u64, len: u64) -> Result<Span> {
    Ok(Span::at(offset.try_into()?, len.try_into()?))
}

fn mode(mode: mtd::Mode) -> Mode {
    match mode {
        mtd::Mode::Place => Mode::Place,
        mtd::Mode::Auto => Mode::Auto,
        mtd::Mode::Raw => Mode::Raw,
    }
}

fn area(area: mtd::OtpArea) -> OtpArea {
    match area {
        mtd::OtpArea::User => OtpArea::User,
        mtd::OtpArea::Factory => OtpArea::Factory,
    }
}

fn lengths(done: &Progress) -> mtd::Progress {
    mtd::Progress {
        data: done.data as usize,
        oob: done.oob as usize,
    }
}

impl mtd::Operations for Chip {
    fn read(
        &self,
        request: mtd::Read<'_>,
        progress: &mut mtd::Progress,
        ecc: &mut EccReport,
    ) -> Result {
        let (offset, oob_offset) = (request.offset.try_into()?, request.oob_offset.try_into()?);
        let mut done = Progress::default();
        let result = Chip::read(self, |flash| {
            let (data, oob) = (&mut *request.data, &mut *request.oob);
            flash.read(
                Request {
                    offset,
                    data,
                    oob_offset,
                    oob,
                    mode: mode(request.mode),
                },
                &mut done,
            )
        });
        *progress = lengths(&done);
        *ecc = EccReport {
            corrected: done.corrected,
            max_bitflips: done.max_bitflips,
            failed: done.uncorrectable,
        };
        result
    }

    fn write(&self, request: mtd::Write<'_>, progress: &mut mtd::Progress) -> Result {
        let request = Request {
            offset: request.offset.try_into()?,
            data: request.data,
            oob_offset: request.oob_offset.try_into()?,
            oob: request.oob,
            mode: mode(request.mode),
        };
        let mut done = Progress::default();
        let result = self.exclusive("write", |flash| flash.write(request, &mut done));
        *progress = lengths(&done);
        result
    }

    fn erase(&self, offset: u64, len: u64) -> Result<(), EraseError> {
        let is_finished = Chip::erase(self, span(offset, len)?).map_err(|failure| EraseError {
            error: self.report("erase", failure),
            address: match failure {
                flash::Error::Worn { offset } | flash::Error::Bad { offset } => Some(offset.into()),
                _ => None,
            },
        })?;
        is_finished.then_some(()).ok_or(EINTR.into())
    }

    fn is_bad(&self, offset: u64) -> Result<bool> {
        let offset = offset.try_into()?;
        self.exclusive("bad-block check", |flash| flash.is_bad(offset))
    }

    fn mark_bad(&self, offset: u64) -> Result<bool> {
        let offset = offset.try_into()?;
        self.exclusive("bad-block mark", |flash| {
            let was_good = !flash.is_bad(offset)?;
            flash.mark_bad(offset).map(|()| was_good)
        })
    }

    fn lock(&self, offset: u64, len: u64) -> Result {
        let span = span(offset, len)?;
        self.exclusive("lock", |flash| flash.lock(span))
    }

    fn unlock(&self, offset: u64, len: u64) -> Result {
        let span = span(offset, len)?;
        self.exclusive("unlock", |flash| flash.unlock(span))
    }

    fn is_locked(&self, offset: u64, len: u64) -> Result<bool> {
        let span = span(offset, len)?;
        self.exclusive("lock check", |flash| flash.is_locked(span))
    }

    fn otp_regions(&self, which: mtd::OtpArea, regions: &mut OtpRegions<'_>) -> Result {
        let mut listed = Ok(());
        self.exclusive("OTP lock check", |flash| {
            flash.list_otp(area(which), &mut |region| {
                listed = listed.and_then(|()| {
                    regions.push(region.span.start(), region.span.len(), region.locked)
                });
            })
        })?;
        listed
    }

    fn read_otp(&self, which: mtd::OtpArea, offset: u64, data: &mut [u8]) -> Result<usize> {
        let offset = offset.try_into().unwrap_or(u32::MAX);
        self.exclusive("OTP read", |flash| {
            flash.read_otp(area(which), offset, data)
        })
    }

    fn write_otp(&self, offset: u64, data: &[u8]) -> Result<usize> {
        let offset = offset.try_into()?;
        self.exclusive("OTP write", |flash| flash.write_otp(offset, data))?;
        Ok(data.len())
    }

    fn lock_otp(&self, offset: u64, len: u64) -> Result {
        let span = span(offset, len)?;
        self.exclusive("OTP lock", |flash| flash.lock_otp(span))
    }

    fn erase_otp(&self, offset: u64, len: u64) -> Result {
        let span = span(offset, len)?;
        self.exclusive("OTP erase", |flash| flash.erase_otp(span))
    }
}
