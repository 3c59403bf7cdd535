//! Chooses how a graph is laid out: the order of its vertices, its tiles, and its partitions on disk.

use super::method::Reason;
use super::statistics::LOW_DEGREE;
use super::tuning::{Technique, Tuning};

/// Sums of this many targets, 256 KiB, leave room in a core's own cache.
pub(crate) const CACHED_TARGET_BITS: u32 = 15;
const LEAST_TARGET_BITS: u32 = 12;
const MOST_TARGET_BITS: u32 = 19;
const MOST_SLAB_ARCS: usize = 1 << 22;
/// No partition on disk is larger than this, so that its values stay near the processor.
const MOST_PARTITION_BITS: u32 = 26;

/// The share of the arcs above which it may pay to gather the hubs.
const MANY_AT_HUBS: f64 = 0.2;

/// The values of ids that are this close together stay in a core's nearest cache.
pub(crate) const NEAR_ORDINALS: u32 = 1 << 11;

/// The order in which a partition numbers its vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VertexOrder {
    /// That of the ids.
    Ids,
    /// By falling degree.
    Degree,
    /// In clusters that are grown breadth first.
    Clusters,
    /// Community by community, across all ranks.
    Communities,
    /// As a partitioning policy placed them.
    Policy,
}

impl VertexOrder {
    /// What reports call it.
    pub fn name(self) -> &'static str {
        ["ids", "degree", "clusters", "communities", "policy"][self as usize]
    }
}

/// An order, and why the planner took it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OrderChoice {
    /// What it took.
    pub order: VertexOrder,
    /// Why.
    pub reason: Reason,
}

impl OrderChoice {
    pub(crate) fn new<const N: usize>(order: VertexOrder, text: &'static str, figures: [f64; N]) -> Self {
        Self { order, reason: Reason::new(text, figures) }
    }
}

/// Whether each thread marks the ids that it meets in a bitmap of its own. One that is small enough to stay in a core's cache
/// would bounce between the cores if it were shared.
pub(crate) fn marks_ids_apart(tuning: &Tuning, span: usize, mentions: usize, threads: usize) -> bool {
    span as u64 <= tuning.cached_arcs && span * threads <= 8 * mentions
}

/// A hub has more arcs than this: four times the mean of the `connected` vertices.
pub(crate) fn hub_degree(arcs: u64, connected: u64) -> u64 {
    4 * arcs / connected.max(1)
}

/// The order in which arcs are first sorted. Gathering the hubs would cost a crawl the locality that its ids have.
pub(crate) fn first_order(tuning: &Tuning, hub_share: f64, near_share: f64) -> OrderChoice {
    let figures = [100.0 * hub_share, 100.0 * near_share];
    match hub_share > MANY_AT_HUBS && tuning.uses(Technique::DegreeOrder) {
        true if near_share < tuning.near_share => {
            OrderChoice::new(VertexOrder::Degree, "hubs hold {}% of the arcs, and only {}% join nearby ids", figures)
        }
        true => OrderChoice::new(VertexOrder::Ids, "although hubs hold {}% of the arcs, {}% join nearby ids", figures),
        false => OrderChoice::new(VertexOrder::Ids, "hubs hold only {}% of the arcs", figures),
    }
}

/// Whether vertices of one low degree are put in the order of their greatest neighbours. It takes a pass over the edges, which
/// pays where such vertices have many of them.
pub(crate) fn gathers_leaves(order: VertexOrder, vertices: u64, edges: u64) -> bool {
    order == VertexOrder::Degree && 2 * edges <= LOW_DEGREE * vertices
}

/// Whether a fleet looks for a better order than that of the ids, whose ranges `cut` this share of the edges. A deep
/// graph suffers from even a small cut, since a search waits at each crossing.
pub(crate) fn seeks_communities(tuning: &Tuning, [vertices, edges]: [u64; 2], cut: f64) -> bool {
    let bearable = if 2 * edges <= LOW_DEGREE * vertices { 0.02 } else { 0.1 };
    cut > bearable && 4 * vertices >= tuning.piece_vertices as u64
}

/// Beyond its first level, the search for communities looks at one edge in this many.
pub(crate) fn coarse_edge_stride(vertices: u64, edges: u64) -> usize {
    (edges / (3 * vertices) + 1) as usize
}

/// Whether to give that search up, where clusters of this mean `size` still have this share of the edges `between` them.
pub(crate) fn lacks_communities(size: f64, between: f64) -> bool {
    size > 16.0 && between > 0.75
}

