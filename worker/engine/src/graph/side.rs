//! A rank's arcs in one direction, with what steps need to know about its own vertices.

use std::ops::Range;

use super::csr::Csr;
use crate::base::{Bitmap, Pages, Stop, mask_of};
use crate::partition::{Bands, Chunks, Global, Local};
use crate::runtime::{Session, bytes_of, items_of};

const BANDS_PER_THREAD: u64 = 32;

pub(crate) struct Side {
    /// For every vertex of the graph, the local vertices that its arcs lead to.
    pub rows: Csr,
    /// For each local vertex, its number of arcs on all ranks together.
    pub degrees: Pages<u32>,
    /// The local vertices with any arc.
    pub connected: Bitmap,
    pub connected_count: u64,
    /// Those with more than one.
    pub inner: Bitmap,
    /// The local vertices with an arc on another rank.
    pub mirrored: Bitmap,
    /// For each rank, those with an arc there; empty for this one.
    pub mirrored_on: Vec<Bitmap>,
    /// The local vertices with an arc to themselves.
    pub loops: Bitmap,
    /// How threads divide the local vertices to receive messages against these arcs.
    pub bands: Bands,
    /// The words of this rank's own rows, in pieces of work.
    pub pieces: Vec<Range<usize>>,
}

impl Side {
    /// Collective: adds up the lengths of each vertex's rows on all ranks.
    pub fn new(session: &Session, chunks: &Chunks, rows: Csr, may_have_loops: bool) -> Result<Self, Stop> {
        let (budget, link) = (session.budget(), &session.link);
        let length = |row: u32| rows.arcs(Global(row)).len() as u32;
        let mut degrees = Pages::<u32>::zeroed(budget, chunks.len())?;
        session.map_pieces(&mut degrees, |first, piece| {
            piece.iter_mut().zip(chunks.start().0 + first as u32..).for_each(|(degree, row)| *degree = length(row));
        })?;
        let mut mirrored = Bitmap::empty(budget, chunks.len())?;
        let mut mirrored_on = (0..chunks.workers()).map(|_| Bitmap::empty(budget, 0)).collect::<Result<Vec<_>, _>>()?;
        for (to, from) in link.ahead().zip(link.behind()) {
            link.close(to, bytes_of(&rows.present[chunks.words(to)]));
            link.close(to, bytes_of(&rows.lengths_of_present(chunks.globals(to)).collect::<Vec<_>>()));
            let present = Bitmap::copy_of(budget, &items_of(&link.only(from)?))?;
            for (local, more) in present.members::<Local>().zip(items_of::<u32>(&link.only(from)?).iter()) {
                degrees[local] += more;
            }
            mirrored.iter_mut().zip(present.iter()).for_each(|(word, more)| *word |= more);
            mirrored_on[from] = present;
            link.flush();
        }
        let mut connected = Bitmap::copy_of(budget, &rows.present[chunks.words(chunks.rank())])?;
        connected.iter_mut().zip(mirrored.iter()).for_each(|(word, elsewhere)| *word |= elsewhere);
        let mut loops = Bitmap::empty(budget, chunks.len())?;
        session.map_pieces(if may_have_loops { &mut loops } else { &mut [] }, |first, words| {
            for (at, word) in (first..).zip(words) {
                let has_loop = |local: &Local| rows.row(chunks.start() + *local).binary_search(local).is_ok();
                *word =
                    Local::ones(at, connected[at]).filter(has_loop).fold(0, |word, local| word | 1 << (local.0 % 64));
            }
        })?;
        let mut inner = Bitmap::empty(budget, chunks.len())?;
        inner
            .iter_mut()
            .zip(degrees.chunks(64))
            .for_each(|(word, degrees)| *word = mask_of(degrees, |degree| degree > 1));
        let mean_degree = (rows.len() / chunks.len().max(1)) as u64;
        let bands = Bands::new(&degrees, mean_degree + 1, 1, (BANDS_PER_THREAD * session.threads() as u64).min(1024));
        let connected_count = connected.count() as u64;
        let tuning = session.tuning();
        let pieces = rows.cut_words(chunks.words(chunks.rank()), tuning.piece_arcs, tuning.piece_vertices);
        Ok(Self { pieces, rows, degrees, connected, connected_count, inner, mirrored, mirrored_on, loops, bands })
    }

    /// The local vertices with an arc on `rank`, which may be this one.
    #[inline]
    pub fn present_on(&self, chunks: &Chunks, rank: usize) -> &[u64] {
        if rank == chunks.rank() { &self.rows.present[chunks.words(rank)] } else { &self.mirrored_on[rank] }
    }

    pub fn bytes(&self) -> u64 {
        self.rows.bytes()
            + self.degrees.bytes()
            + self.connected.bytes()
            + self.inner.bytes()
            + self.mirrored.bytes()
            + self.mirrored_on.iter().map(Bitmap::bytes).sum::<u64>()
            + self.loops.bytes()
    }
}
