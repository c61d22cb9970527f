// SPDX-License-Identifier: GPL-2.0

//! A chip that has been probed, and the requests that the commands are made of.

use crate::bus::MessageBus;
use crate::flash::{
    self,
    info::Family,
    nexflash::Layout,
    request::{Mode, Progress, Request},
    Bus, Error, Flash, Info, Span,
};
use crate::{fail, probe, Failure, Port, Result, Setup, User};
use std::{cell::RefCell, rc::Rc};

/// A chip in working order. Dropping it leaves the chip as a boot ROM expects it.
pub struct Chip {
    pub(crate) flash: Box<Flash<MessageBus>>,
    pub(crate) bus: MessageBus,
    pub(crate) info: Info,
    pub(crate) user: Rc<dyn User>,
    /// [`Mode::Raw`] if a NAND's ECC is to stay off.
    pub(crate) mode: Mode,
    /// What the protocol has logged so far.
    pub(crate) log: RefCell<Vec<String>>,
}

impl Chip {
    /// Probes the chip on `port`.
    pub fn open(port: Rc<dyn Port>, user: Rc<dyn User>, setup: &Setup) -> Result<Self> {
        let bus = MessageBus::new(port, setup.is_read_only);
        let flash = probe::start(&bus, setup)?;
        let chip = Self {
            info: *flash.info(),
            flash,
            bus,
            user,
            log: RefCell::default(),
            mode: match setup.settings.no_ecc {
                true => Mode::Raw,
                false => Mode::Place,
            },
        };
        chip.show_log();
        Ok(chip)
    }

    /// Its geometry and features.
    pub fn info(&self) -> &Info {
        &self.info
    }

    fn show_log(&self) {
        for line in self.bus.take_log() {
            self.user.note(&line);
            self.log.borrow_mut().push(line);
        }
    }

    /// Turns the result of a request into the user's terms. `what` completes "cannot ...".
    pub(crate) fn explain<T>(&self, what: &str, span: Span, result: flash::Result<T>) -> Result<T> {
        let explained = result.map_err(|error| {
            let logged = (error == Error::Invalid).then(|| self.bus.take_log().pop());
            let cause = logged.flatten().unwrap_or_else(|| cause(&self.bus, error));
            Failure(format!("cannot {what} {span}: {cause}"))
        });
        self.show_log();
        explained
    }

    /// The spare bytes of a page, if `oob` asks for them.
    pub(crate) fn spare_size(&self, oob: bool) -> Result<u32> {
        match (oob, self.info.oob) {
            (false, _) => Ok(0),
            (true, Some(spare)) => Ok(spare.size),
            (true, None) => fail!("--oob: the {} has no spare bytes", self.info.name),
        }
    }

    /// How much one step of a command covers: a block that may be bad, or else the largest erase.
    pub(crate) fn step_size(&self) -> u32 {
        let largest = self.info.erase_sizes.iter().max();
        match self.info.has_bad_blocks {
            true => self.info.erase_size,
            false => largest.unwrap_or(0).max(self.info.erase_size),
        }
    }

    /// Whether the block that `piece` lies in is bad.
    pub(crate) fn is_bad(&mut self, piece: Span) -> Result<bool> {
        if !self.info.has_bad_blocks {
            return Ok(false);
        }
        let result = self.flash.is_bad(piece.start());
        self.explain("read the bad-block mark of", piece, result)
    }

    /// Marks the block around `piece` as bad, so that every reader skips it as this run does.
    pub(crate) fn retire(&mut self, piece: Span) -> Result {
        let result = self.flash.mark_bad(piece.start());
        self.explain("mark as bad", piece, result)?;
        self.user
            .note(&format!("{piece} is worn out, and now marked as bad"));
        Ok(())
    }

    pub(crate) fn read(
        &mut self,
        offset: u32,
        data: &mut [u8],
        oob: &mut [u8],
        mode: Mode,
    ) -> flash::Result<Progress> {
        let mut progress = Progress::default();
        let request = request(offset, data, oob, mode);
        self.flash.read(request, &mut progress).map(|()| progress)
    }

