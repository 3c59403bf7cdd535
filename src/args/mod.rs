//! What the command line may say.

mod access;
mod capacity;
mod common;
mod config_file;
mod generate;
mod grammar;
mod load;
mod mistakes;
mod reading;
mod run;
mod serve;
mod update;
mod view;

pub(crate) use access::{Connection, FleetSecret};
pub(crate) use common::Style;
use common::{DEFAULT_ADDRESS, assignment, one_from, one_of, size, time};
pub(crate) use generate::GenerateArgs;
pub(crate) use grammar::{Cli, Command, grammar, parse};
pub(crate) use load::{LoadArgs, LoadOptions};
pub(crate) use run::{OutputOptions, RunArgs};
pub(crate) use serve::{FleetOptions, Launcher, LogFormat, ServeArgs, WorkerArgs};
pub(crate) use update::UpdateArgs;
use view::ViewOptions;
pub(crate) use view::{DeriveArgs, ExportArgs};
