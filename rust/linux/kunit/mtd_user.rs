// SPDX-License-Identifier: GPL-2.0

//! An MTD as its users see it, through the MTD core.

use crate::linux::error::{from_err_ptr, to_result};
use crate::linux::mtd::{EccReport, Progress};
use crate::linux::{bindings, char_ptr, prelude::*, sysfs::TextBuffer};
use core::{fmt, mem, ops::Range, ptr};

/// The values of `mtd_oob_ops::mode`, as numbers so that a test can also pass an invalid one.
pub mod mode {
    use super::bindings;

    /// Spare bytes as they lie in the page; ECC on.
    pub const PLACE: u32 = bindings::MTD_OPS_PLACE_OOB;
    /// Only the free spare bytes, end to end; ECC on.
    pub const AUTO: u32 = bindings::MTD_OPS_AUTO_OOB;
    /// Spare bytes as they lie in the page; ECC off.
    pub const RAW: u32 = bindings::MTD_OPS_RAW;
}

/// All that a read or write reports.
pub struct Outcome {
    /// The core's return value, including `EUCLEAN` and `EBADMSG`.
    pub result: Result,
    /// `retlen` and `oobretlen`, in bytes.
    pub done: Progress,
    /// What ECC found in this request alone, from `mtd_req_stats`.
    pub ecc: EccReport,
}

/// A copy of an MTD's `ecc_stats`, which add up over all requests.
#[derive(Debug, PartialEq, Eq)]
pub struct Counters {
    /// Bits that ECC has corrected in all reads.
    pub corrected: u32,
    /// Reads beyond correction.
    pub failed: u32,
    /// Blocks marked bad.
    pub bad_blocks: u32,
}

/// An open MTD.
///
/// # Invariants
///
/// The pointer stays valid, and came from `get_mtd_device` or its like if this is ever dropped.
pub struct MtdUser(*mut bindings::mtd_info);

// SAFETY: Any thread may use and put an MTD.
unsafe impl Send for MtdUser {}
// SAFETY: As above, also at once.
unsafe impl Sync for MtdUser {}

impl MtdUser {
    /// Opens the MTD of that name.
    pub fn open(name: &CStr) -> Result<Self> {
        // SAFETY: A C string.
        from_err_ptr(unsafe { bindings::get_mtd_device_nm(char_ptr(name)) }).map(Self)
    }

    /// Opens the MTD with this number.
    pub fn open_index(index: i32) -> Result<Self> {
        // SAFETY: No preconditions.
        from_err_ptr(unsafe { bindings::get_mtd_device(ptr::null_mut(), index) }).map(Self)
    }

    /// Whether sysfs has an MTD with this number.
    pub fn is_listed(index: i32) -> bool {
        let mut name = [0; 32];
        let mut text = TextBuffer::new(&mut name);
        let written = fmt::write(&mut text, format_args!("class/mtd/mtd{index}/size\0"));
        let path = CStr::from_bytes_until_nul(&name)
            .ok()
            .filter(|_| written.is_ok());
        path.is_some_and(|path| super::read_sysfs(path, 0, &mut [0]).is_ok())
    }

    /// The number in `mtdN`.
    pub fn index(&self) -> i32 {
        // SAFETY: The type's invariant.
        unsafe { (*self.0).index }
    }

    /// Copies the current `ecc_stats` of this MTD or partition.
    pub fn counters(&self) -> Counters {
        // SAFETY: The type's invariant.
        let stats = unsafe { (*self.0).ecc_stats };
        Counters {
            corrected: stats.corrected,
            failed: stats.failed,
            bad_blocks: stats.badblocks,
        }
    }

    /// Adds a partition of `len` bytes at `offset`, as the `BLKPG` ioctl does.
    pub fn add_partition(&self, name: &CStr, offset: i64, len: i64) -> Result {
        // SAFETY: The type's invariant; the name is copied.
        to_result(unsafe { bindings::mtd_add_partition(self.0, char_ptr(name), offset, len) })
    }

    /// Deletes the partition with the number `index`.
    pub fn delete_partition(&self, index: i32) -> Result {
        // SAFETY: The type's invariant.
        to_result(unsafe { bindings::mtd_del_partition(self.0, index) })
    }

