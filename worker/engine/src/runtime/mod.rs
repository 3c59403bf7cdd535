//! One rank's threads, processor, device and links to the other ranks. It knows nothing of graphs.

mod control;
mod device;
mod idle_timer;
mod link;
mod listing;
mod numa;
mod payload;
mod pool;
mod processor;
mod rank;
mod session;
mod simd;
mod team;
mod transport;

pub use control::{Control, DeviceWork, Direction, DiskWork, Step, Wish};
pub(crate) use device::layout::{DeviceLayout, LONGEST_SHORT_ROW, LONGEST_SLOT, SLICE, device_bytes, width_on_device};
pub(crate) use device::opencl::{Device, DeviceRows, Operation, Workspace};
pub use device::opencl::{DeviceInfo, devices};
pub(crate) use idle_timer::IdleTimer;
pub(crate) use link::Link;
pub(crate) use listing::{list_members, set_bits};
pub(crate) use payload::{bytes_of, items_of, pack, unpack, unzip_payload, zip_payload};
pub(crate) use pool::Pool;
pub(crate) use rank::Runtime;
pub use session::Session;
pub(crate) use simd::{Group, Kernel, LANES, Vector, take_front, vectorised};
pub use transport::{Transport, threads};
