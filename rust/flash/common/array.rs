// SPDX-License-Identifier: GPL-2.0

//! Requests on the array: read, write, erase and bad blocks.

use super::Flash;
use crate::flash::{
    error::ensure,
    event::Event,
    request::{Progress, Read, Write},
    retry::Tries,
    span::locate,
    Bus, Error, Result, Span,
};

impl<B: Bus> Flash<B> {
    /// Reads at any offset and length. Between the steps of an erase this suspends the erase, or
    /// fails with [`Error::Erasing`], having read nothing, if it has to wait for the end.
    pub fn read(&mut self, mut request: Read<'_>, progress: &mut Progress) -> Result {
        if request.span(&self.info)?.is_empty() {
            return Ok(());
        }
        self.stream(progress, &mut |protocol, info, done| {
            protocol.read(request.rest(done, info), done)
        })
    }

    /// Writes at any offset and length. After a failure on a NOR, `progress` also counts the bytes
    /// that may be partly programmed.
    pub fn write(&mut self, request: Write<'_>, progress: &mut Progress) -> Result {
        let span = request.span(&self.info)?;
        if span.is_empty() {
            return Ok(());
        }
        self.require_unprotected(span)?;
        ensure(self.erasing.is_empty(), Error::Erasing)?;
        let result = self.stream(progress, &mut |protocol, info, done| {
            protocol.write(request.rest(done, info), done)
        });
        self.note_wear(result);
        let protocol = self.protocol.get();
        let begun = protocol.take_programs_end().saturating_sub(span.start());
        result.inspect_err(|&error| {
            protocol.abandon();
            // JFFS2 on NOR takes a `retlen` of 0 to mean that the cells are still blank, and puts
            // its next node there.
            if error != Error::Protected {
                progress.data = progress.data.max(begun);
            }
        })
    }

    /// Accepts an erase, which [`Flash::continue_erase`] then carries out. Until that has
    /// finished or failed, requests other than reads fail with [`Error::Erasing`].
    pub fn begin_erase(&mut self, span: Span) -> Result {
        let fits = self.info.span().contains(span) && span.is_aligned(self.info.erase_size);
        ensure(fits && self.erasing.is_empty(), Error::Invalid)?;
        self.require_unprotected(span)?;
        self.erasing = span;
        self.erase_tries = Tries::default();
        Ok(())
    }

    /// Does a little of the erase. Returns how many microseconds to wait before the next call, or
    /// `None` once it is finished.
    pub fn continue_erase(&mut self) -> Result<Option<u32>> {
        let mut remaining = self.erasing;
        if remaining.is_empty() {
            return Ok(None);
        }
        let result = loop {
            let mut pause_us = 0;
            let result = self.attempt(&mut |protocol, _| {
                pause_us = protocol.erase_some(&mut remaining)?;
                Ok(())
            });
            // A step that only starts the erase anew has not got any further.
            let mut tries = self.erase_tries;
            if remaining != core::mem::replace(&mut self.erasing, remaining) {
                tries = Tries::default();
            }
            let is_over = !self.tries_again(result, &mut tries);
            self.erase_tries = tries;
            if is_over {
                break result.map(|()| pause_us);
            }
        };
        if result.is_err() {
            self.note_wear(result.map(drop));
            self.protocol.get().abandon();
            remaining = Span::EMPTY;
        }
        self.erasing = remaining;
        result.map(|pause_us| (!remaining.is_empty()).then_some(pause_us))
    }

    /// What the erase in progress has still to do.
    pub fn left_to_erase(&self) -> Span {
        self.erasing
    }

    /// Gives the erase up, unless that would leave a block half erased, and returns whether it has.
    /// `before` is what was left before the last step.
    ///
    /// A chip erase cannot be stopped. It is left to the chip, and the next request waits for it.
    pub fn stop_erase(&mut self, before: Span) -> bool {
        let is_between_blocks =
            self.erasing != before && self.erasing.is_aligned(self.info.erase_size);
        let protocol = self.protocol.get();
        if !is_between_blocks && !protocol.is_erasing_chip() {
            return false;
        }
        protocol.abandon();
        self.erasing = Span::EMPTY;
        self.needs_recovery = true;
        true
    }

    /// Whether the erase block that holds `offset` is bad.
    pub fn is_bad(&mut self, offset: u32) -> Result<bool> {
        let block = self.block_at(offset)?;
        let unit = self.smallest_erase();
        self.exclusive(|protocol| {
            for piece in block.pieces(unit) {
                if protocol.is_bad(piece.start())? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    /// How many erase blocks are bad.
    pub fn count_bad_blocks(&mut self) -> Result<u32> {
        let all = match self.info.has_bad_blocks {
            true => self.info.span(),
            false => Span::EMPTY,
        };
        all.pieces(self.info.erase_size)
            .try_fold(0u32, |count, block| {
                Ok(count.saturating_add(self.is_bad(block.start())?.into()))
            })
    }

    /// Marks the erase block that holds `offset` as bad, which destroys its data.
    pub fn mark_bad(&mut self, offset: u32) -> Result {
        ensure(self.info.has_bad_blocks, Error::Unsupported)?;
        // Erasing a block that is already bad could lose the factory's mark.
        if self.is_bad(offset)? {
            return Ok(());
        }
        let block = self.block_at(offset)?;
        self.require_unprotected(block)?;
        self.exclusive(|protocol| protocol.mark_bad(block.start()))
    }

    /// Counts a block once, however often UBI tortures it.
    fn note_wear(&mut self, result: Result) {
        match result {
            Err(Error::Worn { offset }) if !self.worn.has(offset) => {
                self.worn.set(Span::at(offset, 1), true);
                self.protocol.get().bus().note(Event::Worn);
            }
            _ => {}
        }
    }

    fn block_at(&self, offset: u32) -> Result<Span> {
        ensure(offset < self.info.size, Error::Invalid)?;
        let size = self.info.erase_size;
        Ok(Span::at(
            offset.saturating_sub(locate(offset, size).1),
            size,
        ))
    }

    fn smallest_erase(&self) -> u32 {
        self.info
            .erase_sizes
            .iter()
            .next()
            .unwrap_or(self.info.erase_size)
    }
}
