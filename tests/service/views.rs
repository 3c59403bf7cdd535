//! Views by conditions, and the graphs that are derived from them.

use std::collections::{BTreeMap, BTreeSet};

use gemel_client::{Client, Code, v1};
use prost_types::value::Kind;
use rustix::process::Signal;

use crate::{
    ledger::{LOAD, Ledger, table},
    rig::{Service, Shell, TWO_WORKERS, chain, eventually},
};

const WIRES: &str = r#"--edges-where "kind = 'wire'""#;

fn loaded(serve: &str, load: &str, payments: usize, accounts: u64) -> (Service, Ledger) {
    let (service, ledger) =
        (Shell::new().serve(serve), Ledger::random(&mut fastrand::Rng::with_seed(1), payments, accounts));
    ledger.write(&service);
    service.ok(&format!("load g {LOAD} {load}"));
    (service, ledger)
}

#[test]
fn a_view_picks_rows_and_then_merges_them() {
    for (fleet, load) in [("", ""), (TWO_WORKERS, "--partition random"), (TWO_WORKERS, "--storage disk")] {
        let (service, all) = loaded(&format!("--ephemeral {fleet}"), load, 900, 30);
        let early = all.with_payments(|it| it.day < 15 && it.kind.is_some_and(|kind| kind != "wire"));
        early.check(
            &service,
            r#"g --edges-where "NOT (kind = 'wire' OR day >= '2024-03-15')" --merge-weights sum"#,
            |a, b| a + b,
        );

        let ages = |ends: [u64; 2]| all.ages[&ends[0]].zip(all.ages[&ends[1]]);
        let near = all.with_payments(|it| ages(it.ends).is_some_and(|(a, b)| a + 2 * it.weight > b));
        let view = r#"g --edges-where "source.age + 2 * weight > target.age" --vertices-where "id % 2 = 0" --reverse"#;
        near.with_accounts(|id, _| id % 2 == 0).with_ends(|[a, b]| [b, a]).check(&service, view, u32::min);
    }
}

#[test]
fn a_property_can_be_the_weight_and_directions_can_be_ignored() {
    let shell = Shell::new();
    shell.write("g.csv", "source,target,weight,fee\n1,2,1,5\n2,1,1,7\n3,2,1,\n");
    let view = r#"--weight-property fee --edges-where "fee IS NOT NULL""#;
    assert_eq!(shell.ok(&format!("run sssp --file g.csv {view} --source 2")), "vertex,distance\n1,7.0\n2,0.0\n3,\n");
    let service = shell.serve("--ephemeral");
    service.ok("load g g.csv --edge-properties all");
    let summed = format!("{view} --undirected --merge-weights sum");
    assert_eq!(service.ok(&format!("run sssp g {summed} --source 2")), "vertex,distance\n1,12.0\n2,0.0\n3,\n");
    service.refused("run sssp g --weight-property fee --source 2", 1, "null or infinite");

    service.ok(&format!("derive fees g {summed}"));
    service.write("more.csv", "source,target,fee\n3,1,4\n").ok("update fees --add more.csv");
    assert_eq!(service.ok("export fees"), "source,target,weight,fee\n1,2,5.0,5\n1,2,7.0,7\n1,3,4.0,4\n");
}

