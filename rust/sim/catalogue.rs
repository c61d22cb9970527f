// SPDX-License-Identifier: GPL-2.0

//! Which model a device-tree node asks for, and with which options.

use crate::linux::{controller::filled_vec, prelude::*};
use crate::models::nexflash::{NexFlash, StatusBit, StatusLayout};
use crate::models::{nand, nexflash, nor};
use crate::models::{Allocator, Checkpoint, Chip, Environment, Nanos, NoMemory, Refusal};
use crate::models::{Socket, Wire};
use crate::settings::{text, Settings};

/// The kernel's heap, for the models' storage.
pub(crate) struct Heap;

impl Allocator for Heap {
    type Slice<T: Send> = KVVec<T>;

    fn slice<T: Send>(len: usize, item: impl FnMut() -> T) -> Result<KVVec<T>, NoMemory> {
        filled_vec(len, item).map_err(|_| NoMemory)
    }
}

impl From<NoMemory> for Error {
    fn from(_: NoMemory) -> Self {
        ENOMEM
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Nand(&'static nand::Part),
    Nor(nor::Part),
    Jesd216,
    NexFlash(nexflash::Part),
    Empty,
}

/// The parts by their compatible strings. A part's name is what follows the comma.
static PARTS: [(&CStr, Kind); 16] = [
    (c"fudan,fm25ls02bi3", Kind::Nand(&nand::Part::FM25LS02BI3)),
    (c"fudan,fm25s01", Kind::Nand(&nand::Part::FM25S01)),
    (c"fudan,fm25ls01", Kind::Nand(&nand::Part::FM25LS01)),
    (c"fudan,fm25s01a", Kind::Nand(&nand::Part::FM25S01A)),
    (c"fudan,fm25s02a", Kind::Nand(&nand::Part::FM25S02A)),
    (c"fudan,fm25s01bi3", Kind::Nand(&nand::Part::FM25S01BI3)),
    (c"fudan,fm25s02bi3", Kind::Nand(&nand::Part::FM25S02BI3)),
    (c"fudan,fm25g01b", Kind::Nand(&nand::Part::FM25G01B)),
    (c"fudan,fm25g02b", Kind::Nand(&nand::Part::FM25G02B)),
    (c"fidelix,fm25q16", Kind::Nor(nor::Part::Fm25q16)),
    (c"fremont,ft25h04", Kind::Nor(nor::Part::Ft25h04)),
    (c"fremont,ft25h02", Kind::Nor(nor::Part::Ft25h02)),
    (c"tsingteng,th25d-40la", Kind::Nor(nor::Part::Th25d40la)),
    (
        c"nexflash,nx25f011b",
        Kind::NexFlash(nexflash::Part::Nx25f011b),
    ),
    (
        c"nexflash,nx25f021b",
        Kind::NexFlash(nexflash::Part::Nx25f021b),
    ),
    (
        c"nexflash,nx25f041b",
        Kind::NexFlash(nexflash::Part::Nx25f041b),
    ),
];

impl Kind {
    fn named(name: &CStr) -> Option<Self> {
        match text(name) {
            "jesd216" => Some(Self::Jesd216),
            "none" => Some(Self::Empty),
            name => PARTS.iter().find_map(|(compatible, kind)| {
                let (_vendor, part) = text(compatible).split_once(',')?;
                (part == name).then_some(*kind)
            }),
        }
    }

    fn of(settings: Settings<'_>) -> Result<Self> {
        const PROPERTY: &CStr = c"spiflash,sim-model";
        const ALLOWED: &str = "a part's name in lower case, jesd216 or none";
        let node = settings.properties();
        let compatible = PARTS.iter().find(|(name, _)| node.is_compatible(name));
        settings
            .string(PROPERTY, ALLOWED, Self::named)?
            .or(compatible.map(|(_, kind)| *kind))
            .or_else(|| Self::named(node.string(c"label").ok()??))
            .ok_or_else(|| settings.refuse(PROPERTY, ALLOWED))
    }
}

/// A socket with its model.
pub(crate) enum Seated {
    Nand(KBox<Socket<nand::Model<Heap>>>),
    Nor(KBox<Socket<nor::Nor<Heap>>>),
    NexFlash(KBox<Socket<NexFlash<Heap>>>),
    Empty(KBox<Socket<NoChip>>),
}

impl Seated {
    /// The model that a chip's node describes.
    pub(crate) fn new(settings: Settings<'_>, seed: u32) -> Result<Self> {
        Ok(match Kind::of(settings)? {
            Kind::Nand(part) => {
                let options = nand_options(part, settings)?;
                Self::Nand(seat(seed, || nand::Model::new(options))?)
            }
            Kind::Nor(part) => Self::nor(part, settings, seed)?,
            Kind::Jesd216 => Self::nor(nor::Part::Jesd216(Default::default()), settings, seed)?,
            Kind::NexFlash(part) => {
                let options = nexflash_options(settings, seed)?;
                Self::NexFlash(seat(seed, || NexFlash::new(part, options))?)
            }
            Kind::Empty => Self::Empty(seat(seed, || Ok(NoChip))?),
        })
    }

    fn nor(part: nor::Part, settings: Settings<'_>, seed: u32) -> Result<Self> {
        let options = nor_options(settings)?;
        Ok(Self::Nor(seat(seed, || nor::Nor::new(part, options))?))
    }

    pub(crate) fn nand(&mut self) -> Result<&mut nand::Model<Heap>, Refusal> {
        match self {
            Self::Nand(socket) => Ok(&mut socket.chip),
            _ => Err(Refusal::Unsupported),
        }
    }

    pub(crate) fn nor_roughness(&mut self) -> Result<&mut nor::Roughness, Refusal> {
        match self {
            Self::Nor(socket) => Ok(socket.chip.roughness()),
            _ => Err(Refusal::Unsupported),
        }
    }

    #[inline]
    pub(crate) fn socket(&mut self) -> &mut Socket<dyn Chip> {
        match self {
            Self::Nand(socket) => &mut **socket,
            Self::Nor(socket) => &mut **socket,
            Self::NexFlash(socket) => &mut **socket,
            Self::Empty(socket) => &mut **socket,
        }
    }
}

/// Boxes a new chip in its socket. Not inlined, so that the stack holds only one socket at a time.
#[inline(never)]
fn seat<C: Chip>(seed: u32, make: impl FnOnce() -> Result<C, NoMemory>) -> Result<KBox<Socket<C>>> {
    let place = KBox::new_uninit(GFP_KERNEL)?;
    Ok(KBox::write(place, Socket::new(make()?, seed.into())))
}

const IDENTITY: &CStr = c"spiflash,sim-identity";

/// What [`nand_identity`] accepts.
pub(crate) const NAND_IDENTITIES: &str = "fudan, kioxia or six hex digits";

pub(crate) fn nand_identity(name: &str) -> Option<nand::Identity> {
    match name {
        "fudan" => Some(nand::Identity::Fudan),
        "kioxia" => Some(nand::Identity::Kioxia),
        digits => id_bytes(digits).map(nand::Identity::Foreign),
    }
}

fn id_bytes(digits: &str) -> Option<[u8; 3]> {
    let [_, id @ ..] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
    let well_formed = digits.len() == 2 * id.len() && !digits.starts_with('+');
    well_formed.then_some(id)
}

/// `usual`, with the readings that the node asks for.
fn nand_part(usual: &nand::Part, settings: Settings<'_>) -> Result<nand::Part> {
    let either = |name, allowed, values: [u16; 2]| {
        settings.number(name, allowed, |n| {
            values.into_iter().find(|value| u32::from(*value) == n)
        })
    };
    let spare_bytes = either(c"spiflash,sim-spare-bytes", "64 or 128", [64, 128])?;
    let blocks = either(c"spiflash,sim-blocks", "1024 or 2048", [1024, 2048])?;
    let dummy_clocks = either(c"spiflash,sim-quad-io-dummy-clocks", "2 or 4", [2, 4])?;
    let all_protected = either(c"spiflash,sim-all-protected", "0x38 or 0x7c", [0x38, 0x7c])?;
    Ok(nand::Part {
        spare_bytes: spare_bytes.unwrap_or(usual.spare_bytes),
        blocks: blocks.unwrap_or(usual.blocks),
        two_planes: !settings.flag(c"spiflash,sim-one-plane")? && usual.two_planes,
        has_qe: settings.flag(c"spiflash,sim-needs-qe")? || usual.has_qe,
        quad_io_dummy_clocks: dummy_clocks.map(|n| n as u8).or(usual.quad_io_dummy_clocks),
        all_protected: all_protected.map_or(usual.all_protected, |value| value as u8),
        has_factory_pages: !settings.flag(c"spiflash,sim-no-factory-pages")?,
        ..*usual
    })
}

fn nand_options(part: &nand::Part, settings: Settings<'_>) -> Result<nand::Options> {
    let identity = settings.string(IDENTITY, NAND_IDENTITIES, |name| nand_identity(text(name)))?;
    let code = |name| {
        let mut codes = nand::ReservedCode::ALL.into_iter();
        settings.number(name, "4, 6 or 7", |n| codes.find(|code| *code as u32 == n))
    };
    let at_power_up = |name| {
        settings.string(name, "clear, set or kept", |word| match text(word) {
            "clear" => Some(nand::AtPowerUp::Clear),
            "set" => Some(nand::AtPowerUp::Set),
            "kept" => Some(nand::AtPowerUp::Kept),
            _ => None,
        })
    };
    let usual = nand::Options::default();
    Ok(nand::Options {
        part: nand_part(part, settings)?,
        identity: identity.unwrap_or(nand::Identity::Fudan),
        wp_holds_all_registers: settings.flag(c"spiflash,sim-wp-holds-all-registers")?,
        load_clears_cache: settings.flag(c"spiflash,sim-load-clears-cache")?,
        cache_hides_loads: settings.flag(c"spiflash,sim-cache-hides-loads")?,
        wel_falls_early: settings.flag(c"spiflash,sim-wel-falls-early")?,
        unchecked_factory_pages: settings.flag(c"spiflash,sim-unchecked-factory-pages")?,
        uncorrectable_code: code(c"spiflash,sim-uncorrectable-code")?,
        eight_bits_code: code(c"spiflash,sim-eight-bits-code")?,
        power_up_quad: at_power_up(c"spiflash,sim-power-up-qe")?.unwrap_or(usual.power_up_quad),
        power_up_protection: at_power_up(c"spiflash,sim-power-up-protection")?
            .unwrap_or(usual.power_up_protection),
        ..usual
    })
}

/// The names of [`nor::WelFalls`].
pub(crate) const WEL_FALLS: &str = "together, early, late or either";

fn nor_options(settings: Settings<'_>) -> Result<nor::Options> {
    let wel_falls = settings.string(c"spiflash,sim-wel-falls", WEL_FALLS, |word| {
        let mut names = nor::WelFalls::NAMES.into_iter();
        names.find_map(|(name, value)| (name == text(word)).then_some(value))
    })?;
    Ok(nor::Options {
        roughness: nor::Roughness {
            measured_times: settings.flag(c"spiflash,sim-measured-times")?,
            wel_falls: wel_falls.unwrap_or_default(),
        },
        jedec_id: settings.string(IDENTITY, "six hex digits", |id| id_bytes(text(id)))?,
        sfdp: settings.flag(c"spiflash,sim-sfdp")?,
        single_lane: settings.flag(c"spiflash,sim-single-lane")?,
        factory_locked: settings.flag(c"spiflash,sim-factory-locked")?,
        swap_suspend_bits: settings.flag(c"spiflash,sim-swapped-suspend-flags")?,
        wide_id_address: settings.flag(c"spiflash,sim-wide-id-address")?,
        otp_mode_clears_wel: settings.flag(c"spiflash,sim-otp-mode-clears-wel")?,
        slow_otp_lock: settings.flag(c"spiflash,sim-slow-otp-lock")?,
        slow_resume: settings.flag(c"spiflash,sim-slow-resume")?,
        stray_commands_upset: settings.flag(c"spiflash,sim-stray-commands-upset")?,
        refusal_keeps_wel: settings.flag(c"spiflash,sim-refusal-keeps-wel")?,
        s9_is_quad_enable: settings.flag(c"spiflash,sim-s9-is-qe")?,
        ..Default::default()
    })
}

fn nexflash_options(settings: Settings<'_>, seed: u32) -> Result<nexflash::Options> {
    const POWER_DETECT: &CStr = c"spiflash,sim-power-detect-bit";
    let bit = |name, usual| -> Result<StatusBit> {
        let chosen = settings.number(name, "0, 1, 2 or 5", |position| {
            let mut bits = StatusBit::ALL.into_iter();
            bits.find(|bit| bit.mask().trailing_zeros() == position)
        })?;
        Ok(chosen.unwrap_or(usual))
    };
    let usual = StatusLayout::default();
    let status_layout = StatusLayout {
        erase_error: bit(c"spiflash,sim-erase-error-bit", usual.erase_error)?,
        write_error: bit(c"spiflash,sim-write-error-bit", usual.write_error)?,
        power_detect: bit(POWER_DETECT, usual.power_detect)?,
    };
    if !StatusLayout::all().any(|layout| layout == status_layout) {
        return Err(settings.refuse(POWER_DETECT, "one of three different status bits"));
    }
    let number = |name| settings.number(name, "a number", Some);
    let factory_fill = settings.number(c"spiflash,sim-factory-fill", "a byte", |fill| {
        u8::try_from(fill).ok()
    })?;
    Ok(nexflash::Options {
        status_layout,
        spare_status_bit: settings.flag(c"spiflash,sim-spare-status-bit")?,
        hides_flags: settings.flag(c"spiflash,sim-hides-status-flags")?,
        false_alarms: settings.flag(c"spiflash,sim-false-alarms")?,
        clears_write_enable: settings.flag(c"spiflash,sim-clears-write-enable")?,
        ignores_control_clocks: settings.flag(c"spiflash,sim-ignores-control-clocks")?,
        early_on_rising_edge: settings.flag(c"spiflash,sim-early-on-rising-edge")?,
        falling_edge_max_hz: number(c"spiflash,sim-falling-edge-max-hz")?
            .unwrap_or(nexflash::Options::FALLING_EDGE_MAX_HZ),
        power_up_us: number(c"spiflash,sim-power-up-us")?.unwrap_or(0),
        factory_fill: factory_fill.unwrap_or(u8::MAX),
        seed: seed.into(),
        ..Default::default()
    })
}

/// An empty socket, whose lines float.
pub(crate) struct NoChip;

impl Chip for NoChip {
    fn transact(&mut self, _: &mut Wire<'_, '_>, _: &mut Environment) -> Result<(), NoMemory> {
        Ok(())
    }

    fn power_off(&mut self, _: Nanos, _: &mut Environment) {}

    fn power_on(&mut self, _: Nanos, _: &mut Environment) {}

    fn checkpoint(&mut self, _: Checkpoint) -> Result<(), NoMemory> {
        Ok(())
    }

    fn power_up_time(&self) -> Nanos {
        0
    }

    fn size(&self) -> u32 {
        0
    }

    fn permanent_bit_set(&self) -> bool {
        false
    }

    fn ready_for_boot_rom(&self, _: Nanos) -> bool {
        false
    }
}