    /// Runs `action` on a temporary `mtd_concat` device made of just this MTD.
    pub fn concatenated<R>(&self, action: impl FnOnce(&Self) -> R) -> Result<R> {
        let mut parts = [self.0];
        // SAFETY: The type's invariant; the list is copied, and the name is static.
        let whole = unsafe { bindings::mtd_concat_create(parts.as_mut_ptr(), 1, char_ptr(c"all")) };
        // It did not come from `get_mtd_device`, so `drop` must not put it.
        let whole = mem::ManuallyDrop::new(Self(ptr::NonNull::new(whole).ok_or(ENOMEM)?.as_ptr()));
        let register = bindings::mtd_device_parse_register;
        // SAFETY: It is complete, and has neither parsers nor partitions.
        let added = unsafe { register(whole.0, ptr::null(), ptr::null_mut(), ptr::null(), 0) };
        let result = to_result(added).map(|()| action(&whole));
        if result.is_ok() {
            // SAFETY: It is registered, and nobody has opened it.
            unsafe { bindings::mtd_device_unregister(whole.0) };
        }
        // SAFETY: It is no longer used.
        unsafe { bindings::mtd_concat_destroy(whole.0) };
        result
    }

    /// Reads. An empty buffer is passed as null.
    pub fn read(&self, offset: i64, mode: u32, data: &mut [u8], oob: &mut [u8]) -> Outcome {
        // SAFETY: The type's invariant; the buffers come with their lengths.
        transfer(mode, data, oob, |ops| unsafe {
            bindings::mtd_read_oob(self.0, offset, ops)
        })
    }

    /// Writes. An empty buffer is passed as null.
    pub fn write(&self, offset: i64, mode: u32, data: &[u8], oob: &[u8]) -> Outcome {
        let (data, oob) = (
            ptr::from_ref(data).cast_mut(),
            ptr::from_ref(oob).cast_mut(),
        );
        // SAFETY: The type's invariant; the buffers come with their lengths, and are only read.
        transfer(mode, data, oob, |ops| unsafe {
            bindings::mtd_write_oob(self.0, offset, ops)
        })
    }

    /// Erases, and returns the result with the failing address, if any.
    pub fn erase(&self, addr: u64, len: u64) -> (Result, Option<u64>) {
        let mut request = bindings::erase_info {
            addr,
            len,
            fail_addr: 0,
        };
        // SAFETY: The type's invariant.
        let result = to_result(unsafe { bindings::mtd_erase(self.0, &mut request) });
        (
            result,
            Some(request.fail_addr).filter(|&address| address != u64::MAX),
        )
    }

    /// Whether the block that holds byte `offset` is bad, by `mtd_block_isbad`.
    pub fn is_bad(&self, offset: i64) -> Result<bool> {
        // SAFETY: The type's invariant.
        answer(unsafe { bindings::mtd_block_isbad(self.0, offset) })
    }

    /// Calls `mtd_block_markbad` for the block that holds byte `offset`.
    pub fn mark_bad(&self, offset: i64) -> Result {
        // SAFETY: The type's invariant.
        to_result(unsafe { bindings::mtd_block_markbad(self.0, offset) })
    }

    /// Write-protects `len` bytes from `offset`, by `mtd_lock`.
    pub fn lock(&self, offset: i64, len: u64) -> Result {
        // SAFETY: The type's invariant.
        to_result(unsafe { bindings::mtd_lock(self.0, offset, len) })
    }

    /// Whether all of `len` bytes from `offset` are write-protected, by `mtd_is_locked`.
    pub fn is_locked(&self, offset: i64, len: u64) -> Result<bool> {
        // SAFETY: The type's invariant.
        answer(unsafe { bindings::mtd_is_locked(self.0, offset, len) })
    }

    /// Range number `section` of the free spare bytes; `ERANGE` past the last.
    pub fn free_oob(&self, section: i32) -> Result<Range<u32>> {
        let mut region = bindings::mtd_oob_region::default();
        // SAFETY: The type's invariant.
        to_result(unsafe { bindings::mtd_ooblayout_free(self.0, section, &mut region) })?;
        Ok(region.offset..region.offset.saturating_add(region.length))
    }

    /// The number of user OTP regions, asked with room for `N`.
    pub fn count_otp_regions<const N: usize>(&self) -> Result<usize> {
        let mut list = [bindings::otp_info::default(); N];
        let (room, mut len) = (mem::size_of_val(&list), 0);
        // SAFETY: The type's invariant; the list comes with its length.
        to_result(unsafe {
            bindings::mtd_get_user_prot_info(self.0, room, &mut len, list.as_mut_ptr())
        })?;
        Ok(len / mem::size_of::<bindings::otp_info>())
    }

