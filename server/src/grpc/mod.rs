//! The public API.

mod api;
mod paging;

pub(crate) use api::Api;
