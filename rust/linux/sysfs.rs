// SPDX-License-Identifier: GPL-2.0

//! A folder of read-only sysfs files on each device that a driver is bound to.
//!
//! It is a kobject, since attribute groups do not nest. The bus adds it before the bind uevent, and
//! removes it, waiting for readers, before the driver is unbound.

use super::compat::sysfs::BinaryAttributePtr;
use super::error::{to_result, to_ssize};
use super::{bindings, char_ptr, prelude::*};
use core::ptr::{self, addr_of_mut, NonNull};
use core::{fmt, slice};
use kernel::ffi::c_char;

const WORLD_READABLE: bindings::umode_t = 0o444;

/// A text file of a device whose driver data is `T`.
pub struct TextFile<T> {
    /// The name within the driver's folder on the device. The file's mode is 0444.
    pub name: &'static CStr,
    /// Whether this device has the file; asked only at the end of the probe.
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

/// A folder within the driver's folder on a device whose driver data is `T`.
pub struct Subfolder<T: 'static> {
    /// Its name there.
    pub name: &'static CStr,
    /// The files in it.
    pub files: &'static [TextFile<T>],
}

/// What sysfs knows a file by, and behind that what the file is made from.
///
/// # Invariants
///
/// `data` is valid for as long as the file is in sysfs.
#[repr(C)]
struct Attribute<Raw, File, T> {
    raw: Raw,
    file: File,
    data: NonNull<T>,
}

type Text<T> = Attribute<bindings::kobj_attribute, &'static TextFile<T>, T>;
type Binary<T> = Attribute<bindings::bin_attribute, BinaryFile<T>, T>;

/// A directory in sysfs. Dropping it waits for the readers of its files.
///
/// # Invariants
///
/// `kobject` has been added, and we own a reference to it. The attributes are those of its files,
/// and do not move.
pub(super) struct Folder<T: 'static> {
    kobject: NonNull<bindings::kobject>,
    data: NonNull<T>,
    texts: KVec<Text<T>>,
    binary: Option<KBox<Binary<T>>>,
    subfolder: Option<KBox<Self>>,
}

impl<T: Sync> Folder<T> {
    /// # Safety
    ///
    /// `data` must stay valid, and unchanged but through shared references, until this is dropped.
    pub(super) unsafe fn new(
        device: &Device,
        name: &CStr,
        files: &'static [TextFile<T>],
        data: &T,
    ) -> Result<Self> {
        // SAFETY: The device is valid.
        let parent = unsafe { addr_of_mut!((*device.as_raw()).kobj) };
        // SAFETY: So is its kobject, and the caller vouches for `data`.
        unsafe { Self::within(parent, name, files, data.into()) }
    }

    /// # Safety
    ///
    /// `parent` must be valid, and `data` be as for [`Self::new`].
    unsafe fn within(
        parent: *mut bindings::kobject,
        name: &CStr,
        files: &'static [TextFile<T>],
        data: NonNull<T>,
    ) -> Result<Self> {
        // SAFETY: The caller vouches for `data`.
        let is_present = |file: &&TextFile<T>| (file.present)(unsafe { data.as_ref() });
        let present = files.iter().filter(is_present);
        let mut texts = KVec::with_capacity(present.clone().count(), GFP_KERNEL)?;
        for file in present {
            let mut raw = bindings::kobj_attribute {
                attr: attribute(file.name),
                ..Default::default()
            };
            // SAFETY: This only sets a field, which newer kernels keep in a union.
            unsafe { bindings::spiflash_set_show(&mut raw, Some(show::<T>)) };
            texts.push(Text { raw, file, data }, GFP_KERNEL)?;
        }
        // SAFETY: The caller vouches for `parent`, and the name is copied.
        let kobject = unsafe { bindings::kobject_create_and_add(char_ptr(name), parent) };
        let folder = Self {
            kobject: NonNull::new(kobject).ok_or(ENOMEM)?,
            data,
            texts,
            binary: None,
            subfolder: None,
        };
        for text in folder.texts.iter() {
            let attribute = ptr::from_ref(text).cast();
            // SAFETY: A `Text` starts with its `attribute`, and stays in place as long as the file.
            to_result(unsafe { bindings::spiflash_sysfs_create_file(kobject, attribute) })?;
        }
        Ok(folder)
    }

