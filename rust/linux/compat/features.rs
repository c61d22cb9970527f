// SPDX-License-Identifier: GPL-2.0

//! Part of no module. Kbuild compiles this once for each `cfg`, and sets those that compile.

#[cfg(has_aref_module)]
use kernel::sync::aref::ARef;

/// Before the `kernel` crate took `core`'s `CStr`, its `FwNode` wanted another type of string.
#[cfg(has_fwnode)]
fn read(node: &kernel::device::property::FwNode, name: &core::ffi::CStr) -> Option<u32> {
    node.property_read(name).optional()
}

#[cfg(has_EBADMSG)]
use kernel::error::code::EBADMSG;

#[cfg(has_ECOMM)]
use kernel::error::code::ECOMM;

#[cfg(has_ENODATA)]
use kernel::error::code::ENODATA;

#[cfg(has_EOPNOTSUPP)]
use kernel::error::code::EOPNOTSUPP;

#[cfg(has_EOVERFLOW)]
use kernel::error::code::EOVERFLOW;

#[cfg(has_ETIMEDOUT)]
use kernel::error::code::ETIMEDOUT;

#[cfg(has_EUCLEAN)]
use kernel::error::code::EUCLEAN;
