//! The load report: what the readers and the engine found, with the warnings that need the whole graph.

use gemel_engine::host::{Graph, Merged, Session, Stop};
use gemel_formats::{Columns, Report};
use gemel_proto::v1::{Format, LoadOptions, LoadReport, MergeWeights};

/// Collective.
pub(super) fn of(
    session: &Session,
    options: &LoadOptions,
    found: Report,
    graph: &Graph,
    merged: Merged,
) -> Result<LoadReport, Stop> {
    let mut warnings = found.warnings;
    for row in found.first_rows {
        let degrees = row.ids.iter().map(|id| graph.degree(session, id)).collect::<Result<Vec<_>, _>>()?;
        warnings.extend(degrees.iter().all(|&degree| degree <= 1).then_some(row.warning));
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
