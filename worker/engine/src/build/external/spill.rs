//! The input of a load that does not fit in memory: small batches in a file.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::base::{Budget, Pages, Stop, Weights, Width, lock};
use crate::build::runs;
use crate::build::runs::{Ends, Role};
use crate::runtime::{Session, items_of, pack};
use crate::storage::{Buffer, DiskSpace, Extent, ExtentFile};

/// How a batch writes its ids.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Small,
    Unsigned,
    Signed,
    /// Each after its length.
    Text,
    Ordinals,
}

pub(crate) struct Spill {
    pub space: Arc<DiskSpace>,
    file: Arc<ExtentFile>,
    batch_ids: usize,
    batches: Mutex<Vec<Batch>>,
}

#[derive(Clone)]
pub(crate) struct Batch {
    pub form: Form,
    pub role: Role,
    pub ids: usize,
    pub bounds: Option<(i128, i128)>,
    pub width: Width,
    /// The ids, and then the weights.
    place: (Arc<ExtentFile>, Extent),
}

pub(crate) struct Contents {
    buffer: Buffer,
    id_bytes: usize,
    form: Form,
    width: Width,
}

impl Spill {
    pub fn new(space: Arc<DiskSpace>, batch_ids: usize) -> Self {
        Self { file: ExtentFile::new(&space).into(), space, batch_ids, batches: Mutex::default() }
    }

    pub fn add_numbers<T: bytemuck::Pod + Ord + Into<i128>>(
        &self,
        form: Form,
        ids: &[T],
        weights: &Weights,
        role: Role,
    ) -> Result<(), Stop> {
        self.add(form, ids.len(), weights, role, |part| {
            (bytemuck::cast_slice(&ids[part.clone()]).to_vec(), runs::bounds(&ids[part]))
        })
    }

    pub fn add_texts<'t>(
        &self,
        count: usize,
        text: impl Fn(usize) -> &'t [u8],
        weights: &Weights,
        role: Role,
    ) -> Result<(), Stop> {
        self.add(Form::Text, count, weights, role, |part| {
            let mut bytes = Vec::new();
            part.for_each(|at| pack(&mut bytes, text(at)));
            (bytes, None)
        })
    }

    fn add(
        &self,
        form: Form,
        count: usize,
        weights: &Weights,
        role: Role,
        encode: impl Fn(Range<usize>) -> (Vec<u8>, Option<(i128, i128)>),
    ) -> Result<(), Stop> {
        for part in (0..count).step_by(self.batch_ids).map(|first| first..count.min(first + self.batch_ids)) {
            let ((ids, bounds), width) = (encode(part.clone()), weights.width);
            let weights = &weights.bytes[part.start / 2 * width.bytes()..part.end / 2 * width.bytes()];
            let place = (self.file.clone(), self.file.append(&Buffer::joined(&[&ids, weights]))?);
            lock(&self.batches).push(Batch { form, role, ids: part.len(), bounds, width, place });
        }
        Ok(())
    }

    pub(crate) fn into_batches(self) -> Vec<Batch> {
        std::mem::take(&mut lock(&self.batches))
    }
}

impl Batch {
    pub fn read(&self) -> Result<Contents, Stop> {
        let buffer = self.place.0.read(self.place.1)?;
        Ok(Contents {
            id_bytes: buffer.len() - self.ids / 2 * self.width.bytes(),
            buffer,
            form: self.form,
            width: self.width,
        })
    }

    /// The same batch on `file`, with `numbers` in place of its ids.
    pub fn rewritten(&self, file: &Arc<ExtentFile>, contents: &Contents, numbers: &[u32]) -> Result<Self, Stop> {
        let extent =
            file.append(&Buffer::joined(&[bytemuck::cast_slice(numbers), &contents.buffer[contents.id_bytes..]]))?;
        Ok(Self { form: Form::Ordinals, place: (file.clone(), extent), ..self.clone() })
    }
}

impl Contents {
    pub fn id_bytes(&self) -> &[u8] {
        &self.buffer[..self.id_bytes]
    }

    /// The ids of a batch that is not text.
    pub fn numbers(&self) -> Result<Ends, Stop> {
        let (budget, bytes) = (Budget::unlimited(), self.id_bytes());
        Ok(match self.form {
            Form::Unsigned => Ends::Unsigned(Pages::copy_of(&budget, &items_of(bytes))?),
            Form::Signed => Ends::Signed(Pages::copy_of(&budget, &items_of(bytes))?),
            _ => Ends::Small(Pages::copy_of(&budget, &items_of(bytes))?),
        })
    }

    /// The ids of a batch of `u32`.
    pub fn ordinals(&self) -> &[u32] {
        bytemuck::cast_slice(self.id_bytes())
    }

    pub fn edges(&self) -> impl Iterator<Item = ([u32; 2], f64)> {
        let weights = &self.buffer[self.id_bytes..];
        self.ordinals().as_chunks().0.iter().enumerate().map(move |(at, &ends)| (ends, self.width.read(weights, at)))
    }
}

/// The ids in one batch of the spill; an even number.
pub(crate) fn batch_ids(session: &Session, space: &DiskSpace) -> usize {
    (space.room as usize / 1024 / session.threads()).clamp(2, session.tuning().batch_items) & !1
}
