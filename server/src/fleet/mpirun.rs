//! Worker processes under Open MPI's `mpirun`.

use std::{io, net::SocketAddr, path::Path, process::Stdio, time::Duration};

use gemel_proto::{COORDINATOR_VARIABLE, SECRET_FILE_VARIABLE, SECRET_VARIABLE};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, ChildStderr, Command},
    task::JoinHandle,
    time::timeout,
};

use crate::Secret;

/// How long `mpirun` gets to exit before each firmer request.
const GRACE: Duration = Duration::from_secs(3);
const KEPT_OUTPUT_BYTES: usize = 4096;

/// Defaults that an operator's own `OMPI_MCA_*` variables override.
const TUNING: [(&str, &str); 3] = [
    // Containers commonly forbid reading another process's memory.
    ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
    // A waiting rank must not spin on a core that another needs.
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    // Workers have nothing to save, so a broken fleet can be cleared away at once.
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
];
/// Where all ranks share this host: skip the search for networks, and open no port to one.
const ONE_HOST: [(&str, &str); 3] =
    [("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self,vader"), ("OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8")];

/// All but the program to run, which is to dial in at `port`.
pub(super) fn command(workers: usize, hostfile: Option<&Path>, port: SocketAddr, secret: &Secret) -> Command {
    let mut command = Command::new("mpirun");
    // The workers share out the CPUs themselves; mpirun would give each a single core.
    command.args(["-np", &workers.to_string(), "--bind-to", "none", "--oversubscribe"]);
    command.args(rustix::process::geteuid().is_root().then_some("--allow-run-as-root"));
    if let Some(hostfile) = hostfile {
        // Passed by name, the values reach other hosts without showing in any command line.
        command.arg("--hostfile").arg(hostfile).args(["-x", COORDINATOR_VARIABLE, "-x", SECRET_VARIABLE]);
        // Attached, a host that fails says why, instead of leaving `mpirun` to wait for it.
        command.args(["--map-by", "node", "--leave-session-attached"]);
    }
    let tuning = TUNING.into_iter().chain(ONE_HOST.into_iter().filter(|_| hostfile.is_none()));
    command.envs(tuning.filter(|(name, _)| std::env::var_os(name).is_none()));
    let address = match port.ip().is_unspecified() {
        true => format!("{}:{}", rustix::system::uname().nodename().to_string_lossy(), port.port()),
        false => port.to_string(),
    };
    command.env(COORDINATOR_VARIABLE, address).env(SECRET_VARIABLE, secret.reveal()).env_remove(SECRET_FILE_VARIABLE);
    command
}

pub(super) struct Mpirun {
    child: Child,
    output: JoinHandle<String>,
    _scratch: Option<TempDir>,
}

impl Mpirun {
    pub fn start(command: &mut Command) -> Result<Self, String> {
        // In a group of its own, Ctrl-C reaches only the coordinator, which then stops the fleet in order.
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).process_group(0);
        // Launches that share Open MPI's usual scratch folder race to make and remove it.
        let scratch = TempDir::with_prefix("gemel-").ok();
        command.envs(scratch.iter().map(|folder| ("TMPDIR", folder.path())));
        let mut child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => "`mpirun` was not found; install Open MPI (on Debian or Ubuntu: \
                                        apt install openmpi-bin), or use --launcher embedded"
                .to_owned(),
            _ => format!("cannot run `mpirun`: {error}"),
        })?;
        Ok(Self { output: tokio::spawn(log_output(child.stderr.take())), child, _scratch: scratch })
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
            if timeout(GRACE, self.child.wait()).await.is_err() {
                self.signal(signal);
            }
        }
        let _ = self.child.wait().await;
        timeout(GRACE, &mut self.output).await.ok().and_then(Result::ok).unwrap_or_default()
    }

    fn signal(&self, signal: Signal) {
        if let Some(pid) = self.child.id().and_then(|id| Pid::from_raw(id.cast_signed())) {
            let _ = kill_process(pid, signal);
        }
    }
}

/// For a launch that is given up half-way.
impl Drop for Mpirun {
    fn drop(&mut self) {
        self.signal(Signal::TERM);
    }
}

async fn log_output(stderr: Option<ChildStderr>) -> String {
    let mut kept = String::new();
    let Some(stderr) = stderr else { return kept };
    let mut lines = BufReader::new(stderr).split(b'\n');
    while let Ok(Some(line)) = lines.next_segment().await {
        let line = String::from_utf8_lossy(&line);
        if line.contains(char::is_alphanumeric) {
            tracing::warn!(source = "mpirun", "{line}");
            if kept.len() < KEPT_OUTPUT_BYTES {
                kept.extend([&line, "\n"]);
            }
        }
    }
    kept
}
