//! A folder to work in, the binary, and a service on loopback.

use std::{
    fs::{self, File},
    io::{Read, Write},
    net::TcpStream,
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
    thread,
    time::{Duration, Instant},
};

use gemel_proto::v1::{self, graph_service_client::GraphServiceClient, load_graph_request::Part};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;
use tokio_stream::StreamExt;
use tonic::{
    Status, Streaming,
    transport::{Channel, Endpoint},
};

/// Only so that a hang fails the test; nothing is judged by how long it takes.
const PATIENCE: Duration = Duration::from_secs(120);
/// A job that runs until it is stopped.
pub const ENDLESS: &str = "run pagerank g --iterations 1000000000";
/// With two workers, MPI processes; in a build without MPI, threads.
pub const TWO_WORKERS: &str = if cfg!(feature = "mpi") { "--workers 2" } else { "--workers 2 --launcher embedded" };

pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        match attempt() {
            Some(found) => return found,
            None if start.elapsed() > PATIENCE => panic!("gave up waiting until {what}"),
            None => thread::sleep(Duration::from_millis(20)),
        }
    }
}

pub fn signal(pid: u32, signal: Signal) {
    let _may_have_ended = kill_process(Pid::from_raw(pid.cast_signed()).unwrap(), signal);
}

/// A process that has exited counts as gone even if nobody has collected it.
#[cfg(feature = "mpi")]
pub fn is_gone(pid: u32) -> bool {
    fs::read_to_string(format!("/proc/{pid}/stat")).map_or(true, |stat| stat.contains(") Z "))
}

/// The edges `0 -> 1 -> ... -> vertices - 1`.
pub fn chain(vertices: u64) -> String {
    (1..vertices).map(|vertex| format!("{} {vertex}\n", vertex - 1)).collect()
}

/// The sum of one figure over a JSON list.
pub fn total(list: &Value, pointer: &str) -> f64 {
    list.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().as_f64().unwrap()).sum()
}

/// Runs commands in a folder of its own, which is also their home.
#[derive(Clone)]
pub struct Shell {
    folder: std::sync::Arc<TempDir>,
    variables: Vec<(String, String)>,
    /// The words that go before every program.
    entry: String,
}

impl Shell {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap().into(), variables: Vec::new(), entry: String::new() }
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.to_owned(), value.to_owned()));
        self
    }

    /// The same folder, with every program started by the command `entry`.
    #[cfg(feature = "mpi")]
    pub fn within(self, entry: &str) -> Self {
        Self { entry: entry.to_owned(), ..self }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Double quotes keep spaces within a word.
    pub fn command(&self, words: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_gemel"));
        for (at, part) in words.split('"').enumerate() {
            match at % 2 {
                0 => command.args(part.split_whitespace()),
                _ => command.arg(part),
            };
        }
        command
    }

    pub fn program(&self, program: &str) -> Command {
        let mut words = self.entry.split_whitespace().chain([program]);
        let mut command = Command::new(words.next().unwrap());
        command.args(words);
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("GEMEL_") || name.starts_with("XDG_")) {
            command.env_remove(name);
        }
        // Open MPI's launchers race for one folder of scratch files unless each has its own.
        command.current_dir(self.path("")).env("HOME", self.path("")).env("TMPDIR", self.path(""));
        command.envs(self.variables.clone()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn attempt(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    pub fn ok(&self, words: &str) -> String {
        let output = self.attempt(words);
        assert!(output.status.success(), "gemel {words}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{words} --json"))).unwrap()
    }

    #[track_caller]
    pub fn refused(&self, words: &str, status: i32, says: &str) {
        let output = self.attempt(words);
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "gemel {words}: {said}");
        assert!(said.contains(says), "gemel {words} does not say {says:?}: {said}");
    }

    pub fn serve(&self, options: &str) -> Service {
        self.start(self.command(&format!("serve {options}")))
    }

    /// A service whose data directory, `data`, is a file system of this size that only it sees.
    pub fn serve_on_small_disk(&self, size: &str) -> Service {
        let script = format!("mkdir data; mount -t tmpfs -o size={size} small data; exec \"$0\" serve --data-dir data");
        let mut unshare = self.program("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-ec", &script, env!("CARGO_BIN_EXE_gemel")]);
        self.start(unshare)
    }

    /// Starts a `serve` command, on free ports of loopback unless it names others.
    pub fn start(&self, mut serve: Command) -> Service {
        let (file, log) = tempfile::NamedTempFile::new_in(self.path("")).unwrap().keep().unwrap();
        serve.envs([("GEMEL_LISTEN", "127.0.0.1:0"), ("GEMEL_METRICS_LISTEN", "127.0.0.1:0")]);
        let process = serve.env("GEMEL_LOG_FORMAT", "json").stderr::<File>(file).spawn().unwrap();
        let mut service = Service { shell: self.clone(), process, log, address: String::new(), metrics: String::new() };
        let serving = eventually("the service listens", || {
            assert!(service.process.try_wait().unwrap().is_none(), "the service ended: {}", service.log());
            service.log_lines().into_iter().find(|line| line["message"] == "serving")
        });
        [service.address, service.metrics] = ["grpc", "metrics"].map(|port| serving[port].as_str().unwrap().to_owned());
        service.shell = self.clone().with("GEMEL_SERVER", &service.address);
        service
    }
}

