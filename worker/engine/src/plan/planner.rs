//! Chooses the method of each step of a job.

use super::layout::CACHED_TARGET_BITS;
use super::method::{Choice, Method, Methods};
use super::statistics::{LOW_DEGREE, Statistics};
use super::tuning::Tuning;

/// Gemini's switch: a step pulls once more than this fraction of the arcs is active.
const DENSE_FRACTION: u64 = 20;
/// After this many levels of at most `NARROW_VERTICES`, a fleet stops waiting for each one.
const NARROW_LEVELS: u32 = 64;
const NARROW_VERTICES: u64 = 4;
/// Searches share their steps if one level holds this much of a search, and there are more than a few.
const LEAST_OVERLAP: f64 = 0.15;
const FEW_SOURCES: usize = 2;
/// Rows of up to this length are intersected by merging.
const SHORT_ROW: u64 = 32;

/// Which way steps go over the edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// The engine chooses for each step.
    #[default]
    Auto,
    /// Active vertices push.
    Sparse,
    /// Vertices pull.
    Dense,
}

/// What the planner knows throughout a job. Whatever the ranks must agree on does not depend on `threads`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Planner {
    pub graph: Statistics,
    pub tuning: Tuning,
    pub workers: usize,
    pub threads: usize,
    pub mode: Mode,
    /// Taken wherever they apply.
    pub forced: Methods,
}

/// The sizes of one edge map.
pub(crate) struct EdgeMapSize {
    pub active_vertices: u64,
    pub active_arcs: u64,
    /// The arcs into the vertices that may receive.
    pub target_arcs: u64,
    pub has_filter: bool,
}

/// Whether there are tiles for a sum.
#[derive(Clone, Copy)]
pub(crate) enum TileSupply {
    Built,
    Buildable { earlier_sums: u32, lacks_room: bool },
    None,
}

/// What a search for minima is like.
#[derive(Clone, Copy)]
pub(crate) struct SearchKind {
    /// Every vertex is a seed, and values cross the edges both ways unchanged.
    pub finds_components: bool,
    /// The active vertices have one value, which each edge raises by 1.
    pub has_levels: bool,
    /// The values are reals, to which edges add their weights.
    pub adds_weights: bool,
    /// Whether each thread can have a copy of the values.
    pub has_room_for_copies: bool,
}

/// The state of a breadth-first search before a level.
pub(crate) struct LevelSize {
    pub depth: f64,
    pub active_arcs: u64,
    /// The vertices that are not reached yet, and their arcs in.
    pub open_vertices: u64,
    pub open_arcs: u64,
    /// Whether the values are of the type that threads can lower without waiting for each other.
    pub is_atomic: bool,
}

/// How threads keep from claiming a vertex twice in a top-down level.
pub(crate) enum Claiming {
    OneThread,
    BitmapEach,
    SharedBitmap,
}

/// How the threads of a search by weights share the distances.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    Alone,
    /// In a map each has a region of its own. Plain writes seldom clash, and are checked after each round.
    Apart,
    /// They work on the same vertices, and so update them atomically.
    Contended,
}

impl Planner {
    /// As it plans a job that has no options.
    pub fn unforced(graph: Statistics, workers: usize, threads: usize) -> Self {
        Self { graph, tuning: Tuning::default(), workers, threads, mode: Mode::Auto, forced: Methods::default() }
    }

    /// The first method that is forced and applies, or else `planned`.
    fn unless_forced(&self, applicable: &[(Method, bool)], planned: Choice) -> Choice {
        let forced = applicable.iter().find(|&&(method, applies)| applies && self.forced.has(method));
        forced.map_or(planned, |&(method, _)| Choice::new(method, "it was forced", []))
    }

