// SPDX-License-Identifier: GPL-2.0

//! The NVMEM devices of the OTP areas.
//!
//! The core would make these itself, but gives an area that has no node the chip's. Old-style
//! partitions then count as its cells, and a cell of the array is read from OTP. So the areas seem
//! empty to the core while it registers the chip.

use super::operations::{Operations, OtpArea, OtpRegions};
use super::{
    callbacks::Callbacks, config::Config, config::Kind, dependents::Nvmem, shared::Shared,
};
use crate::linux::error::{from_err_ptr, to_result};
use crate::linux::{bindings, char_ptr, of::Node, prelude::*};
use core::{mem::MaybeUninit, ptr};
use kernel::ffi::{c_int, c_uint, c_void};

/// Far more regions than any chip has.
const MAX_REGIONS: usize = 256;

/// Gives `area` of `shared` an NVMEM device, if it has any bytes, and leaves that in `slot`.
///
/// # Safety
///
/// `flash` must be the driver's data in `shared`, from which the device must be detached.
pub(super) unsafe fn register<T: Operations>(
    shared: &Shared,
    flash: &T,
    config: &Config<'_>,
    area: OtpArea,
    slot: &mut Option<Nvmem>,
) -> Result {
    let (name, is_offered, read): (_, _, bindings::nvmem_reg_read_t) = match area {
        OtpArea::User => (c"user-otp", config.features.user_otp, Some(read::<T, true>)),
        OtpArea::Factory => (
            c"factory-otp",
            config.features.factory_otp,
            Some(read::<T, false>),
        ),
    };
    let size = if is_offered { size(flash, area)? } else { 0 };
    if size == 0 {
        return Ok(());
    }
    let (chip, chip_node) = (&shared.description.parent, shared.description.node.as_ref());
    let node = chip_node.and_then(|chip| {
        chip.children()
            .find(|child| child.properties().is_compatible(name))
    });
    // An NVMEM device without a node takes its parent's.
    let needs_foster_parent = chip_node.is_some() && node.is_none();
    let foster_parent = needs_foster_parent
        .then(|| RootDevice::new(chip.name()))
        .transpose()?;
    let parent = foster_parent.as_ref().map_or(chip.as_raw(), |root| root.0);

    let nvmem_config = bindings::nvmem_config {
        dev: parent,
        of_node: node.as_ref().map_or(ptr::null_mut(), Node::as_raw),
        name: char_ptr(name),
        id: bindings::NVMEM_DEVID_AUTO,
        // SAFETY: No preconditions.
        owner: unsafe { bindings::spiflash_this_module() },
        type_: bindings::NVMEM_TYPE_OTP,
        add_legacy_fixed_of_cells: config.kind != Kind::Nand,
        root_only: true,
        ignore_wp: true,
        size: size.try_into()?,
        reg_read: read,
        priv_: shared.mtd().as_raw().cast(),
        ..Default::default()
    };
    // SAFETY: The configuration is complete, and by the caller's promise `priv` suits `read`.
    let raw = match from_err_ptr(unsafe { bindings::spiflash_nvmem_register(&nvmem_config) }) {
        // The kernel has no NVMEM.
        Err(error) if error == EOPNOTSUPP => return Ok(()),
        raw => raw.map_err(|error| dev_err_probe!(chip, error, "cannot offer OTP as NVMEM\n"))?,
    };
    // SAFETY: It has just been registered below `parent`.
    *slot = unsafe { Nvmem::adopt(parent, raw) };
    let device = slot.as_ref().and_then(|nvmem| nvmem.device.as_ref());
    if let Some(device) = device.filter(|_| needs_foster_parent) {
        let order = bindings::DPM_ORDER_NONE;
        // SAFETY: Two registered devices, of which the parent was added first.
        to_result(unsafe { bindings::device_move(device.as_raw(), chip.as_raw(), order) })?;
    }
    Ok(())
}

fn size(flash: &impl Operations, area: OtpArea) -> Result<u32> {
    let mut list = KVec::from_elem(MaybeUninit::uninit(), MAX_REGIONS, GFP_KERNEL)?;
    let mut regions = OtpRegions::new(&mut list);
    flash.otp_regions(area, &mut regions)?;
    Ok(regions.total_len)
}

/// # Safety
///
/// Only for the NVMEM core to call, on a device from [`register`].
unsafe extern "C" fn read<T: Operations, const USER: bool>(
    mtd: *mut c_void,
    offset: c_uint,
    data: *mut c_void,
    len: usize,
) -> c_int {
    let (read, mut done) = (Callbacks::<T>::read_otp::<USER>, 0);
    // SAFETY: The MTD is held until the device is gone, and the buffer comes with its length.
    match unsafe { read(mtd.cast(), offset.into(), len, &mut done, data.cast()) } {
        0 if done < len => EIO.to_errno(),
        status => status,
    }
}

/// A device in `/sys/devices` that has no parent and no node.
struct RootDevice(*mut bindings::device);

impl RootDevice {
    fn new(name: &CStr) -> Result<Self> {
        // SAFETY: A C string, which is copied.
        from_err_ptr(unsafe { bindings::spiflash_root_device_register(char_ptr(name)) }).map(Self)
    }
}

impl Drop for RootDevice {
    fn drop(&mut self) {
        // SAFETY: `new` registered it.
        unsafe { bindings::root_device_unregister(self.0) }
    }
}
