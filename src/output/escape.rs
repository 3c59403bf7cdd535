//! Keeps users' text from giving orders to a terminal, or from changing how the text around it reads.

use std::io::{self, Write};

/// Control characters, and those that reverse the direction of writing or break a line.
fn is_hazard(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line for people to read.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|letter| if is_hazard(letter) { letter.escape_default().to_string() } else { letter.into() })
        .collect()
}

/// Lines with JSON's own escapes, so that a parser gets the same strings from them as before.
pub(crate) fn printable_json(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match is_hazard(letter) && letter != '\n' {
            true => escaped += &format!("\\u{:04x}", u32::from(letter)),
            false => escaped.push(letter),
        }
    }
    escaped
}

/// Standard error for the log, which writes each of its lines in one piece.
pub(crate) struct PrintableLog;

impl Write for PrintableLog {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        io::stderr().write_all(printable_json(&String::from_utf8_lossy(line)).as_bytes()).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}
