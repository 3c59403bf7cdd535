//! The layout for dense sums: arcs grouped so that both the values read and the sums written stay in cache.
//!
//! The targets are cut into *stripes*. A stripe with many arcs is cut again, by source, into *slabs* of about equal
//! size, so that one huge vertex holds up no thread. A slab is a list of *tiles*, one for each block of sources that
//! it touches. Within a tile, long rows lie eight abreast as in Grazelle's Vector-Sparse layout, at two bytes an arc;
//! the other arcs are packed source-target pairs, ordered by source.

pub(super) mod calibration;
pub(super) mod slab;
pub(super) mod stripes;
