//! Fleets that an operator starts, and fleets on several hosts.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
};

use rustix::process::Signal;

use crate::{
    namespaces::Host,
    rig::{ENDLESS, Shell, chain, eventually, is_gone, signal},
};

const MPIRUN_ON_LOOPBACK: &str = "--oversubscribe --allow-run-as-root --mca pml ob1 --mca btl self,vader \
                                  --mca mpi_yield_when_idle 1 --mca oob_tcp_if_include 127.0.0.0/8";

fn script(shell: &Shell, text: &str) {
    let output = shell.program("sh").args(["-ec", text]).output().unwrap();
    assert!(output.status.success(), "{text}: {}", String::from_utf8_lossy(&output.stderr));
}

/// The same folder, on a host with a network of its own.
fn on_own_host(set_up: &str) -> (Host, Shell) {
    let outside = Shell::new();
    let mut unshare = outside.program("unshare");
    unshare.args(["--map-root-user", "--net"]);
    let host = Host::start(unshare, &format!("ip link set lo up; {set_up}"));
    let shell = outside.within(&host.entry("--net"));
    (host, shell)
}

fn write_program(shell: &Shell, name: &str, text: &str) {
    fs::set_permissions(shell.write(name, text).path(name), Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn three_hosts_without_shared_files_outlast_cut_links() {
    let bridge = "ip link add name hub type bridge; ip address add 10.77.0.9/24 dev hub; ip link set hub up";
    let (_head, shell) = on_own_host(bridge);
    let folder = shell.path("").display().to_string();
    // Each hides the data directory under a file system of its own.
    let _hosts = [1, 2, 3].map(|number| {
        let mut unshare = shell.program("unshare");
        unshare.args(["--net", "--uts", "--mount"]);
        let host = Host::start(
            unshare,
            &format!("ip link set lo up; hostname node{number}; mkdir -p data; mount -t tmpfs own data"),
        );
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
    write_program(&shell, "login", &login);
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
        mpirun.args(MPIRUN_ON_LOOPBACK.split(' ')).args(["-np", "2", env!("CARGO_BIN_EXE_gemel")]);
        mpirun.args(format!("{worker} secret").split(' '));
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
fn a_worker_that_its_launcher_has_bound_uses_all_of_its_processors() {
    let shell = Shell::new();
    let service = shell
        .write("secret", "between-us\n")
        .serve("--ephemeral --workers 2 --launcher external --fleet-listen 127.0.0.1:0 --fleet-secret-file secret");
    let port = eventually("the server waits", || {
        service.log_lines().iter().find_map(|line| line["fleet"].as_str()).map(str::to_owned)
    });
    let worker = format!("worker --coordinator {port} --fleet-secret-file secret");
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap();
    let first_processor = allowed.trim().split([',', '-']).next().unwrap();
    let worker = || [env!("CARGO_BIN_EXE_gemel")].into_iter().chain(worker.split(' '));
    let mut mpirun = shell.program("mpirun");
    mpirun.args(MPIRUN_ON_LOOPBACK.split(' ')).args(["--bind-to", "none", "-np", "1"]).args(worker());
    mpirun.args([":", "-np", "1", "taskset", "-c", first_processor]).args(worker());
    let mpirun = mpirun.spawn().unwrap();

    eventually("the workers have joined", || (service.json("status")["ready"] == true).then_some(()));
    assert_eq!(service.workers("threads"), [std::thread::available_parallelism().unwrap().get() as u64, 1]);
    drop(service);
    mpirun.wait_with_output().unwrap();
}

#[test]
fn insecure_serves_beyond_loopback_without_a_token() {
    let (_host, shell) = on_own_host("ip address add 10.77.0.1/32 dev lo");
    let service = shell.serve("--ephemeral --insecure --listen 10.77.0.1:0");
    assert!(service.address.starts_with("10.77.0.1:"));
    assert_eq!(service.write("g.txt", chain(3)).json("load g g.txt")["edges"], 2);
}

#[test]
fn without_a_hostfile_the_workers_stay_on_this_node_of_an_allocation() {
    let (_host, shell) = on_own_host("true");
    let allocation = [("JOBID", "7"), ("JOB_ID", "7"), ("NODELIST", "far[1-2]"), ("TASKS_PER_NODE", "1(x2)")];
    let shell = allocation.iter().fold(shell, |shell, (name, value)| shell.with(&format!("SLURM_{name}"), value));
    assert_eq!(
        shell.write("g.txt", chain(3)).ok("run wcc --file g.txt --workers 2 --vertex 2"),
        "vertex,component\n2,0\n"
    );
}

#[test]
fn a_loopback_port_is_refused_for_workers_on_other_hosts() {
    let (_host, shell) = on_own_host("ip address add 10.77.0.1/24 dev lo");
    shell.write("hosts", "10.77.0.2\n").refused(
        "serve --ephemeral --hostfile hosts --fleet-listen 127.0.1.1:0",
        1,
        "cannot dial in",
    );
}

#[test]
fn the_slurm_script_is_reached_from_another_node() {
    let (_head, shell) = on_own_host("true");
    // As on Debian, the first node takes its own name for a loopback address.
    shell
        .write("own-names", "127.0.0.1 localhost\n127.0.1.1 head\n")
        .write("names", "127.0.0.1 localhost\n10.77.0.1 head\n");
    let mut unshare = shell.program("unshare");
    unshare.args(["--net", "--mount"]);
    let node = Host::start(unshare, "ip link set lo up; mount --bind names /etc/hosts");
    let pid = node.0.id();
    let link = format!(
        "ip link add name wire type veth peer name eth0 netns {pid}; ip address add 10.77.0.1/24 dev wire; ip link set wire up
         nsenter -t {pid} -n sh -ec 'ip address add 10.77.0.2/24 dev eth0; ip link set eth0 up'"
    );
    script(&shell, &link);
    // In place of Slurm's own commands: the one task runs on the other node.
    let srun = format!(
        "#!/bin/sh\nwhile [ \"$1\" != gemel ]; do shift; done\n\
         exec nsenter -t {pid} -n -m mpirun --allow-run-as-root --mca pml ob1 --mca btl self -np 1 \"$@\"\n"
    );
    write_program(&shell, "bin/srun", &srun);
    write_program(&shell, "bin/scontrol", "#!/bin/sh\necho NodeName=first NodeAddr=head NodeHostName=head\n");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_gemel"), shell.path("bin/gemel")).unwrap();
    shell.write("g.txt", chain(3)).write("gemel.sbatch", include_str!("../../deploy/gemel.sbatch"));
    script(
        &shell,
        "export PATH=$PWD/bin:$PATH SLURMD_NODENAME=first SLURM_JOB_NUM_NODES=2 SLURM_JOB_ID=7 SLURM_NTASKS=1
         unshare --mount sh -ec 'mount --bind own-names /etc/hosts; bash gemel.sbatch g.txt wcc --vertex 2 -o out.csv'",
    );
    assert_eq!(fs::read_to_string(shell.path("out.csv")).unwrap(), "vertex,component\n2,0\n");
}
