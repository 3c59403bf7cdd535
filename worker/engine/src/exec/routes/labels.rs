//! What a search from both ends knows of each vertex: in a hash map, until it has touched so many that an array pays.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use crate::base::{Budget, Pages, Stop, prefetch};
use crate::partition::Local;

/// Each has one value for the search from the source, and one for that from the target.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Label {
    /// The bits of the distance, inverted. So the zeros that a new array holds stand for none.
    inverted: [u64; 2],
    pub parents: [Local; 2],
}

impl Label {
    #[inline(always)]
    pub fn distance(&self, end: usize) -> f64 {
        f64::from_bits((!self.inverted[end]).min(f64::INFINITY.to_bits()))
    }

    #[inline(always)]
    pub fn set(&mut self, end: usize, distance: f64, parent: Local) {
        (self.inverted[end], self.parents[end]) = (!distance.to_bits(), parent);
    }
}

#[derive(Default)]
pub(super) struct Labels {
    few: HashMap<Local, Label>,
    all: Option<Pages<Label>>,
    /// Those of `all` that may be set.
    touched: Vec<Local>,
}

impl Labels {
    #[inline(always)]
    pub fn get(&self, local: Local) -> Label {
        match &self.all {
            Some(all) => all[local],
            None => self.few.get(&local).copied().unwrap_or(Label::zeroed()),
        }
    }

    #[inline(always)]
    pub fn entry(&mut self, local: Local) -> &mut Label {
        let Some(all) = &mut self.all else { return self.few.entry(local).or_insert(Label::zeroed()) };
        if all[local].inverted == [0; 2] {
            self.touched.push(local);
        }
        &mut all[local]
    }

    /// Starts fetching the labels of the first few `locals`.
    #[inline(always)]
    pub fn prefetch(&self, locals: &[Local]) {
        if let Some(all) = &self.all {
            locals.iter().take(32).for_each(|local| prefetch(all, local.index()));
        }
    }

    /// The number in the hash map.
    pub fn hashed(&self) -> usize {
        self.few.len()
    }

    /// What is not charged to the budget by itself.
    pub fn bytes(&self) -> u64 {
        (self.few.capacity() * (size_of::<(Local, Label)>() + 1) + 4 * self.touched.len()) as u64
    }

    pub fn spread(&mut self, budget: &Budget, vertices: usize) -> Result<(), Stop> {
        self.all = Some(Pages::zeroed(budget, vertices)?);
        std::mem::take(&mut self.few).into_iter().for_each(|(local, label)| *self.entry(local) = label);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.few.clear();
        if let Some(all) = &mut self.all {
            self.touched.drain(..).for_each(|local| all[local] = Label::zeroed());
        }
    }
}
