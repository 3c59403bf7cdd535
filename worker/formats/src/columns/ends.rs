//! Finding the source and the target: by options, then by names, then by values, then by order.

use super::names::{self, Known};
use super::pairs::{self, Pair, Tie};
use super::profile::{Profile, Table};
use crate::error::listed;
use crate::survey::Confidence::{self, Certain, Doubtful, Likely};

/// Fewer rows than these count up by chance too often, as in a path.
const ROWS_TO_COUNT: usize = 4;
/// Two columns with fewer values may share them as flags or colours do.
const MANY_VALUES: usize = 8;
/// Two ends often have this part of their ids in common; a parent and a weight seldom do.
const CLOSE_OVERLAP: f64 = 0.7;

pub(super) struct Ends {
    /// The source and the target.
    pub columns: [usize; 2],
    pub confidence: Confidence,
    pub reason: String,
    /// The names are standard ones or were given, so that a weight must have a name too.
    pub standard: bool,
}

impl Ends {
    fn new(columns: [usize; 2], confidence: Confidence, reason: impl Into<String>) -> Self {
        Self { columns, confidence, reason: reason.into(), standard: false }
    }

    fn paired(pair: &Pair, settled: bool) -> Self {
        match pair.reversed {
            true => {
                Self::new(pair.ends, Doubtful, "their names go together, though they could mean the other direction")
            }
            false => Self::new(pair.ends, if settled { Certain } else { Doubtful }, "their names go together"),
        }
    }
}

pub(super) struct Search<'a> {
    pub table: &'a Table,
    pub profiles: &'a [Profile<'a>],
    /// The column of weights, if an option or a name gives it.
    pub weight: Option<usize>,
}

