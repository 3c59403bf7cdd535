//! Between the engine's types and the wire's.

use gemel_engine::{
    Algorithm, Answer, Parameter, ParameterKind, Registry, Stop, StopKind, Value,
    host::{Arguments, Choice, Direction, GraphInfo, IdKind, Merge, Mode, Partition, Step},
};
use gemel_proto::{
    fleet,
    v1::{self, value::Kind},
};
use tonic::Code;

/// The registry as the API lists it.
pub fn describe(registry: &Registry) -> Vec<v1::AlgorithmInfo> {
    let describe = |algorithm: &Algorithm| v1::AlgorithmInfo {
        name: algorithm.name.to_owned(),
        about: algorithm.about.to_owned(),
        parameters: algorithm.parameters.iter().map(parameter).collect(),
        columns: algorithm.columns.iter().map(ToString::to_string).collect(),
        lowest_first: algorithm.lowest_first,
        keys: algorithm.keys.iter().map(ToString::to_string).collect(),
        optional_columns: algorithm.optional_columns.iter().map(ToString::to_string).collect(),
        answers_small_questions: algorithm.answers_small_questions,
    };
    registry.iter().map(describe).collect()
}

fn parameter(parameter: &Parameter) -> v1::ParameterInfo {
    let (kind, choices) = match parameter.kind {
        ParameterKind::Flag => (v1::ParameterKind::Flag, &[][..]),
        ParameterKind::Integer(_) => (v1::ParameterKind::Integer, &[][..]),
        ParameterKind::Real(..) => (v1::ParameterKind::Real, &[][..]),
        ParameterKind::Vertex => (v1::ParameterKind::Vertex, &[][..]),
        ParameterKind::Vertices => (v1::ParameterKind::Vertices, &[][..]),
        ParameterKind::Property => (v1::ParameterKind::Property, &[][..]),
        ParameterKind::Choice(choices) => (v1::ParameterKind::Choice, choices),
        ParameterKind::Pairs => (v1::ParameterKind::Pairs, &[][..]),
        ParameterKind::Reals => (v1::ParameterKind::Reals, &[][..]),
        _ => (v1::ParameterKind::Unspecified, &[][..]),
    };
    v1::ParameterInfo {
        name: parameter.name.replace('_', "-"),
        about: parameter.about.to_owned(),
        kind: kind.into(),
        default: parameter.default.as_ref().map(to_wire),
        required: parameter.required,
        accepts: parameter.accepts(),
        choices: choices.iter().map(ToString::to_string).collect(),
    }
}

pub(crate) fn algorithm<'a>(registry: &'a Registry, name: &str) -> Result<&'a Algorithm, Stop> {
    let unknown = || Stop::not_found(format!("this gemel has no algorithm {name:?}; see `gemel algorithms`"));
    registry.get(name).ok_or_else(unknown)
}

/// The algorithm that a request names, with its arguments.
pub(crate) fn call(registry: &Registry, named: v1::NamedAlgorithm) -> Result<(&Algorithm, Arguments), Stop> {
    let algorithm = algorithm(registry, &named.name)?;
    Ok((algorithm, named.arguments.into_iter().map(|(name, value)| (name, from_wire(value))).collect()))
}

/// What the workers would say about these arguments, as far as it needs no graph.
pub fn check(registry: &Registry, named: &v1::NamedAlgorithm) -> Result<(), Stop> {
    let (algorithm, arguments) = call(registry, named.clone())?;
    algorithm.check(&arguments).map(drop)
}

fn from_wire(value: v1::Value) -> Value {
    match value.kind {
        Some(Kind::Flag(flag)) => Value::Flag(flag),
        Some(Kind::Integer(integer)) => Value::Integer(integer),
        Some(Kind::Real(real)) => Value::Real(real),
        Some(Kind::Text(text)) => Value::Text(text),
        Some(Kind::List(list)) => list.values.into_iter().map(from_wire).collect(),
        // No parameter accepts this.
        None => Value::List(Vec::new()),
    }
}

fn to_wire(value: &Value) -> v1::Value {
    match value {
        Value::Flag(flag) => (*flag).into(),
        Value::Integer(integer) => (*integer).into(),
        Value::Real(real) => (*real).into(),
        Value::Text(text) => text.as_str().into(),
        Value::List(values) => values.iter().map(to_wire).collect(),
        other => other.to_string().into(),
    }
}

