//! What each command does. All but `serve`, `worker` and `generate` are thin calls of the public API.

mod change;
mod destination;
mod dispatch;
mod export;
mod generate;
mod load;
mod run;
mod serve;
mod show;
mod signals;

use destination::Destination;
pub(crate) use dispatch::execute;
use show::show;
use signals::{interruption, unless_interrupted};