impl Search<'_> {
    /// `given` has the source and the target, as far as options name them.
    pub(super) fn ends(&self, given: [Option<usize>; 2]) -> Ends {
        let known = Known::among(&self.table.names);
        let standard = |columns, reason| Ends { standard: true, ..Ends::new(columns, Certain, reason) };
        match (given, known.source.zip(known.target).map(<[usize; 2]>::from)) {
            ([Some(source), Some(target)], _) => standard([source, target], "options name them"),
            ([Some(source), None], _) => self.partner(source, 0, known.target),
            ([None, Some(target)], _) => self.partner(target, 1, known.source),
            // In `user,item,from,to` the last two may be dates.
            (_, Some(columns))
                if !columns.iter().all(|&end| self.table.profile(end).is_time) || self.fit().count() < 2 =>
            {
                standard(columns, "their names say so")
            }
            _ => {
                let mut ends = self.by_names().unwrap_or_else(|| self.by_values());
                if known.source == Some(ends.columns[1]) || known.target == Some(ends.columns[0]) {
                    ends.columns.reverse();
                }
                ends
            }
        }
    }

    /// The columns that are not passed over, and beyond them those that the sample does not have.
    pub(super) fn in_order(&self) -> impl Iterator<Item = usize> {
        let enough = self.profiles.iter().filter(|profile| !profile.is_passed_over()).count() >= 2;
        (0..).filter(move |&column| !enough || !self.profiles.get(column).is_some_and(Profile::is_passed_over))
    }

    fn first_two(&self) -> [usize; 2] {
        let mut free = self.in_order().filter(|&column| Some(column) != self.weight);
        [(); 2].map(|()| free.next().unwrap_or_default())
    }

    /// The columns that could hold ids.
    fn fit(&self) -> impl Iterator<Item = usize> {
        (0..self.profiles.len()).filter(|&column| self.profiles[column].could_be_ids() && Some(column) != self.weight)
    }

    fn overlap(&self, [first, second]: [usize; 2]) -> f64 {
        self.profiles.get(first).zip(self.profiles.get(second)).map_or(0.0, |(first, second)| first.overlap(second))
    }

    /// The other end, where an option gives the one at `place`.
    fn partner(&self, given: usize, place: usize, known: Option<usize>) -> Ends {
        let paired = || {
            let pair = pairs::among(&self.table.names).into_iter().find(|pair| pair.ends.contains(&given))?;
            pair.ends.into_iter().find(|&end| end != given)
        };
        let known = known.filter(|&column| column != given && Some(column) != self.weight);
        let is_free = |&column: &usize| column != given && Some(column) != self.weight;
        let next = self.in_order().find(is_free).unwrap_or_default();
        let sharing = || self.fit().filter(is_free).find(|&column| self.overlap([given, column]) > 0.0);
        let (other, confidence, reason) = match known.or_else(paired) {
            Some(other) => (other, Certain, "an option names one, and the other's name goes with it"),
            None if self.is_no_end(next).is_some()
                && let Some(other) = sharing() =>
            {
                (other, Likely, "an option names one, and the other shares its ids")
            }
            None => {
                let rivals = sharing().is_some_and(|other| other != next && !self.profiles[other].numeric);
                (next, if rivals { Doubtful } else { Likely }, "an option names one, and the other comes first")
            }
        };
        let columns = if place == 0 { [given, other] } else { [other, given] };
        Ends { standard: known.is_some(), ..Ends::new(columns, confidence, reason) }
    }

    fn by_names(&self) -> Option<Ends> {
        let first_two = self.first_two();
        let holds_ids = |&end: &usize| {
            let profile = self.table.profile(end);
            profile.could_be_ids() && !(profile.could_be_epoch && names::is_moment(self.table.name(end)))
        };
        let mut pairs = pairs::among(&self.table.names);
        pairs.retain(|pair| pair.ends.iter().all(holds_ids) && !pair.ends.iter().any(|&end| Some(end) == self.weight));
        let is_first = |pair: &&Pair| pair.rank < 2 && pair.ends.iter().all(|end| first_two.contains(end));
        if let Some(pair) = pairs.iter().find(is_first) {
            return Some(Ends::paired(pair, true));
        }
        let best = pairs.first()?;
        let in_path = best.ends.iter().any(|&end| end >= self.table.width);
        let displaced: Vec<usize> = first_two.into_iter().filter(|column| !best.ends.contains(column)).collect();
        let are_attributes =
            |pair: &Pair| pair.rank == 2 && best.rank < 2 && pair.ends.iter().all(|end| first_two.contains(end));
        let explained = in_path
            || pairs.iter().any(are_attributes)
            || displaced.iter().any(|&column| self.is_no_end(column).is_some());
        let is_period =
            best.ends.iter().all(|&end| names::is_moment(self.table.name(end)) && self.table.profile(end).numeric);
        if !explained && (best.rank == 2 || (displaced.len() == 2 && (is_period || self.overlap(first_two) > 0.0))) {
            let rival = format!("they come first, but {} could be meant", self.quoted(best.ends));
            return (best.rank < 2).then(|| Ends::new(first_two, Doubtful, rival));
        }
        let is_rival = |pair: &Pair| {
            (pair.tie, pair.rank) == (best.tie, best.rank) && !pair.ends.iter().any(|end| best.ends.contains(end))
        };
        let settled = explained || (best.tie == Tie::Direction && displaced.len() < 2) || self.overlap(best.ends) > 0.0;
        Some(match pairs.iter().find(|pair| is_rival(pair)) {
            Some(rival) => {
                let reason = format!("their names go together, but so do {}", self.quoted(rival.ends));
                Ends::new(best.ends, Doubtful, reason)
            }
            None => Ends::paired(best, settled),
        })
    }

    fn by_values(&self) -> Ends {
        let first_two = self.first_two();
        let fit: Vec<usize> = self.fit().collect();
        let has_path_keys = self.table.names.len() > self.table.width;
        if let ([only], true) = (&fit[..], has_path_keys) {
            return Ends::new(
                [self.table.names.len() - 1, *only],
                Doubtful,
                "the file has one, and its folder's name one",
            );
        }
        if first_two[1] >= self.profiles.len() || self.profiles.len() == 2 && !has_path_keys {
            return Ends::new(first_two, Likely, "there are no other columns");
        }
        let shares_ids = self.overlap(first_two) > 0.0;
        let flaw = first_two.into_iter().find_map(|column| Some((column, self.is_no_end(column)?)));
        let others: Vec<usize> = fit.iter().copied().filter(|&column| self.is_no_end(column).is_none()).collect();
        let best = self.most_overlapping(&others).filter(|&best| best != first_two);
        if let Some((column, flaw)) = flaw {
            let why = format!("{} {flaw}", self.quoted([column]));
            let is_key = self.profiles[column].could_be_ids();
            return match (best, &others[..]) {
                (Some(best), _) => {
                    // Keys that are also ids, as in a list of parents, leave room for doubt.
                    let sure = !self.table.names.is_empty() && (!is_key || !shares_ids);
                    Ends::new(best, if sure { Likely } else { Doubtful }, format!("they share ids, and {why}"))
                }
                (None, [source, target, ..]) if !is_key || (!shares_ids && !self.profiles[*target].numeric) => {
                    Ends::new([*source, *target], Doubtful, why)
                }
                _ if shares_ids => Ends::new(first_two, Likely, "they come first and share ids"),
                _ => Ends::new(first_two, Doubtful, format!("they come first, though {why}")),
            };
        }
        if let Some(best) = best.filter(|&best| self.is_far_closer(best, first_two)) {
            return Ends::new(best, Doubtful, "they have mostly the same ids, and the first two columns do not");
        }
        if shares_ids {
            let [source, target] = first_two.map(|column| &self.profiles[column]);
            let rest = self.most_overlapping(&others[1.min(others.len())..]);
            let numbered = source.counts_rows && source.values.len() >= ROWS_TO_COUNT && !target.never_repeats;
            return match rest.filter(|&rest| numbered && 2.0 * self.overlap(rest) >= self.overlap(first_two)) {
                Some(rest) if self.overlap(rest) > f64::max(CLOSE_OVERLAP, 2.0 * self.overlap(first_two)) => {
                    Ends::new(rest, Doubtful, "they have nearly the same ids, and the first column counts the rows")
                }
                Some(_) => Ends::new(first_two, Doubtful, "they come first, but the first could be a row number"),
                None => Ends::new(first_two, Likely, "they come first and share ids"),
            };
        }
        if let Some(best) = best.filter(|&best| self.outweighs(best, first_two)) {
            return Ends::new(best, Doubtful, "they share ids, and the first two columns do not");
        }
        // A third column of numbers is the weight, and no rival.
        let is_rival =
            |&column: &usize| !first_two.contains(&column) && (!self.profiles[column].numeric || fit.len() > 3);
        let counts_rows = self.profiles[first_two[0]].counts_rows && self.table.rows.len() >= ROWS_TO_COUNT;
        match has_path_keys || others.iter().any(is_rival) || (counts_rows && others.len() > 2) {
            true => Ends::new(first_two, Doubtful, "they come first, but share no ids in the first rows"),
            false => Ends::new(first_two, Likely, "they come first"),
        }
    }

    /// What a column holds, if that is something other than the ends of edges.
    fn is_no_end(&self, column: usize) -> Option<&'static str> {
        let (profile, name) = (self.profiles.get(column)?, self.table.name(column));
        // Ids may look like anything, as long as the column beside them has the same.
        let alone = || {
            !self
                .profiles
                .iter()
                .enumerate()
                .any(|(at, other)| at != column && other.is_real == profile.is_real && other.overlap(profile) > 0.0)
        };
        let unlike = |test: fn(&Profile<'_>) -> bool| self.profiles.iter().filter(|other| test(other)).count() == 1;
        let rows = self.table.rows.len();
        Some(match () {
            () if profile.is_time && (names::is_time(name) || alone()) => "holds times",
            () if profile.could_be_epoch && unlike(|other| other.could_be_epoch) && alone() && name.is_empty() => {
                "could hold times"
            }
            () if names::is_kind(name) && !profile.never_repeats => "sorts the rows into kinds",
            () if profile.is_real && alone() => "holds fractions",
            () if (profile.never_repeats || rows == 1) && names::is_row_key(name) => "is a key that never repeats",
            () if profile.counts_rows && column == self.first_two()[0] && rows >= ROWS_TO_COUNT && alone() => {
                "counts the rows"
            }
            () => return None,
        })
    }

    /// The two of `columns` that share the most ids, if any do. Text is better evidence than small numbers are.
    fn most_overlapping(&self, columns: &[usize]) -> Option<[usize; 2]> {
        let few = (self.table.rows.len() / 10).clamp(2, MANY_VALUES);
        let pairs = columns
            .iter()
            .enumerate()
            .flat_map(|(at, &first)| columns[at + 1..].iter().map(move |&second| [first, second]));
        let varied = pairs.filter(|pair| pair.iter().any(|&column| self.profiles[column].values.len() >= few));
        let shared = |[first, second]: [usize; 2]| {
            let (first, second) = (&self.profiles[first], &self.profiles[second]);
            (!first.numeric, first.values.intersection(&second.values).count())
        };
        varied.filter(|&pair| shared(pair).1 > 0).min_by_key(|&pair| std::cmp::Reverse(shared(pair)))
    }

    /// Whether a pair draws on one set of ids, while the first two columns meet only by chance, as times and ids may.
    /// In a list that is sorted by its sources, the few sources of the first rows are still among the targets.
    fn is_far_closer(&self, pair: [usize; 2], first_two: [usize; 2]) -> bool {
        let [first, second] = first_two.map(|column| &self.profiles[column].values);
        let is_chance = 4 * first.intersection(second).count() < first.len().min(second.len());
        let is_varied =
            |&column: &usize| self.profiles[column].values.len() >= 3.max(first.len().min(second.len()) / 8);
        // A hub, or the first few ids in order, are sources however few of them are targets too.
        let is_dense = |id: &&str| id.parse().is_ok_and(|id: usize| id <= first.len());
        let are_sources = first.len() < 2 || (first.iter().all(is_dense) && !self.profiles[first_two[0]].never_repeats);
        is_chance
            && !are_sources
            && self.overlap(pair) >= 0.5
            && pair.iter().all(is_varied)
            && pair.contains(&first_two[1])
    }

    /// Whether two columns that share ids are a better choice than the first two, which share none. Numbers often
    /// coincide, as users and ratings do, so they only displace text with fewer values, such as a relation's name.
    fn outweighs(&self, pair: [usize; 2], first_two: [usize; 2]) -> bool {
        let variety = pair.map(|column| self.profiles[column].values.len()).into_iter().max().unwrap_or(0);
        let numeric = self.profiles[pair[0]].numeric;
        let keeps_one = first_two.iter().any(|column| pair.contains(column));
        (keeps_one || variety > 2)
            && first_two.into_iter().filter(|column| !pair.contains(column)).all(|column| {
                let displaced = &self.profiles[column];
                let is_kind = displaced.values.len() < variety + usize::from(!numeric);
                if numeric {
                    !displaced.numeric && is_kind
                } else {
                    is_kind || (variety >= MANY_VALUES && (displaced.never_repeats || displaced.numeric))
                }
            })
    }

    fn quoted<const N: usize>(&self, columns: [usize; N]) -> String {
        let labels = listed(columns.map(|column| self.table.label(column)), N).replace("`, `", "` and `");
        if self.table.names.is_empty() { format!("column {labels}") } else { labels }
    }
}
