//! Which rank owns which vertices, and the numbers by which they are known.

mod bands;
mod chunks;

pub(crate) use bands::Bands;
pub(crate) use chunks::Chunks;
