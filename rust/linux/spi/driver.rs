// SPDX-License-Identifier: GPL-2.0

//! Registration of a driver, and the callbacks of the driver core.

use super::id::{Id, OldNames, Tables};
use super::link::{Link, SharedLink};
use super::SpiMem;
use crate::linux::error::{to_errno, to_result};
use crate::linux::sysfs::{BinaryFile, Folder, Subfolder, TextFile};
use crate::linux::{bindings, char_ptr, module::Module, mtd::BoardData, pm, prelude::*};
use core::ptr;
use core::{cell::UnsafeCell, marker::PhantomData};
use kernel::{ffi::c_int, types::Opaque};

/// What the bus knows of a device that it asks a driver to probe.
pub struct Offer<'a, Info: 'static> {
    /// The device.
    pub device: &'a Bound,
    /// The entry for its most specific compatible string, or for its name. Only a device that is
    /// forced on the driver through `driver_override` can lack one.
    pub id: Option<&'static Id<Info>>,
    /// Whether `driver_override` names this driver.
    pub is_forced: bool,
    /// Its platform data, which under a name in the driver's table is `flash_platform_data`.
    pub board: Option<BoardData<'a>>,
}

/// A driver for SPI memories. A value of the type is the driver's data for one bound device.
///
/// The device is out of runtime suspend when `remove`, `shutdown`, `suspend` and `resume` run.
pub trait Driver: Sized + Send + Sync + 'static {
    /// What the driver keeps with each compatible string.
    type Info: Sync + 'static;

    /// The name of the driver, and of its sysfs folder on each device.
    const NAME: &'static CStr;
    /// The devices to bind to.
    const IDS: &'static [Id<Self::Info>];
    /// More devices to bind to. To load the module for them is left to [`Self::ALSO_LOADS_FOR`].
    const OLD_NAMES: Option<OldNames> = None;
    /// More module aliases, as shell patterns for SPI names. They bind nothing by themselves.
    ///
    /// The SPI core asks for a module only by a node's first compatible, less its vendor. A node
    /// that has one of [`Self::IDS`] in second place needs its first name here.
    const ALSO_LOADS_FOR: &'static [&'static str] = &[];
    /// The text files in the sysfs folder.
    const TEXT_FILES: &'static [TextFile<Self>] = &[];
    /// The binary file in the sysfs folder.
    const BINARY_FILE: Option<BinaryFile<Self>> = None;
    /// The folder within the sysfs folder.
    const SUBFOLDER: Option<Subfolder<Self>> = None;

    /// Binds to a device.
    fn probe(spi: SpiMem, offer: &Offer<'_, Self::Info>) -> Result<Self>;

    /// Called at unbinding. The [`SpiMem`] works until this returns.
    fn remove(self) {}

    /// The system is about to power off or restart.
    fn shutdown(&self) {}

    /// The system is about to sleep or hibernate.
    fn suspend(&self) -> Result {
        Ok(())
    }

    /// The system has woken up.
    fn resume(&self) -> Result {
        Ok(())
    }

    /// Whether and how to use runtime PM. It is enabled after `probe` and disabled before `remove`.
    fn autosuspend(&self) -> Option<pm::Autosuspend> {
        None
    }

    /// Called after the autosuspend delay. After an error the device stays active.
    fn runtime_suspend(&self) -> Result {
        Ok(())
    }

    /// Called before a runtime-suspended device is used again.
    ///
    /// There is no result, because after one failure the PM core refuses the device for good. A
    /// driver that could not wake its chip must remember that, and try again on the next request.
    fn runtime_resume(&self) {}
}

/// Drops the [`Link`] when it is dropped itself, so that every [`SpiMem`] handle gets `ENODEV`.
struct Revoke(SharedLink);

impl Drop for Revoke {
    fn drop(&mut self) {
        *self.0.lock() = None;
    }
}

/// What borrows the driver's data without the device's lock. Dropping it waits for those calls.
struct Callers<T: 'static> {
    _files: Folder<T>,
    _runtime_pm: Option<pm::Enabled>,
}

