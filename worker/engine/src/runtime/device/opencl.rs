//! Devices through OpenCL, whose library is loaded at run time. The only module that knows it.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bytemuck::Pod;
use opencl3::command_queue::{CL_QUEUE_PROFILING_ENABLE, CommandQueue};
use opencl3::context::Context;
use opencl3::device::{self, CL_DEVICE_TYPE_ALL, CL_DEVICE_TYPE_CPU};
use opencl3::error_codes::ClError;
use opencl3::event::Event;
use opencl3::kernel::{ExecuteKernel, Kernel};
use opencl3::memory::{Buffer, CL_MEM_READ_WRITE};
use opencl3::program::Program;
use opencl3::types::CL_BLOCKING;

use super::layout::{DeviceLayout, SLICE};
use crate::base::{Along, Budget, Combine, Pages, Reservation, Stop, StopKind, lock};

/// A device that this host has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// As its driver calls it.
    pub name: String,
    /// The size of its memory.
    pub memory_bytes: u64,
    /// Whether it computes in `f64`, without which Gemel cannot use it.
    pub has_f64: bool,
}

/// The host's devices, accelerators first; or why there are none.
pub fn devices() -> Result<Vec<DeviceInfo>, Stop> {
    Ok(discover()?.into_iter().map(|found| found.1).collect())
}

fn discover() -> Result<Vec<(device::Device, DeviceInfo)>, Stop> {
    // Some drivers list their devices wrongly to two threads at once.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = lock(&ONE_AT_A_TIME);
    let none = |cause: String| {
        Stop::unsuitable(format!("no OpenCL device was found ({cause}); install the device's OpenCL driver"))
    };
    let platforms = opencl3::platform::get_platforms().map_err(|error| none(format!("no platform: {error}")))?;
    let ids = platforms.iter().flat_map(|platform| platform.get_devices(CL_DEVICE_TYPE_ALL).unwrap_or_default());
    let mut found: Vec<_> = (ids.map(device::Device::new))
        .filter_map(|device| {
            let has_f64 = device.double_fp_config().is_ok_and(|features| features != 0);
            Some((
                device,
                DeviceInfo { name: device.name().ok()?, memory_bytes: device.global_mem_size().ok()?, has_f64 },
            ))
        })
        .collect();
    found.sort_by_key(|(device, _)| is_processor(device));
    if found.is_empty() { Err(none("no platform has one".into())) } else { Ok(found) }
}

pub(crate) struct Device {
    pub info: DeviceInfo,
    /// The same for all ranks on this host that use this device.
    pub identity: Vec<u8>,
    /// What all of the rank's graphs and jobs may take on it.
    pub memory: Budget,
    /// The most that one buffer may hold.
    pub largest_buffer: u64,
    context: Context,
    queue: CommandQueue,
    /// `short_rows`, `long_rows` and `set_values`. Setting arguments changes a kernel.
    kernels: Mutex<[Kernel; 3]>,
    moved_bytes: AtomicU64,
}

struct DeviceArray<T> {
    buffer: Buffer<T>,
    len: usize,
    _held: Reservation,
}

/// One side's arcs on a device.
pub(crate) struct DeviceRows {
    /// The global number of each slot's row.
    rows: Pages<u32>,
    short: usize,
    pub arcs: u64,
    weight_bytes: u32,
    starts: DeviceArray<u64>,
    lengths: DeviceArray<u32>,
    sources: DeviceArray<u32>,
    weights: DeviceArray<u8>,
}

#[derive(Clone, Copy)]
pub(crate) struct Operation {
    pub along: Along,
    pub combine: Combine,
}

/// The values and results of one run of steps with one operation.
pub(crate) struct Workspace<'a> {
    device: &'a Device,
    operation: Operation,
    values: DeviceArray<f64>,
    sides: Vec<(&'a DeviceRows, Results)>,
    /// The kernels of the step that is under way.
    running: Vec<Event>,
}

struct Results {
    best: DeviceArray<f64>,
    count: DeviceArray<u32>,
    slots: DeviceArray<u32>,
    values: DeviceArray<f64>,
}

impl Device {
    /// The device for rank `local_rank` of those on this host, which take the usable ones in turn.
    pub fn open(local_rank: usize) -> Result<Arc<Self>, Stop> {
        let found = discover()?;
        let usable: Vec<_> = found.iter().filter(|(_, info)| info.has_f64).collect();
        let best = usable.chunk_by(|a, b| is_processor(&a.0) == is_processor(&b.0)).next();
        let place = best.map_or(0, |best| local_rank % best.len());
        let Some((device, info)) = best.map(|best| best[place].clone()) else {
            return Err(Stop::unsuitable(format!(
                "the OpenCL device {} cannot compute in 64-bit reals",
                found[0].1.name
            )));
        };
        let failure = |error| failure(&info.name, error);
        let context = Context::from_device(&device).map_err(failure)?;
        let queue = CommandQueue::create_default(&context, CL_QUEUE_PROFILING_ENABLE).map_err(failure)?;
        let program =
            Program::create_and_build_from_source(&context, include_str!("steps.cl"), &format!("-D GROUP={SLICE}"));
        let program = program
            .map_err(|log| Stop::unsuitable(format!("Gemel's kernels do not build for {}: {log}", info.name)))?;
        let kernel = |name| Kernel::create(&program, name).map_err(failure);
        let kernels = Mutex::new([kernel("short_rows")?, kernel("long_rows")?, kernel("set_values")?]);
        let (memory, largest_buffer) = (Budget::new(info.memory_bytes), device.max_mem_alloc_size().map_err(failure)?);
        // A batch system may show each rank only its own device, so the place in the list is the last resort.
        let identity = device.uuid_khr().map_or_else(|_| place.to_le_bytes().to_vec(), Vec::from);
        Ok(Arc::new(Self { info, identity, memory, largest_buffer, context, queue, kernels, moved_bytes: 0.into() }))
    }