/// The order of a fleet whose communities `cut` the second of these shares of the edges, and its ids the first; unless
/// that is not worth moving every result to the owners of its ids. Within a rank, hubs come first if they have more of the arcs
/// than are left between nearby vertices: leaves beside their hubs make any order of communities look near.
pub(crate) fn community_order(cut: [f64; 2], hub_share: f64, near_share: f64) -> Option<OrderChoice> {
    let figures = [100.0 * cut[0], 100.0 * cut[1], 100.0 * hub_share];
    let has_hubs_first = hub_share > near_share.max(MANY_AT_HUBS)
        || first_order(&Tuning::default(), hub_share, near_share).order == VertexOrder::Degree;
    (cut[1] < 0.6 * cut[0]).then(|| match has_hubs_first {
        true => OrderChoice::new(
            VertexOrder::Degree,
            "ranges of ids would cut {}% of the edges and communities cut {}%; hubs hold {}% of the arcs",
            figures,
        ),
        false => OrderChoice::new(
            VertexOrder::Communities,
            "ranges of ids would cut {}% of the edges, and these cut {}%",
            figures,
        ),
    })
}

/// The order of a fleet that deals its vertices out in turn, if it should. Where ids follow the degrees, as those of a crawled
/// social network do, one rank gets the arcs and another the vertices, and each waits for the other. Dealing cuts as many edges
/// as chance does, so it is for ranges that `cut` nearly that share anyway.
pub(crate) fn dealt_order(first: VertexOrder, cut: f64, workers: usize, unevenness: f64) -> Option<OrderChoice> {
    let by_chance = 1.0 - 1.0 / workers as f64;
    let reason =
        "ranges of ids would cut {}% of the edges, and give a worker {} times its share of the vertices or arcs";
    (first == VertexOrder::Degree && cut > 0.75 * by_chance && unevenness > 1.4)
        .then(|| OrderChoice::new(VertexOrder::Degree, reason, [100.0 * cut, unevenness]))
}

/// The arcs that are sorted together, on a rank with this many `arcs`. Fewer stay in a core's own cache, but too many buckets
/// would scatter the writes that fill them.
pub(crate) fn bucket_arcs(tuning: &Tuning, arcs: u64) -> u64 {
    (arcs / 256).clamp(tuning.bucket_arcs / 4, tuning.bucket_arcs)
}

/// Whether each rank's vertices, in this `order`, are numbered once more in clusters.
pub(crate) fn grows_clusters(tuning: &Tuning, order: VertexOrder, vertices: u64, arcs: u64) -> bool {
    let most_arcs = match order {
        VertexOrder::Ids => LOW_DEGREE * vertices,
        // Communities lie together already, and only a map gains from more.
        VertexOrder::Communities => LOW_DEGREE / 2 * vertices,
        _ => return false,
    };
    vertices > 2 * tuning.piece_vertices as u64 && arcs <= most_arcs && tuning.uses(Technique::Clusters)
}

pub(crate) fn cluster_order(vertices: u64, arcs: u64) -> OrderChoice {
    let reason = "with {} arcs a vertex and no hubs, a search's frontier is long and thin";
    OrderChoice::new(VertexOrder::Clusters, reason, [arcs as f64 / vertices as f64])
}

/// Stripes fit the cache where hubs or nearby vertices are the usual sources, and in a small graph are smaller, to share among
/// threads and leave more of the cache to the values. Where sources are scattered, every stripe reads all values, so stripes grow until a cache line
/// of values serves several arcs.
pub(crate) fn stripe_bits(
    tuning: &Tuning,
    [vertices, threads]: [usize; 2],
    sources_are_cached: bool,
    targets_per_use: f64,
) -> u32 {
    let cached = (vertices / (8 * threads).max(64)).max(1).ilog2().clamp(LEAST_TARGET_BITS, CACHED_TARGET_BITS);
    let scattered = (targets_per_use.log2().round() as u32).clamp(cached, MOST_TARGET_BITS);
    tuning.tile_bits.unwrap_or(if sources_are_cached { cached } else { scattered })
}

/// The arcs above which a stripe is cut among threads.
pub(crate) fn slab_arcs(tuning: &Tuning, arcs: usize, threads: usize) -> usize {
    match tuning.uses(Technique::EdgeSplit) {
        true => (arcs / (8 * threads)).min(MOST_SLAB_ARCS).max(4 * tuning.piece_arcs),
        false => usize::MAX,
    }
}

/// Partitions on disk whose values fit a quarter of the `room`, and where the graph is deep, their edges too.
pub(crate) fn disk_partition_bits(tuning: &Tuning, room: u64, mean_degree: u64, directed: bool, weighted: bool) -> u32 {
    let is_deep = mean_degree <= LOW_DEGREE << u32::from(directed);
    let vertex_bytes = if is_deep { 16 + mean_degree * if weighted { 12 } else { 4 } } else { 8 };
    let fitting = (room / 4 / vertex_bytes).max(64).ilog2().min(MOST_PARTITION_BITS);
    tuning.tile_bits.map_or(fitting, |bits| bits + 1)
}

/// Whether a graph whose build is estimated to need this many bytes is built in memory. The estimate may be a tenth low.
pub(crate) fn fits_in_memory(estimate: u64, room: u64) -> bool {
    estimate + estimate / 8 <= room
}
