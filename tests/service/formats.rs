//! Files in and files out: uploads and the workers' own paths, result formats, and generated graphs.

use std::{collections::BTreeSet, fs};

use parquet::{
    file::reader::{FileReader, SerializedFileReader},
    record::Field,
};
use serde_json::{Value, json};

use crate::rig::{Shell, TWO_WORKERS, chain};

fn read(shell: &Shell, name: &str) -> String {
    fs::read_to_string(shell.path(name)).unwrap()
}

fn read_parquet(shell: &Shell, name: &str) -> Vec<Vec<Field>> {
    let reader = SerializedFileReader::new(fs::File::open(shell.path(name)).unwrap()).unwrap();
    let rows = reader.get_row_iter(None).unwrap();
    rows.map(|row| row.unwrap().into_columns().into_iter().map(|(_, field)| field).collect()).collect()
}

fn numbers(text: &str) -> Vec<Vec<u32>> {
    text.lines().map(|line| line.split(' ').map(|number| number.parse().unwrap()).collect()).collect()
}

#[test]
fn the_manuals_examples_load_by_upload_and_on_the_workers() {
    let service = Shell::new().serve(&format!("--ephemeral --import-root . {TWO_WORKERS}"));
    let manual = include_str!("../../docs/formats.md");
    for (fence, format, source, distances) in [
        ("csv", "edgelist", "Ann", "Ann,0.0\nBo,1.5\n\"Lee, Cy\",3.5\n"),
        ("mtx", "mtx", "1", "1,0.0\n2,1.5\n3,\n"),
        ("dimacs", "dimacs", "1", "1,0.0\n2,7.0\n3,11.0\n"),
        ("metis", "metis", "2", "1,5.0\n2,0.0\n"),
        ("graphml", "graphml", "a", "a,0.0\nb,1.5\n"),
        ("gml", "gml", "2", "1,\n2,0.0\n"),
        ("gexf", "gexf", "b", "a,1.5\nb,0.0\n"),
        ("json", "json", "a", "a,0.0\nb,1.5\nc,\n"),
        ("jsonl", "jsonl", "a", "a,0.0\nb,1.5\nc,3.5\n"),
        ("matrix", "matrix", "a", "a,0.0\nb,1.5\nc,3.5\n"),
        ("adjlist", "adjlist", "a", "a,0.0\nb,1.0\nc,1.0\nd,2.0\n"),
        ("sif", "sif", "a", "a,0.0\nb,1.0\nc,2.0\nd,2.0\n"),
        ("pajek", "pajek", "1", "1,0.0\n2,1.5\n3,\n"),
    ] {
        let example = manual.split_once(&format!("```{fence}\n")).unwrap().1.split_once("```").unwrap().0;
        service.write(&format!("g.{fence}"), example);
        for route in ["", "--on-workers"] {
            assert_eq!(service.json(&format!("load g g.{fence} --replace {route}"))["report"]["format"], format);
            assert_eq!(service.ok(&format!("run sssp g --source {source}")), format!("vertex,distance\n{distances}"));
        }
    }
}

#[test]
fn a_file_of_many_blocks_reads_the_same_by_every_route() {
    let service = Shell::new().serve(&format!("--ephemeral --import-root . {TWO_WORKERS}"));
    let text = service.ok("generate kronecker --scale 14 --weighted");
    service.ok("generate kronecker --scale 14 --weighted --binary --output g.bin");
    service.write("g.txt", &text).write("bad.txt", text.clone() + "1 2 heavy\n");
    let distinct: BTreeSet<[u32; 2]> = numbers(&text).iter().map(|row| [row[0], row[1]]).collect();
    let source = distinct.first().unwrap()[0];

    let mut answers = BTreeSet::new();
    for route in ["", "--on-workers"] {
        for file in ["g.txt", "g.bin --format binary-weighted"] {
            let graph = service.json(&format!("load g {file} --replace {route}"));
            assert_eq!([&graph["edges"], &graph["report"]["rows"]], [distinct.len(), 16 << 14]);
            answers.insert(service.ok(&format!("run sssp g --source {source} --direction both")));
        }
        let line = (16 << 14) + 1;
        service.refused(
            &format!("load g bad.txt --replace {route}"),
            1,
            &format!("error: bad.txt, line {line}: found"),
        );
        assert_eq!(service.json("info g")["edges"], distinct.len(), "a failed load keeps the old graph");
    }
    assert_eq!(answers.len(), 1);
}

