//! A service on a small disk of its own, and the harm that can be done to it.

use std::{
    any::Any,
    collections::{HashSet, VecDeque},
    ffi::OsString,
    fs::{self, File},
    io::Read,
    os::unix::fs::FileExt,
    path::PathBuf,
    sync::{Arc, atomic::Ordering::SeqCst},
    thread::sleep,
    time::Duration,
};

use gemel_proto::{
    store::Header,
    v1::{ReadResultRequest, graph_service_client::GraphServiceClient},
};
use prost::Message;
use rustix::process::Signal;
use tokio::{runtime::Handle, sync::watch};
use tonic::transport::Endpoint;

use super::model::{Model, RESULTS_KEPT};
use crate::{
    namespaces::Host,
    rig::{Service, Shell, StalledUpload, eventually, is_gone, signal},
};

const DISK_BYTES: usize = 32 << 20;
const STALLED_AT_ONCE: usize = 8;
/// A stored file starts with its mark and version, and then its first frame's length and checksum.
const FIRST_FRAME: usize = 20;

pub type Fault = (&'static str, fn(&mut Victim));

pub const FAULTS: [Fault; 10] = [
    ("kill a worker", |victim| victim.lose_worker(Signal::KILL)),
    ("kill the server", Victim::kill_server),
    ("stop a worker", |victim| victim.lose_worker(Signal::STOP)),
    ("pause a worker", Victim::pause_worker),
    ("fill the disk", Victim::fill_disk),
    ("damage a snapshot", |victim| victim.damage("graphs", "snapshot")),
    ("damage a log", |victim| victim.damage("graphs", "log")),
    ("damage a result", |victim| victim.damage("results", "parquet")),
    ("damage a record", |victim| victim.damage("jobs", "job")),
    ("stall clients", Victim::stall_clients),
];

pub struct Victim {
    service: Service,
    pub address: watch::Sender<String>,
    pub random: fastrand::Rng,
    model: Arc<Model>,
    runtime: Handle,
    shell: Shell,
    disk: Host,
    stalled: VecDeque<Box<dyn Any>>,
    pids: HashSet<u32>,
    /// Their names, without the extension.
    damaged_files: HashSet<OsString>,
}

fn serve(shell: &Shell) -> Service {
    shell.serve(&format!("--data-dir data --workers 2 --threads 1 --worker-timeout 3s --keep-results {RESULTS_KEPT}"))
}

impl Victim {
    pub fn start(shell: &Shell, random: fastrand::Rng, model: Arc<Model>, runtime: Handle) -> Self {
        let mut unshare = shell.program("unshare");
        unshare.args(["--map-root-user", "--mount"]);
        let disk = Host::start(unshare, &format!("mkdir data; mount -t tmpfs -o size={DISK_BYTES} small data"));
        let shell = shell.clone().within(&disk.entry("--mount --wd"));
        let service = serve(&shell);
        let (address, (stalled, pids, damaged_files)) =
            (watch::Sender::new(service.address.clone()), Default::default());
        Self { service, address, random, model, runtime, shell, disk, stalled, pids, damaged_files }
    }

    fn data(&self, path: &str) -> PathBuf {
        format!("/proc/{}/cwd/data/{path}", self.disk.0.id()).into()
    }

    pub fn wait_a_little(&mut self) {
        sleep(Duration::from_millis(self.random.u64(..400)));
    }

    /// One of the living workers, and how many fleets came before theirs.
    fn choose_worker(&mut self) -> (u32, u64) {
        let status =
            eventually("the workers run", || Some(self.service.json("status")).filter(|now| now["ready"] == true));
        let pids = [0, 1].map(|rank| status["workers"][rank]["pid"].as_u64().unwrap() as u32);
        self.pids.extend(pids);
        (pids[self.random.usize(..2)], status["fleet_restarts"].as_u64().unwrap())
    }

    fn lose_worker(&mut self, with: Signal) {
        let (pid, restarts) = self.choose_worker();
        signal(pid, with);
        eventually("there is a new fleet", || {
            (self.service.json("status")["fleet_restarts"] != restarts).then_some(())
        });
        self.await_exits();
    }

    fn pause_worker(&mut self) {
        let (pid, _) = self.choose_worker();
        signal(pid, Signal::STOP);
        self.wait_a_little();
        signal(pid, Signal::CONT);
    }

    fn kill_server(&mut self) {
        self.choose_worker();
        self.service.stop(Signal::KILL);
        self.service = serve(&self.shell);
        self.address.send_replace(self.service.address.clone());
        self.await_exits();
    }

    fn await_exits(&mut self) {
        eventually("no old worker is left", || self.pids.iter().all(|pid| is_gone(*pid)).then_some(()));
        self.pids.clear();
    }

    /// Now and then the server must also start on the full disk.
    fn fill_disk(&mut self) {
        self.model.disk_changes.fetch_add(1, SeqCst);
        fs::write(self.data("filler"), vec![1; DISK_BYTES]).unwrap_err();
        self.wait_a_little();
        if self.random.u8(..4) == 0 {
            self.kill_server();
        }
        self.wait_a_little();
        fs::remove_file(self.data("filler")).unwrap();
        self.model.disk_changes.fetch_add(1, SeqCst);
    }

    /// Flips a bit in one of the newest files, which are those that clients still ask for, or cuts it short.
    fn damage(&mut self, folder: &str, extension: &str) {
        let (path, file, bytes) = eventually("there is a file to damage", || {
            let paths = fs::read_dir(self.data(folder)).unwrap().map(|entry| entry.unwrap().path());
            let mut paths: Vec<_> = paths.filter(|path| path.extension().unwrap() == extension).collect();
            paths.sort_by_cached_key(|path| path.metadata().and_then(|facts| facts.modified()).ok());
            let path = self.random.choice(paths.into_iter().rev().take(16))?;
            let (mut file, mut bytes) = (File::options().read(true).write(true).open(&path).ok()?, Vec::new());
            (file.read_to_end(&mut bytes).unwrap() > 0).then_some((path, file, bytes))
        });
        let stem = path.file_prefix().unwrap();
        self.damaged_files.insert(stem.to_owned());
        let snapshot = match extension {
            "log" => fs::read(path.with_file_name(stem).with_extension("snapshot")).unwrap_or_default(),
            _ => bytes.clone(),
        };
        if folder != "graphs" {
            self.model.damaged_jobs.lock().unwrap().insert(stem.to_str().unwrap().to_owned());
        } else if let Some(graph) = header_of(&snapshot).and_then(|header| header.graph) {
            self.model.damaged_graphs.lock().unwrap().insert((graph.name, graph.vertices));
        }
        let at = self.random.usize(..bytes.len());
        match self.random.u8(..4) {
            0 => file.set_len(at as u64).unwrap(),
            _ => file.write_all_at(&[bytes[at] ^ 1 << self.random.u8(..8)], at as u64).unwrap(),
        }
    }

    /// An upload that stops half-way, and a reader that takes nothing.
    fn stall_clients(&mut self) {
        let (address, data) = (self.service.address.clone(), self.random.bool().then_some("1 2\n"));
        let jobs = self.service.json("jobs");
        let readable = jobs["jobs"].as_array().unwrap().iter().rfind(|job| job["has_result"] == true);
        let job_id = readable.map_or("", |job| job["id"].as_str().unwrap()).to_owned();
        let clients = self.runtime.block_on(async {
            let endpoint = Endpoint::from_shared(format!("http://{address}")).unwrap().initial_stream_window_size(16);
            let mut reader = GraphServiceClient::new(endpoint.connect().await.unwrap());
            let rows = reader.read_result(ReadResultRequest { job_id, ..Default::default() }).await;
            (rows, StalledUpload::start(&address, data).await.unwrap())
        });
        self.stalled.push_front(Box::new(clients));
        self.stalled.truncate(STALLED_AT_ONCE);
    }

    /// Stops the service, which must leave no worker, and must have set no whole file aside.
    pub fn finish(mut self) {
        self.choose_worker();
        assert_eq!(self.service.stop(Signal::TERM), Some(0));
        self.await_exits();
        for entry in fs::read_dir(self.data("set-aside")).into_iter().flatten() {
            let path = entry.unwrap().path();
            // A kill between replacing a snapshot and removing its log leaves that log over.
            let is_log = path.to_string_lossy().contains(".log");
            assert!(is_log || self.damaged_files.contains(path.file_prefix().unwrap()), "{path:?} was whole");
        }
    }
}

/// `None` if an earlier fault has damaged it.
fn header_of(snapshot: &[u8]) -> Option<Header> {
    let length = u32::from_le_bytes(snapshot.get(FIRST_FRAME - 8..FIRST_FRAME - 4)?.try_into().ok()?);
    Header::decode(snapshot.get(FIRST_FRAME..FIRST_FRAME + length as usize)?).ok()
}
