//! Tables and sentences for people.

use comfy_table::{CellAlignment, Table, presets::NOTHING};
use gemel_client::{
    Cell,
    v1::{
        AlgorithmInfo, CachedView, Column, DeviceProfile, EstimateResponse, GetStatusResponse, Graph, Job, JobState,
        ParameterInfo, ParameterKind, Partition, Progress, RowBatch, Step, Storage, UpdateGraphResponse, Value, Work,
        value::Kind,
    },
};
use indicatif::{HumanBytes, HumanCount};

use super::{printable, properties};

/// A terminal has no room for all items of an embedding.
const MOST_COLUMNS: usize = 10;

/// A heading that starts with `>` marks a column of numbers, which is set to the right.
pub(super) fn table<R: IntoIterator<Item = String>>(headings: &[&str], rows: impl IntoIterator<Item = R>) -> String {
    let mut table = Table::new();
    table.load_preset(NOTHING).set_header(headings.iter().map(|heading| printable(heading.trim_start_matches('>'))));
    table.add_rows(rows.into_iter().map(|row| row.into_iter().map(|cell| printable(&cell))));
    for (column, heading) in table.column_iter_mut().zip(headings) {
        column.set_padding((0, 2));
        column.set_cell_alignment(if heading.starts_with('>') { CellAlignment::Right } else { CellAlignment::Left });
    }
    table.trim_fmt() + "\n"
}

pub(super) fn count(number: u64) -> String {
    HumanCount(number).to_string()
}

pub(super) fn counted(number: u64, one: &str, several: &str) -> String {
    format!("{} {}", count(number), if number == 1 { one } else { several })
}

fn bytes(number: u64) -> String {
    HumanBytes(number).to_string()
}

pub(super) fn seconds(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.2} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

fn kind(graph: &Graph) -> String {
    let direction = if graph.directed { "directed" } else { "undirected" };
    format!("{direction}, {}", if graph.weighted { "weighted" } else { "unweighted" })
}

pub(crate) fn graphs(graphs: &[Graph]) -> String {
    if graphs.is_empty() {
        return "No graph is loaded; `gemel load NAME FILE` loads one.\n".to_owned();
    }
    let row = |g: &Graph| [g.name.clone(), count(g.vertices), count(g.edges), kind(g), bytes(g.memory_bytes)];
    table(&["name", ">vertices", ">edges", "kind", ">memory"], graphs.iter().map(row))
}

pub(crate) fn graph(graph: &Graph) -> String {
    let row = |part: &Partition| {
        let place = match part.device.as_str() {
            "" if graph.storage() == Storage::Disk => "disk".to_owned(),
            "" => "cpu".to_owned(),
            device => format!("{device} ({})", bytes(part.device_bytes)),
        };
        [part.worker.to_string(), count(part.vertices), count(part.edges), place]
    };
    let parts = table(&[">worker", ">vertices", ">edges", "where"], graph.partitions.iter().map(row));
    let warnings: String = graph.warnings.iter().map(|warning| format!("warning: {}\n", printable(warning))).collect();
    let memory = bytes(graph.memory_bytes);
    let (name, report, order) = (printable(&graph.name), load_report(graph), order(graph));
    let view = |cached: &CachedView| {
        let view = cached.view.as_ref().map(properties::view_text).unwrap_or_default();
        format!("cached view: {view} ({}, {})\n", counted(cached.edges, "edge", "edges"), bytes(cached.memory_bytes))
    };
    let (version, views) = (graph.version, graph.cached_views.iter().map(view).collect::<String>());
    format!(
        "{name}, in {memory} of memory, at version {version}\n{report}{order}{views}{warnings}\nPartitions:\n{parts}"
    )
}

/// Nothing for a graph that is not on the workers.
pub(super) fn order(graph: &Graph) -> String {
    if graph.vertex_order.is_empty() {
        return String::new();
    }
    let [order, reason, layouts] =
        [&graph.vertex_order, &graph.vertex_order_reason, &graph.layouts.join(", ")].map(|text| printable(text));
    format!("vertex order: {order} ({reason})\nlayouts: {layouts}\n")
}

