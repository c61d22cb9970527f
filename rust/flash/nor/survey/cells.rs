// SPDX-License-Identifier: GPL-2.0

//! The experiments that program and erase a NOR's scratch range.

use crate::flash::{
    bus::{Direction, Transfers},
    bytes,
    error::ensure,
    nor::{
        link::{Link, Space, Wel},
        opcodes::*,
        part::Suspend,
        plan::EraseCommand,
        read::MIN_RUN_US,
        witness::let_wel_fall,
        Nor,
    },
    protocol::Protocol,
    survey::{self, find, Bits, Need, Standing, Surveyor, Took},
    wait::{self, elapsed_us, Timing},
    Bus, Error, Result, Span, ERASED,
};

const WEL_FALL: &str = "wel-falls";
const REFUSAL: &str = "wel-after-refusal";
const PROGRESS: &str = "erase-between-suspends";
const SUSPEND_FLAG: &str = "erase-suspend-flag";

/// How often each program and each erase is timed.
const RUNS: usize = 3;
/// How many ends of a program are watched, and the length of those programs.
const WATCHED_PROGRAMS: usize = 64;
const WATCHED_LEN: u32 = 16;
/// Each is watched from this much later on, or else every end could fall between the same two reads.
const WATCH_SHIFT_US: usize = 8;

/// What became of an erase that was suspended again and again.
struct Suspended {
    has_finished: bool,
    /// The mean time from a resume to the next suspend, or 0 if there was none.
    run_us: u32,
    /// The status bits that showed a suspension.
    flags: u16,
}

impl<B: Bus> Nor<B> {
    pub(super) fn survey_scratch(&mut self, scratch: Span, surveyor: &mut dyn Surveyor) -> Result {
        let part = *self.link.part;
        if scratch.is_empty() {
            let has_flag = part.suspend.is_some_and(|how| how.status_bits != 0);
            let topics = [
                (WEL_FALL, true),
                (PROGRESS, part.suspend.is_some()),
                (SUSPEND_FLAG, has_flag),
                (REFUSAL, part.protection.is_some()),
            ];
            for (topic, _) in topics.into_iter().filter(|topic| topic.1) {
                surveyor.lack(topic, Need::Scratch);
            }
            return Ok(());
        }
        let sector = scratch.first_piece(self.info().erase_size);
        let erase = part.next_erase(sector).ok_or(Error::Invalid)?;
        let erase_us = self.time_erases(scratch, erase.span.len(), surveyor)?;
        self.link.time_erase(&erase)?;
        self.time_programs(erase.span, surveyor)?;
        self.link.time_erase(&erase)?;
        self.survey_wel_fall(erase.span, surveyor)?;
        if let Some(suspend) = part.suspend {
            self.survey_suspend(&erase, suspend, erase_us, surveyor)?;
        }
        self.survey_refusal(scratch.start(), surveyor)
    }

    /// Times each erase command that fits. Returns the longest time of the one for `size` bytes.
    fn time_erases(
        &mut self,
        scratch: Span,
        size: u32,
        surveyor: &mut dyn Surveyor,
    ) -> Result<u32> {
        let mut longest_us = 0;
        for erase in self.link.part.erases.into_iter().flatten() {
            let mut blocks = scratch.pieces(erase.size);
            let Some(span) = blocks.find(|block| block.len() == erase.size) else {
                continue;
            };
            let command = EraseCommand {
                op: self.link.part.on_array(erase.opcode).at(span.start()),
                span,
                time: erase.time,
            };
            for _ in 0..RUNS {
                // A chip may be quicker about a block that is blank already.
                self.time_program(span.first_piece(WATCHED_LEN))?;
                let took = self.link.time_erase(&command)?;
                let operation = format_args!("erase of {} bytes", span.len());
                surveyor.time(&operation, erase.time, took);
                if erase.size == size {
                    longest_us = longest_us.max(took.ready_us);
                }
            }
        }
        Ok(longest_us)
    }