    pub(crate) fn program(
        &mut self,
        offset: u32,
        data: &[u8],
        oob: &[u8],
        mode: Mode,
    ) -> flash::Result {
        let request = request(offset, data, oob, mode);
        self.flash.write(request, &mut Progress::default())
    }

    pub(crate) fn erase(&mut self, span: Span) -> flash::Result {
        self.flash.begin_erase(span)?;
        while let Some(pause_us) = self.flash.continue_erase()? {
            self.bus.sleep_us(pause_us);
        }
        Ok(())
    }

    /// The range that the chip protects.
    pub(crate) fn locked(&mut self) -> Result<Span> {
        if self.info.protection.is_none() {
            return Ok(Span::EMPTY);
        }
        let result = self.flash.protected();
        self.explain("read the lock of", self.info.span(), result)
    }

    /// Fails on a NexFlash whose layout is in doubt.
    pub(crate) fn require_layout(&mut self) -> Result {
        if self.flash.layout() == Some(Layout::Unknown) {
            fail!("the chip's contents fit more than one layout: name it with --layout");
        }
        Ok(())
    }

    /// Runs `work`, which changes `span`. A lock on that is refused, or if `unlocks`, lifted
    /// meanwhile.
    pub(crate) fn changing(
        &mut self,
        span: Span,
        unlocks: bool,
        work: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        self.require_layout()?;
        let locked = self.locked()?;
        if !locked.overlaps(span) {
            return work(self);
        }
        if !unlocks {
            fail!("the chip protects {locked}: --unlock lifts that lock for one write or erase");
        }
        let result = self.flash.save_lock();
        let lock = self.explain("read the lock on", locked, result)?;
        let result = self.flash.lift_lock();
        let outcome = self
            .explain("unlock", locked, result)
            .and_then(|()| work(self));
        let result = self.flash.restore_lock(lock);
        match (
            outcome,
            self.explain("put back the lock on", locked, result),
        ) {
            (Err(first), Err(second)) => fail!("{first}; {second}"),
            (first, second) => first.and(second),
        }
    }

    pub(crate) fn is_nand(&self) -> bool {
        self.info.family == Family::Nand
    }
}

impl Drop for Chip {
    fn drop(&mut self) {
        // A chip that has stopped answering has failed the command already.
        let _ = self.flash.release();
    }
}

fn request<Buffer>(offset: u32, data: Buffer, oob: Buffer, mode: Mode) -> Request<Buffer> {
    Request {
        offset,
        data,
        oob_offset: 0,
        oob,
        mode,
    }
}

pub(crate) fn cause(bus: &MessageBus, error: Error) -> String {
    let text = match error {
        Error::Worn { offset } => return format!("the cells at {offset:#x} are worn out"),
        Error::Bad { offset } => return format!("the block at {offset:#x} is marked as bad"),
        Error::Torn { offset } => {
            return format!(
                "the page at {offset:#x} does not read back; check the supply and --speed"
            )
        }
        Error::Bus => match bus.take_error() {
            // ENOTSUPP, which has no text outside the kernel.
            Some(error) if error.raw_os_error() == Some(524) => {
                "the controller carries no plain SPI messages, so spidev cannot use it"
            }
            Some(error) => return format!("the SPI transfer failed: {error}"),
            None => "the controller's transfers are too short",
        },
        Error::Invalid => "the chip cannot do that",
        Error::Unsupported => "the chip or the controller cannot do that",
        Error::Protected => "the chip protects it, by a lock or by WP#",
        Error::Frozen => "WP# or a lock-down holds the chip's register",
        Error::Uncorrectable => "the bytes to keep around it are beyond error correction",
        Error::Erasing => "an erase is in progress",
        Error::Timeout => "the chip stayed busy",
        Error::NoAnswer | Error::NotOurs => "the chip does not answer, or lost power",
        Error::NoMemory => "out of memory",
    };
    text.into()
}
