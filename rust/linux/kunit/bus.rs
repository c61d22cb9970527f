// SPDX-License-Identifier: GPL-2.0

//! An SPI controller with one device, which records what reaches it.
//!
//! Every byte of the device holds the low byte of its address.

use super::device::{add_properties, TestDevice, Value};
use crate::linux::{bindings, compat, error::to_result, prelude::*, spi::SpiMem};
use core::ptr::{self, addr_of_mut};
use core::slice;
use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use kernel::ffi::{c_int, c_ulong, c_void};

/// The controller's `max_speed_hz`, to which the SPI core lowers a faster board's rate.
pub const CONTROLLER_HZ: u32 = 80_000_000;
/// The controller's `min_speed_hz`; a lower clock limit is refused.
pub const SLOWEST_HZ: u32 = 100_000;

/// The bus number, which makes the device `spi900.0`.
const BUS_NUMBER: i16 = 900;

/// A number that the controller's callbacks share with the test.
pub struct Gauge(AtomicUsize);

impl Gauge {
    /// A gauge that starts at zero; `const`, so that it can be a `static`.
    pub const fn zero() -> Self {
        Self(AtomicUsize::new(0))
    }

    /// The latest value stored by any thread.
    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    /// Stores `value` for every thread to see.
    pub fn set(&self, value: usize) {
        self.0.store(value, SeqCst);
    }

    /// Adds one atomically.
    pub fn raise(&self) {
        self.0.fetch_add(1, SeqCst);
    }
}

/// The address of the last data buffer.
pub static LAST_BUFFER: Gauge = Gauge::zero();
/// How many written bytes differed from [`contents`].
pub static WRONG_BYTES: Gauge = Gauge::zero();
/// How many direct mappings have been created and not yet destroyed.
pub static MAPPINGS: Gauge = Gauge::zero();
/// The mask of the last status poll.
pub static POLL_MASK: Gauge = Gauge::zero();
/// While this is not zero, reads succeed but leave their buffer untouched.
pub static MOVES_NOTHING: Gauge = Gauge::zero();
/// The `max_freq` of the last mapping or poll; zero on a kernel without that field.
pub static OPERATION_HZ: Gauge = Gauge::zero();
static FIFO_LEN: Gauge = Gauge::zero();

/// What the controller and the board are like.
#[derive(Clone, Copy)]
pub struct Board {
    /// The name by which drivers match the device.
    pub modalias: &'static str,
    /// The clock rate that the board allows.
    pub hz: u32,
    /// The most data bytes in one operation; `adjust_op_size` shortens longer ones.
    pub fifo_len: usize,
    /// Whether the controller maps reads and polls status registers.
    pub clever: bool,
    /// The controller's compatible.
    pub compatible: Option<&'static CStr>,
}

/// The registered controller. Only one can exist at a time.
pub struct TestBus {
    controller: *mut bindings::spi_controller,
    spi: *mut bindings::spi_device,
    _operations: KBox<bindings::spi_controller_mem_ops>,
    // Frees the controller when it goes.
    _parent: TestDevice,
}

impl TestBus {
    /// Registers the controller and its device, which has one lane.
    pub fn new(board: Board) -> Result<Self> {
        FIFO_LEN.set(board.fifo_len);
        WRONG_BYTES.set(0);
        MOVES_NOTHING.set(0);
        let mut operations = KBox::new(bindings::spi_controller_mem_ops::default(), GFP_KERNEL)?;
        operations.adjust_op_size = Some(adjust_op_size);
        operations.exec_op = Some(exec_op);
        if board.clever {
            operations.dirmap_create = Some(dirmap_create);
            operations.dirmap_destroy = Some(dirmap_destroy);
            operations.dirmap_read = Some(dirmap_read);
            operations.poll_status = Some(poll_status);
        }
        let mut info = bindings::spi_board_info {
            max_speed_hz: board.hz,
            ..Default::default()
        };
        let name = info.modalias.iter_mut().zip(board.modalias.bytes());
        name.for_each(|(to, from)| *to = from);

        let parent = TestDevice::new(&[])?;
        // SAFETY: A valid parent, which frees the controller when it goes.
        let controller =
            unsafe { bindings::spiflash_devm_spi_alloc_host(parent.device().as_raw()) };
        // SAFETY: It is null, or ours alone until it is registered.
        let setup = unsafe { controller.as_mut() }.ok_or(ENOMEM)?;
        setup.bus_num = BUS_NUMBER;
        setup.max_speed_hz = CONTROLLER_HZ;
        setup.min_speed_hz = SLOWEST_HZ;
        setup.mem_ops = &*operations;
        let device = addr_of_mut!(setup.dev);
        // SAFETY: `drop` unregisters it before the operations and the parent go.
        to_result(unsafe { bindings::spi_register_controller(controller) })?;
        let mut bus = Self {
            controller,
            spi: ptr::null_mut(),
            _operations: operations,
            _parent: parent,
        };
        if let Some(compatible) = board.compatible {
            // SAFETY: It has just been registered.
            let device = unsafe { Device::from_raw(device) };
            add_properties(&device, &[(c"compatible", Value::Text(compatible))])?;
        }
        // SAFETY: A registered controller; the information is copied.
        bus.spi = unsafe { bindings::spi_new_device(controller, &mut info) };
        (!bus.spi.is_null()).then_some(bus).ok_or(ENODEV)
    }

