//! Tables as people have them, the dry run, and input that changes, lies or never ends.

use std::{
    fs::File,
    io::Write,
    process::{Command, Stdio},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, UNIX_EPOCH},
};

use rustix::process::Signal;
use serde_json::json;

use crate::rig::{Service, Shell, TWO_WORKERS, chain, eventually, signal};

fn fleet() -> Service {
    Shell::new().serve(&format!("--ephemeral --import-root . --memory 1GiB {TWO_WORKERS}"))
}

fn shell_command(service: &Service, script: &str) {
    assert!(Command::new("sh").args(["-ec", script]).current_dir(service.path("")).status().unwrap().success());
}

#[test]
fn the_options_and_the_reasons_reach_a_fleet_and_come_back() {
    let service = fleet();
    service.write("d/edges.tsv", "id\tpayer\tpayee\tcost\n1\t1\t1\t1,250\n2\t2\t1\t\n").write("d/README", "Payments");
    service.write("pair/a_nodes.csv", "Id,Label\n3,Cy\n").write("pair/b.csv", "Source,Target\n1,2\n");
    shell_command(&service, "tar czf d.tar.gz d");
    for route in ["", "--on-workers"] {
        let options = "--bipartite --decimal point --default-weight 2 --undirected";
        let report = &service.json(&format!("load g d.tar.gz --replace {options} {route}"))["report"];
        assert_eq!(
            [&report["columns"], &report["confidence"]],
            [&json!(["payer", "payee", "cost"]), &json!("certain")]
        );
        assert!(report["reasons"][0].as_str().unwrap().contains("from `payer` to `payee`"));
        assert_eq!(service.ok("run sssp g --source r1"), "vertex,distance\nc1,1250.0\nr1,0.0\nr2,1252.0\n");
        service.ok(&format!("load g pair --replace {route}"));
        assert_eq!(service.ok("run wcc g"), "vertex,component\n1,1\n2,1\n3,3\n");
    }
}

#[test]
fn a_dry_run_needs_no_server() {
    let shell = Shell::new().with("GEMEL_SERVER", "127.0.0.1:1");
    shell.write("g.csv", "id,user_id,friend_id\n1,10,20\n2,20,30\n").write("doubt.csv", "x,y\na,b\nb,a\n");
    let text = shell.ok("load --dry-run g.csv");
    assert!(text.starts_with("would read 2 rows as edgelist: directed, unweighted"), "{text}");
    assert!(text.contains("from `user_id` to `friend_id`") && text.ends_with("20      30\n"), "{text}");
    let preview = shell.json("load g g.csv --dry-run --undirected --weight-column id");
    assert_eq!(preview["first_edges"][1], json!({ "source": "20", "target": "30", "weight": 2.0 }));
    assert_eq!(preview["directed"], false);
    shell.refused("load --dry-run doubt.csv", 0, "--header");
    shell.refused("load --dry-run absent.csv", 1, "absent.csv");
}

#[test]
fn a_file_that_changes_while_it_is_read_gives_no_graph() {
    let service = fleet();
    service.write("g.txt", chain(300_000)).write("old.txt", "1 2\n");
    let file = File::options().write(true).open(service.path("g.txt")).unwrap();
    for route in ["", "--on-workers"] {
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                for second in (0..200_000).take_while(|_| !done.load(Relaxed)) {
                    file.set_modified(UNIX_EPOCH + Duration::from_secs(second)).unwrap();
                    thread::sleep(Duration::from_millis(1));
                }
            });
            eventually("a load meets a change", || {
                service.ok("load g old.txt --replace");
                let said = service.attempt(&format!("load g g.txt --replace {route}")).stderr;
                String::from_utf8_lossy(&said).contains("g.txt: it changed while it was read").then_some(())
            });
            done.store(true, Relaxed);
        });
        assert_eq!(service.json("info g")["edges"], 1);
    }
}

#[test]
fn a_huge_column_name_is_cut_short() {
    let service = fleet();
    service.write("g.csv", format!("{},b\n1,2\n", "a".repeat(5 << 20))).ok("load g g.csv");
    assert!(service.ok("graphs --json").len() < 4000);
    assert_eq!(service.ok("run bfs g --source 1"), "vertex,depth\n1,0\n2,1\n");
}

#[test]
fn claims_and_bombs_are_refused() {
    let service = fleet();
    let banner = "%%MatrixMarket matrix coordinate pattern general";
    service.write("g.graph", "4000000000 0\n").write("g.mtx", format!("{banner}\n4000000000 4000000000 1\n1 2\n"));
    service.write("wide.mtx", format!("{banner}\n2000000000 2 1\n1 2\n"));
    service.write("lines", "\n".repeat(4 << 20)).write("edges", "1 2\n".repeat(1 << 20));
    shell_command(&service, "gzip lines edges");
    for name in ["lines.gz", "edges.gz"] {
        service.write(name, std::fs::read(service.path(name)).unwrap().repeat(1024));
        service.refused(&format!("load g {name}"), 1, "unpacks to over 100 times");
    }
    for (name, route) in [("g.graph", ""), ("g.mtx", "--on-workers"), ("wide.mtx", "")] {
        service.refused(&format!("load g {name} {route}"), 1, "far more than it mentions");
    }
}

#[test]
fn a_load_of_billions_of_vertices_on_disk_can_be_interrupted() {
    let service = Shell::new().serve("--ephemeral --memory 1GiB");
    service.write("g.txt", "1 2\n");
    let mut load = service.command("load huge g.txt --vertex-count 4000000000").spawn().unwrap();
    // By now it is in a stage that goes over all vertices.
    thread::sleep(Duration::from_secs(2));
    signal(load.id(), Signal::INT);
    assert!(!load.wait().unwrap().success());
    assert_eq!(service.json("load g g.txt")["edges"], 1);
    service.refused("info huge", 1, "no graph");
}

/// More loads are interrupted than may run at once, so one that lived on would hold up the last.
#[test]
fn endless_input_that_yields_no_edge_can_be_interrupted() {
    let service = fleet();
    let starts = ["1 2\n", "<gexf>", "{\"x\":[", "*Vertices 1\n", "graph [", "PK\x03\x04", "{\"from\":1,\"to\":2}\n"];
    for start in starts {
        let mut load = service.command("load g -").stdin(Stdio::piped()).spawn().unwrap();
        let (mut input, padding) = (load.stdin.take().unwrap(), format!("{}\n", " ".repeat(1023)).repeat(1024));
        input.write_all(start.as_bytes()).unwrap();
        // This is more than the pipe and the upload hold, so the reader is at work.
        (0..24).for_each(|_| input.write_all(padding.as_bytes()).unwrap());
        signal(load.id(), Signal::INT);
        assert!(!load.wait().unwrap().success());
    }
    service.write("g.txt", "1 2\n");
    assert_eq!(service.json("load g g.txt")["edges"], 1);
}
