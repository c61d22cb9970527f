// SPDX-License-Identifier: GPL-2.0

//! Everything that needs the `struct spi_mem`, which is freed when the driver is unbound.

use super::{reach::Reach, Direction, Op, Poll};
use crate::linux::error::{from_err_ptr, to_length, to_result};
use crate::linux::{bindings, borrow_c_str, compat, memory, prelude::*, property::Properties};
use core::ptr::{self, NonNull};

/// This controller's driver says yes to any address, and copies it to five bytes of its stack.
const MICROCHIP_QSPI: &CStr = c"microchip,coreqspi-rtl-v2";
const MICROCHIP_ADDRESS_BYTES: u8 = 5;

/// A [`Link`] that the bus takes away at unbind, whoever still holds the handle.
pub(super) type SharedLink = Arc<Mutex<Option<Link>>>;

/// The connection to a bound device. Dropping it leaves the device as it was found.
///
/// # Invariants
///
/// `mem` is valid, and with it its `spi_device` and controller.
pub(super) struct Link {
    mem: *mut bindings::spi_mem,
    board_hz: u32,
    max_address_bytes: u8,
    /// The last limit asked for, whether or not the controller took it.
    pub(super) limit_hz: u32,
    pub(super) reach: Reach,
    read_map: Option<Mapping>,
    write_map: Option<Mapping>,
}

// SAFETY: Any thread may call spi-mem.
unsafe impl Send for Link {}

/// # Invariants
///
/// The descriptor is valid, and belongs to the [`Link`] that holds it.
struct Mapping {
    descriptor: NonNull<bindings::spi_mem_dirmap_desc>,
    len: u64,
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: The type's invariant; the descriptor is not used again.
        unsafe { bindings::spi_mem_dirmap_destroy(self.descriptor.as_ptr()) }
    }
}

impl Link {
    /// # Safety
    ///
    /// `mem` must stay valid until the link is dropped, and have no other link.
    pub(super) unsafe fn new(mem: *mut bindings::spi_mem) -> Self {
        let mut link = Self {
            mem,
            board_hz: 0,
            max_address_bytes: u8::MAX,
            limit_hz: u32::MAX,
            reach: Reach::UNKNOWN,
            read_map: None,
            write_map: None,
        };
        link.board_hz = link.clock_hz();
        if link.controller_is(MICROCHIP_QSPI) {
            link.max_address_bytes = MICROCHIP_ADDRESS_BYTES;
        }
        if link.has_memory_operations() {
            link.reach = Reach::AS_DECLARED;
        }
        link
    }

    fn spi(&self) -> *mut bindings::spi_device {
        // SAFETY: The type's invariant.
        unsafe { (*self.mem).spi }
    }

    fn controller(&self) -> *mut bindings::spi_controller {
        // SAFETY: The type's invariant.
        unsafe { (*self.spi()).controller }
    }

    /// With its NUL.
    pub(super) fn name(&self) -> Result<KVec<u8>> {
        // SAFETY: The type's invariant. spi-mem has set the name before the probe.
        let name = unsafe { bindings::spi_mem_get_name(self.mem) };
        // SAFETY: It is a C string that lives as long as `mem`.
        let name = unsafe { borrow_c_str(name) };
        memory::copy_of(name.to_bytes_with_nul())
    }

    /// spi-mem gives each operation the device's rate as it runs it, but leaves that of a mapping
    /// or a poll at zero, which a controller with rates for each operation takes for no limit.
    fn set_rate(&self, op: &mut bindings::spi_mem_op) {
        if let Some(hz) = compat::spi_mem::rate(op) {
            *hz = self.clock_hz();
        }
    }

    pub(super) fn mode(&self) -> u8 {
        // SAFETY: The type's invariant. Only the bound driver changes the mode.
        let mode = unsafe { (*self.spi()).mode };
        (mode & bindings::SPIFLASH_SPI_MODE_MASK) as u8
    }

