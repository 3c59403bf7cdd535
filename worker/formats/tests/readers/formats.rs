//! The corners of each format's specification.

use gemel_formats::{Format, Options};

use crate::cases::Case;

fn matrix(kind: &str, rest: &str) -> Case {
    Case::of(format!("%%MatrixMarket matrix {kind}\n{rest}"))
}

fn graphml(keys: &str, graph: &str) -> Case {
    Case::of(format!("<graphml>{keys}\n<graph edgedefault='directed'>{graph}</graph></graphml>"))
}

fn by_labels(options: &mut Options) {
    options.labels = true;
}

#[test]
fn matrix_market() {
    matrix("coordinate integer skew-symmetric", "3 3 1\n2 1 4\n").gives("1>2:-4 / 2>1:4 / 3");
    matrix("coordinate pattern general", "1 2 1\n1 2\n").gives("r1>c2 / c1");
    matrix("array real general", "2 2\n0\n5\n7\n0\n").gives("1>2:7 / 2>1:5");
    matrix("array real symmetric", "2 2\n0\n5\n7\n").gives("1-2:5 / 2-2:7");
    let complex = matrix("coordinate complex hermitian", "2 2 1\n2 1 1 1\n");
    complex.fails("--unweighted");
    complex.with(|options| options.unweighted = true).gives("1-2");
    matrix("coordinate pattern general", "2 2 1\n1 3\n")
        .fails("line 3: found `1 3`, expected a vertex number from 1 to 2");
    matrix("coordinate pattern general", "2 2 1\n1 2\n2 1\n").warns("1>2 / 2>1", "declares 1 entries but has 2");
}

#[test]
fn dimacs() {
    Case::of("p max 3 1\nn 1 s\nn 2 t\na 1 2 9\n").gives("1>2:9 / 3");
    Case::of("p sp 2 2\na 1 2 9\n").fails("declares 2 entries but has 1");
    Case::of("p sp 2 1\ne 1 2 9\n").fails("line 2");
}

#[test]
fn metis() {
    Case::named("g.graph", "3 1\n3\n\n1\n").gives("1-3 / 2");
    Case::named("g.graph", "2 1 1\n2 5\n1 5\n").gives("1-2:5");
    Case::named("g.graph", "3 2\n2\n1 3\n").fails("cut off");
    Case::named("g.graph", "2 1\n2\n\n").fails("--format edgelist");
}

#[test]
fn pajek() {
    Case::of("*Vertices 3\n*Arcslist\n1 2 3\n*Edges\n2 3 4 c Blue\n").gives("1>2:1 / 1>3:1 / 2-3:4");
    Case::of("*Network n\n*Vertices 2\n*Matrix\n0 2\n0 0\n").gives("1>2:2");
    Case::of("*Vertices 3\n1 \"Ann Lee\"\n2 Bo\n*Arcs\n1 2\n").with(by_labels).gives("Ann Lee>Bo / 3");
    Case::of("*Vertices 2\n1 a\n2 a\n").with(by_labels).fails("line 3: the node `a` is not unique");
    Case::of("*Vertices 2\n*Arcs\n1 3\n").fails("line 3");
}

#[test]
fn gml() {
    let nodes = "node [ id 1 label \"R&D\" ] node [ id 2 label \"Caf&eacute;\" ]";
    Case::of(format!("graph [ edge [ source 1 target 2 ] {nodes} ]")).with(by_labels).gives("Café-R&D");
    Case::of("graph [ edge [ source 1 target 2 value \"friend\" ] ]").gives("1-2");
    Case::of("graph [\nedge [ source 1 ]\n]").fails("line 2");
    Case::of("graph [ node [ id 1 ]").fails("cut off");
}

#[test]
fn graphml_keys_and_nesting() {
    let keys = "<key id='n' for='node' attr.name='name'/><key id='k' for='edge' attr.name='km' attr.type='int'/>";
    let nodes = "<node id='a'><data key='n'>A &amp; <![CDATA[<B>]]></data><graph><node id='b'/></graph></node>";
    let case = graphml(keys, &format!("{nodes}<edge source='a' target='b'><data key='k'>4</data></edge>"));
    case.gives("a>b");
    case.with(by_labels).with(|options| options.weight_column = "km".parse().ok()).gives("A & <B>>b:4");
    graphml("", "<hyperedge/>").fails("line 2");
    Case::of("<graphml><graph><node id='a'/>").fails("cut off");
}

#[test]
fn binary() {
    let binary = |options: &mut Options| options.format = Some(Format::Binary);
    // The first id is spelt as gzip's mark.
    Case::of([0x1f, 0x8b, 8, 0, 1, 0, 0, 0]).with(binary).gives("559903>1");
    Case::of([0; 12]).with(binary).fails("12 bytes are no multiple of the record size, 8");
    Case::of([1, 0, 0, 0, 2, 0, 0, 0]).fails("--format binary");
    let not_a_number = [[0; 4], [0; 4], f32::NAN.to_le_bytes()].concat();
    Case::of(not_a_number).with(|options| options.format = Some(Format::BinaryWeighted)).fails("record 1");
}

#[test]
fn other_kinds_of_file_are_named() {
    Case::of(b"PK\x03\x04rest").fails("zip archive");
    Case::of("{\"nodes\": [], \"links\": []}").fails("JSON");
    Case::of("digraph G {\na -> b\n}").fails("DOT");
    Case::of("").fails("g: no edges or vertices");
}
