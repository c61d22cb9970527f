// SPDX-License-Identifier: GPL-2.0

//! The description of one bus transaction.

use crate::linux::{bindings, prelude::*};

/// Which way an operation's data goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the chip.
    Read,
    /// To the chip.
    Write,
}

/// An operation without its data. The opcode goes out on one lane; the lanes of a phase that has
/// no bytes are ignored.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Op {
    /// The command byte, which is sent first.
    pub opcode: u8,
    /// Its low `address_bytes` bytes are sent, the most significant first.
    pub address: u64,
    /// The length of the address, from 0 (no address phase) to 8.
    pub address_bytes: u8,
    /// How many data lines carry the address, such as 1, 2 or 4.
    pub address_lanes: u8,
    /// Dummy clocks, times `dummy_lanes`, divided by 8.
    pub dummy_bytes: u8,
    /// How many data lines the dummy bytes are counted on.
    pub dummy_lanes: u8,
    /// How many data lines carry the data, such as 4 for a quad read.
    pub data_lanes: u8,
    /// Whether the data passes through the controller's ECC engine.
    pub ecc: bool,
}

impl Op {
    const MAX_ADDRESS_BYTES: u8 = 8;

    /// The C form, without a data phase.
    #[inline]
    pub(super) fn to_raw(self) -> Result<bindings::spi_mem_op> {
        if self.address_bytes > Self::MAX_ADDRESS_BYTES {
            return Err(EINVAL);
        }
        let mut raw = bindings::spi_mem_op::default();
        raw.cmd.nbytes = 1;
        raw.cmd.buswidth = 1;
        raw.cmd.opcode = self.opcode.into();
        if self.address_bytes > 0 {
            raw.addr.nbytes = self.address_bytes;
            raw.addr.buswidth = self.address_lanes;
            raw.addr.val = self.address;
        }
        if self.dummy_bytes > 0 {
            raw.dummy.nbytes = self.dummy_bytes;
            raw.dummy.buswidth = self.dummy_lanes;
        }
        Ok(raw)
    }

    /// The C form, with up to `len` bytes of data at `buffer`.
    #[inline]
    pub(super) fn to_raw_with_data(
        self,
        direction: Direction,
        buffer: *const u8,
        len: usize,
    ) -> Result<bindings::spi_mem_op> {
        let mut raw = self.to_raw()?;
        raw.data.dir = match direction {
            Direction::Read => bindings::SPI_MEM_DATA_IN,
            Direction::Write => bindings::SPI_MEM_DATA_OUT,
        };
        raw.data.buswidth = self.data_lanes;
        raw.data.set_ecc(self.ecc.into());
        // At most 1 GiB: controllers add the header's length, and keep the sum in an `int`.
        raw.data.nbytes = len.min(1 << 30) as u32;
        raw.data.buf.out = buffer.cast();
        Ok(raw)
    }
}
