// SPDX-License-Identifier: GPL-2.0

//! From the words of a request to a command.

use super::failure::Failure;
use crate::catalogue::{nand_identity, NAND_IDENTITIES, WEL_FALLS};
use crate::linux::{controller::filled_vec, prelude::*};
use crate::models::nand::{FactoryPage, Identity, TooEarly};
use crate::models::nor::WelFalls;
use crate::models::{Among, Fault, Mishap, Timing};
use core::str::SplitAsciiWhitespace;

/// The limit of `transfer-cost`. A longer delay for each transfer would make a test look hung.
const MAX_TRANSFER_COST_US: u32 = 1_000_000;

struct Words<'a>(SplitAsciiWhitespace<'a>);

impl<'a> Words<'a> {
    /// The next word, which `parse` accepts if it is as `expected` describes.
    fn next<T>(
        &mut self,
        expected: &'static str,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, Failure<'a>> {
        let word = self.0.next();
        word.and_then(parse)
            .ok_or(Failure::Argument(expected, word))
    }

    fn choice<T: Copy>(
        &mut self,
        expected: &'static str,
        choices: &[(&str, T)],
    ) -> Result<T, Failure<'a>> {
        self.next(expected, |word| {
            let chosen = choices.iter().find(|(name, _)| *name == word);
            chosen.map(|(_, value)| *value)
        })
    }

    fn offset(&mut self) -> Result<u32, Failure<'a>> {
        self.next("an offset, decimal or 0x hex", number)
    }

    fn count(&mut self) -> Result<u32, Failure<'a>> {
        self.next("a number from 1", |word| number(word).filter(|n| *n > 0))
    }

    fn microseconds(&mut self) -> Result<u32, Failure<'a>> {
        self.next("a number of microseconds", number)
    }

    fn is_empty(&self) -> bool {
        self.0.clone().next().is_none()
    }

    /// The operations to count, if the command ends with a word for them.
    fn among(&mut self, usual: Among) -> Result<Among, Failure<'a>> {
        let kinds = [
            ("programs", Among::Programs),
            ("erases", Among::Erases),
            ("reads", Among::Reads),
            ("registers", Among::Registers),
        ];
        match self.is_empty() {
            true => Ok(usual),
            false => self.choice("programs, erases, reads or registers", &kinds),
        }
    }

    /// The rest of a command that plans `mishap` for the `nth` operation.
    fn plan(&mut self, nth: u32, mishap: Mishap) -> Result<Command, Failure<'a>> {
        Ok(Command::Plan(mishap, nth, self.among(Among::Writes)?))
    }

    fn too_early(&mut self) -> Result<TooEarly, Failure<'a>> {
        let nth = self.next("a number from 1, or always", |word| match word {
            "always" => Some(None),
            _ => number(word).filter(|n| *n > 0).map(Some),
        })?;
        let among = self.among(Among::All)?;
        Ok(nth.map_or(TooEarly::Always(among), |nth| TooEarly::Once(nth, among)))
    }

    /// The rest of a command that makes one transfer fail, or several in a row.
    fn failing(&mut self, fault: Fault) -> Result<Command, Failure<'a>> {
        let nth = self.count()?;
        let count = match self.is_empty() {
            true => 1,
            false => self.next("a number from 1, or forever", |word| match word {
                "forever" => Some(u32::MAX),
                _ => number(word).filter(|n| *n > 0),
            })?,
        };
        Ok(Command::Inject { fault, nth, count })
    }

    fn byte(&mut self) -> Result<u8, Failure<'a>> {
        self.next("a byte in hex", |word| {
            u8::from_str_radix(word.strip_prefix("0x").unwrap_or(word), 16).ok()
        })
    }
}

fn number(word: &str) -> Option<u32> {
    match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => word.parse().ok(),
    }
}

pub(super) enum Command {
    Stats,
    Opcode(u8),
    Violations,
    Acknowledge,
    Xfer(KVVec<u8>),
    PowerCycle,
    CutPower(u32),
    WpLow(bool),
    Flip { offset: u32, count: u32 },
    FailProgram(u32),
    FailErase(u32),
    FactoryBad(u32),
    DeadBlock(u32),
    SlowProgram { offset: u32, us: u32 },
    SlowErase { offset: u32, us: u32 },
    Inject { fault: Fault, nth: u32, count: u32 },
    Plan(Mishap, u32, Among),
    ReadyTooEarly(TooEarly),
    Crash,
    Cancel,
    SupplyFaults(u32, bool),
    DipTime(u32),
    TransferCost(u32),
    Stuck(Option<u8>),
    Timing(Timing),
    MeasuredTimes(bool),
    WelFalls(WelFalls),
    Identity(Identity),
    Damage(FactoryPage, u32),
}

