//! Excel workbooks. Each sheet is written out as tab-separated text, a line for each row, and read as any table is.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use crate::error::Error;

use crate::progress::Progress;
use crate::typed::{self, Failure};

/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

pub(crate) struct Workbook<'a> {
    name: &'a str,
    book: Xlsx<BufReader<Stoppable<'a>>>,
    progress: &'a Progress,
}

impl<'a> Workbook<'a> {
    /// The library holds the workbook's strings in memory, so the caller must have checked their size.
    pub(crate) fn open(name: &'a str, file: File, progress: &'a Progress) -> Result<Self, Error> {
        let open = || Xlsx::new(BufReader::new(Stoppable { file, progress })).map_err(Failure::of);
        Ok(Self { name, book: typed::guarded(name, "a workbook", open)?, progress })
    }

    /// The names of the sheets that have cells, each with whether it is visible.
    pub(crate) fn sheets(&self) -> Vec<(String, bool)> {
        let sheets = self.book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    /// The first `rows` rows of a sheet, in a temporary file.
    pub(crate) fn text(&mut self, sheet: &str, rows: u32) -> Result<File, Error> {
        typed::guarded(self.name, "a workbook", || {
            let mut cells = self.book.worksheet_cells_reader(sheet).map_err(Failure::of)?;
            let mut text = BufWriter::new(tempfile::tempfile().map_err(Failure::of)?);
            let (mut place, mut piece) = ((0, 0), Vec::new());
            while let Some(cell) = cells.next_cell().map_err(Failure::of)? {
                let (row, column) = cell.get_position();
                if (row, column) < place || row >= MOST_ROWS || column >= MOST_COLUMNS {
                    return Err(Failure::of("its cells are out of order"));
                }
                let value = spelled(cell.get_value());
                if row >= rows {
                    break;
                } else if value.is_empty() {
                    continue;
                }
                piece.clear();
                piece.extend(std::iter::repeat_n(b'\n', (row - place.0) as usize));
                piece.extend(std::iter::repeat_n(b'\t', (column - if row > place.0 { 0 } else { place.1 }) as usize));
                piece.extend(value.as_bytes());
                // Many cells may repeat one long string.
                self.progress.count_unpacked(piece.len() as u64).map_err(|error| Error::file(self.name, error))?;
                text.write_all(&piece).map_err(Failure::of)?;
                place = (row, column);
            }
            let mut file = text.into_inner().map_err(Failure::of)?;
            file.rewind().map_err(Failure::of)?;
            Ok(file)
        })
    }
}

fn spelled(value: &DataRef<'_>) -> String {
    let quoted = |text: &str| match text.contains(['"', '\t', '\n', '\r']) || text.starts_with(['#', '%']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.to_owned(),
    };
    match value {
        DataRef::Int(value) => value.to_string(),
        // A fourth decimal keeps `1.250` from looking like thousands.
        DataRef::Float(value) if crate::weight::is_ambiguous(&value.to_string()) => format!("{value}0"),
        DataRef::Float(value) => value.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quoted(text),
        DataRef::SharedString(text) => quoted(text),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A file whose reads fail once the load is stopped.
struct Stoppable<'a> {
    file: File,
    progress: &'a Progress,
}

impl Read for Stoppable<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.progress.check()?;
        self.file.read(buffer)
    }
}

impl Seek for Stoppable<'_> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.file.seek(place)
    }
}
