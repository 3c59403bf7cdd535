//! One value for each vertex, owned by the engine.

use std::sync::OnceLock;

use bytemuck::Pod;
use foldhash::HashMap;

use crate::Stop;
use crate::fleet::Session;
use crate::memory::Pages;

/// One value for each vertex. It takes no room until a step needs all of it, so a small query stays small.
pub struct Column<T> {
    len: usize,
    /// The value of every vertex that is not in `few`, until `all` exists.
    pub(crate) fill: T,
    pub(crate) few: HashMap<u32, T>,
    all: OnceLock<Pages<T>>,
}

impl<T: Pod + Send + Sync> Column<T> {
    pub(crate) fn new(len: usize, fill: T) -> Self {
        Self { len, fill, few: HashMap::default(), all: OnceLock::new() }
    }

    pub(crate) fn of(values: Pages<T>) -> Self {
        Self { len: values.len(), fill: T::zeroed(), few: HashMap::default(), all: values.into() }
    }

    /// The values by local number, if they exist as an array.
    pub(crate) fn array(&self) -> Option<&[T]> {
        self.all.get().map(|values| &**values)
    }

    #[inline]
    pub(crate) fn get(&self, local: u32) -> T {
        match self.all.get() {
            Some(values) => values[local as usize],
            None => self.few.get(&local).copied().unwrap_or(self.fill),
        }
    }

    pub(crate) fn set(&mut self, local: u32, value: T) {
        match self.all.get_mut() {
            Some(values) => values[local as usize] = value,
            None => drop(self.few.insert(local, value)),
        }
    }

    /// The values by local number.
    pub(crate) fn values(&self, session: &Session) -> Result<&[T], Stop> {
        if let Some(values) = self.all.get() {
            return Ok(values);
        }
        let (mut values, fill) = (Pages::zeroed(session.budget(), self.len)?, self.fill);
        if bytemuck::bytes_of(&fill).iter().any(|&byte| byte != 0) {
            session.map_pieces(&mut values, |_, piece| piece.fill(fill))?;
        }
        self.few.iter().for_each(|(&local, &value)| values[local as usize] = value);
        Ok(self.all.get_or_init(|| values))
    }

    pub(crate) fn values_mut(&mut self, session: &Session) -> Result<&mut [T], Stop> {
        self.values(session)?;
        Ok(self.all.get_mut().map_or(&mut [], |values| values))
    }
}
