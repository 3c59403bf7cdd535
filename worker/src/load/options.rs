//! The API's load options, in the terms of the readers and of the engine.

use gemel_engine::host::{Build, Stop};
use gemel_formats::{DecimalMark, Format, Options, Report, limits};
use gemel_proto::v1::{self, LoadOptions, MergeWeights};

use super::messages::invalid;
use crate::wire::convert;

pub(super) fn for_reader(given: &LoadOptions) -> Result<Options, Stop> {
    // A newer client's choice must not pass for the default.
    let known = v1::Format::try_from(given.format).is_ok() && v1::DecimalMark::try_from(given.decimal).is_ok();
    if !known || MergeWeights::try_from(given.merge_weights).is_err() {
        return Err(Stop::invalid("this server does not know the chosen --format, --decimal or --merge-weights"));
    }
    let column = |column: &Option<String>| column.as_deref().map(str::parse).transpose().map_err(invalid);
    let mut options = Options::default();
    options.format = Format::ALL.into_iter().find(|format| format.name() == given.format().word());
    options.source_column = column(&given.source_column)?;
    options.target_column = column(&given.target_column)?;
    options.weight_column = column(&given.weight_column)?;
    options.unweighted = given.unweighted;
    options.header = given.header;
    options.delimiter = given.delimiter.clone();
    options.encoding = given.encoding.clone();
    options.skip_bad_rows = given.skip_bad_rows;
    options.labels = given.labels;
    options.default_weight = given.default_weight;
    options.decimal = match given.decimal() {
        v1::DecimalMark::Unspecified => None,
        v1::DecimalMark::Point => Some(DecimalMark::Point),
        v1::DecimalMark::Comma => Some(DecimalMark::Comma),
    };
    options.bipartite = given.bipartite;
    options.sheet = given.sheet.clone();
    for (selection, given) in [
        (&mut options.edge_properties, &given.edge_properties),
        (&mut options.vertex_properties, &given.vertex_properties),
    ] {
        let v1::PropertySelection { all, names } = given.clone().unwrap_or_default();
        if names.len() > limits::PROPERTIES {
            return Err(Stop::invalid(format!("at most {} properties can be named", limits::PROPERTIES)));
        }
        (selection.all, selection.names) = (all, names);
    }
    Ok(options)
}

pub(super) fn for_engine(given: &LoadOptions, found: &Report) -> Build {
    let merge = convert::merge(given.merge_weights());
    Build { directed: given.directed.unwrap_or(found.directed), weighted: found.weighted, merge }
}
