//! Memory, numbers and errors. It knows nothing of graphs, ranks or threads.

mod bitmap;
mod budget;
mod counting;
mod filter;
mod ids;
mod list;
mod mapping;
mod number;
mod operation;
mod pages;
mod reduce;
mod scalar;
mod shared;
mod stop;
mod value;
mod weights;

pub(crate) use bitmap::{Bitmap, RankIndex, SharedBits, has, ones, words};
pub use budget::Reservation;
pub(crate) use budget::{Budget, Evictable};
pub(crate) use counting::{commonest, counts_to_starts};
pub(crate) use filter::{in_eights, keep_at_front, mask_of};
pub use ids::{IdKind, Ids, Ordinal};
pub(crate) use ids::{Key, Keys, SIGN, span};
pub use list::List;
pub(crate) use number::Number;
pub(crate) use operation::Propagation;
pub use operation::{Along, Combine, View};
pub(crate) use pages::{Pages, release_heap};
pub use reduce::{Max, Min, Reduce};
pub use scalar::Scalar;
pub(crate) use shared::{atomic_u8, atomic_u32, atomic_u64, lock, prefetch, prefetch_to_write};
pub use stop::{Stop, StopKind};
pub use value::Value;
pub(crate) use weights::{MASK_ARCS, Weights, Width};
