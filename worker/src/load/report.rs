//! The load report: what the readers and the engine found, with the warnings that need the whole graph.

use gemel_engine::host::{Graph, Merged, Session, Stop};
use gemel_formats::{Columns, FirstRow, Report};
use gemel_proto::v1::{Format, LoadOptions, LoadReport, MergeWeights};

use super::gather;

/// Collective.
pub(super) fn of(
    session: &Session,
    options: &LoadOptions,
    found: Report,
    graph: &Graph,
    merged: Merged,
) -> Result<LoadReport, Stop> {
    let mut warnings = found.warnings;
    let recurs = |row: &FirstRow| row.ids.iter().any(|id| graph.degree(id) > Some(1));
    let by_rank: Vec<Vec<bool>> = gather(session, &found.first_rows.iter().map(recurs).collect())?;
    for (index, row) in found.first_rows.into_iter().enumerate() {
        if !by_rank.iter().any(|recurs| recurs[index]) {
            warnings.push(row.warning);
        }
    }
    if merged.differing_weights && options.merge_weights() == MergeWeights::Unspecified {
        warnings.push("repeated edges differed in weight and kept the smallest; see --merge-weights".into());
    }
    let columns = |Columns { source, target, weight }| [source, target].into_iter().chain(weight).collect();
    Ok(LoadReport {
        format: found.format.and_then(|format| Format::from_word(format.name())).unwrap_or_default().into(),
        columns: found.columns.map(columns).unwrap_or_default(),
        rows: found.edges,
        merged_rows: merged.repeats,
        loops: merged.loops,
        skipped_rows: found.skipped_rows,
        warnings,
        ..LoadReport::default()
    })
}
