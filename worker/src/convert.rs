//! Between the engine's types and the wire's.

use gemel_engine::{
    Algorithm, Answer, Parameter, ParameterKind, Registry, Stop, StopKind, Value,
    host::{Arguments, Direction, GraphInfo, IdKind, Mode, Step},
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
        ParameterKind::Choice(choices) => (v1::ParameterKind::Choice, choices),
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

/// The algorithm that a request names, with its arguments.
pub(crate) fn call<'a>(registry: &'a Registry, named: &v1::NamedAlgorithm) -> Result<(&'a Algorithm, Arguments), Stop> {
    let algorithm = registry.get(&named.name).ok_or_else(|| {
        Stop::not_found(format!("this gemel has no algorithm {:?}; see `gemel algorithms`", named.name))
    })?;
    Ok((algorithm, named.arguments.iter().map(|(name, value)| (name.clone(), from_wire(value))).collect()))
}

/// What the workers would say about these arguments, as far as it needs no graph.
pub fn check(registry: &Registry, named: &v1::NamedAlgorithm) -> Result<(), Stop> {
    let (algorithm, arguments) = call(registry, named)?;
    algorithm.check(&arguments).map(drop)
}

fn from_wire(value: &v1::Value) -> Value {
    match &value.kind {
        Some(Kind::Flag(flag)) => Value::Flag(*flag),
        Some(Kind::Integer(integer)) => Value::Integer(*integer),
        Some(Kind::Real(real)) => Value::Real(*real),
        Some(Kind::Text(text)) => Value::Text(text.clone()),
        Some(Kind::List(list)) => list.values.iter().map(from_wire).collect(),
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

pub(crate) fn step(step: &Step) -> v1::Step {
    let mode = if step.mode == Direction::Dense { v1::Mode::Dense } else { v1::Mode::Sparse };
    let Step { active_vertices, active_edges, seconds, .. } = *step;
    v1::Step { mode: mode.into(), active_vertices, active_edges, seconds, ..v1::Step::default() }
}

pub(crate) fn failure(stop: Stop) -> v1::Failure {
    let code = match stop.kind {
        StopKind::Cancelled => Code::Cancelled,
        StopKind::Invalid => Code::InvalidArgument,
        StopKind::NotFound => Code::NotFound,
        StopKind::Unsuitable => Code::FailedPrecondition,
        StopKind::OutOfMemory => Code::ResourceExhausted,
        _ => Code::Internal,
    };
    tonic::Status::new(code, stop.message).into()
}

/// One rank's share of a graph.
pub(crate) fn graph(info: &GraphInfo, rank: usize) -> v1::Graph {
    let id_kind = match info.id_kind {
        IdKind::Unsigned => v1::IdKind::Unsigned,
        IdKind::Signed => v1::IdKind::Signed,
        _ => v1::IdKind::Text,
    };
    let partitions = info.partitions.iter();
    v1::Graph {
        vertices: info.vertices,
        edges: info.edges,
        directed: info.directed,
        weighted: info.weighted,
        degree_counts: info.degree_counts.clone(),
        id_kind: id_kind.into(),
        memory_bytes: info.memory_bytes,
        partitions: partitions
            .map(|part| v1::Partition { worker: rank as u32, vertices: part.vertices, edges: part.edges })
            .collect(),
        ..v1::Graph::default()
    }
}

pub(crate) fn answer(answer: &Answer) -> fleet::Answer {
    fleet::Answer {
        iterations: answer.iterations(),
        converged: answer.converged(),
        summary: answer.summary().iter().map(|(name, value)| (name.clone(), to_wire(value))).collect(),
        warnings: answer.warnings().to_vec(),
        rows: answer.row_count() as u64,
    }
}
