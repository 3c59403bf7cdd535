//! Settles what a condition's names stand for, and the types in which its operands meet.

use std::{collections::BTreeMap, sync::Arc};

use arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, NullArray, StringArray, cast::AsArray,
    types::Decimal128Type,
};
use arrow_schema::DataType;
use gemel_proto::v1::{self, PropertyType, value::Kind};
use sqlparser::ast::{BinaryOperator as Operator, Expr, Ident, Spanned, UnaryOperator, Value};

use super::tree::{Comparison, Fault, Input, Join, Node, Place, Set, Term, place};
use crate::{
    base::{listed, position_of, quoted},
    table::types::{self, WIDE},
};

/// A longer list of integers or texts is looked up, instead of compared with one by one.
const SHORT_LIST: usize = 4;

/// The condition's root, and the inputs that it reads.
pub(super) fn condition(
    tree: &Expr,
    parameters: &BTreeMap<String, v1::Value>,
    inputs: &[Input],
) -> Result<(Term, Vec<usize>), Fault> {
    let mut binder = Binder { parameters, inputs, reads: Vec::new() };
    Ok((binder.truth(tree)?, binder.reads))
}

struct Binder<'a> {
    parameters: &'a BTreeMap<String, v1::Value>,
    inputs: &'a [Input],
    reads: Vec<usize>,
}

