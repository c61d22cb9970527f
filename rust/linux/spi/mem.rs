// SPDX-License-Identifier: GPL-2.0

//! A driver's handle on its chip.

use super::link::{Link, SharedLink};
use super::{Direction, Op};
use crate::linux::{memory, prelude::*};

/// The most that one transfer moves when the caller's buffer is unfit for DMA.
pub const BOUNCE_LEN: usize = 4096;

/// A shorter buffer is always copied, which is quicker than checking whether it is fit for DMA.
const SHORTEST_DIRECT_LEN: usize = 256;

/// What a controller should wait for: `status & mask == expected`.
#[derive(Clone, Copy)]
pub struct Poll {
    /// The length of the status, 1 or 2. The first of two bytes is the high one.
    pub status_bytes: u8,
    /// The status bits to compare; the others are ignored.
    pub mask: u16,
    /// The value of the masked bits that ends the wait.
    pub expected: u16,
    /// The time before the first read.
    pub initial_delay_us: u32,
    /// The time between reads.
    pub interval_us: u32,
    /// When to give up with `ETIMEDOUT`.
    pub timeout_ms: u16,
}

/// An SPI memory. Once the driver is unbound, every call fails with `ENODEV`.
///
/// Buffers may be anywhere. Those unfit for DMA are copied through a buffer of the handle's own.
/// A read never returns an earlier transfer's bytes, even if the controller moves nothing.
pub struct SpiMem {
    device: Device,
    link: SharedLink,
    bounce: KVec<u8>,
}

impl SpiMem {
    pub(super) fn new(device: Device, link: SharedLink) -> Result<Self> {
        Ok(Self {
            device,
            link,
            bounce: memory::zeroed_bytes(BOUNCE_LEN)?,
        })
    }

    /// Another handle on the same chip. The two share the clock rate and the mappings.
    pub fn try_clone(&self) -> Result<Self> {
        Self::new(self.device.clone(), self.link.clone())
    }

    /// The controller's name for the chip, with its NUL. For most it is the name of the device.
    pub fn name(&self) -> Result<KVec<u8>> {
        with_link(&self.link, |link| link.name())
    }

    /// The `struct device` of the chip, for logging and properties. It stays valid after unbinding.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The SPI mode, from 0 to 3.
    pub fn mode(&self) -> Result<u8> {
        with_link(&self.link, |link| Ok(link.mode()))
    }

    /// The clock rate, never above the controller's. Zero if neither it nor the board names one.
    pub fn clock_hz(&self) -> Result<u32> {
        with_link(&self.link, |link| Ok(link.clock_hz()))
    }

    /// Sets the clock to the lower of `limit_hz` and the board's rate, and returns the result.
    ///
    /// If the controller refuses, the rate stays as it was. The board's comes back at unbinding.
    pub fn limit_clock(&mut self, limit_hz: u32) -> Result<u32> {
        with_link(&self.link, |link| link.limit_clock(limit_hz))
    }

    /// What [`Self::limit_clock`] was last asked for.
    pub fn clock_limit_hz(&self) -> Result<u32> {
        with_link(&self.link, |link| Ok(link.limit_hz))
    }

    /// Whether wiring and controller allow `op` with `len` bytes of data, which may be none.
    pub fn supports(&self, op: &Op, direction: Direction, len: usize) -> bool {
        let raw = match len {
            0 => op.to_raw(),
            _ => op.to_raw_with_data(direction, self.bounce.as_ptr(), len),
        };
        with_link(&self.link, |link| Ok(link.supports(raw?))).unwrap_or(false)
    }

    /// How many of `len` bytes one `op` is sure to move, wherever the buffer is.
    pub fn max_len(&self, op: &Op, direction: Direction, len: usize) -> Result<usize> {
        let mut raw = op.to_raw_with_data(direction, self.bounce.as_ptr(), len.min(BOUNCE_LEN))?;
        with_link(&self.link, |link| link.fit(&mut raw))
    }

