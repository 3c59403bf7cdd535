//! The messages of Arrow IPC. The library's own readers allocate whatever a message claims, and a failed allocation
//! ends the process, so the sizes are checked here before the library decodes each message.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::SchemaRef;

use crate::limits;
use crate::source::{FileFrom, Raw};
use crate::typed::Failure;

const FILE_MARK: &[u8] = b"ARROW1";
/// A sorted or constant column packs far better than a whole file does.
const MOST_INFLATION: u64 = 1000;
const CONTINUATION: u32 = u32::MAX;

enum Input<'a> {
    Stream(Raw<'a>),
    /// With the offsets of the messages that are still to be read, dictionaries first.
    File(File, std::vec::IntoIter<u64>),
}

pub(super) struct Batches<'a> {
    pub schema: SchemaRef,
    input: Input<'a>,
    dictionaries: HashMap<i64, ArrayRef>,
    most_bytes: u64,
}

impl<'a> Batches<'a> {
    pub(super) fn open(mut raw: Raw<'a>, most_bytes: u64) -> Result<Self, Failure> {
        let no_schema = || Failure::of("it has no schema");
        let (schema, input) = if raw.head.starts_with(FILE_MARK) {
            let file = raw.into_file().map_err(Failure::of)?;
            let footer = footer(&file).ok_or_else(|| Failure::of("it has no footer"))?;
            let footer = arrow_ipc::root_as_footer(&footer).map_err(Failure::of)?;
            let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
            let offsets: Vec<u64> = blocks.map(|block| block.offset().cast_unsigned()).collect();
            (try_fb_to_schema(footer.schema().ok_or_else(no_schema)?), Input::File(file, offsets.into_iter()))
        } else {
            let (header, _) = message(&mut raw, most_bytes)?.ok_or_else(no_schema)?;
            let header = arrow_ipc::root_as_message(&header).map_err(Failure::of)?;
            (try_fb_to_schema(header.header_as_schema().ok_or_else(no_schema)?), Input::Stream(raw))
        };
        let schema = Arc::new(schema.map_err(Failure::of)?);
        if schema.fields().len() > limits::PARQUET_FIELDS {
            return Err(Failure::of(format_args!("it has more than {} columns", limits::PARQUET_FIELDS)));
        }
        Ok(Self { schema, input, dictionaries: HashMap::new(), most_bytes })
    }

    pub(super) fn next(&mut self) -> Result<Option<RecordBatch>, Failure> {
        loop {
            let next = match &mut self.input {
                Input::Stream(raw) => message(raw, self.most_bytes)?,
                Input::File(file, offsets) => match offsets.next() {
                    Some(offset) => message(&mut FileFrom { file: &*file, offset }, self.most_bytes)?,
                    None => None,
                },
            };
            let Some((header, body)) = next else { return Ok(None) };
            let (header, body) = (arrow_ipc::root_as_message(&header).map_err(Failure::of)?, Buffer::from_vec(body));
            let version = header.version();
            if let Some(batch) = header.header_as_record_batch() {
                self.check_inflation(batch, &body)?;
                let batch = read_record_batch(&body, batch, self.schema.clone(), &self.dictionaries, None, &version);
                return batch.map(Some).map_err(Failure::of);
            }
            let dictionary = header.header_as_dictionary_batch().ok_or_else(|| Failure::of("a message is no batch"))?;
            dictionary.data().map_or(Ok(()), |batch| self.check_inflation(batch, &body))?;
            read_dictionary(&body, dictionary, &self.schema, &mut self.dictionaries, &version).map_err(Failure::of)?;
        }
    }

    /// Each compressed buffer starts with its size once it is inflated.
    fn check_inflation(&self, batch: arrow_ipc::RecordBatch<'_>, body: &[u8]) -> Result<(), Failure> {
        let claim = |buffer: &arrow_ipc::Buffer| {
            let start = body.get(usize::try_from(buffer.offset()).ok()?..).filter(|_| buffer.length() > 0)?;
            u64::try_from(i64::from_le_bytes(*start.first_chunk()?)).ok()
        };
        let buffers = batch.buffers().filter(|_| batch.compression().is_some()).into_iter().flatten();
        let bytes = buffers.filter_map(claim).fold(0, u64::saturating_add);
        check_size(bytes, self.most_bytes.min(limits::TRUSTED_BYTES + MOST_INFLATION * body.len() as u64))
    }
}

fn check_size(bytes: u64, most: u64) -> Result<(), Failure> {
    let problem =
        format_args!("a batch claims {bytes} bytes, and may have {most}; write smaller batches, or see --memory");
    if bytes > most { Err(Failure::of(problem)) } else { Ok(()) }
}

fn footer(file: &File) -> Option<Vec<u8>> {
    let (end, mut tail) = (file.metadata().ok()?.len().checked_sub(10)?, [0; 10]);
    file.read_exact_at(&mut tail, end).ok()?;
    let length = u64::from(u32::from_le_bytes(*tail.first_chunk()?));
    let start = end.checked_sub(length).filter(|_| tail.ends_with(FILE_MARK) && length <= limits::TRUSTED_BYTES)?;
    let mut footer = vec![0; length as usize];
    file.read_exact_at(&mut footer, start).ok().map(|()| footer)
}

/// A message's header and its body.
type Message = (Vec<u8>, Vec<u8>);

/// `None` at the end of a stream.
fn message(input: &mut dyn Read, most_bytes: u64) -> Result<Option<Message>, Failure> {
    let mut take = |bytes: u64, may_end: bool| {
        check_size(bytes, most_bytes)?;
        let mut taken = Vec::new();
        match (&mut *input).take(bytes).read_to_end(&mut taken).map_err(Failure::of)? as u64 {
            read if read == bytes || (read == 0 && may_end) => Ok(taken),
            _ => Err(Failure::of("it ends within a message")),
        }
    };
    let number = |bytes: Vec<u8>| bytes.try_into().map_or(0, u32::from_le_bytes);
    let length = match number(take(4, true)?) {
        CONTINUATION => number(take(4, false)?),
        length => length,
    };
    if length == 0 {
        return Ok(None);
    }
    let header = take(length.into(), false)?;
    let body_bytes = arrow_ipc::root_as_message(&header).map_err(Failure::of)?.bodyLength();
    Ok(Some((header, take(body_bytes.cast_unsigned(), false)?)))
}
