//! Rows that end in NetworkX's dictionary of attributes, as in `a b {'weight': 5}`.

use super::sample::{Row, Sample};
use crate::columns::names;
use crate::error::Error;
use crate::options::{Column, Options};
use crate::output::Output;
use crate::records::cells::Delimiter;
use crate::records::delimited::{Dialect, IDS_WITHOUT_SPACES};
use crate::records::dictionary;
use crate::selection::property_name;
use crate::weight;

/// The column at which a row's dictionary starts, and its text.
fn find<'a>(row: &'a Row<'_>) -> Option<(usize, &'a [u8])> {
    let column = row.cells.iter().position(|cell| dictionary::starts(cell.as_bytes()))?;
    Some((column, dictionary::whole(row.text, row.cell(column).as_bytes())))
}

/// The key that holds the weight. If `--weight-column` names a key, the options come back with its column instead.
pub(super) fn weight_key(sample: &Sample<'_>, options: &Options) -> (String, Options) {
    let mut options = options.clone();
    if let Some(Column::Name(key)) = options.weight_column.clone()
        && let Some((column, _)) =
            sample.rows.iter().filter_map(find).find(|it| !dictionary::value(it.1, &key).is_empty())
    {
        options.weight_column = Some(Column::Index(column));
        return (key, options);
    }
    ("weight".into(), options)
}

/// Puts each dictionary's weight in its place, so that the rows are a plain table. Returns whether there were any.
pub(super) fn replace_by_weights(sample: &mut Sample<'_>, key: &str, output: &mut Output<'_>) -> Result<bool, Error> {
    let columns: Vec<usize> = sample.rows.iter().filter_map(find).map(|(column, _)| column).collect();
    let is_late = |row: &&Row<'_>| find(row).is_some_and(|(column, _)| column > 2 && !weight::is_weight(row.cell(2)));
    let is_plain = sample.delimiter == Delimiter::SPACE && !output.options.gives_an_end();
    if let Some(row) = sample.rows.iter().find(is_late).filter(|_| is_plain) {
        return Err(Error::row(output.name, sample.first_line + row.line, row.text, IDS_WITHOUT_SPACES));
    }
    let (mut has_weights, mut numeric) = (false, Vec::new());
    for row in &mut sample.rows {
        let Some((column, text)) = find(row) else { continue };
        for (key, value) in dictionary::entries(text).take(64) {
            let key = String::from_utf8_lossy(key).into_owned();
            if numeric.len() < 16 && !numeric.contains(&key) && weight::is_weight(&String::from_utf8_lossy(value)) {
                numeric.push(key);
            }
        }
        let weight = String::from_utf8_lossy(dictionary::value(text, key)).into_owned();
        has_weights |= !weight.is_empty();
        if !row.cell(column).ends_with('}') {
            row.cells.truncate(column + 1);
        }
        row.cells[column] = weight;
    }
    numeric.retain(|key| !output.options.edge_properties.wants(key));
    if !has_weights && !numeric.is_empty() && !output.options.unweighted && columns.iter().all(|&column| column == 2) {
        output.warn(names::unused_numbers("edge attribute", &numeric));
    }
    Ok(!columns.is_empty())
}

/// The first column at which a row has a dictionary, and the keys that the rows have.
pub(super) fn keys(sample: &Sample<'_>) -> Option<(usize, Vec<String>)> {
    let dictionaries = || sample.rows.iter().filter_map(find);
    let keys = dictionaries().take(64).flat_map(|(_, text)| dictionary::properties(text)).map(|entry| entry.0);
    Some((dictionaries().map(|(column, _)| column).min()?, keys.collect()))
}

/// Has the dictionaries give properties, and notes their keys for the report.
pub(super) fn keep(keys: &[String], dialect: &mut Dialect, output: &mut Output<'_>) {
    let offered = &mut output.survey.edge_properties;
    dialect.kept_attributes = output.options.edge_properties.clone();

    for key in keys {
        match dialect.keeps_attribute(key) {
            true => offered.note(&property_name(key, true), true),
            false if *key == dialect.attribute && dialect.mapping.weight.is_some() => {}
            false => offered.note(key, false),
        }
    }
}
