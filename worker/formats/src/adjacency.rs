//! Lines that give a vertex and then its neighbours: NetworkX's adjacency lists, and Cytoscape's SIF, which has the
//! kind of interaction between the two.

use crate::attributes::Attributes;
use crate::error::{Error, Expected};
use crate::ids::Id;
use crate::options::Format;
use crate::output::Output;
use crate::property::{Owner, PropertyType};
use crate::records::cells::{Cell, Delimiter, is_marked};
use crate::records::dictionary;
use crate::text::{Text, lines};
use crate::weight::Notation;
use crate::{limits, number};

pub(crate) fn read(
    text: &mut Text<'_>,
    format: Format,
    delimiter: Option<Delimiter>,
    output: &mut Output<'_>,
) -> Result<(), Error> {
    let content: Vec<&[u8]> = lines::each(text.probe()?).filter(|line| !is_marked(line)).collect();
    let has = |delimiter: &Delimiter| content.iter().any(|line| line.contains(&delimiter.0));
    let is_multiline = content.iter().any(|line| lines::words(line).skip(1).any(dictionary::starts));
    // Cytoscape splits at spaces only in a file without tabs.
    let candidates = [Delimiter::TAB, Delimiter::SPACE, Delimiter::COMMA, Delimiter(b';')];
    let delimiter = delimiter.or_else(|| candidates.into_iter().find(has)).unwrap_or(Delimiter::SPACE);
    if format == Format::AdjacencyList && is_multiline {
        return read_multiline(text, output);
    }
    while let Some((number, line)) = text.next_line()? {
        if !is_marked(line)
            && let Err(expected) = add_line((number, line), format, delimiter, output)
        {
            output.reject(number, line, expected)?;
        }
        output.flush_if_full()?;
    }
    Ok(())
}

fn add_line(
    (number, line): (u64, &[u8]),
    format: Format,
    delimiter: Delimiter,
    output: &mut Output<'_>,
) -> Result<(), Expected> {
    let mut cells = Vec::new();
    if !delimiter.split(line, &mut cells).is_well_formed() {
        return Err("a closing quote at the end of the cell".into());
    }
    // A hub may have more neighbours than a table has columns.
    if cells.len() == limits::COLUMNS {
        let is_gap = |byte: &u8| *byte == delimiter.0 || *byte == b'\t';
        cells = line.split(is_gap).map(|cell| Cell::from(cell.trim_ascii())).collect();
    }
    let mut words: Vec<&[u8]> = cells.iter().map(|cell| &cell[..]).filter(|cell| !cell.is_empty()).collect();
    let mut attributes = Attributes::default();
    match (format, &mut words[..]) {
        (_, []) => return Ok(()),
        (Format::Sif, [_, _]) => return Err("a source, a kind of interaction and at least one target".into()),
        (Format::Sif, [_, _, ..]) => {
            let kind = String::from_utf8_lossy(words.remove(1));
            attributes.offer(true, ("interaction", Some(PropertyType::Text)), &kind, output);
            attributes.check()?;
        }
        (Format::Sif, _) => {}
        (_, all) => {
            // As people type it: `a: b, c`.
            if let Some(vertex) = all[0].strip_suffix(b":") {
                all[0] = vertex;
                all.iter_mut().for_each(|word| *word = word.strip_suffix(b",").unwrap_or(word));
            }
            words.truncate(words.iter().position(|word| *word == b"#").unwrap_or(words.len()).max(1));
        }
    }
    let ids: Vec<Id<'_>> = words.iter().map(|word| Id::checked(word, "a vertex")).collect::<Result<_, _>>()?;
    add(ids[0], ids[1..].iter().map(|&target| (target, None)), (number, &attributes), output);
    Ok(())
}

fn add<'a>(
    source: Id<'_>,
    targets: impl ExactSizeIterator<Item = (Id<'a>, Option<f64>)>,
    (line, attributes): (u64, &Attributes),
    output: &mut Output<'_>,
) {
    let two_sided = output.options.bipartite;
    if targets.len() == 0 {
        output.batch.vertex(two_sided.then_some(b'r'), source);
    }
    for (target, weight) in targets {
        match two_sided {
            true => output.batch.edge_across(source, target, weight, false),
            false => output.batch.edge(source, target, weight, false),
        }
        attributes.keep(Owner::Edge { both_ways: false }, line, output);
    }
}

/// NetworkX's other list: a vertex and its degree, then a line for each neighbour, with its attributes.
fn read_multiline(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let (name, options) = (output.name, output.options);
    let (mut source, mut left, mut weighted) = (Vec::new(), 0, None);
    while let Some((number, line)) = text.next_line()? {
        let bad = |expected: Expected| Error::row(name, number, line, expected);
        let mut words = lines::words(line);
        let Some(first) = words.next().filter(|_| !is_marked(line)) else { continue };
        let id = Id::checked(first, "a vertex").map_err(bad)?;
        if left == 0 {
            left = words.next().and_then(number::count).ok_or_else(|| bad("a vertex and its degree".into()))?;
            source = first.to_vec();
            add(id, [].into_iter(), (number, &Attributes::default()), output);
        } else if words.next().is_some_and(dictionary::starts) {
            left -= 1;
            let weight = if options.unweighted { &[] } else { dictionary::value(line, "weight") };
            if *weighted.get_or_insert(!weight.is_empty()) == weight.is_empty() && options.default_weight.is_none() {
                return Err(bad("a weight on all edges or on none (see --unweighted and --default-weight)".into()));
            }
            let weight = (!weight.is_empty()).then(|| output.batch.weight(number, weight, Notation::of(options)));
            let (weight, mut attributes) = (weight.transpose().map_err(bad)?, Attributes::default());
            for (key, declared, text) in dictionary::properties(line).into_iter().filter(|entry| entry.0 != "weight") {
                attributes.offer(true, (&key, declared), &text, output);
            }
            attributes.check().map_err(bad)?;
            add(Id::Text(&source), [(id, weight)].into_iter(), (number, &attributes), output);
        } else {
            return Err(bad("a neighbour without spaces in its id, and then its attributes".into()));
        }
        output.flush_if_full()?;
    }
    if left > 0 {
        Err(Error::file(name, "ends before the last vertex's neighbours do; it may be cut off"))
    } else {
        Ok(())
    }
}
