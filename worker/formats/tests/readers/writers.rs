//! Writes a graph in each format other than the edge list, from the format's own description.

use fastrand::Rng;

use crate::harness::{Edge, Graph};
use crate::random::pick;

/// The writers of text give lines, so that the caller can choose their ending.
pub type Writer = fn(&mut Rng, &Graph, bool) -> Vec<String>;

fn is_undirected(graph: &Graph) -> bool {
    graph.edges[0].both_ways
}

fn entry(edge: &Edge, weighted: bool) -> String {
    let Edge { source, target, weight, .. } = edge;
    if weighted { format!("{source} {target} {weight:e}") } else { format!("{source} {target}") }
}

pub fn matrix_market(random: &mut Rng, graph: &Graph, weighted: bool) -> Vec<String> {
    let field = if weighted { "real" } else { "pattern" };
    let symmetry = if is_undirected(graph) { "symmetric" } else { "General" };
    let size = format!("{0} {0} {1}", graph.vertices.len(), graph.edges.len());
    let head = [format!("%%MatrixMarket matrix coordinate {field} {symmetry}"), "% a comment".into(), size];
    let indent = pick(random, &["", "", "  "]);
    head.into_iter().chain(graph.edges.iter().map(|edge| format!("{indent}{}", entry(edge, weighted)))).collect()
}

pub fn dimacs(_: &mut Rng, graph: &Graph, weighted: bool) -> Vec<String> {
    let (problem, tag) = if is_undirected(graph) { ("edge", 'e') } else { ("sp", 'a') };
    let head = ["c a comment".into(), format!("p {problem} {} {}", graph.vertices.len(), graph.edges.len())];
    head.into_iter().chain(graph.edges.iter().map(|edge| format!("{tag} {}", entry(edge, weighted)))).collect()
}

/// For an undirected graph without loops.
pub fn metis(random: &mut Rng, graph: &Graph, weighted: bool) -> Vec<String> {
    let (sizes, constraints) = (random.usize(..2), random.usize(..3));
    let format = format!("{sizes}{}{} {}", constraints.min(1), u8::from(weighted), constraints.max(1));
    let mut lines = vec!["% a comment".into(), format!("{} {} {format}", graph.vertices.len(), graph.edges.len())];
    for vertex in (1..=graph.vertices.len()).map(|vertex| vertex.to_string()) {
        let mut line = "7 ".repeat(sizes + constraints);
        for edge in graph.edges.iter().filter(|edge| edge.source == vertex || edge.target == vertex) {
            line += if edge.source == vertex { &edge.target } else { &edge.source };
            line += &if weighted { format!(" {} ", edge.weight) } else { " ".into() };
        }
        lines.push(line);
    }
    lines
}

pub fn pajek(random: &mut Rng, graph: &Graph, weighted: bool) -> Vec<String> {
    let mut lines = vec![format!("*Vertices {}", graph.vertices.len())];
    lines
        .extend((1..=random.usize(..=graph.vertices.len())).map(|vertex| format!("{vertex} \"no. {vertex}\" 0.1 0.2")));
    let list = if !weighted && random.bool() { "list" } else { "" };
    lines.push(format!("*{}{list}", if is_undirected(graph) { "Edges" } else { "arcs" }));
    lines.extend(graph.edges.iter().map(|edge| entry(edge, weighted)));
    lines
}

fn escaped(id: &str) -> String {
    let escapes = [('&', "&amp;"), ('<', "&lt;"), ('"', "&quot;"), ('\n', "&#10;"), ('\t', "&#9;")];
    escapes.into_iter().fold(id.into(), |id, (character, entity)| id.replace(character, entity))
}

pub fn gml(random: &mut Rng, graph: &Graph, weighted: bool) -> Vec<String> {
    let value = |id: &String| id.parse::<i128>().map_or_else(|_| format!("\"{}\"", escaped(id)), |_| id.clone());
    let mut lines = vec!["Creator \"a test\"".into(), "graph".into(), "[".into()];
    lines.push(format!("directed {}", u8::from(!is_undirected(graph))));
    lines.extend(graph.vertices.iter().map(|id| format!("node [ id {} graphics [ x 1.5 id 3 ] ]", value(id))));
    let key = pick(random, &["weight", "value"]);
    for edge in &graph.edges {
        let weight = if weighted { format!("{key} {:e}", edge.weight) } else { String::new() };
        lines.extend([
            format!("edge [ target {} {weight}", value(&edge.target)),
            format!("source {}]", value(&edge.source)),
        ]);
    }
    lines.push("]".into());
    lines
}

pub fn graphml(random: &mut Rng, graph: &Graph, weighted: bool) -> Vec<String> {
    let mut lines = vec!["<?xml version=\"1.0\"?>".into(), "<graphml><!-- a comment -->".into()];
    let default = graph.edges[0].weight;
    if weighted {
        lines.push(format!(
            "<key id='w' for='edge' attr.name='weight' attr.type='double'><default>{default}</default></key>"
        ));
    }
    let undirected = random.bool();
    lines.push(format!("<graph edgedefault='{}directed'>", if undirected { "un" } else { "" }));
    for edge in &graph.edges {
        let (source, target) = (escaped(&edge.source), escaped(&edge.target));
        let directed = if edge.both_ways == undirected { String::new() } else { format!(" directed='{undirected}'") };
        let data = if edge.weight == default { String::new() } else { format!("<data key='w'>{}</data>", edge.weight) };
        lines.push(format!("<edge source=\"{source}\" target=\"{target}\"{directed}>{data}</edge>"));
    }
    lines.extend(graph.vertices.iter().map(|id| format!("<node id=\"{}\"/>", escaped(id))));
    lines.push("</graph></graphml>".into());
    lines
}

pub fn binary(graph: &Graph, weighted: bool) -> Vec<u8> {
    let record = |edge: &Edge| {
        let ends = [&edge.source, &edge.target].map(|id| id.parse::<u32>().expect("small ids").to_le_bytes());
        ends.into_iter().chain(weighted.then(|| (edge.weight as f32).to_le_bytes()))
    };
    graph.edges.iter().flat_map(record).flatten().collect()
}