    /// Runs an operation that has no data.
    pub fn command(&mut self, op: &Op) -> Result {
        let mut raw = op.to_raw()?;
        // SAFETY: There is no data.
        with_link(&self.link, |link| unsafe { link.execute(&mut raw) })
    }

    /// Runs `op` once, reading into the start of `data`. Returns the bytes read, which are fewer
    /// than asked for if the controller or [`BOUNCE_LEN`] sets a limit, but never none.
    ///
    /// A read that a controller of ordinary messages cuts short fails with `ECOMM`. All later
    /// transfers keep to the length that it moved, writes too.
    pub fn read(&mut self, op: &Op, data: &mut [u8]) -> Result<usize> {
        let mut new_limit = None;
        let result = self.receive(data, |link, target| {
            let mut raw = op.to_raw_with_data(Direction::Read, target.as_ptr(), target.len())?;
            let len = link.fit(&mut raw)?;
            let mut reach = link.reach;
            let result = reach.read(target.get_mut(..len).ok_or(EINVAL)?, |target| {
                raw.data.buf.in_ = target.as_mut_ptr().cast();
                // SAFETY: `receive` passes a buffer fit for DMA, and this much of it has the
                // operation's length.
                unsafe { link.execute(&mut raw) }
            });
            new_limit = Some(reach.limit()).filter(|&limit| limit != link.reach.limit());
            link.reach = reach;
            result.map(|()| len)
        });
        if let Some(limit) = new_limit {
            dev_warn!(
                self.device,
                "the controller cuts transfers to {limit} bytes without saying so: keeping to that\n"
            );
        }
        result
    }

    /// Runs `op` once, writing the start of `data`. Returns the bytes written, like [`Self::read`].
    pub fn write(&mut self, op: &Op, data: &[u8]) -> Result<usize> {
        let direct = can_send_directly(data);
        let source = match direct {
            true => data,
            false => self.bounce.get(..data.len()).unwrap_or(&self.bounce),
        };
        let mut raw = op.to_raw_with_data(Direction::Write, source.as_ptr(), source.len())?;
        with_link(&self.link, |link| {
            let len = link.fit(&mut raw)?;
            if !direct {
                copy_start(&mut self.bounce, data, len)?;
                raw.data.buf.out = self.bounce.as_ptr().cast();
            }
            // SAFETY: The source is fit for DMA, and `fit` never lengthens.
            unsafe { link.execute(&mut raw) }?;
            Ok(len)
        })
    }

    /// Maps `len` bytes from `op.address` for `op`, replacing the earlier mapping in `direction`.
    ///
    /// Returns whether the controller really maps them. If not, [`Self::read_mapped`] and
    /// [`Self::write_mapped`] work all the same, by ordinary operations. A controller may tune
    /// the mapping to the clock, so set that first.
    pub fn map(&mut self, op: &Op, direction: Direction, len: u64) -> Result<bool> {
        with_link(&self.link, |link| link.map(op, direction, len))
    }

    /// Frees the mapping in `direction`, if there is one.
    pub fn unmap(&mut self, direction: Direction) {
        if let Some(link) = Option::as_mut(&mut self.link.lock()) {
            link.unmap(direction);
        }
    }

    /// Like [`Self::read`], at `offset` into the read mapping.
    pub fn read_mapped(&mut self, offset: u64, data: &mut [u8]) -> Result<usize> {
        self.receive(data, |link, target| {
            // A mapping may read only a small part of a long buffer, so zeroing all of it each time
            // would cost more than the read. Only the bounce buffer has old data to hide.
            let (buffer, len) = (wipe(target, BOUNCE_LEN), target.len());
            // SAFETY: `receive` passes a buffer fit for DMA.
            unsafe { link.transfer_mapped(Direction::Read, offset, buffer, len) }
        })
    }

