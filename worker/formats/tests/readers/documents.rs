//! Lists of neighbours, JSON and GEXF, and the liberties that tools take with the older formats.

use crate::cases::Case;

#[test]
fn lists_of_neighbours() {
    Case::named("g.sif", "Ann Lee\tpp\tb\tc\nd\n").gives("Ann Lee>b / Ann Lee>c / d");
    Case::named("g.sif", "a pp b\nb c\n").fails("line 2");
    Case::named("g.adjlist", "# made\na b c\nb\nd\n").gives("a>b / a>c / d");
    Case::of("#script.py\n# GMT Mon Jan  1 2024\n# \n1 2 3\n").gives("1>2 / 1>3");
    Case::named("g.adjlist", "a 2\nb {'weight': 1.5}\nc {'weight': 2}\nd 0\n").gives("a>b:1.5 / a>c:2 / d");
    Case::named("g.adjlist", "a 2\nb {}\n").fails("cut off");
}

#[test]
fn json_rows() {
    let rows = [r#"{"at":7,"to":"b\u00e9","from":"a","weight":1.5}"#, r#"{"from":1,"to":2,"weight":"2"}"#];
    Case::of(rows.join("\n")).quietly_gives("1>2:2 / a>bé:1.5");
    Case::of(format!("[{}]", rows.join(",\n"))).quietly_gives("1>2:2 / a>bé:1.5");
    Case::of("[1, 2, 0.5]\n[2, 3, 1]\n").gives("1>2:0.5 / 2>3:1");
    Case::of(r#"{"columns":["to","from"],"index":[0],"data":[[1,2]]}"#).gives("2>1");
    Case::of(format!("{}\n{{\"from\":\n", rows[0])).fails("line 2");
    Case::of("{\"from\":1,\"to\":2}\n".repeat(1500) + r#"{"from":1,"to":2,"weight":3}"#).fails("line 1501");
}

#[test]
fn node_link_json() {
    let nodes = r#""nodes":[{"id":"a","name":"Ann"},{"id":"b","name":"Bo"},{"id":"c","name":"Cy"}]"#;
    let links = r#""links":[{"source":"a","target":"b","value":2}]"#;
    Case::of(format!(r#"{{"directed":false,"graph":{{"x":[[1]]}},{nodes},{links}}}"#)).quietly_gives("a-b:2 / c");
    assert!(!Case::of(format!(r#"{{{links},{nodes},"directed":false}}"#)).gives("a>b:2 / c").directed);
    Case::of(format!("{{{nodes},{links}}}")).with(|options| options.labels = true).gives("Ann>Bo:2 / Cy");
    Case::of(format!(r#"{{{nodes},"links":[{{"source":0,"target":2}}]}}"#)).warns("a>c / b", "places");
    Case::of(r#"{"nodes":[{"name":"x"},{"name":"y"}],"links":[{"source":0,"target":0}]}"#).gives("0>0 / 1");
    Case::of(r#"{"elements":{"nodes":[{"data":{"id":"c"}}],"edges":[{"data":{"source":"a","target":"b"}}]}}"#)
        .gives("a>b / c");
    Case::of(format!("{{{nodes},{links}")).fails("cut off");
    Case::of(format!("{{{nodes}}}")).fails("without a list of edges");
    Case::of(format!("{{\"x\":{}", "[".repeat(1000))).fails("nested more than");
}

#[test]
fn gexf() {
    let gexf = |graph: &str, edges: &str| {
        let attributes = "<attributes class='edge'><attribute id='0' title='km'/></attributes>";
        let nodes = "<nodes><node id='a' label='Ann'><nodes><node id='c'/></nodes></node></nodes>";
        Case::of(format!("<gexf><meta/><graph {graph}>{attributes}{nodes}<edges>{edges}</edges></graph></gexf>"))
    };
    gexf("", "<edge source='a' target='b' weight='2'/><edge source='b' target='a' type='directed'/>")
        .gives("a-b:2 / b>a:1 / c");
    let far = "<edge source='a' target='c'><attvalues><attvalue for='0' value='9'/></attvalues></edge>";
    gexf("defaultedgetype='directed'", far).warns("a>c", "`km`");
    gexf("", far).with(|options| (options.weight_column, options.labels) = ("km".parse().ok(), true)).gives("Ann-c:9");
}

#[test]
fn graphml_weights_under_other_keys() {
    let graph = "<graph edgedefault='directed'><edge source='a' target='b'><data key='weight'>5</data></edge></graph>";
    let with = |key: &str| Case::of(format!("<graphml>{key}{graph}</graphml>"));
    with("").quietly_gives("a>b:5");
    with("<key id='weight' for='node' attr.name='weight'/>").quietly_gives("a>b:5");
    with("<key id='weight' for='edge' attr.name='length' attr.type='string'/>").warns("a>b", "`length`");
    Case::of("graph [ edge [ source 1 target 2 km 3 ] ]").warns("1-2", "--weight-column");
}

#[test]
fn pajek_as_other_programs_write_it() {
    Case::of("*partition p\n*vertices 2\n1\n2\n*network n\n*vertices 3\n*arcs\n1 2 3\n").gives("1>2:3 / 3");
    Case::of("Who calls whom\n*Vertices 2\n*Arcs\n1 2\n").warns("1>2", "`Who calls whom`");
    Case::of("*Vertices\n0 \"x\"\n5 \"y\"\n*Links\n0 1\n").gives("0>1 / 5");
    Case::of("*Vertices 3\n*Bipartite 3\n1 3 2\n").gives("1-3:2 / 2");
}

#[test]
fn a_matrix_market_size_in_a_comment() {
    let matrix =
        |field: &str, rest: &str| Case::of(format!("%%MatrixMarket matrix coordinate {field} general\n{rest}"));
    matrix("pattern", "% 3 3 1\n1 2\n").warns("1>2 / 3", "taken from a comment");
    matrix("integer", "%3 3 2\n2 2 1\n3 1 4\n").warns("2>2:1 / 3>1:4", "taken from a comment");
    matrix("integer", "% 9 9 9\n2 2 1\n2 1 4\n").quietly_gives("2>1:4");
}

#[test]
fn formats_that_are_not_read_are_named() {
    Case::of("/* a\n note */ // another\nstrict digraph\n{ a -> b }").fails("DOT");
    Case::of("nodedef>name VARCHAR\na\n").fails("GDF");
    Case::of(b"\x93NUMPY\x01\0").fails("numpy.savetxt");
    Case::of("graph b {}\n").gives("graph>b");
}
