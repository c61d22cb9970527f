// SPDX-License-Identifier: GPL-2.0

//! What the tests share: boards, chips, and a driver bound to one of each.

mod bench;
mod board;
mod device;
mod engine;
mod port;
mod reference;
mod rig;

pub use bench::Bench;
pub use board::*;
pub use device::*;
pub use reference::Reference;
pub use rig::Rig;
pub use spiflash_host::flash::{
    info::Family,
    otp::OtpArea,
    request::{Mode, Progress, Read, Request, Write},
    Error, Result, Span,
};
pub use spiflash_host::models::{micros, millis, Fault, Nanos, Random, Timing, ERASED};

pub type Driver = spiflash_host::flash::Flash<port::Port>;

pub const KIB: u32 = 1024;
pub const MIB: u32 = 1024 * KIB;
pub const MHZ: u32 = 1_000_000;

pub const NAND_PAGE: u32 = 2048;
pub const NAND_BLOCK: u32 = 64 * NAND_PAGE;

/// A read or a write of data alone.
pub fn plain<Buffer: Default>(offset: u32, data: Buffer) -> Request<Buffer> {
    Request {
        offset,
        data,
        ..Request::default()
    }
}

/// Bytes that depend on `seed` alone.
pub fn noise(seed: u32, len: u32) -> Vec<u8> {
    let mut bytes = vec![0; len as usize];
    Random::new(seed.into()).fill(&mut bytes);
    bytes
}

pub fn blank(len: u32) -> Vec<u8> {
    vec![ERASED; len as usize]
}

pub fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u32) as usize]
}

/// Names the first difference, where `assert_eq!` would print every byte.
#[track_caller]
pub fn assert_same(found: &[u8], expected: &[u8]) {
    assert_eq!(found.len(), expected.len(), "lengths differ");
    if found != expected {
        let at = (0..).find(|&at| found[at] != expected[at]).unwrap();
        panic!("byte {at:#x} is {:#x}, not {:#x}", found[at], expected[at]);
    }
}
