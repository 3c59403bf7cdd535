//! A layout that a job builds and leaves for later ones, until the budget needs its room.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::Mutex;

use crate::base::{Budget, Evictable, Stop, lock};
use crate::runtime::Session;

/// A place for something that can be built again, and that gives way when the budget needs its room.
pub struct Cached<T>(Arc<Slot<T>>);

struct Slot<T>(Mutex<Option<Arc<Kept<T>>>>);

struct Kept<T> {
    /// Dropped after the budget has stopped counting it as idle.
    layout: T,
    bytes: u64,
    budget: Budget,
    users: Mutex<usize>,
}

/// A layout that is in use, and so cannot be evicted.
pub struct InUse<T>(Arc<Kept<T>>);

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(Arc::new(Slot(Mutex::new(None))))
    }
}

impl<T: Send + Sync + 'static> Cached<T> {
    /// Collective: the layout, if every rank has it.
    pub fn get(&self, session: &Session) -> Result<Option<InUse<T>>, Stop> {
        let own = lock(&self.0.0).as_ref().map(InUse::new);
        Ok(if session.any(own.is_none())? { None } else { own })
    }

    /// Keeps something that takes this many `bytes` of the session's budget.
    pub fn keep(&self, session: &Session, layout: T, bytes: u64) -> InUse<T> {
        self.insert(session.budget(), layout, bytes)
    }

    /// Keeps a layout that takes this many `bytes`.
    pub(crate) fn insert(&self, budget: &Budget, layout: T, bytes: u64) -> InUse<T> {
        let kept = Arc::new(Kept { layout, bytes, budget: budget.clone(), users: Mutex::new(1) });
        let _replaced = lock(&self.0.0).replace(kept.clone());
        budget.add_evictable(Arc::downgrade(&self.0) as _);
        InUse(kept)
    }
}

impl<T: Send + Sync> Evictable for Slot<T> {
    fn evict(&self) {
        let _evicted = lock(&self.0).take_if(|kept| *lock(&kept.users) == 0);
    }
}

impl<T> InUse<T> {
    fn new(kept: &Arc<Kept<T>>) -> Self {
        let mut users = lock(&kept.users);
        if *users == 0 {
            kept.budget.resume_idle(kept.bytes);
        }
        *users += 1;
        Self(kept.clone())
    }
}

impl<T> Deref for InUse<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.layout
    }
}

impl<T> Drop for InUse<T> {
    fn drop(&mut self) {
        let mut users = lock(&self.0.users);
        *users -= 1;
        if *users == 0 {
            self.0.budget.add_idle(self.0.bytes);
        }
    }
}

impl<T> Drop for Kept<T> {
    fn drop(&mut self) {
        self.budget.forget_idle(self.bytes);
    }
}