pub(crate) fn mode(mode: v1::Mode) -> Mode {
    match mode {
        v1::Mode::Unspecified => Mode::Auto,
        v1::Mode::Sparse => Mode::Sparse,
        v1::Mode::Dense => Mode::Dense,
    }
}

pub(crate) fn merge(rule: v1::MergeWeights) -> Merge {
    match rule {
        v1::MergeWeights::Unspecified | v1::MergeWeights::Min => Merge::Min,
        v1::MergeWeights::Max => Merge::Max,
        v1::MergeWeights::Sum => Merge::Sum,
    }
}

pub(crate) fn id_kind(kind: IdKind) -> v1::IdKind {
    match kind {
        IdKind::Unsigned => v1::IdKind::Unsigned,
        IdKind::Signed => v1::IdKind::Signed,
        _ => v1::IdKind::Text,
    }
}

pub(crate) fn step(step: &Step) -> v1::Step {
    let mode = if step.mode == Direction::Dense { v1::Mode::Dense } else { v1::Mode::Sparse };
    let Step { active_vertices, active_edges, seconds, .. } = *step;
    let work = v1::Work {
        disk_bytes_read: step.disk.bytes_read,
        disk_bytes_written: step.disk.bytes_written,
        mirror_seconds: step.disk.mirror_seconds,
        cpu_seconds: step.device.cpu_seconds,
        device_seconds: step.device.seconds,
        exchange_seconds: step.wait_seconds,
        device_edges: step.device.edges,
        device_bytes_moved: step.device.bytes_moved,
    };
    let method = v1::StepMethod::from_word(step.method.name()).unwrap_or_default().into();
    v1::Step {
        method,
        mode: mode.into(),
        active_vertices,
        active_edges,
        seconds,
        work: Some(work),
        ..v1::Step::default()
    }
}

pub(crate) fn failure(stop: Stop) -> v1::Failure {
    let code = match stop.kind {
        StopKind::Cancelled => Code::Cancelled,
        StopKind::Invalid => Code::InvalidArgument,
        StopKind::NotFound => Code::NotFound,
        StopKind::Unsuitable => Code::FailedPrecondition,
        StopKind::Forbidden => Code::PermissionDenied,
        StopKind::OutOfMemory => Code::ResourceExhausted,
        _ => Code::Internal,
    };
    tonic::Status::new(code, stop.message).into()
}

/// One rank's share of a graph.
pub(crate) fn graph(info: &GraphInfo, rank: usize) -> v1::Graph {
    let partition = |part: &Partition| {
        let (device, device_bytes) = part.device.clone().unwrap_or_default();
        v1::Partition { worker: rank as u32, vertices: part.vertices, edges: part.edges, device, device_bytes }
    };
    v1::Graph {
        vertices: info.vertices,
        edges: info.edges,
        directed: info.directed,
        weighted: info.weighted,
        degree_counts: info.degree_counts.clone(),
        id_kind: id_kind(info.id_kind).into(),
        vertex_order: info.order.order.name().into(),
        vertex_order_reason: info.order.reason.to_string(),
        layouts: info.layouts.iter().map(ToString::to_string).collect(),
        memory_bytes: info.memory_bytes,
        cut_share: info.cut_share,
        mirrors_per_vertex: info.mirrors_per_vertex,
        partitions: info.partitions.iter().map(partition).collect(),
        storage: if info.disk.is_some() { v1::Storage::Disk } else { v1::Storage::Memory }.into(),
        disk_bytes: info.disk.map_or(0, |disk| disk.bytes),
        replication_factor: info.disk.map_or(0.0, |disk| disk.mirrors as f64 / info.vertices.max(1) as f64),
        ..v1::Graph::default()
    }
}

pub(crate) fn answer(answer: &Answer, choices: &[Choice]) -> fleet::Answer {
    let choice = |Choice { method, reason, .. }: &Choice| v1::Choice {
        subject: method.subject().into(),
        method: method.name().into(),
        reason: reason.to_string(),
    };
    fleet::Answer {
        iterations: answer.iterations(),
        converged: answer.converged(),
        summary: answer.summary().iter().map(|(name, value)| (name.clone(), to_wire(value))).collect(),
        warnings: answer.warnings().to_vec(),
        rows: answer.row_count() as u64,
        columns: answer.column_count() as u64,
        choices: choices.iter().map(choice).collect(),
        ..fleet::Answer::default()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_api_has_a_value_for_every_method() {
        for method in gemel_engine::host::Method::ALL {
            assert_eq!(super::v1::StepMethod::from_word(method.name()).unwrap().word(), method.name());
        }
    }
}