pub(crate) fn load_report(graph: &Graph) -> String {
    let (vertices, edges) = (counted(graph.vertices, "vertex", "vertices"), counted(graph.edges, "edge", "edges"));
    let (kind, ids, time) = (kind(graph), graph.id_kind().word(), seconds(graph.load_seconds));
    let mut text = match graph.version {
        ..=1 => format!("loaded {vertices} and {edges} in {time}: {kind}, {ids} ids\n"),
        _ => format!("has {vertices} and {edges} after its updates: {kind}, {ids} ids\n"),
    };
    if let Some(report) = &graph.report {
        let columns = printable(&report.columns.join(", "));
        text += &format!(
            "read {} as {}{}: {} merged, {}, {} skipped\n",
            counted(report.rows, "row", "rows"),
            report.format().word(),
            if columns.is_empty() { columns } else { format!(" (columns {columns})") },
            count(report.merged_rows),
            counted(report.loops, "loop", "loops"),
            count(report.skipped_rows),
        );
    }
    if graph.storage() == Storage::Memory && graph.partitions.iter().any(|part| part.worker > 0) {
        text += &format!(
            "{:.1}% of the arcs cross between workers, and a vertex has {:.2} mirrors\n",
            100.0 * graph.cut_share,
            graph.mirrors_per_vertex
        );
    }
    if graph.storage() == Storage::Disk {
        let (size, parts) =
            (bytes(graph.disk_bytes), counted(graph.partitions.len() as u64, "partition", "partitions"));
        text += &format!("kept on disk: {size} in {parts}, replication factor {:.2}\n", graph.replication_factor);
    }
    text + &properties::lines(graph)
}

pub(crate) fn update_report(updated: &UpdateGraphResponse) -> String {
    let (report, graph) = (updated.report.clone().unwrap_or_default(), updated.graph.clone().unwrap_or_default());
    let (vertices, pairs) = (|number| counted(number, "vertex", "vertices"), |number| counted(number, "pair", "pairs"));
    let mut lines = vec![format!(
        "version {}{}: removed {} and {}, added {} and {}",
        report.version,
        if report.repeated { " was made earlier with this key" } else { "" },
        pairs(report.removed_pairs),
        vertices(report.removed_vertices),
        counted(report.added_rows, "row", "rows"),
        vertices(report.added_vertices),
    )];
    if report.missing_pairs + report.missing_vertices > 0 {
        lines.push(format!(
            "not there to be removed: {} and {}",
            pairs(report.missing_pairs),
            vertices(report.missing_vertices)
        ));
    }
    lines.push(format!(
        "{} has {} and {}",
        graph.name,
        vertices(graph.vertices),
        counted(graph.edges, "edge", "edges")
    ));
    lines.iter().map(|line| printable(line) + "\n").collect()
}

pub(crate) fn jobs(jobs: &[Job]) -> String {
    if jobs.is_empty() {
        return "No job is on record; `gemel run ALGORITHM NAME` starts one.\n".to_owned();
    }
    let row = |job: &Job| {
        let time = if job.state() == JobState::Succeeded { seconds(job.compute_seconds) } else { String::new() };
        let failure = job.failure.as_ref().map(|failure| failure.message.clone()).unwrap_or_default();
        [job.id.clone(), job.algorithm.clone(), job.graph.clone(), job.state().word(), time, failure]
    };
    table(&[">id", "algorithm", "graph", "state", ">time", ""], jobs.iter().map(row))
}

