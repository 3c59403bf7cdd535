//! The types of properties, the narrowest one that fits some text, and conversions between them.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BooleanArray, Decimal128Array, Float64Array, Int64Array, StringArray, TimestampMicrosecondArray,
    UInt64Array,
    cast::AsArray,
    new_null_array,
    types::{Decimal128Type, Float64Type, Int64Type, TimestampMicrosecondType, UInt64Type},
};
use arrow_schema::{DataType, TimeUnit};
use gemel_proto::{format_timestamp, parse_timestamp, v1::PropertyType};

pub(crate) const TIMESTAMP: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
/// Holds both signed and unsigned integers, so that a condition can set one against the other.
pub(crate) const WIDE: DataType = DataType::Decimal128(38, 0);

pub(crate) fn of(kind: PropertyType) -> DataType {
    match kind {
        PropertyType::Unspecified => DataType::Null,
        PropertyType::Integer => DataType::Int64,
        PropertyType::Real => DataType::Float64,
        PropertyType::Boolean => DataType::Boolean,
        PropertyType::Text => DataType::Utf8,
        PropertyType::Timestamp => TIMESTAMP,
    }
}

pub(crate) fn property_type(kind: &DataType) -> PropertyType {
    match kind {
        DataType::Null => PropertyType::Unspecified,
        DataType::Int64 | DataType::UInt64 | DataType::Decimal128(..) => PropertyType::Integer,
        DataType::Float64 => PropertyType::Real,
        DataType::Boolean => PropertyType::Boolean,
        DataType::Timestamp(..) => PropertyType::Timestamp,
        _ => PropertyType::Text,
    }
}

/// The narrowest type that holds the values of both.
pub(crate) fn join(a: PropertyType, b: PropertyType) -> PropertyType {
    use PropertyType::{Integer, Real, Text, Unspecified};
    match (a, b) {
        (Unspecified, other) | (other, Unspecified) => other,
        (Integer, Real) | (Real, Integer) => Real,
        _ if a == b => a,
        _ => Text,
    }
}

/// The narrowest type that fits all the cells.
pub(crate) fn narrowest(cells: &StringArray) -> PropertyType {
    let of_cell = |cell: &str| match () {
        () if integer::<i64>(cell).is_some() => PropertyType::Integer,
        () if parse_timestamp(cell).is_some() => PropertyType::Timestamp,
        () if real(cell).is_some() => PropertyType::Real,
        () if boolean(cell).is_some() => PropertyType::Boolean,
        () => PropertyType::Text,
    };
    let widen = |kind, cell| Some(join(kind, of_cell(cell))).filter(|&kind| kind != PropertyType::Text);
    cells.iter().flatten().try_fold(PropertyType::Unspecified, widen).unwrap_or(PropertyType::Text)
}

/// `007` and `+4` are codes, whose spelling matters.
fn starts_as_number(text: &str) -> bool {
    !matches!(text.strip_prefix('-').unwrap_or(text).as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..])
}

fn integer<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| starts_as_number(text) && text != "-0")
}

/// An integer that is too long for its own type is more likely an account's number than a quantity.
fn real(text: &str) -> Option<f64> {
    let is_long_integer = text.len() > 18 && !text.contains(['.', 'e', 'E']) && text.parse::<i64>().is_err();
    text.parse().ok().filter(|real: &f64| real.is_finite() && starts_as_number(text) && !is_long_integer)
}

fn boolean(text: &str) -> Option<bool> {
    [false, true].into_iter().find(|&flag| text.eq_ignore_ascii_case(if flag { "true" } else { "false" }))
}

/// A value as text, and nothing for a null.
pub(crate) fn spelled(values: &dyn Array, row: usize) -> Option<String> {
    values.is_valid(row).then_some(())?;
    Some(match values.data_type() {
        DataType::Int64 => values.as_primitive::<Int64Type>().value(row).to_string(),
        DataType::UInt64 => values.as_primitive::<UInt64Type>().value(row).to_string(),
        DataType::Float64 => format!("{:?}", values.as_primitive::<Float64Type>().value(row)),
        DataType::Boolean => values.as_boolean().value(row).to_string(),
        DataType::Timestamp(..) => format_timestamp(values.as_primitive::<TimestampMicrosecondType>().value(row)),
        _ => values.as_string_opt::<i32>()?.value(row).to_owned(),
    })
}

