//! The load report: what the readers and the engine found, with the warnings that need the whole graph.

use gemel_engine::host::{Graph, Merged, Session, Stop};
use gemel_formats::{Columns, Confidence, Report};
use gemel_proto::v1::{self, Format, LoadOptions, LoadReport, MergeWeights};

/// Collective.
pub(super) fn of(
    session: &Session,
    options: &LoadOptions,
    found: Report,
    graph: &Graph,
    merged: Merged,
) -> Result<LoadReport, Stop> {
    let mut warnings = Vec::new();
    for row in &found.first_rows {
        let degrees = row.ids.iter().map(|id| graph.degree(session, id)).collect::<Result<Vec<_>, _>>()?;
        warnings.extend(degrees.iter().all(|&degree| degree <= 1).then(|| row.warning.clone()));
    }
    if merged.differing_weights && options.merge_weights() == MergeWeights::Unspecified {
        warnings.push("repeated edges differed in weight and kept the smallest; see --merge-weights".into());
    }
    let mut report = LoadReport { merged_rows: merged.repeats, loops: merged.loops, ..of_reading(found) };
    report.warnings.extend(warnings);
    Ok(report)
}

/// What is known without building the graph.
pub(super) fn of_reading(found: Report) -> LoadReport {
    let columns = |Columns { source, target, weight }| [source, target].into_iter().chain(weight).collect();
    let confidence = match found.confidence {
        None => v1::Confidence::Unspecified,
        Some(Confidence::Certain) => v1::Confidence::Certain,
        Some(Confidence::Likely) => v1::Confidence::Likely,
        Some(_) => v1::Confidence::Doubtful,
    };
    LoadReport {
        format: found.format.and_then(|format| Format::from_word(format.name())).unwrap_or_default().into(),
        columns: found.columns.map(columns).unwrap_or_default(),
        confidence: confidence.into(),
        reasons: found.reasons,
        rows: found.edges,
        skipped_rows: found.skipped_rows,
        warnings: found.warnings,
        unkept_edge_columns: found.edge_properties.unkept,
        unkept_vertex_columns: found.vertex_properties.unkept,
        ..LoadReport::default()
    }
}