pub(crate) fn job(job: &Job) -> String {
    // A figure that is a table of its own, such as a histogram, is left to `--json`.
    let is_table = |value: &Value| {
        matches!(value.kind, Some(Kind::List(_))) && items(value).iter().all(|item| !items(item).is_empty())
    };
    let figure = |(name, value): (&String, _)| format!("  {}: {value}", name.replace('_', " "));
    let name = if job.id.is_empty() { String::new() } else { format!("job {}: ", job.id) };
    let mut lines = vec![format!("{name}{} on {} {}", job.algorithm, job.graph, job.state().word())];
    if job.state() == JobState::Succeeded {
        let iterations = counted(job.iterations, "iteration", "iterations");
        lines[0] += &format!(" in {}, after {iterations}", seconds(job.compute_seconds));
    }
    lines.extend(job.view.as_ref().map(|view| format!("  view: {}", properties::view_text(view))));
    lines
        .extend((!job.saved_properties.is_empty()).then(|| format!("  saved as: {}", job.saved_properties.join(", "))));
    lines.extend(job.summary.iter().filter(|(_, value)| !is_table(value)).map(figure));
    lines.extend(work(job.work).map(|part| format!("  {part}")));
    lines.iter().map(|line| printable(line) + "\n").collect()
}

fn items(value: &Value) -> &[Value] {
    if let Some(Kind::List(list)) = &value.kind { &list.values } else { &[] }
}

/// The largest components or communities with their sizes, if the job found such and any has several members.
pub(crate) fn largest_groups(job: &Job) -> Option<String> {
    let groups = job.summary.get("largest_groups").map(items).filter(|groups| !groups.is_empty())?;
    let heading = if job.summary.contains_key("components") { "component" } else { "community" };
    Some(table(&[heading, ">size"], groups.iter().map(|group| items(group).iter().map(Value::to_string))))
}

/// A phrase each for the disk and the devices, if they took part.
fn work(work: Option<Work>) -> impl Iterator<Item = String> {
    let work = work.unwrap_or_default();
    let disk = (work.disk_bytes_read + work.disk_bytes_written > 0).then(|| {
        let [read, written] = [work.disk_bytes_read, work.disk_bytes_written].map(bytes);
        format!("disk: {read} read, {written} written, {} on mirrors", seconds(work.mirror_seconds))
    });
    let device = (work.cpu_seconds + work.device_seconds > 0.0).then(|| {
        let [cpu, device, exchange] = [work.cpu_seconds, work.device_seconds, work.exchange_seconds].map(seconds);
        let (edges, moved) = (counted(work.device_edges, "edge", "edges"), bytes(work.device_bytes_moved));
        format!("cpu {cpu}, device {device} ({edges}, {moved} moved), exchange {exchange}")
    });
    disk.into_iter().chain(device)
}

pub(crate) fn step(step: &Step) -> String {
    let name = match step.count {
        0 | 1 => format!("step {}", step.number),
        merged => format!("steps {} to {}", step.number, step.number + merged - 1),
    };
    let (vertices, edges) =
        (counted(step.active_vertices, "vertex", "vertices"), counted(step.active_edges, "edge", "edges"));
    let work: String = work(step.work).map(|part| format!("; {part}")).collect();
    let method = step.method_word().map_or_else(String::new, |word| format!("; method: {word}"));
    format!("{name}: {}, {vertices} and {edges} active, {}{work}{method}", step.mode().word(), seconds(step.seconds))
}

pub(crate) fn progress(progress: &Progress) -> String {
    format!("{:.0}% {}", progress.done * 100.0, printable(&progress.note))
}

pub(crate) fn estimate(estimate: &EstimateResponse) -> String {
    let [needed, free] = [estimate.needed_bytes, estimate.free_bytes].map(bytes);
    let verdict = if estimate.fits { "fits" } else { "does not fit" };
    format!("{verdict} in memory: it needs about {needed} on worker {}, which has {free} free\n", estimate.worker)
}

pub(crate) fn profiles(workers: &[DeviceProfile]) -> String {
    let mut rows = Vec::new();
    for profile in workers {
        let row = |name: &str, memory, ratio| {
            [profile.worker.to_string(), profile.host.clone(), name.to_owned(), memory, ratio]
        };
        let used = profile.devices.iter().position(|device| device.name == profile.device);
        for (at, device) in profile.devices.iter().enumerate() {
            let ratio = match profile.ratio.filter(|_| used == Some(at)) {
                Some(ratio) => format!("{ratio:.3}"),
                None if device.has_f64 => String::new(),
                None => "no 64-bit reals".to_owned(),
            };
            rows.push(row(&device.name, bytes(device.memory_bytes), ratio));
        }
        rows.extend(profile.ratio.is_none().then(|| row("", String::new(), profile.problem.clone())));
    }
    table(&[">worker", "host", "device", ">memory", "ratio"], rows)
}

