//! Results that are keyed by edges or pairs, or hold lists, on their way to the user.

use std::io::Read;

use rustix::process::Signal;
use serde_json::json;

use crate::rig::{Service, Shell, TWO_WORKERS};

fn service(options: &str) -> Service {
    let service =
        Shell::new().write("g.csv", "source,target,weight\na,b,1\nb,c,2\nc,a,4\nc,d,1\nd,e,3\n").serve(options);
    service.ok("load g g.csv --undirected");
    service
}

#[test]
fn rows_of_edges_can_be_ranked_looked_up_and_read_after_a_restart() {
    let mut service = service(&format!("--data-dir data {TWO_WORKERS}"));
    let [forest, vectors, bridges] = ["spanning-forest g", "fastrp g --dimensions 3", "bridges g"]
        .map(|words| service.detach(&format!("run {words}")));
    let embedding = service.ok(&format!("result {vectors}"));
    assert!(embedding.starts_with("vertex,embedding_0,embedding_1,embedding_2\na,") && embedding.lines().count() == 6);
    for _ in 0..2 {
        let rows = |job: &str, options: &str| service.ok(&format!("result {job} {options}"));
        assert_eq!(rows(&forest, ""), "source,target,weight\na,b,1.0\nb,c,2.0\nc,d,1.0\nd,e,3.0\n");
        assert_eq!(rows(&forest, "--top 3"), "source,target,weight\nd,e,3.0\nb,c,2.0\na,b,1.0\n");
        assert_eq!(rows(&forest, "--vertex c"), "source,target,weight\nb,c,2.0\nc,d,1.0\n");
        assert_eq!(rows(&bridges, "--top 1"), "source,target\nc,d\n");
        assert_eq!(rows(&vectors, ""), embedding);
        assert_eq!(
            service.json(&format!("result {vectors} --vertex e"))["rows"][0]["embedding"].as_array().unwrap().len(),
            3
        );
        service.stop(Signal::TERM);
        service = service.serve("--data-dir data");
    }
}

#[test]
fn pairs_come_from_a_file_and_sources_may_be_repeated() {
    let service = service("--ephemeral");
    service.write("pairs.txt", "from to\ne a\na b\ne a\n");
    assert_eq!(service.ok("run distances g --pairs pairs.txt"), "source,target,distance\ne,a,7.0\na,b,1.0\ne,a,7.0\n");
    service.refused("run distances g --pairs absent.txt", 2, "absent.txt");
    service.write("forks.txt", "1 2\n1 3\n4 2\n").write("pair.txt", "1 4\n");
    assert_eq!(service.ok("run similarity --file forks.txt --pairs pair.txt"), "source,target,score\n1,4,0.5\n");
    service.refused("run similarity g --pairs pairs.txt --unlinked", 1, "not both");
    for sources in ["--sources a,e", "--source e --source a"] {
        assert_eq!(service.ok(&format!("run bfs g {sources} --vertex d")), "vertex,depth,nearest\nd,1,e\n");
    }
    let job = service.json("run path g --source a --target d --count 5");
    assert_eq!((&job["route"], &job["routes"][1]), (&json!(["a", "b", "c", "d"]), &json!(["a", "c", "d"])));
}

#[test]
fn rows_go_to_standard_output_or_a_compressed_file() {
    let service = service("--ephemeral");
    let (rows, mut unpacked) = (service.ok("run walks g --length 3 -o -"), String::new());
    assert!(rows.starts_with("walk,step,vertex\n1,0,a\n") && rows.lines().count() == 16);
    service.ok("run walks g --length 3 -o walks.csv.gz");
    let file = std::fs::File::open(service.path("walks.csv.gz")).unwrap();
    flate2::read::GzDecoder::new(file).read_to_string(&mut unpacked).unwrap();
    assert_eq!(unpacked, rows);
    assert_eq!(service.json("run wcc g")["summary"]["largest_groups"], json!([["a", 5]]));
}