impl Binder<'_> {
    fn truth(&mut self, tree: &Expr) -> Result<Term, Fault> {
        expect(self.term(tree)?, PropertyType::Boolean, "a comparison or a boolean")
    }

    fn term(&mut self, tree: &Expr) -> Result<Term, Fault> {
        Ok(match tree {
            Expr::Nested(inner) | Expr::UnaryOp { op: UnaryOperator::Plus, expr: inner } => self.term(inner)?,
            Expr::Identifier(name) => self.column(None, name)?,
            Expr::CompoundIdentifier(parts) if let [end, name] = &parts[..] => self.column(Some(end), name)?,
            Expr::Value(value) => match <[Term; 1]>::try_from(self.values(&value.value, place(value.span.start))?) {
                Ok([one]) => one,
                Err(_) => return Err(Fault::new(place(value.span.start), "a list can only stand in IN (...)")),
            },
            Expr::UnaryOp { op: UnaryOperator::Not, expr } => negated_if(true, self.truth(expr)?),
            Expr::UnaryOp { op: UnaryOperator::Minus, expr } => match &**expr {
                Expr::Value(value) if let Value::Number(digits, _) = &value.value => {
                    number(&format!("-{digits}"), place(value.span.start))?
                }
                _ => {
                    let operand = self.term(expr)?;
                    arithmetic(number("0", operand.at)?, &Operator::Minus, operand)?
                }
            },
            Expr::IsNull(inner) | Expr::IsNotNull(inner) => {
                let inner = self.term(inner)?;
                negated_if(matches!(tree, Expr::IsNotNull(_)), boolean(inner.at, Node::IsNull(inner.into())))
            }
            Expr::IsTrue(inner) | Expr::IsFalse(inner) | Expr::IsNotTrue(inner) | Expr::IsNotFalse(inner) => {
                let inner = negated_if(matches!(tree, Expr::IsFalse(_) | Expr::IsNotFalse(_)), self.truth(inner)?);
                negated_if(
                    matches!(tree, Expr::IsNotTrue(_) | Expr::IsNotFalse(_)),
                    boolean(inner.at, Node::IsTrue(inner.into())),
                )
            }
            Expr::BinaryOp { left, op, right } => self.binary(left, op, right)?,
            Expr::Between { expr, negated, low, high } => {
                let bounds = vec![(Operator::GtEq, self.term(low)?), (Operator::LtEq, self.term(high)?)];
                negated_if(*negated, compare(self.term(expr)?, Join::All, bounds)?)
            }
            Expr::InList { expr, list, negated } => negated_if(*negated, self.among(expr, list)?),
            Expr::Like { negated, any: false, expr, pattern, escape_char: None }
            | Expr::ILike { negated, any: false, expr, pattern, escape_char: None } => {
                let mut text = |tree| expect(self.term(tree)?, PropertyType::Text, "text on both sides of LIKE");
                let (operands, ignores_case) =
                    (Box::new([text(expr)?, text(pattern)?]), matches!(tree, Expr::ILike { .. }));
                negated_if(*negated, boolean(operands[0].at, Node::Like { operands, ignores_case }))
            }
            other => return Err(Fault::new(place(other.span().start), "a condition cannot hold this")),
        })
    }

    fn binary(&mut self, left: &Expr, operator: &Operator, right: &Expr) -> Result<Term, Fault> {
        use Operator::*;
        match operator {
            And | Or => {
                let operands = Box::new([self.truth(left)?, self.truth(right)?]);
                Ok(boolean(operands[0].at, Node::Logic(if *operator == And { Join::All } else { Join::Any }, operands)))
            }
            Eq | NotEq | Lt | LtEq | Gt | GtEq => {
                compare(self.term(left)?, Join::All, vec![(operator.clone(), self.term(right)?)])
            }
            _ => arithmetic(self.term(left)?, operator, self.term(right)?),
        }
    }

    fn among(&mut self, operand: &Expr, list: &[Expr]) -> Result<Term, Fault> {
        let (operand, mut items) = (self.term(operand)?, Vec::new());
        for item in list {
            match item {
                Expr::Value(value) => items.extend(self.values(&value.value, place(value.span.start))?),
                other => items.push(self.term(other)?),
            }
        }
        let cast = |kind: DataType| {
            let value = |item: &Term| {
                let Node::Literal(value) = &item.node else { return None };
                types::cast(value, &kind).ok().filter(|value| value.is_valid(0) && meeting(&operand, item).is_ok())
            };
            items.iter().map(value).collect::<Option<Vec<_>>>().filter(|values| values.len() > SHORT_LIST)
        };
        let set = match types::property_type(&operand.kind) {
            PropertyType::Integer if let Some(values) = cast(WIDE) => {
                Set::Integers(values.iter().map(|value| value.as_primitive::<Decimal128Type>().value(0)).collect())
            }
            PropertyType::Text if let Some(values) = cast(DataType::Utf8) => {
                Set::Texts(values.iter().filter_map(|value| types::spelled(value, 0)).collect())
            }
            _ => return compare(operand, Join::Any, items.into_iter().map(|item| (Operator::Eq, item)).collect()),
        };
        Ok(boolean(operand.at, Node::Among(operand.into(), set)))
    }

    fn column(&mut self, end: Option<&Ident>, name: &Ident) -> Result<Term, Fault> {
        let (at, end) = (place(end.unwrap_or(name).span.start), end.map_or("", |end| &end.value));
        let of_end: Vec<usize> =
            (0..self.inputs.len()).filter(|&at| self.inputs[at].end.eq_ignore_ascii_case(end)).collect();
        let Some(found) = position_of(&name.value, of_end.iter().map(|&at| &*self.inputs[at].name)) else {
            let full = |end: &str, name: &str| if end.is_empty() { name.to_owned() } else { format!("{end}.{name}") };
            let (name, known) =
                (quoted(&full(end, &name.value)), listed(self.inputs.iter().map(|it| full(it.end, &it.name))));
            return Err(Fault::new(
                at,
                format!("there is no property {name} (text needs single quotes); the known ones are {known}"),
            ));
        };
        let input = of_end[found];
        let position = self.reads.iter().position(|&read| read == input).unwrap_or_else(|| {
            self.reads.push(input);
            self.reads.len() - 1
        });
        Ok(Term { node: Node::Column(position), kind: self.inputs[input].kind.clone(), at })
    }

    /// One literal, or as many as a parameter lists.
    fn values(&self, value: &Value, at: Place) -> Result<Vec<Term>, Fault> {
        let kind = match value {
            Value::Number(digits, _) => return Ok(vec![number(digits, at)?]),
            Value::SingleQuotedString(text) => Some(Kind::Text(text.clone())),
            Value::Boolean(flag) => Some(Kind::Flag(*flag)),
            Value::Null => None,
            Value::Placeholder(name) => match name.strip_prefix('$').and_then(|name| self.parameters.get(name)) {
                Some(given) => given.kind.clone(),
                None => return Err(Fault::new(at, format!("the parameter {} has no value", quoted(name)))),
            },
            _ => return Err(Fault::new(at, "a condition cannot hold this")),
        };
        let one = |kind: Option<Kind>| {
            let value: ArrayRef = match kind {
                Some(Kind::Flag(flag)) => Arc::new(BooleanArray::from(vec![flag])),
                Some(Kind::Integer(integer)) => Arc::new(Int64Array::from(vec![integer])),
                Some(Kind::Real(real)) if !real.is_nan() => Arc::new(Float64Array::from(vec![real])),
                Some(Kind::Text(text)) => Arc::new(StringArray::from(vec![text])),
                Some(Kind::List(_)) => return Err(Fault::new(at, "a list cannot hold a list")),
                Some(Kind::Real(_)) | None => Arc::new(NullArray::new(1)),
            };
            Ok(literal(value, at))
        };
        match kind {
            Some(Kind::List(list)) => list.values.into_iter().map(|item| one(item.kind)).collect(),
            other => Ok(vec![one(other)?]),
        }
    }
}

