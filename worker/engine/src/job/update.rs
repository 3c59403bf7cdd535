//! Steps over vertices: Gemini's `process_vertices`.

use super::columns::Window;
use super::frontier::{Locals, Members};
use super::vertex::Facts;
use super::{Columns, Frontier, Job, Reduce, Vertex};
use crate::Stop;

/// Behind a pointer, so that its loop is compiled once for memory and disk.
type Work<'w, C, R> = dyn Fn(Facts, Window<C>, Locals) -> R + Sync + 'w;

impl Job<'_> {
    /// Calls `visit` for each vertex of `on` with its row of `columns`, and merges what it returns over all ranks.
    pub fn update<C: Columns, R: Reduce>(
        &self,
        on: &Frontier,
        mut columns: C,
        visit: impl Fn(Vertex, C::Row<'_>) -> R + Sync,
    ) -> Result<R, Stop> {
        let work: &Work<C, _> = &|facts, mut rows, locals| {
            let mut merged = R::NEUTRAL;
            locals.for_each(|local| merged = merged.merge(visit(facts.vertex(local), rows.row(local))));
            merged
        };
        let facts = self.facts;
        let parts = match &self.disk {
            None => self.in_pieces(on, &mut Window::open(&mut columns, self.session)?, |rows, locals| {
                work(facts, rows, locals)
            })?,
            Some(disk) => self.with_bits(on, |members| {
                self.in_pages(disk, 0..disk.stored.cuts.pages(), members, &mut columns, |_, facts, rows, locals| {
                    work(facts, rows, locals)
                })
            })?,
        };
        self.reduce(parts.into_iter().fold(R::NEUTRAL, R::merge))
    }

    /// [`Self::update`] that returns the vertices for which `keep` says yes.
    pub fn select<C: Columns>(
        &self,
        on: &Frontier,
        mut columns: C,
        keep: impl Fn(Vertex, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        let work: &Work<C, _> = &|facts, mut rows, locals| {
            let mut kept = Vec::new();
            locals.for_each(|local| kept.extend(keep(facts.vertex(local), rows.row(local)).then_some(local)));
            kept
        };
        let Some(disk) = &self.disk else {
            let (facts, mut rows) = (self.facts, Window::open(&mut columns, self.session)?);
            return self.frontier_of(self.in_pieces(on, &mut rows, |rows, locals| work(facts, rows, locals))?);
        };
        let (cuts, mut kept) = (disk.stored.cuts, self.empty_bitmap()?);
        let marks = kept.shared();
        self.with_bits(on, |members| {
            self.in_pages(disk, 0..cuts.pages(), members, &mut columns, |page, facts, rows, locals| {
                work(facts, rows, locals)
                    .into_iter()
                    .for_each(|at| _ = marks.claim_alone(cuts.page(page).start as u32 + at));
            })
        })?;
        self.frontier_of_bits(kept)
    }

    /// Merges one value from each rank.
    pub fn reduce<R: Reduce>(&self, value: R) -> Result<R, Stop> {
        if size_of::<R>() == 0 { Ok(value) } else { self.session.all_reduce(value, R::merge) }
    }

    /// Maps this rank's members of `frontier` in parallel, a piece and its rows at a time.
    pub(super) fn in_pieces<C: Columns, R: Send>(
        &self,
        frontier: &Frontier,
        rows: &mut Window<C>,
        work: impl Fn(Window<C>, Locals) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        self.map_members(frontier, rows, &work)
    }

    #[inline(never)]
    fn map_members<C: Columns, R: Send>(
        &self,
        frontier: &Frontier,
        rows: &mut Window<C>,
        work: &(dyn Fn(Window<C>, Locals) -> R + Sync),
    ) -> Result<Vec<R>, Stop> {
        let pieces = self.pieces_of(frontier);
        if let [only] = &pieces[..] {
            return Ok(vec![work(rows.reborrow(), only.clone())]);
        }
        let windows = rows.split(pieces.iter().map(Locals::start));
        self.session.map(windows.into_iter().zip(pieces), |(rows, locals)| work(rows, locals))
    }

    fn pieces_of<'f>(&self, frontier: &'f Frontier) -> Vec<Locals<'f>> {
        let (size, len) = (self.session.tuning().piece_vertices, self.graph.chunks().len());
        match &frontier.members {
            Members::List { list, .. } if list.len() <= size => vec![Locals::List(list)],
            Members::List { list, .. } => list.chunks(size / 8).map(Locals::List).collect(),
            Members::All => {
                (0..len).step_by(size).map(|start| Locals::Range(start as u32..len.min(start + size) as u32)).collect()
            }
            Members::Bits(bits) => {
                bits.chunks(size / 64).enumerate().map(|(at, words)| Locals::Words(at * size / 64, words)).collect()
            }
        }
    }
}
