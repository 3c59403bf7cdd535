//! Converts between the engine's types and the protocol's messages.

pub(crate) mod columns;
pub(crate) mod convert;
