//! The transport between worker processes. The only module that knows MPI.
//!
//! Nothing here blocks inside MPI, which would spin: transfers are started, and then tested between pieces of work.
//! Ranks also send each other heartbeats, which are empty messages, as MPI may take minutes to notice a lost link.
#![allow(unsafe_code)]

use std::{
    collections::VecDeque,
    ffi::c_int,
    mem::MaybeUninit,
    process,
    sync::{Arc, Mutex, mpsc},
    thread::{self, JoinHandle},
    time::Duration,
};

use gemel_engine::host::Transport;
use mpi::{Threading, environment::Universe, ffi, traits::Communicator};

use super::{heartbeat::Heartbeat, patience::Patience};
use crate::base::{lock, no_thread};

/// Joins the fleet that the launcher started. MPI is left when the transport is dropped. The process exits if another
/// rank is not heard for `silence`.
pub fn connect(silence: Duration) -> Result<Box<dyn Transport>, String> {
    let (universe, granted) = mpi::initialize_with_threading(Threading::Serialized).ok_or("MPI was already started")?;
    if granted < Threading::Serialized {
        return Err("this MPI library does not let several threads take turns to call it".into());
    }
    let (rank, size) = (universe.world().rank() as usize, universe.world().size() as usize);
    let incoming = (0..size).map(|_| VecDeque::new()).collect();
    let heartbeat = Heartbeat::new(rank, size, silence);
    let rest = heartbeat.interval() / 2;
    let traffic = Arc::new(Mutex::new(Traffic {
        rank,
        outgoing: Vec::new(),
        incoming,
        heartbeat,
        patience: Patience::default(),
    }));
    let ((stop, stopped), shared) = (mpsc::channel(), traffic.clone());
    let keep_beating = move || {
        while stopped.recv_timeout(rest).is_err() {
            lock(&shared).beat();
        }
    };
    let beating = thread::Builder::new().name("gemel-heartbeat".into()).spawn(keep_beating);
    let beating = Some((stop, beating.map_err(|error| no_thread(&error).to_string())?));
    Ok(Box::new(Mpi { rank, size, traffic, beating, _universe: universe }))
}

struct Mpi {
    rank: usize,
    size: usize,
    traffic: Arc<Mutex<Traffic>>,
    /// The thread that beats while no task waits for the traffic, and the means to stop it.
    beating: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
    _universe: Universe,
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.beating.take() {
            let _ = (stop.send(()), thread.join());
        }
    }
}

struct Traffic {
    rank: usize,
    outgoing: Vec<Transfer>,
    /// By sender, in the order of sending.
    incoming: Vec<VecDeque<Transfer>>,
    heartbeat: Heartbeat,
    patience: Patience,
}

// SAFETY: MPI granted calls from any thread, one at a time, and every call needs `&mut self` of the only `Traffic`.
unsafe impl Send for Traffic {}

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

impl Traffic {
    fn poll(&mut self) {
        while let Some((from, mut transfer)) = Transfer::accept() {
            self.heartbeat.note_heard(from);
            match transfer.length {
                // All of a beat came with its announcement.
                0 => while !transfer.is_done() {},
                _ => self.incoming[from].push_back(transfer),
            }
        }
        // Testing one transfer moves all along, so stop at the first that is not done.
        let done = self.outgoing.iter_mut().map(Transfer::is_done).take_while(|&done| done).count();
        self.outgoing.drain(..done);
    }

    fn beat(&mut self) {
        self.poll();
        match self.heartbeat.is_due() {
            Ok(false) => {}
            Ok(true) => {
                let others = (0..self.incoming.len()).filter(|&to| to != self.rank);
                self.outgoing.extend(others.map(|to| Transfer::send(to, Vec::new())));
            }
            Err(silent) => {
                // MPI cannot go on without a rank, and leaving it in order would wait for that one.
                eprintln!("gemel: worker {} exits, as it no longer hears worker {silent}", self.rank);
                process::exit(1);
            }
        }
    }

    fn wait_until(&mut self, mut ready: impl FnMut(&mut Self) -> bool) {
        if ready(self) {
            return;
        }
        let start = self.patience.begin();
        self.poll();
        while !ready(self) {
            if self.patience.pause(start) { self.beat() } else { self.poll() }
        }
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        // `Transfer::send` calls MPI, so the lock comes first.
        let mut traffic = lock(&self.traffic);
        traffic.outgoing.push(Transfer::send(to, message));
    }

    fn receive(&mut self, from: usize) -> Option<Vec<u8>> {
        let mut traffic = lock(&self.traffic);
        traffic.wait_until(|traffic| traffic.incoming[from].front_mut().is_some_and(Transfer::is_done));
        traffic.incoming[from].pop_front().map(|mut transfer| std::mem::take(&mut transfer.buffer))
    }

    fn poll(&mut self) {
        lock(&self.traffic).poll();
    }

    fn flush(&mut self) {
        lock(&self.traffic).wait_until(|traffic| {
            traffic.outgoing.retain_mut(|transfer| !transfer.is_done());
            traffic.outgoing.is_empty()
        });
    }
}
