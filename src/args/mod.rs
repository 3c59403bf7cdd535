//! What the command line may say.

mod access;
mod capacity;
mod common;
mod config_file;
mod generate;
mod grammar;
mod load;
mod run;
mod serve;

pub(crate) use access::{Connection, FleetSecret};
pub(crate) use common::Style;
use common::{DEFAULT_ADDRESS, assignment, size, time};
pub(crate) use generate::GenerateArgs;
pub(crate) use grammar::{Cli, Command, grammar, parse};
pub(crate) use load::{LoadArgs, LoadOptions};
pub(crate) use run::{OutputOptions, RunArgs};
pub(crate) use serve::{FleetOptions, Launcher, LogFormat, ServeArgs, WorkerArgs};
