//! The sources of a centrality that searches from many: all vertices, those named, or a sample.

use std::time::Instant;

use gemel_engine::{Algorithm, Job, Ordinal, Parameter, Settings, Stop};

/// A run that has longer than this left is worth a hint.
const PATIENCE_SECONDS: f64 = 60.0;

/// Progress is reported after this many sources.
pub const BATCH_SOURCES: usize = 64;

/// Adds `samples` and `seed`.
pub fn with_parameters(algorithm: Algorithm) -> Algorithm {
    algorithm
        .with(
            Parameter::integer("samples", "Estimate from this many random sources", 1..=u32::MAX.into())
                .excludes("sources"),
        )
        .with(super::seed_parameter("Chooses the samples"))
}

/// Adds the parameters of the centralities that count shortest paths.
pub fn with_path_parameters(algorithm: Algorithm) -> Algorithm {
    with_parameters(algorithm.with(Parameter::vertices("sources", "Count only the paths from these vertices")))
        .with(Parameter::flag("normalized", "Divide by the number of pairs, as NetworkX does"))
        .with(super::weighted_parameter())
}

pub struct Sources {
    /// `None` for all vertices.
    listed: Option<Vec<Ordinal>>,
    count: usize,
    /// What turns a sum over these sources into an estimate of the sum over all, if they are a sample.
    pub scale: f64,
}

impl Sources {
    pub fn new(job: &Job, settings: &Settings) -> Result<Self, Stop> {
        let (all, named) = (job.vertex_count() as usize, settings.vertices("sources"));
        if !named.is_empty() {
            return Ok(Self { listed: Some(named.to_vec()), count: named.len(), scale: 1.0 });
        }
        let count = if settings.has("samples") { all.min(settings.integer("samples")? as usize) } else { all };
        let mut random = fastrand::Rng::with_seed(settings.integer("seed")? as u64);
        let listed = (count < all).then(|| {
            let mut sample = random.choose_multiple(0..all as Ordinal, count);
            sample.sort_unstable();
            sample
        });
        Ok(Self { listed, count, scale: all as f64 / count as f64 })
    }

    /// The number of sources other than `vertex`.
    pub fn count_without(&self, vertex: Ordinal) -> usize {
        self.count - usize::from(self.listed.as_ref().is_none_or(|listed| listed.binary_search(&vertex).is_ok()))
    }

    /// The sources, if they are a sample.
    pub fn sample(&self) -> Option<&[Ordinal]> {
        self.listed.as_deref().filter(|_| self.scale > 1.0)
    }

    /// Calls `search` with at most `size` sources at a time, and reports the progress.
    pub fn in_batches(
        &self,
        job: &Job,
        size: usize,
        mut search: impl FnMut(&[Ordinal]) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let start = Instant::now();
        for first in (0..self.count).step_by(size) {
            let batch = first..self.count.min(first + size);
            let done = batch.end as f64 / self.count as f64;
            search(
                &batch.map(|at| self.listed.as_ref().map_or(at as Ordinal, |listed| listed[at])).collect::<Vec<_>>(),
            )?;
            job.report_progress(done, &hint(start.elapsed().as_secs_f64() * (1.0 - done) / done));
        }
        Ok(())
    }
}

fn hint(seconds_left: f64) -> String {
    let (amount, unit) = match seconds_left {
        ..PATIENCE_SECONDS => return String::new(),
        ..7200.0 => (seconds_left / 60.0, "min"),
        ..172_800.0 => (seconds_left / 3600.0, "hours"),
        _ => (seconds_left / 86_400.0, "days"),
    };
    format!("about {amount:.0} {unit} left; --samples K estimates from K sources")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_long_run_shows_the_time_left_and_the_way_out() {
        assert_eq!(super::hint(5.0), "");
        assert_eq!(super::hint(5.0 * 3600.0), "about 5 hours left; --samples K estimates from K sources");
    }
}