    fn time_programs(&mut self, blank: Span, surveyor: &mut dyn Surveyor) -> Result {
        let Link {
            part,
            bus,
            program_op,
            ..
        } = &self.link;
        let (page_size, time) = (part.page_size, part.program_time);
        let longest = bus.max_len(program_op, Direction::Out, page_size as usize)? as u32;
        let lens = [1, 32, page_size].into_iter().filter(|&len| len <= longest);
        let runs = lens.flat_map(|len| [len; RUNS]);
        for (len, page) in runs.zip(blank.pieces(page_size)) {
            let took = self.time_program(Span::at(page.start(), len))?;
            let unit = if len == 1 { "byte" } else { "bytes" };
            surveyor.time(&format_args!("program of {len} {unit}"), time, took);
        }
        Ok(())
    }

    /// Begins to program zeros.
    fn begin_program(&mut self, span: Span) -> Result {
        let zeros = bytes::front(&mut self.workspace, span.len());
        zeros.fill(0);
        let link = &mut self.link;
        link.enter_for_change(Space::Array, Wel::Checked)?;
        let op = link.program_op.at(span.start());
        link.bus.write(&op, zeros).map(drop)
    }

    fn time_program(&mut self, span: Span) -> Result<Took> {
        self.begin_program(span)?;
        self.link.finish(self.link.part.program_time)
    }

    /// One long read of the status samples it far more finely than polls can.
    fn survey_wel_fall(&mut self, blank: Span, surveyor: &mut dyn Surveyor) -> Result {
        let time = self.link.part.program_time;
        let (mut is_early, mut is_late, mut is_together) = (false, false, false);
        let pieces = blank.pieces(WATCHED_LEN).take(WATCHED_PROGRAMS);
        for (piece, delay_us) in pieces.zip((0..).step_by(WATCH_SHIFT_US)) {
            self.begin_program(piece)?;
            let bus = &mut self.link.bus;
            let started_us = bus.now_us();
            if delay_us > 0 {
                bus.sleep_us(delay_us);
            }
            while elapsed_us(started_us, bus.now_us()) < time.max_us {
                let samples = bus.read_some(&READ_STATUS, &mut &mut *self.workspace)?;
                let mut before = None;
                for sample in samples.iter().map(|status| status & (WEL | BUSY)) {
                    is_early |= sample == BUSY;
                    is_late |= sample == WEL;
                    is_together |= before.replace(sample) == Some(WEL | BUSY) && sample == 0;
                }
                if before == Some(0) {
                    break;
                }
            }
            self.link.finish(time)?;
        }
        let (standing, answer) = match (is_early, is_late, is_together) {
            (true, true, _) => (Standing::Noted, "before or after BUSY"),
            (true, _, _) => (Standing::Noted, "before BUSY"),
            (_, true, _) => (Standing::Noted, "after BUSY"),
            (_, _, true) => (Standing::Noted, "with BUSY"),
            _ => (
                Standing::Open,
                "no read of the status met the end of a program",
            ),
        };
        surveyor.find(WEL_FALL, standing, &answer);
        Ok(())
    }

    /// `erase_us` is what `erase` takes undisturbed.
    fn survey_suspend(
        &mut self,
        erase: &EraseCommand,
        suspend: Suspend,
        erase_us: u32,
        surveyor: &mut dyn Surveyor,
    ) -> Result {
        let (mut asked_us, mut too_short_us, mut flags) = (MIN_RUN_US, 0, 0);
        let run_us = loop {
            self.time_program(erase.span.first_piece(WATCHED_LEN))?;
            let budget_us = erase_us.saturating_mul(3);
            let seen = self
                .link
                .keep_suspending(erase, suspend, asked_us, budget_us)?;
            flags |= seen.flags;
            if seen.has_finished {
                break seen.run_us;
            }
            (too_short_us, asked_us) = (seen.run_us, asked_us.saturating_mul(2));
        };
        if too_short_us > 0 {
            let answer = format_args!("gets no further in runs of {too_short_us} us");
            surveyor.find(PROGRESS, Standing::Wrong, &answer);
        } else if (1..=MIN_RUN_US.saturating_mul(3) / 2).contains(&run_us) {
            find!(
                surveyor,
                PROGRESS,
                Standing::Holds,
                "gets further in runs of {run_us} us"
            );
        } else {
            let answer = "this host is too slow to suspend it that often";
            surveyor.find(PROGRESS, Standing::Open, &answer);
        }
        if suspend.status_bits != 0 {
            let standing = if flags == 0 {
                Standing::Open
            } else {
                Standing::Noted
            };
            surveyor.find(SUSPEND_FLAG, standing, &Bits(flags));
        }
        Ok(())
    }

