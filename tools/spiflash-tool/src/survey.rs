// SPDX-License-Identifier: GPL-2.0

//! The `survey` command. The experiments are in `rust/flash`; this keeps the user's data safe from
//! them.

use crate::contents::Contents;
use crate::flash::{
    info::Family,
    survey::{Need, Standing, Surveyor, Took},
    wait::Timing,
    Span,
};
use crate::report::Report;
use crate::{fail, identify, range, Chip, Range, Result};
use std::fmt::Display;

/// Works the pins that the bus does not reach. Each method returns false if it did not.
pub trait Hands {
    /// Sets WP#.
    fn set_wp(&self, is_low: bool) -> bool;

    /// Switches the chip's supply off, and on again.
    fn cycle_power(&self) -> bool;

    /// Whether [`Self::cycle_power`] returns at the moment at which the supply is back.
    fn is_prompt(&self) -> bool;
}

/// What the survey may do. By default it changes nothing that lasts, even for a moment.
#[derive(Clone, Copy, Default)]
pub struct Job<'a> {
    /// Where it may erase and write, and then put back what was there.
    pub scratch: Option<Range>,
    /// Whether it may write the non-volatile registers, and then put them back.
    pub writes_registers: bool,
    /// For WP# and the supply.
    pub hands: Option<&'a dyn Hands>,
}

/// Surveys the chip. A survey that has begun gives its report even if it fails part-way.
pub fn run(chip: &mut Chip, job: &Job<'_>) -> Result<(Report, Result)> {
    let scratch = job.scratch.map(|range| choose(chip, range)).transpose()?;
    let mut recorder = Recorder {
        report: Report::new(identify::run(chip)?),
        job,
    };
    let mut result = match scratch {
        Some(span) => survey_cells(chip, span, &mut recorder),
        None => {
            let result = chip.flash.survey_cells(Span::EMPTY, &mut recorder);
            chip.explain("survey", chip.info.span(), result)
        }
    };
    if result.is_ok() && !chip.user.wants_to_stop() {
        let surveyed = chip.flash.survey_chip(&mut recorder);
        result = chip.explain("survey", chip.info.span(), surveyed);
    }
    if result.is_ok() && chip.user.wants_to_stop() {
        result = Err(crate::Failure("interrupted: the chip is as it was".into()));
    }
    recorder.report.log = chip.log.take();
    Ok((recorder.report, result))
}

/// The part of the user's range that the experiments need: the first block of the largest erase
/// size that is good, or else the first good piece.
fn choose(chip: &mut Chip, range: Range) -> Result<Span> {
    let span = range.on(&chip.info)?;
    range::require_whole(span, chip.info.erase_size, "erase blocks")?;
    chip.require_layout()?;
    let largest = chip.info.erase_sizes.iter().max().unwrap_or(0);
    let largest = largest.max(chip.info.erase_size);
    let whole = span.pieces(largest).filter(|piece| piece.len() == largest);
    let locked = chip.locked()?;
    'pieces: for piece in whole.chain(span.pieces(chip.step_size())) {
        for block in piece.pieces(chip.info.erase_size) {
            if locked.overlaps(block) || chip.is_bad(block)? {
                continue 'pieces;
            }
        }
        return Ok(piece);
    }
    fail!("the scratch range {span} is locked, or has only bad blocks")
}

fn survey_cells(chip: &mut Chip, span: Span, recorder: &mut Recorder<'_>) -> Result {
    let mut contents = Contents::blank(chip, span);
    contents.keep(chip, span)?;
    let copy = match chip.user.save_copy(span.start(), &contents.image()) {
        Ok(name) => name,
        Err(error) => fail!("cannot save a copy of {span} before the survey changes it: {error}"),
    };
    let result = chip.flash.survey_cells(span, recorder);
    let result = chip.explain("survey", span, result);
    if let Err(failure) = restore(chip, span, &mut contents) {
        let oob = if chip.is_nand() { " --oob" } else { "" };
        fail!(
            "{failure}; `write{oob} --offset {:#x}` can put {copy} there",
            span.start()
        );
    }
    chip.user.drop_copy(&copy);
    result
}

fn restore(chip: &mut Chip, span: Span, contents: &mut Contents) -> Result {
    let result = if chip.info.family == Family::NexFlash {
        // Its experiments put the sectors back themselves, unless one has worn out.
        let mut found = Contents::blank(chip, span);
        let image = contents.image();
        if found.keep(chip, span).is_ok() && found.image() == image {
            return Ok(());
        }
        chip.program(span.start(), &image, &[], chip.mode)
    } else {
        contents.store(chip)
    };
    chip.explain("restore", span, result)
}

struct Recorder<'a> {
    report: Report,
    job: &'a Job<'a>,
}

impl Surveyor for Recorder<'_> {
    fn offers(&self, need: Need) -> bool {
        match need {
            Need::Registers => self.job.writes_registers,
            Need::Hands => self.job.hands.is_some(),
            Need::Switch => self.job.hands.is_some_and(Hands::is_prompt),
            Need::Scratch | Need::TwoLanes => false,
        }
    }

    fn set_wp(&mut self, is_low: bool) -> bool {
        self.job.hands.is_some_and(|hands| hands.set_wp(is_low))
    }

    fn cycle_power(&mut self) -> bool {
        self.job.hands.is_some_and(Hands::cycle_power)
    }

    fn find(&mut self, topic: &'static str, standing: Standing, answer: &dyn Display) {
        self.report.add_finding(topic, standing, answer.to_string());
    }

    fn lack(&mut self, topic: &'static str, need: Need) {
        let answer = match need {
            _ if self.offers(need) => "skipped",
            Need::Scratch => "needs --scratch",
            Need::Registers => "needs --registers",
            Need::Hands => "needs --ask or --pins",
            Need::Switch => "needs --pins",
            Need::TwoLanes => "needs spi-rx-bus-width = <2>",
        };
        self.find(topic, Standing::Open, &answer);
    }

    fn time(&mut self, operation: &dyn Display, datasheet: Timing, took: Took) {
        self.report.add_time(operation.to_string(), datasheet, took);
    }
}
