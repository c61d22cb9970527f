// SPDX-License-Identifier: GPL-2.0

//! The driver, bound to a chip on a bench.

use super::*;
use spiflash_host::flash::Info;
use std::ops::Deref;

pub struct Rig {
    pub flash: Box<Driver>,
    pub bench: Bench,
}

impl Deref for Rig {
    type Target = Bench;

    fn deref(&self) -> &Bench {
        &self.bench
    }
}

impl Rig {
    #[track_caller]
    pub fn new(device: Device, board: Board) -> Self {
        Bench::new(device, board).bind()
    }

    pub fn unbind(mut self) -> Bench {
        self.flash.shut_down().unwrap();
        self.bench
    }

    pub fn info(&self) -> Info {
        *self.flash.info()
    }

    /// Erase block number `index`.
    pub fn block(&self, index: u32) -> Span {
        let size = self.info().erase_size;
        Span::at(index * size, size)
    }

    pub fn read_in(&mut self, mode: Mode, span: Span) -> Result<(Vec<u8>, Progress)> {
        let (mut data, mut progress) = (noise(0, span.len()), Progress::default());
        let request = Read {
            mode,
            ..plain(span.start(), &mut data[..])
        };
        self.flash.read(request, &mut progress)?;
        assert_eq!(progress.data, span.len());
        Ok((data, progress))
    }

    pub fn read(&mut self, span: Span) -> Result<Vec<u8>> {
        let (data, progress) = self.read_in(Mode::Place, span)?;
        match progress.uncorrectable {
            0 => Ok(data),
            _ => Err(Error::Uncorrectable),
        }
    }

    pub fn write(&mut self, offset: u32, data: &[u8]) -> Result {
        let mut progress = Progress::default();
        self.flash.write(plain(offset, data), &mut progress)?;
        assert_eq!(progress.data as usize, data.len());
        Ok(())
    }

    /// Writes noise to `span`, and returns it.
    #[track_caller]
    pub fn fill(&mut self, span: Span) -> Vec<u8> {
        let data = noise(span.start() + 1, span.len());
        self.write(span.start(), &data).unwrap();
        data
    }

    pub fn erase(&mut self, span: Span) -> Result {
        self.flash.begin_erase(span)?;
        self.finish_erase()
    }

    pub fn finish_erase(&mut self) -> Result {
        while let Some(pause_us) = self.flash.continue_erase()? {
            self.pass(micros(pause_us));
        }
        Ok(())
    }

    pub fn read_otp(&mut self, area: OtpArea, span: Span) -> Result<Vec<u8>> {
        let mut data = noise(0, span.len());
        let len = self.flash.read_otp(area, span.start(), &mut data)?;
        data.truncate(len);
        Ok(data)
    }

    /// Whether each region of user OTP is locked.
    pub fn otp_locks(&mut self) -> Result<Vec<bool>> {
        let mut locks = Vec::new();
        let listed = self
            .flash
            .list_otp(OtpArea::User, &mut |region| locks.push(region.locked));
        listed.map(|()| locks)
    }

    #[track_caller]
    pub fn assert_reads(&mut self, offset: u32, expected: &[u8]) {
        let span = Span::at(offset, expected.len() as u32);
        assert_same(&self.read(span).unwrap(), expected);
    }

    /// Erases, writes and reads `block`.
    #[track_caller]
    pub fn assert_works(&mut self, block: Span) {
        self.erase(block).unwrap();
        let data = self.fill(Span::at(block.start(), self.info().page_size));
        self.assert_reads(block.start(), &data);
    }
}
