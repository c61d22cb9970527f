// SPDX-License-Identifier: GPL-2.0

//! Random requests, checked against a plain array.

use super::*;
use std::ops::Range;

/// What a window of whole erase blocks should hold.
pub struct Reference {
    window: Span,
    bytes: Vec<u8>,
    random: Random,
}

impl Reference {
    pub fn new(rig: &Rig, window: Span, seed: u64) -> Self {
        Self {
            window,
            bytes: rig.cells(window),
            random: Random::new(seed),
        }
    }

    /// The end of the chip, large enough for its largest erase command to occur.
    pub fn at_top(rig: &Rig, seed: u64) -> Self {
        let info = rig.info();
        let len = 3 * info.erase_sizes.iter().max().unwrap();
        Self::new(rig, Span::at(info.size - len, len), seed)
    }

    /// Makes `count` requests, then compares the whole window.
    pub fn exercise(&mut self, rig: &mut Rig, count: u32) {
        for _ in 0..count {
            match self.random.below(8) {
                0 => self.erase(rig),
                1..=4 => self.write(rig),
                _ => {
                    let span = self.any_span(rig);
                    rig.assert_reads(span.start(), &self.bytes[self.range(span)]);
                }
            }
            assert!(rig.is_ready_for_boot_rom());
        }
        assert_same(&rig.cells(self.window), &self.bytes);
        rig.assert_reads(self.window.start(), &self.bytes);
    }

    fn range(&self, span: Span) -> Range<usize> {
        let start = (span.start() - self.window.start()) as usize;
        start..start + span.len() as usize
    }

    /// Often with an end at or next to the edge of a page.
    fn any_span(&mut self, rig: &Rig) -> Span {
        let (page, random) = (rig.info().page_size, &mut self.random);
        let anywhere = random.below(page);
        let start = self.window.start()
            + random.below(self.window.len() / page) * page
            + pick(random, &[0, 1, page - 1, anywhere]);
        let any_len = 1 + random.below(9 * page);
        let len = pick(random, &[1, 2, 17, page - 1, page, page + 1, any_len]);
        Span::new(start, self.window.end().min(start + len))
    }

    fn erase(&mut self, rig: &mut Rig) {
        let size = rig.info().erase_size;
        let blocks = self.window.len() / size;
        let first = self.random.below(blocks);
        let most = pick(&mut self.random, &[1, blocks - first]);
        let count = 1 + self.random.below(most);
        let span = Span::at(self.window.start() + first * size, count * size);
        rig.erase(span).unwrap();
        let range = self.range(span);
        self.bytes[range].fill(ERASED);
    }

    /// The next few pages of a block, since a NAND takes them once and in order.
    fn free_pages(&mut self) -> Span {
        let index = self.random.below(self.window.len() / NAND_BLOCK);
        let block = Span::at(self.window.start() + index * NAND_BLOCK, NAND_BLOCK);
        let mut pages = self.bytes[self.range(block)].chunks(NAND_PAGE as usize);
        let last_used = pages.rposition(|page| page.iter().any(|&byte| byte != ERASED));
        let first = last_used.map_or(0, |page| page as u32 + 1) + self.random.below(2);
        let start = block.start() + first * NAND_PAGE;
        let end = start + (1 + self.random.below(3)) * NAND_PAGE;
        Span::new(start, end.min(block.end()))
    }

    fn write(&mut self, rig: &mut Rig) {
        let family = rig.info().family;
        let span = match family {
            Family::Nand => self.free_pages(),
            _ => self.any_span(rig),
        };
        if span.is_empty() {
            return;
        }
        let mut data = noise(self.random.next_u32(), span.len());
        // These are also what a dead chip reads as.
        let tail = data.len() - self.random.below(span.len().min(300)) as usize;
        match self.random.below(4) {
            0 => data[tail..].fill(0),
            1 => data[tail..].fill(ERASED),
            _ => {}
        }
        rig.write(span.start(), &data).unwrap();
        let range = self.range(span);
        for (cell, byte) in self.bytes[range].iter_mut().zip(data) {
            *cell = match family {
                Family::NexFlash => byte,
                _ => *cell & byte,
            };
        }
    }
}