pub(crate) fn wide(values: Decimal128Array) -> ArrayRef {
    Arc::new(values.with_data_type(WIDE))
}

/// Converts without loss, but for the rounding of a long integer to a real. The error is a value that does not fit.
pub(crate) fn cast(values: &ArrayRef, to: &DataType) -> Result<ArrayRef, String> {
    use DataType::{Boolean, Decimal128, Float64, Int64, Timestamp, UInt64, Utf8};
    let (signed, unsigned) = (|| values.as_primitive::<Int64Type>(), || values.as_primitive::<UInt64Type>());
    Ok(match (values.data_type(), to) {
        (from, to) if from == to => values.clone(),
        _ if values.logical_null_count() == values.len() => new_null_array(to, values.len()),
        (_, Utf8) => Arc::new((0..values.len()).map(|row| spelled(values, row)).collect::<StringArray>()),
        (Utf8, Int64) => parsed::<_, Int64Array>(values, integer)?,
        (Utf8, UInt64) => parsed::<_, UInt64Array>(values, integer::<u64>)?,
        (Utf8, Float64) => parsed::<_, Float64Array>(values, real)?,
        (Utf8, Boolean) => parsed::<_, BooleanArray>(values, boolean)?,
        (Utf8, Timestamp(..)) => parsed::<_, TimestampMicrosecondArray>(values, parse_timestamp)?,
        (Utf8, Decimal128(..)) => wide(parsed::<_, Decimal128Array>(values, integer::<i128>)?.as_primitive().clone()),
        (Int64, Float64) => Arc::new(signed().unary::<_, Float64Type>(|number| number as f64)),
        (UInt64, Float64) => Arc::new(unsigned().unary::<_, Float64Type>(|number| number as f64)),
        (Int64, UInt64) => Arc::new(signed().try_unary::<_, UInt64Type, _>(narrowed)?),
        (UInt64, Int64) => Arc::new(unsigned().try_unary::<_, Int64Type, _>(narrowed)?),
        (Int64, Decimal128(..)) => wide(signed().unary(i128::from)),
        (UInt64, Decimal128(..)) => wide(unsigned().unary(i128::from)),
        (Decimal128(..), Float64) => {
            Arc::new(values.as_primitive::<Decimal128Type>().unary::<_, Float64Type>(|number| number as f64))
        }
        _ => return Err((0..values.len()).find_map(|row| spelled(values, row)).unwrap_or_default()),
    })
}

fn narrowed<A: Copy + ToString, B: TryFrom<A>>(number: A) -> Result<B, String> {
    number.try_into().map_err(|_| number.to_string())
}

fn parsed<T, A: Array + From<Vec<Option<T>>> + 'static>(
    texts: &ArrayRef,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<ArrayRef, String> {
    let mut cells = Vec::with_capacity(texts.len());
    for text in texts.as_string::<i32>() {
        cells.push(text.map(|text| parse(text).ok_or_else(|| text.to_owned())).transpose()?);
    }
    Ok(Arc::new(A::from(cells)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_gets_the_narrowest_type_that_loses_nothing() {
        let of = |cells: &[&str]| narrowest(&cells.iter().map(|cell| (!cell.is_empty()).then_some(cell)).collect());
        assert_eq!(of(&["", ""]), PropertyType::Unspecified);
        assert_eq!(of(&["1", "", "-20"]), PropertyType::Integer);
        assert_eq!(of(&["1", "0.5", "-2e3"]), PropertyType::Real);
        assert_eq!(of(&["TRUE", "false"]), PropertyType::Boolean);
        assert_eq!(of(&["2024-03-01", "2024-03-01 10:00"]), PropertyType::Timestamp);
        for text in [&["1", "007"][..], &["+4712345678"], &["1", "true"], &["nan"], &["12345678901234567890123"]] {
            assert_eq!(of(text), PropertyType::Text, "{text:?}");
        }
    }
}
