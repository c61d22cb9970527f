// SPDX-License-Identifier: GPL-2.0

//! Numbers as people type them. What could mean two things is refused.

use crate::Range;

/// A number of bytes: `4096`, `0x1000`, `1000h`, `4K` or `4KiB`.
pub fn bytes(text: &str) -> Result<u32, String> {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    let hex = text.strip_prefix("0x").or_else(|| text.strip_suffix('h'));
    if let Some(digits) = hex {
        if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err("that is no hexadecimal number".into());
        }
        return u32::from_str_radix(digits, 16).map_err(|_| TOO_LARGE.into());
    }
    let (number, unit) = split(&text);
    if matches!(number.as_bytes(), [b'0', b'0'..=b'9', ..]) {
        return Err("leave out the leading 0, or write 0x for hexadecimal".into());
    }
    let scale = match unit {
        "" | "b" => 1,
        "k" | "kib" => 1 << 10,
        "m" | "mib" => 1 << 20,
        "g" | "gib" => 1 << 30,
        "kb" | "mb" | "gb" => return Err("write KiB or MiB, for powers of 1024".into()),
        _ => return Err("write it like 4096, 0x1000 or 4KiB".into()),
    };
    scaled(number, scale)
}

/// An offset and a length: `0x20000+128KiB`.
pub fn range(text: &str) -> Result<Range, String> {
    let (offset, length) = text
        .split_once('+')
        .ok_or("write it as OFFSET+LENGTH, like 0x20000+128KiB")?;
    Ok(Range {
        offset: bytes(offset)?,
        length: Some(bytes(length)?),
    })
}

/// A clock rate: `10MHz`, `12.5M`, `500kHz` or `1000000`.
pub fn hertz(text: &str) -> Result<u32, String> {
    const SLOWEST: u32 = 100_000;
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    let (number, unit) = split(&text);
    let scale = match unit.strip_suffix("hz").unwrap_or(unit) {
        "" => 1,
        "k" => 1_000,
        "m" => 1_000_000,
        _ => return Err("write it like 10MHz or 500kHz".into()),
    };
    match scaled(number, scale)? {
        // Other programs count in kHz or MHz, so a small number is a slip.
        ..SLOWEST => Err("that is below 100 kHz: give the unit, as in 10MHz".into()),
        hz => Ok(hz),
    }
}

const TOO_LARGE: &str = "that is too large";

fn split(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.');
    let (number, unit) = text.split_at(end.unwrap_or(text.len()));
    (number, unit.trim_start())
}

fn scaled(number: &str, scale: u32) -> Result<u32, String> {
    let value: f64 = number.parse().map_err(|_| "that is no number")?;
    let value = value * f64::from(scale);
    // A point may also be meant to group thousands.
    if (scale == 1 && number.contains('.')) || (value - value.round()).abs() > 1e-6 {
        return Err("that is no whole number".into());
    }
    u32::try_from(value.round() as u64).map_err(|_| TOO_LARGE.into())
}
