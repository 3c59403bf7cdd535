//! Which rank owns which vertices, and the numbers by which they are known.

mod bands;
mod chunks;
mod handover;
mod homes;
mod mentions;
mod numbers;

pub(crate) use bands::Bands;
pub(crate) use chunks::Chunks;
pub(crate) use handover::Handover;
pub(crate) use homes::Homes;
pub(crate) use mentions::Mentions;
pub(crate) use numbers::{Global, Local};
