//! Plain values as message bytes. All ranks must have one byte order.

use std::borrow::Cow;

use bytemuck::Pod;

/// A payload that holds `items`, with room for the link's own byte.
pub(crate) fn bytes_of<T: Pod>(items: &[T]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(size_of_val(items) + 1);
    bytes.extend_from_slice(bytemuck::cast_slice(items));
    bytes
}

/// The items in a payload; copied only if it is not aligned for them.
pub(crate) fn items_of<T: Pod>(bytes: &[u8]) -> Cow<'_, [T]> {
    match bytemuck::try_cast_slice(bytes) {
        Ok(items) => Cow::Borrowed(items),
        Err(_) if bytes.is_empty() => Cow::Borrowed(&[]),
        Err(_) => Cow::Owned(bytemuck::pod_collect_to_vec(bytes)),
    }
}

/// Appends `key` to a payload that [`unpack`] reads.
pub(crate) fn pack(payload: &mut Vec<u8>, key: &[u8]) {
    payload.extend_from_slice(&(key.len() as u32).to_le_bytes());
    payload.extend_from_slice(key);
}

pub(crate) fn unpack(mut payload: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (length, rest) = payload.split_first_chunk()?;
        let key;
        (key, payload) = rest.split_at(u32::from_le_bytes(*length) as usize);
        Some(key)
    })
}

/// A payload of two equally long lists; `first` must be the one with the larger alignment to avoid a copy.
pub(crate) fn zip_payload<A: Pod, B: Pod>(first: &[A], second: &[B]) -> Vec<u8> {
    let mut payload = Vec::with_capacity(size_of_val(first) + size_of_val(second) + 1);
    payload.extend_from_slice(bytemuck::cast_slice(first));
    payload.extend_from_slice(bytemuck::cast_slice(second));
    payload
}

pub(crate) fn unzip_payload<A: Pod, B: Pod>(payload: &[u8]) -> (Cow<'_, [A]>, Cow<'_, [B]>) {
    let count = payload.len() / (size_of::<A>() + size_of::<B>());
    let (first, second) = payload.split_at(count * size_of::<A>());
    (if size_of::<A>() == 0 { vec![A::zeroed(); count].into() } else { items_of(first) }, items_of(second))
}
