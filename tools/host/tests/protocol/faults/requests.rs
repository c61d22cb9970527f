// SPDX-License-Identifier: GPL-2.0

//! One request of each kind, and the state that it starts from.

use crate::support::*;
use spiflash_host::flash::Info;

/// Holds data, and is read, erased and marked.
const USED_BLOCK: u32 = 1;
/// Is written.
const BLANK_BLOCK: u32 = 2;
/// Is bad from the factory, if the chip can have that.
const BAD_BLOCK: u32 = 4;
pub const SPARE_BLOCK: u32 = 5;

/// What a request may leave half done.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Nothing,
    WrittenBytes,
    /// The NAND pages after the one in use.
    LaterPages,
    UsedBlock,
    Protection,
    OtpData,
    OtpLock,
}

pub struct Request {
    pub name: &'static str,
    pub target: Target,
    pub applies: fn(&Info) -> bool,
    /// Returns what the request has read.
    pub run: fn(&mut Rig) -> Result<Vec<u8>>,
}

/// Across the edge of a page, unless the chip takes whole pages.
pub fn written_span(rig: &Rig) -> Span {
    match rig.info().family {
        Family::Nand => Span::at(rig.block(BLANK_BLOCK).start(), 2 * NAND_PAGE),
        _ => Span::at(rig.block(BLANK_BLOCK).start() + 230, 60),
    }
}

pub fn later_pages(rig: &Rig) -> Span {
    Span::at(used_page(rig).end(), 2 * NAND_PAGE)
}

pub fn used_block(rig: &Rig) -> Span {
    rig.block(USED_BLOCK)
}

fn used_page(rig: &Rig) -> Span {
    Span::at(used_block(rig).start(), rig.info().page_size)
}

/// The top of the chip, in a size that it can protect.
fn lockable(rig: &Rig, count: u32) -> Span {
    let info = rig.info();
    let unit = match info.family {
        Family::Nand => 4 * MIB,
        Family::Nor => 64 * KIB,
        Family::NexFlash => 32 * info.page_size,
    };
    Span::new(info.size - count * unit, info.size)
}

/// The first pages of the blocks in use. A command meant for OTP would hit those of block 0.
pub fn watched(rig: &Rig) -> Vec<Span> {
    let len = rig.info().erase_size.min(4 * rig.info().page_size);
    let starts = (0..BAD_BLOCK).map(|index| rig.block(index).start());
    starts.map(|start| Span::at(start, len)).collect()
}

pub fn prepare(device: Device, board: Board) -> Rig {
    let mut rig = Rig::new(device, board);
    let info = rig.info();
    for index in [0, USED_BLOCK, BLANK_BLOCK + 1] {
        rig.fill(Span::at(rig.block(index).start(), info.page_size));
    }
    if info.has_bad_blocks {
        let cell = rig.cell_of(rig.block(BAD_BLOCK).start());
        rig.socket().chip.factory_bad(cell).unwrap();
    }
    if let Some(otp) = info.user_otp {
        let len = match info.family {
            Family::Nor => 20,
            _ => otp.region_size,
        };
        rig.flash.write_otp(0, &noise(7, len)).unwrap();
    }
    // Nothing is remembered of the above.
    let mut rig = rig.unbind().bind();
    if info.protection.is_some() {
        rig.flash.lock(lockable(&rig, 1)).unwrap();
    }
    rig
}

fn silent(result: Result) -> Result<Vec<u8>> {
    result.map(|()| Vec::new())
}

fn has_locks(info: &Info) -> bool {
    info.protection.is_some()
}

fn has_otp(info: &Info) -> bool {
    info.user_otp.is_some()
}

