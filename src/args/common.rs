//! Options and kinds of value that several commands share.

use std::time::Duration;

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";

#[derive(Args, Clone, Copy)]
pub(crate) struct Style {
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

pub(super) fn size(text: &str) -> Result<u64, String> {
    let bytes = parse_size::parse_size(text).ok().filter(|bytes| *bytes > 0);
    bytes.ok_or_else(|| "expected a size above 0, such as 512MiB or 8GB".to_owned())
}

pub(super) fn time(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let time = seconds.or_else(|| humantime::parse_duration(text).ok()).filter(|time| !time.is_zero());
    time.ok_or_else(|| "expected a time above 0, such as 500ms, 30s or 2h".to_owned())
}

pub(super) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("expected NAME=VALUE")
}

/// Accepts the words of one of the API's enums, so that a new value needs no change here.
pub(super) fn one_of<T>(word: fn(T) -> String) -> impl TypedValueParser<Value = T>
where
    T: TryFrom<i32> + Copy + Default + Send + Sync + 'static,
{
    one_from(1, word)
}

/// With a `first` of 0, the unspecified value has a word too.
pub(super) fn one_from<T>(first: i32, word: fn(T) -> String) -> impl TypedValueParser<Value = T>
where
    T: TryFrom<i32> + Copy + Default + Send + Sync + 'static,
{
    let values = move || (first..).map_while(|number| T::try_from(number).ok());
    PossibleValuesParser::new(values().map(word))
        .map(move |given| values().find(|value| word(*value) == given).unwrap_or_default())
}
