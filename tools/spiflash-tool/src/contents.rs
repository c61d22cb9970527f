// SPDX-License-Identifier: GPL-2.0

//! What some erase blocks hold, or are to hold.

use crate::flash::{self, request::Mode, Error, Span};
use crate::{fail, is_blank, Chip, Result, ERASED};
use std::ops::Range;

/// How often a NAND's block is erased and written, if it does not read back.
const TRIES: usize = 3;

pub(crate) struct Contents {
    span: Span,
    page_size: usize,
    spare_size: usize,
    data: Vec<u8>,
    spare: Vec<u8>,
    /// For each page. One that ECC cannot read is kept raw: new parity would pass it off as good.
    modes: Vec<Mode>,
}

impl Contents {
    /// `span` is made of whole pages.
    pub(crate) fn blank(chip: &Chip, span: Span) -> Self {
        let page_size = chip.info.page_size as usize;
        let spare_size = chip.info.oob.map_or(0, |oob| oob.size as usize);
        let pages = span.len() as usize / page_size;
        Self {
            span,
            page_size,
            spare_size,
            data: vec![ERASED; span.len() as usize],
            spare: vec![ERASED; pages * spare_size],
            modes: vec![chip.mode; pages],
        }
    }

    pub(crate) fn is_blank(&self) -> bool {
        is_blank(&self.data) && is_blank(&self.spare)
    }

    fn pages_of(&self, span: Span) -> Range<usize> {
        let place = |offset: u32| offset.saturating_sub(self.span.start()) as usize;
        place(span.start()) / self.page_size..place(span.end()).div_ceil(self.page_size)
    }

    fn offset_of(&self, page: usize) -> u32 {
        self.span.start() + (page * self.page_size) as u32
    }

    /// The data and the spare bytes of `pages`.
    fn bytes(&mut self, pages: Range<usize>) -> (&mut [u8], &mut [u8]) {
        (
            &mut self.data[pages.start * self.page_size..pages.end * self.page_size],
            &mut self.spare[pages.start * self.spare_size..pages.end * self.spare_size],
        )
    }

    /// Takes the pages that `span` touches from the chip. They are about to be erased, so each has
    /// to read the same twice.
    pub(crate) fn keep(&mut self, chip: &mut Chip, span: Span) -> Result {
        let mut again = (vec![0; self.page_size], vec![0; self.spare_size]);
        let pages = self.pages_of(span);
        for page in pages.clone() {
            let offset = self.offset_of(page);
            let (data, spare) = self.bytes(page..page + 1);
            let mut result = chip.read(offset, data, spare, chip.mode);
            if chip.is_nand() && result.is_ok_and(|read| read.uncorrectable > 0) {
                result = chip.read(offset, data, spare, Mode::Raw);
                self.modes[page] = Mode::Raw;
            }
            chip.explain("read", span, result)?;
        }
        for page in pages {
            let (offset, mode) = (self.offset_of(page), self.modes[page]);
            let result = chip.read(offset, &mut again.0, &mut again.1, mode);
            chip.explain("read", span, result)?;
            // The cells of a damaged page need not read the same.
            if mode == chip.mode && !self.matches(chip, page, &again.0, &again.1) {
                fail!(
                    "{offset:#x} reads differently each time: check the wires, and lower --speed"
                );
            }
        }
        Ok(())
    }

    /// Replaces `span` with `image`. If that has spare bytes, they follow each page's data.
    pub(crate) fn put(&mut self, span: Span, image: &[u8], mode: Mode) {
        let has_spare = image.len() > span.len() as usize;
        let record_size = self.page_size + self.spare_size;
        for (index, page) in self.pages_of(span).enumerate() {
            let is_damaged = std::mem::replace(&mut self.modes[page], mode) != mode;
            let (data, spare) = self.bytes(page..page + 1);
            spare.fill(ERASED);
            if has_spare {
                let record = image[index * record_size..][..record_size].split_at(data.len());
                data.copy_from_slice(record.0);
                spare.copy_from_slice(record.1);
            } else if is_damaged {
                data.fill(ERASED);
            }
        }
        if !has_spare {
            let start = (span.start() - self.span.start()) as usize;
            self.data[start..][..image.len()].copy_from_slice(image);
        }
    }

