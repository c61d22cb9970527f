// SPDX-License-Identifier: GPL-2.0

//! What the controller can do and how it misbehaves, from its node.

use crate::linux::controller::{Interface, MemoryFeatures};
use crate::linux::prelude::*;
use crate::models::{controller::Imitation, Lanes};
use crate::settings::{text, Settings};

pub(crate) const MAX_ADDRESS_BYTES: u8 = 8;

/// The clock that a transaction gets.
#[derive(Clone, Copy)]
pub(crate) enum Rate {
    /// The one asked for.
    Asked,
    /// This one, whatever is asked.
    Fixed(u32),
    /// The one that the chip's first transaction asked for.
    First,
}

pub(crate) struct Limits {
    pub(crate) interface: Interface,
    pub(crate) imitation: Option<Imitation>,
    pub(crate) rate: Rate,
    /// The most lanes for the address, and for the dummy clocks.
    pub(crate) address_lanes: u8,
    pub(crate) address_bytes: u8,
    pub(crate) data_bytes: usize,
    /// How much of each transfer of an ordinary message is moved. The rest is dropped silently.
    pub(crate) moved_bytes: usize,
}

impl Limits {
    pub(crate) fn new(settings: Settings<'_>) -> Result<Self> {
        let lanes = |name| {
            let valid = |count: &u8| Lanes::from_count(*count).is_some();
            settings.number(name, "1, 2 or 4", |n| u8::try_from(n).ok().filter(valid))
        };
        let data_lanes = lanes(c"spiflash,data-lanes")?.unwrap_or(1);
        let address_bytes = settings.number(c"spiflash,max-address-bytes", "from 1 to 8", |n| {
            let allowed = 1..=MAX_ADDRESS_BYTES;
            u8::try_from(n).ok().filter(|n| allowed.contains(n))
        })?;
        let length = |name| {
            let valid = |n| usize::try_from(n).ok().filter(|n| *n > 0);
            settings.number(name, "at least 1", valid)
        };
        let fifo_size = length(c"spiflash,fifo-size")?;
        let imitation = imitation(settings)?;
        let interface = match settings.flag(c"spiflash,plain-messages")? {
            true => Interface::Messages,
            false => Interface::Memory(MemoryFeatures {
                lanes: data_lanes,
                direct_mapping: settings.flag(c"spiflash,direct-mapping")?,
                status_polling: settings.flag(c"spiflash,status-polling")?,
                per_operation_rates: !settings.flag(c"spiflash,no-per-operation-rates")?,
                names_devices: settings.flag(c"spiflash,names-devices")?,
                messages: imitation.is_none() && fifo_size.is_none(),
                ecc: imitation.is_some_and(Imitation::has_engine),
            }),
        };
        Ok(Self {
            interface,
            imitation,
            rate: rate(settings)?,
            address_lanes: lanes(c"spiflash,address-lanes")?.unwrap_or(data_lanes),
            address_bytes: address_bytes.unwrap_or(MAX_ADDRESS_BYTES),
            data_bytes: fifo_size.unwrap_or(usize::MAX),
            moved_bytes: length(c"spiflash,cuts-transfers-to")?.unwrap_or(usize::MAX),
        })
    }
}

fn imitation(settings: Settings<'_>) -> Result<Option<Imitation>> {
    const NAMES: &str = "cadence, zynq, npcm, bspi, rockchip, qpic or mtk-snfi";
    settings.string(c"spiflash,imitates", NAMES, |wanted| {
        let mut all = Imitation::ALL.into_iter();
        all.find_map(|(name, imitation)| (name == text(wanted)).then_some(imitation))
    })
}

fn rate(settings: Settings<'_>) -> Result<Rate> {
    let fixed = settings.number(c"spiflash,fixed-rate-hz", "at least 1000", |hz| {
        (hz >= 1000).then_some(Rate::Fixed(hz))
    })?;
    let keeps_first = settings.flag(c"spiflash,keeps-first-rate")?;
    Ok(fixed.unwrap_or(if keeps_first {
        Rate::First
    } else {
        Rate::Asked
    }))
}
