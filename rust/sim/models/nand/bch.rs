// SPDX-License-Identifier: GPL-2.0

//! A binary BCH code that corrects 8 bits in 528 bytes and their 16 bytes of parity.
//!
//! The datasheet does not name the chip's code, so the parity bytes are not those of the silicon.
//! All bits enter the code inverted, which makes erased cells a valid code word.

/// The number of bits that the code corrects.
pub(super) const STRENGTH: usize = 8;
/// Bytes that one code word protects.
pub(super) const MESSAGE_BYTES: usize = 528;
/// Bytes of parity in one code word.
pub(super) const PARITY_BYTES: usize = 16;

const WORD_BITS: usize = (MESSAGE_BYTES + PARITY_BYTES) * 8;
const SYNDROMES: usize = 2 * STRENGTH;
const FIELD_BITS: usize = 13;

/// The generator polynomial, less its x^128 term.
///
/// It is x^11 + 1 times the generator of the 9-bit BCH code over GF(2^13). Code words thus differ
/// in at least 20 bits, and 9 to 11 errors are never taken for 8 or fewer.
const GENERATOR: u128 = 0x6c78_82d6_fc71_0d0d_c947_2e86_5781_2ee1;

/// An element of GF(2^13), modulo x^13 + x^4 + x^3 + x + 1. Alpha is x.
type Element = u32;

/// Coefficients of the polynomial whose roots give the places of the errors, lowest power first.
type Locator = [Element; STRENGTH + 1];

/// The remainder of each byte value times x^128.
static BYTE_REMAINDERS: [u128; 256] = {
    let mut table = [0; 256];
    let mut byte = 1;
    while byte < table.len() {
        let half: u128 = table[byte / 2];
        let carry = (half >> 127 != 0) != (byte % 2 != 0);
        table[byte] = if carry {
            (half << 1) ^ GENERATOR
        } else {
            half << 1
        };
        byte += 1;
    }
    table
};

/// The parity of the message `main` followed by `spare`.
pub(super) fn parity(main: &[u8], spare: &[u8]) -> [u8; PARITY_BYTES] {
    let remainder = divide(divide(0, main), spare);
    (!remainder).to_be_bytes()
}

/// Corrects a code word in place and returns the number of bits changed.
///
/// Returns `None`, and changes nothing, if there are more errors than `most` or [`STRENGTH`].
pub(super) fn correct(
    main: &mut [u8],
    spare: &mut [u8],
    stored: &mut [u8],
    most: u8,
) -> Option<usize> {
    let remainder = mismatch(main, spare, stored)?;
    if remainder == 0 {
        return Some(0);
    }
    let (locator, count) = locator(&syndromes(remainder));
    if count > most.into() {
        return None;
    }
    let places = error_places(locator, count)?;
    let places = places.get(..count)?;

    toggle([main, spare, stored], places);
    // The syndromes use only part of the generator. The rest of it exposes a wrong guess.
    if mismatch(main, spare, stored) != Some(0) {
        toggle([main, spare, stored], places);
        return None;
    }
    Some(count)
}

fn divide(remainder: u128, message: &[u8]) -> u128 {
    message.iter().fold(remainder, |remainder, byte| {
        let top = (remainder >> 120) as u8 ^ !byte;
        (remainder << 8) ^ BYTE_REMAINDERS.get(usize::from(top)).unwrap_or(&0)
    })
}

/// The error pattern modulo the generator.
fn mismatch(main: &[u8], spare: &[u8], stored: &[u8]) -> Option<u128> {
    let stored = u128::from_be_bytes(stored.try_into().ok()?);
    Some(stored ^ u128::from_be_bytes(parity(main, spare)))
}

/// Toggles bits of a code word, counted from the end of its last part.
fn toggle(mut parts: [&mut [u8]; 3], places: &[usize]) {
    for place in places {
        let mut bytes = parts.iter_mut().flat_map(|part| part.iter_mut());
        if let Some(byte) = bytes.nth_back(place / 8) {
            *byte ^= 1 << (place % 8);
        }
    }
}

/// Multiplies by alpha to a power of at most [`STRENGTH`], for which one reduction is enough.
fn times_alpha(value: Element, power: usize) -> Element {
    let shifted = value << power;
    let excess = shifted >> FIELD_BITS;
    (shifted & ((1 << FIELD_BITS) - 1)) ^ (excess << 4) ^ (excess << 3) ^ (excess << 1) ^ excess
}

fn multiply(left: Element, right: Element) -> Element {
    (0..FIELD_BITS).rev().fold(0, |product, bit| {
        times_alpha(product, 1) ^ (left * ((right >> bit) & 1))
    })
}

/// The values of the error pattern at alpha^1 to alpha^16.
fn syndromes(remainder: u128) -> [Element; SYNDROMES] {
    core::array::from_fn(|index| {
        let power = index + 1;
        let mut value = 0;
        for byte in remainder.to_be_bytes() {
            for bit in (0..8).rev() {
                value = times_alpha(times_alpha(value, power / 2), power.div_ceil(2));
                value ^= Element::from((byte >> bit) & 1);
            }
        }
        value
    })
}

/// Berlekamp-Massey without inversions. Returns the locator and the number of errors it implies.
fn locator(syndromes: &[Element; SYNDROMES]) -> (Locator, usize) {
    let mut locator: Locator = core::array::from_fn(|power| Element::from(power == 0));
    let mut earlier = locator;
    let mut earlier_discrepancy = 1;
    let mut count = 0;

    for round in 0..SYNDROMES {
        let known = syndromes.iter().take(round + 1).rev();
        let discrepancy = known
            .zip(locator)
            .fold(0, |sum, (syndrome, term)| sum ^ multiply(*syndrome, term));

        let before = locator;
        let mut lower_term = 0;
        for (term, earlier_term) in locator.iter_mut().zip(&mut earlier) {
            // Multiplies `earlier` by x on the way.
            core::mem::swap(earlier_term, &mut lower_term);
            *term = multiply(*term, earlier_discrepancy) ^ multiply(*earlier_term, discrepancy);
        }
        if discrepancy != 0 && 2 * count <= round {
            count = round + 1 - count;
            earlier = before;
            earlier_discrepancy = discrepancy;
        }
    }
    (locator, count)
}

/// Chien search: tries each place of the code word until `count` errors are found.
fn error_places(mut locator: Locator, count: usize) -> Option<[usize; STRENGTH]> {
    let terms = locator.get_mut(..=count)?;
    let mut roots = (0..WORD_BITS).filter(|_| {
        let mut sum = 0;
        for (power, term) in terms.iter_mut().rev().enumerate() {
            sum ^= *term;
            *term = times_alpha(*term, power);
        }
        sum == 0
    });

    let mut places = [0; STRENGTH];
    for place in places.iter_mut().take(count) {
        *place = roots.next()?;
    }
    Some(places)
}