    pub fn edge_map(&self, size: EdgeMapSize) -> Choice {
        let (pushed, pulled) = (size.active_arcs, size.target_arcs);
        let pulls = match self.mode {
            Mode::Sparse => false,
            Mode::Dense => true,
            // A pull passes over an arc in a fraction of the time that a push needs for one, but also scans bitmaps.
            Mode::Auto if size.has_filter => 4 * pushed > pulled + self.graph.vertices / 8,
            Mode::Auto => pushed * DENSE_FRACTION > pulled,
        };
        let figures = [pushed as f64, pulled as f64];
        let planned = if pulls && self.mode == Mode::Dense {
            Choice::new(Method::Pull, "the mode is dense", [])
        } else if pulls {
            Choice::new(Method::Pull, "{} arcs are active, against {} into the vertices that may receive", figures)
        } else if pushed + size.active_vertices < 2 * self.tuning.parallel_arcs as u64 {
            Choice::new(Method::PushByRanges, "{} active arcs are too few to sort among threads", figures)
        } else if self.sorts_into_bands(pushed as usize) {
            Choice::new(Method::PushByBands, "{} active arcs repay sorting their messages among threads", figures)
        } else {
            Choice::new(Method::Push, "{} active arcs are left to one thread", figures)
        };
        self.unless_forced(
            &[Method::Push, Method::PushByRanges, Method::PushByBands, Method::Pull].map(|method| (method, true)),
            planned,
        )
    }

    /// Whether a rank shares a push over this many of its arcs among its threads.
    pub fn sorts_into_bands(&self, arcs: usize) -> bool {
        self.forced.has(Method::PushByBands) || self.threads > 1 && arcs > 4 * self.tuning.parallel_arcs
    }

    /// The ranges of vertices into which a small push is divided.
    pub fn push_ranges(&self, arcs: usize) -> usize {
        self.threads.min(arcs / self.tuning.range_arcs).max(1)
    }

    /// Whether a rank goes on with a cascade by itself, having crossed this many arcs since the last exchange.
    pub fn cascades_alone(&self, crossed: usize) -> bool {
        crossed < self.tuning.parallel_arcs
    }

    /// Whether a rank's `members` of a frontier, among its `vertices`, are kept as a bitmap and not as a list.
    pub fn keeps_bitmap(&self, members: usize, vertices: usize) -> bool {
        members > self.tuning.piece_vertices && members > vertices / 256
    }

    pub fn sum(&self, tiles: TileSupply) -> Choice {
        let by_edge_map = |reason| Choice::new(Method::SumByEdgeMap, reason, []);
        let planned = match tiles {
            _ if self.mode == Mode::Sparse => by_edge_map("the mode is sparse"),
            TileSupply::None => by_edge_map("no tiles can hold these arcs"),
            TileSupply::Buildable { lacks_room: true, .. } => {
                by_edge_map("the budget has no room for tiles of these arcs")
            }
            TileSupply::Buildable { earlier_sums: 0, .. } => {
                by_edge_map("one sum does not repay building tiles of these arcs")
            }
            TileSupply::Buildable { .. } => {
                Choice::new(Method::Tiles, "the job sums over these arcs again, which repays building tiles", [])
            }
            TileSupply::Built => {
                Choice::new(Method::Tiles, "every arc is active, and the graph has tiles for them", [])
            }
        };
        self.unless_forced(
            &[(Method::Tiles, !matches!(tiles, TileSupply::None)), (Method::SumByEdgeMap, true)],
            planned,
        )
    }

    /// How to search from `sources` vertices. `widest_level` is the share of the reached vertices that one level of an
    /// earlier search held, and `dag_bytes` what a thread needs for a DAG of its own.
    pub fn sources(&self, sources: usize, widest_level: Option<f64>, [dag_bytes, free_bytes]: [u64; 2]) -> Choice {
        let may_build_dags =
            self.workers == 1 && self.mode == Mode::Auto && dag_bytes * self.threads.min(sources) as u64 <= free_bytes;
        let planned = match widest_level {
            _ if may_build_dags && self.suits_dags(sources) => Choice::new(
                Method::Dags,
                "a thread's search stays in cache, with {} arcs among {} vertices",
                [self.graph.arcs as f64, self.graph.vertices as f64],
            ),
            _ if sources > FEW_SOURCES && self.graph.vertices <= self.tuning.cached_arcs / 256 => Choice::new(
                Method::Lanes,
                "with only {} vertices, the number of steps counts most",
                [self.graph.vertices as f64],
            ),
            Some(share)
                if share >= LEAST_OVERLAP && sources > FEW_SOURCES && self.graph.arcs <= self.tuning.cached_arcs =>
            {
                Choice::new(Method::Lanes, "one level held {}% of a search, so the searches overlap", [100.0 * share])
            }
            Some(_) => Choice::new(
                Method::OneByOne,
                "the searches are few, do not overlap, or would outgrow the cache together",
                [],
            ),
            None => Choice::new(
                Method::OneByOne,
                "all threads share a search, whose levels show whether the next ones overlap",
                [],
            ),
        };
        self.unless_forced(
            &[(Method::Dags, self.workers == 1), (Method::Lanes, true), (Method::OneByOne, true)],
            planned,
        )
    }

