//! The resident graphs, by name.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

use gemel_proto::v1::Graph;
use tonic::Status;

use crate::{fleet::Lease, lock, quoted};

const MAX_NAME_BYTES: usize = 128;

/// A graph on the workers. They free it when the catalog and every job have let go of it.
pub(crate) struct Resident {
    pub graph: Graph,
    pub lease: Lease,
}

type Graphs = BTreeMap<String, Arc<Resident>>;

#[derive(Default)]
pub(crate) struct Catalog(Mutex<Graphs>);

impl Catalog {
    pub fn list(&self) -> Vec<Arc<Resident>> {
        self.graphs().values().cloned().collect()
    }

    pub fn get(&self, name: &str) -> Result<Arc<Resident>, Status> {
        self.graphs().get(name).cloned().ok_or_else(|| unknown(name))
    }

    pub fn remove(&self, name: &str) -> Result<(), Status> {
        self.graphs().remove(name).map(drop).ok_or_else(|| unknown(name))
    }

    /// Refuses a name before any work is spent on its graph.
    pub fn check_name(&self, name: &str, replace: bool) -> Result<(), Status> {
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(Status::invalid_argument(format!(
                "a graph's name must have 1 to {MAX_NAME_BYTES} bytes and no control characters, unlike {}",
                quoted(name)
            )));
        }
        check_free(&self.graphs(), name, replace)
    }

    pub fn insert(&self, resident: Resident, replace: bool) -> Result<(), Status> {
        let mut graphs = self.graphs();
        check_free(&graphs, &resident.graph.name, replace)?;
        graphs.insert(resident.graph.name.clone(), Arc::new(resident));
        Ok(())
    }

    /// Graphs die with their fleet.
    fn graphs(&self) -> MutexGuard<'_, Graphs> {
        let mut graphs = lock(&self.0);
        graphs.retain(|_, resident| resident.lease.fleet.is_alive());
        graphs
    }
}

fn check_free(graphs: &Graphs, name: &str, replace: bool) -> Result<(), Status> {
    if graphs.contains_key(name) && !replace {
        return Err(Status::already_exists(format!("there is already a graph {}; use --replace", quoted(name))));
    }
    Ok(())
}

fn unknown(name: &str) -> Status {
    Status::not_found(format!("there is no graph {}", quoted(name)))
}
