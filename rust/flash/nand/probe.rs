// SPDX-License-Identifier: GPL-2.0

//! Identifying a NAND part, and taking it over.

use super::{
    bad_blocks::BadBlocks,
    engine::Engine,
    link::Link,
    otp::{self, Otp},
    pages::{Access, Pages},
    read_ahead::ReadAhead,
    registers::protection,
    Nand, Part,
};
use crate::flash::{error::ensure, Bus, Error, Result, Settings, Span};

/// Keeps the mere presence of this driver from taking a chip away from the kernel's own.
fn require_ours(bus: &impl Bus, part: &Part, named: Option<&Part>, is_forced: bool) -> Result {
    let name = part.name;
    match named {
        Some(named) if named.id == part.id => return Ok(()),
        Some(named) => bus.warn(format_args!(
            "the device tree names {}, but the chip is {name}",
            named.name
        )),
        None => {}
    }
    if part.is_in_mainline && !is_forced {
        bus.warn(format_args!(
            "the {name} is left to spinand, since its node is not compatible with {},{name}",
            part.manufacturer
        ));
        return Err(Error::NotOurs);
    }
    Ok(())
}

impl<B: Bus> Nand<B> {
    #[inline(never)] // Its frame is large, and is gone again before the rest of the probe.
    pub(in crate::flash) fn identify(
        mut bus: B,
        named: Option<&Part>,
        settings: &Settings,
    ) -> Result<B::Box<Self>> {
        let part = Link::identify(&mut bus)?;
        require_ours(&bus, part, named, settings.is_forced)?;
        let image = bus.allocate(part.raw_page_size() as usize)?;
        let bad_blocks = BadBlocks::new(&bus, part.blocks)?;
        let engine = match settings.no_ecc {
            true => Engine::None,
            false => Engine::OnDie,
        };
        B::boxed(|| Self {
            pages: Pages::new(Link::new(bus, part), part, engine, image),
            bad_blocks,
            otp: Otp::UNPROVEN,
            read_ahead: ReadAhead::default(),
            partly_written: Span::EMPTY,
            wp_guards_locks: settings.wp_guards_locks,
            drive_strength: settings.drive_strength,
        })
    }

    pub(in crate::flash) fn part(&self) -> &'static Part {
        self.pages.part
    }

    pub(in crate::flash) fn use_engine(&mut self, engine: B::Engine) {
        self.pages.use_engine(engine);
    }

    pub(super) fn take_over(&mut self) -> Result {
        self.pages.link.set_clock()?;
        self.pages.link.adopt_settings(self.drive_strength)?;
        let can_select = self.config_can_change()?;
        // Setting QE makes WP# a data lane, which would undo a boot loader's write protection.
        let may_use_quad = !self.wp_guards_locks && !self.pages.link.heeds_wp();
        self.pages.choose_modes(may_use_quad, can_select)?;
        self.settle_size(can_select)?;
        if can_select && self.may_have_otp() {
            self.otp.prove(&mut self.pages)?;
        }
        self.keep_locks()?;
        // Check again: BRWD may have just been set, and only then does a low WP# take effect.
        if can_select && !self.config_can_change()? {
            self.otp = Otp::UNPROVEN;
        }
        Ok(())
    }

    /// Goes by the smaller of two sizes that a part may have, unless the chip says otherwise.
    fn settle_size(&mut self, can_select: bool) -> Result {
        let pages = &mut self.pages;
        let Some(smaller) = pages.part.if_unconfirmed else {
            return Ok(());
        };
        if !(can_select && otp::parameters_confirm_size(pages)?) {
            pages.warn(format_args!(
                "no parameter page confirms {} blocks: using {}",
                pages.part.blocks, smaller.blocks
            ));
            pages.part = smaller;
        }
        Ok(())
    }

    /// Whether WP# lets the configuration register change. If not, ECC that is on stays on.
    fn config_can_change(&mut self) -> Result<bool> {
        let pages = &mut self.pages;
        if !pages.link.heeds_wp() {
            return Ok(true);
        }
        let is_on = pages.link.has_ecc_enabled();
        let other = if is_on { Access::RawArray } else { Access::Otp };
        match pages.with(other, |_| Ok(true)) {
            Err(Error::Frozen) => {}
            result => return result,
        }
        if is_on && pages.engine != Engine::OnDie {
            pages.warn(format_args!(
                "WP# holds the configuration register: ECC stays on"
            ));
            // The chip would "correct" what the host's engine has written.
            ensure(pages.engine == Engine::None, Error::Frozen)?;
            pages.engine = Engine::OnDie;
        }
        Ok(false)
    }

    /// Adds the guard, if the board asks for one, to the range that the probe has found.
    fn keep_locks(&mut self) -> Result {
        let (link, all) = (&mut self.pages.link, protection::POWER_UP);
        let bits = link.protection();
        if self.wp_guards_locks && !link.heeds_wp() {
            link.protect(if bits & all == 0 { 0 } else { bits }, true)?;
        }
        if bits & all == all && self.pages.part.protection.is_some() {
            self.pages.warn(format_args!(
                "the whole chip was left locked, and stays so until it is unlocked"
            ));
        }
        Ok(())
    }
}
