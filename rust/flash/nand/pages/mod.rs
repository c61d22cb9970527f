// SPDX-License-Identifier: GPL-2.0

//! Reading, programming and erasing, each in the datasheet's steps.

mod host;
mod program;
mod self_test;

use super::{
    engine::Engine,
    link::{Link, Meanwhile, Then},
    registers::config,
    walk::{PageRead, PageWrite},
    Part,
};
use crate::flash::{
    bytes, proofs::Verdict, request::Integrity, Bus, Error, Result, Span, Spans, ERASED,
};
use core::fmt;

/// The first two spare bytes of a page.
pub(super) type Mark = [u8; 2];

/// What page reads and programs act on, and how.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Access {
    Array,
    RawArray,
    Otp,
    RawOtp,
    /// The next program locks the OTP area for good.
    OtpLock,
}

pub(super) struct Pages<B: Bus> {
    pub(super) link: Link<B>,
    pub(super) part: &'static Part,
    /// The engine of [`Access::Array`].
    pub(super) engine: Engine,
    /// Present if `engine` is the host's.
    host: Option<host::Host<B>>,
    access: Access,
    /// A page with its spare bytes, on its way to or from the chip's cache.
    image: B::Buffer,
    pub(super) read_proof: Verdict,
    /// Until the load has passed, each page is read back after its program.
    pub(super) load_proof: Verdict,
}

/// A whole page, from a chip that was working.
pub(super) struct Contents<'a> {
    pub(super) integrity: Integrity,
    pub(super) data: &'a [u8],
    pub(super) spare: &'a [u8],
    /// The spare bytes that are the engine's.
    parity: Spans,
}

impl Contents<'_> {
    pub(super) fn is_readable(&self) -> bool {
        self.integrity != Integrity::Uncorrectable
    }

    /// The user's spare bytes that are not blank, by their places.
    pub(super) fn used_spare(&self) -> impl Iterator<Item = u32> + '_ {
        let used = (0..).zip(self.spare).filter(|(_, &byte)| byte != ERASED);
        used.map(|(place, _)| place)
            .filter(|&place| !self.parity.contains(place))
    }

    pub(super) fn holds(&self, write: &PageWrite<'_>) -> bool {
        bytes::within(self.data, write.columns()) == write.data
            && (write.spare_outside(self.parity))
                .all(|(place, byte)| self.spare.get(place as usize) == Some(&byte))
    }

    /// Whether `write` would bring back every programmed bit after an erase.
    pub(super) fn is_part_of(&self, write: &PageWrite<'_>) -> bool {
        let is_within = |found: u8, wanted: u8| found & wanted == wanted;
        let mut data = self.data;
        let before = bytes::take(&mut data, write.column);
        let written = bytes::take(&mut data, write.columns().len());
        bytes::is_blank(before)
            && bytes::is_blank(data)
            && (written.iter().zip(write.data)).all(|(&found, &wanted)| is_within(found, wanted))
            && self.used_spare().all(|place| {
                let found = self.spare.get(place as usize).copied().unwrap_or(0);
                (write.spare_outside(self.parity))
                    .any(|(at, wanted)| at == place && is_within(found, wanted))
            })
    }

    /// Whether the bytes that `write` is for are blank.
    pub(super) fn has_room_for(&self, write: &PageWrite<'_>) -> bool {
        bytes::is_blank(bytes::within(self.data, write.columns()))
            && !self.used_spare().any(|place| write.places.contains(place))
    }
}

impl<B: Bus> Pages<B> {
    pub(super) fn new(
        link: Link<B>,
        part: &'static Part,
        engine: Engine,
        image: B::Buffer,
    ) -> Self {
        Self {
            link,
            part,
            engine,
            host: None,
            access: Access::Array,
            image,
            read_proof: Verdict::Unproven,
            load_proof: Verdict::Unproven,
        }
    }

    pub(super) fn warn(&self, message: fmt::Arguments<'_>) {
        self.link.bus().warn(message);
    }

    pub(super) fn warn_limited(&self, message: fmt::Arguments<'_>) {
        self.link.bus().warn_limited(message);
    }

    /// The bits of the configuration register that select `access`.
    fn mode(&self, access: Access) -> u8 {
        match access {
            Access::Array if self.engine == Engine::OnDie => config::ECC_E,
            Access::Array | Access::RawArray => 0,
            Access::Otp => config::OTP_EN | config::ECC_E,
            Access::RawOtp => config::OTP_EN,
            Access::OtpLock => config::OTP_PRT | config::OTP_EN | config::ECC_E,
        }
    }

