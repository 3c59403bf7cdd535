//! Updates: what they change, what they refuse, and what is left of them after a crash.

use std::{fs, path::PathBuf};

use gemel_client::{Client, Update};
use rustix::process::Signal;

use crate::{
    ledger::{LOAD, Ledger, payments, table},
    rig::{ENDLESS, Service, Shell, TWO_WORKERS, chain, eventually},
};

fn stored(shell: &Shell, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(shell.path("data/graphs")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().unwrap() == extension).collect()
}

/// Removes some pairs and an account, adds payments among old and new accounts, and sets an age.
fn update_at_random(service: &Service, ledger: &mut Ledger, random: &mut fastrand::Rng) {
    let gone: Vec<_> = (0..5).map(|_| random.choice(&ledger.payments).unwrap().clone()).collect();
    let leaver = *random.choice(ledger.ages.keys().skip(1).collect::<Vec<_>>()).unwrap();
    let (mut added, older) = (payments(random, 20, 50), 3 * random.u64(..60));
    added.push(gone[0].clone());
    *ledger =
        ledger.with_payments(|it| gone.iter().all(|gone| gone.ends != it.ends)).with_accounts(|id, _| id != leaver);
    ledger.add(&added);
    ledger.ages.insert(older, Some(99));

    service.write("gone.csv", table(&gone)).write("added.csv", table(&added));
    service.write("leaver.csv", format!("id\n{leaver}\n")).write("older.csv", format!("id,age\n{older},99\n"));
    let graph = &service
        .json("update g --add added.csv --remove gone.csv --remove-vertices leaver.csv --vertices older.csv")["graph"];
    assert_eq!([&graph["vertices"], &graph["edges"]], [ledger.ages.len(), ledger.edges(u32::max).len()]);
}

#[test]
fn an_updated_graph_is_that_of_its_rows_after_any_crash_and_on_any_fleet() {
    for options in ["", "--storage disk", "--partition random"] {
        let (shell, mut random) = (Shell::new(), fastrand::Rng::with_seed(options.len() as u64));
        let (mut service, mut ledger) = (shell.serve("--data-dir data"), Ledger::random(&mut random, 200, 40));
        ledger.write(&shell);
        service.ok(&format!("load g {LOAD} --merge-weights max {options}"));
        for fleet in [TWO_WORKERS, "--workers 3 --launcher embedded --threads 1"] {
            (0..3).for_each(|_| update_at_random(&service, &mut ledger, &mut random));
            ledger.check(&service, "g", u32::max);
            update_at_random(&service, &mut ledger, &mut random);
            service.stop(Signal::KILL);
            service = shell.serve(&format!("--data-dir data {fleet}"));
        }
        update_at_random(&service, &mut ledger, &mut random);
        ledger.check(&service, "g", u32::max);
        assert_eq!(service.json("info g")["version"], 10);
    }
}

#[test]
fn a_graph_without_rows_merges_what_is_added_by_its_rule() {
    let service = Shell::new().serve(&format!("--ephemeral {TWO_WORKERS}"));
    service.write("g.txt", "b a 1\nb c 2\n").ok("load g g.txt --undirected --merge-weights sum");
    service.write("add.txt", "a b 4\nc b 8\nc aa 16\n").write("gone.csv", "source,target\nc,b\na,c\nx,y\n");
    let report = service.json("update g --add add.txt --remove gone.csv");
    assert_eq!(["removed_pairs", "missing_pairs", "added_rows", "added_vertices"].map(|it| &report[it]), [1, 2, 3, 1]);
    assert_eq!(service.ok("export g"), "source,target,weight\na,b,5.0\naa,c,16.0\nb,c,8.0\n");
}

#[test]
fn a_refused_update_changes_nothing() {
    let shell = Shell::new();
    let (mut service, ledger) = (
        shell.serve(&format!("--data-dir data {TWO_WORKERS}")),
        Ledger::random(&mut fastrand::Rng::with_seed(1), 50, 10),
    );
    ledger.write(&shell);
    service.ok(&format!("load g {LOAD}"));
    for (row, says) in
        [("3,x,1,2024-03-01", "wrong kind"), ("3,6,heavy,2024-03-01", "line 3"), ("3,6,1,soon", "timestamp")]
    {
        service.write("add.csv", format!("source,target,weight,day\n0,3,1,2024-03-01\n{row}\n"));
        service.refused("update g --remove rows.csv --add add.csv", 1, says);
    }
    service.write("bare.txt", "0 3\n").refused("update g --add bare.txt", 1, "--default-weight");
    service.refused("update g --remove-vertices accounts.csv", 1, "no vertex");
    service.refused("update g --remove rows.csv --if-version 2", 1, "at version 1, not 2");
    service.refused("update g --remove rows.csv --add absent.csv", 1, "absent.csv");
    service.refused("update absent --add rows.csv", 1, "no graph");
    ledger.check(&service, "g", u32::min);
    service.stop(Signal::KILL);
    let service = shell.serve("--data-dir data");
    ledger.check(&service, "g", u32::min);
    assert_eq!(service.json("update g --remove rows.csv --if-version 1")["version"], 2);
}

