// SPDX-License-Identifier: GPL-2.0

//! Drivers for platform devices.

use crate::linux::error::{to_errno, to_result};
use crate::linux::{bindings, char_ptr, module::Module, prelude::*};
use core::marker::PhantomData;
use core::ptr::{self, addr_of_mut};
use kernel::ffi::c_int;
use kernel::types::Opaque;

/// A driver. The value is its data for one device, and is dropped when that is unbound.
pub trait Driver: Sized + Send + Sync + 'static {
    /// The driver's folder in `/sys/bus/platform/drivers`.
    const NAME: &'static CStr;
    /// The compatible string that it binds to.
    const COMPATIBLE: &'static CStr;

    /// Binds to `device`, and returns the driver's data for it.
    fn probe(device: &Bound) -> Result<Self>;

    /// Called for system suspend, after the device's children have been suspended.
    fn suspend(&self) -> Result;

    /// Called for system resume, before the device's children are resumed.
    fn resume(&self) -> Result;
}

struct Raw {
    driver: Opaque<bindings::platform_driver>,
    pm: bindings::dev_pm_ops,
    /// One entry, and the empty one that ends the table.
    ids: [bindings::of_device_id; 2],
}

/// Keeps `T` registered.
pub struct Registration<T: Driver>(Pin<KBox<Raw>>, PhantomData<T>);

// SAFETY: Any thread may unregister a driver.
unsafe impl<T: Driver> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Driver> Sync for Registration<T> {}

impl<T: Driver> Module for Registration<T> {
    fn init() -> Result<Self> {
        let raw = Raw {
            driver: Opaque::new(Default::default()),
            pm: bindings::dev_pm_ops {
                suspend: Some(suspend::<T>),
                resume: Some(resume::<T>),
                ..Default::default()
            },
            ids: Default::default(),
        };
        let mut raw = KBox::new(raw, GFP_KERNEL)?;
        let compatible = T::COMPATIBLE.to_bytes_with_nul();
        let [id, _] = &mut raw.ids;
        let field = id.compatible.get_mut(..compatible.len()).ok_or(EINVAL)?;
        field.copy_from_slice(compatible);

        // SAFETY: Nothing else knows the driver yet.
        let platform = unsafe { &mut *raw.driver.get() };
        platform.probe = Some(probe::<T>);
        platform.driver.name = char_ptr(T::NAME);
        platform.driver.of_match_table = raw.ids.as_ptr();
        platform.driver.pm = &raw.pm;

        // SAFETY: The box, with the tables in it, stays in place for as long as it is registered.
        to_result(unsafe { bindings::spiflash_platform_driver_register(raw.driver.get()) })?;
        Ok(Self(raw.into(), PhantomData))
    }
}

impl<T: Driver> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: `init` registered it.
        unsafe { bindings::platform_driver_unregister(self.0.driver.get()) }
    }
}

/// # Safety
///
/// Only for the driver core to call.
unsafe extern "C" fn probe<T: Driver>(platform: *mut bindings::platform_device) -> c_int {
    // SAFETY: The driver core passes a live device.
    let device = unsafe { addr_of_mut!((*platform).dev) };
    // SAFETY: A platform device keeps its name.
    let device = unsafe { Device::from_raw(device) };
    // SAFETY: The driver core holds the device's lock until this function returns.
    to_errno(bind::<T>(&unsafe { Bound::new(device) }))
}

/// Probes, and has devres drop the driver's data, because the signature of `remove` differs between
/// kernels. The data is the last resource added, so it is released first.
fn bind<T: Driver>(device: &Bound) -> Result {
    let data = KBox::new(T::probe(device)?, GFP_KERNEL)?;
    // SAFETY: `driver_data` belongs to the driver that is probing.
    unsafe { (*device.as_raw()).driver_data = ptr::from_ref::<T>(&data).cast_mut().cast() };
    device.drop_at_unbind(data)
}

/// # Safety
///
/// `device` must be bound to `T`, and be locked for `'a`.
unsafe fn data_of<'a, T>(device: *mut bindings::device) -> &'a T {
    // SAFETY: The caller's promise.
    let data = unsafe { (*device).driver_data };
    // SAFETY: It points into the box from `bind`, which stays until the device is unbound.
    unsafe { &*data.cast() }
}

/// # Safety
///
/// Only for the driver core to call.
unsafe extern "C" fn suspend<T: Driver>(device: *mut bindings::device) -> c_int {
    // SAFETY: The device is bound and locked.
    to_errno(unsafe { data_of::<T>(device) }.suspend())
}

/// # Safety
///
/// Only for the driver core to call.
unsafe extern "C" fn resume<T: Driver>(device: *mut bindings::device) -> c_int {
    // SAFETY: The device is bound and locked.
    to_errno(unsafe { data_of::<T>(device) }.resume())
}
