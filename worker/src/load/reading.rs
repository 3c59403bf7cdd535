//! The thread of rank 0 that goes through the files in order. It may block, which the rounds must not.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};

use gemel_engine::host::Stop;
use gemel_formats::{Error, InputBlock, Options, Position, Progress, Reader, Role, Sink, Source, Span, Survey};
use serde::{Deserialize, Serialize};

use super::input::{Input, Piece};
use super::messages::invalid;
use super::paths::{self, Located};
use super::upload::Upload;

pub(super) enum Event {
    Block(Box<InputBlock>),
    Offer(Offer),
    /// Nothing follows.
    End(Result<Summary, Stop>),
}

/// The rest of a file, for the ranks to read themselves.
pub(super) struct Offer {
    pub file: Located,
    pub span: Box<Span>,
    /// The size of the files before it.
    pub earlier_bytes: u64,
    /// Takes the place at which the reader is to go on.
    pub resume: Sender<Position>,
}

/// What the reader knows at the end.
#[derive(Serialize, Deserialize)]
pub(super) struct Summary {
    pub survey: Survey,
    pub bytes: u64,
}

pub(super) fn run(options: Options, input: Input, progress: &Progress, events: &SyncSender<Event>) {
    let outcome = Reader::new(options, progress).map_err(invalid).and_then(|reader| {
        let mut reading = Reading { reader, progress, events };
        match input {
            Input::Upload(Some(pieces)) => reading.upload(pieces)?,
            Input::Upload(None) => return Err(Stop::internal("the upload did not reach worker 0")),
            Input::Paths { edges, vertices, root } => reading.paths(&root, &edges, &vertices)?,
        }
        reading.reader.read_held(&mut Forward { events, shareable: None }).map_err(invalid)?;
        Ok(Summary { survey: reading.reader.finish(), bytes: progress.bytes() })
    });
    let _unheard_if_the_load_has_ended = events.send(Event::End(outcome));
}

struct Reading<'a> {
    reader: Reader<'a>,
    progress: &'a Progress,
    events: &'a SyncSender<Event>,
}

impl Reading<'_> {
    fn upload(&mut self, pieces: Receiver<Piece>) -> Result<(), Stop> {
        let mut upload = Upload::new(pieces, self.progress);
        while let Some((name, role)) = upload.next_file()? {
            let mut sink = Forward { events: self.events, shareable: None };
            let outcome = self.reader.add(&name, role, Source::Stream(&mut upload), &mut sink);
            upload.check()?;
            outcome.map_err(invalid)?;
        }
        Ok(())
    }

    fn paths(&mut self, root: &Path, edges: &[String], vertices: &[String]) -> Result<(), Stop> {
        // All are listed first, so that a misspelt name does not wait for a long read.
        let lists = [(paths::list(root, edges)?, Role::Edges), (paths::list(root, vertices)?, Role::Vertices)];
        for (files, role) in lists {
            for located in &files {
                let mut sink = Forward { events: self.events, shareable: Some((located, self.progress.bytes())) };
                let file = located.open()?;
                let before = located.version(&file)?;
                let outcome = self.reader.add(&located.name, role, Source::File(&file), &mut sink);
                // A change is the cause of whatever a reader has made of it.
                located.check_unchanged(&before)?;
                outcome.map_err(invalid)?;
            }
        }
        Ok(())
    }
}

/// Passes one file's blocks on to the rounds.
struct Forward<'a> {
    events: &'a SyncSender<Event>,
    /// The file, if every rank can open it, and the size of those before it.
    shareable: Option<(&'a Located, u64)>,
}

impl Sink for Forward<'_> {
    fn block(&mut self, block: InputBlock) -> Result<(), Error> {
        self.events.send(Event::Block(Box::new(block))).map_err(ended)
    }

    fn share_out(&mut self, span: Span) -> Result<Position, Error> {
        let Some((file, earlier_bytes)) = self.shareable.filter(|_| span.splits() > 1) else { return Ok(span.start()) };
        let (resume, position) = mpsc::channel();
        let offer = Offer { file: file.clone(), span: Box::new(span), earlier_bytes, resume };
        self.events.send(Event::Offer(offer)).map_err(ended)?;
        position.recv().map_err(ended)
    }
}

fn ended<E>(_: E) -> Error {
    Error::new("the load has ended")
}
