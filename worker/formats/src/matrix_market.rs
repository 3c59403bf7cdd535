//! Matrix Market: a banner, a size line, then `row column value` entries or a dense array.

use crate::block::Layout;
use crate::error::{Error, Expected};
use crate::number;
use crate::output::Output;
use crate::records::numbered::{Entries, Symmetry};
use crate::text::{Text, lines};
use crate::weight::Notation;

struct Banner {
    dense: bool,
    has_values: bool,
    symmetry: Symmetry,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let (name, unweighted) = (output.name, output.options.unweighted);
    let banner = loop {
        let (number, line) = text.next_line()?.ok_or_else(|| Error::file(name, "ends before its size line"))?;
        if !line.trim_ascii().is_empty() {
            break parse_banner(line, unweighted).map_err(|expected| Error::row(name, number, line, expected))?;
        }
    };
    let [rows, columns, declared] = read_size(text, &banner, output)?;
    let entries = Entries {
        tag: None,
        rows,
        columns,
        symmetry: banner.symmetry,
        two_sided: rows != columns || (output.options.bipartite && banner.symmetry == Symmetry::General),
        notation: Notation::of(output.options),
        weighted: banner.has_values && !unweighted,
        ignore_values: unweighted,
    };
    let two_sided = entries.two_sided;
    output.survey.undirected = banner.symmetry == Symmetry::Symmetric;
    output.survey.declared_entries = Some(declared);
    if banner.dense {
        read_array(text, &entries, declared, output)?;
    } else {
        output.cut(text, Layout::Numbered(entries))?;
    }
    if two_sided { output.declare_sides(rows, columns) } else { output.declare_vertices(rows) }
}

/// Reads the size line. Some archives have it only as the last comment, above the first entry.
fn read_size(text: &mut Text<'_>, banner: &Banner, output: &mut Output<'_>) -> Result<[u64; 3], Error> {
    let mut commented = None;
    loop {
        let number = text.line();
        let (line, next) = lines::first(text.peek_records(256, lines::complete)?);
        match line.trim_ascii() {
            [] if next == 0 => return Err(Error::file(output.name, "ends before its size line")),
            [] => {}
            [b'%', comment @ ..] => {
                // KONECT puts the number of entries first.
                let in_order = |[a, b, c]: [u64; 3]| if b == c { [b, c, a] } else { [a, b, c] };
                commented = parse_size(comment, banner).ok().filter(|_| !banner.dense).map(in_order).or(commented);
            }
            _ => {
                let size = parse_size(line, banner).map_err(|expected| Error::row(output.name, number, line, expected));
                if let Some(commented) = commented.filter(|&it| size != Ok(it))
                    && !is_size(&size, text.probe()?)
                {
                    output.warn("has no size line, so the size was taken from a comment");
                    return Ok(commented);
                }
                text.consume(next);
                return size;
            }
        }
        text.consume(next);
    }
}

/// Whether the first line of `probe`, read as a size, has room for the entries below it.
fn is_size(size: &Result<[u64; 3], Error>, probe: &[u8]) -> bool {
    let &Ok([rows, columns, declared]) = size else { return false };
    let entries = lines::each(probe).skip(1).filter(|line| !matches!(line.trim_ascii(), [] | [b'%', ..]));
    let fits = |line| lines::words(line).zip([rows, columns]).all(|(word, most)| number::count(word) <= Some(most));
    entries.clone().all(fits) && entries.count() as u64 <= declared
}

fn parse_banner(line: &[u8], unweighted: bool) -> Result<Banner, Expected> {
    let line = line.to_ascii_lowercase();
    let words: Vec<&[u8]> = lines::words(&line).take(5).collect();
    let [b"%%matrixmarket" | b"%matrixmarket", b"matrix", storage, field, symmetry] = words[..] else {
        return Err("a banner such as `%%MatrixMarket matrix coordinate real general` (or --format edgelist)".into());
    };
    let dense = match storage {
        b"coordinate" => false,
        b"array" => true,
        _ => return Err("`coordinate` or `array`".into()),
    };
    let has_values = match field {
        b"real" | b"double" | b"integer" | b"unsigned-integer" => true,
        b"pattern" if !dense => false,
        b"complex" if unweighted => true,
        b"complex" => return Err("real values, as weights cannot be complex (--unweighted ignores them)".into()),
        _ => return Err("`real`, `integer`, `complex` or, with coordinates, `pattern`".into()),
    };
    let symmetry = match symmetry {
        b"general" => Symmetry::General,
        b"symmetric" | b"hermitian" => Symmetry::Symmetric,
        b"skew-symmetric" => Symmetry::Skew,
        _ => return Err("`general`, `symmetric`, `skew-symmetric` or `hermitian`".into()),
    };
    Ok(Banner { dense, has_values, symmetry })
}

/// The rows, the columns and the entries that follow.
fn parse_size(line: &[u8], banner: &Banner) -> Result<[u64; 3], Expected> {
    let numbers: Option<Vec<u64>> = lines::words(line).take(4).map(number::count).collect();
    let (rows, columns, entries) = match (numbers.as_deref(), banner.dense) {
        (Some(&[rows, columns, entries]), false) => (rows, columns, Some(entries)),
        (Some(&[rows, columns]), true) => (rows, columns, None),
        (_, false) => return Err("the numbers of rows, columns and entries".into()),
        (_, true) => return Err("the numbers of rows and columns".into()),
    };
    number::declared_vertices(if rows == columns { rows } else { rows.saturating_add(columns) })?;
    let cells = match banner.symmetry {
        Symmetry::General => rows * columns,
        _ if rows != columns => return Err("as many rows as columns in a symmetric matrix".into()),
        Symmetry::Symmetric => rows * (rows + 1) / 2,
        Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
    };
    Ok([rows, columns, entries.unwrap_or(cells)])
}

/// Reads values column by column, a symmetric matrix giving only its lower triangle. Zeros are not edges.
fn read_array(text: &mut Text<'_>, entries: &Entries, declared: u64, output: &mut Output<'_>) -> Result<(), Error> {
    let first_row = |column: u64| match entries.symmetry {
        Symmetry::General => 1,
        Symmetry::Symmetric => column,
        Symmetry::Skew => column + 1,
    };
    let (mut row, mut column, mut seen) = (first_row(1), 1, 0);
    while let Some((number, line)) = text.next_line()? {
        if matches!(line.trim_ascii(), [] | [b'%', ..]) {
            continue;
        }
        if seen == declared {
            return Err(Error::row(output.name, number, line, format_args!("no more than {declared} values")));
        }
        let parts: Option<Vec<f64>> = lines::words(line).take(3).map(|word| number::real(word, true)).collect();
        match parts.as_deref() {
            Some([0.0] | [0.0, 0.0]) => {}
            Some(&[value]) => entries.add(row, column, entries.weighted.then_some(value), &mut output.batch),
            Some([_, _]) if !entries.weighted => entries.add(row, column, None, &mut output.batch),
            _ => output.reject(number, line, "one finite number")?,
        }
        seen += 1;
        output.batch.tally.entries += 1;
        (row, column) = if row < entries.rows { (row + 1, column) } else { (first_row(column + 1), column + 1) };
        output.flush_if_full()?;
    }
    Ok(())
}
