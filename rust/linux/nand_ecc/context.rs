// SPDX-License-Identifier: GPL-2.0

//! Finds an engine, sets it up, and checks what it makes of the chip.

use super::Regions;
use crate::linux::error::{from_err_ptr, to_result};
use crate::linux::{bindings, of::Node, prelude::*};
use core::ptr::addr_of_mut;
use kernel::types::Opaque;

/// Pipelined engines that need more of their user than the framework says.
const NEED_SPINAND: [&CStr; 2] = [
    // It casts the `nand_device` to a `spinand_device`, and writes through a pointer in that.
    c"amlogic,a4-spifc",
    // It ignores the buffer of an operation, and maps that of the request for DMA from `prepare`
    // to `finish`, while its user and spi-mem still write to it.
    c"mxicy,mx25f0a-spi",
];

/// What an engine needs to know of an SLC NAND with one die.
pub struct Chip {
    /// The data bytes of a page.
    pub page_size: u32,
    /// Its spare bytes.
    pub spare_size: u32,
    /// The pages of an erase block.
    pub pages_per_block: u32,
    /// The erase blocks.
    pub blocks: u32,
    /// The planes that the blocks alternate between.
    pub planes: u32,
    /// The bits that the ECC should correct in a step.
    pub strength: u32,
    /// The bytes of that step.
    pub step_size: u32,
}

/// How an engine protects a page.
pub struct Layout {
    /// The bits that it corrects in a step; never zero.
    pub strength: u32,
    /// The bytes of a step. The steps cover the page's data.
    pub step_size: u32,
    /// The spare bytes that are the user's.
    pub free: Regions,
    /// Those that are the engine's.
    pub parity: Regions,
    /// Whether the SPI controller does the work, on operations that ask for it.
    pub is_pipelined: bool,
    /// Whether it is the kernel's own code, which leaves the free bytes unprotected.
    pub is_software: bool,
}

/// # Invariants
///
/// The engine in `nand` has a context for it, and its driver stays bound while the chip's does.
pub(super) struct Context {
    nand: KBox<Opaque<bindings::nand_device>>,
    /// The node that `nand` points to.
    _node: Option<Node>,
    _provider: Option<Device>,
}

// SAFETY: Any thread may call an engine.
unsafe impl Send for Context {}

impl Context {
    pub(super) fn new(device: &Bound, chip: &Chip) -> Result<(Self, Layout)> {
        if bindings::SPIFLASH_HAS_NAND_ECC == 0 {
            return Err(refuse(
                device,
                EOPNOTSUPP,
                "needs a kernel with CONFIG_MTD_NAND_ECC",
            ));
        }
        let mut memory = KBox::<Opaque<bindings::nand_device>>::new_uninit(GFP_KERNEL)?;
        // SAFETY: The box has room for one value.
        unsafe { memory.as_mut_ptr().write_bytes(0, 1) };
        // SAFETY: Any bytes are a valid `Opaque`.
        let boxed = unsafe { memory.assume_init() };
        // SAFETY: Zeros are a valid `nand_device`, and nothing else knows this one yet.
        describe(unsafe { &mut *boxed.get() }, chip);
        // SAFETY: Both are valid, and `_node` keeps the node.
        unsafe { bindings::spiflash_nand_ecc_read_node(boxed.get(), device.as_raw()) };

        // SAFETY: Only the framework has seen it, which keeps no pointer so far.
        let provider = find_engine(device, unsafe { &mut *boxed.get() })?;
        // SAFETY: It is filled in as `spinand` does it, and stays in its box until the cleanup.
        to_result(unsafe { bindings::spiflash_nand_ecc_init_ctx(boxed.get()) })
            .map_err(|error| refuse(device, error, "cannot be set up as the node asks"))?;
        let mut context = Self {
            nand: boxed,
            _node: device.of_node(),
            _provider: provider,
        };
        let layout = context.layout(device)?;
        Ok((context, layout))
    }

    pub(super) fn as_raw(&self) -> *mut bindings::nand_device {
        self.nand.get()
    }

    pub(super) fn nand(&self) -> &bindings::nand_device {
        // SAFETY: An engine changes it only within calls, which take `&mut self`.
        unsafe { &*self.as_raw() }
    }

    pub(super) fn is_pipelined(&self) -> bool {
        // SAFETY: The type's invariant.
        is_pipelined(unsafe { &*self.nand().ecc.engine })
    }

    /// Software BCH takes steps that leave the end of a page unprotected, and more parity than
    /// there are spare bytes, which then overruns its buffers.
    fn layout(&mut self, device: &Device) -> Result<Layout> {
        let (ecc, page_size) = (self.nand().ecc.ctx.conf, self.nand().memorg.pagesize);
        if ecc.strength == 0 || page_size.checked_rem(ecc.step_size) != Some(0) {
            return Err(refuse(
                device,
                EINVAL,
                "would leave some of a page unprotected",
            ));
        }
        let misfit = |error| {
            refuse(
                device,
                error,
                "has no room for its parity in the spare bytes",
            )
        };
        let layout = Layout {
            strength: ecc.strength,
            step_size: ecc.step_size,
            free: self.regions(false).map_err(misfit)?,
            parity: self.regions(true).map_err(misfit)?,
            is_pipelined: self.is_pipelined(),
            is_software: ecc.engine_type == bindings::NAND_ECC_ENGINE_TYPE_SOFT,
        };
        let free_bytes = layout
            .free
            .iter()
            .map(|region| region.end - region.start)
            .sum();
        // SAFETY: `&mut self` means that the engine is not running.
        unsafe { (*self.as_raw()).mtd.oobavail = free_bytes };
        Ok(layout)
    }

