//! A condition whose names and types are settled.

use arrow_array::ArrayRef;
use arrow_schema::DataType;
use foldhash::HashSet;
use sqlparser::{ast::BinaryOperator, tokenizer::Location};

/// A column that a condition may read.
pub(crate) struct Input {
    /// `source` or `target`, or empty.
    pub end: &'static str,
    pub name: String,
    pub kind: DataType,
}

/// A line and a character, from 1.
pub(super) type Place = Option<[usize; 2]>;

pub(super) fn place(location: Location) -> Place {
    (location.column > 0).then_some([location.line as usize, location.column as usize])
}

pub(super) struct Fault {
    pub at: Place,
    pub problem: String,
}

impl Fault {
    pub fn new(at: Place, problem: impl ToString) -> Self {
        Self { at, problem: problem.to_string() }
    }
}

pub(super) struct Term {
    pub node: Node,
    pub kind: DataType,
    pub at: Place,
}

pub(super) enum Node {
    /// By its place among the columns that are read.
    Column(usize),
    /// One value.
    Literal(ArrayRef),
    Not(Box<Term>),
    IsNull(Box<Term>),
    /// False for null.
    IsTrue(Box<Term>),
    Logic(Join, Box<[Term; 2]>),
    /// One operand against several: `=`, `BETWEEN` and a short `IN`.
    Compare(Box<Term>, Join, Vec<Comparison>),
    Among(Box<Term>, Set),
    Like {
        operands: Box<[Term; 2]>,
        ignores_case: bool,
    },
    /// Both operands are converted to the term's own type.
    Arithmetic(BinaryOperator, Box<[Term; 2]>),
}

#[derive(Clone, Copy)]
pub(super) enum Join {
    All,
    Any,
}

pub(super) struct Comparison {
    pub operator: BinaryOperator,
    /// What both sides are converted to.
    pub kind: DataType,
    pub other: Term,
}

pub(super) enum Set {
    Integers(HashSet<i128>),
    Texts(HashSet<String>),
}