fn literal(value: ArrayRef, at: Place) -> Term {
    Term { kind: value.data_type().clone(), node: Node::Literal(value), at }
}

fn number(digits: &str, at: Place) -> Result<Term, Fault> {
    let value: ArrayRef = match (digits.parse::<i64>(), digits.parse::<u64>(), digits.parse::<f64>()) {
        (Ok(integer), _, _) => Arc::new(Int64Array::from(vec![integer])),
        (_, Ok(integer), _) => types::wide(vec![i128::from(integer)].into()),
        (_, _, Ok(real)) => Arc::new(Float64Array::from(vec![real])),
        _ => return Err(Fault::new(at, "this is no number")),
    };
    Ok(literal(value, at))
}

fn boolean(at: Place, node: Node) -> Term {
    Term { node, kind: DataType::Boolean, at }
}

fn negated_if(is_negated: bool, term: Term) -> Term {
    if is_negated { boolean(term.at, Node::Not(term.into())) } else { term }
}

fn word(term: &Term) -> &'static str {
    match types::property_type(&term.kind) {
        PropertyType::Integer | PropertyType::Real => "a number",
        PropertyType::Boolean => "a boolean",
        PropertyType::Timestamp => "a timestamp",
        PropertyType::Text | PropertyType::Unspecified => "text",
    }
}

fn expect(term: Term, kind: PropertyType, expected: &str) -> Result<Term, Fault> {
    match [PropertyType::Unspecified, kind].contains(&types::property_type(&term.kind)) {
        true => Ok(term),
        false => Err(Fault::new(term.at, format!("expected {expected}, but this is {}", word(&term)))),
    }
}

/// The type in which two operands are compared. A text that is given takes the type of the other side.
fn meeting(a: &Term, b: &Term) -> Result<DataType, Fault> {
    for (text, other) in [(a, b), (b, a)] {
        if let (Node::Literal(value), DataType::Utf8, false) = (&text.node, &text.kind, other.kind.is_null()) {
            let or_real = other.kind.is_numeric().then_some(DataType::Float64);
            let fits = [other.kind.clone()].into_iter().chain(or_real).find(|kind| types::cast(value, kind).is_ok());
            let hint = if other.kind == types::TIMESTAMP { ", such as '2024-03-01' or '2024-03-01 10:30'" } else { "" };
            return fits.ok_or_else(|| Fault::new(text.at, format!("expected {}{hint}", word(other))));
        }
    }
    match (&a.kind, &b.kind) {
        (DataType::Null, DataType::Null) => Ok(DataType::Int64),
        (DataType::Null, kind) | (kind, DataType::Null) => Ok(kind.clone()),
        (one, other) if one == other => Ok(one.clone()),
        (one, other) if one.is_numeric() && other.is_numeric() => {
            Ok(if one.is_floating() || other.is_floating() { DataType::Float64 } else { WIDE })
        }
        _ => Err(Fault::new(b.at, format!("cannot compare {} with {}", word(a), word(b)))),
    }
}

fn compare(operand: Term, join: Join, others: Vec<(Operator, Term)>) -> Result<Term, Fault> {
    let comparison = |(operator, other)| Ok(Comparison { operator, kind: meeting(&operand, &other)?, other });
    let comparisons = others.into_iter().map(comparison).collect::<Result<_, _>>()?;
    Ok(boolean(operand.at, Node::Compare(operand.into(), join, comparisons)))
}

/// Division is always of reals, so that 1 / 2 is a half.
fn arithmetic(a: Term, operator: &Operator, b: Term) -> Result<Term, Fault> {
    let is_number = |term: &Term| term.kind.is_numeric() || term.kind.is_null();
    let Some(kind) = meeting(&a, &b).ok().filter(DataType::is_numeric) else {
        let other = if is_number(&a) { &b } else { &a };
        return Err(Fault::new(other.at, format!("arithmetic needs numbers, but this is {}", word(other))));
    };
    let kind = if *operator == Operator::Divide { DataType::Float64 } else { kind };
    Ok(Term { at: a.at, node: Node::Arithmetic(operator.clone(), [a, b].into()), kind })
}
