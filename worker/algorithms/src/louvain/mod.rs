//! Communities of high modularity in the undirected view, after Blondel, Guillaume, Lambiotte and Lefebvre, "Fast
//! unfolding of communities in large networks".
//!
//! Modularity is Σ inner(c) / 2m − resolution · (volume(c) / 2m)² over the communities c, where a volume is a sum of
//! weighted degrees and 2m that of all. Vertices move to the neighbouring community that raises it most (`moving`),
//! communities become the vertices of a smaller graph (`coarse`), and so on until nothing moves. Last, a community
//! that has fallen apart is split (`split`), which can only raise it further.
//!
//! `leiden` differs in one thing, after Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected
//! communities". Each community is first refined into parts that hang together, and those become the next level's
//! vertices, so that a part can still change sides. A vertex joins the best part, and not a random one, as in Sahu's
//! "GVE-Leiden: Fast Leiden Algorithm for Community Detection in Shared Memory Setting".
//!
//! Each rank keeps the rows of its own vertices at every level. Where few edges are cut, it merges only those at first
//! (`apart`); where many are, communities span ranks from the start (`together`). It knows the community of every vertex only
//! if over a quarter are its own or their neighbours, or once the graph has shrunk.

mod apart;
mod choosing;
mod coarse;
mod ledger;
mod level;
mod moving;
mod split;
mod start;
mod tally;
mod together;

use gemel_engine::{Algorithm, Answer, Array, Job, Parameter, Settings, Share, Stop};

use self::choosing::NONE;
use self::coarse::Coarse;
use self::level::{Finest, Level, degrees};
use self::moving::{Communities, Goal, Start};
use self::tally::{Tally, tallies};
use crate::common::{self, parallel};

/// The first level ends with a sweep that adds less modularity than this. Later ones are cheaper, and each goes four times
/// further.
const FIRST_TOLERANCE: f64 = 5e-2;
const LEAST_TOLERANCE: f64 = 1e-6;

pub fn louvain() -> Algorithm {
    let about = "Find communities of high modularity";
    with_parameters(Algorithm::new("louvain", about, &["community"], |job, settings| run(job, settings, false)))
        .needing(|share| bytes(share, false))
}

pub fn leiden() -> Algorithm {
    let about = "Find communities of high modularity, refining them before they merge";
    with_parameters(Algorithm::new("leiden", about, &["community"], |job, settings| run(job, settings, true)))
        .needing(|share| bytes(share, true))
}

fn with_parameters(algorithm: Algorithm) -> Algorithm {
    algorithm
        .with(common::resolution_parameter())
        .with(common::seed_parameter("Chooses the order in which vertices move"))
        .with(common::weighted_parameter())
        .with(Parameter::property(
            "start_from",
            "Take the first communities from this vertex property; a null starts alone",
        ))
}

/// Whether each rank first merges only its own vertices. Given communities pay no heed to the ranks.
fn starts_apart(has_small_cut: bool, settings: &Settings) -> bool {
    has_small_cut && settings.property("start_from").is_none()
}

/// The size of the coarse graphs is not known beforehand, so this is what they take where there are no communities.
fn bytes(share: &Share, refines: bool) -> u64 {
    // Hubs draw vertices together, unless refining parts them again.
    let arc_bytes = if share.skewed && !refines { 7 } else { 22 };
    let is_apart = starts_apart(share.has_small_cut(), share.settings);
    let has_ledger = !is_apart && share.knows_few_vertices();
    let known = match is_apart || has_ledger {
        true => share.known_vertices().max(share.all_vertices / share.ranks),
        false => share.all_vertices,
    };
    common::adjacency_bytes(share)
        + arc_bytes * common::undirected_arcs(share).saturating_sub(share.vertices)
        + (44 + 32 * u64::from(has_ledger) + 16 * share.threads_with_arrays()) * known
}

fn run(job: &Job, settings: &Settings, refines: bool) -> Result<Answer, Stop> {
    let is_apart = starts_apart(job.has_small_cut(), settings);
    common::with_undirected_rows(job, settings, is_apart || job.knows_few_vertices(), |job, rows, weighted| {
        match weighted {
            true => find(job, settings, [refines, is_apart], &Finest::<true>(rows)),
            false => find(job, settings, [refines, is_apart], &Finest::<false>(rows)),
        }
    })
}

/// What stays the same from level to level, or carries over.
struct Search {
    goal: Goal,
    total: f64,
    refines: bool,
    tallies: Vec<Tally>,
    /// The communities that they have room for.
    room: usize,
    random: fastrand::Rng,
    /// The communities in which the next level's vertices start.
    start: Option<Array<u32>>,
}