impl<T: Driver> Callers<T> {
    /// # Safety
    ///
    /// `data` must stay in place until this is dropped.
    unsafe fn admit(device: Device, data: &T) -> Result<Self> {
        // SAFETY: The caller's promise.
        let files = unsafe { Folder::new(&device, T::NAME, T::TEXT_FILES, data) }?;
        let files = files.with_binary(T::BINARY_FILE)?;
        let enable = |autosuspend| pm::Enabled::new(device, autosuspend);
        Ok(Self {
            _files: files.with_subfolder(T::SUBFOLDER)?,
            _runtime_pm: data.autosuspend().map(enable).transpose()?,
        })
    }
}

/// What `spi_mem::drvpriv` points to while a device is bound.
struct Binding<T: 'static> {
    data: T,
    device: Device,
    /// Set and cleared while those callers may be borrowing the rest.
    callers: UnsafeCell<Option<Callers<T>>>,
    revoke: Revoke,
}

/// The C side of a registered driver.
struct Raw {
    driver: Opaque<bindings::spi_mem_driver>,
    pm: bindings::dev_pm_ops,
    ids: Tables,
}

/// A registered [`Driver`]. Dropping it unbinds all its devices.
pub struct Registration<T: Driver>(Pin<KBox<Raw>>, PhantomData<T>);

// SAFETY: Any thread may unregister a driver.
unsafe impl<T: Driver> Send for Registration<T> {}
// SAFETY: A shared reference allows nothing.
unsafe impl<T: Driver> Sync for Registration<T> {}

impl<T: Driver> Module for Registration<T> {
    fn init() -> Result<Self> {
        let raw = Raw {
            driver: Opaque::new(Default::default()),
            pm: Callbacks::<T>::pm_operations(),
            ids: Tables::new(T::IDS, T::OLD_NAMES)?,
        };
        let raw = KBox::new(raw, GFP_KERNEL)?;

        // SAFETY: Nothing else knows the driver yet.
        let driver = unsafe { &mut *raw.driver.get() };
        driver.probe = Some(Callbacks::<T>::probe);
        driver.remove = Some(Callbacks::<T>::remove);
        driver.shutdown = Some(Callbacks::<T>::shutdown);
        driver.spidrv.id_table = raw.ids.spi.as_ptr();
        driver.spidrv.driver.name = char_ptr(T::NAME);
        driver.spidrv.driver.of_match_table = raw.ids.of.as_ptr();
        driver.spidrv.driver.pm = &raw.pm;

        // SAFETY: The driver and all that it points to stay in place until `drop` unregisters it.
        to_result(unsafe { bindings::spiflash_spi_mem_driver_register(raw.driver.get()) })?;
        Ok(Self(raw.into(), PhantomData))
    }
}

impl<T: Driver> Drop for Registration<T> {
    fn drop(&mut self) {
        // SAFETY: `init` registered it.
        unsafe { bindings::spi_mem_driver_unregister(self.0.driver.get()) }
    }
}

const _: () = assert!(core::mem::offset_of!(bindings::spi_device, dev) == 0);

struct Callbacks<T>(PhantomData<T>);

impl<T: Driver> Callbacks<T> {
    fn pm_operations() -> bindings::dev_pm_ops {
        bindings::dev_pm_ops {
            suspend: Some(Self::suspend),
            freeze: Some(Self::suspend),
            poweroff: Some(Self::suspend),
            resume: Some(Self::resume),
            thaw: Some(Self::resume),
            restore: Some(Self::resume),
            runtime_suspend: Some(Self::runtime_suspend),
            runtime_resume: Some(Self::runtime_resume),
            ..Default::default()
        }
    }

