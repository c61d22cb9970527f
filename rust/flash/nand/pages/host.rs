// SPDX-License-Identifier: GPL-2.0

//! Pages that pass through an ECC engine of the host.
//!
//! Such an engine works on whole pages, so every read fills the image. One in the controller has to
//! be told of each page that crosses the bus, and gets the requests that `spinand` would make.

use super::{Access, Mark, Pages};
use crate::flash::{
    bus::{Direction, Op},
    bytes,
    nand::engine::Engine,
    nand::host_engine::{Findings, HostEngine, Kind, PageIo},
    nand::link::{Meanwhile, Running, Then},
    nand::walk::{PageRead, PageWrite},
    proofs::Verdict,
    request::{Integrity, Progress},
    Bus, Error, Result, Span, Spans, ERASED,
};

pub(super) struct Host<B: Bus> {
    engine: B::Engine,
    /// Qualcomm's driver reads spare bytes only without data, and writes none.
    moves_spare: bool,
    /// What the engine found in the last read, until that is counted.
    findings: Option<Findings>,
}

impl Findings {
    fn integrity(self) -> Integrity {
        match self.failed {
            0 => Integrity::Corrected(self.max_bitflips.try_into().unwrap_or(u8::MAX)),
            _ => Integrity::Uncorrectable,
        }
    }
}

impl<B: Bus> Pages<B> {
    /// Has `engine` protect the array. To be called before the chip is taken over.
    pub(crate) fn use_engine(&mut self, engine: B::Engine) {
        self.engine = Engine::Host(engine.layout());
        self.host = Some(Host {
            engine,
            moves_spare: true,
            findings: None,
        });
        if self.is_pipelined() {
            self.link.use_pipeline();
        }
    }

    pub(crate) fn is_pipelined(&self) -> bool {
        self.host.is_some() && self.engine.host_kind() == Some(Kind::Pipelined)
    }

    /// Whether the pages of the access that is selected pass through the engine.
    pub(super) fn uses_host(&self) -> bool {
        self.is_pipelined() || (self.host.is_some() && self.access == Access::Array)
    }

    fn moves_spare(&self) -> bool {
        !matches!(
            self.host,
            Some(Host {
                moves_spare: false,
                ..
            })
        )
    }

    /// The spare bytes that a write cannot set. A controller keeps those after the free ones too.
    pub(super) fn parity(&self) -> Spans {
        if !self.is_pipelined() {
            return self.active_engine().parity(self.part);
        }
        let oob = self.engine.oob(self.part);
        let free_end = oob.free.iter().map(Span::end).fold(0, u32::max);
        (oob.parity.with(Span::new(free_end, oob.size))).unwrap_or(oob.parity)
    }

    /// Whether the controller would report success for `write`, and drop its spare bytes.
    pub(crate) fn would_drop_spare(&self, write: &PageWrite<'_>) -> bool {
        !self.moves_spare()
            && write
                .spare_outside(self.parity())
                .any(|(_, byte)| byte != ERASED)
    }

    /// Whether [`Self::fetch`] can give more of the page that `read` was for.
    pub(crate) fn can_fetch_after(&self, read: &PageRead<'_>) -> bool {
        self.host.is_none() || (self.corrects() && !read.data.is_empty())
    }

    /// Counts the read of `page` that ended with `integrity`. An engine of the host knows of every
    /// step, and not only of the worst.
    pub(crate) fn count(&mut self, page: u32, integrity: Integrity, progress: &mut Progress) {
        let before = *progress;
        progress.count(self.link.bus(), integrity, self.part.offset_of(page));
        if let Some(found) = self.host.as_mut().and_then(|host| host.findings.take()) {
            progress.corrected = before.corrected.saturating_add(found.corrected);
            progress.uncorrectable = before.uncorrectable.saturating_add(found.failed);
        }
    }

    fn page_io(&self, page: u32, direction: Direction) -> PageIo {
        PageIo {
            page,
            direction,
            raw: !self.corrects(),
            has_data: true,
            spare_len: self.part.oob.size,
        }
    }

    /// PAGE READ, GET FEATURE, and one READ FROM CACHE into the image. What comes `then` overlaps
    /// with the engine's work.
    fn read_image(&mut self, io: PageIo, meanwhile: Meanwhile, then: Then) -> Result<Findings> {
        let (link, data_end) = (&mut self.link, self.part.page_size);
        let start = if io.has_data { 0 } else { data_end };
        let columns = Span::new(start, data_end.saturating_add(io.spare_len));
        let op = link.through_engine(link.modes().0, io.raw);
        let host = self.host.as_mut().ok_or(Error::Unsupported)?;
        host.engine.transfer(io, &mut self.image, &mut |image| {
            link.load_page(io.page, meanwhile)?;
            link.read_cache_with(op, start, bytes::within_mut(image, columns))?;
            link.end_read(then)
        })
    }

    /// Reads all of `page` that the controller gives with its data.
    fn read_with_data(&mut self, page: u32, meanwhile: Meanwhile, then: Then) -> Result<Findings> {
        let mut io = self.page_io(page, Direction::In);
        if !self.moves_spare() {
            let spare = Span::new(self.part.page_size, self.part.raw_page_size());
            bytes::within_mut(&mut self.image, spare).fill(ERASED);
            io.spare_len = 0;
        }
        self.read_image(io, meanwhile, then)
    }

