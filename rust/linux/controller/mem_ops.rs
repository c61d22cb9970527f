// SPDX-License-Identifier: GPL-2.0

//! The spi-mem callbacks of a controller.
//!
//! The core calls each with a device of a `Registration<T>`, and with an operation, a mapping and
//! a buffer that are valid and ours alone until it returns: "the core's promise" below.

use super::interface::{controller_of, Buffer, Controller, MemoryFeatures, Operation, Target};
use crate::linux::error::{to_errno, to_ssize};
use crate::linux::spi::{Op, Poll};
use crate::linux::{bindings, compat, prelude::*};
use core::slice;
use kernel::ffi::{c_int, c_ulong, c_void};

impl Operation<'_> {
    /// # Safety
    ///
    /// `spi` must be live, and `raw`'s buffer valid and not otherwise used while the result lives.
    #[inline]
    unsafe fn new(spi: *const bindings::spi_device, raw: &bindings::spi_mem_op) -> Result<Self> {
        let len = raw.data.nbytes as usize;
        // SAFETY: Both members of the union are plain pointers.
        let bytes = unsafe { raw.data.buf.in_ }.cast::<u8>();
        let buffer = match raw.data.dir {
            _ if len == 0 => Buffer::Out(&[]),
            _ if bytes.is_null() => return Err(EINVAL),
            bindings::SPI_MEM_DATA_IN => {
                // SAFETY: The caller's promise.
                Buffer::In(unsafe { slice::from_raw_parts_mut(bytes, len) })
            }
            // SAFETY: The caller's promise.
            bindings::SPI_MEM_DATA_OUT => Buffer::Out(unsafe { slice::from_raw_parts(bytes, len) }),
            _ => return Err(EINVAL),
        };
        Ok(Self {
            // SAFETY: The caller's promise.
            target: unsafe { Target::new(spi, raw.max_freq) },
            op: header(raw),
            buffer,
            mapped: false,
        })
    }
}

#[inline]
fn header(raw: &bindings::spi_mem_op) -> Op {
    Op {
        opcode: raw.cmd.opcode as u8,
        address: raw.addr.val,
        address_bytes: raw.addr.nbytes,
        address_lanes: raw.addr.buswidth,
        dummy_bytes: raw.dummy.nbytes,
        dummy_lanes: raw.dummy.buswidth,
        data_lanes: raw.data.buswidth,
        ecc: raw.data.ecc() != 0,
    }
}

pub(super) fn table<T: Controller>(features: MemoryFeatures) -> bindings::spi_controller_mem_ops {
    let mut table = bindings::spi_controller_mem_ops {
        adjust_op_size: Some(adjust_op_size::<T>),
        supports_op: Some(supports_op::<T>),
        exec_op: Some(exec_op::<T>),
        ..Default::default()
    };
    if features.direct_mapping {
        table.dirmap_create = Some(dirmap_create::<T>);
        table.dirmap_read = Some(dirmap_read::<T>);
        table.dirmap_write = Some(dirmap_write::<T>);
    }
    if features.names_devices {
        table.get_name = Some(bindings::spiflash_name_by_controller);
    }
    if features.status_polling {
        table.poll_status = Some(poll_status::<T>);
    }
    table
}

/// # Safety
///
/// Only for the spi-mem core to call.
unsafe extern "C" fn adjust_op_size<T: Controller>(
    mem: *mut bindings::spi_mem,
    raw: *mut bindings::spi_mem_op,
) -> c_int {
    // SAFETY: The core's promise.
    let spi = unsafe { (*mem).spi };
    // SAFETY: The core's promise.
    let raw = unsafe { &mut *raw };
    // SAFETY: The core's promise.
    raw.data.nbytes = (raw.data.nbytes as usize).min(unsafe { max_len::<T>(spi, raw) }) as u32;
    0
}

/// # Safety
///
/// The core's promise must hold for `spi`.
unsafe fn max_len<T: Controller>(
    spi: *const bindings::spi_device,
    raw: &bindings::spi_mem_op,
) -> usize {
    // SAFETY: The caller's promise.
    let target = unsafe { Target::new(spi, raw.max_freq) };
    // SAFETY: The caller's promise.
    unsafe { controller_of::<T>(spi) }.max_len(target, &header(raw))
}

/// # Safety
///
/// The core's promise must hold for `mem` and `raw`.
unsafe extern "C" fn supports_op<T: Controller>(
    mem: *mut bindings::spi_mem,
    raw: *const bindings::spi_mem_op,
) -> bool {
    // SAFETY: The core's promise.
    let spi = unsafe { (*mem).spi };
    // SAFETY: The device is one of a `Registration<T>`.
    let controller = unsafe { controller_of::<T>(spi) };
    // SAFETY: The operation is valid until this returns.
    let raw = unsafe { &*raw };
    // SAFETY: The core's promise.
    let wired = unsafe { bindings::spi_mem_default_supports_op(mem, raw) };
    wired && raw.cmd.buswidth == 1 && controller.supports(&header(raw), raw.data.nbytes as usize)
}