    /// Reads the user OTP area from `offset`, and returns how many bytes were read.
    pub fn read_otp(&self, offset: i64, data: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        // SAFETY: The type's invariant; the buffer comes with its length.
        to_result(unsafe {
            bindings::mtd_read_user_prot_reg(
                self.0,
                offset,
                data.len(),
                &mut done,
                data.as_mut_ptr(),
            )
        })?;
        Ok(done)
    }

    /// Becomes a consumer of the MTD's NVMEM device, which does not count as opening the MTD.
    pub fn nvmem(&self) -> Result<NvmemUser> {
        // SAFETY: The type's invariant.
        let device = unsafe { ptr::addr_of!((*self.0).dev) };
        // SAFETY: As above.
        let name = unsafe { bindings::spiflash_dev_name(device) };
        let (name, has_name) = (name.cast_mut().cast(), bindings::device_match_name);
        // SAFETY: A C string. The NVMEM device has the name of the MTD's device.
        from_err_ptr(unsafe { bindings::nvmem_device_find(name, Some(has_name)) }).map(NvmemUser)
    }

    /// Like [`Self::nvmem`], for the user OTP area. The MTD must be a master.
    pub fn otp_nvmem(&self) -> Result<NvmemUser> {
        // SAFETY: The type's invariant.
        let chip = unsafe { (*self.0).dev.parent };
        // SAFETY: The helper only compares the pointer.
        from_err_ptr(unsafe { bindings::spiflash_find_user_otp(chip) }).map(NvmemUser)
    }

    /// Writes a page of the page cache at offset 0, and reads `len` bytes of it back into another.
    /// Returns the addresses of the two, and whether the data has arrived.
    pub fn copy_through_page_cache(&self, len: usize) -> Result<([usize; 2], bool)> {
        let mut pages = [0; 2];
        // SAFETY: The type's invariant, and room for two addresses.
        let status = unsafe { bindings::spiflash_copy_page(self.0, len, pages.as_mut_ptr()) };
        answer(status).map(|has_arrived| (pages, has_arrived))
    }
}

impl Drop for MtdUser {
    fn drop(&mut self) {
        // SAFETY: The type's invariant.
        unsafe { bindings::put_mtd_device(self.0) }
    }
}

/// A consumer of an NVMEM device.
pub struct NvmemUser(*mut bindings::nvmem_device);

impl NvmemUser {
    /// Fills `data` from offset 0 of the NVMEM device.
    pub fn read(&self, data: &mut [u8]) -> Result {
        let (buffer, len) = (data.as_mut_ptr().cast(), data.len());
        // SAFETY: We hold the device; the buffer comes with its length.
        to_result(unsafe { bindings::nvmem_device_read(self.0, 0, len, buffer) })
    }
}

impl Drop for NvmemUser {
    fn drop(&mut self) {
        // SAFETY: We hold the device.
        unsafe { bindings::nvmem_device_put(self.0) }
    }
}

fn answer(value: i32) -> Result<bool> {
    to_result(value).map(|()| value > 0)
}

fn transfer(
    mode: u32,
    data: *mut [u8],
    oob: *mut [u8],
    call: impl FnOnce(&mut bindings::mtd_oob_ops) -> i32,
) -> Outcome {
    let split = |buffer| match ptr::NonNull::<[u8]>::new(buffer).map(|buffer| buffer.len()) {
        None | Some(0) => (ptr::null_mut(), 0),
        Some(len) => (buffer.cast::<u8>(), len),
    };
    let mut stats = bindings::mtd_req_stats::default();
    let mut ops = bindings::mtd_oob_ops {
        mode,
        stats: &mut stats,
        ..Default::default()
    };
    (ops.datbuf, ops.len) = split(data);
    (ops.oobbuf, ops.ooblen) = split(oob);
    Outcome {
        result: to_result(call(&mut ops)),
        done: Progress {
            data: ops.retlen,
            oob: ops.oobretlen,
        },
        ecc: EccReport {
            corrected: stats.corrected_bitflips,
            max_bitflips: stats.max_bitflips,
            failed: stats.uncorrectable_errors,
        },
    }
}