    pub(super) fn read_through_host(
        &mut self,
        read: &mut PageRead<'_>,
        meanwhile: Meanwhile,
        then: Then,
    ) -> Result<Integrity> {
        let mut findings = None;
        if !read.data.is_empty() || self.moves_spare() {
            findings = Some(self.read_with_data(read.page, meanwhile, then)?);
        }
        if !read.spare.is_empty() && !self.moves_spare() {
            let io = PageIo {
                has_data: false,
                ..self.page_io(read.page, Direction::In)
            };
            findings = findings.or(Some(self.read_image(io, meanwhile, then)?));
        }
        bytes::copy(read.data, 0, self.fetched(read.columns()));
        let spare = self.fetched(Span::new(self.part.page_size, self.part.raw_page_size()));
        for (byte, place) in read.spare.iter_mut().zip(read.places.places()) {
            *byte = spare.get(place as usize).copied().unwrap_or(ERASED);
        }
        if let Some(host) = &mut self.host {
            host.findings = findings;
        }
        Ok(findings.unwrap_or_default().integrity())
    }

    /// Fills the image for [`Self::inspect`].
    pub(super) fn inspect_through_host(&mut self, page: u32) -> Result<Integrity> {
        let findings = self.read_with_data(page, Meanwhile::CheckMode, Then::Confirm)?;
        Ok(findings.integrity())
    }

    /// Qualcomm's driver knows this very request, and repeats the one byte that its layout has.
    pub(super) fn read_mark_through_host(
        &mut self,
        page: u32,
        meanwhile: Meanwhile,
    ) -> Result<Mark> {
        let mut mark = Mark::default();
        let columns = Span::of(self.part.page_size, &mark);
        let io = PageIo {
            raw: true,
            has_data: false,
            spare_len: columns.len(),
            ..self.page_io(page, Direction::In)
        };
        self.read_image(io, meanwhile, Then::Nothing)?;
        bytes::copy(&mut mark, 0, self.fetched(columns));
        Ok(mark)
    }

    /// Adds the parity to the image, if an engine that works on memory protects `page`.
    pub(super) fn add_parity(&mut self, page: u32) -> Result {
        let io = self.page_io(page, Direction::Out);
        let works_on_memory = self.uses_host() && !self.is_pipelined();
        match self.host.as_mut().filter(|_| works_on_memory) {
            Some(host) => (host.engine.transfer(io, &mut self.image, &mut |_| Ok(()))).map(drop),
            None => Ok(()),
        }
    }

    /// PROGRAM LOAD of the image with `op`, and PROGRAM EXECUTE. A controller may put the first off
    /// until the second, and read the image only then.
    pub(super) fn program_through_host(&mut self, op: Op, page: u32) -> Result<Running> {
        let (io, mut running) = (self.page_io(page, Direction::Out), None);
        let link = &mut self.link;
        let host = self.host.as_mut().ok_or(Error::Unsupported)?;
        host.engine.transfer(io, &mut self.image, &mut |image| {
            link.load_cache(link.through_engine(op, io.raw), image)?;
            running = Some(link.begin_program(page)?);
            Ok(())
        })?;
        running.ok_or(Error::Bus)
    }

    /// Chooses the modes behind a pipelined engine, where nothing loaded can be read back. There,
    /// the parity crosses the bus too, so a broken lane shows as a failure of the ECC.
    pub(super) fn find_pipelined_modes(&mut self, may_use_quad: bool) -> Result<bool> {
        let reads_at_all = |pages: &mut Self| pages.inspect_through_host(0).map(|_| true);
        // The first page may be beyond correction in any mode.
        let found = self.find_modes(may_use_quad, Self::corrects_first_page)?
            || self.find_modes(may_use_quad, reads_at_all)?;
        if found {
            self.find_habits()?;
        }
        Ok(found)
    }

    fn corrects_first_page(&mut self) -> Result<bool> {
        let contents = self.inspect(0)?;
        let (is_readable, is_blank) = (contents.is_readable(), bytes::is_blank(contents.data));
        self.read_proof = match is_readable && !is_blank {
            true => Verdict::Passed,
            false => Verdict::Unproven,
        };
        Ok(is_readable)
    }

    fn find_habits(&mut self) -> Result {
        // A bus leaves zeros where a read has put nothing, and no first page has only those.
        self.image.fill(0);
        self.inspect_through_host(0)?;
        let spare = Span::new(self.part.page_size, self.part.raw_page_size());
        let moves_spare = self.fetched(spare).iter().any(|&byte| byte != 0);
        if let Some(host) = &mut self.host {
            host.moves_spare = moves_spare;
        }
        if !moves_spare && self.part.planes > 1 {
            // That controller makes up the column, and with it the bit that selects a plane.
            self.warn(format_args!(
                "the controller cannot select a plane of this chip"
            ));
            return Err(Error::Unsupported);
        }
        self.link.find_sequencing(!moves_spare)
    }
}
