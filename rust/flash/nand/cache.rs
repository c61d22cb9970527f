// SPDX-License-Identifier: GPL-2.0

//! Moving bytes between the host and the chip's cache.

use super::Nand;
use crate::flash::{bus::Transfers, bytes, Bus, Result, Span, ERASED};

/// The size of the buffer on the stack through which the cache is compared.
const PIECE: u32 = 128;

impl<B: Bus> Nand<B> {
    pub(super) fn read_cache(&mut self, mut column: u32, mut data: &mut [u8]) -> Result {
        while !data.is_empty() {
            let piece = self.bus.read_some(&self.read_op.at(column), &mut data)?;
            column = column.saturating_add(bytes::len(piece));
        }
        Ok(())
    }

    /// Reads `columns` of the cache into the same columns of the image.
    pub(super) fn fetch_image(&mut self, columns: Span) -> Result {
        let mut column = columns.start();
        let mut data = bytes::within_mut(&mut self.image, columns);
        while !data.is_empty() {
            let piece = self.bus.read_some(&self.read_op.at(column), &mut data)?;
            column = column.saturating_add(bytes::len(piece));
        }
        Ok(())
    }

    /// Loads all of the image into the cache, since bytes left out would have undefined contents.
    pub(super) fn load_image(&mut self) -> Result {
        self.copies.forget_all();
        let (mut column, mut data) = (0u32, &*self.image);
        while !data.is_empty() {
            let sent = self.bus.write_some(&self.load_op.at(column), &mut data)?;
            column = column.saturating_add(sent);
        }
        Ok(())
    }

    /// Whether the cache holds `expected` from `column` on.
    pub(super) fn cache_holds(&mut self, column: u32, mut expected: &[u8]) -> Result<bool> {
        self.cache_satisfies(Span::of(column, expected), &mut |found| {
            found == bytes::take(&mut expected, bytes::len(found))
        })
    }

    /// Whether `columns` of the cache are erased.
    pub(super) fn cache_is_blank(&mut self, columns: Span) -> Result<bool> {
        self.cache_satisfies(columns, &mut |found| {
            bytes::first_programmed(found).is_none()
        })
    }

    /// Whether each piece of `columns` passes `test`.
    fn cache_satisfies(
        &mut self,
        columns: Span,
        test: &mut dyn FnMut(&[u8]) -> bool,
    ) -> Result<bool> {
        let mut buffer = [ERASED; PIECE as usize];
        for piece in columns.pieces(PIECE) {
            let found = bytes::front(&mut buffer, piece.len());
            self.read_cache(piece.start(), found)?;
            if !test(found) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
