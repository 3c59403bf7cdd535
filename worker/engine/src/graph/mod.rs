//! A resident graph and its layouts. It does not know how it was built, nor what runs on it.

mod cached;
mod csr;
mod expand;
mod export;
mod handle;
mod higher;
mod info;
mod lookup;
mod offload;
mod on_disk;
mod side;
mod tiles;
mod topology;
mod vertices;

pub use cached::{Cached, InUse};
pub(crate) use csr::{Csr, RowLengths};
pub(crate) use expand::{
    ArcBatch, BATCH_ROOM, Piece, cut_rows, each_span, expand, expand_filtered, expand_light, expand_offers,
    expand_targets, share_rows,
};
pub use handle::Graph;
pub(crate) use higher::{HigherLists, ListSpan};
pub use info::{DiskInfo, GraphInfo, Partition};
pub(crate) use offload::{DevicePart, Offload};
pub(crate) use on_disk::{DiskGraph, DiskPartition, DiskSide};
pub(crate) use side::Side;
pub(crate) use tiles::calibration::choose_kernel;
pub(crate) use tiles::slab::{Shape, Slab};
pub(crate) use tiles::stripes::{Stripe, TileKind, Tiles};
pub(crate) use topology::{Derived, Topology};
pub(crate) use vertices::{IdList, Permutation, Scattered, Vertices};