    /// The engine of the access that is selected.
    fn active_engine(&self) -> Engine {
        match self.access {
            Access::Array => self.engine,
            Access::RawArray | Access::RawOtp => Engine::None,
            Access::Otp | Access::OtpLock => Engine::OnDie,
        }
    }

    /// Whether reads are corrected now.
    pub(super) fn corrects(&self) -> bool {
        self.active_engine() != Engine::None
    }

    /// Whether the ECC covers free spare bytes now.
    pub(super) fn covers_spare(&self) -> bool {
        self.active_engine().covers_spare()
    }

    pub(super) fn recover(&mut self) -> Result {
        self.access = Access::Array;
        self.link.recover(self.mode(Access::Array))
    }

    pub(super) fn select(&mut self, access: Access) -> Result {
        self.link.select(self.mode(access))?;
        self.access = access;
        Ok(())
    }

    /// Runs `work` with `access` selected, then goes back to the array.
    pub(super) fn with<T>(
        &mut self,
        access: Access,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.select(access)?;
        let value = work(self)?;
        self.select(Access::Array)?;
        Ok(value)
    }

    /// Runs `work` without ECC, or with it if WP# holds the configuration register.
    pub(super) fn without_ecc(&mut self, work: &mut dyn FnMut(&mut Self) -> Result) -> Result {
        match self.with(Access::RawArray, &mut *work) {
            Err(Error::Frozen) => work(self),
            result => result,
        }
    }

    /// Fails unless all that has been read came from a chip that was working.
    pub(super) fn confirm(&mut self) -> Result {
        self.link.confirm()
    }

    /// PAGE READ, GET FEATURE, and READ FROM CACHE of only the bytes asked for.
    pub(super) fn read(
        &mut self,
        read: &mut PageRead<'_>,
        meanwhile: Meanwhile,
        then: Then,
    ) -> Result<Integrity> {
        if self.is_pipelined()
            || (self.uses_host() && (self.covers_spare() || !read.data.is_empty()))
        {
            return self.read_through_host(read, meanwhile, then);
        }
        let status = self.link.load_page(read.page, meanwhile)?;
        self.link.read_cache(read.column, read.data)?;
        let mut spare = &mut *read.spare;
        for span in read.places.iter() {
            let column = self.part.page_size.saturating_add(span.start());
            let piece = bytes::take_mut(&mut spare, span.len());
            self.link.read_cache(column, piece)?;
        }
        self.link.end_read(then)?;
        Ok(self.active_engine().finish(self.part, status))
    }

    /// Reads the mark of `page`, which counts once it has been confirmed.
    pub(super) fn read_mark(&mut self, page: u32, meanwhile: Meanwhile) -> Result<Mark> {
        if self.is_pipelined() {
            return self.read_mark_through_host(page, meanwhile);
        }
        self.link.load_page(page, meanwhile)?;
        let mut mark = Mark::default();
        self.link.read_cache(self.part.page_size, &mut mark)?;
        Ok(mark)
    }

    /// Reads more of the page that was read last, for [`Self::fetched`].
    pub(super) fn fetch(&mut self, columns: Span) -> Result {
        if self.uses_host() {
            // The image has all of it already.
            return Ok(());
        }
        let data = bytes::within_mut(&mut self.image, columns);
        self.link.read_cache(columns.start(), data)?;
        self.confirm()
    }

    pub(super) fn fetched(&self, columns: Span) -> &[u8] {
        bytes::within(&self.image, columns)
    }

    /// Reads all of `page`, to find out what it holds.
    pub(super) fn inspect(&mut self, page: u32) -> Result<Contents<'_>> {
        // What the image held before must not pass for the chip's.
        self.image.iter_mut().for_each(|byte| *byte ^= 0x5a);
        let integrity = if self.uses_host() {
            self.inspect_through_host(page)?
        } else {
            let status = self.link.load_page(page, Meanwhile::CheckMode)?;
            self.fetch(Span::new(0, self.part.raw_page_size()))?;
            self.active_engine().finish(self.part, status)
        };
        let mut spare = &*self.image;
        Ok(Contents {
            integrity,
            data: bytes::take(&mut spare, self.part.page_size),
            spare,
            parity: self.parity(),
        })
    }
}