#[test]
fn a_job_keeps_the_version_that_it_was_submitted_to() {
    let service = Service::with_chain("--max-running 1");
    service.write("gone.txt", "98 99\n");
    let endless = service.detach(ENDLESS);
    service.await_state(&endless, "running");

    let earlier = service.detach("run bfs g --source 98 --reached");
    service.ok("update g --remove gone.txt");
    assert_eq!(service.ok("run bfs g --source 98 --reached"), "vertex,depth\n98,0\n");
    assert_eq!(service.ok(&format!("result {earlier}")), "vertex,depth\n98,0\n99,1\n");
    assert_eq!([&endless, &earlier].map(|id| service.job(id)["graph_version"].clone()), [1, 1]);
}

#[tokio::test]
async fn the_log_is_folded_and_request_keys_and_saved_results_outlast_that() {
    let shell = Shell::new();
    let mut service = shell.write("g.txt", chain(10)).serve("--data-dir data");
    service.ok("load g g.txt --merge-weights sum");
    service.ok("run bfs g --source 8 --save depth");
    let client = Client::connect(&service.address).await.unwrap();
    shell.write("add.txt", "0 1\n");
    for number in 0..300 {
        let mut update = Update::of("g");
        (update.add, update.request_key) = (vec![shell.path("add.txt")], format!("key{number}"));
        assert_eq!(client.update(update).await.unwrap().report.unwrap().version, number + 2);
    }
    let log_bytes =
        || stored(&shell, "log").iter().filter_map(|log| log.metadata().ok()).map(|it| it.len()).sum::<u64>();
    eventually("the log is short", || (log_bytes() <= 64 << 10).then_some(()));
    service.stop(Signal::KILL);

    let service = shell.serve(&format!("--data-dir data {TWO_WORKERS}"));
    for number in [0, 299] {
        let report = service.json(&format!("update g --add add.txt --if-version 1 --request-key key{number}"));
        assert!(report["repeated"] == true && report["version"] == number + 2, "{report}");
    }
    assert_eq!(service.ok("run sssp g --source 0 --vertex 9 --with depth"), "vertex,distance,depth\n9,309.0,1\n");
    service.ok("drop g");
    assert_eq!(stored(&shell, "log").len() + stored(&shell, "snapshot").len(), 0);
}

#[test]
fn a_snapshot_of_version_1_takes_updates_and_properties() {
    let shell = Shell::new();
    let mut service =
        shell.write("data/graphs/old.snapshot", include_bytes!("version-1.snapshot")).serve("--data-dir data");
    service.write("add.csv", "source,target,weight\ncy,dee,1\n").ok("update trail --add add.csv --if-version 1");
    service.ok("run bfs trail --source ann --save hops");
    service.stop(Signal::KILL);
    let service = shell.serve("--data-dir data");
    assert_eq!(
        service.ok("run sssp trail --source ann --vertex dee --with hops"),
        "vertex,distance,hops\ndee,3.75,3\n"
    );
}

#[test]
fn a_damaged_log_sets_its_graph_aside_and_is_never_served_in_part() {
    let shell = Shell::new();
    let mut service = shell.write("g.txt", chain(10)).serve("--data-dir data");
    for words in ["load g g.txt", "update g --remove g.txt", "update g --add g.txt"] {
        service.ok(words);
    }
    service.stop(Signal::TERM);
    let log = stored(&shell, "log").remove(0);
    let bytes = fs::read(&log).unwrap();
    fs::write(log, &bytes[..bytes.len() - 1]).unwrap();
    shell.serve("--data-dir data").refused("info g", 1, "no graph");
    assert_eq!(fs::read_dir(shell.path("data/set-aside")).unwrap().count(), 2);
}

#[test]
fn a_full_disk_refuses_an_update_and_takes_the_next() {
    let service = Shell::new().serve_on_small_disk("400k");
    service
        .write("g.txt", chain(10))
        .write("large.txt", chain(100_000))
        .write("small.txt", "9 10\n")
        .ok("load g g.txt");
    for version in [2, 3] {
        service.refused("update g --add large.txt", 1, "No space left");
        assert_eq!(service.json("update g --add small.txt")["version"], version);
    }
    assert_eq!(service.ok("export g"), format!("source,target\n{}", chain(11).replace(' ', ",")));
}
