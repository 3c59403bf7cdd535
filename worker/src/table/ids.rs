//! Vertex ids as Arrow arrays: unsigned, signed or text.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, Int64Array, StringArray, UInt64Array,
    cast::AsArray,
    types::{Int64Type, UInt64Type},
};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use gemel_engine::{Stop, host::Ids};
use gemel_proto::v1::IdKind;

use super::{batch, types};

pub(crate) fn data_type(kind: IdKind) -> DataType {
    match kind {
        IdKind::Unsigned => DataType::UInt64,
        IdKind::Signed => DataType::Int64,
        IdKind::Text | IdKind::Unspecified => DataType::Utf8,
    }
}

pub(crate) fn array(ids: Ids) -> Result<ArrayRef, Stop> {
    Ok(match ids {
        Ids::Small(ids) => Arc::new(UInt64Array::from_iter_values(ids.into_iter().map(u64::from))),
        Ids::Unsigned(ids) => Arc::new(UInt64Array::from(ids)),
        Ids::Signed(ids) => Arc::new(Int64Array::from(ids)),
        Ids::Text { bytes, ends } => Arc::new(texts(bytes, &ends)?),
    })
}

/// Texts that lie back to back, and end at these offsets. An empty one is null.
pub(crate) fn texts(mut bytes: Vec<u8>, ends: &[u32]) -> Result<StringArray, Stop> {
    let length = bytes.len();
    i32::try_from(length).map_err(|_| batch::failed(arrow_schema::ArrowError::OffsetOverflowError(length)))?;
    bytes.shrink_to_fit();
    let offsets = OffsetBuffer::new([0].iter().chain(ends).map(|&end| end as i32).collect());
    let present: NullBuffer = offsets.lengths().map(|length| length > 0).collect();
    let present = Some(present).filter(|present| present.null_count() > 0);
    StringArray::try_new(offsets, Buffer::from_vec(bytes), present).map_err(batch::failed)
}

pub(crate) fn for_engine(ids: &ArrayRef) -> Result<Ids, Stop> {
    Ok(match ids.data_type() {
        DataType::UInt64 => Ids::Unsigned(ids.as_primitive::<UInt64Type>().values().to_vec()),
        DataType::Int64 => Ids::Signed(ids.as_primitive::<Int64Type>().values().to_vec()),
        _ => {
            let (texts, mut bytes) = (ids.as_string_opt::<i32>().ok_or_else(batch::malformed)?, Vec::new());
            let ends = texts.iter().flatten().map(|text| {
                bytes.extend_from_slice(text.as_bytes());
                bytes.len() as u32
            });
            Ids::Text { ends: ends.collect(), bytes }
        }
    })
}

/// The ids as a graph of this kind has them.
pub(crate) fn cast(ids: &ArrayRef, kind: IdKind) -> Result<ArrayRef, Stop> {
    types::cast(ids, &data_type(kind)).map_err(|id| {
        let kind = if kind == IdKind::Unsigned { "whole numbers from 0" } else { "signed whole numbers" };
        Stop::invalid(format!("the id {} is of the wrong kind: the graph's ids are {kind}", crate::base::quoted(&id)))
    })
}
