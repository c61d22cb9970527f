// SPDX-License-Identifier: GPL-2.0

//! The chips, settings and boards that the test runs on.

use crate::support::*;
use spiflash_host::flash::{nexflash::Layout, Info};
use spiflash_host::models::nor::{Addressing, Jesd216};
use std::cell::OnceCell;

pub struct Setup {
    pub name: String,
    pub device: Device,
    pub board: Board,
    fresh: OnceCell<Fresh>,
}

/// What a driver that meets no fault finds on a chip from the factory.
pub struct Fresh {
    pub info: Info,
    /// The parts of the array that requests go to, with their contents.
    pub zones: Vec<(Span, Vec<u8>)>,
    pub bad_blocks: Vec<Span>,
    pub factory_data: Vec<u8>,
}

impl Setup {
    /// A chip from the factory, with one bad block if its layout copes with those.
    pub fn bench(&self) -> Bench {
        let bench = Bench::new(self.device, self.board);
        let bad = match (self.device.family(), self.device.settings.layout) {
            (Family::Nand, _) => Some(2 * NAND_BLOCK),
            (Family::NexFlash, Layout::Unknown | Layout::Tagged | Layout::Remapped) => {
                Some(40 * 264)
            }
            _ => None,
        };
        if let Some(cell) = bad {
            bench.socket().chip.factory_bad(cell).unwrap();
        }
        bench
    }

    pub fn fresh(&self) -> &Fresh {
        self.fresh.get_or_init(|| {
            let mut rig = self.bench().bind();
            let info = rig.info();
            let blocks = |zone: Span| zone.pieces(info.erase_size);
            let mut bad_blocks: Vec<Span> = zones(&info).into_iter().flat_map(blocks).collect();
            bad_blocks.retain(|block| rig.flash.is_bad(block.start()).unwrap());
            let read = |zone| (zone, rig.read_in(Mode::Place, zone).unwrap().0);
            Fresh {
                info,
                zones: zones(&info).into_iter().map(read).collect(),
                bad_blocks,
                factory_data: crate::otp::factory_data(&mut rig.flash).unwrap(),
            }
        })
    }
}

/// Small, so that requests meet. They take in both ends of the chip and the edge of a large block.
fn zones(info: &Info) -> Vec<Span> {
    let (size, page) = (info.size, info.page_size);
    match info.family {
        Family::Nand => {
            let last = size / info.erase_size - 1;
            let start = |block: u32| Span::at(block * info.erase_size, 8 * page);
            [0, 1, last, 2, 3, last - 1].map(start).into()
        }
        Family::Nor => [0, 60 * KIB, size - 8 * KIB]
            .map(|start| Span::at(start, 8 * KIB))
            .into(),
        Family::NexFlash => vec![Span::at(0, 64 * page), Span::new(size - 32 * page, size)],
    }
}

const BOARDS: [(&str, Board); 12] = [
    ("quad", QUAD),
    ("dual", DUAL),
    ("single", SINGLE),
    ("small-fifo", SMALL_FIFO),
    ("plain-spi", PLAIN_SPI),
    ("offloading", OFFLOADING),
    ("like-cadence", LIKE_CADENCE),
    ("like-zynq", LIKE_ZYNQ),
    ("like-npcm", LIKE_NPCM),
    ("like-bspi", LIKE_BSPI),
    ("like-rockchip", LIKE_ROCKCHIP),
    (
        "like-ch341",
        Board {
            fifo: 31,
            ..PLAIN_SPI
        },
    ),
];

/// Whether the controller cannot carry the chip's commands.
fn is_refused(device: &Device, board: &str) -> bool {
    match device.family() {
        Family::Nand => ["like-npcm", "like-bspi"].contains(&board),
        Family::Nor => false,
        Family::NexFlash => ["like-zynq", "like-rockchip"].contains(&board),
    }
}

