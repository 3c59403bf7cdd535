//! The values of an Arrow array, as ids, weights and properties.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Date64Type, Decimal128Type, Float16Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type,
    Int64Type, TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
    UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayAccessor, ArrowPrimitiveType};
use arrow_schema::{DataType, TimeUnit};

use crate::typed::Class;
use crate::value::Value;

/// Gives the value in a row.
type Values<'a> = Box<dyn Fn(usize) -> Value<'a> + 'a>;

pub(super) fn class(kind: &DataType) -> Class {
    match kind {
        DataType::Dictionary(_, values) => class(values),
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => Class::Text,
        DataType::UInt64 | DataType::Decimal128(_, 0) => Class::Wide,
        _ if kind.is_integer() => Class::Integer,
        _ if kind.is_floating() || matches!(kind, DataType::Decimal128(..)) => Class::Real,
        DataType::Boolean => Class::Boolean,
        DataType::Date32 | DataType::Date64 | DataType::Timestamp(..) => Class::Timestamp,
        DataType::Null => Class::Null,
        _ => Class::Other,
    }
}

/// An array of any other type has only nulls.
pub(super) fn of(array: &dyn Array) -> Values<'_> {
    match array.data_type() {
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Float16 => each(array.as_primitive::<Float16Type>(), |value| Value::Real(value.into())),
        DataType::Float32 => each(array.as_primitive::<Float32Type>(), |value| Value::Real(value.into())),
        DataType::Float64 => each(array.as_primitive::<Float64Type>(), Value::Real),
        &DataType::Decimal128(_, scale) => {
            each(array.as_primitive::<Decimal128Type>(), move |digits| Value::decimal(digits, scale.into()))
        }
        DataType::Boolean => each(array.as_boolean(), |value| Value::Integer(value.into())),
        DataType::Date32 => times::<Date32Type>(array, 86_400_000_000_000),
        DataType::Date64 => times::<Date64Type>(array, 1_000_000),
        DataType::Timestamp(TimeUnit::Second, _) => times::<TimestampSecondType>(array, 1_000_000_000),
        DataType::Timestamp(TimeUnit::Millisecond, _) => times::<TimestampMillisecondType>(array, 1_000_000),
        DataType::Timestamp(TimeUnit::Microsecond, _) => times::<TimestampMicrosecondType>(array, 1000),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => times::<TimestampNanosecondType>(array, 1),
        DataType::Utf8 => each(array.as_string::<i32>(), text),
        DataType::LargeUtf8 => each(array.as_string::<i64>(), text),
        DataType::Utf8View => each(array.as_string_view(), text),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (of(dictionary.keys()), of(dictionary.values()));
            Box::new(move |row| if let Value::Integer(key) = keys(row) { values(key as usize) } else { Value::Null })
        }
        _ => Box::new(|_| Value::Null),
    }
}

fn text(value: &str) -> Value<'_> {
    Value::Text(value.as_bytes())
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Values<'_> {
    each(array.as_primitive::<T>(), |value| Value::Integer(value.into()))
}

fn times<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array, unit: i64) -> Values<'_> {
    each(array.as_primitive::<T>(), move |count| Value::time(count.into(), unit))
}

fn each<'a, A: ArrayAccessor + 'a>(array: A, convert: impl Fn(A::Item) -> Value<'a> + 'a) -> Values<'a> {
    Box::new(move |row| if array.is_null(row) { Value::Null } else { convert(array.value(row)) })
}
