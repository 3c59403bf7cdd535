//! Jobs, from their submission to their results. A job goes through `submit` and `run`, and leaves a record.

mod ask;
pub(crate) mod estimate;
mod record;
mod records;
mod result;
mod retained;
mod run;
mod state;
mod steps;
mod submit;
mod table;
pub(crate) mod watch;

pub(crate) use ask::ask;
pub(crate) use record::Record;
pub(crate) use result::{read as read_result, read_by as read_result_by, save as save_result};
pub(crate) use state::Jobs;
pub(crate) use submit::submit;
