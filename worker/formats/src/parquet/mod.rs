//! Parquet. Row groups are decoded on several threads at once.

mod column;
mod footer;
mod pages;
mod sizes;
mod varint;

use std::fs::File;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use parquet::file::reader::{FileReader, SerializedFileReader};

use self::column::{Cells, Kind};
use self::sizes::CheckedFile;
use crate::batch::{Batch, Tolerance};
use crate::block::InputBlock;
use crate::columns::SAMPLE_ROWS;
use crate::error::Error;
use crate::options::{Options, Role};
use crate::output::Output;
use crate::progress::Progress;
use crate::records::mapping::Mapping;
use crate::source::Raw;
use crate::table::Tables;
use crate::typed::{self, Class, Failure, Schema};
use crate::value::Value;

const BATCH_ROWS: usize = 8192;
/// Each thread holds a page and a dictionary of each column, so a small budget allows few threads.
const BUDGET_PER_THREAD: u64 = 64 << 20;

pub(crate) fn read(raw: Raw<'_>, role: Role, tables: &mut Tables, output: &mut Output<'_>) -> Result<(), Error> {
    let name = output.name;
    let file = raw.into_file().map_err(|error| Error::file(name, error))?;
    let (groups, mapping) = typed::guarded(name, "Parquet", || {
        let groups = RowGroups::open(file, output.options)?;
        let mapping = groups.schema().settle(groups.sample(output.progress)?, role, tables, output)?;
        Ok((groups, mapping))
    })?;
    let (options, progress, file) = (output.options, output.progress, output.batch.file);
    let count = groups.reader.num_row_groups();
    let decoder = Decoder { groups, mapping, name, options, progress, file, next: 0.into(), end: count.into() };
    let threads = options.threads.min(count).min((options.reader_memory / BUDGET_PER_THREAD) as usize).max(1);
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel(threads);
        let mut started = Vec::new();
        for (sender, decoder) in std::iter::repeat_n((sender, &decoder), threads) {
            let thread = thread::Builder::new().spawn_scoped(scope, move || decoder.run(&sender));
            started.push(thread.map_err(|error| Error::new(format!("cannot start a thread: {error}")))?);
        }
        batches.into_iter().try_for_each(|batch| output.sink.block(InputBlock::parsed(batch)))?;
        // Every group before a failed one is read to its end, so this is the earliest bad row.
        let failures = started.into_iter().filter_map(|thread| thread.join().ok()?.err());
        failures.min_by_key(|(group, _)| *group).map_or(Ok(()), |(_, error)| Err(error))
    })
}

struct RowGroups {
    reader: SerializedFileReader<CheckedFile>,
    length: u64,
    kinds: Vec<Option<Kind>>,
    /// The rows before each group, and last those of the file.
    starts: Vec<u64>,
}

impl RowGroups {
    fn open(file: File, options: &Options) -> Result<Self, Failure> {
        let length = file.metadata().map_err(Failure::of)?.len();
        let reader = footer::open(file, length, options.reader_memory).map_err(Failure::of)?;
        let kinds = reader.metadata().file_metadata().schema_descr().columns().iter().map(|it| Kind::of(it)).collect();
        let mut starts = vec![0u64];
        for group in reader.metadata().row_groups() {
            starts.push(starts[starts.len() - 1].saturating_add(group.num_rows().try_into().unwrap_or(0)));
        }
        Ok(Self { reader, length, kinds, starts })
    }

