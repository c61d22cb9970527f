// SPDX-License-Identifier: GPL-2.0

//! Binary BCH codes over GF(2^13), for the ECC of chips and of controllers.
//!
//! No source names the codes of the silicon, so the parity bytes are not the real ones.

/// The most bits that any of the codes corrects.
const MAX_STRENGTH: usize = 12;
const FIELD_BITS: usize = 13;
/// The highest power of alpha by which [`times_alpha`] can multiply.
const MAX_POWER: usize = 12;

/// An element of GF(2^13), modulo x^13 + x^4 + x^3 + x + 1. Alpha is x.
type Element = u32;

/// Coefficients of the polynomial whose roots give the places of the errors, lowest power first.
type Locator = [Element; MAX_STRENGTH + 1];

/// What was wrong in a code word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Errors {
    /// The bits that were flipped.
    pub bits: u8,
    /// The bytes that they were in.
    pub bytes: u8,
}

/// A code whose parity fits into `WORDS` words, the highest power first.
pub struct Code<const WORDS: usize> {
    /// The bits that it corrects.
    pub strength: u8,
    /// The bytes of its parity.
    pub parity_bytes: usize,
    /// What every byte is XORed with. FFh makes erased cells a valid code word.
    inversion: u8,
    /// The remainder of each byte value, times x to the degree of the generator.
    remainders: [[u64; WORDS]; 256],
}

/// The chips' code. Its generator is x^11 + 1 times that of the 9-bit code. Code words thus differ
/// in at least 20 bits, and 9 to 11 errors are never taken for 8 or fewer.
pub static ON_DIE: Code<2> = Code::new(8, 16, 0xff, [0x6c78_82d6_fc71_0d0d, 0xc947_2e86_5781_2ee1]);

/// The controllers' codes, in which erased cells are no code word. Where 13 bits for each error do
/// not make whole bytes, the generator is multiplied by x^4 + 1.
pub static ON_HOST: [Code<3>; 3] = [
    Code::new(4, 7, 0, [0x5171_3479_13ec_1b00, 0, 0]),
    Code::new(8, 13, 0, [0x15f9_14e0_7b0c_1387, 0x41c5_c4fb_2300_0000, 0]),
    Code::new(
        12,
        20,
        0,
        [
            0xfacf_4173_704f_f31f,
            0xcecf_d4ae_8a88_ba9f,
            0x325b_e541_0000_0000,
        ],
    ),
];

impl<const WORDS: usize> Code<WORDS> {
    /// `generator` lacks its highest term, and starts at the top of the first word.
    const fn new(
        strength: u8,
        parity_bytes: usize,
        inversion: u8,
        generator: [u64; WORDS],
    ) -> Self {
        let mut remainders = [[0; WORDS]; 256];
        let mut byte = 1;
        while byte < remainders.len() {
            let half = remainders[byte / 2];
            let carry = (half[0] >> 63) ^ (byte as u64 & 1);
            let mut word = 0;
            while word < WORDS {
                let next = if word + 1 < WORDS { half[word + 1] } else { 0 };
                remainders[byte][word] = (half[word] << 1 | next >> 63) ^ (generator[word] * carry);
                word += 1;
            }
            byte += 1;
        }
        Self {
            strength,
            parity_bytes,
            inversion,
            remainders,
        }
    }

    /// Puts the parity of `main` followed by `spare` at the start of `parity`.
    pub fn encode(&self, main: &[u8], spare: &[u8], parity: &mut [u8]) {
        let remainder = self.divide(self.divide([0; WORDS], main), spare);
        let bytes = remainder.into_iter().flat_map(u64::to_be_bytes);
        for (place, byte) in parity.iter_mut().zip(bytes).take(self.parity_bytes) {
            *place = byte ^ self.inversion;
        }
    }

