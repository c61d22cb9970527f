// SPDX-License-Identifier: GPL-2.0

//! Registration of an ECC engine that is part of an SPI controller.
//!
//! The NAND core calls each callback with a valid `nand_device` whose engine is that of a
//! `Registration<T>`, and with a valid request or region: "the core's promise" below.

use crate::linux::error::{to_errno, to_result};
use crate::linux::{bindings, prelude::*};
use core::{ops::Range, ptr};
use kernel::{ffi::c_int, types::Opaque};

/// What a NAND's driver asks of an engine.
pub struct Needs {
    /// The data bytes of a page.
    pub page_size: u32,
    /// Its spare bytes.
    pub spare_size: u32,
    /// What the node asks for if it gives both, and else what the chip requires.
    pub strength: Strength,
}

/// How much an ECC corrects.
pub struct Strength {
    /// The bits in a step.
    pub bits: u32,
    /// The bytes of a step.
    pub step_size: u32,
}

/// A page that is about to be moved.
pub struct Request {
    /// Whether it is read, and not written.
    pub reads: bool,
    /// Whether the ECC is to be left out.
    pub raw: bool,
    /// How many data bytes are wanted.
    pub data_len: u32,
    /// The first of the spare bytes that are wanted.
    pub spare_offset: u32,
    /// How many those are.
    pub spare_len: u32,
}

pub use crate::linux::nand_ecc::Findings;

/// A pipelined engine, which tells its chips apart by their chip selects.
pub trait Engine: Send + Sync + 'static {
    /// Sets the engine up for a chip.
    fn set_up(&self, chip_select: usize, needs: &Needs) -> Result<Strength>;

    /// Run number `index` of the spare bytes that are free, or else of those that are `parity`.
    fn region(&self, chip_select: usize, parity: bool, index: usize) -> Option<Range<usize>>;

    /// Called before the operations that move a page.
    fn prepare(&self, chip_select: usize, request: &Request) -> Result;

    /// Called after them.
    fn finish(&self, chip_select: usize) -> Result<Findings>;
}

struct Raw<T> {
    engine: Opaque<bindings::nand_ecc_engine>,
    operations: bindings::nand_ecc_engine_ops,
    layout: bindings::mtd_ooblayout_ops,
    data: Arc<T>,
    _device: Device,
}

/// A registered engine. Its controller has to be unregistered before it is dropped.
///
/// # Invariants
///
/// The engine is registered, and its private data is the `Raw<T>` around it.
pub struct Registration<T: Engine>(Pin<KBox<Raw<T>>>);

// SAFETY: Any thread may unregister an engine, and `T` is `Send` and `Sync`.
unsafe impl<T: Engine> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Engine> Sync for Registration<T> {}

impl<T: Engine> Registration<T> {
    /// Registers the engine that a `nand-ecc-engine` with the node of `device` names.
    pub fn new(device: &Device, data: Arc<T>) -> Result<Self> {
        let raw = Raw {
            engine: Opaque::new(Default::default()),
            operations: bindings::nand_ecc_engine_ops {
                init_ctx: Some(init_ctx::<T>),
                cleanup_ctx: None,
                prepare_io_req: Some(prepare_io_req::<T>),
                finish_io_req: Some(finish_io_req::<T>),
            },
            layout: bindings::mtd_ooblayout_ops {
                ecc: Some(region::<T, true>),
                free: Some(region::<T, false>),
            },
            data,
            _device: device.clone(),
        };
        let raw = KBox::pin(raw, GFP_KERNEL)?;
        // SAFETY: Nothing else knows the engine yet.
        let engine = unsafe { &mut *raw.engine.get() };
        engine.dev = device.as_raw();
        engine.ops = ptr::from_ref(&raw.operations).cast_mut();
        engine.integration = bindings::NAND_ECC_ENGINE_INTEGRATION_PIPELINED;
        engine.priv_ = ptr::from_ref::<Raw<T>>(&raw).cast_mut().cast();
        // SAFETY: The box stays in place for as long as the engine is registered.
        to_result(unsafe { bindings::spiflash_nand_ecc_register(raw.engine.get()) })?;
        Ok(Self(raw))
    }
}

impl<T: Engine> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: The type's invariant.
        unsafe { bindings::spiflash_nand_ecc_unregister(self.0.engine.get()) }
    }
}

