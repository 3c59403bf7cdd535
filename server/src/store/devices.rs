//! The ratios that profiling has found, by host and device.

use std::{fs::File, io};

use gemel_proto::store::{DeviceRatio, DeviceRatios};
use prost::Message;

use super::{Store, frames, put_in_place};

const DEVICE_RATIOS: &str = "device-ratios";

/// They can be measured again, so a file that cannot be read does not keep the server from starting.
pub(crate) fn read(store: &Store) -> Vec<DeviceRatio> {
    let path = store.root.join(DEVICE_RATIOS);
    let read = File::open(&path).and_then(|file| frames::Reader::new(file.into())?.message::<DeviceRatios>());
    if let Some(error) = read.as_ref().err().filter(|error| error.kind() != io::ErrorKind::NotFound) {
        store.set_aside(&path, error);
    }
    read.unwrap_or_default().ratios
}

pub(crate) fn write(store: &Store, ratios: Vec<DeviceRatio>) -> io::Result<()> {
    let mut frames = frames::Writer::new(store.partial()?)?;
    frames.write(&DeviceRatios { ratios }.encode_to_vec())?;
    put_in_place(frames.finish()?, &store.root.join(DEVICE_RATIOS)).map(drop)
}