    /// Locks the whole chip for a moment, and programs a byte that would change nothing.
    fn survey_refusal(&mut self, address: u32, surveyor: &mut dyn Surveyor) -> Result {
        let Some(protection) = self.link.part.protection() else {
            return Ok(());
        };
        if !self.link.part.status.has_volatile_write && !surveyor.offers(Need::Registers) {
            surveyor.lack(REFUSAL, Need::Registers);
            return Ok(());
        }
        self.change_range_only();
        let found = self.protection()? & protection.table.mask();
        let mut try_it = || {
            self.set_protection(protection.smallest_around(Span::new(0, protection.size)))?;
            let link = &mut self.link;
            link.enter_for_change(Space::Array, Wel::Checked)?;
            link.bus
                .write_whole(&link.program_op.at(address), &[ERASED])?;
            link.finish(link.part.program_time)?;
            link.shows_wel()
        };
        let result = try_it();
        self.insist(|nor| nor.set_protection(found))?;
        match result {
            Err(Error::Frozen) => {
                surveyor.find(REFUSAL, Standing::Open, &"the status register is guarded")
            }
            result => {
                let answer = if result? { "stays set" } else { "is cleared" };
                surveyor.find(REFUSAL, Standing::Noted, &answer);
            }
        }
        Ok(())
    }
}

impl<B: Bus> Link<B> {
    /// Times the program or erase that has just begun.
    fn finish(&mut self, time: Timing) -> Result<Took> {
        let (status, took) = survey::measure(&mut self.bus, &READ_STATUS, BUSY, time)?;
        let_wel_fall(&mut self.bus, status);
        self.leave(Space::Array)?;
        self.require_id().map(|()| took)
    }

    fn begin_erase(&mut self, erase: &EraseCommand) -> Result {
        self.enter_for_change(Space::Array, Wel::Checked)?;
        self.bus.command(&erase.op)
    }

    fn time_erase(&mut self, erase: &EraseCommand) -> Result<Took> {
        self.begin_erase(erase)?;
        self.finish(erase.time)
    }

    /// Suspends `erase` after each run of `asked_us`, until it has run for `budget_us` in all.
    fn keep_suspending(
        &mut self,
        erase: &EraseCommand,
        suspend: Suspend,
        asked_us: u32,
        budget_us: u32,
    ) -> Result<Suspended> {
        ensure(asked_us / 4 < erase.time.max_us, Error::Timeout)?;
        self.begin_erase(erase)?;
        let (mut ran_us, mut runs, mut flags) = (0u32, 0u32, 0);
        let has_finished = loop {
            let since_us = self.bus.now_us();
            self.bus.sleep_us(asked_us);
            let is_busy = self.bus.register(&READ_STATUS)? & BUSY != 0;
            if !is_busy || ran_us > budget_us {
                break !is_busy;
            }
            ran_us = ran_us.saturating_add(elapsed_us(since_us, self.bus.now_us()));
            runs = runs.saturating_add(1);
            self.bus.send(SUSPEND)?;
            self.bus.sleep_us(suspend.latency_us);
            wait::until_idle(&mut self.bus, &READ_STATUS, BUSY, suspend.latency_us)?;
            let status = u16::from_le_bytes([0, self.glance_at_upper_status()?]);
            flags |= status & suspend.status_bits;
            // Without its flag, the erase has ended by itself.
            if suspend.status_bits == 0 || status & suspend.status_bits != 0 {
                self.bus.send(RESUME)?;
            }
        };
        self.finish(erase.time)?;
        Ok(Suspended {
            has_finished,
            run_us: ran_us.checked_div(runs).unwrap_or(0),
            flags,
        })
    }
}
