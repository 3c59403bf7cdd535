//! Writes edge lists as people and their tools do.

use fastrand::Rng;

use crate::harness::Edge;
use crate::random::{IdStyle, pick};

#[derive(Debug)]
pub struct Dialect {
    delimiter: &'static str,
    pub line_end: &'static str,
    /// The names of the source, the target and the weight.
    header: Option<[&'static str; 3]>,
    weighted: bool,
    quote_all: bool,
    decimal_comma: bool,
    title: bool,
    index: bool,
    reversed: bool,
    /// Comments, empty rows and stray spaces.
    untidy: bool,
}

impl Dialect {
    pub fn random(random: &mut Rng, style: IdStyle, weighted: bool) -> Self {
        let delimiter = pick(random, &[" ", "   ", "\t", ",", ";", "|"]);
        let names = [
            ["source", "target", "weight"],
            ["FROM", "To", "Cost"],
            ["src", "dst", "distance"],
            [":START_ID", ":END_ID", "weight:double"],
        ];
        let header = (style == IdStyle::Awkward || random.bool()).then(|| pick(random, &names));
        let mut sometimes = || random.u8(..4) == 0;
        Self {
            delimiter,
            header,
            weighted,
            quote_all: sometimes(),
            decimal_comma: delimiter != "," && sometimes(),
            title: header.is_some() && sometimes(),
            index: header.is_some() && !delimiter.starts_with(' ') && sometimes(),
            reversed: header.is_some() && sometimes(),
            untidy: sometimes(),
            line_end: pick(random, &["\n", "\n", "\r\n", "\r"]),
        }
    }

    pub fn lines(&self, random: &mut Rng, edges: &[Edge]) -> Vec<String> {
        let mut lines = Vec::new();
        if self.title {
            lines.extend(["Links exported in March".into(), String::new()]);
        }
        lines.extend(self.header.map(|names| self.row(random, "", names)));
        for (index, edge) in edges.iter().enumerate() {
            if self.untidy && random.u8(..8) == 0 {
                lines.push(pick(random, &["", "  ", "# a \"comment", "% another, too"]).into());
            }
            let weight = format!("{:?}", edge.weight).replace('.', if self.decimal_comma { "," } else { "." });
            lines.push(self.row(random, &index.to_string(), [&edge.source, &edge.target, &weight]));
        }
        lines
    }

    fn row(&self, random: &mut Rng, index: &str, cells: [&str; 3]) -> String {
        let mut cells = cells[..2 + usize::from(self.weighted)].to_vec();
        if self.reversed {
            cells.reverse();
        }
        let cell = |cell: &str| {
            let quoted = self.quote_all || cell.contains(['"', '\n', '\t']) || cell.contains(&self.delimiter[..1]);
            let cell = if quoted { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.into() };
            if self.untidy && random.u8(..8) == 0 { format!(" {cell} ") } else { cell }
        };
        self.index.then_some(index).into_iter().chain(cells).map(cell).collect::<Vec<_>>().join(self.delimiter)
    }
}
