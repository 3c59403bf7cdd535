//! Which rank owns which vertices, and the numbers by which they are known.

mod bands;
mod chunks;
mod numbers;

pub(crate) use bands::Bands;
pub(crate) use chunks::Chunks;
pub(crate) use numbers::{Global, Local};
