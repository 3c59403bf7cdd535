//! A job's or a graph's rows as they arrive.

use gemel_proto::v1;
use tonic::Streaming;

use crate::Error;

/// A result on its way. The first batch always comes, even if it is empty.
#[derive(Debug)]
pub struct ResultStream(pub(crate) Streaming<v1::ReadResultResponse>);

impl ResultStream {
    pub async fn next(&mut self) -> Result<Option<v1::RowBatch>, Error> {
        self.0.message().await?.map(|response| response.batch.ok_or(Error::Incomplete)).transpose()
    }
}

/// A graph's edges or vertices on their way. The first batch always comes, even if it is empty.
#[derive(Debug)]
#[non_exhaustive]
pub struct ExportStream {
    pub graph_version: u64,
    pub directed: bool,
    first: Option<v1::RowBatch>,
    rest: Streaming<v1::ExportGraphResponse>,
}

impl ExportStream {
    pub(crate) async fn open(mut rest: Streaming<v1::ExportGraphResponse>) -> Result<Self, Error> {
        let v1::ExportGraphResponse { batch, graph_version, directed } =
            rest.message().await?.ok_or(Error::Incomplete)?;
        Ok(Self { graph_version, directed, first: Some(batch.ok_or(Error::Incomplete)?), rest })
    }

    pub async fn next(&mut self) -> Result<Option<v1::RowBatch>, Error> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        }
        self.rest.message().await?.map(|response| response.batch.ok_or(Error::Incomplete)).transpose()
    }
}
