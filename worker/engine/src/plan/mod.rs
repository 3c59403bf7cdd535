//! Every choice of method, and every threshold. It is pure: statistics go in, and a method with its reason comes out.

mod layout;
mod method;
mod planner;
mod statistics;
mod tuning;

pub(crate) use layout::{
    CACHED_TARGET_BITS, NEAR_ORDINALS, bucket_arcs, cluster_order, coarse_edge_stride, community_order, dealt_order,
    disk_partition_bits, first_order, fits_in_memory, gathers_leaves, grows_clusters, hub_degree, lacks_communities,
    marks_ids_apart, seeks_communities, slab_arcs, stripe_bits,
};
pub use layout::{OrderChoice, VertexOrder};
pub(crate) use method::Methods;
pub use method::{Choice, Method, Reason};
pub use planner::Mode;
pub(crate) use planner::{Claiming, EdgeMapSize, LevelSize, Planner, SearchKind, Sharing, TileSupply, band_bytes};
pub(crate) use statistics::{LOW_DEGREE, Statistics, WeightStatistics, count_degrees, has_hubs};
pub use tuning::{Technique, Tuning};
