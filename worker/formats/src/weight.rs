//! Weights as people and programs spell them: with either decimal mark, grouped, hexadecimal or wrapped.

use serde::{Deserialize, Serialize};

use crate::error::{Expected, excerpt};
use crate::number;
use crate::options::{DecimalMark, Options};

const LONGEST_BYTES: usize = 96;
const MISSING: [&str; 7] = ["", "na", "n/a", "nan", "null", "none", "\\n"];
/// The starts of the names that languages print around a number, as in `np.float64(0.5)`.
const WRAPPERS: [&str; 11] =
    ["np.", "numpy.", "float", "double", "decimal", "bigdecimal", "tensor", "array", "some", "optional", "mpf"];
/// These group thousands, and are never a decimal mark.
const GROUP_MARKS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// How a file's weights are read where `1,234` or `1.234` could be either a fraction or thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Notation {
    /// By the user, so a weight with the other decimal mark is an error.
    Given(DecimalMark),
    /// In other weights of the file.
    Seen(DecimalMark),
    /// A point is a decimal mark. So is a comma, if it is the mark here.
    Assumed(DecimalMark),
}

enum Reading {
    /// With the decimal mark that its spelling implies.
    Certain(f64, Option<DecimalMark>),
    Either {
        mark: DecimalMark,
        fraction: f64,
        thousands: f64,
    },
}

impl Notation {
    /// For a file whose weights are not sampled.
    pub(crate) fn of(options: &Options) -> Self {
        options.decimal.map_or(Self::Assumed(DecimalMark::Comma), Self::Given)
    }

    /// The decimal marks that these cells prove to be in use: the point, and the comma.
    pub(crate) fn marks_among<'a>(cells: impl Iterator<Item = &'a str>) -> [bool; 2] {
        let mut seen = [false; 2];
        for cell in cells {
            if let Some(Reading::Certain(_, Some(mark))) = read(cell.as_bytes()) {
                seen[usize::from(mark == DecimalMark::Comma)] = true;
            }
        }
        seen
    }

    /// Whether all that parses as an ordinary real has that value.
    pub(crate) fn reads_points(self) -> bool {
        !matches!(self, Self::Given(DecimalMark::Comma) | Self::Seen(DecimalMark::Comma))
    }

    /// The weight, and whether another reading was as possible.
    pub(crate) fn parse(self, text: &[u8]) -> Result<(f64, bool), Expected> {
        if self.reads_points()
            && let Some(value) = number::real(text, false)
        {
            return Ok((value, false));
        }
        let (Self::Given(own) | Self::Seen(own) | Self::Assumed(own)) = self;
        match read(text).ok_or_else(|| expected(text))? {
            Reading::Certain(_, Some(mark)) if matches!(self, Self::Given(_)) && mark != own => {
                Err(format!("a weight with the mark that --decimal names, not {}", excerpt(text)))
            }
            Reading::Certain(value, _) => Ok((value, false)),
            Reading::Either { mark: DecimalMark::Point, fraction, .. } if self.reads_points() => Ok((fraction, false)),
            Reading::Either { mark, fraction, thousands } => {
                Ok((if mark == own { fraction } else { thousands }, matches!(self, Self::Assumed(_))))
            }
        }
    }
}

pub(crate) fn is_weight(text: &str) -> bool {
    number::real(text.as_bytes(), true).is_some() || read(text.as_bytes()).is_some()
}

/// Whether a weight such as `1.234` could be either a fraction or thousands.
pub(crate) fn is_ambiguous(text: &str) -> bool {
    matches!(read(text.as_bytes()), Some(Reading::Either { .. }))
}

/// Whether the text is how a table says that there is no value.
pub(crate) fn is_missing(text: &[u8]) -> bool {
    MISSING.iter().any(|missing| text.eq_ignore_ascii_case(missing.as_bytes()))
}

pub(crate) fn expected(found: &[u8]) -> Expected {
    const WAYS_ON: &str = "--unweighted ignores weights, and --default-weight fills in missing ones";
    match found {
        [] => format!("a weight ({WAYS_ON})"),
        _ if is_missing(found) => format!("a finite number as the weight, not {} ({WAYS_ON})", excerpt(found)),
        _ => format!("a finite number as the weight, not {} (--unweighted ignores weights)", excerpt(found)),
    }
}

fn read(text: &[u8]) -> Option<Reading> {
    let text = std::str::from_utf8(text).ok().filter(|text| text.len() <= LONGEST_BYTES)?;
    let text = unwrapped(text.trim());
    let (sign, digits) = match text.strip_prefix(['-', '−']) {
        Some(digits) => (-1.0, digits),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    if !digits.starts_with(|first: char| first.is_ascii_digit() || first == '.' || first == ',') {
        return None;
    }
    if let Some(value) = hexadecimal(digits) {
        return Some(Reading::Certain(sign * value, None));
    }
    Some(match [DecimalMark::Point, DecimalMark::Comma].map(|mark| Some(sign * with_mark(digits, mark)?)) {
        [Some(point), Some(comma)] if point == comma => Reading::Certain(point, None),
        [Some(fraction), Some(thousands)] if digits.contains('.') => {
            Reading::Either { mark: DecimalMark::Point, fraction, thousands }
        }
        [Some(thousands), Some(fraction)] => Reading::Either { mark: DecimalMark::Comma, fraction, thousands },
        [Some(value), None] => Reading::Certain(value, Some(DecimalMark::Point)),
        // Four groups with points between them are far likelier to be an IP address.
        [None, Some(_)] if digits.matches('.').count() == 3 && !digits.contains(',') => return None,
        [None, Some(value)] => Reading::Certain(value, Some(DecimalMark::Comma)),
        [None, None] => return None,
    })
}

fn unwrapped(text: &str) -> &str {
    let is_wrapper = |name: &str| WRAPPERS.iter().any(|wrapper| name.to_ascii_lowercase().starts_with(wrapper));
    match text.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some((name, inside)) if is_wrapper(name) => {
            inside.split(", ").next().unwrap_or(inside).trim_matches(['\'', '"', '[', ']'])
        }
        _ => text,
    }
}

/// The value of unsigned digits if `mark` is the decimal mark, and the other one may group thousands.
fn with_mark(digits: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = digits.split_once(decimal).map_or((digits, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split(|mark| mark == grouping || GROUP_MARKS.contains(&mark)).collect();
    if let [first, middle @ .., last] = &groups[..] {
        // In India, the groups before the last have two digits.
        let middle_fits = |length| middle.iter().all(|group| group.len() == length);
        let sized = (1..=3).contains(&first.len()) && last.len() == 3;
        let even = middle_fits(3) || (grouping == ',' && middle_fits(2));
        let all_digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
        (sized && even && all_digits && !first.starts_with('0')).then_some(())?;
    }
    // Fortran writes the exponent of a double with a D.
    let fraction = fraction.map(|fraction| format!(".{}", fraction.replace("D+", "e+").replace("D-", "e-")));
    number::real((groups.concat() + &fraction.unwrap_or_default()).as_bytes(), false)
}

/// C's `%a`, as in `0x1.4p+2`. Without its exponent, such text is an address or a hash.
fn hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.strip_prefix("0x").or(text.strip_prefix("0X"))?.split_once(['p', 'P'])?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = u128::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?;
    let exponent = i32::from(exponent.parse::<i16>().ok()?) - 4 * fraction.len() as i32;
    // In two steps, since the whole power may be out of range where the product is not.
    Some(mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
        .filter(|value| value.is_finite())
}
