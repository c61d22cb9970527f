// SPDX-License-Identifier: GPL-2.0

//! Reads and writes of the array.

use super::{
    bytes, error::ensure, event::Event, info::Oob, span::locate, Bus, Error, Info, Result, Span,
    Spans,
};

/// How a request treats spare bytes and error correction.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Mode {
    /// `MTD_OPS_PLACE_OOB`: with ECC, and offsets count from the first spare byte.
    #[default]
    Place,
    /// `MTD_OPS_AUTO_OOB`: with ECC, and only the free spare bytes are addressed.
    Auto,
    /// `MTD_OPS_RAW`: without ECC, and offsets count from the first spare byte.
    Raw,
}

/// A read or a write, like `mtd_oob_ops`. Spare bytes that do not fit in one page continue in the
/// next page's spare area.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<Buffer> {
    /// Where in the array it starts.
    pub offset: u32,
    /// The buffer for the main area; empty in a request for spare bytes only.
    pub data: Buffer,
    /// Where it starts among the spare bytes of the first page.
    pub oob_offset: u32,
    /// The buffer for the spare area; empty in a request for data only.
    pub oob: Buffer,
    /// Whether ECC applies, and which spare bytes `oob` and `oob_offset` refer to.
    pub mode: Mode,
}

/// A request whose buffers are filled from the chip.
pub type Read<'a> = Request<&'a mut [u8]>;
/// A request whose buffers are programmed into the chip.
pub type Write<'a> = Request<&'a [u8]>;

impl<Buffer: AsRef<[u8]>> Request<Buffer> {
    /// The part of the array that this request touches, if it fits the chip.
    pub(super) fn span(&self, info: &Info) -> Result<Span> {
        let mut span = Span::of(self.offset, self.data.as_ref());
        let oob_len = bytes::len(self.oob.as_ref());
        if oob_len > 0 {
            let oob = info.oob.ok_or(Error::Invalid)?;
            let per_page = oob.window(self.mode).bytes();
            ensure(self.oob_offset < per_page, Error::Invalid)?;
            let last_byte = self.oob_offset.saturating_add(oob_len).saturating_sub(1);
            let further_pages = locate(last_byte, per_page).0;
            let reach = further_pages
                .saturating_mul(info.page_size)
                .saturating_add(1);
            span = span.hull(Span::at(self.offset, reach));
        }
        ensure(
            self.offset <= info.size && info.span().contains(span),
            Error::Invalid,
        )?;
        Ok(span)
    }

    /// Where this request goes on after `done`: in the array, and among that page's spare bytes.
    fn position_after(&self, done: &Progress, info: &Info) -> (u32, u32) {
        if done.oob == 0 {
            return (self.offset.saturating_add(done.data), self.oob_offset);
        }
        // Only whole pages count as done, and the spare bytes may reach further than the data.
        let per_page = info.oob.map_or(0, |oob| oob.window(self.mode).bytes());
        let pages = locate(self.oob_offset.saturating_add(done.oob), per_page).0;
        let page = locate(self.offset, info.page_size).0.saturating_add(pages);
        let after_data = self.offset.saturating_add(done.data);
        (after_data.max(page.saturating_mul(info.page_size)), 0)
    }
}

impl Read<'_> {
    /// The same request, for a shorter time.
    pub(super) fn reborrow(&mut self) -> Read<'_> {
        Read {
            offset: self.offset,
            data: self.data,
            oob_offset: self.oob_offset,
            oob: self.oob,
            mode: self.mode,
        }
    }

    /// What is left after `done`.
    pub(super) fn rest(&mut self, done: &Progress, info: &Info) -> Read<'_> {
        let (offset, oob_offset) = self.position_after(done, info);
        Read {
            offset,
            data: self.data.get_mut(done.data as usize..).unwrap_or_default(),
            oob_offset,
            oob: self.oob.get_mut(done.oob as usize..).unwrap_or_default(),
            mode: self.mode,
        }
    }
}

impl Write<'_> {
    /// What is left after `done`.
    pub(super) fn rest(&self, done: &Progress, info: &Info) -> Self {
        let (offset, oob_offset) = self.position_after(done, info);
        Self {
            offset,
            data: self.data.get(done.data as usize..).unwrap_or_default(),
            oob_offset,
            oob: self.oob.get(done.oob as usize..).unwrap_or_default(),
            mode: self.mode,
        }
    }
}

impl Oob {
    /// The spare bytes of a page that `mode` addresses.
    pub(super) fn window(&self, mode: Mode) -> Spans {
        match mode {
            Mode::Auto => self.free,
            Mode::Place | Mode::Raw => Spans::NONE
                .with(Span::new(0, self.size))
                .unwrap_or_default(),
        }
    }
}

/// How far a request got, whether or not it failed.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Progress {
    /// The MTD's `retlen`: bytes of the data buffer that are done. After a failed NOR write it
    /// also counts a page that may be half programmed.
    pub data: u32,
    /// Bytes of the spare buffer that are done: the MTD's `oobretlen`.
    pub oob: u32,
    /// Bitflips corrected in all.
    pub corrected: u32,
    /// The most bitflips corrected in one code word.
    pub max_bitflips: u32,
    /// Pages that could not be corrected. A read goes on past them, and succeeds.
    pub uncorrectable: u32,
}

impl Progress {
    pub(super) fn advance(&mut self, data: &[u8], oob: &[u8]) {
        self.data = self.data.saturating_add(bytes::len(data));
        self.oob = self.oob.saturating_add(bytes::len(oob));
    }

    /// Takes note of what error correction made of the page at `offset`.
    pub(super) fn count(&mut self, bus: &impl Bus, integrity: Integrity, offset: u32) {
        match integrity {
            Integrity::Corrected(bitflips) => {
                self.corrected = self.corrected.saturating_add(bitflips.into());
                self.max_bitflips = self.max_bitflips.max(bitflips.into());
            }
            Integrity::Uncorrectable => {
                self.uncorrectable = self.uncorrectable.saturating_add(1);
                bus.note(Event::Uncorrectable { offset });
            }
        }
    }
}

/// What error correction made of one page.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Integrity {
    /// The data is right after this many corrections.
    Corrected(u8),
    /// The data is wrong.
    Uncorrectable,
}

impl Integrity {
    /// No bitflips.
    pub const CLEAN: Self = Self::Corrected(0);
}
