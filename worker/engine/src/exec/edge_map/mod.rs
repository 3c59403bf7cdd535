//! One step over the edges of a frontier: Ligra's edge map and Gemini's `process_edges`, pushed or pulled.

pub(super) mod pull;
pub(super) mod push;
pub(super) mod push_ranges;
pub(super) mod retrace;
pub(super) mod rule;
pub(super) mod step;
