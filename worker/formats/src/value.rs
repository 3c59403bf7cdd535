//! A cell of any table, in the type that its file gives it.

/// The value of a cell.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Null,
    Integer(i128),
    Real(f64),
    /// UTF-8.
    Text(&'a [u8]),
}

impl Value<'_> {
    /// The number `digits` divided by ten to the power `scale`.
    pub(crate) fn decimal(digits: i128, scale: i32) -> Self {
        match scale {
            0 => Self::Integer(digits),
            _ => Self::Real(format!("{digits}e{}", -i64::from(scale)).parse().unwrap_or(f64::NAN)),
        }
    }

    /// The microseconds in `count` units of so many nanoseconds.
    pub(crate) fn time(count: i128, unit: i64) -> Self {
        Self::Integer((count * i128::from(unit)).div_euclid(1000))
    }

    /// As it goes into a sample. The exponent keeps a real from looking like grouped thousands.
    pub(crate) fn spelled(self) -> String {
        match self {
            Self::Null => String::new(),
            Self::Integer(value) => value.to_string(),
            Self::Real(value) if value.is_nan() => String::new(),
            Self::Real(value) if value.fract() == 0.0 => value.to_string(),
            Self::Real(value) => format!("{value:e}"),
            Self::Text(text) => String::from_utf8_lossy(text).into_owned(),
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        matches!(self, Self::Null | Self::Text([]))
    }
}
