//! An update, from the client's first request to the graph's next version.

use std::sync::Arc;

use gemel_proto::{
    fleet::start_change::Source,
    v1::{
        LoadGraphRequest, LoadOptions, UpdateGraphRequest, UpdateGraphResponse, UpdateStart, load_graph_request,
        update_graph_request::Part,
    },
};
use prost::Message;
use tokio::{sync::Semaphore, time::timeout};
use tokio_stream::StreamExt;
use tonic::{Status, Streaming};
use tracing::Instrument;

use super::{
    Catalog,
    change::Writer,
    load::MAX_OPTIONS_BYTES,
    restore,
    upload::{self, Upload},
};
use crate::{
    base::{CallerLeft, MAX_KEY_BYTES, quoted, to_its_end, unless},
    fleet::Handle,
};

pub(crate) async fn run(
    catalog: Arc<Catalog>,
    mut requests: Streaming<UpdateGraphRequest>,
) -> Result<UpdateGraphResponse, Status> {
    let first = timeout(catalog.scheduler.queue.limits.upload_silence, requests.message()).await;
    let first = first.map_err(|_| Status::deadline_exceeded("the upload stalled; see --upload-timeout"))??;
    let Some(Part::Start(start)) = first.and_then(|request| request.part) else {
        return Err(Status::invalid_argument("the first request of an update must be `start`"));
    };
    if start.request_key.len() > MAX_KEY_BYTES || start.encoded_len() > MAX_OPTIONS_BYTES {
        let message =
            format!("a request key may have at most {MAX_KEY_BYTES} bytes, and the options {MAX_OPTIONS_BYTES}");
        return Err(Status::invalid_argument(message));
    }
    let upload = Upload::new(requests.map(|request| request.map(as_upload)), catalog.scheduler.clone()).with_removals();
    let span = tracing::info_span!("update", graph = quoted(&start.name));
    to_its_end(|left| update(catalog, start, upload, left).instrument(span)).await
}

fn as_upload(request: UpdateGraphRequest) -> LoadGraphRequest {
    let part = request.part.and_then(|part| match part {
        Part::Start(_) => None,
        Part::File(file) => Some(load_graph_request::Part::File(file)),
        Part::Data(data) => Some(load_graph_request::Part::Data(data)),
        Part::End(end) => Some(load_graph_request::Part::End(end)),
    });
    LoadGraphRequest { part }
}

async fn update(
    catalog: Arc<Catalog>,
    start: UpdateStart,
    mut upload: Upload,
    mut left: CallerLeft,
) -> Result<UpdateGraphResponse, Status> {
    let lineage = catalog.graphs.get(&start.name)?.lineage.clone();
    // An upload that has sent nothing yet holds up no other change.
    unless(&mut left, upload.await_data()).await??;
    let _place = catalog.scheduler.queue.admit()?;
    let writer = unless(&mut left, Writer::wait(&catalog, &lineage)).await??;
    if let Some(report) = lineage.report_of(&start.request_key) {
        return Ok(UpdateGraphResponse { report: Some(report), graph: Some(writer.before.describe()) });
    }
    if let Some(expected) = start.if_version.filter(|&expected| expected != writer.before.version()) {
        let (name, version) = (quoted(&start.name), writer.before.version());
        return Err(Status::failed_precondition(format!("graph {name} is at version {version}, not {expected}")));
    }
    let placed = unless(&mut left, restore::changeable(&catalog, &writer.before)).await??;
    let _loading = unless(&mut left, catalog.scheduler.queue.start_load(|| ())).await??;

    let (handle, credit) = (Arc::new(Handle::new(placed.handle.fleet.clone())), Semaphore::new(0));
    let stop = async {
        tokio::select! {
            reason = left => reason,
            Err(status) = upload.relay(&handle, &credit) => status,
        }
    };
    let source = Source::Update(reading_options(lineage.options.clone(), start.options.unwrap_or_default()));
    let on_event = |event| upload::grant(&credit, &handle, &event);
    let changed = writer.change((placed, handle.clone()), (source, start.request_key), stop, on_event).await?;
    tracing::info!(
        version = changed.graph.version,
        vertices = changed.graph.vertices,
        edges = changed.graph.edges,
        "updated"
    );
    Ok(UpdateGraphResponse { report: Some(changed.report), graph: Some(changed.graph) })
}

/// The graph's options, with those that an update gives for reading its files.
fn reading_options(own: LoadOptions, given: LoadOptions) -> LoadOptions {
    let names_weights = given.weight_column.is_some() || given.default_weight.is_some();
    let unless_unweighted = !given.unweighted;
    LoadOptions {
        format: if given.format == 0 { own.format } else { given.format },
        decimal: if given.decimal == 0 { own.decimal } else { given.decimal },
        source_column: given.source_column.or(own.source_column),
        target_column: given.target_column.or(own.target_column),
        weight_column: given.weight_column.or(own.weight_column.filter(|_| unless_unweighted)),
        default_weight: given.default_weight.or(own.default_weight.filter(|_| unless_unweighted)),
        unweighted: given.unweighted || (own.unweighted && !names_weights),
        header: given.header.or(own.header),
        delimiter: given.delimiter.or(own.delimiter),
        encoding: given.encoding.or(own.encoding),
        sheet: given.sheet.or(own.sheet),
        skip_bad_rows: given.skip_bad_rows || own.skip_bad_rows,
        ..own
    }
}
