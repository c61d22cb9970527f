// SPDX-License-Identifier: GPL-2.0

//! What the family needs of an ECC engine outside the chip.

use crate::flash::{
    bus::Direction,
    info::{Ecc, Oob},
    Result,
};

/// Software or hardware of the host that computes and checks parity.
pub trait HostEngine {
    /// What it has made of the part.
    fn layout(&self) -> Layout;

    /// Announces `io`, lets `on_bus` move `image`, and reports on it. An error of `on_bus` is
    /// returned as it is.
    ///
    /// `image` has room for a page with all its spare bytes. The engine puts its parity there
    /// before a write, and corrects it after a read, unless the controller does that on the way.
    fn transfer(
        &mut self,
        io: PageIo,
        image: &mut [u8],
        on_bus: &mut dyn FnMut(&mut [u8]) -> Result,
    ) -> Result<Findings>;
}

/// The engine of a system that has none.
#[allow(dead_code)] // The driver usually has one.
pub enum NoEngine {}

impl HostEngine for NoEngine {
    fn layout(&self) -> Layout {
        match *self {}
    }

    fn transfer(
        &mut self,
        _: PageIo,
        _: &mut [u8],
        _: &mut dyn FnMut(&mut [u8]) -> Result,
    ) -> Result<Findings> {
        match *self {}
    }
}

/// How an engine protects a page.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Layout {
    /// Where it does its work.
    pub kind: Kind,
    /// What it corrects.
    pub ecc: Ecc,
    /// Which spare bytes it takes, and which it leaves.
    pub oob: Oob,
}

/// Where an engine does its work.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kind {
    /// On the CPU. It protects the data of each step, and none of the spare bytes.
    Software,
    /// In hardware that works on memory.
    External,
    /// In the SPI controller, which rearranges every page on its way, raw ones too.
    Pipelined,
}

/// A page that is about to be moved. Only a pipelined engine is given a raw one, or a part of one.
#[derive(Clone, Copy, Debug)]
pub struct PageIo {
    /// Counted from the start of the array.
    pub page: u32,
    /// In for a read, and out for a program.
    pub direction: Direction,
    /// Whether the ECC is left out.
    pub raw: bool,
    /// Whether the data bytes are moved.
    pub has_data: bool,
    /// How many spare bytes are moved, from the first.
    pub spare_len: u32,
}

/// What an engine has found in a page.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Findings {
    /// The bitflips that it has corrected.
    pub corrected: u32,
    /// The most of them in one step.
    pub max_bitflips: u32,
    /// How many failures it has counted, which is zero if the data is right.
    pub failed: u32,
}
