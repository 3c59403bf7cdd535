//! The fast paths for clean lines. Each stops at the first line that is anything else, and leaves that line to the
//! tolerant parser, which would have given the same edges for the lines taken here.

use std::ops::RangeInclusive;

use crate::batch::Edges;
use crate::ids::ParsedIds;
use crate::limits;

/// Lines of the form `source target` or `source target weight`.
pub(crate) struct Shape {
    /// A letter and a space come first, as in DIMACS.
    pub tag: Option<u8>,
    /// The two may be the same.
    pub separators: [u8; 2],
    pub weighted: bool,
    /// Further cells may follow.
    pub open_ended: bool,
    /// Holds all numeric ids.
    pub ids: RangeInclusive<u64>,
    /// Ids that are no integers stand as they are written.
    pub text_ids: bool,
}

impl Shape {
    /// Takes clean lines from the start of `bytes`, and returns their length and their number. Text ids are taken
    /// only if the batch already has some, and never a source called `reserved`.
    pub(crate) fn take(&self, bytes: &[u8], reserved: &[u8], edges: &mut Edges) -> (usize, u64) {
        let before = edges.len();
        let mut none = Vec::new();
        let weights = if self.weighted { edges.weights.get_or_insert_default() } else { &mut none };
        let length = match &mut edges.ends {
            ParsedIds::Small(ends) => self.take_numbers(bytes, ends, weights),
            ParsedIds::Unsigned(ends) => self.take_numbers(bytes, ends, weights),
            ParsedIds::Signed(ends) => self.take_numbers(bytes, ends, weights),
            ParsedIds::Text { .. } if !self.text_ids => 0,
            ParsedIds::Text { bytes: text, ends } => self.take_words(bytes, reserved, text, ends, weights),
        };
        (length, (edges.len() - before) as u64)
    }

    fn take_numbers<T: Copy + TryFrom<u64>>(&self, bytes: &[u8], ends: &mut Vec<T>, weights: &mut Vec<f64>) -> usize {
        if ends.is_empty() {
            ends.reserve(bytes.len() / 6);
        }
        let mut line = |mut at: usize| {
            if let Some(tag) = self.tag {
                (bytes.get(at..at + 2)? == [tag, b' ']).then_some(())?;
                at += 2;
            }
            let (source, at) = integer(bytes, at)?;
            let (target, at) = integer(bytes, self.separator(bytes, at)?)?;
            (self.ids.contains(&source) && self.ids.contains(&target)).then_some(())?;
            let pair = [source.try_into().ok()?, target.try_into().ok()?];
            let next = self.finish_line(bytes, at, weights)?;
            ends.extend_from_slice(&pair);
            Some(next)
        };
        let mut taken = 0;
        while let Some(next) = line(taken) {
            taken = next;
        }
        taken
    }

    fn take_words(
        &self,
        bytes: &[u8],
        reserved: &[u8],
        text: &mut Vec<u8>,
        ends: &mut Vec<u32>,
        weights: &mut Vec<f64>,
    ) -> usize {
        let mut line = |start: usize| {
            let (source, at) = self.word(bytes, start)?;
            let (target, at) = self.word(bytes, self.separator(bytes, at)?)?;
            (!matches!(source[0], b'#' | b'%') && source != reserved).then_some(())?;
            let next = self.finish_line(bytes, at, weights)?;
            for id in [source, target] {
                text.extend_from_slice(id);
                ends.push(text.len() as u32);
            }
            Some(next)
        };
        let mut taken = 0;
        while let Some(next) = line(taken) {
            taken = next;
        }
        taken
    }

    /// A run of ASCII without spaces, quotes or separators, and the offset after it.
    #[inline(always)]
    fn word<'a>(&self, bytes: &'a [u8], start: usize) -> Option<(&'a [u8], usize)> {
        let mut end = start;
        loop {
            let eight = eight_bytes(bytes, end)?;
            let others = eight ^ each_byte(self.separators[0]);
            // A borrow can only mark bytes after the first true match.
            let stops = (eight | eight.wrapping_sub(each_byte(b'#')) | others.wrapping_sub(each_byte(1))) & HIGH_BITS;
            end += stops.trailing_zeros() as usize / 8;
            if stops != 0 {
                return (1..=limits::ID_BYTES).contains(&(end - start)).then(|| (&bytes[start..end], end));
            }
        }
    }

    #[inline(always)]
    fn separator(&self, bytes: &[u8], at: usize) -> Option<usize> {
        let byte = *bytes.get(at)?;
        (byte == self.separators[0] || byte == self.separators[1]).then_some(at + 1)
    }

    /// Reads from the end of the target to the start of the next line. The weight is kept only if all is well.
    #[inline(always)]
    fn finish_line(&self, bytes: &[u8], at: usize, weights: &mut Vec<f64>) -> Option<usize> {
        if !self.weighted {
            return self.line_end(bytes, at);
        }
        let at = self.separator(bytes, at)?;
        let (weight, length) = fast_float2::parse_partial::<f64, _>(&bytes[at..]).ok()?;
        let next = self.line_end(bytes, at + length).filter(|_| weight.is_finite())?;
        weights.push(weight);
        Some(next)
    }

    #[inline(always)]
    fn line_end(&self, bytes: &[u8], mut at: usize) -> Option<usize> {
        if bytes.get(at) == Some(&b'\n') {
            return Some(at + 1);
        }
        if self.open_ended && self.separator(bytes, at).is_some() {
            at += memchr::memchr3(b'\n', b'\r', b'"', &bytes[at..])?;
        }
        match bytes[at..] {
            [b'\n', ..] => Some(at + 1),
            [b'\r', b'\n', ..] => Some(at + 2),
            _ => None,
        }
    }
}

const HIGH_BITS: u64 = each_byte(0x80);
const POWERS_OF_TEN: [u64; 9] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

const fn each_byte(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

#[inline(always)]
fn eight_bytes(bytes: &[u8], at: usize) -> Option<u64> {
    bytes.get(at..)?.first_chunk().map(|&eight| u64::from_le_bytes(eight))
}

/// A canonically written `u64` and the offset after it.
#[inline(always)]
fn integer(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    let (mut value, mut length) = leading_digits(eight_bytes(bytes, at)?);
    if length == 0 || (bytes[at] == b'0' && length > 1) {
        return None;
    }
    let mut end = at + length;
    while length == 8 {
        let more;
        (more, length) = leading_digits(eight_bytes(bytes, end)?);
        value = value.checked_mul(POWERS_OF_TEN[length])?.checked_add(more)?;
        end += length;
    }
    Some((value, end))
}

/// The value and the number of the digits that eight bytes start with, found without a branch.
#[inline(always)]
fn leading_digits(eight: u64) -> (u64, usize) {
    let digits = eight ^ each_byte(b'0');
    let length = ((digits.wrapping_add(each_byte(0x76)) | digits) & HIGH_BITS).trailing_zeros() / 8;
    // Shifting pads with leading zeros; then neighbours are joined into 2, 4 and 8 digits.
    let digits = digits.unbounded_shl(64 - 8 * length);
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(1 + (10_000 << 32)) >> 32, length as usize)
}