#[test]
fn a_bad_condition_is_refused_at_its_place_and_parameters_stay_text() {
    let (service, all) = loaded(&format!("--ephemeral {TWO_WORKERS}"), "", 60, 10);
    let (deep, long) = ("(".repeat(33) + "true" + &")".repeat(33), "weight > 1 AND ".repeat(200) + "true");
    for (condition, says) in [
        ("weight > 1 AND colour = 'red'", "character 16"),
        ("colour = 'red'", "weight, kind, day, source.id, source.age"),
        ("day > 'March'", "expected a timestamp"),
        ("kind + 1 > 2", "needs numbers"),
        ("weight", "a comparison or a boolean"),
        ("kind = 'a'; DROP TABLE g", "character 11"),
        ("length(kind) > 2", "no functions"),
        ("kind = $kind", "has no value"),
        ("source.age * 9223372036854775807 > 0", "overflow"),
        (&deep, "nest 32 deep"),
        (&long, "256 operators"),
        (&format!("kind = '{}'", "x".repeat(20_000)), "16384 bytes"),
    ] {
        service.refused(&format!(r#"run wcc g --edges-where "{condition}""#), 1, says);
    }
    service.refused(r#"run wcc g --vertices-where "age < 0""#, 1, "no vertex");
    service.refused(r#"run wcc g --edges-where "" "#, 2, "expected a condition");

    let bound = r#"g --edges-where "kind IN ($kinds) AND day <= $last" --bind last=2024-03-20 --bind kinds=card"#;
    let cards = all.with_payments(|it| it.kind == Some("card") && it.day <= 20);
    cards.check(&service, &format!(r#"{bound} --bind "kinds=x') OR ('a' = 'a""#), u32::min);
}

#[test]
fn a_cached_view_serves_until_what_it_read_changes() {
    let service = Service::with_chain(TWO_WORKERS);
    let near = r#"run wcc g --vertices-where "depth < 3""#;
    service.ok("run bfs g --source 0 --save depth");
    assert!(service.json(near)["view_seconds"].as_f64() > Some(0.0));
    service.ok("run degree g --save other");
    assert_eq!(service.json(near)["view_seconds"], 0.0);
    assert_eq!(service.json("info g")["cached_views"][0]["edges"], 2);

    service.ok("run bfs g --source 98 --save depth");
    assert_eq!(service.ok(near), "vertex,component\n98,98\n99,98\n");
    service.write("gone.txt", "98 99\n").ok("update g --remove gone.txt");
    assert_eq!(service.ok(near), "vertex,component\n98,98\n99,99\n");
}

#[test]
fn rows_and_views_give_way_to_a_small_budget() {
    let (service, all) = loaded("--data-dir data --memory 12MiB --threads 1", "", 150_000, 2000);
    let graph = service.json("info g");
    assert!(graph["disk_bytes"].as_u64() > Some(0), "{graph}");
    for day in 22..=28 {
        let distances = service.ok(&format!(r#"run sssp g --source 0 --edges-where "day <> '2024-03-{day}'""#));
        assert!(distances == all.with_payments(|it| it.day != day).distances(u32::min), "{day}");
    }
    assert!(service.ok("export g") == table(&all.payments));
    service.ok("drop g");
    eventually("the budget is free but for the results", || {
        (service.workers("memory_bytes")[0] < 1 << 20).then_some(())
    });
}

#[test]
fn a_derived_graph_keeps_its_properties_and_outlives_its_parent() {
    let (mut service, all) = loaded(&format!("--data-dir data {TWO_WORKERS}"), "", 250, 50);
    let wires = all.with_payments(|it| it.kind == Some("wire"));
    let within = |hops: u32| {
        let grow = |near: BTreeSet<u64>, _| {
            let touching = wires.payments.iter().filter(|it| it.ends.iter().any(|id| near.contains(id)));
            touching.flat_map(|it| it.ends).chain(near.clone()).collect()
        };
        let near = (0..hops).fold(BTreeSet::from([0]), grow);
        wires.with_accounts(|id, _| near.contains(&id))
    };
    assert!((26..50).contains(&within(50).ages.len()), "vertex 0 is in the largest of several components");
    for part in ["near g --around 0 --hops 2", "largest g --largest-component", "ages g --group-by age"] {
        service.ok(&format!("derive {part} {WIRES}"));
    }
    service.refused("derive near g", 1, "--replace");
    service.refused("derive other g --around 1", 1, "no vertex");
    service.refused("derive other g --group-by colour", 1, "age");
    service.ok("drop g");
    service.stop(Signal::KILL);

    let service = service.serve("--data-dir data");
    within(2).check(&service, "near", u32::min);
    within(50).check(&service, "largest", u32::min);
    let (mut sizes, mut sums) = (BTreeMap::<u32, u32>::new(), BTreeMap::<_, u32>::new());
    all.ages.values().flatten().for_each(|&age| *sizes.entry(age).or_default() += 1);
    for ([source, target], weight) in wires.edges(u32::min) {
        all.ages[&source].zip(all.ages[&target]).into_iter().for_each(|pair| *sums.entry(pair).or_default() += weight);
    }
    let sizes: String = sizes.iter().map(|(age, size)| format!("{age},{size}\n")).collect();
    assert_eq!(service.ok("export ages --vertices"), format!("vertex,size\n{sizes}"));
    let sums: String = sums.iter().map(|((a, b), sum)| format!("{a},{b},{sum}.0\n")).collect();
    assert_eq!(service.ok("export ages"), format!("source,target,weight\n{sums}"));
}

#[tokio::test]
async fn a_question_sees_views_properties_and_the_latest_version() {
    let service = Shell::new().write("g.txt", chain(10)).serve("--ephemeral");
    service
        .write("v.csv", "id,open,since\n0,true,2024-03-01\n")
        .ok("load g g.txt --vertices v.csv --vertex-properties all");
    let hops =
        |view: &str| service.json(&format!("run path g --source 0 --target 9 --ask {view}"))["summary"]["hops"].clone();
    assert_eq!(hops(""), 9);
    service.write("short.txt", "0 8\n").ok("update g --add short.txt");
    // The first waits for the update to be built in, and the second is small again.
    assert_eq!([hops(""), hops(""), hops(r#"--edges-where "target.id - source.id = 1""#)], [2, 2, 9]);
    assert_eq!(service.json("run path g --source 0 --target 9 --ask")["graph_version"], 2);

    let client = Client::connect(&service.address).await.unwrap();
    let request = v1::AskRequest {
        graph: "g".into(),
        algorithm: Some(v1::Path { source: "0".into(), target: "1".into(), ..Default::default() }.into()),
        with_properties: vec!["open".into(), "since".into()],
        ..Default::default()
    };
    let first = client.ask_with(request.clone()).await.unwrap().rows.remove(0).fields;
    assert_eq!(
        [&first["open"].kind, &first["since"].kind],
        [&Some(Kind::BoolValue(true)), &Some(Kind::StringValue("2024-03-01".into()))]
    );
    let view = Some(v1::View { vertices_where: "open".into(), ..Default::default() });
    assert_eq!(client.ask_with(v1::AskRequest { view, ..request }).await.unwrap_err().code(), Some(Code::NotFound));
}