    /// One source leaves the other threads little to do, which matters where a few levels hold many vertices.
    pub fn suits_dags(&self, sources: usize) -> bool {
        let is_cached =
            self.graph.is_low_degree() || self.graph.has_locality || self.graph.arcs <= self.tuning.cached_arcs;
        is_cached && (sources >= self.threads || !self.has_large_levels())
    }

    fn has_large_levels(&self) -> bool {
        self.graph.has_hubs_first && self.graph.vertices > self.tuning.cached_arcs / 32
    }

    /// Whether each thread searches from a source of its own, if all of them together need this many `bytes`.
    pub fn searches_on_each_thread(&self, bytes: u64, free_bytes: u64) -> bool {
        let fits = bytes <= free_bytes && self.graph.arcs < u64::from(u32::MAX);
        let may_overflow = (self.graph.weights.greatest * self.graph.vertices as f64).is_infinite();
        self.workers == 1 && self.mode == Mode::Auto && fits && !may_overflow && !self.forced.has(Method::OneByOne)
    }

    pub fn route(&self, has_devices: bool) -> Choice {
        let planned = match self.workers == 1 && self.mode == Mode::Auto && !has_devices {
            true => Choice::new(Method::Bidirectional, "one worker has all arcs, in both directions", []),
            false => Choice::new(Method::Widening, "the arcs are divided, or the mode is forced", []),
        };
        self.unless_forced(&[(Method::Bidirectional, self.workers == 1), (Method::Widening, true)], planned)
    }

    /// Whether a search from both ends that has `crossed` this many arcs makes way for [`Self::far_route`]. In a map it would
    /// cover much of the graph, at several times the cost for each vertex.
    pub fn gives_up_meeting(&self, crossed: u64) -> bool {
        let most = (self.graph.arcs / 48).max(self.tuning.sparse_search_arcs);
        self.graph.greatest_degree <= SHORT_ROW && crossed > most && !self.forced.has(Method::Bidirectional)
    }

    /// Whether a search of the whole graph takes long enough to be worth waiting for a turn.
    pub fn repays_all_threads(&self) -> bool {
        self.graph.arcs > self.tuning.cached_arcs / 16
    }

    pub fn far_route(&self) -> Choice {
        Choice::new(Method::Widening, "the ends are far apart in a graph of low degree", [])
    }

    /// Whether a search from both ends that has `crossed` this many arcs without meeting first checks that it can meet.
    pub fn asks_for_any_route(&self, crossed: u64) -> bool {
        crossed > self.graph.vertices / 32
    }

    /// Whether a search for routes that has `crossed` this many arcs moves its `hashed` labels to an array.
    pub fn spreads_labels(&self, hashed: usize, crossed: u64) -> bool {
        hashed > 0 && crossed > self.graph.vertices / 16
    }

    /// How far the first search for a route goes; `None` for no limit.
    pub fn first_radius(&self, weighted: bool) -> Option<f64> {
        Some(if weighted { self.graph.weights.light } else { 1.0 }).filter(|&radius| radius > 0.0)
    }

    /// How far the next one goes, after searches that `reached` these numbers of vertices. Once they are large, or where
    /// the limit holds nothing back, a last search has none.
    pub fn next_radius(&self, radius: f64, [before, reached]: [f64; 2], weighted: bool) -> Option<f64> {
        let longest = if weighted { self.graph.weights.greatest } else { 1.0 };
        let is_last = 16.0 * reached > self.graph.vertices as f64 || radius >= longest * reached;
        let factor = if reached > 2.0 * before { 2.0 } else { 4.0 };
        Some(factor * radius).filter(|radius| radius.is_finite() && !is_last)
    }

    /// The sources that are searched from between two checkpoints.
    pub fn dags_per_step(&self) -> usize {
        self.threads * (4 * self.tuning.cached_arcs / (self.graph.arcs + self.graph.vertices)).clamp(1, 64) as usize
    }

