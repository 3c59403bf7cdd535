//! Properties on their way in and out, and results that become properties or get them added.

use gemel_client::{Client, Code};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::rig::{Service, Shell, TWO_WORKERS};

const PAYMENTS: &str = "source,target,weight,kind,day,fee,cleared
ann,bob,5.0,card,2024-02-01,,false
ann,bob,10.0,\"<wire>, \"\"fast\"\"\",2024-03-01,1,true
bob,cy,7.0,wire,2024-03-09T10:30:00Z,2,
cy,ann,1.0,,2024-03-10,3,true
cy,dee,2.0,wire,,4,true
";
const ACCOUNTS: &str =
    "vertex,town,zip,share\nann,Oslo,007,0.5\nbob,Oslo,120,\ncy,Lima,,2.0\ndee,Lima,33,1.0\neve,,4,0.25\n";
const ALL: &str = "--edge-properties all --vertex-properties all";

fn with_payments(options: &str) -> Service {
    let service = Shell::new().serve(&format!("--ephemeral --import-root . {options}"));
    service.write("pay.csv", PAYMENTS).write("accounts.csv", ACCOUNTS);
    service.ok(&format!("load g pay.csv --vertices accounts.csv {ALL}"));
    service
}

/// Each as `name:type`, by name.
fn properties(graph: &Value, list: &str) -> String {
    let typed = |it: &Value| format!("{}:{}", it["name"].as_str().unwrap(), it["type"].as_str().unwrap());
    let mut all: Vec<_> = graph[list].as_array().unwrap().iter().map(typed).collect();
    all.sort();
    all.join(" ")
}

