//! What the catalog's tasks share.

use std::{io, os::unix::ffi::OsStringExt, sync::Arc};

use gemel_proto::{fleet::Site, store::DeviceRatio};
use tokio::sync::Mutex;

use super::index::Index;
use crate::{
    scheduler::Scheduler,
    store::{Store, devices},
};

pub(crate) struct Catalog {
    pub graphs: Index,
    pub scheduler: Arc<Scheduler>,
    pub store: Option<Arc<Store>>,
    pub(super) import_root: Option<String>,
    /// Held while they are being stored.
    pub(super) device_ratios: Mutex<Vec<DeviceRatio>>,
}

impl Catalog {
    pub fn open(scheduler: Arc<Scheduler>, store: Option<Arc<Store>>, import_root: Option<String>) -> io::Result<Self> {
        let device_ratios = store.as_deref().map(devices::read).unwrap_or_default().into();
        Ok(Self { graphs: Index::open(store.clone())?, scheduler, store, import_root, device_ratios })
    }

    /// What the workers need to know to place a graph.
    pub(super) async fn site(&self) -> Site {
        let directory = self.store.as_ref().and_then(|store| store.scratch()).unwrap_or_default();
        Site {
            directory: directory.into_os_string().into_vec().into(),
            ratios: self.device_ratios.lock().await.clone(),
        }
    }
}
