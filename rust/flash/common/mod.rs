// SPDX-License-Identifier: GPL-2.0

//! One chip, whatever its family: probing and power.

mod array;
mod block_set;
mod locks;
mod otp;
mod reach;
mod recovery;
#[cfg(with_tool)]
mod tool;
mod unnamed;

use super::{
    error::ensure,
    nand::{self, Nand},
    nexflash::{self, NexFlash},
    nor::{self, Nor},
    protocol::Protocol,
    retry::Tries,
    Bus, Error, Info, Result, Settings, Span,
};

/// What a board says is on a chip select.
#[derive(Clone, Copy, Debug)]
pub enum Claim {
    /// A SPI NAND; its ID decides which.
    Nand,
    /// This SPI NAND, unless its ID says otherwise.
    NandPart(&'static nand::Part),
    /// A SPI NOR, perhaps a certain part; its ID decides which.
    Nor(Option<&'static nor::Part>),
    /// A SPI NOR to be driven by its SFDP table, unless its ID is known.
    SfdpNor,
    /// This NexFlash part.
    NexFlash(&'static nexflash::Part),
}

impl Claim {
    /// How long after power-up any chip that fits this claim takes every command.
    pub fn power_up_us(&self) -> u32 {
        match self {
            Self::Nand | Self::NandPart(_) => nand::POWER_UP_US,
            Self::Nor(_) | Self::SfdpNor => nor::POWER_UP_US,
            Self::NexFlash(_) => nexflash::POWER_UP_US,
        }
    }
}

/// Boxed, because each move of a protocol's state would leave a copy in the probe's stack frame.
enum AnyProtocol<B: Bus> {
    #[cfg(not(without_nand))]
    Nand(B::Box<Nand<B>>),
    #[cfg(not(without_nor))]
    Nor(B::Box<Nor<B>>),
    #[cfg(not(without_nexflash))]
    NexFlash(B::Box<NexFlash<B>>),
}

impl<B: Bus> AnyProtocol<B> {
    fn get(&mut self) -> &mut dyn Protocol<B> {
        match self {
            #[cfg(not(without_nand))]
            Self::Nand(nand) => &mut **nand,
            #[cfg(not(without_nor))]
            Self::Nor(nor) => &mut **nor,
            #[cfg(not(without_nexflash))]
            Self::NexFlash(nexflash) => &mut **nexflash,
        }
    }
}

/// A chip in working order. Every request leaves it in array mode, failed ones too.
pub struct Flash<B: Bus> {
    protocol: AnyProtocol<B>,
    info: Info,
    locks: locks::Locks<B>,
    /// The blocks that have failed since the probe.
    worn: block_set::BlockSet<B>,
    /// The chip may be in any state, so the next request starts with a recovery.
    needs_recovery: bool,
    /// What is left of the erase in progress.
    erasing: Span,
    /// The faults that the erase has met since it last got further.
    erase_tries: Tries,
}

/// A supported chip that has been identified, with none of its registers written yet.
pub struct Identified<B: Bus> {
    flash: B::Box<Flash<B>>,
    erase_size: Option<u32>,
}

impl<B: Bus> Identified<B> {
    /// Finds out which chip is on `bus`.
    pub fn new(bus: B, claim: Claim, settings: &Settings) -> Result<Self> {
        let protocol: AnyProtocol<B> = match claim {
            #[cfg(not(without_nand))]
            Claim::Nand => AnyProtocol::Nand(Nand::identify(bus, None, settings)?),
            #[cfg(not(without_nand))]
            Claim::NandPart(part) => AnyProtocol::Nand(Nand::identify(bus, Some(part), settings)?),
            #[cfg(not(without_nor))]
            Claim::Nor(part) => AnyProtocol::Nor(Nor::identify(bus, part, false, settings)?),
            #[cfg(not(without_sfdp))]
            Claim::SfdpNor => AnyProtocol::Nor(Nor::identify(bus, None, true, settings)?),
            #[cfg(not(without_nexflash))]
            Claim::NexFlash(part) => {
                AnyProtocol::NexFlash(NexFlash::identify(bus, part, settings)?)
            }
            #[cfg(any(without_nand, without_sfdp, without_nexflash))]
            _ => return Err(Error::NotOurs),
        };
        Ok(Self {
            flash: Flash::new(protocol)?,
            erase_size: settings.erase_size,
        })
    }

    /// The chip's geometry and features, to check the settings against.
    pub fn info(&self) -> &Info {
        &self.flash.info
    }

    /// Has a NAND's pages protected by the engine that `make` sets up for its part. Any other chip
    /// is left as it is.
    #[cfg_attr(without_nand, allow(unused_variables))]
    pub fn use_engine<E>(
        &mut self,
        make: impl FnOnce(&nand::Part) -> core::result::Result<B::Engine, E>,
    ) -> core::result::Result<(), E> {
        #[cfg(not(without_nand))]
        #[allow(irrefutable_let_patterns)] // With no other family.
        if let AnyProtocol::Nand(nand) = &mut self.flash.protocol {
            let engine = make(nand.part())?;
            nand.use_engine(engine);
        }
        Ok(())
    }

    /// Applies the settings and picks the best modes.
    pub fn start(self) -> Result<B::Box<Flash<B>>> {
        let Self {
            mut flash,
            erase_size,
        } = self;
        let erase_size = erase_size.unwrap_or(flash.info.erase_size);
        ensure(flash.info.allows_erase_size(erase_size), Error::Invalid)?;
        flash.try_longest_transfer()?;
        if let Err(error) = flash.protocol.get().start() {
            // The first error is the one to report.
            let _ = flash.release();
            return Err(error);
        }
        flash.info = Info {
            erase_size,
            ..flash.protocol.get().info()
        };
        Ok(flash)
    }
}

impl<B: Bus> Flash<B> {
    #[inline(never)] // Keeps its frame from under the identification.
    fn new(mut protocol: AnyProtocol<B>) -> Result<B::Box<Self>> {
        let info = protocol.get().info();
        let locks = locks::Locks::new(protocol.get().bus(), &info)?;
        let worn = block_set::BlockSet::new(protocol.get().bus(), info.size, info.erase_size)?;
        B::boxed(|| Self {
            protocol,
            info,
            locks,
            worn,
            needs_recovery: false,
            erasing: Span::EMPTY,
            erase_tries: Tries::default(),
        })
    }

    /// The geometry and features as they were at the end of the probe. Needs no transfer.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// Reports blocks of `size` bytes from now on, as [`Settings::erase_size`] would have.
    pub fn use_erase_size(&mut self, size: u32) -> Result {
        ensure(self.info.allows_erase_size(size), Error::Invalid)?;
        self.info.erase_size = size;
        Ok(())
    }

    /// The bus that the chip was probed on.
    pub fn bus(&mut self) -> &B {
        self.protocol.get().bus()
    }

    /// The layout in which a NexFlash has opened.
    pub fn layout(&mut self) -> Option<nexflash::Layout> {
        self.protocol.get().layout()
    }

    /// How many spares are left to stand in for worn sectors, if the layout has any.
    pub fn spare_sectors(&mut self) -> Option<u32> {
        self.protocol.get().spare_sectors()
    }

    /// Enters the chip's lowest power mode. Power may then be removed: the next request wakes the
    /// chip and restores its settings.
    pub fn power_down(&mut self) -> Result {
        self.exclusive(|protocol| protocol.power_down())?;
        self.needs_recovery = true;
        Ok(())
    }

    /// Wakes the chip and restores its settings now.
    pub fn wake(&mut self) -> Result {
        self.needs_recovery = true;
        self.exclusive(|_| Ok(()))
    }

    /// Leaves the chip as a boot ROM expects it. A later request takes it over again.
    pub fn release(&mut self) -> Result {
        self.needs_recovery = true;
        let result = self.exclusive(|protocol| protocol.release());
        self.needs_recovery = true;
        result
    }

    /// Logs why a request is invalid, where its errno would leave the user guessing.
    fn refuse(&mut self, reason: core::fmt::Arguments<'_>) -> Error {
        self.warn_limited(reason);
        Error::Invalid
    }

    fn warn(&mut self, message: core::fmt::Arguments<'_>) {
        self.protocol.get().bus().warn(message);
    }

    fn warn_limited(&mut self, message: core::fmt::Arguments<'_>) {
        self.protocol.get().bus().warn_limited(message);
    }
}