    /// Whether a level of a DAG that has this many `vertices` may have enough arcs to be worth filtering first.
    pub fn may_filter_level(&self, vertices: usize) -> bool {
        vertices as u64 * self.graph.greatest_degree > self.tuning.parallel_arcs as u64
            && self.graph.greatest_degree > 2 * LOW_DEGREE
    }

    /// For a level of a DAG with this many `arcs`, the direction in which to filter them first, if it pays to.
    pub fn filtered_level(&self, arcs: u64, open_arcs: u64) -> Option<Method> {
        let is_large = arcs > self.tuning.parallel_arcs as u64 / 4;
        is_large.then_some(if open_arcs + self.graph.vertices / 16 < arcs { Method::BottomUp } else { Method::TopDown })
    }

    /// Whether edges may point to their lower number, which needs no copy. No list is then much longer than by degree.
    pub fn orients_by_number(&self, is_by_degree: bool) -> bool {
        self.workers == 1 && (is_by_degree || self.graph.greatest_degree.saturating_pow(2) <= self.graph.arcs)
    }

    pub fn triangles(&self, weighted: bool) -> Choice {
        let (may_merge, degree) = (self.workers == 1 && !weighted, self.graph.greatest_degree);
        let planned = match may_merge && degree <= SHORT_ROW {
            true => Choice::new(Method::MergeRows, "no vertex has over {} neighbours", [degree as f64]),
            false => Choice::new(
                Method::MarkRows,
                "a vertex may have {} neighbours, or have them on other workers",
                [degree as f64],
            ),
        };
        self.unless_forced(&[(Method::MergeRows, may_merge), (Method::MarkRows, true)], planned)
    }

    pub fn search(&self, kind: SearchKind) -> Choice {
        let planned = if self.mode != Mode::Auto {
            Choice::new(Method::BellmanFord, "the mode is forced, so every step is a plain one", [])
        } else if kind.finds_components {
            Choice::new(Method::UnionFind, "every vertex ends with the least value in its component", [])
        } else if kind.has_levels {
            Choice::new(Method::DirectionOptimising, "every edge counts 1", [])
        } else if kind.adds_weights && kind.has_room_for_copies && self.suits_rho_stepping() {
            Choice::new(
                Method::RhoStepping,
                "edges add their weights, and with up to {} at a vertex the search is likely to be shallow",
                [self.graph.greatest_degree as f64],
            )
        } else if kind.adds_weights {
            Choice::new(
                Method::DeltaStepping,
                "edges add their weights, the least of which is {}",
                [self.graph.weights.least],
            )
        } else {
            Choice::new(Method::Cascade, "the values have no order in which to take them", [])
        };
        let applicable = [
            (Method::UnionFind, kind.finds_components),
            (Method::DirectionOptimising, kind.has_levels),
            (Method::DeltaStepping, kind.adds_weights),
            (Method::RhoStepping, kind.adds_weights),
            (Method::Cascade, true),
            (Method::BellmanFord, true),
        ];
        self.unless_forced(&applicable, planned)
    }

    /// Whether a search that has crossed this many arcs keeps its values in a hash map, with `planned` to follow. A fleet
    /// pays an exchange for each of its `steps`, and so does not follow a chain of few `active` vertices for long. A search
    /// that has a limit may end at any step, so it goes on until arrays would cost no more than it has spent.
    pub fn sparse_search(
        &self,
        planned: Method,
        (crossed, has_limit): (u64, bool),
        steps: u32,
        active: u64,
    ) -> Option<Choice> {
        let most = self.tuning.sparse_search_arcs.max(u64::from(has_limit) * self.graph.vertices / 64);
        let is_chain = self.workers > 1 && 2 * steps >= NARROW_LEVELS && active <= NARROW_VERTICES;
        let forced = [planned, Method::TopDown, Method::BottomUp, Method::Asynchronous]
            .into_iter()
            .any(|method| self.forced.has(method));
        let is_small = crossed <= most && !is_chain && !forced && planned != Method::BellmanFord;
        let planned = Choice::new(Method::SparseSearch, "the search has crossed at most {} arcs", [most as f64]);
        (is_small || self.forced.has(Method::SparseSearch))
            .then(|| self.unless_forced(&[(Method::SparseSearch, true)], planned))
    }