    /// Corrects a code word in place. Returns `None`, and changes nothing, if it has more errors
    /// than `most` or than the code's strength.
    pub fn correct(
        &self,
        main: &mut [u8],
        spare: &mut [u8],
        parity: &mut [u8],
        most: u8,
    ) -> Option<Errors> {
        let parity = parity.get_mut(..self.parity_bytes)?;
        let Some(mismatch) = self.mismatch(main, spare, parity) else {
            return Some(Errors::default());
        };
        let syndromes = syndromes(mismatch.get(..self.parity_bytes)?, self.strength.into());
        let (locator, count) = locator(syndromes.get(..2 * usize::from(self.strength))?);
        if count > most.min(self.strength).into() {
            return None;
        }
        let word_bits = 8 * (main.len() + spare.len() + parity.len());
        let places = error_places(locator, count, word_bits)?;
        let places = places.get(..count)?;

        toggle([main, spare, parity], places);
        // The syndromes use only part of the generator. The rest of it exposes a wrong guess.
        if self.mismatch(main, spare, parity).is_some() {
            toggle([main, spare, parity], places);
            return None;
        }
        Some(Errors {
            bits: count as u8,
            bytes: places.chunk_by(|left, right| left / 8 == right / 8).count() as u8,
        })
    }

    fn divide(&self, remainder: [u64; WORDS], message: &[u8]) -> [u64; WORDS] {
        message.iter().fold(remainder, |remainder, byte| {
            let word = |index: usize| remainder.get(index).copied().unwrap_or(0);
            let top = (word(0) >> 56) as u8 ^ byte ^ self.inversion;
            let mut next = self
                .remainders
                .get(usize::from(top))
                .copied()
                .unwrap_or(remainder);
            for (index, place) in next.iter_mut().enumerate() {
                *place ^= word(index) << 8 | word(index + 1) >> 56;
            }
            next
        })
    }

    /// The error pattern modulo the generator, unless that is zero.
    fn mismatch(&self, main: &[u8], spare: &[u8], parity: &[u8]) -> Option<[u8; 2 * MAX_STRENGTH]> {
        let mut bytes = [0; 2 * MAX_STRENGTH];
        self.encode(main, spare, &mut bytes);
        for (byte, stored) in bytes.iter_mut().zip(parity) {
            *byte ^= stored;
        }
        bytes.iter().any(|byte| *byte != 0).then_some(bytes)
    }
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

/// Multiplies by alpha to a power of at most [`MAX_POWER`], for which two reductions are enough.
fn times_alpha(value: Element, power: usize) -> Element {
    let reduce = |value: Element| {
        let excess = value >> FIELD_BITS;
        (value & ((1 << FIELD_BITS) - 1)) ^ (excess << 4) ^ (excess << 3) ^ (excess << 1) ^ excess
    };
    reduce(reduce(value << power.min(MAX_POWER)))
}

fn multiply(left: Element, right: Element) -> Element {
    (0..FIELD_BITS).rev().fold(0, |product, bit| {
        times_alpha(product, 1) ^ (left * ((right >> bit) & 1))
    })
}

/// The values of the error pattern at alpha to the powers from 1 to twice `strength`.
fn syndromes(remainder: &[u8], strength: usize) -> [Element; 2 * MAX_STRENGTH] {
    core::array::from_fn(|index| {
        let power = index + 1;
        let mut value = 0;
        for byte in remainder.iter().filter(|_| index < 2 * strength) {
            for bit in (0..8).rev() {
                value = times_alpha(times_alpha(value, power / 2), power.div_ceil(2));
                value ^= Element::from((byte >> bit) & 1);
            }
        }
        value
    })
}

/// Berlekamp-Massey without inversions. Returns the locator and the number of errors it implies.
fn locator(syndromes: &[Element]) -> (Locator, usize) {
    let mut locator: Locator = core::array::from_fn(|power| Element::from(power == 0));
    let mut earlier = locator;
    let mut earlier_discrepancy = 1;
    let mut count = 0;

    for round in 0..syndromes.len() {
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
fn error_places(
    mut locator: Locator,
    count: usize,
    word_bits: usize,
) -> Option<[usize; MAX_STRENGTH]> {
    let terms = locator.get_mut(..=count)?;
    let mut roots = (0..word_bits).filter(|_| {
        let mut sum = 0;
        for (power, term) in terms.iter_mut().rev().enumerate() {
            sum ^= *term;
            *term = times_alpha(*term, power);
        }
        sum == 0
    });

    let mut places = [0; MAX_STRENGTH];
    for place in places.iter_mut().take(count) {
        *place = roots.next()?;
    }
    Some(places)
}
