//! Worker processes under Open MPI's `mpirun`, and the private port at which they dial in.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    path::Path,
    pin::Pin,
    process::Stdio,
    time::Duration,
};

use gemel_proto::{
    COORDINATOR_VARIABLE, SECRET_HEADER, SECRET_VARIABLE,
    fleet::{
        Command, Report,
        fleet_service_server::{FleetService, FleetServiceServer},
    },
};
use rustix::process::{Pid, Signal, kill_process};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::TcpListener,
    process::{self, Child, ChildStderr},
    sync::mpsc::UnboundedSender,
    task::{JoinHandle, JoinSet},
    time::timeout,
};
use tokio_stream::{Stream, StreamExt, wrappers::UnboundedReceiverStream};
use tonic::{Request, Response, Status, Streaming};

use super::launch::{Line, arrive};
use crate::server::{grpc_server, incoming};

/// How long `mpirun` gets to exit before each firmer request.
const GRACE: Duration = Duration::from_secs(3);
/// A worker that does not answer a ping in time is taken to hang.
const PING_INTERVAL: Duration = Duration::from_secs(5);
const PING_TIMEOUT: Duration = Duration::from_secs(20);
const KEPT_OUTPUT_BYTES: usize = 4096;

/// Defaults that an operator's own `OMPI_MCA_*` variables override.
const TUNING: [(&str, &str); 6] = [
    // All ranks share this host: skip the search for networks, and open no port to one.
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8"),
    // Containers commonly forbid reading another process's memory.
    ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
    // A waiting rank must not spin on a core that another needs.
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    // Workers have nothing to save, so a broken fleet can be cleared away at once.
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
];

pub(super) struct Mpirun {
    child: Child,
    output: JoinHandle<String>,
    _listener: JoinSet<Result<(), tonic::transport::Error>>,
}

impl Mpirun {
    pub async fn start(
        program: &Path,
        arguments: &[OsString],
        workers: usize,
        arrivals: UnboundedSender<Line>,
    ) -> Result<Self, String> {
        let no_port = |error| format!("cannot open a port for them: {error}");
        let port = TcpListener::bind("127.0.0.1:0").await.map_err(no_port)?;
        let secret = secret().map_err(|error| format!("cannot make a secret for them: {error}"))?;

        let mut command = process::Command::new("mpirun");
        // The workers share out the CPUs themselves; mpirun would give each a single core.
        command.args(["-np", &workers.to_string(), "--bind-to", "none", "--oversubscribe"]);
        command.args(rustix::process::geteuid().is_root().then_some("--allow-run-as-root"));
        command.arg(program).args(arguments);
        command.envs(TUNING.into_iter().filter(|(name, _)| std::env::var_os(name).is_none()));
        command
            .env(COORDINATOR_VARIABLE, port.local_addr().map_err(no_port)?.to_string())
            .env(SECRET_VARIABLE, &secret);
        // In a group of its own, Ctrl-C reaches only the coordinator, which then stops the fleet in order.
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).process_group(0);
        let mut child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => "`mpirun` was not found; install Open MPI (on Debian or Ubuntu: \
                                        apt install openmpi-bin), or use --launcher embedded"
                .to_owned(),
            _ => format!("cannot run `mpirun`: {error}"),
        })?;

        let service = FleetServiceServer::new(Reception { secret, arrivals }).max_decoding_message_size(usize::MAX);
        let mut server =
            grpc_server().http2_keepalive_interval(Some(PING_INTERVAL)).http2_keepalive_timeout(Some(PING_TIMEOUT));
        let mut listener = JoinSet::new();
        listener.spawn(server.add_service(service).serve_with_incoming(incoming(port)));
        Ok(Self { output: tokio::spawn(log_output(child.stderr.take())), child, _listener: listener })
    }

    /// Waits for `mpirun` to exit, and says how it did.
    pub async fn exited(&mut self) -> String {
        match self.child.wait().await {
            Ok(status) => format!("mpirun ended ({status})"),
            Err(error) => format!("mpirun was lost: {error}"),
        }
    }

    /// Waits for the workers to exit, as they do once their lines are closed, and insists if they do not.
    /// Returns the start of what they printed.
    pub async fn stop(mut self) -> String {
        for signal in [Signal::TERM, Signal::KILL] {
            if timeout(GRACE, self.child.wait()).await.is_err()
                && let Some(pid) = self.child.id().and_then(|id| Pid::from_raw(id.cast_signed()))
            {
                let _ = kill_process(pid, signal);
            }
        }
        let _ = self.child.wait().await;
        timeout(GRACE, self.output).await.ok().and_then(Result::ok).unwrap_or_default()
    }
}

fn secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    File::open("/dev/urandom")?.read_exact(&mut bytes)?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

async fn log_output(stderr: Option<ChildStderr>) -> String {
    let mut kept = String::new();
    let Some(stderr) = stderr else { return kept };
    let mut lines = BufReader::new(stderr).split(b'\n');
    while let Ok(Some(line)) = lines.next_segment().await {
        let line = String::from_utf8_lossy(&line);
        if line.contains(char::is_alphanumeric) {
            tracing::warn!(target: "mpirun", "{line}");
            if kept.len() < KEPT_OUTPUT_BYTES {
                kept.extend([&line, "\n"]);
            }
        }
    }
    kept
}

struct Reception {
    secret: String,
    arrivals: UnboundedSender<Line>,
}

impl Reception {
    /// Takes the same time wherever the first difference is.
    fn admits(&self, given: &[u8]) -> bool {
        let difference = self.secret.bytes().zip(given).fold(0, |difference, (a, b)| difference | (a ^ b));
        given.len() == self.secret.len() && difference == 0
    }
}

#[tonic::async_trait]
impl FleetService for Reception {
    type JoinStream = Pin<Box<dyn Stream<Item = Result<Command, Status>> + Send>>;

    async fn join(&self, request: Request<Streaming<Report>>) -> Result<Response<Self::JoinStream>, Status> {
        if !request.metadata().get(SECRET_HEADER).is_some_and(|given| self.admits(given.as_bytes())) {
            return Err(Status::unauthenticated("only workers that this server started may join it"));
        }
        let link = arrive(&self.arrivals);
        let mut reports = request.into_inner();
        tokio::spawn(async move {
            while let Ok(Some(report)) = reports.message().await
                && link.reports.send(report).is_ok()
            {}
        });
        Ok(Response::new(Box::pin(UnboundedReceiverStream::new(link.commands).map(Ok))))
    }
}
