//! Iterating until a vector stops changing.

use gemel_engine::{Algorithm, Along, Answer, Column, Job, Parameter, Settings, Share, Stop, View};

/// Adds `tolerance`, `max_iterations` and `weighted`.
pub fn with_parameters(algorithm: Algorithm) -> Algorithm {
    algorithm
        .with(Parameter::real("tolerance", "Stop when the L1 change of a step is below this", 0.0..).default(1e-8))
        .with(
            Parameter::integer("max_iterations", "Stop after this many steps, with a warning", 1..=u32::MAX.into())
                .default(1000),
        )
        .with(super::weighted_parameter())
}

/// Adds `start_from`.
pub fn with_start(algorithm: Algorithm) -> Algorithm {
    algorithm
        .with(Parameter::property("start_from", "Take the first values from this vertex property; a null starts cold"))
}

/// The values of `start_from`, with NaN for null. `None` if it is not given, or has no value above 0.
pub fn start(job: &Job, settings: &Settings) -> Result<Option<Column<f64>>, Stop> {
    let Some(name) = settings.property("start_from") else { return Ok(None) };
    let values = job.property_reals(name)?;
    let [usable, unusable] = job.update(&job.all(), &values, |_, value| {
        [value > 0.0, !(value.is_nan() || (0.0..=1e100).contains(&value))].map(u64::from)
    })?;
    match unusable {
        0 => Ok((usable > 0).then_some(values)),
        _ => Err(Stop::unsuitable(format!("--start-from needs values from 0 to 1e100, unlike some of {name:?}"))),
    }
}

/// [`start`] with `cold` for null, scaled to 1 in the norm of this `power`. Without any, all values are `cold`.
pub fn start_or(job: &Job, settings: &Settings, cold: f64, power: i32) -> Result<Column<f64>, Stop> {
    let Some(mut values) = start(job, settings)? else { return Ok(job.column(cold)) };
    let total = job.update(&job.all(), &mut values, |_, value| {
        *value = if value.is_nan() { cold } else { *value };
        value.powi(power)
    })?;
    let norm = total.powf(f64::from(power).recip());
    job.update(&job.all(), &mut values, |_, value| *value = if norm > 0.0 { *value / norm } else { cold })?;
    Ok(values)
}

/// The bytes of `columns` of reals, and of sums over `view`.
pub fn bytes(share: &Share, columns: u64, view: View) -> u64 {
    8 * columns * share.vertices + share.sum_bytes(view, share.settings.flag("weighted"))
}

/// What an edge does to the values that cross it.
pub fn along(job: &Job, settings: &Settings) -> Result<Along, Stop> {
    Ok(if super::uses_weights(job, settings)? { Along::TimesWeight } else { Along::Same })
}

/// How an iteration ended.
pub struct Outcome {
    pub iterations: u64,
    pub converged: bool,
    /// Set if it ended before it converged, and nobody had asked for that.
    warning: Option<String>,
}

impl Outcome {
    pub fn record(self, answer: Answer) -> Answer {
        self.warning.into_iter().fold(answer.with_iterations(self.iterations, self.converged), Answer::with_warning)
    }
}

/// Calls `step`, which returns its L1 change, until that is below the tolerance; or exactly `iterations` times, if
/// the algorithm has that parameter and it is given.
pub fn iterate(job: &Job, settings: &Settings, mut step: impl FnMut() -> Result<f64, Stop>) -> Result<Outcome, Stop> {
    let (exact, tolerance) = (settings.has("iterations"), settings.real("tolerance")?);
    let most = settings.integer(if exact { "iterations" } else { "max_iterations" })? as u64;
    let (mut iterations, mut change) = (0, f64::INFINITY);
    let settled = |change: f64| change < tolerance || change == 0.0;
    while iterations < most && (exact || !settled(change)) {
        change = step()?;
        iterations += 1;
        if !change.is_finite() {
            return Err(Stop::unsuitable("the weights are too large or too small for 64-bit reals; rescale them"));
        }
        let towards_tolerance = if exact { 0.0 } else { (change.ln() / tolerance.ln()).clamp(0.0, 1.0) };
        job.report_progress((iterations as f64 / most as f64).max(towards_tolerance), "");
    }
    let converged = exact || settled(change);
    let warning = (!converged).then(|| {
        format!("not converged after {most} iterations: the last changed by {change:.2e}; raise --max-iterations or --tolerance")
    });
    Ok(Outcome { iterations, converged, warning })
}

/// Moves `next`, divided by `norm`, into `values`. Returns the L1 change.
pub fn advance(job: &Job, values: &mut Column<f64>, next: &Column<f64>, norm: f64) -> Result<f64, Stop> {
    let scale = if norm.is_finite() { norm.recip() } else { f64::NAN };
    job.update(&job.all(), (values, next), |_, (value, next)| (std::mem::replace(value, next * scale) - *value).abs())
}
