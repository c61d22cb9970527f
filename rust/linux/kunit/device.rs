// SPDX-License-Identifier: GPL-2.0

//! A device with properties of the test's choosing.

use crate::linux::error::{from_err_ptr, to_result};
use crate::linux::{bindings, char_ptr, prelude::*};
use core::mem::{self, ManuallyDrop};
use core::ptr;

/// The value of a property.
pub enum Value {
    /// No value: the property is only present.
    Flag,
    /// 32-bit cells.
    Cells(&'static [u32]),
    /// One string.
    Text(&'static CStr),
}

/// A device on no bus, deleted when this is dropped.
pub struct TestDevice(ManuallyDrop<Bound>);

impl TestDevice {
    /// Registers `/sys/devices/spiflash-test`.
    pub fn new(properties: &[(&'static CStr, Value)]) -> Result<Self> {
        // SAFETY: A C string, which is copied.
        let raw = unsafe { bindings::spiflash_root_device_register(char_ptr(c"spiflash-test")) };
        // SAFETY: It has just been registered.
        let device = unsafe { Device::from_raw(from_err_ptr(raw)?) };
        let added = add_properties(&device, properties);
        // SAFETY: It has no driver, and only `drop` deletes it.
        let this = Self(ManuallyDrop::new(unsafe { Bound::new(device) }));
        added.map(|()| this)
    }

    /// The registered device, to read properties from or to use as a parent.
    pub fn device(&self) -> &Bound {
        &self.0
    }
}

impl Drop for TestDevice {
    fn drop(&mut self) {
        let raw = self.0.as_raw();
        // SAFETY: It is not used again.
        unsafe { ManuallyDrop::drop(&mut self.0) };
        // SAFETY: `new` registered it.
        unsafe { bindings::root_device_unregister(raw) }
    }
}

/// Gives `device` a software node, unless there are no `properties`.
pub(super) fn add_properties(device: &Device, properties: &[(&'static CStr, Value)]) -> Result {
    // An SPI controller may inherit its parent's node, and free it when it goes.
    if properties.is_empty() {
        return Ok(());
    }
    let mut entries = KVec::new();
    for (name, value) in properties {
        entries.push(entry(name, value), GFP_KERNEL)?;
    }
    entries.push(Default::default(), GFP_KERNEL)?;
    let create = bindings::device_create_managed_software_node;
    // SAFETY: A list that ends with an empty entry, and is copied.
    to_result(unsafe { create(device.as_raw(), entries.as_ptr(), ptr::null()) })
}

fn entry(name: &'static CStr, value: &Value) -> bindings::property_entry {
    let mut entry = bindings::property_entry {
        name: char_ptr(name),
        is_inline: true,
        ..Default::default()
    };
    match *value {
        Value::Flag => {}
        Value::Cells(cells) => {
            entry.type_ = bindings::DEV_PROP_U32;
            entry.length = mem::size_of_val(cells);
            entry.is_inline = false;
            entry.__bindgen_anon_1.pointer = cells.as_ptr().cast();
        }
        Value::Text(text) => {
            entry.type_ = bindings::DEV_PROP_STRING;
            entry.length = mem::size_of::<*const u8>();
            // An inline string is a pointer at the start of the union.
            entry.__bindgen_anon_1.pointer = char_ptr(text).cast();
        }
    }
    entry
}
