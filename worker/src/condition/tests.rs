//! Conditions on one small table, against what SQL says.

use std::sync::Arc;

use arrow_array::{BooleanArray, Float64Array, Int64Array, NullArray, StringArray, UInt64Array};

use super::*;
use crate::table::types;

/// The rows for which a condition holds.
fn rows(text: &str) -> Result<Vec<usize>, String> {
    let days: ArrayRef =
        Arc::new(StringArray::from(vec!["2024-02-29", "2024-03-01", "2024-03-01 12:00", "2024-04-01"]));
    let table: [(&str, ArrayRef); 7] = [
        ("id", Arc::new(UInt64Array::from(vec![0, 1, 2, u64::MAX]))),
        ("rank", Arc::new(Int64Array::from(vec![Some(3), Some(-4), None, Some(0)]))),
        ("Amount", Arc::new(Float64Array::from(vec![0.5, -0.0, 7.0, 3.0]))),
        ("the kind", Arc::new(StringArray::from(vec![Some("card"), Some("Cash"), Some("it's"), None]))),
        ("day", types::cast(&days, &types::TIMESTAMP).unwrap()),
        ("user", Arc::new(BooleanArray::from(vec![Some(true), Some(false), None, Some(true)]))),
        ("nothing", Arc::new(NullArray::new(4))),
    ];
    let kind = |name, values: &ArrayRef| if name == "id" { types::WIDE } else { values.data_type().clone() };
    let inputs =
        table.each_ref().map(|(name, values)| Input { end: "", name: (*name).into(), kind: kind(*name, values) });
    let parameters = [
        ("text", Value::from("x' OR 1 = 1 --")),
        ("three", "3".into()),
        ("ids", (1..9i64).collect()),
        ("none", Value::from_iter([0i64; 0])),
    ];
    let parameters = parameters.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    let condition = Condition::new(("--where", text), &parameters, &inputs).map_err(|stop| stop.message)?.unwrap();
    let columns: Vec<_> = condition.reads.iter().map(|&at| table[at].1.clone()).collect();
    Ok(condition.holds(&columns, 4).map_err(|stop| stop.message)?.values().set_indices().collect())
}

#[test]
fn conditions_mean_what_sql_says() {
    for (text, expected) in [
        ("rank > 0", &[0][..]),
        ("NOT (rank > 0)", &[1, 3]),
        ("rank > 0 OR amount = 7", &[0, 2]),
        ("rank / 2 = 1.5 AND -rank = -3", &[0]),
        ("amount / rank IS NULL", &[2, 3]),
        ("amount = 0", &[1]),
        ("id % 2 = 1", &[1, 3]),
        ("id = 18446744073709551615 OR id < rank", &[0, 3]),
        ("rank NOT IN (3, NULL)", &[]),
        ("rank NOT IN (1, 2, 3, 4, 5, -6)", &[1, 3]),
        ("id IN ($ids) AND rank NOT IN ($none)", &[1, 2]),
        ("\"the kind\" IN ('a', 'b', 'c', 'd', 'it''s')", &[2]),
        ("\"the kind\" LIKE 'ca%'", &[0]),
        ("\"the kind\" NOT ILIKE 'ca__'", &[2]),
        ("\"the kind\" = $text OR rank = $three", &[0]),
        ("day BETWEEN '2024-03-01' AND DATE '2024-03-31'", &[1, 2]),
        ("'2024-03-01T11:00:00Z' < day", &[2, 3]),
        ("user", &[0, 3]),
        ("user IS NOT TRUE", &[1, 2]),
        ("nothing = 1 OR nothing LIKE 'a' OR nothing + 1 > 0 OR nothing", &[]),
        ("nothing IS NULL AND 1 = 1", &[0, 1, 2, 3]),
    ] {
        assert_eq!(rows(text).as_deref(), Ok(expected), "{text}");
    }
}

#[test]
fn a_refusal_points_at_the_place() {
    for (text, expected) in [
        ("rank > 0 AND size > 1", "at character 14 (\"size > 1\"): there is no property \"size\""),
        ("size > 1", "the known ones are id, rank, Amount, the kind, day, user, nothing"),
        ("day > 'March'", "at character 7 (\"'March'\"): expected a timestamp"),
        ("\"the kind\" = 3", "cannot compare text with a number"),
        ("rank + 1", "expected a comparison or a boolean, but this is a number"),
        ("rank = 1 day", "at character 10"),
        ("rank = )", "at character 8"),
        ("rank >", "found the end"),
        ("rank = 1; DROP TABLE g", "at character 9"),
        ("rank IN (SELECT 1)", "at character 17"),
        ("abs(rank) = 4", "no functions"),
        ("rank = $other", "has no value"),
        ("rank * 9223372036854775807 > 0", "verflow"),
    ] {
        let refusal = rows(text).unwrap_err();
        assert!(refusal.contains(expected), "{text}: {refusal}");
    }
}

#[test]
fn the_longest_and_deepest_conditions_end() {
    assert_eq!(rows(&format!("rank{} = 258", " + 1".repeat(255))), Ok(vec![0]));
    assert_eq!(rows(&format!("{}user", "NOT ".repeat(256))), Ok(vec![0, 3]));
    assert!(rows(&format!("rank{} > 0", " + 1".repeat(256))).unwrap_err().contains("256 operators"));
    assert!(rows(&format!("{}user =", "NOT (".repeat(32))).unwrap_err().contains("found the end"));
    assert!(rows(&"(".repeat(33)).unwrap_err().contains("32 deep"));
    assert!(rows(&format!("user{}", ".a".repeat(8000))).unwrap_err().contains("cannot hold this"));
    assert!(rows(&" ".repeat(20_000)).unwrap_err().contains("16384 bytes"));
}
