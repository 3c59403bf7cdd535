//! Lines with an arrow or a dash between the ends, such as `Ann Lee -> Bo 1.5`.

use memchr::memmem;

use crate::number;

/// The longer of two that overlap comes first.
const ARROWS: [&str; 13] = ["<-->", "<->", "<=>", "↔", "-->", "==>", "->", "=>", "→", "⟶", "<--", "<-", "←"];
const DASHES: [&str; 5] = ["---", "--", "-", "–", "—"];

/// A line, cut at its arrow.
pub(crate) struct Link<'a> {
    pub before: &'a [u8],
    pub arrow: &'static str,
    pub after: &'a [u8],
    /// The arrow has white space on both sides.
    pub spaced: bool,
}

impl<'a> Link<'a> {
    /// An arrow outranks a dash between spaces, which outranks a line's only dash.
    pub(crate) fn of(line: &'a [u8]) -> Option<Self> {
        // Every arrow has one of these bytes, and most lines have none.
        memchr::memchr3(b'-', b'>', 0xe2, line)?;
        let line = line.trim_ascii();
        let line = line.strip_suffix(b";").unwrap_or(line);
        let places = |arrow: &'static str| {
            let cut = move |at: usize| {
                let (before, after) = (&line[..at], &line[at + arrow.len()..]);
                let spaced = before.last()?.is_ascii_whitespace() & after.first()?.is_ascii_whitespace();
                Some(Self { before: before.trim_ascii(), arrow, after: after.trim_ascii(), spaced })
            };
            memmem::find_iter(line, arrow).filter_map(cut)
        };
        let only = |dash| places(dash).next().filter(|_| places(dash).count() == 1);
        (ARROWS.into_iter().find_map(|arrow| places(arrow).next()))
            .or_else(|| DASHES.into_iter().find_map(|dash| places(dash).find(|link| link.spaced)))
            .or_else(|| DASHES.into_iter().find_map(only))
    }

    pub(crate) fn is_dash(&self) -> bool {
        DASHES.contains(&self.arrow)
    }

    /// Whether the line is commonly meant as an undirected edge.
    pub(crate) fn is_two_way(&self) -> bool {
        ARROWS[..4].contains(&self.arrow) || DASHES[..2].contains(&self.arrow)
    }

    /// What follows the arrow, cut into an id and the number after it, if there is one.
    pub(crate) fn weighted_end(&self) -> Option<(&'a [u8], &'a [u8])> {
        let is_gap = |byte: &u8| b" \t:;=([".contains(byte);
        let rest = self.after.strip_suffix(b")").or(self.after.strip_suffix(b"]")).unwrap_or(self.after);
        let cut = |at: usize| number::real(&rest[at + 1..], true).map(|_| (&rest[..at], &rest[at + 1..]));
        let at_comma = || rest.iter().rposition(|&byte| byte == b',').and_then(cut);
        let (id, weight) = rest.iter().rposition(is_gap).and_then(cut).or_else(at_comma)?;
        Some((&id[..=id.iter().rposition(|byte| !is_gap(byte) && *byte != b',')?], weight))
    }

    /// The source, the target and perhaps the weight. A chain such as `a -> b -> c` has none.
    pub(crate) fn cells(&self, weighted: bool) -> Option<impl Iterator<Item = &'a [u8]> + use<'a>> {
        let (after, weight) = self.weighted_end().filter(|_| weighted).unzip();
        let mut ends = [self.before, after.unwrap_or(self.after)];
        if ends.iter().filter_map(|end| Link::of(end)).any(|inner| !inner.is_dash() || inner.arrow == self.arrow) {
            return None;
        }
        if ARROWS[10..].contains(&self.arrow) {
            ends.reverse();
        }
        let unquoted = |id: &'a [u8]| id.strip_prefix(b"\"").and_then(|id| id.strip_suffix(b"\"")).unwrap_or(id);
        Some(ends.map(unquoted).into_iter().chain(weight))
    }
}

/// Whether a cell is nothing but an arrow that points on, or a dash.
pub(crate) fn is_arrow(cell: &str) -> bool {
    ARROWS[..10].contains(&cell) || DASHES.contains(&cell)
}
