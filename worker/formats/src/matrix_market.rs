//! Matrix Market: a banner, a size line, then `row column value` entries or a dense array.

use crate::block::Layout;
use crate::error::Expected;
use crate::ids::Id;
use crate::numbered::{Entries, Symmetry};
use crate::reader::Output;
use crate::text::{Text, lines};
use crate::{Error, number};

struct Banner {
    dense: bool,
    has_values: bool,
    symmetry: Symmetry,
}

pub(crate) fn read(text: &mut Text<'_>, output: &mut Output<'_>) -> Result<(), Error> {
    let (name, unweighted) = (output.name, output.options.unweighted);
    let mut banner = None;
    let (banner, [rows, columns, declared]) = loop {
        let (number, line) = text.next_line()?.ok_or_else(|| Error::file(name, "ends before its size line"))?;
        let bad = |expected| Error::row(name, number, line, expected);
        match (line.trim_ascii(), banner.take()) {
            ([], read) | ([b'%', ..], read @ Some(_)) => banner = read,
            (_, None) => banner = Some(parse_banner(line, unweighted).map_err(bad)?),
            (_, Some(banner)) => break parse_size(line, &banner).map(|size| (banner, size)).map_err(bad)?,
        }
    };
    let weighted = banner.has_values && !unweighted;
    let entries = Entries { tag: None, rows, columns, symmetry: banner.symmetry, weighted, ignore_values: unweighted };
    output.survey.undirected = banner.symmetry == Symmetry::Symmetric;
    output.survey.declared_entries = Some(declared);
    if banner.dense {
        read_array(text, &entries, declared, output)?;
    } else {
        output.cut(text, Layout::Numbered(entries))?;
    }
    if rows == columns {
        output.batch.range = 1..rows + 1;
        return Ok(());
    }
    for (side, vertices) in [('r', rows), ('c', columns)] {
        for vertex in 1..=vertices {
            output.batch.vertices.push(Id::Text(format!("{side}{vertex}").as_bytes()));
            output.flush_if_full()?;
        }
    }
    Ok(())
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
