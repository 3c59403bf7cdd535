//! Files of binary records.

use crate::block::{InputBlock, Layout, Span};
use crate::error::Error;
use crate::output::Output;
use crate::records::binary::Records;
use crate::source::{Position, Raw};

pub(crate) fn read(mut raw: Raw<'_>, has_weights: bool, output: &mut Output<'_>) -> Result<(), Error> {
    let records = Records { has_weights, ignore_weights: output.options.unweighted };
    let (name, size) = (output.name, records.size() as u64);
    let whole = |bytes: u64| {
        let problem = format!("its {bytes} bytes are no multiple of the record size, {size}; check --format");
        if bytes.is_multiple_of(size) { Ok(()) } else { Err(Error::file(name, problem)) }
    };
    if !raw.head.is_empty() && raw.head.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        output.warn("looks like text, but was read as binary records; leave out --format to read it as text");
    }
    let plan = output.plan(Layout::Binary(records));
    let block_bytes = output.options.block_bytes.next_multiple_of(records.size());
    let mut position = Position { offset: 0, line: 1 };
    if let Some(end) = raw.file_length() {
        whole(end)?;
        let span = Span { plan: plan.clone(), start: position, end, split_bytes: block_bytes as u64, utf8: false };
        position = output.sink.share_out(span)?;
        raw.seek(position.offset);
    }
    loop {
        let mut bytes = Vec::new();
        let more = raw.append(&mut bytes, block_bytes).map_err(|error| Error::file(name, error))?;
        let first_record = position.offset / size + 1;
        position.offset += bytes.len() as u64;
        whole(position.offset)?;
        output.sink.block(InputBlock::records(&plan, first_record, bytes.into()))?;
        if !more {
            return Ok(());
        }
    }
}
