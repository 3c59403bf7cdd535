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

use crate::base::Secret;

/// How long `mpirun` gets to exit before each firmer request.
const GRACE: Duration = Duration::from_secs(3);
const KEPT_OUTPUT_BYTES: usize = 4096;

/// Defaults that an operator's own variables override. Open MPI 4 and 5 each ignore the other's names.
const TUNING: [(&str, &str); 4] = [
    // Containers commonly forbid reading another process's memory.
    ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
    ("OMPI_MCA_smsc", "^cma"),
    // A rank gives way by itself when it waits. MPI would do so at every look for messages, in the midst of work too.
    ("OMPI_MCA_mpi_yield_when_idle", "0"),
    // Workers have nothing to save, so a broken fleet can be cleared away at once.
    ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
];
/// Where all ranks share this host, their messages go through shared memory. `mpirun` announces only its loopback
/// address, but no setting keeps its own control port from listening on every interface.
const ONE_HOST: [(&str, &str); 4] = [
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8"),
    ("PRTE_MCA_prte_if_include", "127.0.0.0/8"),
];
/// Each rank maps the shared buffers of all others on its host. From this many ranks on they outweigh a small chunk, and
/// so are made smaller.
const CROWD: usize = 8;
const CROWDED_HOST: [(&str, &str); 3] = [
    ("OMPI_MCA_btl_vader_max_send_size", "8192"),
    ("OMPI_MCA_btl_vader_rndv_eager_limit", "8192"),
    ("OMPI_MCA_btl_vader_free_list_inc", "8"),
];
/// How the variables start by which `mpirun` finds a batch system's allocation.
const BATCH_SYSTEMS: [&str; 8] = ["SLURM_", "PBS_", "LSB_", "LSF_", "SGE_", "PE_HOSTFILE", "FLUX_", "COBALT_"];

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
    } else {
        // Inside an allocation `mpirun` would start ranks on other nodes, which cannot dial this host's loopback.
        for (name, _) in std::env::vars_os() {
            if BATCH_SYSTEMS.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes())) {
                command.env_remove(name);
            }
        }
    }
    let tuning = TUNING.into_iter().chain(ONE_HOST.into_iter().filter(|_| hostfile.is_none()));
    let tuning = tuning.chain(CROWDED_HOST.into_iter().filter(|_| hostfile.is_none() && workers >= CROWD));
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
    pub fn start(mut command: Command) -> Result<Self, String> {
        // In a group of its own, Ctrl-C reaches only the coordinator, which then stops the fleet in order.
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).process_group(0);
        // Launches that share Open MPI's usual scratch folder race to make and remove it.
        let scratch = TempDir::with_prefix("gemel-").ok();
        command.envs(scratch.iter().map(|folder| ("TMPDIR", folder.path())));
        if let Ok(Some(pipe)) = scratch.as_ref().map(|folder| remove_when_closed(folder.path())).transpose() {
            command.stdout(pipe);
        }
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

    /// Waits for the workers to exit, as they do once their links are closed, and insists if they do not.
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

/// Leaves a process that removes `folder` once the returned pipe has no writer left, even if the server was killed.
fn remove_when_closed(folder: &Path) -> io::Result<io::PipeWriter> {
    let (reader, writer) = io::pipe()?;
    let mut cleaner = Command::new("/bin/sh");
    cleaner.args(["-c", r#"cat; exec rm -rf -- "$0""#]).arg(folder).process_group(0);
    cleaner.stdin(reader).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(|_| writer)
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
