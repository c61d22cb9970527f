// SPDX-License-Identifier: GPL-2.0

//! A folder of read-only sysfs files on each device that a driver is bound to.
//!
//! The driver core adds the folder between the probe and the bind uevent. It removes it, waiting
//! for readers, before the driver is unbound.

use super::compat::sysfs::{set_show, set_text_files, BinaryAttributePtr};
use super::{bindings, char_ptr, error::to_ssize, prelude::*};
use core::{fmt, marker::PhantomData, mem, ptr, slice};
use kernel::ffi::{c_char, c_int};

const WORLD_READABLE: bindings::umode_t = 0o444;
const HIDDEN: bindings::umode_t = 0;

/// A text file of a device whose driver data is `T`.
pub struct TextFile<T> {
    /// The name within the driver's folder on the device. The file's mode is 0444.
    pub name: &'static CStr,
    /// Whether this device has the file; asked once, after the probe.
    pub present: fn(&T) -> bool,
    /// Writes the contents, final newline included; at most a page.
    pub show: fn(&T, &mut dyn fmt::Write) -> Result,
}

/// A binary file of a device whose driver data is `T`.
pub struct BinaryFile<T> {
    /// The name within the driver's folder on the device. The file's mode is 0444.
    pub name: &'static CStr,
    /// The length of the contents; zero if this device does not have the file.
    pub len: fn(&T) -> usize,
    /// Fills the buffer from an offset. The range is within the length, and not empty.
    pub read: fn(&T, usize, &mut [u8]) -> Result,
}

/// How a bus finds the driver data of a device.
pub(super) trait Owner: 'static {
    type Data: Sync + 'static;

    const TEXT_FILES: &'static [TextFile<Self::Data>];
    const BINARY_FILE: Option<BinaryFile<Self::Data>>;

    /// # Safety
    ///
    /// `device` must have been probed by this driver, and stay bound for `'a`.
    unsafe fn data<'a>(device: *mut bindings::device) -> Option<&'a Self::Data>;
}

#[repr(C)]
struct TextAttribute<T: 'static> {
    raw: bindings::device_attribute,
    file: &'static TextFile<T>,
}

/// The tables behind a driver's `dev_groups`. They point to each other, so they stay in their box.
pub(super) struct Group<O: Owner> {
    texts: KVec<TextAttribute<O::Data>>,
    text_list: KVec<*mut bindings::attribute>,
    binary: bindings::bin_attribute,
    binary_list: [*mut bindings::bin_attribute; 2],
    raw: bindings::attribute_group,
    list: [*const bindings::attribute_group; 2],
    owner: PhantomData<O>,
}

impl<O: Owner> Group<O> {
    pub(super) fn new(name: &'static CStr) -> Result<KBox<Self>> {
        let empty = Self {
            texts: KVec::new(),
            text_list: KVec::new(),
            binary: Default::default(),
            binary_list: [ptr::null_mut(); 2],
            raw: Default::default(),
            list: [ptr::null(); 2],
            owner: PhantomData,
        };
        let mut boxed = KBox::new(empty, GFP_KERNEL)?;
        let group = &mut *boxed;

        for file in O::TEXT_FILES {
            let mut raw = bindings::device_attribute {
                attr: attribute(file.name),
                ..Default::default()
            };
            set_show(&mut raw, Self::show);
            group.texts.push(TextAttribute { raw, file }, GFP_KERNEL)?;
        }
        for text in group.texts.iter_mut() {
            let attribute = ptr::from_mut(text).cast();
            group.text_list.push(attribute, GFP_KERNEL)?;
        }
        group.text_list.push(ptr::null_mut(), GFP_KERNEL)?;

        if let Some(file) = O::BINARY_FILE {
            group.binary.attr = attribute(file.name);
            group.binary.read = Some(Self::read);
            group.binary_list[0] = &mut group.binary;
        }

        group.raw.name = char_ptr(name);
        set_text_files(
            &mut group.raw,
            group.text_list.as_mut_ptr(),
            Self::text_mode,
        );
        group.raw.is_bin_visible = Some(Self::binary_mode);
        group.raw.bin_attrs = group.binary_list.as_mut_ptr().cast();
        group.list[0] = &group.raw;
        Ok(boxed)
    }

    /// The value for `dev_groups`, valid while the group lives.
    pub(super) fn as_list(&mut self) -> *mut *const bindings::attribute_group {
        self.list.as_mut_ptr()
    }