pub(crate) fn status(status: &GetStatusResponse) -> String {
    let workers = status.workers.iter().map(|worker| {
        let memory = format!("{} of {}", bytes(worker.memory_bytes), bytes(worker.memory_limit_bytes));
        let [rank, pid, threads] = [worker.rank, worker.pid, worker.threads].map(|number| number.to_string());
        [rank, worker.host.clone(), pid, threads, memory, worker.kernel.clone()]
    });
    format!(
        "gemel {} is {}, up {}: {}, {} running, {} queued, {} of the workers\n\n{}",
        printable(&status.version),
        if status.ready { "ready" } else { "waiting for its workers" },
        humantime::format_duration(std::time::Duration::from_secs(status.uptime_seconds as u64)),
        counted(status.graphs, "graph", "graphs"),
        status.running,
        status.queued,
        counted(status.fleet_restarts, "restart", "restarts"),
        table(&[">worker", "host", ">pid", ">threads", ">memory", "kernel"], workers),
    )
}

pub(crate) fn algorithms(algorithms: &[AlgorithmInfo]) -> String {
    let mut lines = Vec::new();
    for algorithm in algorithms {
        let keys = if algorithm.keys == ["vertex"] { &[][..] } else { &algorithm.keys };
        let columns = [keys, &algorithm.columns].concat();
        lines.push(format!("{} ({}): {}", algorithm.name, columns.join(", "), algorithm.about));
        let parameters = algorithm.parameters.iter();
        lines.extend(parameters.map(|parameter| format!("  --{:<18}{}", parameter.name, parameter_help(parameter))));
    }
    lines.iter().map(|line| printable(line) + "\n").collect()
}

pub(crate) fn parameter_help(parameter: &ParameterInfo) -> String {
    let is_number = matches!(parameter.kind(), ParameterKind::Integer | ParameterKind::Real | ParameterKind::Choice);
    let default = parameter.default.as_ref().filter(|_| parameter.kind() != ParameterKind::Flag);
    let notes = [
        is_number.then(|| parameter.accepts.clone()),
        default.map(|default| format!("default: {default}")),
        parameter.required.then(|| "required".to_owned()),
    ];
    let notes: String = notes.into_iter().flatten().map(|note| format!(" [{note}]")).collect();
    format!("{}{notes}", parameter.about.trim_end_matches('.'))
}

pub(crate) fn rows(batches: &[RowBatch]) -> String {
    let columns = batches.iter().take(1).flat_map(|batch| &batch.columns);
    let headings: Vec<_> =
        columns.take(MOST_COLUMNS).map(|c| format!("{}{}", if c.holds_ids { "" } else { ">" }, c.name)).collect();
    let cell = |column: &Column, row| match column.cell(row) {
        Cell::Real(real) if real.fract() != 0.0 && real.abs() < 1e-3 => format!("{real:.5e}"),
        Cell::Real(real) if real.fract() != 0.0 => format!("{real:.6}"),
        Cell::Real(real) if real.abs() < 1e15 => format!("{real:.0}"),
        _ => column.spelled(row),
    };
    let rows = batches.iter().flat_map(|batch| (0..batch.rows as usize).map(move |row| (batch, row)));
    let rows = rows.map(|(batch, row)| batch.columns.iter().take(MOST_COLUMNS).map(move |column| cell(column, row)));
    let more = batches.first().map_or(0, |batch| batch.columns.len() - headings.len()) as u64;
    let note = if more > 0 {
        format!("{} not shown.\n", counted(more, "more column is", "more columns are"))
    } else {
        String::new()
    };
    table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), rows) + &note
}
