//! What the commands print, write and refuse.

use std::{fs, net::TcpListener};

use serde_json::json;

use crate::rig::{Service, Shell, chain};

#[test]
fn a_graph_is_loaded_described_queried_and_dropped() {
    let service = Service::with_chain("");
    let graph = service.json("info g");
    assert_eq!([&graph["vertices"], &graph["edges"], &graph["directed"]], [&json!(100), &json!(99), &json!(true)]);
    assert_eq!(service.json("graphs")["graphs"][0]["name"], "g");
    assert_eq!(service.ok("run bfs g --source 97 --reached"), "vertex,depth\n97,0\n98,1\n99,2\n");
    assert_eq!(service.ok("run bfs g --source 97 --vertex 99 --vertex 3"), "vertex,depth\n3,\n99,2\n");
    let job = service.json("run bfs g --param source=5 --top 2");
    assert_eq!(job["rows"], json!([{ "vertex": "5", "depth": 0 }, { "vertex": "6", "depth": 1 }]));

    service.refused("load g g.txt", 1, "--replace");
    service.ok("drop g");
    service.refused("run wcc g", 1, "no graph \"g\"");
}

#[test]
fn a_detached_job_is_watched_and_read_later() {
    let service = Service::with_chain("");
    let id = service.detach("run pagerank g --iterations 3");
    assert_eq!(service.ok(&format!("result {id}")).lines().count(), 101);
    assert_eq!(service.ok(&format!("watch {id}")).lines().filter(|line| line.starts_with("step ")).count(), 3);
    assert!(
        service
            .log_lines()
            .iter()
            .any(|line| line["message"] == "succeeded" && line["span"]["id"] == json!(id.parse::<u64>().unwrap()))
    );
}

#[test]
fn mistakes_are_named() {
    let service = Service::with_chain("");
    service.refused("run pagerank g --dampng 0.5", 2, "--damping");
    service.refused("run pagerank g --tpo 3", 2, "did you mean '--top'?");
    service.refused("run wcc g --where x", 2, "did you mean '--edges-where' or '--vertices-where'?");
    service.refused("run pagrank g --damping 0.5", 2, "did you mean 'pagerank'?");
    service.refused("run bfs g --source --top 3", 2, "a value is required for '--source'");
    service.refused("run pagerank g --damping 1.5", 1, "damping");
    service.refused("run pagerank g --directed", 2, "--directed needs --file");
    service.refused("run bfs g", 2, "--source");
    service.refused("run wcc g.txt", 1, "put --file before it");
    service.refused("run bfs g --source 4711", 1, "4711");
    service.refused("run bfs g --source 0 --vertex 4711", 1, "4711");
    service.refused("run unheard-of g --param depth=2", 1, "this server has");
    service.refused("run pagerank --file nowhere.txt --damping 1.5", 1, "damping");
    service.refused("result 4711", 1, "no job \"4711\"");
    service.refused("load h nowhere.txt", 1, "nowhere.txt");
    service.refused("load h g.txt --on-workers", 1, "--import-root");
}

#[test]
fn a_taken_port_names_the_option() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    Shell::new().refused(&format!("serve --ephemeral --listen {}", taken.local_addr().unwrap()), 1, "with --listen");
}

#[test]
fn an_output_file_appears_whole_or_not_at_all() {
    let shell = Shell::new();
    shell.write("g.txt", "0 1\n");
    shell.refused("run bfs --file g.txt --source 9 --output out.csv", 1, "\"9\"");
    shell.refused("run bfs --file g.txt --source 0 --output out.doc", 1, ".csv");
    assert_eq!(fs::read_dir(shell.path("")).unwrap().count(), 1);
    assert_eq!(shell.ok("run bfs --file g.txt --source 0 --output out.csv"), "");
    assert_eq!(fs::read_to_string(shell.path("out.csv")).unwrap(), "vertex,depth\n0,0\n1,1\n");
}

#[test]
fn an_id_cannot_run_in_a_spreadsheet() {
    let shell = Shell::new();
    shell.write("g.csv", "source,target\n=1+1,\"a,b\"\n");
    assert_eq!(shell.ok("run wcc --file g.csv"), "vertex,component\n'=1+1,'=1+1\n\"a,b\",'=1+1\n");
    assert_eq!(shell.ok("run wcc --file g.csv --raw"), "vertex,component\n=1+1,=1+1\n\"a,b\",=1+1\n");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let shell = Shell::new();
    let mut run = shell.write("g.txt", chain(30_000)).command("run wcc --file g.txt").spawn().unwrap();
    drop(run.stdout.take());
    assert_eq!(run.wait_with_output().unwrap().status.code(), Some(0));
}

#[test]
fn flags_win_over_variables_and_those_over_the_file() {
    let shell = Shell::new().with("GEMEL_THREADS", "3").with("GEMEL_WORKERS", "4");
    shell.write("gemel.toml", "launcher = 'embedded'\nworkers = 5\nthreads = 1\nmemory = '1GiB'\nephemeral = true\n");
    let service = shell.serve("--config gemel.toml --workers 2");
    assert_eq!(service.workers("threads"), [3, 3]);
    assert_eq!(service.workers("memory_limit_bytes"), [1 << 30; 2]);
    shell.write("typo.toml", "wrokers = 2").refused("serve --config typo.toml", 1, "\"wrokers\" is not an option");
    shell.write("bad.toml", "threads = 'many'").refused("serve --config bad.toml", 1, "bad.toml");
}

#[test]
fn workers_read_only_below_the_import_root() {
    let shell = Shell::new();
    shell.write("root/in.txt", "0 1\n").write("outside.txt", "0 1\n");
    std::os::unix::fs::symlink(shell.path("outside.txt"), shell.path("root/link.txt")).unwrap();
    let service = shell.serve("--ephemeral --import-root root");
    assert_eq!(service.json("load g in.txt --on-workers")["edges"], 1);
    for path in ["../outside.txt", "link.txt", shell.path("outside.txt").to_str().unwrap()] {
        service.refused(&format!("load h {path} --on-workers"), 1, "outside the server's --import-root");
    }
}

#[test]
fn help_and_completions_come_from_the_table_of_parameters() {
    let service = Shell::new().serve("--ephemeral");
    for words in ["run pagerank --help", "algorithms", "completions bash"] {
        assert!(service.ok(words).contains("--damping"), "{words}");
    }
}
