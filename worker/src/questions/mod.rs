//! Questions about a graph or a result. Each worker answers alone, so they never wait for a turn.

mod check;
mod estimate;
mod reply;
mod small;

pub(crate) use reply::answer;
pub(crate) use small::SmallQuestions;