    /// The bytes that have crossed to or from the device since the last call.
    pub fn take_moved_bytes(&self) -> u64 {
        self.moved_bytes.swap(0, Relaxed)
    }

    fn check<T>(&self, result: Result<T, ClError>) -> Result<T, Stop> {
        result.map_err(|error| failure(&self.info.name, error))
    }

    fn array<T: Pod>(&self, len: usize) -> Result<DeviceArray<T>, Stop> {
        let bytes = (len * size_of::<T>()) as u64;
        let _held = self.memory.reserve(bytes).map_err(|_| {
            let message = format!(
                "the device {} has {} bytes free, and {bytes} more are needed; drop a graph",
                self.info.name,
                self.memory.free()
            );
            Stop::new(StopKind::OutOfMemory, message)
        })?;
        // SAFETY: no host memory is given.
        let buffer = unsafe { Buffer::create(&self.context, CL_MEM_READ_WRITE, len.max(1), std::ptr::null_mut()) };
        Ok(DeviceArray { buffer: self.check(buffer)?, len, _held })
    }

    fn filled<T: Pod>(&self, len: usize, value: T) -> Result<DeviceArray<T>, Stop> {
        let mut array = self.array(len)?;
        // SAFETY: the pattern is copied before the call returns, and the range is the buffer's.
        self.check(unsafe {
            self.queue.enqueue_fill_buffer(&mut array.buffer, &[value], 0, len.max(1) * size_of::<T>(), &[])
        })?;
        Ok(array)
    }

    fn write<T: Pod>(&self, array: &mut DeviceArray<T>, items: &[T]) -> Result<(), Stop> {
        assert!(items.len() <= array.len);
        self.moved_bytes.fetch_add(size_of_val(items) as u64, Relaxed);
        // SAFETY: the items fit, and the call blocks until they are copied.
        let write = || unsafe { self.queue.enqueue_write_buffer(&mut array.buffer, CL_BLOCKING, 0, items, &[]) };
        self.check((!items.is_empty()).then(write).transpose()).map(drop)
    }

    fn copy_of<T: Pod>(&self, items: &[T]) -> Result<DeviceArray<T>, Stop> {
        let mut array = self.array(items.len())?;
        self.write(&mut array, items).map(|()| array)
    }

    fn read<T: Pod>(&self, array: &DeviceArray<T>, len: usize) -> Result<Vec<T>, Stop> {
        let mut items = vec![T::zeroed(); len.min(array.len)];
        self.moved_bytes.fetch_add(size_of_val(&items[..]) as u64, Relaxed);
        if !items.is_empty() {
            // SAFETY: the buffer has that many items, and the call blocks until they are copied.
            self.check(unsafe { self.queue.enqueue_read_buffer(&array.buffer, CL_BLOCKING, 0, &mut items, &[]) })?;
        }
        Ok(items)
    }

    pub fn upload(&self, layout: DeviceLayout) -> Result<DeviceRows, Stop> {
        Ok(DeviceRows {
            short: layout.short,
            arcs: layout.lengths.iter().map(|&length| u64::from(length)).sum(),
            weight_bytes: layout.weights.width.bytes() as u32,
            starts: self.copy_of(&layout.starts)?,
            lengths: self.copy_of(&layout.lengths)?,
            sources: self.copy_of(&layout.sources)?,
            weights: self.copy_of(&layout.weights.bytes)?,
            rows: layout.rows,
        })
    }
}

fn failure(name: &str, error: ClError) -> Stop {
    use opencl3::error_codes::{
        CL_INVALID_BUFFER_SIZE, CL_MEM_OBJECT_ALLOCATION_FAILURE, CL_OUT_OF_HOST_MEMORY, CL_OUT_OF_RESOURCES,
    };
    match error.0 {
        CL_INVALID_BUFFER_SIZE | CL_MEM_OBJECT_ALLOCATION_FAILURE | CL_OUT_OF_HOST_MEMORY | CL_OUT_OF_RESOURCES => {
            Stop::new(
                StopKind::OutOfMemory,
                format!("the device {name} ran out of memory ({error}); lower --device-memory"),
            )
        }
        _ => Stop::internal(format!("the device {name} failed: {error}")),
    }
}

impl DeviceRows {
    /// What it takes on the host, and on the device.
    pub fn bytes(&self) -> [u64; 2] {
        [self.rows.bytes(), (12 * self.starts.len + 4 * self.sources.len + self.weights.len) as u64]
    }
}

