//! A job's rows as they arrive.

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