    fn schema(&self) -> Schema<'_> {
        let metadata = self.reader.metadata().file_metadata();
        let class = |kind: &Option<Kind>| kind.map_or(Class::Other, Kind::class);
        let pandas = metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
        Schema {
            names: metadata.schema_descr().columns().iter().map(|column| column.path().string()).collect(),
            classes: self.kinds.iter().map(class).collect(),
            pandas: pandas.and_then(|entry| entry.value.as_deref()),
        }
    }

    fn rows(&self, group: usize) -> u64 {
        self.starts[group + 1] - self.starts[group]
    }

    /// `None` for a column of a type that is never read.
    fn cells(&self, group: usize, column: usize) -> Result<Option<Cells>, Failure> {
        let Some(kind) = self.kinds[column] else { return Ok(None) };
        let group = self.reader.get_row_group(group).map_err(Failure::of)?;
        let chunk = group.metadata().column(column);
        if !u64::try_from(chunk.compressed_size()).is_ok_and(|bytes| bytes <= self.length) {
            return Err(Failure::of("a column is larger than the file"));
        }
        Ok(Some(Cells::new(group.get_column_page_reader(column).map_err(Failure::of)?, chunk.column_descr_ptr(), kind)))
    }

    /// The first rows. A column that cannot be read is empty here, and fails the load only if it is chosen.
    fn sample(&self, progress: &Progress) -> Result<Vec<Vec<String>>, Failure> {
        let mut rows: Vec<Vec<String>> = Vec::new();
        for group in (0..self.reader.num_row_groups()).take(SAMPLE_ROWS) {
            let (first, count) = (rows.len(), self.rows(group).min((SAMPLE_ROWS - rows.len()) as u64) as usize);
            rows.resize(first + count, Vec::new());
            for column in (0..self.kinds.len()).filter(|_| count > 0) {
                progress.check().map_err(|error| Error::new(error.to_string()))?;
                let is_plain = self.kinds[column].is_some_and(|kind| kind.class().is_plain());
                let mut cells = if is_plain { self.cells(group, column)? } else { None };
                if let Some(Err(error)) = cells.as_mut().map(|cells| cells.load(count)) {
                    // Without its first two columns, a table would be taken for another.
                    if column < 2 {
                        return Err(Failure::of(error));
                    }
                    cells = None;
                }
                for (offset, row) in rows[first..].iter_mut().enumerate() {
                    row.push(cells.as_ref().map_or(Value::Null, |cells| cells.value(offset)).spelled());
                }
            }
        }
        Ok(rows)
    }
}

/// What the decoding threads share.
struct Decoder<'a> {
    groups: RowGroups,
    mapping: Mapping,
    name: &'a str,
    options: &'a Options,
    progress: &'a Progress,
    file: usize,
    next: AtomicUsize,
    /// The groups from this one on are not wanted, as an earlier one has failed.
    end: AtomicUsize,
}

impl Decoder<'_> {
    fn run(&self, batches: &SyncSender<Batch>) -> Result<(), (usize, Error)> {
        loop {
            let group = self.next.fetch_add(1, Relaxed);
            if group >= self.end.load(Relaxed) {
                return Ok(());
            }
            if let Err(error) = typed::guarded(self.name, "Parquet", || self.decode(group, batches)) {
                self.end.fetch_min(group, Relaxed);
                return Err((group, error));
            }
        }
    }

    fn decode(&self, group: usize, batches: &SyncSender<Batch>) -> Result<(), Failure> {
        let mut columns: Vec<Option<Cells>> = self.groups.kinds.iter().map(|_| None).collect();
        for column in (0..columns.len()).filter(|&column| self.mapping.reads(column)) {
            columns[column] = self.groups.cells(group, column)?;
        }
        let empty = || Batch::new(self.file, Tolerance::of(self.options));
        let send = |batch| batches.send(batch).map_err(|_| Error::new("the load has ended"));
        let (mut batch, mut row, mut left) = (empty(), self.groups.starts[group], self.groups.rows(group));
        while left > 0 && group < self.end.load(Relaxed) {
            self.progress.check().map_err(|error| Error::file(self.name, error))?;
            let rows = left.min(BATCH_ROWS as u64) as usize;
            left -= rows as u64;
            columns.iter_mut().flatten().try_for_each(|cells| cells.load(rows)).map_err(Failure::of)?;
            for offset in 0..rows {
                row += 1;
                let cell = |column: usize| columns[column].as_ref().map_or(Value::Null, |cells| cells.value(offset));
                typed::add_row(&self.mapping, self.name, row, cell, &mut batch)?;
                if batch.bytes() >= self.options.block_bytes {
                    send(std::mem::replace(&mut batch, empty()))?;
                }
            }
        }
        Ok(send(batch)?)
    }
}
