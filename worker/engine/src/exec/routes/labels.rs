//! What a search from one end knows of each vertex: in a hash map, until it has touched so many that arrays pay.

use foldhash::HashMap;

use crate::base::{Budget, Pages, Stop, Width, prefetch};
use crate::partition::Local;

#[derive(Default)]
pub(super) struct Labels {
    /// Each vertex's distance and parent.
    few: HashMap<Local, (f64, Local)>,
    all: Option<Arrays>,
}

struct Arrays {
    /// The bits of each distance, inverted. So the zeros that a new array holds stand for none.
    inverted: Pages<u64>,
    parents: Pages<Local>,
    /// Those that have a distance.
    touched: Vec<Local>,
}

#[inline(always)]
fn distance_of(inverted: u64) -> f64 {
    f64::from_bits((!inverted).min(f64::INFINITY.to_bits()))
}

impl Labels {
    /// Infinite for a vertex that has not been reached.
    #[inline(always)]
    pub fn distance(&self, local: Local) -> f64 {
        match &self.all {
            Some(all) => distance_of(all.inverted[local]),
            None => self.few.get(&local).map_or(f64::INFINITY, |label| label.0),
        }
    }

    /// Of a vertex that has been reached.
    pub fn parent(&self, local: Local) -> Local {
        self.all.as_ref().map_or_else(|| self.few[&local].1, |all| all.parents[local])
    }

    #[inline(always)]
    pub fn set(&mut self, local: Local, distance: f64, parent: Local) {
        let Some(all) = &mut self.all else {
            self.few.insert(local, (distance, parent));
            return;
        };
        if std::mem::replace(&mut all.inverted[local], !distance.to_bits()) == 0 {
            all.touched.push(local);
        }
        all.parents[local] = parent;
    }

    /// A bit for each of up to 64 `neighbours`, set if `base` and its arc's weight may add up to less than its distance.
    /// The hash map sets all. The weights lie in `bytes` from the arc `first`.
    #[inline(always)]
    pub fn farther(&self, neighbours: &[Local], base: f64, (width, bytes, first): (Width, &[u8], usize)) -> u64 {
        let Some(all) = &self.all else { return u64::MAX >> (64 - neighbours.len()) };
        let inverted = &*all.inverted;
        let mask = |width: Width| {
            let mut mask = 0;
            for (at, to) in neighbours.iter().enumerate().rev() {
                let offer = base + width.read(bytes, first + at);
                mask = mask << 1 | u64::from(inverted[to.index()] < !offer.to_bits());
            }
            mask
        };
        match width {
            Width::Unit => mask(Width::Unit),
            Width::U8 => mask(Width::U8),
            Width::U16 => mask(Width::U16),
            Width::F32 => mask(Width::F32),
            Width::F64 => mask(Width::F64),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, local: Local) {
        if let Some(all) = &self.all {
            prefetch(&all.inverted, local.index());
        }
    }

    /// The number in the hash map.
    pub fn hashed(&self) -> usize {
        self.few.len()
    }

    /// What is not charged to the budget by itself.
    pub fn bytes(&self) -> u64 {
        let touched = self.all.as_ref().map_or(0, |all| all.touched.len());
        (self.few.capacity() * (size_of::<(Local, (f64, Local))>() + 1) + 4 * touched) as u64
    }

    pub fn spread(&mut self, budget: &Budget, vertices: usize) -> Result<(), Stop> {
        let (inverted, parents) = (Pages::zeroed(budget, vertices)?, Pages::unfilled(budget, vertices)?);
        self.all = Some(Arrays { inverted, parents, touched: Vec::new() });
        std::mem::take(&mut self.few)
            .into_iter()
            .for_each(|(local, (distance, parent))| self.set(local, distance, parent));
        Ok(())
    }

    pub fn clear(&mut self) {
        self.few.clear();
        if let Some(all) = &mut self.all {
            all.touched.drain(..).for_each(|local| all.inverted[local] = 0);
        }
    }
}
