//! Questions about a graph or a result. Each worker answers alone, so they never wait for a turn.

mod estimate;
mod reply;

pub(crate) use reply::answer;
