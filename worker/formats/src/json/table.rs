//! JSON objects as a table, whose columns are the keys of the first ones.

use crate::block::Layout;
use crate::columns::{SAMPLE_ROWS, Table};
use crate::error::Error;
use crate::options::Role;
use crate::output::Output;
use crate::records::objects::{Fields, Objects};
use crate::table::Tables;
use crate::text::{Text, lines};

/// Further keys are ignored.
const MOST_KEYS: usize = 1024;

pub(crate) fn read_lines(
    text: &mut Text<'_>,
    role: Role,
    tables: &mut Tables,
    output: &mut Output<'_>,
) -> Result<(), Error> {
    let rows = lines::each(text.probe()?).filter(|row| !row.trim_ascii().is_empty());
    let (keys, mut table) = sample(rows.take(SAMPLE_ROWS), &[]);
    let objects = match role {
        Role::Edges => of_edges(keys, &mut table, tables, output)?,
        Role::Vertices => {
            let selection = output.options.vertex_properties.clone();
            Objects { keys, mapping: tables.vertices(&table, output), selection }
        }
    };
    output.cut(text, Layout::JsonLines(objects))
}

/// The keys of some rows, and their table. `names` are those of the columns, where the rows are arrays.
pub(super) fn sample<'a>(rows: impl Iterator<Item = &'a [u8]>, names: &[String]) -> (Vec<String>, Table) {
    let rows: Vec<Fields<'_>> = rows.filter_map(|row| Fields::parse(row).ok()).collect();
    let mut keys: Vec<String> = Vec::new();
    for (key, _) in rows.iter().flat_map(|fields| fields.0.iter().take(MOST_KEYS)) {
        if keys.len() < MOST_KEYS && !keys.iter().any(|known| known == key) {
            keys.push(key.to_string());
        }
    }
    let cells = |fields: &Fields<'_>| keys.iter().map(|key| fields.get(key).unwrap_or_default().to_owned()).collect();
    let are_arrays = keys.first().is_some_and(|key| key == "1");
    let names = if are_arrays && (!names.is_empty() || keys.iter().all(|key| key.parse::<usize>().is_ok())) {
        names.to_vec()
    } else {
        keys.clone()
    };
    let table = Table { width: keys.len(), names, rows: rows.iter().map(cells).collect(), ..Table::default() };
    (keys, table)
}

pub(super) fn of_edges(
    mut keys: Vec<String>,
    table: &mut Table,
    tables: &mut Tables,
    output: &mut Output<'_>,
) -> Result<Objects, Error> {
    // NetworkX numbers the parallel edges of a multigraph.
    table.declared_index.extend(table.names.iter().position(|name| name == "key"));
    let mut mapping = tables.edges(table, output.options, output)?;
    if mapping.weight.or(mapping.vacant).is_none_or(|column| column >= keys.len()) && !output.options.unweighted {
        // An object may leave a key out, so the first weight can come after the sample.
        let (column, key) = match table.names.is_empty() {
            true => (keys.len(), (keys.len() + 1).to_string()),
            false => (table.names.len().max(keys.len()), "weight".to_owned()),
        };
        keys.resize(column, String::new());
        keys.push(key);
        let has_default = output.options.default_weight.is_some();
        if output.options.weight_column.is_none() {
            (mapping.weight, mapping.vacant) = (has_default.then_some(column), (!has_default).then_some(column));
        }
    }
    Ok(Objects { keys, mapping, selection: output.options.edge_properties.clone() })
}