    /// # Safety
    ///
    /// `kobject` must be that of a device that this driver has probed and stays bound to for `'a`.
    unsafe fn data<'a>(kobject: *mut bindings::kobject) -> Option<&'a O::Data> {
        // SAFETY: The caller's promise.
        unsafe {
            O::data(
                kobject
                    .byte_sub(mem::offset_of!(bindings::device, kobj))
                    .cast(),
            )
        }
    }

    /// # Safety
    ///
    /// Only for sysfs to call, on this group.
    unsafe extern "C" fn text_mode(
        kobject: *mut bindings::kobject,
        attribute: *mut bindings::attribute,
        _index: c_int,
    ) -> bindings::umode_t {
        // SAFETY: sysfs calls this for a bound device, with an entry of `text_list`.
        let (data, text) = unsafe {
            (
                Self::data(kobject),
                &*attribute.cast::<TextAttribute<O::Data>>(),
            )
        };
        mode(data.is_some_and(text.file.present))
    }

    /// # Safety
    ///
    /// Only for sysfs to call, on this group.
    unsafe extern "C" fn binary_mode(
        kobject: *mut bindings::kobject,
        _attribute: BinaryAttributePtr,
        _index: c_int,
    ) -> bindings::umode_t {
        // SAFETY: sysfs calls this for a bound device.
        let file = unsafe { Self::data(kobject) }.zip(O::BINARY_FILE);
        mode(file.is_some_and(|(data, file)| (file.len)(data) > 0))
    }

    /// # Safety
    ///
    /// Only for sysfs to call, on this group.
    unsafe extern "C" fn show(
        device: *mut bindings::device,
        attribute: *mut bindings::device_attribute,
        page: *mut c_char,
    ) -> isize {
        // One byte less than a page, because sysfs treats a full page as an overflow.
        const ROOM: usize = bindings::SPIFLASH_PAGE_SIZE as usize - 1;
        // SAFETY: sysfs calls this for a bound device, with one of `texts` and a zeroed page.
        let (data, text, buffer) = unsafe {
            (
                O::data(device),
                &*attribute.cast::<TextAttribute<O::Data>>(),
                slice::from_raw_parts_mut(page, ROOM),
            )
        };
        let mut page = TextBuffer::new(buffer);
        let shown = data
            .ok_or(ENODEV)
            .and_then(|data| (text.file.show)(data, &mut page));
        to_ssize(shown.map(|()| page.len))
    }

    /// # Safety
    ///
    /// Only for sysfs to call, on this group.
    unsafe extern "C" fn read(
        _file: *mut bindings::file,
        kobject: *mut bindings::kobject,
        _attribute: BinaryAttributePtr,
        buffer: *mut c_char,
        offset: bindings::loff_t,
        count: usize,
    ) -> isize {
        // SAFETY: sysfs calls this for a bound device.
        let Some((data, file)) = unsafe { Self::data(kobject) }.zip(O::BINARY_FILE) else {
            return to_ssize(Err(ENODEV));
        };
        let offset = usize::try_from(offset).unwrap_or(usize::MAX);
        let count = count.min((file.len)(data).saturating_sub(offset));
        if count == 0 {
            return 0;
        }
        // SAFETY: sysfs lends us at least `count` bytes, which are initialised first.
        let buffer = unsafe {
            buffer.write_bytes(0, count);
            slice::from_raw_parts_mut(buffer, count)
        };
        to_ssize((file.read)(data, offset, buffer).map(|()| count))
    }
}

fn attribute(name: &'static CStr) -> bindings::attribute {
    let mut attribute = bindings::attribute::default();
    (attribute.name, attribute.mode) = (char_ptr(name), WORLD_READABLE);
    // SAFETY: This only gives the attribute a static lockdep key.
    unsafe { bindings::spiflash_sysfs_attr_init(&mut attribute) };
    attribute
}

fn mode(present: bool) -> bindings::umode_t {
    if present {
        WORLD_READABLE
    } else {
        HIDDEN
    }
}

/// Formats into a fixed buffer, and fails when that is full.
pub struct TextBuffer<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> TextBuffer<'a> {
    /// Starts at the beginning of `buffer`.
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    /// The text so far.
    pub fn as_bytes(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or_default()
    }
}

impl fmt::Write for TextBuffer<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.len.saturating_add(text.len());
        let room = self.buffer.get_mut(self.len..end).ok_or(fmt::Error)?;
        room.copy_from_slice(text.as_bytes());
        self.len = end;
        Ok(())
    }
}
