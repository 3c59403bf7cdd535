//! What `--explain` says: what the planner chose and why, and where the time went.

use gemel_client::v1::{Choice, Graph, Job, MethodTotal};

use super::{printable, text};

/// `graph` is missing if it has been dropped since.
pub(crate) fn explain(graph: Option<&Graph>, job: &Job) -> String {
    let choice =
        |Choice { subject, method, reason }: &Choice| printable(&format!("{subject}: {method} ({reason})")) + "\n";
    let total = |total: &MethodTotal| [total.method.clone(), text::count(total.steps), text::seconds(total.seconds)];
    let mut said = graph.map(text::order).unwrap_or_default();
    said.extend(job.choices.iter().map(choice));
    if !job.methods.is_empty() {
        said += &text::table(&["method", ">steps", ">time"], job.methods.iter().map(total));
    }
    said
}