    pub(super) fn clock_hz(&self) -> u32 {
        // SAFETY: The type's invariant. Only the bound driver changes the rate.
        unsafe { (*self.spi()).max_speed_hz }
    }

    pub(super) fn limit_clock(&mut self, limit_hz: u32) -> Result<u32> {
        self.limit_hz = limit_hz;
        // The SPI core has already lowered the board's rate to the controller's.
        let hz = match self.board_hz {
            0 => limit_hz,
            board_hz => limit_hz.min(board_hz),
        };
        // SAFETY: The type's invariant.
        let slowest_hz = unsafe { (*self.controller()).min_speed_hz };
        if hz == 0 || hz < slowest_hz {
            return Err(EINVAL);
        }
        let previous_hz = self.clock_hz();
        if let Err(error) = self.set_clock(hz) {
            // The first error is the one to report.
            let _ = self.set_clock(previous_hz);
            return Err(error);
        }
        Ok(self.clock_hz())
    }

    fn set_clock(&mut self, hz: u32) -> Result {
        if hz == self.clock_hz() {
            return Ok(());
        }
        // SAFETY: The type's invariant, and `&mut self` means that no transfer is running.
        unsafe { (*self.spi()).max_speed_hz = hz };
        // SAFETY: As above.
        to_result(unsafe { bindings::spi_setup(self.spi()) })
    }

    fn controller_is(&self, compatible: &CStr) -> bool {
        // SAFETY: The type's invariant.
        let device = unsafe { ptr::addr_of_mut!((*self.controller()).dev) };
        // SAFETY: As above.
        let node = unsafe { bindings::spiflash_dev_fwnode(device) };
        // SAFETY: A controller keeps its node until it has deleted its devices, which unbinds them.
        unsafe { Properties::from_raw(node) }.is_compatible(compatible)
    }

    /// Every way to the controller leads through this.
    #[inline]
    fn check_address(&self, op: &bindings::spi_mem_op) -> Result {
        match op.addr.nbytes <= self.max_address_bytes {
            true => Ok(()),
            false => Err(EOPNOTSUPP),
        }
    }

    pub(super) fn supports(&self, mut op: bindings::spi_mem_op) -> bool {
        if self.check_address(&op).is_err() {
            return false;
        }
        // SAFETY: The type's invariant. The data is not touched; the operation may be.
        unsafe { bindings::spi_mem_supports_op(self.mem, ptr::addr_of_mut!(op)) }
    }

    /// Shortens the data phase to what the controller can move at once, and returns its length.
    #[inline]
    pub(super) fn fit(&self, op: &mut bindings::spi_mem_op) -> Result<usize> {
        let wanted = op.data.nbytes.min(self.reach.limit());
        op.data.nbytes = wanted;
        // One byte cannot be shortened, and this is the path of every status poll.
        if wanted > 1 {
            // SAFETY: The type's invariant. The data is not touched.
            to_result(unsafe { bindings::spi_mem_adjust_op_size(self.mem, op) })?;
            op.data.nbytes = op.data.nbytes.min(wanted);
        }
        match op.data.nbytes {
            0 => Err(EINVAL),
            len => Ok(len as usize),
        }
    }

    /// # Safety
    ///
    /// The data of `op`, if any, must be valid for its length and direction, and fit for DMA.
    #[inline]
    pub(super) unsafe fn execute(&self, op: &mut bindings::spi_mem_op) -> Result {
        self.check_address(op)?;
        // SAFETY: The type's invariant and the caller's promise. C writes to the operation
        // although it takes it as `const`, so the pointer comes from a mutable reference.
        to_result(unsafe { bindings::spi_mem_exec_op(self.mem, ptr::from_mut(op)) })
    }

    fn has_gpio_chip_select(&self) -> bool {
        // SAFETY: The type's invariant.
        !unsafe { bindings::spiflash_spi_get_csgpiod(self.spi(), 0) }.is_null()
    }