    pub fn level(&self, size: LevelSize) -> Choice {
        let LevelSize { depth, active_arcs, open_vertices, open_arcs, is_atomic } = size;
        let is_shared = self.threads > 1 || self.workers > 1;
        // An open vertex reads arcs until one is active, or it has no more.
        // Where arcs join nearby vertices, most open ones are far from the frontier. In a small graph all are nearby.
        let tries = (open_arcs + active_arcs) / active_arcs.max(1);
        let is_clustered =
            self.graph.has_locality && !self.graph.has_hubs_first && self.graph.vertices > 2 << CACHED_TARGET_BITS;
        let looks = open_arcs.min(open_vertices.saturating_mul(if is_clustered { 3 * tries } else { tries }));
        // Where hubs come first, the first look usually finds a parent, and reads no row.
        let bottom_up_cost =
            ((2 * open_vertices + looks) >> u32::from(self.graph.has_hubs_first)) + self.graph.vertices / 32;
        let figures = [active_arcs as f64, open_vertices as f64, looks as f64];
        let planned = if bottom_up_cost < active_arcs {
            Choice::new(Method::BottomUp, "{} arcs are active, while {} open vertices would look at about {}", figures)
        } else if is_atomic && is_shared && self.graph.is_low_degree() && depth >= self.tuning.deep_levels {
            Choice::new(Method::Asynchronous, "the search is {} levels deep, and its levels are small", [depth])
        } else {
            Choice::new(
                Method::TopDown,
                "only {} arcs are active, while {} open vertices would look at about {}",
                figures,
            )
        };
        self.unless_forced(
            &[(Method::Asynchronous, is_atomic), (Method::TopDown, true), (Method::BottomUp, true)],
            planned,
        )
    }

    /// The levels for which a thread with this many `vertices` goes on by itself, once a search has done so for `done`. The
    /// detours of a round grow with the square of its levels, but a chain has none to make.
    pub fn levels_alone(&self, vertices: usize, done: u32) -> u32 {
        let most = if vertices as u64 <= NARROW_VERTICES { NARROW_LEVELS.max(done) } else { NARROW_LEVELS };
        ((self.tuning.parallel_arcs / vertices.max(1)) as u32).clamp(1, most)
    }

    /// Whether each thread may have an array with a place for every vertex. With many, a hash table each takes its place.
    pub fn has_array_for_each_thread(&self) -> bool {
        self.threads <= self.tuning.threads_with_arrays
    }

    /// Whether a thread's scratch values of this `len` are an array, if it makes this many `uses` of them on a rank that has
    /// this many vertices and arcs `together`.
    pub fn has_scratch_array(&self, len: usize, uses: u64, together: usize) -> bool {
        self.has_array_for_each_thread() && uses > len as u64 / 64 && len <= 2 * together + 128
    }

    /// Whether a rank's own vertices and its mirrors are so much fewer than all that they repay numbers of their own.
    pub fn numbers_mirrors(&self) -> bool {
        3.0 * (1.0 + self.graph.mirrors_per_vertex) <= 2.0 * self.workers as f64
    }

    /// Whether they are so few that it pays to send each change only to the ranks that it concerns.
    pub fn knows_few_vertices(&self) -> bool {
        1.0 + self.graph.mirrors_per_vertex <= self.tuning.few_known_share * self.workers as f64
    }

    /// Whether the ranks' ranges follow the communities so well that each rank can look for its own. In real graphs that costs
    /// about 0.001 of modularity up to a cut of a fifth, and 0.008 soon after; and few ranks have little memory to save by it.
    pub fn has_small_cut(&self) -> bool {
        self.numbers_mirrors() && self.graph.cut_share <= (0.04 * self.workers as f64).min(0.2)
    }

    /// Whether threads find the members of a level in its bitmap by themselves. For few, one list balances them better.
    pub fn lists_on_threads(&self, vertices: u64) -> bool {
        vertices > self.tuning.piece_vertices as u64 / 4
    }

    pub fn claiming(&self, arcs: usize, bitmap_words: usize) -> Claiming {
        match self.tuning.parallel_arcs {
            few if arcs <= few / 8 || (self.threads == 1 && arcs < 2 * bitmap_words) => Claiming::OneThread,
            // A shared bitmap would bounce between cores.
            _ if arcs >= bitmap_words * self.threads && self.threads <= 4 * self.tuning.threads_with_arrays => {
                Claiming::BitmapEach
            }
            _ => Claiming::SharedBitmap,
        }
    }

