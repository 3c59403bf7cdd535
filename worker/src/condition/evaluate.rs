//! Works a condition out for a batch, by SQL's logic of three values.

use std::sync::Arc;

use arrow_arith::{boolean, numeric};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Datum, Int64Array, UInt32Array,
    cast::AsArray,
    types::{Decimal128Type, Float64Type},
};
use arrow_ord::cmp;
use arrow_schema::{ArrowError, DataType};
use arrow_select::{nullif::nullif, take::take};
use arrow_string::like;
use sqlparser::ast::BinaryOperator as Operator;

use super::tree::{Comparison, Fault, Join, Node, Set, Term};
use crate::table::types::{self, WIDE};

/// One value for each row, or one for all.
struct Operand {
    values: ArrayRef,
    is_constant: bool,
}

impl Datum for Operand {
    fn get(&self) -> (&dyn Array, bool) {
        (&self.values, self.is_constant)
    }
}

impl Operand {
    fn cast(&self, kind: &DataType) -> Result<Self, ArrowError> {
        let mut values = types::cast(&self.values, kind).map_err(ArrowError::CastError)?;
        if let Some(reals) = values.as_primitive_opt::<Float64Type>() {
            // The kernels order -0 before 0.
            values = Arc::new(reals.unary::<_, Float64Type>(|real| real + 0.0));
        }
        Ok(Self { values, ..*self })
    }

    fn for_each_of(self, rows: usize) -> Result<ArrayRef, ArrowError> {
        if self.is_constant { take(&self.values, &UInt32Array::from(vec![0; rows]), None) } else { Ok(self.values) }
    }
}

pub(super) fn truth(term: &Term, columns: &[ArrayRef], rows: usize) -> Result<BooleanArray, Fault> {
    let values = operand(term, columns, rows)?.cast(&DataType::Boolean).and_then(|it| it.for_each_of(rows));
    Ok(values.map_err(|error| Fault::new(term.at, error))?.as_boolean().clone())
}

/// Operands are worked out here, and combined in other functions, which keeps the recursion's frames small.
fn operand(term: &Term, columns: &[ArrayRef], rows: usize) -> Result<Operand, Fault> {
    let (of, truth) = (|term| operand(term, columns, rows), |term| truth(term, columns, rows));
    let values = match &term.node {
        Node::Literal(value) => return Ok(Operand { values: value.clone(), is_constant: true }),
        Node::Column(at) => types::cast(&columns[*at], &term.kind).map_err(ArrowError::CastError),
        Node::Not(inner) => boolean::not(&truth(inner)?).map(shared),
        Node::IsTrue(inner) => Ok(shared(truth(inner)?.iter().map(|it| Some(it == Some(true))).collect())),
        Node::IsNull(inner) => of(inner)?.for_each_of(rows).and_then(|values| boolean::is_null(&values)).map(shared),
        Node::Logic(join, both) => joined(*join, &truth(&both[0])?, &truth(&both[1])?).map(shared),
        Node::Compare(first, join, comparisons) => {
            let others = comparisons.iter().map(|it| of(&it.other)).collect::<Result<_, _>>()?;
            compare(of(first)?, *join, comparisons, others, rows).map(shared)
        }
        Node::Among(inner, set) => among(of(inner)?, set, rows).map(shared),
        Node::Like { operands, ignores_case } => matches(of(&operands[0])?, of(&operands[1])?, *ignores_case, rows),
        Node::Arithmetic(operator, both) => arithmetic([of(&both[0])?, of(&both[1])?], operator, &term.kind, rows),
    };
    Ok(Operand { values: values.map_err(|error| Fault::new(term.at, error))?, is_constant: false })
}

fn shared(truth: BooleanArray) -> ArrayRef {
    Arc::new(truth)
}

fn joined(join: Join, a: &BooleanArray, b: &BooleanArray) -> Result<BooleanArray, ArrowError> {
    match join {
        Join::All => boolean::and_kleene(a, b),
        Join::Any => boolean::or_kleene(a, b),
    }
}

fn compare(
    first: Operand,
    join: Join,
    comparisons: &[Comparison],
    others: Vec<Operand>,
    rows: usize,
) -> Result<BooleanArray, ArrowError> {
    let first = Operand { values: first.for_each_of(rows)?, is_constant: false };
    let mut outcome: Option<BooleanArray> = None;
    for (Comparison { operator, kind, .. }, other) in comparisons.iter().zip(others) {
        let kernel = match operator {
            Operator::Eq => cmp::eq,
            Operator::NotEq => cmp::neq,
            Operator::Lt => cmp::lt,
            Operator::LtEq => cmp::lt_eq,
            Operator::Gt => cmp::gt,
            _ => cmp::gt_eq,
        };
        let truth = kernel(&first.cast(kind)?, &other.cast(kind)?)?;
        outcome = Some(outcome.map_or_else(|| Ok(truth.clone()), |earlier| joined(join, &earlier, &truth))?);
    }
    Ok(outcome.unwrap_or_else(|| vec![false; rows].into()))
}

fn among(operand: Operand, set: &Set, rows: usize) -> Result<BooleanArray, ArrowError> {
    let values = |kind| operand.cast(&kind)?.for_each_of(rows);
    Ok(match set {
        Set::Integers(set) => {
            BooleanArray::from_unary(values(WIDE)?.as_primitive::<Decimal128Type>(), |value| set.contains(&value))
        }
        Set::Texts(set) => {
            BooleanArray::from_unary(values(DataType::Utf8)?.as_string::<i32>(), |value| set.contains(value))
        }
    })
}

fn matches(text: Operand, pattern: Operand, ignores_case: bool, rows: usize) -> Result<ArrayRef, ArrowError> {
    let kernel = if ignores_case { like::ilike } else { like::like };
    kernel(&text.cast(&DataType::Utf8)?.for_each_of(rows)?, &pattern.cast(&DataType::Utf8)?).map(shared)
}

/// Dividing by zero gives null.
fn arithmetic(both: [Operand; 2], operator: &Operator, kind: &DataType, rows: usize) -> Result<ArrayRef, ArrowError> {
    let [a, b] = both.map(|operand| operand.cast(kind)?.for_each_of(rows));
    let (a, b) = (a?, b?);
    let zero = Operand { values: Arc::new(Int64Array::from(vec![0])), is_constant: true };
    let divisor = || nullif(&b, &cmp::eq(&b, &zero.cast(kind)?)?);
    let values = match operator {
        Operator::Plus => numeric::add(&a, &b),
        Operator::Minus => numeric::sub(&a, &b),
        Operator::Multiply => numeric::mul(&a, &b),
        Operator::Divide => numeric::div(&a, &divisor()?),
        _ => numeric::rem(&a, &divisor()?),
    }?;
    Ok(values.as_primitive_opt::<Decimal128Type>().map_or_else(|| values.clone(), |wide| types::wide(wide.clone())))
}
