//! Pieces of input that can be parsed anywhere, in any order.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::batch::{Batch, Tolerance};
use crate::error::Error;
use crate::records::{binary, delimited, numbered, objects};

/// How the records of a file are laid out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Layout {
    Delimited(delimited::Dialect),
    JsonLines(objects::Objects),
    Numbered(numbered::Entries),
    Binary(binary::Records),
}

/// All that a parser must know about a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub file: usize,
    pub name: String,
    pub tolerance: Tolerance,
    pub layout: Layout,
}

/// A self-contained piece of the input.
#[derive(Debug, Serialize, Deserialize)]
pub struct InputBlock(Content);

#[derive(Debug, Serialize, Deserialize)]
enum Content {
    Records { plan: Plan, first_line: u64, bytes: Bytes },
    Parsed(Batch),
}

impl InputBlock {
    pub(crate) fn records(plan: &Plan, first_line: u64, bytes: Bytes) -> Self {
        Self(Content::Records { plan: plan.clone(), first_line, bytes })
    }

    pub(crate) fn parsed(batch: Batch) -> Self {
        Self(Content::Parsed(batch))
    }

    /// Its size, by which work can be shared out evenly.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            Content::Records { bytes, .. } => bytes.len(),
            Content::Parsed(batch) => batch.bytes(),
        }
    }

    /// Reads the block's edges and vertices, or gives its first bad row.
    pub fn parse(self) -> Result<Batch, Error> {
        let (plan, first_line, bytes) = match self.0 {
            Content::Records { plan, first_line, bytes } => (plan, first_line, bytes),
            Content::Parsed(batch) => return Ok(batch.completed()),
        };
        let mut batch = Batch::new(plan.file, plan.tolerance);
        match &plan.layout {
            Layout::JsonLines(objects) => objects.parse(&plan.name, first_line, &bytes, &mut batch)?,
            Layout::Delimited(dialect) => dialect.parse(&plan.name, first_line, &bytes, &mut batch)?,
            Layout::Numbered(entries) => entries.parse(&plan.name, first_line, &bytes, &mut batch)?,
            Layout::Binary(records) => records.parse(&plan.name, first_line, &bytes, &mut batch)?,
        }
        Ok(batch.completed())
    }
}
