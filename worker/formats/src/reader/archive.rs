//! Zip and tar archives, as a series of files. Nothing is ever written under a name that an archive gives.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufReader, Read};

use zip::ZipArchive;

use super::parts;
use crate::error::Error;
use crate::limits;
use crate::progress::Progress;
use crate::source::{Raw, Unpacked};

/// Takes the path and the content of each file. The content is `None` for notes on another file.
pub(super) type Visitor<'a> = &'a mut dyn FnMut(&str, Option<&mut dyn Read>) -> Result<(), Error>;

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(257..263).is_some_and(|mark| mark == b"ustar\0" || mark == b"ustar ") && head.contains(&0)
}

fn too_many(name: &str) -> Error {
    Error::file(name, format_args!("holds more than {} files", limits::ARCHIVE_FILES))
}

pub(super) fn read_tar(name: &str, raw: Raw<'_>, visit: Visitor<'_>) -> Result<(), Error> {
    let damaged = |error| Error::file(name, format_args!("cannot be read as a tar archive ({error})"));
    let mut archive = tar::Archive::new(raw);
    // The library would hold a long name in memory whatever size it claims, so such entries are read here.
    let mut long_name = None;
    for (index, entry) in archive.entries().map_err(damaged)?.raw(true).enumerate() {
        let mut entry = entry.map_err(damaged)?;
        let kind = entry.header().entry_type();
        if index >= limits::ARCHIVE_FILES {
            return Err(too_many(name));
        } else if kind.is_gnu_longname() || kind.is_pax_local_extensions() {
            let mut text = Vec::new();
            entry.take(limits::ID_BYTES as u64).read_to_end(&mut text).map_err(damaged)?;
            let mut extensions = tar::PaxExtensions::new(&text).flatten();
            let path = if kind.is_gnu_longname() {
                Some(&text[..])
            } else {
                extensions.find(|it| it.key() == Ok("path")).map(|it| it.value_bytes())
            };
            long_name = path.map(|path| String::from_utf8_lossy(path).trim_end_matches('\0').to_owned());
            continue;
        }
        let path = long_name.take().unwrap_or_else(|| String::from_utf8_lossy(&entry.path_bytes()).into_owned());
        if kind.is_file() && !parts::is_hidden(&path) {
            let left = entry.size();
            visit(path.trim_start_matches("./"), Some(&mut Whole { input: &mut entry, left }))?;
        }
    }
    // A compressed archive has its checksum at the very end.
    io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop).map_err(damaged)
}

/// Fails if a file ends before the size that the archive gives it.
struct Whole<R> {
    input: R,
    left: u64,
}

impl<R: Read> Read for Whole<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.input.read(buffer)?;
        self.left = self.left.saturating_sub(bytes as u64);
        if bytes == 0 && self.left > 0 && !buffer.is_empty() {
            Err(io::Error::other("the archive is cut off"))
        } else {
            Ok(bytes)
        }
    }
}

pub(super) struct Zip<'a> {
    name: &'a str,
    archive: ZipArchive<BufReader<File>>,
    /// The path and the index of each file, in the order of the paths.
    files: Vec<(String, usize)>,
    progress: &'a Progress,
}

impl<'a> Zip<'a> {
    pub(super) fn open(name: &'a str, raw: Raw<'_>, progress: &'a Progress) -> Result<Self, Error> {
        let file = raw.into_file().map_err(|error| Error::file(name, error))?;
        let archive = ZipArchive::new(BufReader::new(file)).map_err(|error| damaged(name, error))?;
        if archive.len() > limits::ARCHIVE_FILES {
            return Err(too_many(name));
        }
        let claimed = archive.decompressed_size().map_or(0, |bytes| bytes.try_into().unwrap_or(u64::MAX));
        progress.check_room_to_unpack(claimed).map_err(|error| Error::file(name, error))?;
        let paths = archive.file_names().map(|path| path.map(|path| path.replace('\\', "/")));
        let paths: Vec<String> = paths.collect::<Result<_, _>>().map_err(|error| damaged(name, error))?;
        let mut files: Vec<_> = paths.into_iter().zip(0..).filter(|(path, _)| !path.ends_with('/')).collect();
        files.sort();
        Ok(Self { name, archive, files, progress })
    }

    pub(super) fn has(&self, path: &str) -> bool {
        self.files.iter().any(|file| file.0 == path)
    }

    pub(super) fn read(mut self, visit: Visitor<'_>) -> Result<(), Error> {
        if self.has("content.xml") || self.has("xl/workbook.bin") {
            return Err(Error::file(
                self.name,
                "looks like an .ods or .xlsb workbook, which cannot be read; save it as .xlsx or CSV",
            ));
        }
        // `karate.txt` describes `karate.gml`.
        let stems = self.files.iter().filter_map(|(path, _)| path.rsplit_once('.'));
        let graphs: HashSet<&str> = stems
            .filter(|(_, kind)| ["gml", "graphml", "gexf", "net", "paj", "mtx"].contains(kind))
            .map(|it| it.0)
            .collect();
        for (path, index) in self.files.iter().filter(|(path, _)| !parts::is_hidden(path)) {
            if path.strip_suffix(".txt").is_some_and(|stem| graphs.contains(stem)) {
                visit(path, None)?;
                continue;
            }
            let input = self.archive.by_index(*index).map_err(|error| damaged(self.name, error))?;
            visit(path, Some(&mut Unpacked { input, progress: self.progress }))?;
        }
        Ok(())
    }

    /// The file of a workbook, once it is certain that the parts which are held in memory fit in `most_bytes`. The
    /// sizes that an archive states may be false, so the parts are unpacked to measure them.
    pub(super) fn into_workbook(mut self, most_bytes: u64) -> Result<File, Error> {
        let mut held = 0;
        for (path, index) in self.files.iter().filter(|(path, _)| path.ends_with(".xml") || path.ends_with(".rels")) {
            let input = self.archive.by_index(*index).map_err(|error| damaged(self.name, error))?;
            let bytes = io::copy(&mut Unpacked { input, progress: self.progress }, &mut io::sink());
            let bytes = bytes.map_err(|error| Error::file(self.name, error))?;
            held += if path.contains("worksheets/") { 0 } else { bytes };
            if held > most_bytes {
                return Err(Error::file(
                    self.name,
                    "its strings do not fit in the worker's memory; save the sheet as CSV, or see --memory",
                ));
            }
        }
        Ok(self.archive.into_inner().into_inner())
    }
}

fn damaged(name: &str, error: zip::result::ZipError) -> Error {
    Error::file(
        name,
        format_args!("cannot be read as a zip archive; it may be cut off, damaged or encrypted ({error})"),
    )
}