    /// Like [`Self::write`], at `offset` into the write mapping.
    pub fn write_mapped(&mut self, offset: u64, data: &[u8]) -> Result<usize> {
        if data.is_empty() {
            return Err(EINVAL);
        }
        let (source, len) = if can_send_directly(data) {
            (data.as_ptr(), data.len())
        } else {
            let len = data.len().min(BOUNCE_LEN);
            copy_start(&mut self.bounce, data, len)?;
            (self.bounce.as_ptr(), len)
        };
        // SAFETY: The source is fit for DMA, has `len` bytes, and is only read.
        with_link(&self.link, |link| unsafe {
            link.transfer_mapped(Direction::Write, offset, source.cast_mut(), len)
        })
    }

    /// Whether the controller runs operations itself, rather than as ordinary SPI messages.
    pub fn has_memory_operations(&self) -> bool {
        with_link(&self.link, |link| Ok(link.has_memory_operations())).unwrap_or(false)
    }

    /// Whether the controller can poll a status register by itself.
    pub fn can_poll(&self) -> bool {
        with_link(&self.link, |link| Ok(link.can_poll())).unwrap_or(false)
    }

    /// Has the controller repeat `op` until the status matches; `EOPNOTSUPP` if it cannot.
    ///
    /// The bus is held meanwhile. No status is returned, as some controllers do not report it.
    pub fn poll(&mut self, op: &Op, poll: &Poll) -> Result {
        let status = self.bounce.as_mut_ptr();
        let mut raw = op.to_raw_with_data(Direction::Read, status, poll.status_bytes.into())?;
        with_link(&self.link, |link| {
            if !link.can_poll() {
                return Err(EOPNOTSUPP);
            }
            // SAFETY: The bounce buffer is fit for DMA, and longer than a `u8` can count.
            unsafe { link.poll(&mut raw, poll) }
        })
    }

    /// Fills the start of `data` by `transfer`, which gets a buffer that is fit for DMA and not
    /// empty, and returns how much of it it has filled.
    #[inline]
    fn receive(
        &mut self,
        data: &mut [u8],
        transfer: impl FnOnce(&mut Link, &mut [u8]) -> Result<usize>,
    ) -> Result<usize> {
        let direct_len = direct_receive_len(data);
        let target = match direct_len {
            Some(len) => data.get_mut(..len),
            None => self.bounce.get_mut(..data.len().min(BOUNCE_LEN)),
        };
        let target = target.filter(|target| !target.is_empty()).ok_or(EINVAL)?;
        let len = with_link(&self.link, |link| transfer(link, target))?;
        if direct_len.is_none() {
            copy_start(data, &self.bounce, len)?;
        }
        Ok(len)
    }
}

#[inline]
fn with_link<T>(link: &SharedLink, action: impl FnOnce(&mut Link) -> Result<T>) -> Result<T> {
    action(Option::as_mut(&mut link.lock()).ok_or(ENODEV)?)
}

/// Zeroes up to `len` bytes of `buffer`, and returns the pointer to hand to the controller.
#[inline]
fn wipe(buffer: &mut [u8], len: usize) -> *mut u8 {
    let len = len.min(buffer.len());
    buffer.get_mut(..len).unwrap_or_default().fill(0);
    buffer.as_mut_ptr()
}

fn can_send_directly(data: &[u8]) -> bool {
    data.len() >= SHORTEST_DIRECT_LEN && memory::dma_can_read(data)
}

/// How much of `data` to receive without a copy, unless a copy would get further in one transfer.
#[inline]
fn direct_receive_len(data: &[u8]) -> Option<usize> {
    if data.len() < SHORTEST_DIRECT_LEN {
        return None;
    }
    Some(memory::dma_writable_len(data)).filter(|&len| len >= data.len().min(BOUNCE_LEN))
}

#[inline]
fn copy_start(to: &mut [u8], from: &[u8], len: usize) -> Result {
    let (to, from) = to.get_mut(..len).zip(from.get(..len)).ok_or(EINVAL)?;
    to.copy_from_slice(from);
    Ok(())
}