pub const REQUESTS: &[Request] = &[
    Request {
        name: "read",
        target: Target::Nothing,
        applies: |_| true,
        run: |rig| rig.read(Span::at(used_page(rig).end() - 270, 600)),
    },
    Request {
        name: "raw read",
        target: Target::Nothing,
        applies: |info| info.ecc.is_some(),
        run: |rig| Ok(rig.read_in(Mode::Raw, Span::at(9, 100))?.0),
    },
    Request {
        name: "write",
        target: Target::WrittenBytes,
        applies: |_| true,
        run: |rig| {
            let span = written_span(rig);
            silent(rig.write(span.start(), &noise(8, span.len())))
        },
    },
    Request {
        name: "write behind data",
        target: Target::LaterPages,
        applies: |info| info.family == Family::Nand,
        run: |rig| {
            let span = later_pages(rig);
            silent(rig.write(span.start(), &noise(8, span.len())))
        },
    },
    Request {
        name: "erase",
        target: Target::UsedBlock,
        applies: |_| true,
        run: |rig| silent(rig.erase(used_block(rig))),
    },
    Request {
        name: "read during an erase",
        target: Target::UsedBlock,
        applies: |info| ["fm25q16", "th25d-40la"].contains(&info.name),
        run: |rig| {
            rig.flash.begin_erase(used_block(rig))?;
            rig.flash.continue_erase()?;
            rig.pass(millis(1));
            let data = rig.read(Span::at(0, 40));
            rig.finish_erase().and(data)
        },
    },
    Request {
        name: "look for bad blocks",
        target: Target::Nothing,
        applies: |info| info.has_bad_blocks,
        run: |rig| {
            let blocks = [USED_BLOCK, BAD_BLOCK].map(|index| rig.block(index).start());
            let verdicts = blocks.into_iter().map(|start| rig.flash.is_bad(start));
            verdicts.map(|bad| bad.map(u8::from)).collect()
        },
    },
    Request {
        name: "mark bad",
        target: Target::UsedBlock,
        applies: |info| info.has_bad_blocks,
        run: |rig| silent(rig.flash.mark_bad(used_block(rig).start())),
    },
    Request {
        name: "ask for the locks",
        target: Target::Nothing,
        applies: has_locks,
        run: |rig| Ok(rig.flash.protected()?.to_string().into_bytes()),
    },
    Request {
        name: "lock",
        target: Target::Protection,
        applies: has_locks,
        run: |rig| silent(rig.flash.lock(lockable(rig, 2))),
    },
    Request {
        name: "unlock",
        target: Target::Protection,
        applies: has_locks,
        run: |rig| silent(rig.flash.unlock(lockable(rig, 1))),
    },
    Request {
        name: "read factory OTP",
        target: Target::Nothing,
        applies: |info| !info.factory_otp.is_empty(),
        run: |rig| rig.read_otp(OtpArea::Factory, Span::at(0, 64)),
    },
    Request {
        name: "read user OTP",
        target: Target::Nothing,
        applies: has_otp,
        run: |rig| rig.read_otp(OtpArea::User, Span::at(3, 64)),
    },
    Request {
        name: "list OTP",
        target: Target::Nothing,
        applies: has_otp,
        run: |rig| Ok(rig.otp_locks()?.into_iter().map(u8::from).collect()),
    },
    Request {
        name: "write OTP",
        target: Target::OtpData,
        applies: has_otp,
        run: |rig| {
            let info = rig.info();
            let end = info.user_otp.unwrap().span().end();
            let len = match info.family {
                Family::Nand => NAND_PAGE,
                _ => 12,
            };
            silent(rig.flash.write_otp(end - len, &noise(9, len)))
        },
    },
    Request {
        name: "erase OTP",
        target: Target::OtpData,
        applies: |info| info.user_otp.is_some_and(|otp| otp.erasable),
        run: |rig| silent(rig.flash.erase_otp(Span::at(0, 512))),
    },
    Request {
        name: "lock OTP",
        target: Target::OtpLock,
        applies: has_otp,
        run: |rig| {
            let len = rig.info().user_otp.unwrap().lock_size();
            silent(rig.flash.lock_otp(Span::at(0, len)))
        },
    },
    Request {
        name: "read SFDP",
        target: Target::Nothing,
        applies: |info| info.sfdp_len > 0,
        run: |rig| {
            let mut data = blank(64);
            rig.flash.read_sfdp(0, &mut data).map(|_| data)
        },
    },
    Request {
        name: "power down and read",
        target: Target::Nothing,
        applies: |_| true,
        run: |rig| {
            rig.flash.power_down()?;
            rig.read(Span::at(0, 40))
        },
    },
    Request {
        name: "release and read",
        target: Target::Nothing,
        applies: |_| true,
        run: |rig| {
            rig.flash.release()?;
            rig.read(Span::at(0, 40))
        },
    },
];
