//! Integers and weights as files spell them.

use crate::error::{Expected, excerpt};

/// Digits alone, leading zeros allowed.
pub(crate) fn count(text: &[u8]) -> Option<u64> {
    if text.is_empty() {
        return None;
    }
    text.iter().try_fold(0u64, |value, byte| {
        let digit = byte.is_ascii_digit().then(|| u64::from(byte - b'0'))?;
        value.checked_mul(10)?.checked_add(digit)
    })
}

/// An integer that prints as exactly this text, so that nothing is lost by keeping it as a number.
pub(crate) fn canonical(text: &[u8]) -> Option<i128> {
    match text {
        b"0" => Some(0),
        [b'1'..=b'9', ..] => count(text).map(i128::from),
        [b'-', digits @ ..] if !digits.starts_with(b"0") => count(digits).map(|value| -i128::from(value)),
        _ => None,
    }
}

/// A finite real number.
pub(crate) fn real(text: &[u8], decimal_comma: bool) -> Option<f64> {
    let value = fast_float2::parse::<f64, _>(text).ok().or_else(|| {
        let comma = text.iter().position(|&byte| decimal_comma && byte == b',')?;
        let mut buffer = [0; 64];
        let respelled = buffer.get_mut(..text.len())?;
        respelled.copy_from_slice(text);
        respelled[comma] = b'.';
        fast_float2::parse(respelled).ok()
    });
    value.filter(|value| value.is_finite())
}

/// The weight of an edge that must have one.
pub(crate) fn weight(text: Option<&[u8]>, decimal_comma: bool) -> Result<f64, Expected> {
    let text = text.unwrap_or_default();
    real(text, decimal_comma).ok_or_else(|| expected_weight(text))
}

pub(crate) fn expected_weight(found: &[u8]) -> Expected {
    match found {
        [] => "a weight (--unweighted ignores weights)".into(),
        _ => format!("a finite number as the weight, not {} (--unweighted ignores weights)", excerpt(found)),
    }
}

/// The number of a vertex in a format that counts from 1 to `vertices`.
pub(crate) fn vertex(text: Option<&[u8]>, vertices: u64) -> Result<u64, Expected> {
    let number = text.and_then(count).filter(|number| (1..=vertices).contains(number));
    number.ok_or_else(|| format!("a vertex number from 1 to {vertices}"))
}

/// Checks the number of vertices that a header claims.
pub(crate) fn declared_vertices(vertices: u64) -> Result<u64, Expected> {
    let most = crate::limits::VERTICES;
    if vertices <= most { Ok(vertices) } else { Err(format!("at most {most} vertices")) }
}