/// The registration that `nand` uses, and the chip select that [`init_ctx`] has noted.
///
/// # Safety
///
/// The core's promise must hold for `'a`.
unsafe fn parts<'a, T>(nand: &bindings::nand_device) -> (&'a Raw<T>, usize) {
    // SAFETY: The core's promise.
    let private = unsafe { (*nand.ecc.engine).priv_ };
    // SAFETY: The registration's invariant.
    (unsafe { &*private.cast() }, nand.ecc.ctx.priv_ as usize)
}

/// # Safety
///
/// Only for the NAND core to call.
unsafe extern "C" fn init_ctx<T: Engine>(nand: *mut bindings::nand_device) -> c_int {
    // SAFETY: The core's promise.
    let chip_select = unsafe { bindings::spiflash_nand_chip_select(nand) } as usize;
    // SAFETY: The core's promise. The NAND's driver is still probing.
    let nand = unsafe { &mut *nand };
    // SAFETY: The core's promise.
    let (raw, _) = unsafe { parts::<T>(nand) };
    let (asked, required) = (&nand.ecc.user_conf, &nand.ecc.requirements);
    let wanted = if asked.strength > 0 && asked.step_size > 0 {
        asked
    } else {
        required
    };
    let needs = Needs {
        page_size: nand.memorg.pagesize,
        spare_size: nand.memorg.oobsize,
        strength: Strength {
            bits: wanted.strength,
            step_size: wanted.step_size,
        },
    };
    to_errno(raw.data.set_up(chip_select, &needs).map(|strength| {
        nand.ecc.ctx.priv_ = chip_select as *mut _;
        nand.ecc.ctx.conf.engine_type = bindings::NAND_ECC_ENGINE_TYPE_ON_HOST;
        nand.ecc.ctx.conf.strength = strength.bits;
        nand.ecc.ctx.conf.step_size = strength.step_size;
        nand.mtd.ooblayout = &raw.layout;
    }))
}

/// # Safety
///
/// Only for the MTD core to call, on the `mtd_info` at the start of such a `nand_device`.
unsafe extern "C" fn region<T: Engine, const PARITY: bool>(
    mtd: *mut bindings::mtd_info,
    index: c_int,
    region: *mut bindings::mtd_oob_region,
) -> c_int {
    // SAFETY: The caller's promise.
    let nand = unsafe { &*mtd.cast() };
    // SAFETY: The caller's promise.
    let (raw, chip_select) = unsafe { parts::<T>(nand) };
    let Some(found) = raw.data.region(chip_select, PARITY, index as usize) else {
        return ERANGE.to_errno();
    };
    let found = bindings::mtd_oob_region {
        offset: found.start as u32,
        length: found.len() as u32,
    };
    // SAFETY: The core passes a place to write to.
    unsafe { region.write(found) };
    0
}

/// # Safety
///
/// Only for the NAND core to call.
unsafe extern "C" fn prepare_io_req<T: Engine>(
    nand: *mut bindings::nand_device,
    request: *mut bindings::nand_page_io_req,
) -> c_int {
    // SAFETY: The core's promise.
    let nand = unsafe { &*nand };
    // SAFETY: The core's promise.
    let (raw, chip_select) = unsafe { parts::<T>(nand) };
    // SAFETY: The core's promise.
    let request = unsafe { &*request };
    let request = Request {
        reads: request.type_ == bindings::NAND_PAGE_READ,
        raw: request.mode as u32 == bindings::MTD_OPS_RAW,
        data_len: request.datalen,
        spare_offset: request.ooboffs,
        spare_len: request.ooblen,
    };
    to_errno(raw.data.prepare(chip_select, &request))
}

/// # Safety
///
/// Only for the NAND core to call.
unsafe extern "C" fn finish_io_req<T: Engine>(
    nand: *mut bindings::nand_device,
    _: *mut bindings::nand_page_io_req,
) -> c_int {
    // SAFETY: The core's promise.
    let shared = unsafe { &*nand };
    // SAFETY: The core's promise.
    let (raw, chip_select) = unsafe { parts::<T>(shared) };
    let findings = match raw.data.finish(chip_select) {
        Ok(findings) => findings,
        Err(error) => return error.to_errno(),
    };
    // SAFETY: The core's promise. The NAND's driver holds the lock of these counters.
    let stats = unsafe { &mut (*nand).mtd.ecc_stats };
    stats.corrected = stats.corrected.wrapping_add(findings.corrected);
    stats.failed = stats.failed.wrapping_add(findings.failed);
    match findings.failed {
        0 => findings.max_bitflips as c_int,
        _ => EBADMSG.to_errno(),
    }
}
