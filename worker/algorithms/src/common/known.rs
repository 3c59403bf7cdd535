//! Values of just the vertices that a rank's parts of the rows mention.

use std::ops::Index;

use bytemuck::Pod;
use gemel_engine::{Array, Job, Mirrors, Ordinal, RowParts, Stop};

/// A value for each of this rank's vertices, and for each other that has a row here, by the numbers of [`RowParts`].
pub struct Known<T> {
    mirrors: Mirrors,
    values: Array<T>,
}

impl<T: Pod + Send> Known<T> {
    /// Each rank gives the `value` for each of its places.
    pub fn new(job: &Job, rows: RowParts, value: impl Fn(u32) -> T + Sync) -> Result<Self, Stop> {
        let mirrors = rows.mirrors(job)?;
        Ok(Self { values: job.mirrored(&mirrors, value)?, mirrors })
    }

    #[inline(always)]
    pub fn get(&self, number: u32) -> Option<&T> {
        self.mirrors.number(number).map(|number| &self.values[number as usize])
    }
}

impl Known<Ordinal> {
    pub fn ordinals(job: &Job, rows: RowParts) -> Result<Self, Stop> {
        Self::new(job, rows, |place| rows.ordinal(place))
    }
}

impl<T: Pod + Send> Index<u32> for Known<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, number: u32) -> &T {
        self.get(number).expect("a vertex that has a row here is known")
    }
}