#[test]
fn results_read_back_from_every_format() {
    let service = Shell::new().serve("--ephemeral");
    service.write("g.csv", "source,target,weight\na,\"b\tc\",0.1\n\"b\tc\",=d,0.2\né,a,1\n").ok("load g g.csv");
    for name in ["r.tsv", "r.jsonl", "r.parquet"] {
        service.ok(&format!("run sssp g --source a --output {name}"));
    }
    let rows = [("=d", Some(0.1 + 0.2)), ("a", Some(0.0)), ("b\tc", Some(0.1)), ("é", None)];
    assert_eq!(read(&service, "r.tsv"), "vertex\tdistance\n'=d\t0.30000000000000004\na\t0.0\n\"b\tc\"\t0.1\né\t\n");
    let objects: Vec<Value> = read(&service, "r.jsonl").lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(objects, rows.map(|(vertex, distance)| json!({ "vertex": vertex, "distance": distance })));
    let fields =
        rows.map(|(vertex, distance)| vec![Field::Str(vertex.into()), distance.map_or(Field::Null, Field::Double)]);
    assert_eq!(read_parquet(&service, "r.parquet"), fields);

    service.refused("run wcc g --output r.xlsx", 1, ".csv, .tsv, .jsonl or .parquet");
    service.refused("run sssp g --source nobody --output r.jsonl", 1, "nobody");
    assert_eq!(read(&service, "r.jsonl").lines().count(), 4, "a failed job leaves the old file");
}

#[test]
fn numeric_ids_keep_their_type_and_every_digit() {
    let shell = Shell::new();
    shell.write("wide.txt", "18446744073709551615 1\n").write("signed.txt", "-5 1\n");
    shell.ok("run wcc --file wide.txt --output wide.jsonl");
    assert!(read(&shell, "wide.jsonl").ends_with("{\"vertex\":\"18446744073709551615\",\"component\":\"1\"}\n"));
    shell.ok("run wcc --file wide.txt --output wide.parquet");
    assert_eq!(read_parquet(&shell, "wide.parquet")[1], [Field::ULong(u64::MAX), Field::ULong(1)]);
    shell.ok("run wcc --file signed.txt --output signed.parquet");
    assert_eq!(read_parquet(&shell, "signed.parquet")[1], [Field::Long(1), Field::Long(-5)]);
}

#[test]
fn a_long_parquet_result_has_several_row_groups() {
    let shell = Shell::new();
    shell.write("g.txt", chain(3)).ok("run wcc --file g.txt --vertex-count 1200000 --output r.parquet");
    let reader = SerializedFileReader::new(fs::File::open(shell.path("r.parquet")).unwrap()).unwrap();
    assert_eq!((reader.num_row_groups(), reader.metadata().file_metadata().num_rows()), (2, 1_200_000));
    let last = reader.get_row_group(1).unwrap().get_row_iter(None).unwrap().last().unwrap().unwrap();
    assert_eq!(last.to_string(), "{vertex: 1199999, component: 1199999}");
}

#[test]
fn generated_graphs_follow_their_seed_and_their_kind() {
    let shell = Shell::new();
    assert_eq!(shell.ok("generate grid --scale 3"), "0 1\n0 4\n1 2\n1 5\n2 3\n2 6\n3 7\n4 5\n5 6\n6 7\n");
    for (kind, largest_degree) in [("uniform", 9..30), ("kronecker", 300..800)] {
        let generate = |more| numbers(&shell.ok(&format!("generate {kind} --scale 10 --edge-factor 8 {more}")));
        let (edges, weighted) = (generate("--seed 3"), generate("--seed 3 --weighted"));
        assert_eq!(edges.len(), 8 << 10);
        assert_ne!(edges, generate("--seed 4"));
        assert!(edges.iter().zip(&weighted).all(|(edge, row)| row[..2] == *edge && (1..=255).contains(&row[2])));
        let mut degrees = [0; 1 << 10];
        edges.iter().for_each(|edge| degrees[edge[0] as usize] += 1);
        assert!(largest_degree.contains(degrees.iter().max().unwrap()), "{kind}");
    }
    shell.refused("generate uniform --scale 32", 2, "1..=31");
}