    /// The controller's own operations. For a GPIO chip select spi-mem sends plain messages.
    fn operations(&self) -> Option<&bindings::spi_controller_mem_ops> {
        // SAFETY: The type's invariant.
        let operations = unsafe { (*self.controller()).mem_ops };
        // SAFETY: They are null or constant.
        unsafe { operations.as_ref() }.filter(|_| !self.has_gpio_chip_select())
    }

    pub(super) fn has_memory_operations(&self) -> bool {
        self.operations().is_some_and(|own| own.exec_op.is_some())
    }

    pub(super) fn can_poll(&self) -> bool {
        self.operations()
            .is_some_and(|own| own.poll_status.is_some())
    }

    /// # Safety
    ///
    /// As for [`Self::execute`].
    pub(super) unsafe fn poll(&self, op: &mut bindings::spi_mem_op, poll: &Poll) -> Result {
        self.check_address(op)?;
        self.set_rate(op);
        // SAFETY: The type's invariant and the caller's promise.
        to_result(unsafe {
            bindings::spi_mem_poll_status(
                self.mem,
                ptr::from_mut(op),
                poll.mask,
                poll.expected,
                poll.initial_delay_us as usize,
                poll.interval_us as usize,
                poll.timeout_ms,
            )
        })
    }

    fn mapping(&mut self, direction: Direction) -> &mut Option<Mapping> {
        match direction {
            Direction::Read => &mut self.read_map,
            Direction::Write => &mut self.write_map,
        }
    }

    pub(super) fn unmap(&mut self, direction: Direction) {
        *self.mapping(direction) = None;
    }

    pub(super) fn map(&mut self, op: &Op, direction: Direction, len: u64) -> Result<bool> {
        self.unmap(direction);

        let mut template = op.to_raw_with_data(direction, ptr::null(), 0)?;
        self.check_address(&template)?;
        template.addr.val = 0;
        self.set_rate(&mut template);
        let mut info = bindings::spi_mem_dirmap_info {
            offset: op.address,
            length: len,
            ..Default::default()
        };
        *compat::spi_mem::template(&mut info) = template;
        // SAFETY: The type's invariant; `info` is copied.
        let created = unsafe { bindings::spi_mem_dirmap_create(self.mem, ptr::addr_of_mut!(info)) };
        let descriptor = NonNull::new(from_err_ptr(created)?).ok_or(ENOMEM)?;
        *self.mapping(direction) = Some(Mapping { descriptor, len });
        // SAFETY: The descriptor has just been created.
        Ok(unsafe { (*created).nodirmap } == 0 && !self.has_gpio_chip_select())
    }

    /// Moves up to `len` bytes through a mapping, and returns how many.
    ///
    /// # Safety
    ///
    /// `buffer` must be valid for `len` bytes in `direction`, and fit for DMA.
    pub(super) unsafe fn transfer_mapped(
        &mut self,
        direction: Direction,
        offset: u64,
        buffer: *mut u8,
        len: usize,
    ) -> Result<usize> {
        let mapping = self.mapping(direction).as_ref().ok_or(EINVAL)?;
        if offset > mapping.len || len as u64 > mapping.len - offset {
            return Err(EINVAL);
        }
        let (descriptor, buffer) = (mapping.descriptor.as_ptr(), buffer.cast());
        let (read, write) = (
            bindings::spi_mem_dirmap_read,
            bindings::spi_mem_dirmap_write,
        );
        let moved = to_length(match direction {
            // SAFETY: The range is within a valid mapping, and the buffer may be written.
            Direction::Read => unsafe { read(descriptor, offset, len, buffer) },
            // SAFETY: The range is within a valid mapping, and the buffer may be read.
            Direction::Write => unsafe { write(descriptor, offset, len, buffer) },
        })?;
        // No progress would keep the caller's loop going for ever.
        if moved == 0 || moved > len {
            return Err(ECOMM);
        }
        Ok(moved)
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.read_map = None;
        self.write_map = None;
        // The SPI core logs a failure, and the rate is restored even then.
        let _ = self.set_clock(self.board_hz);
    }
}
