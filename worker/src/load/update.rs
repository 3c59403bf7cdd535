//! Reads the files of an update. Each run of files that serve one purpose is read as a load's files are.

use std::{
    sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel},
    thread,
};

use gemel_engine::host::{Merge, Session, Stop};
use gemel_formats::{Options, Report};
use gemel_proto::v1::{LoadOptions, UpdateReport};
use serde::{Deserialize, Serialize};

use super::{
    collector::{Collector, typed_rows, typed_vertices},
    input::{Input, LONGEST_WAIT, Piece},
    messages::{gather, invalid},
    options,
    parser::{Parser, Targets},
    rounds,
};
use crate::{
    base::no_thread,
    change::{Schema, Tables, Version},
    property::rows,
    table::{Store, batch, collective, ids},
};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Section {
    RemovedPairs,
    RemovedVertices,
    Added,
    End,
}

type Sections = Receiver<(Section, Receiver<Piece>)>;

/// Collective: the change, and what its reading has to report. Only rank 0 has the `upload`.
pub(crate) fn read(
    session: &Session,
    (version, given): (&Version, &LoadOptions),
    budget: u64,
    upload: Option<Receiver<Piece>>,
) -> Result<(Tables, UpdateReport), Stop> {
    let (base, room) = (&*version.base, &version.base.basis.room);
    let sections = upload.map(split).transpose()?;
    let mut collectors =
        [Schema::default(), Schema::default(), version.schema.clone()].map(|it| Collector::of_all(room, it));
    let mut report = UpdateReport::default();
    while let (section, pieces) = next_section(session, sections.as_ref())?
        && let Some(collector) = collectors.get_mut(section as usize)
    {
        let mut parser = Parser::new(session, Targets { loader: None, collector: Some(collector) });
        let options = reader_options(version, given, section)?;
        let summary = rounds::read(session, &mut parser, options, budget, Input::Upload(pieces), &|_| ())?;
        let found = summary.survey.conclude(parser.finish()?, true).map_err(invalid)?;
        collector.note(&found);
        if section == Section::Added {
            check_weights(version, &found)?;
            report.added_rows += found.edges;
        }
        for row in &found.first_rows {
            let degrees = row.ids.iter().map(|id| base.graph.degree(session, id)).sum::<Result<u64, _>>()?;
            report.warnings.extend((degrees == 0).then(|| row.warning.clone()));
        }
        report.skipped_rows += found.skipped_rows;
        report.warnings.extend(found.warnings);
    }

    let [pairs, leavers, added] = &collectors;
    let (tables, kind, info) = (Tables::new(room, added.schema(session)?), base.basis.id_kind, base.graph.info());
    let blank = rows::blank(false, &[])?;
    let convert = |from: &Store, to: &Store, typed: &dyn Fn(&arrow_array::RecordBatch) -> Result<_, Stop>| {
        collective::for_each(session, from.drain(), &blank, |table| {
            let pieces = if table.num_rows() > 0 { batch::cut(&typed(&table)?) } else { Vec::new() };
            // The pieces of a log come back in any order.
            let place = |at: usize| format!("{}{at:06}", batch::place(&table));
            pieces
                .into_iter()
                .enumerate()
                .try_for_each(|(at, piece)| to.push(batch::with_place(piece, &place(at))?).map(drop))
        })
    };
    convert(&pairs.edges, &tables.removed_pairs, &|it| typed_rows(it, (kind, info.directed, false), &[]))?;
    convert(&leavers.vertices, &tables.removed_vertices, &|it| {
        batch::of([("vertex", ids::cast(it.column(0), kind)?)])
    })?;
    convert(&added.edges, &tables.added_rows, &|it| {
        typed_rows(it, (kind, info.directed, info.weighted), &tables.schema.edges)
    })?;
    convert(&added.vertices, &tables.vertices, &|it| typed_vertices(it, kind, &tables.schema.vertices))?;
    Ok((tables, report))
}

fn reader_options(version: &Version, given: &LoadOptions, section: Section) -> Result<Options, Stop> {
    let mut options = options::for_reader(given)?;
    if section != Section::Added {
        (options.weight_column, options.default_weight, options.edge_properties, options.vertex_properties) =
            Default::default();
        options.unweighted = true;
        return Ok(options);
    }
    // A graph that was loaded without a choice of vertex properties takes all that an update gives it.
    options.vertex_properties.all |= options.vertex_properties.names.is_empty();
    options.vertex_properties.names.extend(version.schema.vertices.iter().map(|property| property.name.clone()));
    Ok(options)
}

/// The same files would fail a load beside the graph's own.
fn check_weights(version: &Version, found: &Report) -> Result<(), Stop> {
    let (weighted, merge) = (version.base.graph.info().weighted, version.base.basis.merge);
    match (found.edges > 0, found.weighted) {
        (true, true) if !weighted => {
            Err(Stop::invalid("the added edges have weights, and the graph has none; --unweighted ignores them"))
        }
        (true, false) if weighted && merge != Merge::Sum => {
            Err(Stop::invalid("the added edges have no weights, and the graph has; --default-weight fills them in"))
        }
        _ => Ok(()),
    }
}

/// Collective, with a checkpoint for as long as the client is silent.
fn next_section(session: &Session, sections: Option<&Sections>) -> Result<(Section, Option<Receiver<Piece>>), Stop> {
    loop {
        let (section, pieces) = match sections.map(|sections| sections.recv_timeout(LONGEST_WAIT)) {
            Some(Err(RecvTimeoutError::Disconnected)) => return Err(Stop::cancelled()),
            next => next.and_then(Result::ok).unzip(),
        };
        if let Some(&Some(section)) = gather(session, &section)?.first() {
            return Ok((section, pieces));
        }
    }
}

/// Gives each run of files an upload of its own.
fn split(pieces: Receiver<Piece>) -> Result<Sections, Stop> {
    let (sender, sections) = sync_channel(1);
    let pass_on = move || {
        let mut current: Option<(Section, SyncSender<Piece>)> = None;
        for piece in pieces {
            let section = match piece {
                Piece::File { removes: true, vertices: false, .. } => Section::RemovedPairs,
                Piece::File { removes: true, .. } => Section::RemovedVertices,
                Piece::File { .. } => Section::Added,
                Piece::Data(_) => current.as_ref()?.0,
                Piece::End => Section::End,
            };
            if current.as_ref().is_none_or(|current| current.0 != section) {
                let (next, receiver) = sync_channel(2);
                current.replace((section, next)).map_or(Ok(()), |(_, earlier)| earlier.send(Piece::End)).ok()?;
                sender.send((section, receiver)).ok()?;
            }
            current.as_ref()?.1.send(piece).ok()?;
        }
        Some(())
    };
    thread::Builder::new().name("gemel-sections".into()).spawn(pass_on).map_err(|error| no_thread(&error))?;
    Ok(sections)
}
