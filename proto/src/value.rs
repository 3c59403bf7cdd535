//! Making and printing the values of arguments and summaries.

use std::fmt;

use crate::v1::{Value, ValueList, value::Kind};

macro_rules! conversions {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self { kind: Some(Kind::$variant(value.into())) }
            }
        }
    )*};
}

conversions!(bool => Flag, u32 => Integer, i64 => Integer, f64 => Real, String => Text, &str => Text);

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self { kind: Some(Kind::List(ValueList { values: values.into_iter().map(Into::into).collect() })) }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            None => Ok(()),
            Some(Kind::Flag(flag)) => write!(f, "{flag}"),
            Some(Kind::Integer(integer)) => write!(f, "{integer}"),
            Some(Kind::Real(real)) => write!(f, "{real:?}"),
            Some(Kind::Text(text)) => f.write_str(text),
            Some(Kind::List(list)) => {
                f.write_str(&list.values.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}
