//! Where the loader keeps its input: in memory, until that shows that the graph will not fit there.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use foldhash::HashSet;

use super::cutting::{cut, vertex_cost};
use super::dictionary::Dictionary;
use super::estimate::peak_bytes;
use super::external::spill::{Form, Spill, batch_ids};
use super::options::{Build, Storage};
use super::ordinals::Survey;
use super::runs::{EdgeRun, Ends, Role, Run};
use crate::base::{Budget, Ids, Pages, Stop, StopKind, Weights, lock, span};
use crate::plan::fits_in_memory;
use crate::runtime::Session;
use crate::storage::DiskSpace;

/// With less than this free, not even a graph on disk has room for its buffers.
const LEAST_ROOM: u64 = 8 << 20;
/// What sorting takes for each distinct id that is text or a scattered number.
const SORTED_ID_BYTES: u64 = 100;

pub(crate) struct Intake {
    budget: Budget,
    storage: Storage,
    space: Arc<DiskSpace>,
    batch_ids: usize,
    /// While it is read-locked and empty, threads may add to the fields below.
    spill: RwLock<Option<Spill>>,
    pub runs: Mutex<Vec<Run>>,
    pub exported: Mutex<Vec<EdgeRun>>,
    pub dictionary: Dictionary,
}

impl Intake {
    pub fn new(session: &Session, storage: Storage, directory: PathBuf) -> Self {
        let budget = session.budget().clone();
        let space = Arc::new(DiskSpace::new(&directory, &budget, budget.free()));
        let storage = if storage == Storage::Auto && space.room < LEAST_ROOM { Storage::Memory } else { storage };
        let (batch_ids, dictionary) = (batch_ids(session, &space), Dictionary::new(&budget));
        let (spill, runs, exported) = Default::default();
        Self { budget, storage, space, batch_ids, spill, runs, exported, dictionary }
    }

    pub fn add(&self, ids: &Ids, weights: &[f64], role: Role) -> Result<(), Stop> {
        let to_memory = || {
            let ends = match ids {
                Ids::Small(ids) => Ends::Small(Pages::copy_of(&self.budget, ids)?),
                Ids::Unsigned(ids) => Ends::Unsigned(Pages::copy_of(&self.budget, ids)?),
                Ids::Signed(ids) => Ends::Signed(Pages::copy_of(&self.budget, ids)?),
                Ids::Text { bytes, ends } => {
                    Ends::Interned(self.dictionary.intern(ends.len(), |at| &bytes[span(ends, at)])?)
                }
            };
            let run = Run::new(ends, Weights::narrowest(&self.budget, weights.iter().copied())?, role);
            lock(&self.runs).push(run);
            Ok(())
        };
        self.put(to_memory, weights, |spill, weights| match ids {
            Ids::Small(ids) => spill.add_numbers(Form::Small, ids, weights, role),
            Ids::Unsigned(ids) => spill.add_numbers(Form::Unsigned, ids, weights, role),
            Ids::Signed(ids) => spill.add_numbers(Form::Signed, ids, weights, role),
            Ids::Text { bytes, ends } => spill.add_texts(ends.len(), |at| &bytes[span(ends, at)], weights, role),
        })
    }

    pub fn add_exported(&self, ends: &[u32], weights: &[f64]) -> Result<(), Stop> {
        let to_memory = || {
            let weights = Weights::narrowest(&self.budget, weights.iter().copied())?;
            let run = EdgeRun { ends: Pages::copy_of(&self.budget, ends)?, weights, both_ways: false };
            lock(&self.exported).push(run);
            Ok(())
        };
        self.put(to_memory, weights, |spill, weights| spill.add_numbers(Form::Ordinals, ends, weights, Role::Edges))
    }

    fn put(
        &self,
        to_memory: impl Fn() -> Result<(), Stop>,
        weights: &[f64],
        to_disk: impl Fn(&Spill, &Weights) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        loop {
            let spill = self.spill.read().unwrap_or_else(PoisonError::into_inner);
            // Building in memory takes over twice what the input does.
            let is_crowded = || self.budget.free() < self.space.room / 2;
            match (&*spill, self.storage) {
                (Some(spill), _) => {
                    return to_disk(spill, &Weights::narrowest(&Budget::unlimited(), weights.iter().copied())?);
                }
                (None, Storage::Memory) => return to_memory(),
                (None, Storage::Auto) if !is_crowded() => match to_memory() {
                    Err(stop) if stop.kind == StopKind::OutOfMemory => {}
                    outcome => return outcome,
                },
                (None, _) => {}
            }
            drop(spill);
            self.move_to_disk()?;
        }
    }

