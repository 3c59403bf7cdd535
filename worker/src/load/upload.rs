//! An upload as a series of files that can be read.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use bytes::{Buf, Bytes};
use gemel_engine::host::{Stop, StopKind};
use gemel_formats::{Progress, Role};

use super::input::{LONGEST_WAIT, Piece};

const BROKEN: &str = "the upload broke off before its end";

/// Reading gives the bytes of the current file.
pub(super) struct Upload<'a> {
    pieces: Receiver<Piece>,
    progress: &'a Progress,
    data: Bytes,
    /// The piece that ended the current file.
    boundary: Option<Piece>,
    started: bool,
    broken: bool,
}

impl<'a> Upload<'a> {
    pub(super) fn new(pieces: Receiver<Piece>, progress: &'a Progress) -> Self {
        Self { pieces, progress, data: Bytes::new(), boundary: None, started: false, broken: false }
    }

    /// Moves on to the next file, if there is one.
    pub(super) fn next_file(&mut self) -> Result<Option<(String, Role)>, Stop> {
        while self.fill() {
            if !self.started {
                return Err(Stop::invalid("the upload has data before the start of a file"));
            }
            self.data.clear();
        }
        self.check()?;
        self.started = true;
        Ok(match self.boundary.take() {
            Some(Piece::File { name, vertices, .. }) => {
                Some((name, if vertices { Role::Vertices } else { Role::Edges }))
            }
            _ => None,
        })
    }

    /// Fails if the upload has broken off, which is then the cause of whatever a reader has made of it.
    pub(super) fn check(&self) -> Result<(), Stop> {
        if self.broken { Err(Stop::new(StopKind::Cancelled, BROKEN)) } else { Ok(()) }
    }

    /// Waits for more of the current file, and tells whether there is any.
    fn fill(&mut self) -> bool {
        while self.data.is_empty() && self.boundary.is_none() && !self.broken {
            match self.pieces.recv_timeout(LONGEST_WAIT) {
                Ok(Piece::Data(data)) => self.data = data,
                Ok(piece) => self.boundary = Some(piece),
                Err(RecvTimeoutError::Timeout) => self.broken = self.progress.check().is_err(),
                Err(RecvTimeoutError::Disconnected) => self.broken = true,
            }
        }
        !self.data.is_empty()
    }
}

impl Read for Upload<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.fill() && self.broken {
            return Err(io::Error::new(io::ErrorKind::ConnectionAborted, BROKEN));
        }
        (&mut self.data).reader().read(buffer)
    }
}