impl Command {
    pub(super) fn parse(request: &[u8]) -> Result<Self, Failure<'_>> {
        let request = core::str::from_utf8(request).unwrap_or_default();
        let mut words = Words(request.split_ascii_whitespace());
        let command = match words.next("a command", Some)? {
            "stats" => Self::Stats,
            "opcode" => Self::Opcode(words.byte()?),
            "violations" => Self::Violations,
            "acknowledge" => Self::Acknowledge,
            "xfer" => {
                let mut bytes = filled_vec(words.0.clone().count().max(1), || 0)?;
                for byte in bytes.iter_mut() {
                    *byte = words.byte()?;
                }
                Self::Xfer(bytes)
            }
            "power-cycle" => Self::PowerCycle,
            "cut-power" => Self::CutPower(words.count()?),
            "wp" => Self::WpLow(words.choice("low or high", &[("low", true), ("high", false)])?),
            "flip" => Self::Flip {
                offset: words.offset()?,
                count: words.next("a number of bits", number)?,
            },
            "fail-program" => Self::FailProgram(words.offset()?),
            "fail-erase" => Self::FailErase(words.offset()?),
            "factory-bad" => Self::FactoryBad(words.offset()?),
            "dead-block" => Self::DeadBlock(words.offset()?),
            "slow-program" => Self::SlowProgram {
                offset: words.offset()?,
                us: words.microseconds()?,
            },
            "slow-erase" => Self::SlowErase {
                offset: words.offset()?,
                us: words.microseconds()?,
            },
            "fail-bus" => words.failing(Fault::FailBefore)?,
            "fail-bus-after" => words.failing(Fault::FailAfter)?,
            "fail-bus-partway" => words.failing(Fault::FailPartway)?,
            "dip-at-transfer" => Self::Inject {
                fault: Fault::Dip,
                nth: words.count()?,
                count: 1,
            },
            "plan-crash" => words
                .count()
                .and_then(|nth| words.plan(nth, Mishap::Crash))?,
            "dip" => words.count().and_then(|nth| words.plan(nth, Mishap::Dip))?,
            "hang" => words
                .count()
                .and_then(|nth| words.plan(nth, Mishap::Hang))?,
            "overrun" => {
                let (nth, us) = (words.count()?, words.microseconds()?);
                words.plan(nth, Mishap::Overrun(us))?
            }
            "ready-too-early" => Self::ReadyTooEarly(words.too_early()?),
            "crash" => Self::Crash,
            "cancel" => Self::Cancel,
            "supply-faults" => Self::SupplyFaults(
                words.next("a number", number)?,
                !words.is_empty() && words.choice("enables", &[("enables", true)])?,
            ),
            "dip-time" => Self::DipTime(words.microseconds()?),
            "transfer-cost" => {
                Self::TransferCost(words.next("microseconds, up to a second", |word| {
                    number(word).filter(|us| *us <= MAX_TRANSFER_COST_US)
                })?)
            }
            "stuck" => {
                let levels = [("00", Some(0x00)), ("ff", Some(0xff)), ("off", None)];
                Self::Stuck(words.choice("00, ff or off", &levels)?)
            }
            "timing" => {
                let columns = [
                    ("typical", Timing::Typical),
                    ("max", Timing::Max),
                    ("quick", Timing::Quick),
                ];
                Self::Timing(words.choice("typical, max or quick", &columns)?)
            }
            "measured-times" => {
                Self::MeasuredTimes(words.choice("on or off", &[("on", true), ("off", false)])?)
            }
            "wel-falls" => Self::WelFalls(words.choice(WEL_FALLS, &WelFalls::NAMES)?),
            "identity" => Self::Identity(words.next(NAND_IDENTITIES, nand_identity)?),
            "damage" => {
                let pages = [
                    ("unique-id", FactoryPage::UniqueId),
                    ("parameters", FactoryPage::Parameters),
                ];
                let page = words.choice("unique-id or parameters", &pages)?;
                Self::Damage(page, words.next("the number of a copy", number)?)
            }
            _ => return Err(Failure::UnknownCommand),
        };
        match words.0.next() {
            Some(extra) => Err(Failure::ExtraArgument(extra)),
            None => Ok(command),
        }
    }
}