    fn move_to_disk(&self) -> Result<(), Stop> {
        let mut slot = self.spill.write().unwrap_or_else(PoisonError::into_inner);
        if slot.is_some() {
            return Ok(());
        }
        drop(self.budget.reserve(if self.space.room < LEAST_ROOM { LEAST_ROOM } else { 0 })?);
        let (spill, keys) = (slot.insert(Spill::new(self.space.clone(), self.batch_ids)), self.dictionary.take_keys());
        for Run { ends, weights, role, .. } in lock(&self.runs).drain(..) {
            match &ends {
                Ends::Small(ids) => spill.add_numbers(Form::Small, ids, &weights, role),
                Ends::Unsigned(ids) => spill.add_numbers(Form::Unsigned, ids, &weights, role),
                Ends::Signed(ids) => spill.add_numbers(Form::Signed, ids, &weights, role),
                Ends::Interned(numbers) => spill.add_texts(numbers.len(), |at| keys.get(numbers[at]), &weights, role),
            }?;
        }
        lock(&self.exported)
            .drain(..)
            .try_for_each(|run| spill.add_numbers(Form::Ordinals, &run.ends, &run.weights, Role::Edges))
    }

    /// Collective: the input on disk, if any rank's is there or the graph will not fit in memory.
    pub fn spilled(&self, session: &Session, ranges: &[Range<u64>], build: Build) -> Result<Option<Spill>, Stop> {
        let has_spilled = self.spill.read().is_ok_and(|spill| spill.is_some()) || self.storage == Storage::Disk;
        if !session.any(has_spilled)? {
            let needed = self.peak_in_memory(session, ranges, build)?;
            if !session.any(self.storage == Storage::Auto && !fits_in_memory(needed, self.space.room))? {
                return Ok(None);
            }
        }
        self.move_to_disk()?;
        Ok(self.spill.write().unwrap_or_else(PoisonError::into_inner).take())
    }

    /// Collective: about the most that a rank would need to build the graph in memory.
    fn peak_in_memory(&self, session: &Session, ranges: &[Range<u64>], build: Build) -> Result<u64, Stop> {
        let (runs, exported) = (lock(&self.runs), lock(&self.exported));
        let survey = Survey::take(session, runs.iter().map(|run| (run.ends.len(), run.bounds)), ranges)?;
        let edges = runs.iter().filter(|run| run.role != Role::Vertices).map(|run| (run.ends.len(), run.weights.width));
        let edges = edges.chain(exported.iter().map(|run| (run.ends.len(), run.weights.width)));
        let (ends, width) =
            edges.fold((0, 0), |(ends, widest), (more, width)| (ends + more as u64, width.bytes().max(widest)));
        let width = session.all_reduce(if build.weighted { width as u64 } else { 0 }, u64::max)?;
        let distinct = if survey.dense_span().is_some() { 0 } else { self.dictionary.len() + distinct_numbers(&runs) };
        let [ends, all_distinct] = session.sums([ends, distinct])?;
        let vertices =
            survey.dense_span().map_or(all_distinct + survey.declared(), |span| survey.mentions.min(span as u64));
        let sorting = SORTED_ID_BYTES * (distinct + survey.declared() * u64::from(survey.dense_span().is_none()))
            + 8 * ends / session.workers() as u64;
        // Only a load that may go to disk pays for a look at where the arcs will lie.
        let is_close = session.any(self.storage == Storage::Auto && 32 * (ends + vertices) > self.space.room)?;
        let ends = match survey.dense_span().filter(|_| is_close && session.workers() > 1) {
            Some(span) => {
                session.workers() as u64
                    * most_ends_on_a_rank(session, &runs, survey.least, span, vertices)?
                        .max(ends / session.workers() as u64)
            }
            None => ends,
        };
        Ok(peak_bytes(
            vertices,
            ends,
            width,
            build.directed,
            [session.workers(), session.threads()].map(|count| count as u64),
        )
        .max(sorting))
    }
}

/// Collective: about the ends in the fullest chunk, if the ids span this many numbers from the `least`. Chunks balance
/// vertices too, so where the hubs have neighbouring ids, one has far more than its share.
fn most_ends_on_a_rank(session: &Session, runs: &[Run], least: i128, span: usize, vertices: u64) -> Result<u64, Stop> {
    let workers = session.workers();
    let shift = (span / (64 * workers)).max(1).ilog2();
    let mut bins = vec![0u64; (span >> shift) + 1];
    for run in runs.iter().filter(|run| run.role != Role::Vertices) {
        run.ends.each_number(|_, id| bins[(id - least) as usize >> shift] += 1);
    }
    session.all_reduce_array(&mut bins, |a, b| a + b)?;
    let bin_cost = vertex_cost(workers) * vertices / bins.len() as u64;
    let bounds = cut(0..bins.len() as u32, &vec![1; workers], |bin| bins[bin as usize] + bin_cost);
    Ok(bounds.windows(2).map(|chunk| bins[chunk[0] as usize..chunk[1] as usize].iter().sum()).max().unwrap_or(0))
}

/// Counts one in 256 of the distinct numbers, chosen by their hash.
fn distinct_numbers(runs: &[Run]) -> u64 {
    let mut sample = HashSet::default();
    let is_sampled = |id: i128| (id as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56 == 0;
    runs.iter().for_each(|run| run.ends.each_number(|_, id| sample.extend(is_sampled(id).then_some(id as u64))));
    256 * sample.len() as u64
}