/// The rows as objects, so that the order of the columns does not matter.
fn objects(service: &Service, export: &str) -> Vec<Value> {
    service.ok(&format!("export {export} --output rows.jsonl"));
    std::fs::read_to_string(service.path("rows.jsonl")).unwrap().lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn an_export_loads_as_the_same_graph_in_every_format() {
    let service = with_payments(TWO_WORKERS);
    assert_eq!([service.ok("export g"), service.ok("export g --vertices --output -")], [PAYMENTS, ACCOUNTS]);
    let original = [objects(&service, "g"), objects(&service, "g --vertices")];
    let second = json!({
        "source": "ann", "target": "bob", "weight": 10.0, "kind": "<wire>, \"fast\"", "day": "2024-03-01", "fee": 1, "cleared": true,
    });
    assert_eq!(original[0][1], second);
    for (format, route) in [
        ("csv", "--on-workers"),
        ("tsv.gz", ""),
        ("jsonl", ""),
        ("parquet", ""),
        ("parquet", "--on-workers"),
        ("graphml", ""),
    ] {
        service.ok(&format!("export g --output e.{format}"));
        let mut vertices = String::new();
        if format != "graphml" {
            service.ok(&format!("export g --vertices --output v.{format}"));
            vertices = format!("--vertices v.{format}");
        }
        let graph = service.json(&format!("load again e.{format} {vertices} {ALL} {route} --replace"));
        assert_eq!(
            properties(&graph, "edge_properties"),
            "cleared:boolean day:timestamp fee:integer kind:text",
            "{format}"
        );
        assert_eq!(properties(&graph, "vertex_properties"), "share:real town:text zip:text", "{format}");
        assert_eq!([objects(&service, "again"), objects(&service, "again --vertices")], original, "{format}");
    }
    service.refused("export g --output g.xlsx", 1, ".graphml");
}

#[test]
fn the_attributes_of_documents_and_dictionaries_are_kept() {
    let service = Shell::new().serve("--ephemeral");
    let gexf = r#"<gexf><graph defaultedgetype="directed">
        <attributes class="node"><attribute id="0" title="age" type="integer"/></attributes>
        <attributes class="edge"><attribute id="0" title="code" type="string"/></attributes>
        <nodes><node id="1"><attvalues><attvalue for="0" value="30"/></attvalues></node><node id="2"/></nodes>
        <edges><edge source="1" target="2"><attvalues><attvalue for="0" value="12"/></attvalues></edge></edges>
        </graph></gexf>"#;
    let gml = r#"graph [ directed 1 node [ id 1 age 30 ] node [ id 2 ] edge [ source 1 target 2 code "12" ] ]"#;
    let json = r#"{"directed": true, "nodes": [{"id": 1, "age": 30}, {"id": 2}], "links": [{"source": 1, "target": 2, "code": "x"}]}"#;
    let dictionary = r"1 2 {'weight': 2, 'note': 'it\'s, {a}: b', 'hops': [1, 2], 'fee': 3, 'ok': True, 'gone': None}";
    for (name, text, edge, vertex) in [
        ("g.gexf", gexf, json!({ "code": "12" }), json!({ "age": 30 })),
        ("g.gml", gml, json!({ "code": "12" }), json!({ "age": 30 })),
        ("g.json", json, json!({ "code": "x" }), json!({ "age": 30 })),
        ("g.net", "*Vertices 2\n1 \"Ann Lee\"\n2 Bo\n*Arcs\n1 2\n", json!({}), json!({ "label": "Ann Lee" })),
        ("g.sif", "1 binds 2\n", json!({ "interaction": "binds" }), json!({})),
        (
            "g.edgelist",
            dictionary,
            json!({ "weight": 2.0, "note": "it's, {a}: b", "fee": 3, "ok": true, "gone": null }),
            json!({}),
        ),
        ("bare.edgelist", "1 2 {'fee': 3}\n", json!({ "fee": 3 }), json!({})),
        ("g.adjlist", "1 1\n2 {'fee': 3}\n2 0\n", json!({ "fee": 3 }), json!({})),
        ("neo4j.csv", ":START_ID,:END_ID,code:string\n1,2,x\n", json!({ "code": "x" }), json!({})),
    ] {
        let report = &service.write(name, text).json(&format!("load g {name} {ALL} --replace"))["report"];
        assert!(!report["warnings"].to_string().contains("left out"), "{name}: {report}");
        let [mut edge, mut vertex] = [edge, vertex];
        (edge["source"], edge["target"], vertex["vertex"]) = ("1".into(), "2".into(), "1".into());
        assert_eq!([&objects(&service, "g")[0], &objects(&service, "g --vertices")[0]], [&edge, &vertex], "{name}");
    }
}

#[test]
fn a_load_names_what_it_did_not_keep_or_find() {
    let service = with_payments("");
    let graph = service.json("load some pay.csv --vertices accounts.csv --edge-properties fee,KIND");
    assert_eq!(properties(&graph, "edge_properties"), "fee:integer kind:text");
    assert_eq!(graph["report"]["unkept_edge_columns"], json!(["day", "cleared"]));
    assert_eq!(graph["report"]["unkept_vertex_columns"], json!(["town", "zip", "share"]));
    service.refused("load none pay.csv --edge-properties colour", 1, "kind, day, fee, cleared");

    let plain = service.json("load plain pay.csv");
    assert!(plain["property_bytes"] == 0 && plain["keeps_rows"] == false, "{plain}");
    assert_eq!(service.ok("export plain"), "source,target,weight\nann,bob,5.0\nbob,cy,7.0\ncy,ann,1.0\ncy,dee,2.0\n");
}

#[test]
fn results_are_saved_joined_and_ordered() {
    for options in ["", TWO_WORKERS] {
        let service = with_payments(options);
        service.ok(r#"run degree g --vertices-where "id <> 'bob'" --save links"#);
        service.ok("run wcc g --save part");
        let rows =
            "vertex,depth,links,links_in,part\nann,0,0,1,ann\nbob,1,,,ann\ncy,2,2,0,ann\ndee,3,0,1,ann\neve,,0,0,eve\n";
        assert_eq!(service.ok("run bfs g --source ann --with links,links_in,part"), rows);
        assert_eq!(service.json("info g")["version"], 1);

        let best = "vertex,depth,share\ncy,2,2.0\ndee,3,1.0\n";
        assert_eq!(service.ok("run bfs g --source ann --with share --top 2 --by share"), best);
        assert_eq!(
            service.ok("run bridges g --with town"),
            "source,target,source_town,target_town\ncy,dee,Lima,Lima\n"
        );
        let walk = service.ok("run walks g --sources ann --length 2 --per-vertex 1 --with zip");
        assert_eq!(
            walk.lines().map(|row| row.splitn(3, ',').last().unwrap()).collect::<Vec<_>>(),
            ["vertex,zip", "ann,007", "bob,120"]
        );
        assert_eq!(
            service.json("run fastrp g --dimensions 2 --save place")["saved_properties"],
            json!(["place_0", "place_1"])
        );

        let jobs = service.json("jobs");
        service.refused("run bridges g --save cut", 1, "keyed by vertex");
        service.refused("run modularity g --property town --with zip", 1, "vertices or pairs");
        service.refused("run wcc g --save id", 1, "neither id nor vertex");
        service.refused("run wcc g --with colour", 1, "town, zip, share");
        assert_eq!(service.json("jobs")["jobs"].as_array().unwrap().len(), jobs["jobs"].as_array().unwrap().len());
        service.refused("run wcc g --top 1 --by colour", 1, "\"component\"");
    }
}

#[test]
fn joined_properties_keep_their_types_in_a_stored_result() {
    let (shell, note) = (Shell::new(), "x".repeat(2000));
    let rows: String =
        (0..3000).map(|id| format!("{id},{},2024-03-{:02},{note}\n", id % 2 == 0, id % 28 + 1)).collect();
    let mut service = shell.serve(&format!("--data-dir data {TWO_WORKERS}"));
    service.write("g.txt", "0 1\n").write("v.csv", format!("id,open,since,note\n{rows}"));
    service.ok("load g g.txt --vertices v.csv --vertex-properties all");
    let id = service.detach("run wcc g --with open,since,note");
    let all = service.ok(&format!("result {id}"));
    assert_eq!(all.lines().count(), 3001);
    service.stop(Signal::KILL);

    let service = shell.serve("--data-dir data");
    assert!(service.ok(&format!("result {id}")) == all);
    let latest = json!([{ "vertex": "27", "component": "27", "open": false, "since": "2024-03-28", "note": note }]);
    assert_eq!(service.json(&format!("result {id} --top 1 --by since"))["rows"], latest);
}

#[tokio::test]
async fn a_result_is_saved_later_unless_its_graph_is_gone() {
    let service = with_payments("");
    let (client, job) = (Client::connect(&service.address).await.unwrap(), service.json("run bfs g --source bob"));
    let id = job["id"].as_str().unwrap();
    service.write("gone.csv", "id\ncy\n").ok("update g --remove-vertices gone.csv");
    assert_eq!(client.save_result(id, "hops").await.unwrap().properties, ["hops"]);
    assert_eq!(service.ok(r#"run degree g --vertices-where "hops = 2""#), "vertex,out,in\nann,0,0\ndee,0,0\n");
    service.ok("load g pay.csv --replace");
    assert_eq!(client.save_result(id, "hops").await.unwrap_err().code(), Some(Code::Aborted));
}

#[test]
fn algorithms_read_properties() {
    let service = with_payments(TWO_WORKERS);
    // Of the four edges, each town has one within it and two that leave it: 2 × (2/8 − (4/8)²) = 0.
    let scores = "community,size,modularity,conductance\nLima,2,0.0,0.5\nOslo,2,0.0,0.5\n";
    assert_eq!(service.ok("run modularity g --property town"), scores);
    assert_eq!(service.shell.ok("run modularity --file pay.csv --vertices accounts.csv --property town"), scores);
    let apart = service.json(r#"run modularity g --property town --edges-where "source.town = target.town""#);
    assert_eq!(apart["summary"]["modularity"], 0.5);

    for algorithm in ["pagerank", "katz", "eigenvector"] {
        let cold = service.json(&format!("run {algorithm} g --undirected --save first --top 1"));
        let warm = service.json(&format!("run {algorithm} g --undirected --start-from first --top 1"));
        assert!(2 * warm["iterations"].as_u64().unwrap() < cold["iterations"].as_u64().unwrap(), "{algorithm}: {warm}");
        assert!(warm["rows"][0]["vertex"] == "cy" && cold["rows"][0]["vertex"] == "cy", "{algorithm}");
    }
    service.refused("run pagerank g --start-from town", 1, "does not hold numbers");
}
