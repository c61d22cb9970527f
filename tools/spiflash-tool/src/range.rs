// SPDX-License-Identifier: GPL-2.0

//! The part of a chip that a command works on.

use crate::flash::{Info, Span};
use crate::{fail, Result};

/// Offsets and lengths count data bytes, as on `/dev/mtdN`. The default is the whole chip.
#[derive(Clone, Copy, Debug, Default)]
pub struct Range {
    /// Where it starts.
    pub offset: u32,
    /// Without one, it goes to the end of the chip.
    pub length: Option<u32>,
}

impl Range {
    /// Its bytes, if there are some and the chip has them all.
    pub(crate) fn on(self, info: &Info) -> Result<Span> {
        let Self { offset, length } = self;
        let (name, size) = (info.name, info.size);
        if offset >= size {
            fail!(
                "the offset {offset:#x} is beyond the {name}, which has {size} bytes ({size:#x})"
            );
        }
        match length {
            None => Ok(Span::new(offset, size)),
            Some(0) => fail!("the length is 0: leave it out to go to the end of the chip"),
            Some(length) if length > size - offset => fail!(
                "{length} bytes from {offset:#x} go beyond the {name}, which has {size} bytes ({size:#x})"
            ),
            Some(length) => Ok(Span::at(offset, length)),
        }
    }
}

/// Fails unless `span` is made of whole units, which the user knows as `units`.
pub(crate) fn require_whole(span: Span, unit: u32, units: &str) -> Result {
    if !span.is_aligned(unit) {
        fail!(
            "{span} is not made of whole {units}: offset and length must be multiples of {unit} ({unit:#x})"
        );
    }
    Ok(())
}

/// `span`, with both ends moved outwards to multiples of `unit`.
pub(crate) fn widened(span: Span, unit: u32) -> Span {
    Span::new(span.start() / unit * unit, span.end().div_ceil(unit) * unit)
}
