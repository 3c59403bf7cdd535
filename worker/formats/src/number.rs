//! Integers and reals as files spell them.

use crate::error::Expected;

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

/// A whole number that is written as a real: `7.0`, or `7e+05` as R and NumPy have it. Codes such as `7E5` are not.
pub(crate) fn whole_real(text: &[u8]) -> Option<i128> {
    let mark = text.iter().position(|byte| matches!(byte, b'.' | b',' | b'e' | b'E'))?;
    let whole = canonical(&text[..mark])?;
    match &text[mark..] {
        b",0" => Some(whole),
        [b'.', zeros @ ..] if zeros.iter().all(|&byte| byte == b'0') => Some(whole),
        rest if rest.contains(&b'+') || rest.starts_with(b".") => {
            exactly_whole(real(text, false).filter(|_| rest.contains(&b'e') || rest.contains(&b'E'))?)
        }
        _ => None,
    }
}

/// A real as an integer, if it is one, and small enough that it cannot be a rounded neighbour.
pub(crate) fn exactly_whole(value: f64) -> Option<i128> {
    (value.fract() == 0.0 && value.abs() < 2f64.powi(53)).then_some(value as i128)
}

/// Whether a cell is an integer, however it is written.
pub(crate) fn is_whole(cell: &str) -> bool {
    canonical(cell.as_bytes()).or_else(|| whole_real(cell.as_bytes())).is_some()
}

pub(crate) fn is_number(cell: &str) -> bool {
    real(cell.as_bytes(), true).is_some()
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