    /// Whether threads that have a bitmap each first mark vertices in a byte.
    pub fn marks_with_flags(&self) -> bool {
        self.has_array_for_each_thread() && self.has_cached_neighbours()
    }

    /// Whether the values of a vertex's neighbours tend to be in some cache.
    fn has_cached_neighbours(&self) -> bool {
        self.graph.has_locality || self.graph.vertices / self.workers as u64 <= self.tuning.cached_arcs / 8
    }

    /// Whether to go through the levels of a search by sums over whole rows, where this many `sources` are left.
    pub fn level_sums(&self, sources: usize) -> Option<Choice> {
        let is_shallow = self.graph.greatest_degree > SHORT_ROW;
        // In a sparse graph with hubs a few levels hold most vertices, and tiles add those up quickly.
        let has_dense_levels = self.has_large_levels() && self.graph.is_low_degree();
        let beats_dags = sources < self.threads || !self.suits_dags(sources) || has_dense_levels;
        let is_cached = self.has_cached_neighbours() || self.graph.has_hubs_first;
        let is_other_forced = [Method::Dags, Method::Lanes, Method::OneByOne].iter().any(|&way| self.forced.has(way));
        let suits = self.mode == Mode::Auto && is_shallow && beats_dags && is_cached;
        let reason = "with up to {} arcs at a vertex the levels are likely to be wide, and all threads can share them";
        let planned = Choice::new(Method::LevelSums, reason, [self.graph.greatest_degree as f64]);
        (self.workers == 1 && (suits && !is_other_forced || self.forced.has(Method::LevelSums)))
            .then(|| self.unless_forced(&[(Method::LevelSums, true)], planned))
    }

    /// Whether this many `levels` of a search, which have these `arcs` together, repay several steps each.
    pub fn has_wide_levels(&self, levels: usize, arcs: u64) -> bool {
        levels as u64 <= u64::from(NARROW_LEVELS) + arcs / self.tuning.parallel_arcs as u64
            || self.forced.has(Method::LevelSums)
    }

    /// Whether a search that has `reached` this many vertices repays columns of all, where this many `sources` are left.
    pub fn repays_columns(&self, reached: u64, sources: usize) -> bool {
        4 * reached >= self.graph.vertices || sources < self.threads || self.forced.has(Method::LevelSums)
    }

    /// Whether the threads share a sum over this many `arcs` of a level.
    pub fn shares_level(&self, arcs: u64) -> bool {
        self.threads > 1 && arcs > self.tuning.parallel_arcs as u64 / 2
    }

    /// Whether the tiles of a stripe of `vertices` are quicker than the rows of this many `members` among them.
    pub fn sums_whole_stripe(&self, members: usize, vertices: usize) -> bool {
        3 * members >= vertices
    }

    /// Counts the narrow levels in a row, and tells when there have been so many that a cascade should take over.
    pub fn leaves_levels(&self, narrow: &mut u32, active_vertices: u64) -> Option<Choice> {
        *narrow = if active_vertices <= NARROW_VERTICES { *narrow + 1 } else { 0 };
        let reason = "{} levels in a row had at most {} vertices";
        (*narrow >= NARROW_LEVELS)
            .then(|| Choice::new(Method::Cascade, reason, [NARROW_LEVELS.into(), NARROW_VERTICES as f64]))
    }

    pub fn suits_rho_stepping(&self) -> bool {
        self.graph.greatest_degree > SHORT_ROW && (self.graph.is_skewed || !self.sets_horizon())
    }

    /// Whether each thread can have a copy of the distances of a rank's `vertices`, with their keys.
    pub fn may_copy_distances(&self, vertices: usize, free_bytes: u64) -> bool {
        self.has_array_for_each_thread() && (16 * self.threads * vertices) as u64 <= free_bytes
    }

    /// How many of its `waiting` vertices a thread gives a round of rho-stepping. With more, more come too early.
    pub fn round_vertices(&self, waiting: usize) -> usize {
        (waiting / 7).max(self.tuning.batch_vertices)
    }

