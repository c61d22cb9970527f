// SPDX-License-Identifier: GPL-2.0

//! One page on its way through an engine.

use super::context::Context;
use crate::linux::error::to_result;
use crate::linux::{bindings, memory, prelude::*, spi::Direction};
use core::{ptr, slice};

/// What is to be done with a page. It starts at the first of the data bytes and of the spare bytes.
///
/// An engine that is not pipelined needs all of both, unless the request is raw.
pub struct Request {
    /// The page, counted from the start of the chip.
    pub page: u32,
    /// Whether it is read or written.
    pub direction: Direction,
    /// Whether the ECC is left out. A pipelined engine still rearranges the bytes.
    pub raw: bool,
    /// Whether the data bytes are moved.
    pub has_data: bool,
    /// How many spare bytes are moved.
    pub spare_len: u32,
}

/// What an engine has found in a page.
pub struct Findings {
    /// The bits that it has corrected.
    pub corrected: u32,
    /// The most of them in one step.
    pub max_bitflips: u32,
    /// Not zero if it could not correct the page. Most engines count steps.
    pub failed: u32,
}

impl Context {
    pub(super) fn transfer<E>(
        &mut self,
        request: &Request,
        page: &mut [u8],
        on_bus: impl FnOnce(&mut [u8]) -> Result<(), E>,
    ) -> Result<Result<Findings, E>> {
        let mut raw = self.to_raw(request, page)?;
        let in_flight = ptr::addr_of_mut!(raw.request);
        let before = self.nand().mtd.ecc_stats;
        // SAFETY: The type's invariant. The buffers of the request lie in `page`. The engine may
        // keep pointers to both until the request is finished, which is done below in every case.
        to_result(unsafe { bindings::spiflash_nand_ecc_prepare_io_req(self.as_raw(), in_flight) })?;

        // SAFETY: These are the bytes of `page`, which the engine leaves alone between its calls.
        let page = unsafe { slice::from_raw_parts_mut(raw.start, raw.len) };
        let moved = on_bus(page);
        if moved.is_err() && request.direction == Direction::Read {
            // Software ECC would log what a failed transfer leaves as beyond correction.
            page.fill(u8::MAX);
        }

        // SAFETY: The request that has been prepared, whose buffers are ours again.
        let verdict =
            unsafe { bindings::spiflash_nand_ecc_finish_io_req(self.as_raw(), in_flight) };
        if let Err(error) = moved {
            return Ok(Err(error));
        }
        let gave_up = verdict == EBADMSG.to_errno() && request.direction == Direction::Read;
        if !gave_up {
            to_result(verdict)?;
        }
        // Software ECC never returns `EBADMSG`, and only counts.
        let after = self.nand().mtd.ecc_stats;
        Ok(Ok(Findings {
            corrected: after.corrected.wrapping_sub(before.corrected),
            max_bitflips: verdict.try_into().unwrap_or(0),
            failed: after.failed.wrapping_sub(before.failed).max(gave_up.into()),
        }))
    }

    fn to_raw(&self, request: &Request, page: &mut [u8]) -> Result<Raw> {
        let chip = &self.nand().memorg;
        let is_whole = request.has_data && request.spare_len == chip.oobsize;
        // Other engines would swap the buffers of a partial request for their own.
        let is_allowed = is_whole || request.raw || self.is_pipelined();
        let fits = page.len() == chip.pagesize as usize + chip.oobsize as usize;
        if !(is_allowed && fits && request.spare_len <= chip.oobsize && memory::dma_can_read(page))
        {
            return Err(EINVAL);
        }

        let (start, len) = (page.as_mut_ptr(), page.len());
        let mut raw = bindings::nand_page_io_req {
            type_: match request.direction {
                Direction::Read => bindings::NAND_PAGE_READ,
                Direction::Write => bindings::NAND_PAGE_WRITE,
            },
            datalen: if request.has_data { chip.pagesize } else { 0 },
            ooblen: request.spare_len,
            mode: match request.raw {
                true => bindings::MTD_OPS_RAW,
                false => bindings::MTD_OPS_PLACE_OOB,
            } as _,
            ..Default::default()
        };
        raw.pos.eraseblock = request
            .page
            .checked_div(chip.pages_per_eraseblock)
            .ok_or(EINVAL)?;
        raw.pos.page = request
            .page
            .checked_rem(chip.pages_per_eraseblock)
            .ok_or(EINVAL)?;
        raw.pos.plane = raw
            .pos
            .eraseblock
            .checked_rem(chip.planes_per_lun)
            .ok_or(EINVAL)?;
        raw.databuf.in_ = start.cast();
        raw.oobbuf.in_ = start.wrapping_add(chip.pagesize as usize).cast();
        Ok(Raw {
            request: raw,
            start,
            len,
        })
    }
}

/// The C form of a request, and the page that it points into.
struct Raw {
    request: bindings::nand_page_io_req,
    start: *mut u8,
    len: usize,
}