/// # Safety
///
/// Only for the spi-mem core to call.
unsafe extern "C" fn exec_op<T: Controller>(
    mem: *mut bindings::spi_mem,
    raw: *const bindings::spi_mem_op,
) -> c_int {
    // SAFETY: The core's promise.
    let request = unsafe { request::<T>(mem, raw) };
    to_errno(request.and_then(|(controller, mut operation)| controller.execute(&mut operation)))
}

/// # Safety
///
/// The core's promise must hold for `mem` and `raw`, during `'a`.
#[inline]
unsafe fn request<'a, T: Controller>(
    mem: *mut bindings::spi_mem,
    raw: *const bindings::spi_mem_op,
) -> Result<(&'a T, Operation<'a>)> {
    // SAFETY: The caller's promise.
    let spi = unsafe { (*mem).spi };
    // SAFETY: The operation is valid.
    let raw = unsafe { &*raw };
    // SAFETY: Its buffer is ours alone.
    let operation = unsafe { Operation::new(spi, raw) }?;
    // SAFETY: The device is one of a `Registration<T>`.
    Ok((unsafe { controller_of::<T>(spi) }, operation))
}

/// # Safety
///
/// Only for the spi-mem core to call.
unsafe extern "C" fn poll_status<T: Controller>(
    mem: *mut bindings::spi_mem,
    raw: *const bindings::spi_mem_op,
    mask: u16,
    expected: u16,
    initial_delay_us: c_ulong,
    interval_us: c_ulong,
    timeout_ms: c_ulong,
) -> c_int {
    // SAFETY: The core's promise. Unlike `exec_op`, this is called without a check of support.
    if !unsafe { supports_op::<T>(mem, raw) } {
        return EOPNOTSUPP.to_errno();
    }
    // SAFETY: The core's promise.
    let request = unsafe { request::<T>(mem, raw) };
    to_errno(request.and_then(|(controller, mut operation)| {
        let poll = Poll {
            status_bytes: operation.buffer.len().try_into()?,
            mask,
            expected,
            initial_delay_us: u32::try_from(initial_delay_us as u64)?,
            interval_us: u32::try_from(interval_us as u64)?,
            timeout_ms: timeout_ms.try_into()?,
        };
        controller.poll(&mut operation, &poll)
    }))
}

fn template(mut info: bindings::spi_mem_dirmap_info) -> bindings::spi_mem_op {
    *compat::spi_mem::template(&mut info)
}

/// # Safety
///
/// Only for the spi-mem core to call.
unsafe extern "C" fn dirmap_create<T: Controller>(
    mapping: *mut bindings::spi_mem_dirmap_desc,
) -> c_int {
    // SAFETY: The core's promise.
    let mapping = unsafe { &*mapping };
    // SAFETY: The mapping's device is one of a `Registration<T>`.
    match unsafe { supports_op::<T>(mapping.mem, &template(mapping.info)) } {
        true => 0,
        false => EOPNOTSUPP.to_errno(),
    }
}

/// # Safety
///
/// Only for the spi-mem core to call.
unsafe extern "C" fn dirmap_read<T: Controller>(
    mapping: *mut bindings::spi_mem_dirmap_desc,
    offset: u64,
    len: usize,
    buffer: *mut c_void,
) -> isize {
    // SAFETY: The core's promise. It has checked that the mapping is for reading.
    to_ssize(unsafe { access::<T>(mapping, offset, len, buffer) })
}

/// # Safety
///
/// Only for the spi-mem core to call.
unsafe extern "C" fn dirmap_write<T: Controller>(
    mapping: *mut bindings::spi_mem_dirmap_desc,
    offset: u64,
    len: usize,
    buffer: *const c_void,
) -> isize {
    // SAFETY: The core's promise. It has checked that the mapping is for writing.
    to_ssize(unsafe { access::<T>(mapping, offset, len, buffer.cast_mut()) })
}

/// Moves as much of `len` bytes as one operation takes.
///
/// # Safety
///
/// The core's promise must hold for `mapping`, and for `buffer` in the mapping's direction.
unsafe fn access<T: Controller>(
    mapping: *const bindings::spi_mem_dirmap_desc,
    offset: u64,
    len: usize,
    buffer: *mut c_void,
) -> Result<usize> {
    // SAFETY: The caller's promise.
    let mapping = unsafe { &*mapping };
    if offset.saturating_add(len as u64) > mapping.info.length {
        return Err(EINVAL);
    }
    // SAFETY: The caller's promise.
    let spi = unsafe { (*mapping.mem).spi };
    // SAFETY: The caller's promise.
    let controller = unsafe { controller_of::<T>(spi) };

    let mut raw = template(mapping.info);
    // SAFETY: The caller's promise.
    let len = len.min(unsafe { max_len::<T>(spi, &raw) });
    raw.addr.val = mapping.info.offset.wrapping_add(offset);
    raw.data.nbytes = len.try_into()?;
    raw.data.buf.in_ = buffer;
    // SAFETY: The caller's promise.
    let mut operation = unsafe { Operation::new(spi, &raw) }?;
    operation.mapped = true;
    controller.execute(&mut operation).map(|()| len)
}
