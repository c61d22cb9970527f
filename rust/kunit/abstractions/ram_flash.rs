// SPDX-License-Identifier: GPL-2.0

//! An MTD in RAM that reports whatever a test tells it to.

use crate::linux::kunit::device::{TestDevice, Value};
use crate::linux::kunit::{bus::Gauge, mtd_user::MtdUser};
use crate::linux::mtd::{
    Config, Ecc, EccReport, EraseError, Features, Kind, Mode, Oob, Operations, OtpArea, OtpRegions,
    Progress, Read, Registration, Write,
};
use crate::linux::{memory, prelude::*};
use core::ops::Range;

pub(super) const LABEL: &CStr = c"ram-flash";
pub(super) const PAGE: u32 = 264;
/// Not a power of two, so that alignment takes a real division.
pub(super) const BLOCK: u32 = 4 * PAGE;
pub(super) const SIZE: u32 = 8 * BLOCK;
pub(super) const OTP: &[u8] = b"one-time";
pub(super) const SPARE_BYTE: u8 = 0x5a;

pub(super) const NAND: Config<'static> = Config {
    kind: Kind::Nand,
    size: SIZE as u64,
    erase_size: BLOCK,
    write_size: PAGE,
    write_buffer_size: PAGE,
    read_only: false,
    oob: Some(Oob {
        size: 16,
        free: &[2..4, 8..12],
        ecc: &[4..8, 12..16],
    }),
    ecc: Some(Ecc {
        strength: 8,
        step_size: PAGE,
        bitflip_threshold: 6,
    }),
    erase_region_blocks: None,
    max_bad_blocks: Some(2),
    bad_blocks: 0,
    other_name: None,
    board: None,
    features: Features {
        bad_blocks: true,
        locks: true,
        user_otp: true,
        otp_erase: false,
        factory_otp: true,
    },
};

#[derive(Default)]
pub(super) struct State {
    bytes: KVec<u8>,
    bad_block: Option<u64>,
    locked: Range<u64>,
    /// What each read finds.
    pub(super) ecc: EccReport,
    /// Each request fails with this, after one page.
    pub(super) failure: Option<Error>,
    pub(super) last_mode: Option<Mode>,
    /// The addresses of the data in the last write and the last read.
    pub(super) last_buffers: [usize; 2],
}

#[pin_data]
pub(super) struct RamFlash {
    #[pin]
    pub(super) state: Mutex<State>,
    /// Erases wait while this is not zero.
    pub(super) stall: Gauge,
    pub(super) erases_begun: Gauge,
    pub(super) erases_ended: Gauge,
}

impl RamFlash {
    pub(super) fn new() -> Result<Arc<Self>> {
        let state = State {
            bytes: memory::zeroed_bytes(SIZE as usize)?,
            ..Default::default()
        };
        let flash = pin_init!(Self {
            state <- new_mutex!(state),
            stall: Gauge::zero(),
            erases_begun: Gauge::zero(),
            erases_ended: Gauge::zero(),
        });
        Arc::pin_init(flash, GFP_KERNEL)
    }
}

impl State {
    fn begin(&mut self, offset: u64, len: usize, progress: &mut Progress) -> Result<&mut [u8]> {
        if let Some(error) = self.failure {
            progress.data = PAGE as usize;
            return Err(error);
        }
        // Not EINVAL, which a test would mistake for a refusal by the checks that it tests.
        let rest = self.bytes.get_mut(offset as usize..).ok_or(EFAULT)?;
        rest.get_mut(..len).ok_or(EFAULT)
    }
}

impl Operations for RamFlash {
    fn read(&self, request: Read<'_>, progress: &mut Progress, ecc: &mut EccReport) -> Result {
        let mut state = self.state.lock();
        state.last_mode = Some(request.mode);
        state.last_buffers[1] = request.data.as_ptr() as usize;
        *ecc = state.ecc;
        let stored = state.begin(request.offset, request.data.len(), progress)?;
        request.data.copy_from_slice(stored);
        request.oob.fill(SPARE_BYTE);
        Ok(())
    }

    fn write(&self, request: Write<'_>, progress: &mut Progress) -> Result {
        let mut state = self.state.lock();
        state.last_buffers[0] = request.data.as_ptr() as usize;
        let stored = state.begin(request.offset, request.data.len(), progress)?;
        stored.copy_from_slice(request.data);
        Ok(())
    }

    fn erase(&self, offset: u64, len: u64) -> Result<(), EraseError> {
        self.erases_begun.raise();
        if !super::eventually(|| self.stall.get() == 0) {
            return Err(ETIMEDOUT.into());
        }
        let mut state = self.state.lock();
        let erased = state.begin(offset, len as usize, &mut Progress::default());
        self.erases_ended.raise();
        erased
            .map(|bytes| bytes.fill(0xff))
            .map_err(|error| EraseError {
                error,
                address: Some(offset),
            })
    }

    fn is_bad(&self, offset: u64) -> Result<bool> {
        Ok(self.state.lock().bad_block == Some(offset))
    }

    fn mark_bad(&self, offset: u64) -> Result<bool> {
        Ok(self.state.lock().bad_block.replace(offset) != Some(offset))
    }

    fn lock(&self, offset: u64, len: u64) -> Result {
        self.state.lock().locked = offset..offset + len;
        Ok(())
    }

    fn is_locked(&self, offset: u64, len: u64) -> Result<bool> {
        Ok(self.state.lock().locked == (offset..offset + len))
    }

    fn otp_regions(&self, _: OtpArea, regions: &mut OtpRegions<'_>) -> Result {
        self.state.lock().failure.map_or(Ok(()), Err)?;
        let half = OTP.len() as u32 / 2;
        regions.push(0, half, true)?;
        regions.push(half, half, false)
    }

    fn read_otp(&self, _: OtpArea, offset: u64, data: &mut [u8]) -> Result<usize> {
        self.state.lock().failure.map_or(Ok(()), Err)?;
        let rest = OTP.iter().skip(offset as usize);
        Ok(data
            .iter_mut()
            .zip(rest)
            .map(|(to, from)| *to = *from)
            .count())
    }
}

/// A [`RamFlash`], registered and open.
pub(super) struct Fixture {
    pub(super) mtd: MtdUser,
    pub(super) registration: Registration<RamFlash>,
    pub(super) flash: Arc<RamFlash>,
    pub(super) parent: TestDevice,
}

impl Fixture {
    pub(super) fn new(config: &Config<'_>) -> Result<Self> {
        let parent = TestDevice::new(&[(c"label", Value::Text(LABEL))])?;
        let flash = RamFlash::new()?;
        let registration = Registration::new(parent.device(), config, flash.clone())?;
        Ok(Self {
            mtd: MtdUser::open(LABEL)?,
            registration,
            flash,
            parent,
        })
    }
}
