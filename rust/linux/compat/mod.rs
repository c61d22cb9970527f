// SPDX-License-Identifier: GPL-2.0

//! All that exists only because older kernels differ from the newest.
//!
//! Kbuild sets a `cfg` for each test in `features.c` and `features.rs` that compiles, so a vendor's
//! backport is used like the original. Once the older kernels are dropped, each caller names the
//! kernel's own item or field, and the folder goes.
//!
//! Three things in newer `kernel` crates look like ours but cannot replace them. Their `Regulator`
//! cannot be optional, their `Instant` does not give its value, and their `fsleep` may run over by
//! a quarter, which a page program cannot afford.

pub(super) mod device;
pub(super) mod errno;
#[cfg(not(has_fwnode))]
pub(super) mod property;
pub(super) mod spi_mem;
pub(super) mod sysfs;

#[cfg(has_fwnode)]
pub(super) use kernel::device::property;