    /// Runs `look` while the device seems to have a GPIO for its chip select.
    ///
    /// # Safety
    ///
    /// There is no such line, so `look` must not transfer anything or change the clock.
    unsafe fn with_gpio_chip_select<R>(&self, look: impl FnOnce() -> R) -> R {
        // SAFETY: The device lives as long as the controller is registered.
        let set = |line| unsafe { (*self.spi).cs_gpiod[0] = line };
        set(ptr::NonNull::dangling().as_ptr());
        let seen = look();
        set(ptr::null_mut());
        seen
    }

    /// Whether `spi` would have memory operations, and could poll, behind a GPIO chip select.
    pub fn abilities_with_gpio_chip_select(&self, spi: &SpiMem) -> (bool, bool) {
        // SAFETY: These only look at the device and the controller.
        unsafe { self.with_gpio_chip_select(|| (spi.has_memory_operations(), spi.can_poll())) }
    }

    /// The device's current `max_speed_hz`, which a bound driver may have lowered.
    pub fn clock_hz(&self) -> u32 {
        // SAFETY: The device lives as long as the controller is registered.
        unsafe { (*self.spi).max_speed_hz }
    }

    /// Unbinds the device's driver.
    pub fn unbind(&self) {
        // SAFETY: The device lives as long as the controller is registered.
        unsafe { bindings::device_release_driver(self.spi.cast()) }
    }
}

impl Drop for TestBus {
    fn drop(&mut self) {
        // SAFETY: `new` registered it.
        unsafe { bindings::spi_unregister_controller(self.controller) }
    }
}

/// What the device holds from `address` on.
pub fn contents(address: u64) -> impl Iterator<Item = u8> {
    (0..=u8::MAX).cycle().skip(usize::from(address as u8))
}

/// # Safety
///
/// `buffer` must be valid for writing `len` bytes.
unsafe fn fill(address: u64, buffer: *mut c_void, len: usize) {
    LAST_BUFFER.set(buffer as usize);
    if MOVES_NOTHING.get() != 0 {
        return;
    }
    // SAFETY: The caller's promise.
    let data = unsafe { slice::from_raw_parts_mut(buffer.cast::<u8>(), len) };
    data.iter_mut()
        .zip(contents(address))
        .for_each(|(to, from)| *to = from);
}

/// # Safety
///
/// Only for spi-mem to call.
unsafe extern "C" fn adjust_op_size(
    _: *mut bindings::spi_mem,
    op: *mut bindings::spi_mem_op,
) -> c_int {
    // SAFETY: spi-mem passes a valid operation.
    let data = unsafe { &mut (*op).data };
    data.nbytes = (data.nbytes as usize).min(FIFO_LEN.get()) as u32;
    0
}

/// # Safety
///
/// Only for spi-mem to call.
unsafe extern "C" fn exec_op(_: *mut bindings::spi_mem, op: *const bindings::spi_mem_op) -> c_int {
    // SAFETY: spi-mem passes a valid operation.
    let op = unsafe { &*op };
    let (address, len) = (op.addr.val, op.data.nbytes as usize);
    // SAFETY: Both of the union's members are plain pointers.
    let buffer = unsafe { op.data.buf.in_ };
    if op.data.dir == bindings::SPI_MEM_DATA_IN {
        // SAFETY: A read comes with a buffer of its length.
        unsafe { fill(address, buffer, len) };
    } else if op.data.dir == bindings::SPI_MEM_DATA_OUT {
        LAST_BUFFER.set(buffer as usize);
        // SAFETY: So does a write.
        let written = unsafe { slice::from_raw_parts(buffer.cast::<u8>(), len) };
        let wrong = written.iter().zip(contents(address));
        wrong
            .filter(|(a, b)| *a != b)
            .for_each(|_| WRONG_BYTES.raise());
    }
    0
}

fn note_rate(mut op: bindings::spi_mem_op) {
    OPERATION_HZ.set(compat::spi_mem::rate(&mut op).map_or(0, |hz| *hz as usize));
}

/// # Safety
///
/// Only for spi-mem to call.
unsafe extern "C" fn dirmap_create(descriptor: *mut bindings::spi_mem_dirmap_desc) -> c_int {
    // SAFETY: spi-mem passes a valid descriptor.
    note_rate(*compat::spi_mem::template(unsafe {
        &mut (*descriptor).info
    }));
    MAPPINGS.raise();
    0
}

extern "C" fn dirmap_destroy(_: *mut bindings::spi_mem_dirmap_desc) {
    MAPPINGS.0.fetch_sub(1, SeqCst);
}

/// # Safety
///
/// Only for spi-mem to call.
unsafe extern "C" fn dirmap_read(
    descriptor: *mut bindings::spi_mem_dirmap_desc,
    offset: u64,
    len: usize,
    buffer: *mut c_void,
) -> isize {
    // SAFETY: spi-mem passes a valid descriptor.
    let start = unsafe { (*descriptor).info.offset };
    // SAFETY: The buffer comes with its length.
    unsafe { fill(start.wrapping_add(offset), buffer, len) };
    len as isize
}

/// # Safety
///
/// Only for spi-mem to call.
unsafe extern "C" fn poll_status(
    _: *mut bindings::spi_mem,
    op: *const bindings::spi_mem_op,
    mask: u16,
    _expected: u16,
    _initial_delay_us: c_ulong,
    _interval_us: c_ulong,
    _timeout_ms: c_ulong,
) -> c_int {
    POLL_MASK.set(mask.into());
    // SAFETY: spi-mem passes a valid operation.
    note_rate(unsafe { *op });
    0
}
