//! What all jobs share.

use std::{io, sync::Arc};

use super::records::Records;
use crate::{base::Limits, catalog::Catalog, scheduler::Scheduler};

pub(crate) struct Jobs {
    pub records: Records,
    pub(super) catalog: Arc<Catalog>,
    pub(super) scheduler: Arc<Scheduler>,
}

impl Jobs {
    pub fn open(catalog: Arc<Catalog>, limits: Limits) -> io::Result<Self> {
        Ok(Self {
            records: Records::open(limits, catalog.store.clone())?,
            scheduler: catalog.scheduler.clone(),
            catalog,
        })
    }
}