    /// # Safety
    ///
    /// `spi` must be `device`, which this driver is probing.
    unsafe fn offer(device: &Bound, spi: *mut bindings::spi_device) -> Offer<'_, T::Info> {
        // SAFETY: The device is valid.
        let by_node = unsafe { bindings::device_get_match_data(device.as_raw()) };
        // SAFETY: The device has a driver, with a table.
        let entry = unsafe { bindings::spi_get_device_id(spi) };
        // SAFETY: It is null, or in that table, which is ours.
        let by_name = unsafe { entry.as_ref() }.map_or(0, |entry| entry.driver_data);
        let id = match by_node.is_null() {
            true => by_name as *const Id<T::Info>,
            false => by_node.cast(),
        };
        // SAFETY: The device is valid.
        let data = unsafe { (*device.as_raw()).platform_data };
        let data = ptr::NonNull::new(data).filter(|_| by_name != 0);
        // SAFETY: The name says which type it has, and its maker keeps it while the device is there.
        let data = data.map(|data| unsafe { data.cast().as_ref() });
        Offer {
            device,
            // SAFETY: It is null, or from one of our tables, whose data points into `T::IDS`.
            id: unsafe { id.as_ref() },
            // SAFETY: An SPI device, with a driver.
            is_forced: unsafe { bindings::spiflash_spi_is_forced(device.as_raw()) },
            // SAFETY: Its maker also keeps all that it points to.
            board: data.map(|data| unsafe { BoardData::new(data) }),
        }
    }

    /// # Safety
    ///
    /// `mem` must be being probed by this driver, and `unbind` must follow if this succeeds.
    unsafe fn bind(mem: *mut bindings::spi_mem) -> Result {
        // SAFETY: The caller's promise.
        let spi = unsafe { (*mem).spi };
        // SAFETY: An SPI device starts with its `struct device`, and keeps its name.
        let device = unsafe { Device::from_raw(spi.cast()) };
        // SAFETY: The driver core holds the device's lock until this function returns.
        let bound = unsafe { Bound::new(device.clone()) };
        // SAFETY: The caller's promise.
        let offer = unsafe { Self::offer(&bound, spi) };
        // SAFETY: `Revoke` drops the link before `mem` is freed: on the way out if this fails, and
        // otherwise in `unbind`.
        let link = unsafe { Link::new(mem) };
        let revoke = Revoke(Arc::pin_init(new_mutex!(Some(link)), GFP_KERNEL)?);
        let slot = KBox::<Binding<T>>::new_uninit(GFP_KERNEL)?;

        let data = T::probe(SpiMem::new(device.clone(), revoke.0.clone())?, &offer)?;
        let binding = Binding {
            data,
            device: device.clone(),
            callers: None.into(),
            revoke,
        };
        let binding = KBox::into_raw(KBox::write(slot, binding));
        // SAFETY: `drvpriv` is the driver's, and no callback runs before runtime PM is enabled.
        unsafe { (*mem).drvpriv = binding.cast() };

        // SAFETY: The box has just been made, and only `unbind` frees it.
        let binding = unsafe { &*binding };
        // SAFETY: `unbind` drops the callers before it takes the data out of the box.
        match unsafe { Callers::admit(device, &binding.data) } {
            // SAFETY: Only `bind` and `unbind` touch this field, under the device's lock.
            Ok(callers) => unsafe { *binding.callers.get() = Some(callers) },
            Err(error) => {
                // SAFETY: `drvpriv` has just been set, and no `remove` follows a failed probe.
                unsafe { Self::unbind(mem) };
                return Err(error);
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// `bind` must have set `drvpriv`, and only its [`Callers`] may still be using it.
    unsafe fn unbind(mem: *mut bindings::spi_mem) {
        // SAFETY: The caller's promise.
        let binding = unsafe { (*mem).drvpriv }.cast::<Binding<T>>();
        // SAFETY: `bind` made it from a box.
        let callers = unsafe { (*binding).callers.get() };
        // SAFETY: Only `bind` and `unbind` touch this field, under the device's lock.
        unsafe { *callers = None };
        // SAFETY: `drvpriv` is the driver's.
        unsafe { (*mem).drvpriv = ptr::null_mut() };
        // SAFETY: Dropping the callers has waited for the last other user of the box.
        let binding = KBox::into_inner(unsafe { KBox::from_raw(binding) });
        binding.data.remove();
        drop(binding.revoke);
    }

    /// # Safety
    ///
    /// `device` must have this driver, and not be unbound during `'a`.
    unsafe fn binding<'a>(device: *mut bindings::device) -> Option<&'a Binding<T>> {
        // SAFETY: The device is valid.
        let mem = ptr::NonNull::new(unsafe { (*device).driver_data })?;
        // SAFETY: spi-mem keeps its `spi_mem` in the driver data.
        let binding = unsafe { (*mem.cast::<bindings::spi_mem>().as_ptr()).drvpriv };
        // SAFETY: It is null, or the binding, which stays until the device is unbound.
        unsafe { binding.cast::<Binding<T>>().as_ref() }
    }

    /// Calls `action` with the device out of runtime suspend.
    ///
    /// # Safety
    ///
    /// `device` must have this driver, and be locked.
    unsafe fn while_awake(device: *mut bindings::device, action: fn(&T) -> Result) -> c_int {
        // SAFETY: Unbinding takes the device's lock.
        let binding = unsafe { Self::binding(device) };
        binding.map_or(0, |binding| {
            let _awake = pm::Awake::new(&binding.device);
            to_errno(action(&binding.data))
        })
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn probe(mem: *mut bindings::spi_mem) -> c_int {
        // SAFETY: The driver core calls `remove` once for each successful probe.
        to_errno(unsafe { Self::bind(mem) })
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn remove(mem: *mut bindings::spi_mem) -> c_int {
        // SAFETY: The probe succeeded, and we hold the device's lock.
        unsafe { Self::unbind(mem) };
        0
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn shutdown(mem: *mut bindings::spi_mem) {
        let shut_down = |data: &T| {
            data.shutdown();
            Ok(())
        };
        // SAFETY: The driver core passes a bound device.
        let spi = unsafe { (*mem).spi };
        // SAFETY: It starts with its `struct device`, which the driver core has locked.
        unsafe { Self::while_awake(spi.cast(), shut_down) };
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn suspend(device: *mut bindings::device) -> c_int {
        // SAFETY: The PM core calls this with our device locked.
        unsafe { Self::while_awake(device, T::suspend) }
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn resume(device: *mut bindings::device) -> c_int {
        // SAFETY: The PM core calls this with our device locked.
        unsafe { Self::while_awake(device, T::resume) }
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn runtime_suspend(device: *mut bindings::device) -> c_int {
        // SAFETY: `unbind` waits for this callback.
        let binding = unsafe { Self::binding(device) };
        let suspended = binding.map_or(Ok(()), |binding| binding.data.runtime_suspend());
        // Any other error would make the PM core refuse the device for good.
        to_errno(suspended.map_err(|_| EBUSY))
    }

    /// # Safety
    ///
    /// Only for the driver core to call.
    unsafe extern "C" fn runtime_resume(device: *mut bindings::device) -> c_int {
        // SAFETY: `unbind` waits for this callback.
        if let Some(binding) = unsafe { Self::binding(device) } {
            binding.data.runtime_resume();
        }
        0
    }
}

/// Declares a module that is one [`Driver`] and autoloads for its devices:
/// `spi_mem_module! { driver: T, name: "…", description: "…" }`.
#[macro_export]
macro_rules! spi_mem_module {
    (driver: $driver:ty, name: $name:tt, description: $description:tt $(,)?) => {
        $crate::kernel_module! {
            type: $crate::linux::spi::Registration<$driver>,
            name: $name,
            description: $description,
        }

        #[cfg(MODULE)]
        const _: () = {
            use $crate::linux::spi::{id::Aliases, Driver};

            const fn aliases<const N: usize>() -> Aliases<N> {
                Aliases::new(
                    <$driver as Driver>::IDS,
                    <$driver as Driver>::ALSO_LOADS_FOR,
                )
            }

            #[link_section = ".modinfo"]
            #[used(compiler)]
            static ALIASES: [u8; aliases::<0>().len] = aliases().text;
        };
    };
}