    /// Adds `file`, unless it is empty on this device.
    pub(super) fn with_binary(mut self, file: Option<BinaryFile<T>>) -> Result<Self> {
        let data = self.data;
        // SAFETY: Whoever made the folder vouches for `data`.
        let len = |file: &BinaryFile<T>| (file.len)(unsafe { data.as_ref() });
        let Some(file) = file.filter(|file| len(file) > 0 && self.binary.is_none()) else {
            return Ok(self);
        };
        let mut raw = bindings::bin_attribute::default();
        (raw.attr, raw.size) = (attribute(file.name), len(&file));
        raw.read = Some(read::<T>);
        let binary = self
            .binary
            .insert(KBox::new(Binary { raw, file, data }, GFP_KERNEL)?);
        let (kobject, attribute) = (self.kobject.as_ptr(), ptr::from_ref(&**binary).cast());
        // SAFETY: A `Binary` starts with its `bin_attribute`, and stays in place as long as the file.
        to_result(unsafe { bindings::spiflash_sysfs_create_bin_file(kobject, attribute) })?;
        Ok(self)
    }

    pub(super) fn with_subfolder(mut self, subfolder: Option<Subfolder<T>>) -> Result<Self> {
        if let Some(Subfolder { name, files }) = subfolder {
            // SAFETY: Our kobject is valid, and the subfolder is dropped with this folder.
            let subfolder = unsafe { Self::within(self.kobject.as_ptr(), name, files, self.data) }?;
            self.subfolder = Some(KBox::new(subfolder, GFP_KERNEL)?);
        }
        Ok(self)
    }
}

impl<T> Drop for Folder<T> {
    fn drop(&mut self) {
        self.subfolder = None;
        // SAFETY: It has been added. This removes its files, and waits for their readers.
        unsafe { bindings::kobject_del(self.kobject.as_ptr()) };
        // SAFETY: The reference is ours.
        unsafe { bindings::kobject_put(self.kobject.as_ptr()) };
    }
}

/// # Safety
///
/// Only for sysfs to call, with the attribute of a [`Text<T>`].
unsafe extern "C" fn show<T: 'static>(
    _kobject: *mut bindings::kobject,
    attribute: *mut bindings::kobj_attribute,
    page: *mut c_char,
) -> isize {
    // One byte less than a page, because sysfs treats a full page as an overflow.
    const ROOM: usize = bindings::SPIFLASH_PAGE_SIZE as usize - 1;
    // SAFETY: The attribute starts a `Text<T>`, whose folder waits for this call.
    let text = unsafe { &*attribute.cast::<Text<T>>() };
    // SAFETY: The invariant of `Attribute`.
    let data = unsafe { text.data.as_ref() };
    // SAFETY: sysfs lends us a zeroed page.
    let mut page = TextBuffer::new(unsafe { slice::from_raw_parts_mut(page, ROOM) });
    let shown = (text.file.show)(data, &mut page);
    to_ssize(shown.map(|()| page.len))
}

/// # Safety
///
/// Only for sysfs to call, with the attribute of a [`Binary<T>`].
unsafe extern "C" fn read<T>(
    _file: *mut bindings::file,
    _kobject: *mut bindings::kobject,
    attribute: BinaryAttributePtr,
    buffer: *mut c_char,
    offset: bindings::loff_t,
    count: usize,
) -> isize {
    // SAFETY: The attribute starts a `Binary<T>`, whose folder waits for this call.
    let binary = unsafe { &*attribute.cast::<Binary<T>>() };
    // SAFETY: The invariant of `Attribute`.
    let data = unsafe { binary.data.as_ref() };
    let offset = usize::try_from(offset).unwrap_or(usize::MAX);
    let count = count.min((binary.file.len)(data).saturating_sub(offset));
    if count == 0 {
        return 0;
    }
    // SAFETY: sysfs lends us at least `count` bytes.
    unsafe { buffer.write_bytes(0, count) };
    // SAFETY: They are ours for this call, and have just been initialised.
    let buffer = unsafe { slice::from_raw_parts_mut(buffer, count) };
    to_ssize((binary.file.read)(data, offset, buffer).map(|()| count))
}

fn attribute(name: &'static CStr) -> bindings::attribute {
    let mut attribute = bindings::attribute::default();
    (attribute.name, attribute.mode) = (char_ptr(name), WORLD_READABLE);
    // SAFETY: This only gives the attribute a static lockdep key.
    unsafe { bindings::spiflash_sysfs_attr_init(&mut attribute) };
    attribute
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
