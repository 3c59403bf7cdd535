//! Fleets that an operator starts, and fleets on several hosts.

use std::{
    fs::{self, Permissions},
    io::Read,
    os::unix::fs::PermissionsExt,
    process::{Child, Command, Stdio},
};

use rustix::process::Signal;

use crate::rig::{ENDLESS, Shell, chain, eventually, is_gone, signal};

/// Namespaces that last as long as this process, which ends when its input closes.
struct Host(Child);

impl Host {
    fn start(mut unshare: Command, set_up: &str) -> Self {
        unshare.args(["sh", "-ec", &format!("ip link set lo up; {set_up}; echo; exec cat")]);
        let mut process = unshare.stdin(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let started = process.stdout.as_mut().unwrap().read_exact(&mut [0]);
        let host = Self(process);
        started.expect("this test needs iproute2, and the right to make user and network namespaces");
        host
    }

    fn entry(&self) -> String {
        format!("nsenter --target {} --user --net --preserve-credentials", self.0.id())
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        self.0.wait().unwrap();
    }
}

fn script(shell: &Shell, text: &str) {
    let output = shell.program("sh").args(["-ec", text]).output().unwrap();
    assert!(output.status.success(), "{text}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn three_hosts_without_shared_files_outlast_cut_links() {
    let outside = Shell::new();
    let mut unshare = outside.program("unshare");
    unshare.args(["--map-root-user", "--net"]);
    let bridge = "ip link add name hub type bridge; ip address add 10.77.0.9/24 dev hub; ip link set hub up";
    let head = Host::start(unshare, bridge);
    let shell = outside.within(&head.entry());
    let folder = shell.path("").display().to_string();
    // Each hides the data directory under a file system of its own.
    let _hosts = [1, 2, 3].map(|number| {
        let mut unshare = shell.program("unshare");
        unshare.args(["--net", "--uts", "--mount"]);
        let host = Host::start(unshare, &format!("hostname node{number}; mkdir -p data; mount -t tmpfs own data"));
        let pid = host.0.id();
        script(
            &shell,
            &format!(
            "ip link add name link{number} type veth peer name eth0 netns {pid}; ip link set link{number} master hub up
             nsenter -t {pid} -n sh -ec 'ip address add 10.77.0.{number}/24 dev eth0; ip link set eth0 up'
             echo {pid} > 10.77.0.{number}; echo 10.77.0.{number} >> hosts"
        ),
        );
        host
    });
    // In place of ssh. Like ssh, it passes no variables on.
    let login = format!(
        "#!/bin/sh\npid=$(cat \"$1\"); shift\n\
         exec nsenter -t $pid -n -u -m env -i PATH=\"$PATH\" HOME='{folder}' TMPDIR='{folder}data' sh -c \"$*\"\n"
    );
    fs::set_permissions(shell.write("login", login).path("login"), Permissions::from_mode(0o755)).unwrap();
    let shell =
        shell.with("OMPI_MCA_plm_rsh_agent", &format!("{folder}login")).with("OMPI_MCA_plm_rsh_no_tree_spawn", "1");
    let shell = shell.with("OMPI_MCA_pml", "ob1").with("OMPI_MCA_btl", "self,tcp");

    let service = shell.serve("--data-dir data --workers 3 --threads 1 --hostfile hosts --worker-timeout 5s");
    let status = service.json("status");
    assert_eq!([0, 1, 2].map(|rank| &status["workers"][rank]["host"]), ["node1", "node2", "node3"]);
    service.write("g.txt", chain(300)).ok("load g g.txt");
    let depths = service.ok("run bfs g --source 0");
    assert!(depths.ends_with("\n299,299\n"));

    // The first cut leaves a host alone. After the second, two hosts reach all but each other.
    let isolate = |on| format!("for n in 1 3; do ip link set link$n type bridge_slave isolated {on}; done");
    for (cut, mend) in [("ip link set link2 down", "ip link set link2 up"), (&isolate("on"), &isolate("off"))] {
        let (pids, endless) = (service.pids(), service.detach(ENDLESS));
        service.await_state(&endless, "running");
        script(&shell, cut);
        eventually("the cut is noticed", || (service.json("status")["ready"] == false).then_some(()));
        script(&shell, mend);
        service.await_state(&endless, "running");
        assert_eq!(service.ok("run bfs g --source 0"), depths);
        eventually("the old workers are gone", || pids.iter().all(|pid| is_gone(*pid)).then_some(()));
        service.ok(&format!("cancel {endless}"));
    }
    assert!(service.log().contains("no longer hears worker"));
}

#[test]
fn an_operator_starts_the_workers_and_starts_them_again() {
    let shell = Shell::new();
    shell.write("secret", "between-us\n").write("wrong", "guess\n").write("g.txt", chain(100));
    let service = shell
        .serve("--data-dir data --workers 2 --launcher external --fleet-listen 127.0.0.1:0 --fleet-secret-file secret");
    assert!(service.get("/healthz").contains("503"));

    for launch in 0..2 {
        let port = eventually("the server waits", || {
            service.log_lines().iter().filter_map(|line| line["fleet"].as_str()).nth(launch).map(str::to_owned)
        });
        let worker = format!("worker --coordinator {port} --fleet-secret-file");
        shell.refused(&format!("{worker} wrong"), 1, "secret");
        let mut mpirun = shell.program("mpirun");
        let options = "-np 2 --oversubscribe --allow-run-as-root --mca pml ob1 --mca btl self,vader \
                       --mca mpi_yield_when_idle 1 --mca oob_tcp_if_include 127.0.0.0/8";
        mpirun.args(options.split(' ')).arg(env!("CARGO_BIN_EXE_gemel")).args(format!("{worker} secret").split(' '));
        let mpirun = mpirun.spawn().unwrap();
        if launch == 0 {
            service.ok("load g g.txt");
        }
        assert_eq!(service.ok("run bfs g --source 0 --vertex 99"), "vertex,depth\n99,99\n");
        signal(service.pids()[0], Signal::KILL);
        mpirun.wait_with_output().unwrap();
    }
    assert!(!service.log().contains("between-us"));
}

#[test]
fn insecure_serves_beyond_loopback_without_a_token() {
    let outside = Shell::new();
    let mut unshare = outside.program("unshare");
    unshare.args(["--map-root-user", "--net"]);
    let host = Host::start(unshare, "ip address add 10.77.0.1/32 dev lo");
    let service = outside.within(&host.entry()).serve("--ephemeral --insecure --listen 10.77.0.1:0");
    assert!(service.address.starts_with("10.77.0.1:"));
    assert_eq!(service.write("g.txt", chain(3)).json("load g g.txt")["edges"], 2);
}
