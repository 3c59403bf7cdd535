//! Workers as threads of the coordinator's own process.

use std::{sync::Arc, thread};

use gemel_engine::{
    Registry,
    host::{Config, threads},
};
use gemel_proto::Link;

use super::commands;

/// Starts a fleet on threads of this process, a worker for each link. They end when their links close.
pub fn embed(links: Vec<Link>, config: &Config, registry: &Arc<Registry>) {
    for (transport, link) in threads(links.len()).into_iter().zip(links) {
        let (config, registry) = (config.clone(), registry.clone());
        let thread = thread::Builder::new().name(format!("gemel-worker-{}", transport.rank()));
        // If it cannot start, its link closes, which the coordinator reports.
        let _ = thread.spawn(move || drop(commands::serve(link, Ok(transport), config, registry)));
    }
}
