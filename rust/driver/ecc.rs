// SPDX-License-Identifier: GPL-2.0

//! The properties that say how a NAND's data is protected, read as the kernel's NAND core does.

use crate::flash::{info::Family, Info};
use crate::linux::prelude::*;

const NO_ENGINE: &CStr = c"nand-no-ecc-engine";
const SOFTWARE_ENGINE: &CStr = c"nand-use-soft-ecc-engine";
const ENGINE: &CStr = c"nand-ecc-engine";
const STRENGTH: &CStr = c"nand-ecc-strength";
const STEP_SIZE: &CStr = c"nand-ecc-step-size";

/// What computes the parity of a NAND's pages.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Engine {
    /// The chip itself.
    OnDie,
    /// No ECC at all: the board sets `nand-no-ecc-engine`.
    None,
    /// Software or the host, as this property says. The driver can use neither.
    Foreign(&'static CStr),
}

impl Engine {
    pub(super) fn read(device: &Bound) -> Self {
        let properties = device.properties();
        if properties.has(NO_ENGINE) {
            Self::None
        } else if properties.has(SOFTWARE_ENGINE) {
            Self::Foreign(SOFTWARE_ENGINE)
        } else if properties.refers_to_itself(ENGINE) == Ok(Some(false)) {
            Self::Foreign(ENGINE)
        } else {
            // The NAND core also falls back to on-die ECC if the phandle does not resolve.
            Self::OnDie
        }
    }

    /// Whether pages may be written. The other engine could not read what we would write.
    pub(super) fn allows_writes(self, info: &Info) -> bool {
        info.family != Family::Nand || !matches!(self, Self::Foreign(_))
    }

    /// Logs where a NAND gives the board less than it asks for.
    pub(super) fn report(self, device: &Bound, info: &Info) {
        match self {
            _ if info.family != Family::Nand => {}
            Self::OnDie => report_weak_ecc(device, info),
            Self::None => {}
            Self::Foreign(property) => dev_warn!(
                device,
                "{}: only the chip's own ECC is supported, so the flash is read-only and reads \
                 are not corrected; save the data with spinand, then remove the property\n",
                property.to_str().unwrap_or_default()
            ),
        }
    }
}

fn report_weak_ecc(device: &Bound, info: &Info) {
    let Some(ecc) = info.ecc else {
        return;
    };
    let asked = |name, default| {
        device
            .properties()
            .u32(name)
            .ok()
            .flatten()
            .unwrap_or(default)
    };
    let strength = asked(STRENGTH, ecc.strength);
    let step_size = asked(STEP_SIZE, ecc.step_size);
    // The chip's ECC has to match the request both in bits per step and in bits per byte.
    if strength > ecc.strength
        || strength.saturating_mul(ecc.step_size) > ecc.strength.saturating_mul(step_size)
    {
        dev_warn!(
            device,
            "nand-ecc-strength and nand-ecc-step-size ask for {strength} bits in {step_size} \
             bytes, but the chip corrects {} in {}\n",
            ecc.strength,
            ecc.step_size
        );
    }
}
