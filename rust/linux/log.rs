// SPDX-License-Identifier: GPL-2.0

//! Log lines that name their device. As in C, the format ends with `\n`.

#[allow(unused_imports)] // On a kernel that has them all.
use super::compat::device::LateMethods;
use super::{bindings, prelude::*};
use core::{fmt, ptr};
use kernel::types::Opaque;

/// How serious a message is.
#[derive(Clone, Copy)]
pub enum Level {
    /// `KERN_ERR`.
    Error,
    /// `KERN_WARNING`.
    Warning,
    /// `KERN_INFO`.
    Info,
}

/// Logs `message` after the driver's and the device's names, as `dev_printk` does.
pub fn print(level: Level, device: &Device, message: fmt::Arguments<'_>) {
    match level {
        Level::Error => device.0.pr_err(message),
        Level::Warning => device.0.pr_warn(message),
        Level::Info => device.0.pr_info(message),
    }
}

/// Like [`print()`], within the kernel's default rate limit, which the whole module shares.
///
/// Errors have a limit of their own, so that a burst of warnings cannot suppress one.
pub fn print_ratelimited(level: Level, device: &Device, message: fmt::Arguments<'_>) {
    // SAFETY: No preconditions.
    if unsafe { bindings::spiflash_ratelimit(matches!(level, Level::Error)) } {
        print(level, device, message);
    }
}

/// The kernel's default rate limit, for lines that must not depend on what others have logged.
///
/// # Invariants
///
/// The state is initialised, and stays in its box.
pub struct RateLimit(KBox<Opaque<bindings::ratelimit_state>>);

// SAFETY: The state belongs to no thread.
unsafe impl Send for RateLimit {}

impl RateLimit {
    /// A limit that nothing has used yet.
    pub fn new() -> Result<Self> {
        let state = KBox::new(Opaque::uninit(), GFP_KERNEL)?;
        // SAFETY: The memory is valid for writes, and nothing else refers to it.
        unsafe { bindings::spiflash_ratelimit_init(state.get()) };
        Ok(Self(state))
    }

    /// Counts one more line, and says whether it may be logged.
    pub fn allows(&self) -> bool {
        // SAFETY: The state is initialised, by the invariant, and has a lock of its own.
        unsafe { bindings::spiflash_ratelimit_allows(self.0.get()) }
    }
}

/// Whether dynamic debug has been switched on for the module.
#[inline]
pub fn is_debugging() -> bool {
    // SAFETY: Without a message, the device is not used.
    unsafe { bindings::spiflash_debug(ptr::null(), ptr::null()) }
}

/// Logs `message` as `dev_dbg` does.
pub fn debug(device: &Device, message: fmt::Arguments<'_>) {
    // SAFETY: The device is valid, and the pointer is to the `Arguments` that `%pA` expects.
    unsafe { bindings::spiflash_debug(device.as_raw(), ptr::from_ref(&message).cast()) };
}

/// Logs why a probe fails and returns `error`. A deferral is recorded, not logged.
pub fn probe_error(device: &Device, error: Error, message: fmt::Arguments<'_>) -> Error {
    let message = ptr::from_ref(&message).cast();
    // SAFETY: The device is valid, and `message` points to the `Arguments` that `%pA` expects.
    unsafe { bindings::spiflash_dev_err_probe(device.as_raw(), error.to_errno(), message) };
    error
}

#[doc(hidden)]
#[macro_export]
macro_rules! dev_log {
    ($print:ident, $level:ident, $device:expr, $($format:tt)+) => {
        $crate::linux::log::$print(
            $crate::linux::log::Level::$level,
            &$device,
            ::core::format_args!($($format)+),
        )
    };
}

/// Logs an error: `dev_err!(device, "format\n", ...)`.
#[macro_export]
macro_rules! dev_err {
    ($($arguments:tt)+) => { $crate::dev_log!(print, Error, $($arguments)+) };
}

/// Logs at `KERN_WARNING`, with the arguments of `dev_err!`.
#[macro_export]
macro_rules! dev_warn {
    ($($arguments:tt)+) => { $crate::dev_log!(print, Warning, $($arguments)+) };
}

/// Logs at `KERN_INFO`, with the arguments of `dev_err!`.
#[macro_export]
macro_rules! dev_info {
    ($($arguments:tt)+) => { $crate::dev_log!(print, Info, $($arguments)+) };
}

/// Like `dev_err!`, but rate-limited: for errors that a user can provoke at will.
#[macro_export]
macro_rules! dev_err_ratelimited {
    ($($arguments:tt)+) => { $crate::dev_log!(print_ratelimited, Error, $($arguments)+) };
}

/// Like `dev_warn!`, but rate-limited: for warnings that a user can provoke at will.
#[macro_export]
macro_rules! dev_warn_ratelimited {
    ($($arguments:tt)+) => { $crate::dev_log!(print_ratelimited, Warning, $($arguments)+) };
}

/// Logs why a probe fails and yields the error: `dev_err_probe!(device, error, "format\n", ...)`.
#[macro_export]
macro_rules! dev_err_probe {
    ($device:expr, $error:expr, $($format:tt)+) => {
        $crate::linux::log::probe_error(&$device, $error, ::core::format_args!($($format)+))
    };
}
