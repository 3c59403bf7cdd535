//! The task behind `export`: it sorts a view's edges or vertices, and leaves them to be fetched.

use gemel_engine::{Stop, host::Session};
use gemel_proto::fleet::{Listed, StartListing, ended::Outcome};

use crate::{
    property::listing,
    state::Worker,
    view::{self, Plan},
};

pub(crate) fn run(worker: &Worker, id: u64, session: &mut Session, start: StartListing) -> Result<Outcome, Stop> {
    let version = worker.version(start.graph)?;
    let parent = version.built()?;
    let graph = view::whole(session, parent, &Plan::new(parent, start.view.as_ref())?)?;
    let listing = if start.vertices { listing::vertices(&graph)? } else { listing::edges(session, &graph)? };
    let listed = Listed { parts: listing.parts.batch_count() as u64, directed: graph.graph.info().directed };
    worker.keep_listing(id, listing);
    Ok(Outcome::Listed(listed))
}
