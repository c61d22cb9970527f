// SPDX-License-Identifier: GPL-2.0

//! Identifying a NAND part, and choosing the best modes that really work.

use super::{
    registers::{self, config, drive, protection, READ_ID},
    setup::Access,
    Nand, PARTS,
};
use crate::flash::{
    blocks::BlockMap,
    bus::{Direction, Op, Transfers},
    bytes,
    wait::Pace,
    Bus, Error, Hex, Result, Settings,
};

impl<B: Bus> Nand<B> {
    /// READ ID works in every state, so a chip that is not ours sees nothing else.
    #[inline(never)] // Its frame is large, and is gone again before the rest of the probe.
    pub(in crate::flash) fn identify(mut bus: B, settings: &Settings) -> Result<B::Box<Self>> {
        bus.require_spi_mode(&[0, 3], "mode 0 or 3")?;
        bus.limit_clock(
            PARTS
                .iter()
                .map(|part| part.max_hz)
                .fold(u32::MAX, u32::min),
        )?;
        let id = bus.reply(&READ_ID)?;
        let Some(&part) = PARTS.iter().find(|part| part.id == id) else {
            bus.warn(format_args!("unknown SPI NAND ID {}", Hex(&id)));
            return Err(Error::NotOurs);
        };
        B::boxed(Self {
            image: bus.allocate(part.page_size.saturating_add(part.oob.size) as usize)?,
            blocks: BlockMap::new(&bus, part.blocks)?,
            bus,
            part,
            read_op: registers::READ_X1,
            load_op: registers::LOAD_X1,
            wp_guards_locks: settings.wp_guards_locks,
            protection: 0,
            config: config::ECC_E,
            drive: 0,
            drive_strength: settings.drive_strength,
            config_is_held: false,
            locked_otp_here: false,
            cached: None,
            read_pace: Pace::new(part.read_time),
            raw_read_pace: Pace::new(part.raw_read_time),
            program_pace: Pace::new(part.program_time),
            erase_pace: Pace::new(part.erase_time),
        })
    }

    pub(super) fn take_over(&mut self) -> Result {
        self.bus.limit_clock(self.part.max_hz)?;
        self.wait_until_idle()?;
        self.protection = self.get(protection::ADDRESS)? & protection::DEFINED;
        self.config = self.get(config::ADDRESS)?;
        let found_drive = self.get(drive::ADDRESS)? & drive::STRENGTH;
        self.require_id()?;
        self.drive = self
            .drive_strength
            .map_or(found_drive, |strength| strength as u8);

        self.config_is_held = match self.select(Access::RawArray) {
            Err(Error::Frozen) => true,
            result => result.map(|()| false)?,
        };
        if self.protection == protection::POWER_UP {
            self.protection = 0;
        }
        self.choose_modes()?;

        // Power-up locks everything. A narrower range is a boot loader's wish.
        let found = self.protection;
        let locks_all = found & protection::POWER_UP == protection::POWER_UP;
        let range = if locks_all {
            0
        } else {
            found & protection::RANGE
        };
        match self.protect(range) {
            Err(Error::Frozen) => {
                self.bus.warn(format_args!(
                    "WP# holds the protection register: the chip stays locked"
                ));
                Ok(())
            }
            result => result,
        }
    }

    /// Settles on the widest read and load that get data through. The chip would compute its parity
    /// over whatever a broken lane delivers, so no later check could tell.
    fn choose_modes(&mut self) -> Result {
        // QE would lift the guard that a boot loader has given WP#.
        let has_spare_pins = !self.wp_guards_locks && self.protection & protection::BRWD == 0;
        let is_usable = |nand: &Self, op: &Op, direction| {
            (has_spare_pins || !op.is_quad()) && nand.bus.supports(op, direction)
        };
        let mut has_failed = false;
        for read_op in registers::READS {
            for load_op in registers::LOADS {
                if !is_usable(self, &read_op, Direction::In)
                    || !is_usable(self, &load_op, Direction::Out)
                {
                    continue;
                }
                (self.read_op, self.load_op) = (read_op, load_op);
                self.bus
                    .map(&read_op, Direction::In, bytes::len(&self.image))?;
                self.restore_registers()?;
                if self.cache_echoes()? {
                    if has_failed {
                        self.bus.warn(format_args!(
                            "a wider mode does not work: falling back to read {read_op}, program {load_op}"
                        ));
                    }
                    return Ok(());
                }
                has_failed = true;
            }
        }
        Err(self.bus.refuse_controller())
    }

    /// Whether bytes come back from the cache as they went in. Nothing is programmed.
    fn cache_echoes(&mut self) -> Result<bool> {
        // Each lane carries both levels, and each byte differs from what the cache held.
        const STEP: u8 = 0x1d;
        let mut found = [0; 16];
        self.read_cache(0, &mut found)?;
        let mut next = 0u8;
        let pattern = found.map(|before| {
            next = next.wrapping_add(STEP);
            if next == before {
                !next
            } else {
                next
            }
        });
        let sent = self
            .bus
            .write_some(&self.load_op, &mut pattern.as_slice())?;
        self.read_cache(0, &mut found)?;
        self.confirm()?;
        Ok(bytes::first_difference(&found, &pattern)
            .iter()
            .all(|&position| position >= sent))
    }
}