impl Search {
    /// The graph of the groups that were `found`, which then go by its numbers.
    fn coarsen(
        &mut self,
        job: &Job,
        (level, degrees): (&impl Level, &[f64]),
        found: &mut Communities,
    ) -> Result<Coarse, Stop> {
        let owned = match level.mirrors() {
            Some(mirrors) if self.goal.is_apart => {
                Some(apart::renumber(job, (level, mirrors), found, &mut self.start)?)
            }
            Some(_) => return together::coarsen(job, (level, degrees), found, &mut self.start),
            None => None,
        };
        self.goal.is_apart &= owned.as_ref().is_some_and(|owned| owned.stays_apart);
        Coarse::new(job, level, found, owned)
    }

    /// The groups of a level's vertices that become the vertices of the next.
    fn group(&mut self, job: &Job, level: &impl Level, degrees: &[f64]) -> Result<Communities, Stop> {
        if self.tallies.is_empty() || level.limit() > self.room {
            self.tallies.clear();
            (self.tallies, self.room) = (tallies(job, level.limit())?, level.limit());
        }
        let (degrees, given) = ((degrees, self.total), self.start.take());
        let mut move_from =
            |start| moving::communities(job, level, degrees, start, &self.goal, &mut self.tallies, &mut self.random);
        let mut found = move_from(given.as_deref().map_or(Start::Alone, Start::In))?;
        if !self.refines || !found.merged_any {
            return Ok(found);
        }
        let parts = move_from(Start::AloneWithin(&found.of_vertex))?;
        if !parts.merged_any {
            return Ok(found);
        }
        if level.mirrors().is_some() && !self.goal.is_apart {
            // Names are spread out, so that all ranks keep some of the communities.
            let stride = (parts.count / found.count.max(1)) as u32;
            found.of_vertex.iter_mut().for_each(|community| *community = community.saturating_mul(stride));
            self.start = Some(found.of_vertex);
        } else {
            let start = self.start.insert(job.array(parts.count)?);
            let members = parts.of_vertex.iter().zip(found.of_vertex.iter()).filter(|(part, _)| **part != NONE);
            members.for_each(|(&part, &community)| start[part as usize] = community);
        }
        Ok(Communities { converged: found.converged, ..parts })
    }
}

fn find<const WEIGHTED: bool>(
    job: &Job,
    settings: &Settings,
    [refines, is_apart]: [bool; 2],
    finest: &Finest<WEIGHTED>,
) -> Result<Answer, Stop> {
    let (rows, (own_degrees, total)) = (finest.0, degrees(job, finest)?);
    let mut search = Search {
        goal: Goal { resolution: settings.real("resolution")?, tolerance: FIRST_TOLERANCE, is_apart },
        total,
        refines,
        tallies: Vec::new(),
        room: 0,
        random: fastrand::Rng::with_seed(settings.integer("seed")? as u64),
        start: settings.property("start_from").map(|name| start::communities(job, rows, name)).transpose()?,
    };
    let mut found = search.group(job, finest, &own_degrees)?;
    let (mut level, mut merges, mut converged) =
        (search.coarsen(job, (finest, &own_degrees), &mut found)?, Vec::new(), found.converged);
    while found.merged_any {
        let (volumes, count) = (found.volumes, found.count);
        merges.push(found.of_vertex);
        job.report_progress(1.0 - 0.5f64.powi(merges.len() as i32), "");
        search.goal.tolerance = LEAST_TOLERANCE.max(search.goal.tolerance / 4.0);
        found = search.group(job, &level, &volumes[..count])?;
        converged &= found.converged;
        if found.merged_any || search.goal.is_apart && level.mirrors().is_some() {
            level = search.coarsen(job, (&level, &volumes[..count]), &mut found)?;
        }
    }
    // Splitting takes no edge out of a community, so all weight lies within them but that of the last level.
    let (inner, levels, mut communities) = (total - job.reduce(level.weight())?, merges.len() + 1, found.of_vertex);
    drop((level, found.volumes));
    for mut finer in merges.into_iter().rev() {
        parallel::in_pieces(job, &mut finer, |_, piece| {
            piece
                .iter_mut()
                .for_each(|community| *community = communities.get(*community as usize).copied().unwrap_or(NONE))
        })?;
        communities = finer;
    }
    let Search { goal, .. } = search;
    let (labels, expected) = split::into_connected_parts(job, rows, communities, (&own_degrees, total))?;
    let modularity = if total > 0.0 { inner / total - goal.resolution * expected } else { 0.0 };
    Ok(job
        .groups("communities", labels)?
        .with_figure("modularity", modularity)
        .with_iterations(levels as u64, converged))
}
