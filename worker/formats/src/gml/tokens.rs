//! The tokens of GML.

use crate::error::Error;
use crate::limits;
use crate::text::Text;

pub(super) enum Token {
    Open,
    Close,
    /// A key or a number.
    Word(String),
    Quoted(String),
}

/// The next token and its line.
pub(super) fn next(text: &mut Text<'_>, name: &str) -> Result<Option<(u64, Token)>, Error> {
    let mut reach = 64;
    loop {
        let line = text.line();
        let (window, last) = text.peek(reach);
        let until = |ends: fn(&u8) -> bool| window.iter().position(ends).or(last.then_some(window.len()));
        let found = match window {
            [] => return Ok(None),
            [b'[', ..] => Some((Some(Token::Open), 1)),
            [b']', ..] => Some((Some(Token::Close), 1)),
            [b'#', ..] => until(|byte| matches!(byte, b'\n' | b'\r')).map(|length| (None, length)),
            [b'"', rest @ ..] => {
                memchr::memchr(b'"', rest).map(|length| (Some(Token::Quoted(unescape(&rest[..length]))), length + 2))
            }
            [first, ..] if first.is_ascii_whitespace() => Some((None, window.len() - window.trim_ascii_start().len())),
            _ => until(|byte| byte.is_ascii_whitespace() || b"[]\"".contains(byte))
                .map(|length| (Some(Token::Word(String::from_utf8_lossy(&window[..length]).into_owned())), length)),
        };
        match found {
            Some((token, length)) => {
                text.consume(length);
                if let Some(token) = token {
                    return Ok(Some((line, token)));
                }
            }
            None if last => return Err(Error::row(name, line, window, "a closing quote")),
            None if reach >= limits::LINE_BYTES => {
                return Err(Error::row(name, line, window, format_args!("a value of at most {} MiB", reach >> 20)));
            }
            None => reach *= 2,
        }
    }
}

/// Resolves `&amp;`, `&#233;` and `&eacute;`, and keeps an ampersand that starts none of them.
fn unescape(bytes: &[u8]) -> String {
    html_escape::decode_html_entities(&String::from_utf8_lossy(bytes)).into_owned()
}
