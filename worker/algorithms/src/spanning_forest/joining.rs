//! Joins the trees by the links that they have chosen: first within each rank, and then across them.

use gemel_engine::{Array, DisjointSets, Job, List, Stop};

use super::link::Link;
use crate::common::{edges::Edge, parallel, rank_starts};

const NONE: u32 = u32::MAX;

/// A tree's name is the same on all ranks, whose trees follow each other. This rank has `own` of them.
pub fn first_name(job: &Job, own: usize) -> Result<u32, Stop> {
    Ok(rank_starts(job, own)?[job.rank()])
}

/// Joins each of this rank's trees, whose names start at `first`, to the one that its link leads to, and adds those edges to
/// the `forest`. Returns how many of the new trees have their home here, and the new name of each old one that has a link.
pub fn join(job: &Job, lightest: &[Link], first: u32, forest: &mut List<Edge>) -> Result<(usize, Array<u32>), Stop> {
    let (len, mut parents) = (lightest.len(), job.array::<u32>(lightest.len())?);
    let (sets, is_own) = (parents.disjoint_sets(), |name: u32| (name.wrapping_sub(first) as usize) < len);
    // Two trees may choose one edge, which joins them only once.
    forest.extend(&parallel::find_all(job, 0..len, |tree, chosen| {
        let link @ Link { edge, trees: [_, other] } = lightest[tree];
        chosen.extend((link.is_open() && is_own(other) && sets.join(tree as u32, other - first)).then_some(edge));
    })?)?;
    // At most one link leaves each set that has been joined here.
    let mut exits = parallel::find_all(job, 0..if job.ranks() > 1 { len } else { 0 }, |tree, exits| {
        let link = lightest[tree];
        exits.extend((link.is_open() && !is_own(link.trees[1])).then(|| Exit {
            tree: tree as u32,
            set: sets.least(tree as u32),
            top: link.trees[1],
        }))
    })?;
    find_tops(job, (sets, len, first), &mut exits)?;

    let (mut names, mut count) = (job.array::<u32>(len)?, 0);
    let mut chosen = job.list()?;
    for exit in exits.iter().filter(|exit| exit.top != first + exit.set) {
        names[exit.set as usize] = NONE;
        chosen.extend(&[lightest[exit.tree as usize].edge])?;
    }
    forest.extend(&chosen)?;
    for tree in 0..len {
        let least = sets.least(tree as u32) as usize;
        (names[tree], count) = match least == tree {
            true if lightest[tree].is_open() && names[tree] != NONE => (count, count + 1),
            true => (NONE, count),
            false => (names[least], count),
        };
    }
    if job.ranks() > 1 {
        let first = first_name(job, count as usize)?;
        names.iter_mut().filter(|name| **name != NONE).for_each(|name| *name += first);
        let found = at_tops(job, &exits, len, |tree| names[tree as usize])?;
        exits.iter().zip(found.iter()).for_each(|(exit, &name)| names[exit.set as usize] = name);
        (0..len).for_each(|tree| names[tree] = names[sets.least(tree as u32) as usize]);
    }
    Ok((count as usize, names))
}

/// A link from a `tree` to one of another rank. That and the least of its `set` are places.
#[derive(Clone, Copy)]
struct Exit {
    tree: u32,
    set: u32,
    /// The name of a tree that the chosen links lead to.
    top: u32,
}

/// Follows the chosen links from each exit to their end, twice as far in each round. Where two sets have chosen each other,
/// the lower one is the end.
fn find_tops(job: &Job, (sets, len, first): (DisjointSets, usize, u32), exits: &mut [Exit]) -> Result<(), Stop> {
    if job.reduce(exits.len() as u64)? == 0 {
        return Ok(());
    }
    let tops = at_tops(job, exits, len, |tree| first + sets.least(tree))?;
    exits.iter_mut().zip(tops.iter()).for_each(|(exit, &top)| exit.top = top);
    let mut tops = job.array::<u32>(len)?;
    tops.iter_mut().zip(first..).for_each(|(top, name)| *top = name);
    loop {
        exits.iter().for_each(|exit| tops[exit.set as usize] = exit.top);
        let (further, mut moved) = (at_tops(job, exits, len, |set| tops[set as usize])?, 0);
        for (exit, &further) in exits.iter_mut().zip(further.iter()) {
            let top = if further == first + exit.set { further.min(exit.top) } else { further };
            moved += u64::from(std::mem::replace(&mut exit.top, top) != top);
        }
        if job.reduce(moved)? == 0 {
            return Ok(());
        }
    }
}

/// For each exit, the `value` that the home of its top gives for that tree's place. This rank has `len` trees.
fn at_tops(job: &Job, exits: &[Exit], len: usize, value: impl Fn(u32) -> u32 + Sync) -> Result<Array<u32>, Stop> {
    let mut found = job.array::<u32>(exits.len())?;
    found.iter_mut().zip(exits).for_each(|(name, exit)| *name = exit.top);
    let values = job.mirrored(&job.mirrors(len, &mut found)?, value)?;
    found.iter_mut().for_each(|found| *found = values[*found as usize]);
    Ok(found)
}