impl<'a> Workspace<'a> {
    /// All of the device's `vertices`, which must be those that `sides` were laid out for, start without a value.
    pub fn new(
        device: &'a Device,
        vertices: usize,
        sides: &'a [DeviceRows],
        operation: Operation,
    ) -> Result<Self, Stop> {
        let results = |rows: &'a DeviceRows| {
            let (slots, listed) =
                (rows.rows.len(), if operation.combine == Combine::Min { rows.rows.len() } else { 0 });
            let (best, count) = (device.filled(listed, f64::INFINITY)?, device.array(1)?);
            Ok((rows, Results { best, count, slots: device.array(listed)?, values: device.array(slots)? }))
        };
        let (sides, values) =
            (sides.iter().map(results).collect::<Result<_, Stop>>()?, device.filled(vertices, f64::INFINITY)?);
        Ok(Self { device, operation, values, sides, running: Vec::new() })
    }

    pub fn set_all(&mut self, values: &[f64]) -> Result<(), Stop> {
        self.device.write(&mut self.values, values)
    }

    pub fn set_some(&mut self, places: &[u32], values: &[f64]) -> Result<(), Stop> {
        assert!(places.len() == values.len() && places.iter().all(|&place| (place as usize) < self.values.len));
        let (device, count) = (self.device, places.len());
        let (places, values) = (device.copy_of(places)?, device.copy_of(values)?);
        // SAFETY: the arguments are the kernel's, and every place is in bounds. OpenCL keeps the buffers until it ends.
        let launched = unsafe {
            let kernels = lock(&device.kernels);
            let mut call = ExecuteKernel::new(&kernels[2]);
            call.set_arg(&(count as u32)).set_arg(&places.buffer).set_arg(&values.buffer).set_arg(&self.values.buffer);
            call.set_global_work_size(count.max(1).next_multiple_of(SLICE))
                .set_local_work_size(SLICE)
                .enqueue_nd_range(&device.queue)
        };
        device.check(launched).map(drop)
    }

    /// Starts a step, and returns without waiting for it.
    pub fn start(&mut self) -> Result<(), Stop> {
        let (device, Operation { along, combine }) = (self.device, self.operation);
        self.sides.iter_mut().try_for_each(|(_, results)| device.write(&mut results.count, &[0]))?;
        for (rows, results) in &self.sides {
            let (short, all) = (rows.short, rows.rows.len());
            let launches = [(0..short, short.next_multiple_of(SLICE)), (short..all, (all - short) * SLICE)];
            for (kernel, (slots, items)) in
                lock(&device.kernels).iter().zip(launches).filter(|(_, (slots, _))| !slots.is_empty())
            {
                let numbers = [slots.start as u32, slots.end as u32, along as u32, combine as u32, rows.weight_bytes];
                // SAFETY: the arguments are the kernel's, in its order; the layout keeps every index within its buffer.
                let launched = unsafe {
                    let mut call = ExecuteKernel::new(kernel);
                    numbers.iter().for_each(|number| _ = call.set_arg(number));
                    call.set_arg(&rows.starts.buffer).set_arg(&rows.lengths.buffer).set_arg(&rows.sources.buffer);
                    call.set_arg(&rows.weights.buffer).set_arg(&self.values.buffer).set_arg(&results.best.buffer);
                    call.set_arg(&results.count.buffer).set_arg(&results.slots.buffer).set_arg(&results.values.buffer);
                    call.set_global_work_size(items).set_local_work_size(SLICE).enqueue_nd_range(&device.queue)
                };
                self.running.push(device.check(launched)?);
            }
        }
        device.check(device.queue.flush())
    }

    /// Waits for the step, and hands `take` each global number with a value that reaches it. A long row comes in
    /// parts. Returns the arcs that the kernels read, and their seconds.
    pub fn finish(&mut self, mut take: impl FnMut(u32, f64)) -> Result<(u64, f64), Stop> {
        let (device, mut nanos) = (self.device, 0);
        if self.running.is_empty() {
            return Ok((0, 0.0));
        }
        for event in self.running.drain(..) {
            device.check(event.wait())?;
            nanos += device
                .check(event.profiling_command_end())?
                .saturating_sub(device.check(event.profiling_command_start())?);
        }
        for (rows, results) in &self.sides {
            if self.operation.combine == Combine::Sum {
                rows.rows.iter().zip(device.read(&results.values, usize::MAX)?).for_each(|(&row, sum)| take(row, sum));
                continue;
            }
            let count = device.read(&results.count, 1)?[0] as usize;
            let found = device.read(&results.slots, count)?.into_iter().zip(device.read(&results.values, count)?);
            found.for_each(|(slot, value)| take(rows.rows[slot as usize], value));
        }
        Ok((self.sides.iter().map(|(rows, _)| rows.arcs).sum(), nanos as f64 * 1e-9))
    }
}

fn is_processor(device: &device::Device) -> bool {
    device.dev_type().is_ok_and(|kind| kind & CL_DEVICE_TYPE_CPU != 0)
}
