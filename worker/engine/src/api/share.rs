//! What an algorithm knows when it estimates the memory that it needs.

use super::settings::Settings;
use crate::base::{Along, View, Width};
use crate::exec::DagBuilder;
use crate::graph::{TileKind, Topology};
use crate::plan::{LOW_DEGREE, Method, Planner, band_bytes, slab_arcs};

/// One rank's share of a graph, from which an algorithm estimates the memory that it needs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Share<'a> {
    /// The job's parameters. Required ones may be missing, and no vertex has been looked up.
    pub settings: &'a Settings,
    /// The vertices of this rank.
    pub vertices: u64,
    /// The arcs out of them; an undirected edge is an arc at each end.
    pub arcs: u64,
    /// The arcs into them.
    pub arcs_in: u64,
    /// The vertices of the whole graph.
    pub all_vertices: u64,
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges have weights.
    pub weighted: bool,
    /// Whether the mean degree is as low as a road map's, so that a search is likely to take many small steps.
    pub low_degree: bool,
    /// Whether a few vertices have many of the arcs, as in a social network.
    pub skewed: bool,
    /// The number of ranks.
    pub ranks: u64,
    /// The threads of this rank.
    pub threads: u64,
    /// What a sum on tiles takes, if there are any.
    tile_bytes: Option<u64>,
    planner: Planner,
    weight_width: Width,
    dag_bytes: u64,
    /// For each direction, the vertices that have an arc to one of this rank's; and the words of those that are its own.
    present: [&'a [u64]; 2],
    own_words: [usize; 2],
}

impl<'a> Share<'a> {
    pub(crate) fn new(graph: &'a Topology, settings: &'a Settings, threads: usize) -> Self {
        let (info, chunks) = (&graph.info, graph.chunks());
        let arcs = info.partitions.iter().map(|partition| partition.edges).sum();
        // A side's rows hold the arcs that end on this rank.
        let arcs_in = graph.sides.first().map_or(arcs, |side| side.rows.len() as u64);
        let tile_bytes = graph.tiles.as_ref().map(|tiles| {
            let buffers = tiles.stripes.iter().map(|stripes| tiles.buffer_bytes(stripes, chunks.len(), threads));
            buffers.max().unwrap_or(0) + tiles.arriving_bytes()
        });
        let own_words = chunks.words(chunks.rank());
        Self {
            settings,
            vertices: chunks.len() as u64,
            arcs,
            arcs_in,
            all_vertices: info.vertices,
            directed: info.directed,
            weighted: info.weighted,
            low_degree: graph.statistics.is_low_degree(),
            skewed: graph.statistics.is_skewed,
            ranks: chunks.workers() as u64,
            threads: threads as u64,
            tile_bytes,
            planner: Planner::unforced(graph.statistics, chunks.workers(), threads),
            weight_width: graph.sides.first().map_or(Width::F64, |side| side.rows.weights.width),
            dag_bytes: DagBuilder::bytes(graph, View::Out),
            present: [graph.sides.first(), graph.sides.last()]
                .map(|side| side.map_or(&[][..], |side| &side.rows.present)),
            own_words: [own_words.start, own_words.end],
        }
    }

    /// The vertices that have a number in the undirected view's [`Job::compact_adjacency`](crate::Job::compact_adjacency).
    pub fn known_vertices(&self) -> u64 {
        if !self.planner.numbers_mirrors() || self.present[0].is_empty() {
            return self.all_vertices;
        }
        let others = (0..self.own_words[0]).chain(self.own_words[1]..self.present[0].len());
        let mirrors = others.map(|word| u64::from((self.present[0][word] | self.present[1][word]).count_ones()));
        self.vertices + mirrors.sum::<u64>()
    }

    /// What [`Job::has_small_cut`](crate::Job::has_small_cut) will say.
    pub fn has_small_cut(&self) -> bool {
        self.planner.has_small_cut()
    }

    /// What [`Job::knows_few_vertices`](crate::Job::knows_few_vertices) will say.
    pub fn knows_few_vertices(&self) -> bool {
        self.planner.knows_few_vertices()
    }

    /// What [`Job::sum_neighbours`](crate::Job::sum_neighbours) takes beside the columns, if it is called again and again.
    /// That includes any tiles that the first such job builds.
    pub fn sum_bytes(&self, view: View, reads_weights: bool) -> u64 {
        let along = if reads_weights { Along::TimesWeight } else { Along::Same };
        match (TileKind::for_sum(view, along, [self.directed, self.weighted]), self.tile_bytes) {
            (Some(kind), Some(buffers)) if kind == TileKind::default() => buffers,
            (Some(kind), Some(buffers)) => {
                let (arcs, width) = (self.arcs.max(self.arcs_in) as usize, self.weight_width);
                let slab =
                    kind.bytes(arcs.min(2 * slab_arcs(&self.planner.tuning, arcs, self.threads as usize)), width);
                let building = self.threads * (3 * slab + 24 * self.vertices.min(1 << 15));
                (kind.bytes(arcs, width) + building.max(buffers)).max(16 * self.vertices)
            }
            _ => 16 * self.vertices,
        }
    }

