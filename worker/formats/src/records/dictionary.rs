//! NetworkX's edge attributes, `{'weight': 5}`, at the end of a delimited row.

use memchr::memmem;

use crate::limits;
use crate::property::PropertyType;

/// Whether a cell starts a dictionary, and is not an id in braces.
pub(crate) fn starts(cell: &[u8]) -> bool {
    matches!(cell, [b'{', b'\'' | b'"' | b'}', ..])
}

/// The text that holds the dictionary which `cell` starts: delimiters within it may have cut it into several cells.
pub(crate) fn whole<'a>(row: &'a [u8], cell: &'a [u8]) -> &'a [u8] {
    if cell.ends_with(b"}") { cell } else { memmem::find(row, cell).map_or(row, |start| &row[start..]) }
}

/// The keys, each with the text of its value. A value that is a list or a text is cut short at its first comma.
pub(crate) fn entries(text: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    memchr::memchr_iter(b':', text).filter_map(|colon| {
        let (&quote, before) = text[..colon].split_last().filter(|(quote, _)| matches!(quote, b'\'' | b'"'))?;
        let key = &before[memchr::memrchr(quote, before)? + 1..];
        // No number is longer, and a bound keeps a long row from being scanned once for each colon.
        let value = text[colon + 1..text.len().min(colon + 128)].split(|byte| b",}".contains(byte)).next()?;
        let value = value.trim_ascii();
        let unquoted = value.strip_prefix(&[quote]).and_then(|value| value.strip_suffix(&[quote]));
        Some((key, unquoted.unwrap_or(value)))
    })
}

/// The text of a key's value, which is empty if the key is not there.
pub(crate) fn value<'a>(text: &'a [u8], key: &str) -> &'a [u8] {
    entries(text).find(|entry| entry.0 == key.as_bytes()).map_or(&[], |entry| entry.1)
}

/// The entries in full, as properties: each key, the type that its value declares, and that value, which is empty for
/// `None`. Lists and other values that no property can hold are passed over.
pub(crate) fn properties(text: &[u8]) -> Vec<(String, Option<PropertyType>, String)> {
    let (text, mut found) = (String::from_utf8_lossy(text), Vec::new());
    let mut rest = text.split_once('{').map_or("", |(_, inner)| inner);
    while found.len() <= limits::PROPERTIES
        && let Some((key, after)) = string(rest.trim_start())
        && let Some(value) = after.trim_start().strip_prefix(':').map(str::trim_start)
    {
        let (literal, after) = value.split_at(literal_length(value));
        match (string(literal), literal.trim_end()) {
            (Some((text, _)), _) => found.push((key, Some(PropertyType::Text), text)),
            (None, "None" | "null" | "nan") => found.push((key, None, String::new())),
            (None, word) if !word.contains(['(', '[', '{']) => found.push((key, None, word.to_owned())),
            _ => {}
        }
        rest = after.strip_prefix(',').unwrap_or_default();
    }
    found
}

/// Up to the comma or the brace that ends a value.
fn literal_length(text: &str) -> usize {
    let (mut rest, mut depth) = (text, 0);
    while let Some(letter) = rest.chars().next() {
        match letter {
            ',' | '}' if depth == 0 => break,
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' if depth > 0 => depth -= 1,
            '\'' | '"' => {
                rest = string(rest).map_or("", |(_, after)| after);
                continue;
            }
            _ => {}
        }
        rest = &rest[letter.len_utf8()..];
    }
    text.len() - rest.len()
}

/// The string in Python's quotes at the start of a text, and what follows it.
fn string(text: &str) -> Option<(String, &str)> {
    let (mut letters, mut string) = (text.chars(), String::new());
    let quote = letters.next().filter(|quote| matches!(quote, '\'' | '"'))?;
    loop {
        string.push(match letters.next()? {
            letter if letter == quote => return Some((string, letters.as_str())),
            '\\' => match letters.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                code @ ('x' | 'u' | 'U') => {
                    let digits = match code {
                        'x' => 2,
                        'u' => 4,
                        _ => 8,
                    };
                    let number = u32::from_str_radix(&letters.by_ref().take(digits).collect::<String>(), 16).ok()?;
                    char::from_u32(number).unwrap_or(char::REPLACEMENT_CHARACTER)
                }
                other => other,
            },
            letter => letter,
        });
    }
}
