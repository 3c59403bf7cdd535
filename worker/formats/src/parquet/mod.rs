//! Parquet: a table whose columns are chosen as those of an edge list are.

mod column;
mod footer;
mod pages;
mod sizes;

use std::fs::File;
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::errors::ParquetError;
use parquet::file::reader::FileReader;

use self::column::{Cells, Kind};
use crate::edgelist::columns::Choice;
use crate::error::{Expected, excerpt};
use crate::reader::Output;
use crate::source::Raw;
use crate::{Batch, Error, Format, Role, limits};

const BATCH_ROWS: usize = 8192;

/// A fault of the file's structure, or an error that is ready for the user.
enum Failure {
    Structure(ParquetError),
    Reported(Error),
}

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        Self::Structure(error)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Reported(error)
    }
}

pub(crate) fn read(mut raw: Raw<'_>, role: Role, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let file = raw.file.map_or_else(|| spool(&mut raw), File::try_clone).map_err(|error| Error::file(name, error))?;
    let length = file.metadata().map_err(|error| Error::file(name, error))?.len();
    let damaged = "cannot be read as Parquet; it may be cut off or damaged";
    // The library panics on some damaged files.
    match catch_unwind(AssertUnwindSafe(|| read_table(file, length, role, output))) {
        Ok(Ok(())) => raw.seek(length),
        Ok(Err(Failure::Reported(error))) => return Err(error),
        Ok(Err(Failure::Structure(error))) => return Err(Error::file(name, format_args!("{damaged} ({error})"))),
        Err(_) => return Err(Error::file(name, damaged)),
    }
    Ok(())
}

fn spool(raw: &mut Raw<'_>) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    if io::copy(&mut raw.take(limits::SPOOLED_BYTES + 1), &mut file)? > limits::SPOOLED_BYTES {
        let most = limits::SPOOLED_BYTES >> 30;
        return Err(io::Error::other(format!("a Parquet file over {most} GiB must be read with --on-workers")));
    }
    Ok(file)
}

fn read_table(file: File, length: u64, role: Role, output: &mut Output<'_>) -> Result<(), Failure> {
    let name = output.name;
    let reader = footer::open(file, length)?;
    let schema = reader.metadata().file_metadata().schema_descr();
    let names: Vec<String> = schema.columns().iter().map(|column| column.path().string()).collect();
    let kinds: Vec<Option<Kind>> = schema.columns().iter().map(|column| Kind::of(column)).collect();
    let chosen = choose(&names, &kinds, role, output).map_err(|problem| Error::file(name, problem))?;
    let mut row = 0;
    for index in 0..reader.num_row_groups() {
        let group = reader.get_row_group(index)?;
        let mut columns = Vec::new();
        for &(column, kind) in &chosen {
            if !u64::try_from(group.metadata().column(column).compressed_size()).is_ok_and(|bytes| bytes <= length) {
                return Err(ParquetError::General("a column is larger than the file".into()).into());
            }
            columns.push(Cells::new(group.get_column_page_reader(column)?, schema.column(column), kind));
        }
        let mut left = usize::try_from(group.metadata().num_rows()).unwrap_or(0);
        while left > 0 {
            let rows = left.min(BATCH_ROWS);
            left -= rows;
            columns.iter_mut().try_for_each(|cells| cells.load(rows))?;
            for offset in 0..rows {
                row += 1;
                if let Err(expected) = add_row(&columns, offset, &mut output.batch) {
                    output.batch.reject(row, || Error::file(name, format_args!("row {row}: expected {expected}")))?;
                }
                output.flush_if_full()?;
            }
        }
    }
    Ok(())
}

/// The vertex column, or the source, the target and perhaps the weight.
fn choose(
    names: &[String],
    kinds: &[Option<Kind>],
    role: Role,
    output: &mut Output<'_>,
) -> Result<Vec<(usize, Kind)>, String> {
    let checked = |column: usize, fits: fn(Kind) -> bool, expected: &str| match (names.get(column), kinds.get(column)) {
        (_, Some(&Some(kind))) if fits(kind) => Ok((column, kind)),
        (Some(name), _) => Err(format!("the column {} does not hold {expected}", excerpt(name.as_bytes()))),
        _ => Err(format!("has no column {}", column + 1)),
    };
    let ids = |column| checked(column, Kind::is_id, "integers or strings, as ids must (see --source-column)");
    if role == Role::Vertices {
        return Ok(vec![ids(0)?]);
    }
    let mut choice = Choice::new(names, output.options)?;
    // pandas stores an index as a last column, called `__index_level_0__`.
    let is_weight = |&column: &usize| {
        kinds.get(column).copied().flatten().is_some_and(Kind::is_number) && !names[column].starts_with("__")
    };
    choice.weight = choice.weight.or(choice.candidate.filter(is_weight));
    output.survey.format = Some(Format::Parquet);
    output.survey.columns = Some(choice.describe(names));
    let weight = choice.weight.map(|column| checked(column, |_| true, "numbers (--unweighted ignores weights)"));
    [ids(choice.source), ids(choice.target)].into_iter().chain(weight).collect()
}

fn add_row(columns: &[Cells], row: usize, batch: &mut Batch) -> Result<(), Expected> {
    match columns {
        [source, target, weight @ ..] => {
            let weight = weight.first().map(|cells| cells.weight(row)).transpose()?;
            batch.edge(source.id(row, "a source")?, target.id(row, "a target")?, weight, false);
        }
        [vertices] => batch.vertices.push(vertices.id(row, "a vertex")?),
        [] => {}
    }
    Ok(())
}

/// Takes an integer that is written seven bits a byte.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(9).position(|byte| byte & 0x80 == 0)?;
    Some(bytes.split_off(..=last)?.iter().rfold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}
