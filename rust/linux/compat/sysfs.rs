// SPDX-License-Identifier: GPL-2.0

//! An argument of sysfs's callbacks that has become `const`.

use crate::linux::bindings;

#[cfg(sysfs_has_const_bin_attribute)]
pub(in crate::linux) type BinaryAttributePtr = *const bindings::bin_attribute;
#[cfg(not(sysfs_has_const_bin_attribute))]
pub(in crate::linux) type BinaryAttributePtr = *mut bindings::bin_attribute;
