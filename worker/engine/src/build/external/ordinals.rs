//! Replaces the ids in spilled batches by ordinals, within the budget.

use std::ops::Range;
use std::sync::Arc;

use super::epochs;
use super::numbered::{Numbered, in_rounds};
use super::spill::{Batch, Form};
use crate::base::{Bitmap, Stop};
use crate::build::ordinals::{Survey, key, stray_end};
use crate::build::runs::Role;
use crate::graph::IdList;
use crate::runtime::Session;
use crate::storage::{DiskSpace, ExtentFile, IdWriter};

/// Collective.
pub(crate) fn assign(
    session: &Session,
    space: &Arc<DiskSpace>,
    batches: Vec<Batch>,
    ranges: &[Range<u64>],
) -> Result<Numbered, Stop> {
    let (exported, batches): (Vec<_>, Vec<_>) = batches.into_iter().partition(|batch| batch.form == Form::Ordinals);
    let survey = Survey::take(session, batches.iter().map(|batch| (batch.ids, batch.bounds)), ranges)?;
    let room = session.all_reduce(space.room, u64::min)?;
    let mut numbered = match survey.dense_span().filter(|&span| survey.is_covered() || span as u64 <= room) {
        Some(span) => index(session, space, batches, &survey, span)?,
        None => epochs::sort(session, space, batches, &survey)?,
    };
    if exported.iter().any(|batch| batch.bounds.is_some_and(|(_, greatest)| greatest >= numbered.count as i128)) {
        return Err(stray_end());
    }
    numbered.batches.extend(exported);
    Ok(numbered)
}

fn index(
    session: &Session,
    space: &Arc<DiskSpace>,
    mut batches: Vec<Batch>,
    survey: &Survey,
    span: usize,
) -> Result<Numbered, Stop> {
    let (least, first_key) = (survey.least, key(survey.kind, survey.least));
    let gaps = survey.gaps(session, span, |seen: &mut Bitmap| {
        let seen = seen.shared();
        let mark =
            |batch: &Batch| Ok(batch.read()?.numbers()?.each_number(|_, id| _ = seen.claim((id - least) as u32)));
        in_rounds(session, &batches, mark).map(drop)
    })?;
    batches.retain(|batch| batch.role != Role::Vertices);
    let file = Arc::new(ExtentFile::new(space));
    let batches = in_rounds(session, &batches, |batch| {
        if batch.form == Form::Small && least == 0 && gaps.is_none() {
            return Ok(batch.clone());
        }
        let (contents, mut ordinals) = (batch.read()?, vec![0; batch.ids]);
        contents.numbers()?.each_number(|at, id| ordinals[at] = survey.ordinal(gaps.as_ref(), id));
        batch.rewritten(&file, &contents, &ordinals)
    })?;
    let Some((_, seen)) = gaps else {
        return Ok(Numbered { batches, kind: survey.kind, count: span, ids: IdList::Consecutive(first_key) });
    };
    let mut ids = IdWriter::new(space, session.budget())?;
    seen.members::<u32>().try_for_each(|offset| ids.push(&(first_key + u64::from(offset)).to_be_bytes()))?;
    Ok(Numbered { batches, kind: survey.kind, count: ids.count as usize, ids: IdList::Stored(ids.finish()?) })
}
