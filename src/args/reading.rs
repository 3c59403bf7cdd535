//! The options that say how to read a file, which `load` and `update` share.

use clap::Args;
use gemel_client::v1::{DecimalMark, Format, LoadOptions};

use super::one_of;

#[derive(Args)]
pub(super) struct Reading {
    /// The format, where the content and the name do not tell
    #[arg(long, value_parser = one_of(Format::word))]
    format: Option<Format>,
    /// The column of sources: a name, or a number from 1
    #[arg(long, value_name = "COLUMN")]
    source_column: Option<String>,
    /// The column of targets
    #[arg(long, value_name = "COLUMN")]
    target_column: Option<String>,
    /// The column of weights
    #[arg(long, value_name = "COLUMN", conflicts_with = "unweighted")]
    weight_column: Option<String>,
    /// Ignore any weights
    #[arg(long)]
    unweighted: bool,
    /// The weight of an edge that has none
    #[arg(long, value_name = "W", conflicts_with = "unweighted", allow_negative_numbers = true)]
    default_weight: Option<f64>,
    /// The decimal mark of the weights; the other mark groups thousands
    #[arg(long, value_name = "MARK", value_parser = one_of(DecimalMark::word))]
    decimal: Option<DecimalMark>,
    /// The sheet of a workbook that lists the edges
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Each file starts with a row of column names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// What separates cells: one character, tab or space
    #[arg(long)]
    delimiter: Option<String>,
    /// The text's encoding, such as utf-16le or windows-1252
    #[arg(long)]
    encoding: Option<String>,
    /// Count the rows that cannot be read, instead of failing
    #[arg(long)]
    skip_bad_rows: bool,
}

impl Reading {
    pub fn options(self) -> LoadOptions {
        LoadOptions {
            format: self.format.unwrap_or_default().into(),
            source_column: self.source_column,
            target_column: self.target_column,
            weight_column: self.weight_column,
            unweighted: self.unweighted,
            header: (self.header || self.no_header).then_some(self.header),
            delimiter: self.delimiter,
            encoding: self.encoding,
            skip_bad_rows: self.skip_bad_rows,
            default_weight: self.default_weight,
            decimal: self.decimal.unwrap_or_default().into(),
            sheet: self.sheet,
            ..LoadOptions::default()
        }
    }
}
