//! Pairs of columns whose names differ as a source's and a target's do: `from_address` and `to_address`.

use std::collections::HashMap;

use super::names::{self, simplified, words};

const SOURCES: &str = "source src from origin orig start begin sender quelle quell von ursprung absender origen fuente \
    desde origine départ depart origem fonte sorgente partenza mittente emisor remitente expéditeur bron herkomst \
    från källa kilde lähde źródło zrodlo zdroj kaynak forrás источник откуда отправитель 源 起点 始点 来源 출발";
const TARGETS: &str = "target tgt trg dst dest destination to end sink receiver recipient ziel nach empfänger \
    empfaenger destino hasta objetivo cible vers arrivée arrivee alvo destinazione arrivo destinatario receptor \
    destinataire doel bestemming till mål kohde cel cíl hedef cél цель куда получатель 目标 目標 终点 終点 도착";
/// Words that are too short to mean an end, except beside each other.
const SHORT_WORDS: &str =
    "de/a de/à de/para de/vers da/a van/naar fra/til od/do z/do von/zu von/an от/к от/до от/кому из/в";
/// The two parties to a relation. They tell which columns are the ends, but not which way the edge points.
const PARTIES: &str = "caller/callee payer/payee follower/followee follower/followed follower/following follower/user \
    citing/cited parent/child subject/object head/tail user/friend user/item user/movie user/product \
    customer/product ego/alter regulator/target tf/target bait/prey predator/prey buyer/seller exporter/importer \
    lender/borrower winner/loser employee/manager home/away dep/arr departure/arrival left/right first/second row/col row/column in/out \
    node/neighbor node/neighbour id/parent id/parentid id/managerid u/v i/j";
/// Marks of two of a kind, each with the marks that would make them two of many, as in `V1,V2,V3`.
const NUMBERINGS: [(&str, &str, &str); 3] = [("1", "2", "03"), ("a", "b", "c"), ("0", "1", "2")];
/// Where several pairs qualify, the ends are likelier to be these things...
const IDENTIFIERS: &str = "id ip addr address node vertex account user key code";
/// ...than these.
const ATTRIBUTES: &str = "port lat latitude lon lng long longitude x y type kind count degree bytes balance score \
    weight pos position age size price amount value";
/// Wider tables are searched this far.
const MOST_COLUMNS: usize = 256;

/// What ties two names together, the strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tie {
    /// They are the same but for words such as `from` and `to`.
    Direction,
    /// They are the same but for words such as `caller` and `callee`.
    Parties,
    /// They are the same but for marks such as 1 and 2.
    Numbering,
    /// They have words such as `from` and `to` among others that differ.
    Words,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Pair {
    /// 0 for identifiers, 2 for attributes such as ports, and 1 for the rest.
    pub rank: u8,
    pub tie: Tie,
    /// The source and the target.
    pub ends: [usize; 2],
    /// The ends are in the order of the file, and the words usually come the other way round.
    pub reversed: bool,
}

/// All pairs, the likeliest first.
pub(crate) fn among(names: &[String]) -> Vec<Pair> {
    let names = &names[..names.len().min(MOST_COLUMNS)];
    let simple: Vec<String> = names.iter().map(|name| simplified(name)).collect();
    let mut found = Vec::new();
    let mut add = |tie: Tie, first: &str, second: &str, thirds: &str| {
        let (seconds, others) = (around(&simple, second), around(&simple, thirds));
        for (rest, source) in around(&simple, first) {
            if let Some(&target) = seconds.get(&rest).filter(|&&target| target != source && !others.contains_key(&rest))
            {
                found.push((tie, [source, target]));
            }
        }
    };
    add(Tie::Direction, SOURCES, TARGETS, "");
    for (tie, list) in [(Tie::Direction, SHORT_WORDS), (Tie::Parties, PARTIES)] {
        let pairs = list.split_whitespace().filter_map(|pair| pair.split_once('/'));
        pairs.for_each(|(first, second)| add(tie, first, second, ""));
    }
    for (first, second, thirds) in NUMBERINGS {
        add(Tie::Numbering, first, second, &thirds.chars().flat_map(|mark| [mark, ' ']).collect::<String>());
    }
    // `gene_a` and `gene_b` are a pair, but `ide` and `ia` are not.
    let is_word = |column: usize| words(&names[column]).iter().any(|word| is_direction_word(word));
    found.retain(|&(tie, ends)| tie != Tie::Direction || ends.iter().all(|&end| simple[end].len() > 4 || is_word(end)));
    let first_with = |list| names.iter().position(|name| names::has_word(name, list));
    let loosely = first_with(SOURCES).zip(first_with(TARGETS)).filter(|(source, target)| source != target);
    found.extend(loosely.map(|ends| (Tie::Words, ends.into())));

    let rank = |[source, target]: [usize; 2]| {
        let both_have = |list| names::has_word(&names[source], list) && names::has_word(&names[target], list);
        let bare = words(&names[source]).len() == 1;
        if both_have(ATTRIBUTES) { 2 } else { u8::from(!both_have(IDENTIFIERS) && !bare) }
    };
    let mut pairs: Vec<Pair> = found
        .into_iter()
        .map(|(tie, [source, target])| {
            let reversed = matches!(tie, Tie::Parties | Tie::Numbering) && source > target;
            let ends = if reversed { [target, source] } else { [source, target] };
            Pair { rank: rank(ends), tie, ends, reversed }
        })
        .collect();
    pairs.sort_by_key(|pair| (pair.rank == 2, pair.tie, pair.rank, pair.ends));
    pairs
}

fn is_direction_word(word: &str) -> bool {
    [SOURCES, TARGETS, SHORT_WORDS].iter().flat_map(|list| list.split([' ', '/'])).any(|known| known == word)
}

/// The columns whose names hold one of the words in `list`, by what is before and after that word.
fn around<'a>(names: &'a [String], list: &str) -> HashMap<(&'a str, &'a str), usize> {
    let mut columns = HashMap::new();
    for (column, name) in names.iter().enumerate() {
        for (at, word) in list.split_whitespace().flat_map(|word| name.match_indices(word)) {
            columns.entry((&name[..at], &name[at + word.len()..])).or_insert(column);
        }
    }
    columns
}
