//! The engine's columns in Arrow's layout.

use bytes::Bytes;
use gemel_engine::host::{Ids, RowColumn, Rows, Values};
use gemel_proto::v1::{Column, ColumnType, RowBatch};

pub(crate) fn batch(rows: Rows) -> RowBatch {
    let count = rows.keys.first().map_or(0, |key| key.values.len()) as u64;
    let keys = rows.keys.into_iter().map(|key| Column { is_key: true, ..column(key) });
    RowBatch { rows: count, columns: keys.chain(rows.columns.into_iter().map(column)).collect() }
}

fn column(RowColumn { name, values, present, item }: RowColumn) -> Column {
    let column = match values {
        Values::Whole(numbers) => of_numbers(ColumnType::Uint64, &numbers, u64::to_le_bytes),
        Values::Real(numbers) => of_numbers(ColumnType::Float64, &numbers, f64::to_le_bytes),
        Values::Ids(ids) => of_ids(ids),
    };
    let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
    let (name, list) =
        item.map_or((name.to_owned(), String::new()), |item| (format!("{name}_{item}"), name.to_owned()));
    Column { name, list, validity: present.unwrap_or_default().chunks(8).map(byte).collect(), ..column }
}

pub(crate) fn of_ids(ids: Ids) -> Column {
    let column = match ids {
        Ids::Small(ids) => of_numbers(ColumnType::Uint64, &ids, |id| u64::from(id).to_le_bytes()),
        Ids::Unsigned(ids) => of_numbers(ColumnType::Uint64, &ids, u64::to_le_bytes),
        Ids::Signed(ids) => of_numbers(ColumnType::Int64, &ids, i64::to_le_bytes),
        Ids::Text { bytes, ends } => Column {
            r#type: ColumnType::Text.into(),
            data: bytes.into(),
            offsets: [0].into_iter().chain(ends).flat_map(u32::to_le_bytes).collect(),
            ..Column::default()
        },
    };
    Column { holds_ids: true, ..column }
}

fn of_numbers<T: Copy>(kind: ColumnType, numbers: &[T], bytes: impl Fn(T) -> [u8; 8]) -> Column {
    Column { r#type: kind.into(), data: packed(numbers, bytes), ..Column::default() }
}

pub(crate) fn packed<T: Copy, const N: usize>(numbers: &[T], bytes: impl Fn(T) -> [u8; N]) -> Bytes {
    numbers.iter().copied().map(bytes).collect::<Vec<_>>().into_flattened().into()
}
