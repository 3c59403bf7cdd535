//! The dependencies of several sources at once, side by side, so that one pass over an edge serves them all.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use gemel_engine::{Column, Job, Max, Ordinal, Over, Stop, View};

use crate::common::path_count::MOST_PATHS;

pub const LANES: usize = 16;

type Reals = [f64; LANES];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct State {
    /// Hops from each source, plus one; 0 until the vertex is reached.
    level: [u32; LANES],
    paths: Reals,
    dependency: Reals,
}

/// Returns false, and adds nothing, if some number of paths is too large for `f64`.
pub fn add_dependencies(
    job: &Job,
    sources: &[Ordinal],
    scale: f64,
    centrality: &mut Column<f64>,
) -> Result<bool, Stop> {
    let add = |a: Reals, b: Reals| from_fn(|lane| a[lane] + b[lane]);
    let mut states = job.column(State::zeroed());
    for (own, &source) in sources.iter().enumerate() {
        let level = from_fn(|lane| u32::from(lane == own));
        job.set(&mut states, source, State { level, paths: level.map(f64::from), ..State::zeroed() });
    }
    let mut levels = vec![job.frontier(sources)?];
    while let Some(last) = levels.last().filter(|last| !last.is_empty()) {
        let level = levels.len() as u32;
        let next = job.process_edges(
            Over::new(View::Out, last),
            &mut states,
            |_, state| from_fn(|lane| if state.level[lane] == level { state.paths[lane] } else { 0.0 }),
            add,
            |_, arriving, state| {
                let mut any = false;
                for ((own_level, paths), more) in state.level.iter_mut().zip(&mut state.paths).zip(arriving) {
                    let counts = (more > 0.0) & ((*own_level == 0) | (*own_level > level));
                    *own_level = if counts { level + 1 } else { *own_level };
                    *paths += if counts { more } else { 0.0 };
                    any |= counts;
                }
                any
            },
        )?;
        levels.push(next);
    }
    if job.update(&job.all(), &states, |_, state| Max(state.paths.into_iter().fold(0.0, f64::max)))?.0 > MOST_PATHS {
        return Ok(false);
    }

    for (before, pair) in levels.windows(2).enumerate().skip(1).rev().skip(1) {
        let level = before as u32 + 1;
        job.process_edges(
            Over::new(View::In, &pair[1]).only_to(&pair[0]),
            &mut states,
            |_, state| {
                from_fn(|lane| {
                    if state.level[lane] == level + 1 {
                        (1.0 + state.dependency[lane]) / state.paths[lane]
                    } else {
                        0.0
                    }
                })
            },
            add,
            |_, onward, state| {
                let more =
                    from_fn(|lane| if state.level[lane] == level { state.paths[lane] * onward[lane] } else { 0.0 });
                state.dependency = add(state.dependency, more);
                false
            },
        )?;
    }
    job.update(&job.all(), (&states, centrality), |_, (state, centrality)| {
        *centrality += scale * state.dependency.iter().sum::<f64>()
    })?;
    Ok(true)
}
