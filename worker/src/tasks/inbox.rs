//! Hands a task the pieces that the coordinator sends it, and acknowledges each once the task has room for it.

use std::{
    sync::{
        Arc,
        mpsc::{Receiver, Sender, channel, sync_channel},
    },
    thread,
};

use gemel_proto::{
    fleet::{Signal, report},
    v1::{FileRole, LoadGraphRequest, load_graph_request::Part},
};

use crate::{load::Piece, state::Worker};

/// Sending never blocks. The coordinator's wait for acknowledgements bounds what piles up.
pub(crate) fn open(worker: Arc<Worker>, id: u64) -> (Sender<LoadGraphRequest>, Receiver<Piece>) {
    let (sender, arrived) = channel();
    let (room, receiver) = sync_channel(2);
    let pass_on = move || {
        for piece in arrived.into_iter().filter_map(piece) {
            let is_last = matches!(piece, Piece::End);
            if room.send(piece).is_err() || is_last {
                return;
            }
            worker.report(id, report::Kind::PieceTaken(Signal {}));
        }
    };
    // Without the thread both channels close, and the task fails as for an upload that broke off.
    let _ = thread::Builder::new().name(format!("gemel-inbox-{id}")).spawn(pass_on);
    (sender, receiver)
}

fn piece(request: LoadGraphRequest) -> Option<Piece> {
    match request.part? {
        Part::Start(_) => None,
        Part::File(file) => Some(Piece::File {
            vertices: matches!(file.role(), FileRole::Vertices | FileRole::RemovedVertices),
            removes: matches!(file.role(), FileRole::RemovedEdges | FileRole::RemovedVertices),
            name: file.name,
        }),
        Part::Data(bytes) => Some(Piece::Data(bytes)),
        Part::End(_) => Some(Piece::End),
    }
}