/// Its commands call this service. Dropping it stops the service.
pub struct Service {
    pub shell: Shell,
    pub process: Child,
    pub address: String,
    pub metrics: String,
    log: PathBuf,
}

impl std::ops::Deref for Service {
    type Target = Shell;

    fn deref(&self) -> &Shell {
        &self.shell
    }
}

impl Service {
    /// A service that keeps nothing, with a chain of 100 vertices loaded as `g`.
    pub fn with_chain(options: &str) -> Self {
        let service = Shell::new().serve(&format!("--ephemeral {options}"));
        service.write("g.txt", chain(100)).ok("load g g.txt");
        service
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn log_lines(&self) -> Vec<Value> {
        self.log().lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    pub fn workers(&self, figure: &str) -> Vec<u64> {
        self.json("status")["workers"]
            .as_array()
            .unwrap()
            .iter()
            .map(|worker| worker[figure].as_u64().unwrap())
            .collect()
    }

    #[cfg(feature = "mpi")]
    pub fn pids(&self) -> Vec<u32> {
        self.workers("pid").into_iter().map(|pid| pid as u32).collect()
    }

    pub fn detach(&self, words: &str) -> String {
        self.ok(&format!("{words} --detach")).trim_end().to_owned()
    }

    pub fn job(&self, id: &str) -> Value {
        self.json("jobs")["jobs"].as_array().unwrap().iter().find(|job| job["id"] == id).cloned().unwrap_or_default()
    }

    pub fn await_state(&self, id: &str, state: &str) {
        eventually(&format!("job {id} is {state}"), || (self.job(id)["state"] == state).then_some(()));
    }

    /// The whole response to an HTTP request.
    pub fn get(&self, path: &str) -> String {
        let mut stream = TcpStream::connect(&self.metrics).unwrap();
        write!(stream, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    pub fn metric(&self, series: &str) -> f64 {
        let page = self.get("/metrics");
        let value = page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok());
        value.unwrap_or_else(|| panic!("no {series} in {page}"))
    }

    pub fn stop(&mut self, with: Signal) -> Option<i32> {
        if self.process.try_wait().unwrap().is_none() {
            signal(self.process.id(), with);
        }
        self.process.wait().unwrap().code()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.stop(Signal::TERM);
        if thread::panicking() {
            eprintln!("The service's log:\n{}", self.log());
        }
    }
}

/// The generated client, for calls that Gemel's own would not make.
pub async fn raw_client(address: &str) -> Option<GraphServiceClient<Channel>> {
    Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.ok().map(GraphServiceClient::new)
}

/// An upload of the graph `stalled` that names a file, perhaps sends some of it, and then sends nothing more.
pub struct StalledUpload(Streaming<v1::LoadGraphResponse>);

impl StalledUpload {
    pub async fn start(address: &str, data: Option<&'static str>) -> Option<Self> {
        let start = Part::Start(v1::LoadStart { name: "stalled".into(), ..Default::default() });
        let file = Part::File(v1::FileStart { name: "stalled.txt".into(), ..Default::default() });
        let parts = [start, file].into_iter().chain(data.map(|data| Part::Data(data.into())));
        let requests = tokio_stream::iter(parts.map(|part| v1::LoadGraphRequest { part: Some(part) }));
        let responses = raw_client(address).await?.load_graph(requests.chain(tokio_stream::pending())).await;
        responses.ok().map(|responses| Self(responses.into_inner()))
    }

    pub async fn end(mut self) -> Status {
        let failure = async {
            loop {
                match self.0.message().await {
                    Ok(response) => assert!(response.is_some(), "half an upload was loaded"),
                    Err(status) => return status,
                }
            }
        };
        tokio::time::timeout(PATIENCE, failure).await.expect("the upload never ends")
    }
}
