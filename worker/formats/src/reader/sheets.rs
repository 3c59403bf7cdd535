//! Which sheet of a workbook lists the edges, and which the nodes.

use std::io::Read;

use super::parts;
use crate::error::{Error, excerpt, listed};
use crate::options::{Options, Role};
use crate::workbook::Workbook;

/// How far down a sheet, and among how many sheets, a header is looked for.
const HEAD_ROWS: u32 = 200;
const MOST_SHEETS: usize = 64;

pub(super) struct Chosen {
    pub main: String,
    /// Sheets of nodes beside it.
    pub nodes: Vec<String>,
    pub warning: Option<String>,
}

pub(super) fn choose(name: &str, book: &mut Workbook<'_>, role: Role, options: &Options) -> Result<Chosen, Error> {
    let all = book.sheets();
    let mut filled = Vec::new();
    for (sheet, _) in all.iter().filter(|(_, visible)| *visible).take(MOST_SHEETS) {
        let mut head = Vec::new();
        book.text(sheet, HEAD_ROWS)?.take(4096).read_to_end(&mut head).map_err(|error| Error::file(name, error))?;
        if !head.is_empty() {
            filled.push((sheet.clone(), parts::could_list_nodes(sheet, &head), parts::edge_evidence(sheet, &head)));
        }
    }
    let wanted = options.sheet.as_ref().filter(|_| role == Role::Edges);
    let main = match wanted {
        Some(wanted) => {
            all.iter().map(|sheet| &sheet.0).find(|sheet| sheet.to_lowercase() == wanted.to_lowercase()).ok_or_else(
                || {
                    let (wanted, sheets) = (excerpt(wanted.as_bytes()), listed(all.iter().map(|sheet| &sheet.0), 30));
                    Error::file(name, format_args!("--sheet names {wanted}, but the sheets are {sheets}"))
                },
            )?
        }
        None => {
            let best = filled
                .iter()
                .min_by_key(|(_, nodes, evidence)| (*nodes == (role == Role::Edges), std::cmp::Reverse(*evidence)));
            &best.ok_or_else(|| Error::file(name, "its sheets are empty"))?.0
        }
    };
    let others = filled.iter().filter(|sheet| sheet.0 != *main && role == Role::Edges);
    let (nodes, left_out): (Vec<_>, Vec<_>) = others.partition(|(_, nodes, _)| *nodes);
    let warning = (wanted.is_none() && !left_out.is_empty()).then(|| {
        let (main, left_out) = (excerpt(main.as_bytes()), listed(left_out.iter().map(|sheet| &sheet.0), 5));
        format!("{name}: the sheet {main} was read, and not {left_out}; --sheet names another")
    });
    Ok(Chosen { main: main.clone(), nodes: nodes.into_iter().map(|sheet| sheet.0.clone()).collect(), warning })
}