    /// The threads whose [scratch values](crate::Job::scratch) are arrays.
    pub fn threads_with_arrays(&self) -> u64 {
        if self.planner.has_array_for_each_thread() { self.threads } else { 0 }
    }

    /// What a large push takes, to sort its messages of up to 8 bytes among threads.
    pub fn push_bytes(&self) -> u64 {
        self.sorting_bytes(self.arcs)
    }

    /// [`Self::push_bytes`] in the undirected view, which may have twice the arcs.
    pub fn undirected_push_bytes(&self) -> u64 {
        self.sorting_bytes(self.arcs + if self.directed { self.arcs_in } else { 0 })
    }

    fn sorting_bytes(&self, arcs: u64) -> u64 {
        let is_large = self.skewed || !self.low_degree || arcs > LOW_DEGREE * self.vertices;
        let least = 32 * self.planner.tuning.piece_arcs as u64 * self.threads;
        if self.threads > 1 && is_large { (band_bytes(self.vertices as usize) as u64).max(least) } else { 0 }
    }

    /// What a search by hops takes beside its column.
    pub fn level_bytes(&self) -> u64 {
        let has_flags = self.planner.marks_with_flags() && self.planner.graph.greatest_degree > LOW_DEGREE;
        self.vertices / 2 + u64::from(has_flags) * self.threads * self.vertices
    }

    /// Whether [`Job::wide_levels`](crate::Job::wide_levels) would list the levels of a shallow graph for this many sources.
    pub fn has_wide_levels(&self, sources: usize) -> bool {
        self.planner.level_sums(sources).is_some()
    }

    /// What a search by weights takes beside its column.
    pub fn weighted_search_bytes(&self) -> u64 {
        let (planner, vertices) = (self.planner, self.vertices);
        // Where there are hubs or long rows, nearly every vertex waits at once, and some several times.
        let queued = match self.low_degree && !self.skewed {
            true => (self.arcs.saturating_sub(vertices) / 5).min(2 * vertices),
            false => (self.arcs / 6).clamp(vertices, 2 * vertices),
        };
        match planner.suits_rho_stepping() && planner.has_array_for_each_thread() {
            _ if !self.weighted => 0,
            true => (10 * self.threads - 8) * vertices + 8 * queued.max(vertices / 2),
            false => 24 * queued,
        }
    }

    /// The threads that [`Job::shortest_paths`](crate::Job::shortest_paths) would use for this many sources, and the
    /// bytes that each takes; if the planner would choose it.
    pub fn shortest_paths(&self, sources: usize) -> Option<(u64, u64)> {
        (self.ranks == 1 && self.planner.suits_dags(sources))
            .then_some((self.threads.min(sources as u64), self.dag_bytes))
    }

    /// What [`Job::routes`](crate::Job::routes) takes for the longest routes, if it is given one trip or `several`.
    pub fn route_bytes(&self, several: bool) -> u64 {
        let queued = if self.low_degree && !self.skewed { 0 } else { 24 * self.vertices };
        match self.ranks {
            1 => {
                (28 * self.vertices + self.vertices.min(self.arcs / 8) * 8 + queued)
                    * if several { self.threads } else { 1 }
            }
            _ => 9 * self.vertices + 2 * queued,
        }
    }

    /// What [`Job::each_search`](crate::Job::each_search) takes on each thread; nothing where it cannot run.
    pub fn search_bytes(&self, lists_arcs: bool) -> Option<u64> {
        (self.ranks == 1).then_some(12 * (self.vertices + u64::from(lists_arcs) * self.arcs))
    }

    /// What [`Job::edges_among_neighbours`](crate::Job::edges_among_neighbours) takes in the undirected view, beside its rows.
    pub fn triangle_bytes(&self, doubles: bool) -> u64 {
        let (arcs, mut planner) = (self.arcs + if self.directed { self.arcs_in } else { 0 }, self.planner);
        planner.graph.greatest_degree <<= u32::from(self.directed);
        let is_in_place = planner.orients_by_number(planner.graph.has_hubs_first) && !doubles;
        match planner.triangles(doubles).method {
            Method::MergeRows => 8 * self.vertices,
            _ => {
                16 * self.vertices
                    + (12 * self.threads_with_arrays()).max(8 + self.threads / 8) * self.known_vertices()
                    + u64::from(self.ranks > 1) * 4 * self.known_vertices()
                    + if is_in_place { 0 } else { 2 * arcs }
            }
        }
    }
}