    fn regions(&mut self, parity: bool) -> Result<Regions> {
        let spare_size = self.nand().memorg.oobsize;
        // SAFETY: The pointer is valid.
        let mtd = unsafe { addr_of_mut!((*self.as_raw()).mtd) };
        let mut regions = Regions::new();
        for index in 0..=u8::MAX {
            let mut region = bindings::mtd_oob_region::default();
            // SAFETY: The type's invariant, and a place to write to.
            let found =
                unsafe { bindings::spiflash_mtd_ooblayout(mtd, parity, index.into(), &mut region) };
            match to_result(found) {
                Err(error) if error == ERANGE => return Ok(regions),
                found => found?,
            }
            let end = region.offset.checked_add(region.length);
            let end = end.filter(|&end| end <= spare_size).ok_or(EINVAL)?;
            if region.length > 0 {
                regions.push(region.offset..end, GFP_KERNEL)?;
            }
        }
        Err(EINVAL)
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: The type's invariant; the context is not used again.
        unsafe { bindings::spiflash_nand_ecc_cleanup_ctx(self.as_raw()) }
    }
}

fn describe(nand: &mut bindings::nand_device, chip: &Chip) {
    nand.memorg = bindings::nand_memory_organization {
        bits_per_cell: 1,
        pagesize: chip.page_size,
        oobsize: chip.spare_size,
        pages_per_eraseblock: chip.pages_per_block,
        eraseblocks_per_lun: chip.blocks,
        max_bad_eraseblocks_per_lun: 0,
        planes_per_lun: chip.planes,
        luns_per_target: 1,
        ntargets: 1,
    };
    nand.mtd.writesize = chip.page_size;
    nand.mtd.oobsize = chip.spare_size;
    nand.mtd.erasesize = chip.page_size.saturating_mul(chip.pages_per_block);
    nand.ecc.requirements.strength = chip.strength;
    nand.ecc.requirements.step_size = chip.step_size;
}

/// Puts the engine into `nand`, and returns its device, if it has one.
///
/// `nanddev_ecc_engine_init` would set it up before it can be checked, would fail for good if no
/// hardware engine has probed yet, and leaks the device of most.
fn find_engine(device: &Bound, nand: &mut bindings::nand_device) -> Result<Option<Device>> {
    let asked = nand.ecc.user_conf;
    if asked.engine_type == bindings::NAND_ECC_ENGINE_TYPE_SOFT {
        let takes_step = asked.algo == bindings::NAND_ECC_ALGO_BCH
            && asked.flags & bindings::SPIFLASH_NAND_ECC_MAXIMIZE == 0;
        if takes_step && asked.step_size > nand.memorg.pagesize {
            // With a large enough step, it would divide by zero.
            return Err(refuse(
                device,
                EINVAL,
                "would leave some of a page unprotected",
            ));
        }
        // SAFETY: A valid `nand_device`.
        nand.ecc.engine = unsafe { bindings::spiflash_nand_ecc_get_sw_engine(nand) };
        return match nand.ecc.engine.is_null() {
            true => Err(refuse(
                device,
                EINVAL,
                "needs a nand-ecc-algo that this kernel has: bch or hamming",
            )),
            false => Ok(None),
        };
    }

    // SAFETY: A valid `nand_device`, with its node.
    let found = from_err_ptr(unsafe { bindings::spiflash_nand_ecc_get_on_host_hw_engine(nand) });
    nand.ecc.engine = found.unwrap_or(core::ptr::null_mut());
    // SAFETY: It is null, or a registered engine.
    let Some(engine) = (unsafe { nand.ecc.engine.as_ref() }) else {
        return Err(refuse(device, EPROBE_DEFER, "has not probed yet"));
    };
    // SAFETY: The lookup has taken a reference to this platform device.
    let provider = unsafe { Device::adopt(engine.dev) }.ok_or(ENODEV)?;
    // SAFETY: The device is valid.
    let node = unsafe { (*provider.as_raw()).of_node };
    // SAFETY: A platform device holds its node until it is freed.
    let node = unsafe { Node::get(node) };
    let is_compatible = |name: &&CStr| {
        node.iter()
            .any(|node| node.properties().is_compatible(name))
    };
    if NEED_SPINAND.iter().any(is_compatible) {
        return Err(refuse(device, EOPNOTSUPP, "works only with spinand"));
    }
    // SAFETY: Two live devices.
    if unsafe { bindings::spiflash_spi_is_below(device.as_raw(), provider.as_raw()) } {
        return Ok(Some(provider));
    }
    if is_pipelined(engine) {
        return Err(refuse(device, EINVAL, "is part of another SPI controller"));
    }
    // SAFETY: Two live devices, of which the first is being probed.
    match unsafe { bindings::spiflash_device_link_add(device.as_raw(), provider.as_raw()) } {
        true => Ok(Some(provider)),
        false => Err(refuse(device, EINVAL, "cannot be linked to the chip")),
    }
}

fn is_pipelined(engine: &bindings::nand_ecc_engine) -> bool {
    engine.integration == bindings::NAND_ECC_ENGINE_INTEGRATION_PIPELINED
}

fn refuse(device: &Device, error: Error, reason: &str) -> Error {
    dev_err_probe!(device, error, "the ECC engine {reason}\n")
}