    /// As `read --oob` would give it.
    pub(crate) fn image(&self) -> Vec<u8> {
        interleave(&self.data, &self.spare, self.page_size)
    }

    /// Erases the blocks, writes them, and has them read back.
    pub(crate) fn store(&mut self, chip: &mut Chip) -> flash::Result {
        let mut result = Ok(());
        for _ in 0..TRIES {
            chip.erase(self.span)?;
            result = self.program(chip);
            if !matches!(result, Err(Error::Torn { .. })) {
                break;
            }
        }
        result
    }

    fn program(&mut self, chip: &mut Chip) -> flash::Result {
        for (pages, mode) in self.runs() {
            let offset = self.offset_of(pages.start);
            let (data, spare) = self.bytes(pages.clone());
            let spare = if is_blank(spare) { &mut [] } else { spare };
            chip.program(offset, data, spare, mode)?;
            // The driver reads the other families back by itself.
            if chip.is_nand() {
                let has_spare = !spare.is_empty();
                self.verify(chip, pages, mode, has_spare)?;
            }
        }
        Ok(())
    }

    /// The pages that are not blank, in runs with one mode.
    fn runs(&mut self) -> Vec<(Range<usize>, Mode)> {
        let mut runs: Vec<(Range<usize>, Mode)> = Vec::new();
        for page in 0..self.modes.len() {
            let mode = self.modes[page];
            let (data, spare) = self.bytes(page..page + 1);
            match runs.last_mut() {
                _ if is_blank(data) && is_blank(spare) => {}
                Some((run, last)) if run.end == page && *last == mode => run.end += 1,
                _ => runs.push((page..page + 1, mode)),
            }
        }
        runs
    }

    fn verify(
        &mut self,
        chip: &mut Chip,
        pages: Range<usize>,
        mode: Mode,
        has_spare: bool,
    ) -> flash::Result {
        let spare_size = if has_spare { self.spare_size } else { 0 };
        let mut data = vec![0; pages.len() * self.page_size];
        let mut spare = vec![0; pages.len() * spare_size];
        let first = self.offset_of(pages.start);
        let read = chip.read(first, &mut data, &mut spare, mode)?;
        for (index, page) in pages.enumerate() {
            let data = &data[index * self.page_size..][..self.page_size];
            let spare = &spare[index * spare_size..][..spare_size];
            if !self.matches(chip, page, data, spare) {
                let offset = self.offset_of(page);
                return Err(Error::Torn { offset });
            }
        }
        match read.uncorrectable {
            0 => Ok(()),
            _ => Err(Error::Torn { offset: first }),
        }
    }

    /// Whether `page` is as read. With ECC on, only the free spare bytes are the user's.
    fn matches(&mut self, chip: &Chip, page: usize, data: &[u8], spare: &[u8]) -> bool {
        let is_raw = self.modes[page] == Mode::Raw;
        let (own_data, own_spare) = self.bytes(page..page + 1);
        let is_same = |span: Span| {
            let places = span.start() as usize..span.end() as usize;
            own_spare.get(places.clone()) == spare.get(places)
        };
        own_data == data
            && match chip.info.oob {
                Some(_) if is_raw && !spare.is_empty() => own_spare == spare,
                Some(oob) if !spare.is_empty() => oob.free.iter().all(is_same),
                _ => true,
            }
    }
}

/// Each page's data, followed by its share of `spare`.
pub(crate) fn interleave(data: &[u8], spare: &[u8], page_size: usize) -> Vec<u8> {
    let spare_size = spare.len() / data.len().div_ceil(page_size);
    let mut image = Vec::with_capacity(data.len() + spare.len());
    for (index, page) in data.chunks(page_size).enumerate() {
        image.extend_from_slice(page);
        image.extend_from_slice(&spare[index * spare_size..][..spare_size]);
    }
    image
}
