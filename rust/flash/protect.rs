// SPDX-License-Identifier: GPL-2.0

//! Write protection: from register bits to address ranges and back, by a datasheet's table.

use super::Span;
use core::cmp::Reverse;

/// The part of a chip that one row of a table protects.
#[derive(Clone, Copy, Debug)]
pub enum Area {
    /// No byte.
    None,
    /// Every byte.
    All,
    /// This many units at the lowest addresses.
    Bottom(u32),
    /// This many units at the highest addresses.
    Top(u32),
    /// All but this many units at the lowest addresses.
    AllButBottom(u32),
    /// All but this many units at the highest addresses.
    AllButTop(u32),
}

/// A datasheet's protection table.
#[derive(Debug)]
pub struct Table {
    /// The register bit of each column, from left to right.
    pub columns: &'static [u16],
    /// A `0`, `1` or `x` for each column, and what that protects. A value without a row is taken
    /// to protect everything.
    pub rows: &'static [(&'static str, Area)],
    /// The bit that swaps protected and unprotected; 0 without.
    pub complement: u16,
    /// The bits of an unprotected chip as delivered.
    pub factory: u16,
}

impl Table {
    /// The register bits that select the protected range: the columns and the complement bit.
    pub fn mask(&self) -> u16 {
        self.columns
            .iter()
            .fold(self.complement, |mask, bit| mask | bit)
    }

    fn area(&self, register: u16) -> Area {
        let matches = |pattern: &str| {
            let mut cells = pattern.bytes().zip(self.columns);
            cells.all(|(cell, bit)| cell == b'x' || (cell == b'1') == (register & bit != 0))
        };
        let row = self.rows.iter().find(|(pattern, _)| matches(pattern));
        row.map_or(Area::All, |&(_, area)| area)
    }

    /// Every value of the bits, starting with the factory's.
    fn values(&self) -> impl Iterator<Item = u16> + '_ {
        let mask = self.mask();
        let next = move |&subset: &u16| (subset != mask).then(|| subset.wrapping_sub(mask) & mask);
        core::iter::successors(Some(0), next).map(|subset| subset ^ self.factory)
    }
}

/// A table applied to one chip.
#[derive(Clone, Copy, Debug)]
pub struct Protection {
    /// Maps register bits to ranges, which it counts in multiples of `unit`.
    pub table: &'static Table,
    /// The bytes in one unit of an [`Area`]: 1 KiB on a NOR, otherwise a block.
    pub unit: u32,
    /// The size of the array, from whose end [`Area::Top`] counts down.
    pub size: u32,
}

impl Protection {
    /// The range that `register` protects.
    pub fn decode(&self, register: u16) -> Span {
        let all = Span::new(0, self.size);
        let from_bottom = |units: u32| units.saturating_mul(self.unit);
        let from_top = |units: u32| self.size.saturating_sub(from_bottom(units));
        let span = match self.table.area(register) {
            Area::None => Span::EMPTY,
            Area::All => all,
            Area::Bottom(units) => all.below(from_bottom(units)),
            Area::Top(units) => all.from(from_top(units)),
            Area::AllButBottom(units) => all.from(from_bottom(units)),
            Area::AllButTop(units) => all.below(from_top(units)),
        };
        if register & self.table.complement == 0 {
            span
        } else if span.start() == 0 {
            all.from(span.end())
        } else {
            all.below(span.start())
        }
    }

    /// The bits for the largest range that `is_allowed`. Of two such ranges the lower one wins,
    /// since a boot loader usually lies at the bottom.
    pub(super) fn largest(&self, is_allowed: &dyn Fn(Span) -> bool) -> u16 {
        let rank = |span: Span| (span.len(), Reverse(span.start()));
        let mut best = self.table.factory;
        for bits in self.table.values() {
            let span = self.decode(bits);
            if rank(span) > rank(self.decode(best)) && is_allowed(span) {
                best = bits;
            }
        }
        best
    }

    /// The bits for the smallest range that contains `inner`, or else for the largest there is.
    pub(super) fn smallest_around(&self, inner: Span) -> u16 {
        let around = |bits: &u16| self.decode(*bits).contains(inner);
        let values = self.table.values().filter(around);
        let smallest = values.min_by_key(|&bits| self.decode(bits).len());
        smallest.unwrap_or_else(|| self.largest(&|_| true))
    }
}
