//! Parsers for records whose layout is already settled. They run on any thread of any worker.

pub(crate) mod arrows;
pub(crate) mod binary;
pub(crate) mod cells;
pub(crate) mod delimited;
pub(crate) mod dictionary;
mod fast;
pub(crate) mod mapping;
pub(crate) mod numbered;
pub(crate) mod objects;
