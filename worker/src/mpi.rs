//! The transport between worker processes. The only module that knows MPI.
//!
//! Nothing here blocks inside MPI, which would spin: transfers are started, and then tested between pieces of work.
#![allow(unsafe_code)]

use std::{
    collections::VecDeque,
    ffi::c_int,
    mem::MaybeUninit,
    thread,
    time::{Duration, Instant},
};

use gemel_engine::host::Transport;
use mpi::{Threading, environment::Universe, ffi, traits::Communicator};

/// After waiting this long a rank naps between tests, and so leaves its core to others.
const SPIN: Duration = Duration::from_millis(5);
const NAP: Duration = Duration::from_micros(100);

/// Joins the fleet that the launcher started. MPI is left when the transport is dropped.
pub fn connect() -> Result<Box<dyn Transport>, String> {
    let (universe, granted) = mpi::initialize_with_threading(Threading::Serialized).ok_or("MPI was already started")?;
    if granted < Threading::Serialized {
        return Err("this MPI library does not let several threads take turns to call it".into());
    }
    let (rank, size) = (universe.world().rank() as usize, universe.world().size() as usize);
    let incoming = (0..size).map(|_| VecDeque::new()).collect();
    Ok(Box::new(Mpi { rank, outgoing: Vec::new(), incoming, _universe: universe }))
}

struct Mpi {
    rank: usize,
    outgoing: Vec<Transfer>,
    /// By sender, in the order of sending.
    incoming: Vec<VecDeque<Transfer>>,
    _universe: Universe,
}

// SAFETY: MPI granted calls from any thread, one at a time, and every call needs `&mut self`.
unsafe impl Send for Mpi {}

/// A buffer that is MPI's until its request is done.
struct Transfer {
    request: Option<ffi::MPI_Request>,
    buffer: Vec<u8>,
    length: usize,
}

impl Transfer {
    fn send(to: usize, buffer: Vec<u8>) -> Self {
        let (length, mut request) = (buffer.len(), MaybeUninit::uninit());
        let count = c_int::try_from(length).expect("the engine keeps messages small");
        // SAFETY: the transfer keeps the bytes unchanged until the request, which the call writes, is done.
        let request = unsafe {
            let (bytes, kind, world) = (buffer.as_ptr().cast(), ffi::RSMPI_UINT8_T, ffi::RSMPI_COMM_WORLD);
            ffi::MPI_Isend(bytes, count, kind, to as c_int, 0, world, request.as_mut_ptr());
            request.assume_init()
        };
        Self { request: Some(request), buffer, length }
    }

    /// Starts to receive a message that has been announced, if there is one. Returns its sender too.
    fn accept() -> Option<(usize, Self)> {
        let (mut found, mut count) = (0, 0);
        let (mut message, mut status, mut request) =
            (MaybeUninit::uninit(), MaybeUninit::uninit(), MaybeUninit::uninit());
        // SAFETY: each value is read only after the call that writes it, and the buffer has room for the message.
        unsafe {
            let (anyone, kind, world) = (ffi::RSMPI_ANY_SOURCE, ffi::RSMPI_UINT8_T, ffi::RSMPI_COMM_WORLD);
            ffi::MPI_Improbe(anyone, 0, world, &mut found, message.as_mut_ptr(), status.as_mut_ptr());
            if found == 0 {
                return None;
            }
            ffi::MPI_Get_count(status.as_ptr(), kind, &mut count);
            let mut buffer = Vec::<u8>::with_capacity(count as usize);
            ffi::MPI_Imrecv(buffer.as_mut_ptr().cast(), count, kind, message.as_mut_ptr(), request.as_mut_ptr());
            let transfer = Self { request: Some(request.assume_init()), buffer, length: count as usize };
            Some(((*status.as_ptr()).MPI_SOURCE as usize, transfer))
        }
    }

    fn is_done(&mut self) -> bool {
        let Some(request) = &mut self.request else { return true };
        let mut done = 0;
        // SAFETY: the request is live, and once it is done the buffer holds `length` bytes.
        unsafe {
            ffi::MPI_Test(request, &mut done, ffi::RSMPI_STATUS_IGNORE);
            if done != 0 {
                self.buffer.set_len(self.length);
                self.request = None;
            }
        }
        done != 0
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        if self.request.is_some() {
            // MPI may still touch the buffer.
            std::mem::forget(std::mem::take(&mut self.buffer));
        }
    }
}

impl Mpi {
    fn wait_until(&mut self, mut ready: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        while !ready(self) {
            self.poll();
            if start.elapsed() > SPIN {
                thread::sleep(NAP);
            }
        }
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.incoming.len()
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        self.outgoing.push(Transfer::send(to, message));
    }

    fn receive(&mut self, from: usize) -> Option<Vec<u8>> {
        self.wait_until(|mpi| mpi.incoming[from].front_mut().is_some_and(Transfer::is_done));
        self.incoming[from].pop_front().map(|mut transfer| std::mem::take(&mut transfer.buffer))
    }

    fn poll(&mut self) {
        while let Some((from, transfer)) = Transfer::accept() {
            self.incoming[from].push_back(transfer);
        }
        // Testing one transfer moves all along, so stop at the first that is not done.
        let done = self.outgoing.iter_mut().map(Transfer::is_done).take_while(|&done| done).count();
        self.outgoing.drain(..done);
    }

    fn flush(&mut self) {
        self.wait_until(|mpi| {
            mpi.outgoing.retain_mut(|transfer| !transfer.is_done());
            mpi.outgoing.is_empty()
        });
    }
}
