//! How the input was read: the reasons in a load's report, and the outcome of a dry run.

use gemel_client::v1::{Confidence, LoadReport};
use gemel_worker::{Preview, PreviewEdge};
use serde_json::{Value, json};

use super::{printable, text};

/// A line for each reason. The first is that for the ends, and says how sure it is.
pub(crate) fn reasons(report: &LoadReport) -> Vec<String> {
    let mut lines = report.reasons.clone();
    if let Some(first) = lines.first_mut().filter(|_| report.confidence() != Confidence::Unspecified) {
        *first += &format!(" ({})", report.confidence().word());
    }
    lines
}

pub(crate) fn preview_text(preview: &Preview) -> String {
    let Preview { report, directed, weighted, first_edges, .. } = preview;
    let summary = format!(
        "would read {} as {}: {}, {}, {} skipped",
        text::counted(report.rows, "row", "rows"),
        report.format().word(),
        if *directed { "directed" } else { "undirected" },
        if *weighted { "weighted" } else { "unweighted" },
        text::count(report.skipped_rows),
    );
    let lines: String = [summary].into_iter().chain(reasons(report)).map(|line| printable(&line) + "\n").collect();
    let cells = |edge: &PreviewEdge| {
        let weight = weighted.then(|| edge.weight.unwrap_or(1.0).to_string());
        [&edge.source, &edge.target].map(|id| format!("{id:.80}")).into_iter().chain(weight)
    };
    lines + &text::table(&["source", "target", "weight"][..2 + usize::from(*weighted)], first_edges.iter().map(cells))
}

pub(crate) fn preview_json(preview: &Preview) -> Value {
    let edge = |edge: &PreviewEdge| json!({ "source": edge.source, "target": edge.target, "weight": edge.weight });
    json!({
        "directed": preview.directed,
        "weighted": preview.weighted,
        "report": super::json::load_report(&preview.report),
        "first_edges": preview.first_edges.iter().map(edge).collect::<Vec<_>>(),
    })
}
