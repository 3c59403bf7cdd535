//! The sizes at which the engine changes method.

/// Thresholds that trade overhead against parallelism and cache use. Answers do not depend on them.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Vertices in one piece of work; a multiple of 64.
    pub(crate) piece_vertices: usize,
    /// Arcs in one piece of work.
    pub(crate) piece_arcs: usize,
    /// A push over fewer arcs than this sorts no messages into bands.
    pub(crate) parallel_arcs: usize,
    /// Such a push has a thread for this many arcs.
    pub(crate) range_arcs: usize,
    /// A search keeps its values in a hash map until it has crossed this many arcs.
    pub(crate) sparse_search_arcs: u64,
    /// After this many levels, a search in a low-degree graph lets its threads run on.
    pub(crate) deep_levels: f64,
    /// The vertices and arcs that a thread should visit in one round of a search by weights.
    pub(crate) round_work: u64,
    /// The most vertices that it takes at once.
    pub(crate) batch_vertices: usize,
    /// A search over this many arcs stays in the last cache.
    pub(crate) cached_arcs: u64,
    /// A graph keeps the order of its ids if this share of its edges joins nearby ones.
    pub(crate) near_share: f64,
    /// A rank knows few vertices if its own and their neighbours are at most this share of all. Louvain on real graphs
    /// takes 1.2 to 1.7 times as long by mirrors at about a third, and up to a fifth it is as fast and takes 40% of the memory.
    pub(crate) few_known_share: f64,
    /// Up to this many threads each have scratch arrays of the graph's size.
    pub(crate) threads_with_arrays: usize,
    /// Edges in one run of the loader.
    pub(crate) run_edges: usize,
    /// Arcs that the loader sorts at once, in cache.
    pub(crate) bucket_arcs: u64,
    /// The sides of a tile as a power of two, where they do not follow from the graph.
    pub(crate) tile_bits: Option<u32>,
    /// Items in one message or one round of an exchange.
    pub(crate) batch_items: usize,
    /// The size of the dictionary with which ids are sorted on disk, where it does not follow from the budget.
    pub(crate) epoch_bytes: Option<u64>,
    /// Switched off, so that a benchmark can show what it gives.
    pub without: Option<Technique>,
}

/// A technique that speeds the engine up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    /// Numbering the vertices of a skewed graph by degree.
    DegreeOrder,
    /// Numbering those of a low-degree graph in clusters.
    Clusters,
    /// Dense sums on tiles, and not on rows.
    Tiles,
    /// Long rows eight abreast within a tile, and not as pairs.
    VectorSparse,
    /// Cutting a stripe with many arcs among threads.
    EdgeSplit,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            piece_vertices: 1 << 14,
            piece_arcs: 1 << 15,
            parallel_arcs: 1 << 15,
            range_arcs: 1 << 9,
            sparse_search_arcs: 1 << 12,
            deep_levels: 32.0,
            round_work: 1 << 15,
            batch_vertices: 512,
            near_share: 0.5,
            cached_arcs: 1 << 23,
            few_known_share: 0.25,
            run_edges: 1 << 20,
            threads_with_arrays: 4,
            bucket_arcs: 1 << 18,
            tile_bits: None,
            batch_items: 1 << 18,
            epoch_bytes: None,
            without: None,
        }
    }
}

impl Tuning {
    pub(crate) fn uses(&self, technique: Technique) -> bool {
        self.without != Some(technique)
    }
    /// Thresholds so low that a graph of a few hundred vertices takes the paths of a large one. For tests.
    pub fn miniature() -> Self {
        Self {
            piece_vertices: 64,
            piece_arcs: 24,
            parallel_arcs: 16,
            range_arcs: 2,
            sparse_search_arcs: 6,
            deep_levels: 2.0,
            round_work: 24,
            batch_vertices: 8,
            near_share: 0.5,
            cached_arcs: 2000,
            few_known_share: 0.65,
            run_edges: 100,
            threads_with_arrays: 2,
            bucket_arcs: 200,
            tile_bits: Some(6),
            batch_items: 50,
            epoch_bytes: Some(14_000),
            without: None,
        }
    }
}
