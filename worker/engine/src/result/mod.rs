//! A job's result on one rank. Reading it is local: it needs neither the other ranks nor the thread pool.

mod answer;
mod distances;
mod groups;
mod id_owners;
mod records;
mod remote_ids;
mod scores;
mod table;
mod top_k;

pub use answer::Answer;
pub(crate) use distances::{distance_answer, route_answer};
pub(crate) use groups::group_answer;
pub(crate) use id_owners::collect_by_ordinal;
pub use records::TableColumn;
pub(crate) use records::{list_answer, record_answer, sort_by_vertex};
pub(crate) use remote_ids::texts;
pub(crate) use scores::score_answer;
pub(crate) use table::VERTEX;
pub use table::{RowColumn, Rows, Values};