/// Each of `everywhere` on every board, and each of `variants` on a wide and a narrow one.
fn setups(everywhere: &[(&str, Device)], variants: &[(&str, Device)]) -> Vec<Setup> {
    let few = [BOARDS[0], BOARDS[4]];
    let mut all = Vec::new();
    for (devices, boards) in [(everywhere, &BOARDS[..]), (variants, &few[..])] {
        for &(variant, device) in devices {
            let fit = boards.iter().filter(|(name, _)| !is_refused(&device, name));
            all.extend(fit.map(|&(name, board)| Setup {
                name: format!("{}{variant}@{name}", device.name),
                device,
                board,
                fresh: OnceCell::new(),
            }));
        }
    }
    all
}

fn guarded(device: Device) -> Device {
    device.set(|settings| settings.wp_guards_locks = true)
}

pub fn nand() -> Vec<Setup> {
    let chip = fm25ls02bi3();
    let variants = [
        ("+guarded", guarded(chip)),
        ("+no-ecc", chip.set(|settings| settings.no_ecc = true)),
        (
            "+load-clears",
            chip.nand_variant(|model| model.load_clears_cache = true),
        ),
    ];
    // One with two planes, and one without QE. Neither has locks or OTP.
    let mut others = Vec::from(other_nands().map(|device| ("", device)));
    others.retain(|(_, device)| ["fm25s02a", "fm25ls01"].contains(&device.name));
    let engines = [
        ("quad", QUAD),
        ("like-qpic", LIKE_QPIC),
        ("like-mtk-snfi", LIKE_MTK_SNFI),
    ];
    let mut all = setups(&[("", chip)], &[&variants[..], &others].concat());
    all.extend(engines.map(|(name, board)| Setup {
        name: format!("{}+host-ecc@{name}", chip.name),
        device: chip.with_host_ecc(),
        board,
        fresh: OnceCell::new(),
    }));
    all
}

pub fn nor() -> Vec<Setup> {
    let four_byte_mode = Jesd216 {
        addressing: Addressing::ModeAfterWriteEnable,
        ..Jesd216::default()
    };
    let variants = [
        ("", ft25h02()),
        ("+rough", fm25q16().rough()),
        ("+rough", th25d().rough()),
        (
            "+upset",
            fm25q16().nor_variant(|model| {
                (model.stray_commands_upset, model.refusal_keeps_wel) = (true, true);
            }),
        ),
        ("+guarded", guarded(fm25q16())),
        (
            "+volatile",
            guarded(th25d()).set(|settings| settings.volatile_locks = true),
        ),
        ("", sfdp_nor(Jesd216::default())),
        ("+four-byte-mode", sfdp_nor(four_byte_mode)),
    ];
    setups(
        &[("", fm25q16()), ("", ft25h04()), ("", th25d())],
        &variants,
    )
}

fn nexflash(layout: Layout) -> Vec<Setup> {
    let laid_out = |device: Device| device.set(|settings| settings.layout = layout);
    let larger = devices()
        .into_iter()
        .filter(|device| ["nx25f021b", "nx25f041b"].contains(&device.name));
    let mut variants: Vec<_> = larger.map(|device| ("", laid_out(device))).collect();
    let small = laid_out(nx25f011b());
    variants.extend([
        (
            "+no-flags",
            small.nexflash_variant(|chip| chip.hides_flags = true),
        ),
        (
            "+falling-edge",
            small.set(|settings| settings.configuration = Default::default()),
        ),
    ]);
    if layout == Layout::Remapped {
        let unnamed = small.set(|settings| settings.layout = Layout::Unknown);
        variants.push(("+unnamed", unnamed));
    }
    setups(&[("", small)], &variants)
}

pub fn nexflash_raw() -> Vec<Setup> {
    nexflash(Layout::Raw)
}

pub fn nexflash_tagged() -> Vec<Setup> {
    nexflash(Layout::Tagged)
}

pub fn nexflash_remapped() -> Vec<Setup> {
    nexflash(Layout::Remapped)
}