    /// The fewest and the most that it gives, after a round of these `vertices` and `arcs`, and `done` arcs in all. The first
    /// to be reached are hubs, and it is dear to visit those before their distances have settled. The last have few arcs.
    pub fn round_bounds(&self, [vertices, arcs]: [u64; 2], done: u64) -> [usize; 2] {
        let fewest_arcs = (self.tuning.round_work / 2).min(self.graph.arcs / 32);
        let most_arcs = (done / 3).max(self.tuning.round_work / 4) / (self.workers * self.threads) as u64;
        [fewest_arcs, most_arcs].map(|wanted| {
            ((wanted * vertices.max(1) / arcs.max(1)).min(wanted) as usize).max(self.tuning.batch_vertices.div_ceil(32))
        })
    }

    /// Counts by how many the rounds whose `arcs` did not repay their scan outnumber the others of late, and tells when
    /// queues should take over.
    pub fn leaves_rho_stepping(&self, thin: &mut u32, arcs: u64) -> Option<Choice> {
        *thin = if 1024 * arcs < self.graph.vertices { *thin + 1 } else { thin.saturating_sub(1) };
        let reason = "the search is deep: {} rounds crossed too few arcs to repay a scan of the vertices";
        (f64::from(*thin) > self.tuning.deep_levels)
            .then(|| Choice::new(Method::DeltaStepping, reason, [f64::from(*thin)]))
    }

    /// Whether a search by weights may set a horizon: where rows are long, most arcs are too heavy to matter.
    pub fn sets_horizon(&self) -> bool {
        self.graph.arcs > 2 * LOW_DEGREE * self.graph.vertices
    }

    /// Whether a thread that has visited this many vertices and arcs has done a whole round of a search by weights.
    pub fn is_full_round(&self, work: u64) -> bool {
        work >= self.tuning.round_work
    }

    pub fn ends_round(&self, work: u64) -> bool {
        work >= 2 * self.tuning.round_work
    }

    /// How far beyond the `nearest` vertex a round goes, if the busiest thread did this much `work` in the last one.
    pub fn next_delta(&self, delta: f64, work: u64, nearest: f64) -> f64 {
        let factor = if self.ends_round(work) { 0.5 } else { (self.tuning.round_work as f64 / work as f64).min(4.0) };
        (delta * factor).max(nearest * f64::EPSILON).clamp(f64::MIN_POSITIVE, f64::MAX)
    }

    /// The vertices that a thread takes at once, of those `pending`. More are quicker each, but more of them come too
    /// early; so the number follows how many of the `last` batch did.
    pub fn batch_vertices(&self, last: usize, too_early: usize, pending: usize) -> usize {
        let next = if 12 * too_early > last { last * 3 / 4 } else { last + last / 8 + 1 };
        next.min(pending / 3).clamp(self.tuning.batch_vertices.div_ceil(64), self.tuning.batch_vertices)
    }

    /// Whether all threads should share the `arcs` of a batch. They are counted only if there may be that many.
    pub fn shares_batch(&self, vertices: usize, arcs: impl FnOnce() -> usize) -> bool {
        let most = 4 * self.tuning.round_work;
        self.threads > 1 && vertices as u64 * self.graph.greatest_degree > most && arcs() as u64 > most
    }

    pub fn sharing(&self) -> Sharing {
        match self.threads {
            1 => Sharing::Alone,
            _ if self.graph.greatest_degree > SHORT_ROW => Sharing::Contended,
            _ => Sharing::Apart,
        }
    }

    /// Whether to deal the pending vertices out again, where one thread has only `fewest` of an equal `share`.
    pub fn evens_out(&self, fewest: usize, share: usize) -> bool {
        // Where there are many, even a thread with a small part of them has enough to do.
        let least_part = if share > self.tuning.piece_vertices { 1 } else { 3 };
        share >= self.tuning.batch_vertices / 8 && 4 * fewest < least_part * share
    }

    /// Whether to join the ends of some more arcs, where the largest tree has only `in_giant` of a `sample`. In a crawl
    /// the first neighbours lie within one site, and the last ones often beyond it.
    pub fn samples_more_arcs(&self, in_giant: usize, sample: usize) -> bool {
        2 * in_giant < sample && !self.graph.is_low_degree()
    }

    /// Whether a search on disk goes on within a partition, in which this many vertices are active.
    pub fn settles_within_partition(&self, active_vertices: u64) -> bool {
        self.graph.is_low_degree() || active_vertices < 64
    }
}

/// The room for messages that wait in bands, on a rank of this many `vertices`. Each round visits every row once.
pub(crate) fn band_bytes(vertices: usize) -> usize {
    8 * vertices
}
