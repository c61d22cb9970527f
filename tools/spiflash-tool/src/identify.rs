// SPDX-License-Identifier: GPL-2.0

//! The `identify` command.

use crate::flash::{info::Family, nexflash::Layout, otp::OtpArea, Hex, Span};
use crate::{fail, Chip, Result};
use serde_json::{json, Map, Value};
use std::fmt;

/// What a chip is, and what state it is in. The names are those of sysfs, where it has one.
#[derive(Debug, Default)]
pub struct Identity(Vec<(&'static str, Value)>);

impl Identity {
    /// Adds a fact.
    pub fn add(&mut self, name: &'static str, value: impl Into<Value>) {
        self.0.push((name, value.into()));
    }

    /// As one object.
    pub fn to_json(&self) -> Value {
        self.0.iter().cloned().collect()
    }
}

/// A line for each fact.
impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|(name, value)| writeln!(f, "{name:<17} {}", plain(value)))
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) if items.is_empty() => "none".into(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
        Value::Object(fields) => {
            let field = |(name, value)| format!("{name} {}", plain(value));
            fields.iter().map(field).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}

/// Asks the chip all that it can say about itself.
pub fn run(chip: &mut Chip) -> Result<Identity> {
    let mut identity = Identity::default();
    add_part(chip, &mut identity)?;
    add_geometry(chip, &mut identity);
    add_bus(chip, &mut identity);
    add_state(chip, &mut identity)?;
    Ok(identity)
}

fn add_part(chip: &mut Chip, identity: &mut Identity) -> Result {
    let info = chip.info;
    identity.add("partname", info.name);
    identity.add("manufacturer", info.manufacturer);
    let family = match info.family {
        Family::Nand => "nand",
        Family::Nor => "nor",
        Family::NexFlash => "nexflash",
    };
    identity.add("family", family);
    if let Some(id) = info.id {
        identity.add("jedec_id", Hex(id.bytes()).to_string());
    }
    if info.unique_id_len > 0 {
        let mut id = vec![0; info.unique_id_len as usize];
        let result = chip.flash.read_otp(OtpArea::Factory, 0, &mut id);
        chip.explain(
            "read the unique ID at",
            Span::at(0, info.unique_id_len),
            result,
        )?;
        identity.add("unique_id", Hex(&id).to_string());
    }
    Ok(())
}

fn add_geometry(chip: &mut Chip, identity: &mut Identity) {
    let info = chip.info;
    match chip.flash.layout() {
        Some(Layout::Unknown) => identity.add("layout", "unknown"),
        Some(layout) => identity.add("layout", layout.name()),
        None => {}
    }
    identity.add("size", info.size);
    identity.add("page_size", info.page_size);
    if let Some(oob) = info.oob {
        identity.add("oob_size", oob.size);
    }
    identity.add("erase_size", info.erase_size);
    identity.add("erase_sizes", Vec::from_iter(info.erase_sizes.iter()));
    if let Some(ecc) = info.ecc {
        identity.add("ecc_strength", ecc.strength);
        identity.add("ecc_step_size", ecc.step_size);
    }
}

fn add_bus(chip: &Chip, identity: &mut Identity) {
    identity.add("clock_hz", chip.bus.hz());
    identity.add("longest_transfer", chip.bus.longest());
    identity.add("read_mode", chip.info.read_mode.to_string());
    identity.add("program_mode", chip.info.program_mode.to_string());
    let proofs = chip.info.proofs.to_string();
    let verdicts = proofs.lines().filter_map(|line| line.split_once(' '));
    let verdicts = verdicts.map(|(feature, verdict)| (feature.into(), json!(verdict)));
    identity.add("proofs", Map::from_iter(verdicts));
}

fn add_state(chip: &mut Chip, identity: &mut Identity) -> Result {
    let info = chip.info;
    match info.protection {
        Some(_) => identity.add("locked", chip.locked()?.to_string()),
        None => identity.add("locked", "unknown"),
    }
    if let Some(otp) = info.user_otp {
        let mut locked = 0;
        let result = chip.flash.list_otp(OtpArea::User, &mut |region| {
            locked += if region.locked { region.span.len() } else { 0 };
        });
        chip.explain("read the locks of OTP", otp.span(), result)?;
        identity.add("otp_size", otp.span().len());
        identity.add("otp_locked_size", locked);
    }
    if let Some(spares) = chip.flash.spare_sectors() {
        identity.add("spare_sectors", spares);
    }
    if info.has_bad_blocks {
        identity.add("bad_blocks", bad_blocks(chip)?);
    }
    Ok(())
}

/// The offset of each, as `--offset` takes it.
fn bad_blocks(chip: &mut Chip) -> Result<Vec<String>> {
    let mut found = Vec::new();
    chip.user.begin("looking for bad blocks", chip.info.size);
    for block in chip.info.span().pieces(chip.info.erase_size) {
        if chip.user.wants_to_stop() {
            fail!("interrupted");
        }
        if chip.is_bad(block)? {
            found.push(format!("{:#x}", block.start()));
        }
        chip.user.advance(block.len());
    }
    Ok(found)
}
