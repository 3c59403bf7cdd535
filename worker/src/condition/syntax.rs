//! Reads a condition's text, within limits that keep the parser's time and stack small.

use std::thread;

use sqlparser::{
    ast::Expr,
    dialect::Dialect,
    keywords::Keyword,
    parser::{Parser, ParserError},
    tokenizer::{Token, TokenWithSpan, Tokenizer},
};

use super::tree::{Fault, place};

const MOST_BYTES: usize = 16 << 10;
const MOST_OPERATORS: usize = 256;
const MOST_NESTING: usize = 32;
/// Enough for the deepest tree within those limits, in a build without optimisation too.
const STACK_BYTES: usize = 64 << 20;
/// Any other word is a name, so that `day`, `rank` and `user` need no quotes, and no query can be written.
const KEYWORDS: [Keyword; 11] = {
    use Keyword::*;
    [AND, OR, NOT, IN, BETWEEN, LIKE, ILIKE, IS, NULL, TRUE, FALSE]
};

#[derive(Debug)]
struct Conditions;

impl Dialect for Conditions {
    fn is_identifier_start(&self, letter: char) -> bool {
        letter.is_alphabetic() || letter == '_'
    }

    fn is_identifier_part(&self, letter: char) -> bool {
        letter.is_alphanumeric() || letter == '_'
    }

    /// Otherwise the parser tries each `NOT (` again as a function, which takes exponential time.
    fn is_reserved_for_identifier(&self, _: Keyword) -> bool {
        true
    }
}

/// Hands the tree to `then`, on a thread whose stack has room for it.
pub(super) fn parse<T: Send>(text: &str, then: impl FnOnce(&Expr) -> Result<T, Fault> + Send) -> Result<T, Fault> {
    let tokens = tokens(text)?;
    let read = || {
        let mut parser =
            Parser::new(&Conditions).with_recursion_limit(4 * MOST_OPERATORS).with_tokens_with_locations(tokens);
        let tree = parser.parse_expr().map_err(fault)?;
        match parser.peek_token() {
            TokenWithSpan { token: Token::EOF, .. } => then(&tree),
            more => Err(Fault::new(place(more.span.start), "expected an operator such as AND, or the end")),
        }
    };
    thread::scope(|scope| {
        let reader = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, read);
        let reader = reader.map_err(|error| Fault::new(None, format!("cannot start a thread: {error}")))?;
        reader.join().unwrap_or_else(|_| Err(Fault::new(None, "it cannot be read")))
    })
}

pub(super) fn names(text: &str) -> Result<Vec<Vec<String>>, Fault> {
    parse(text, |_| Ok(()))?;
    let (mut names, mut goes_on) = (Vec::<Vec<String>>::new(), false);
    for TokenWithSpan { token, .. } in tokens(text)? {
        match (&token, names.last_mut().filter(|_| goes_on)) {
            (Token::Word(word), Some(parts)) => parts.push(word.value.clone()),
            (Token::Word(word), None) if word.keyword == Keyword::NoKeyword => names.push(vec![word.value.clone()]),
            _ => {}
        }
        goes_on = token == Token::Period;
    }
    Ok(names)
}

/// The parser puts the place at the end of its message, unless it is the end of the text.
fn fault(error: ParserError) -> Fault {
    let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) = error else {
        return Fault::new(None, "it nests too deeply");
    };
    let (problem, at) = message.rsplit_once(" at Line: ").unwrap_or((&message, ""));
    let at = at.split_once(", Column: ").and_then(|(line, column)| Some([line.parse().ok()?, column.parse().ok()?]));
    Fault::new(
        at,
        format!("{:.200}", problem.replacen("Expected:", "expected", 1).replace("found: EOF", "found the end")),
    )
}

fn tokens(text: &str) -> Result<Vec<TokenWithSpan>, Fault> {
    if text.len() > MOST_BYTES {
        return Err(Fault::new(
            None,
            format!("it may have at most {MOST_BYTES} bytes; a long list can be a parameter"),
        ));
    }
    let all = Tokenizer::new(&Conditions, text).tokenize_with_location();
    let mut all = all.map_err(|error| Fault::new(place(error.location), error.message.to_lowercase()))?;
    all.retain(|it| !matches!(it.token, Token::Whitespace(_)));
    let (mut kept, mut operators, mut depth) = (Vec::<TokenWithSpan>::new(), 0, 0);
    let mut all = all.into_iter().peekable();
    while let Some(TokenWithSpan { mut token, span }) = all.next() {
        let (next, previous) = (all.peek().map(|it| &it.token), kept.last().map(|it| &it.token));
        let refuse = |problem: &str| Err(Fault::new(place(span.start), problem));
        match &mut token {
            Token::Word(word) if KEYWORDS.contains(&word.keyword) => operators += 1,
            // A quoted date needs no announcing.
            Token::Word(word)
                if matches!(word.keyword, Keyword::DATE | Keyword::TIMESTAMP)
                    && matches!(next, Some(Token::SingleQuotedString(_))) =>
            {
                continue;
            }
            Token::Word(_) if next == Some(&Token::LParen) => return refuse("a condition has no functions or queries"),
            Token::Word(word) => (word.keyword, word.quote_style) = (Keyword::NoKeyword, Some('"')),
            Token::LParen => depth += 1,
            Token::RParen => depth -= usize::from(depth > 0),
            Token::Minus if matches!(previous, Some(Token::Comma)) => {}
            Token::Eq | Token::DoubleEq | Token::Neq | Token::Lt | Token::LtEq | Token::Gt | Token::GtEq => {
                operators += 1
            }
            Token::Plus | Token::Minus | Token::Mul | Token::Div | Token::Mod => operators += 1,
            Token::Number(..) | Token::SingleQuotedString(_) | Token::Placeholder(_) | Token::Comma | Token::Period => {
            }
            _ => return refuse("a condition cannot hold this"),
        }
        if operators > MOST_OPERATORS || depth > MOST_NESTING {
            return refuse(&format!("a condition may have {MOST_OPERATORS} operators, and nest {MOST_NESTING} deep"));
        }
        kept.push(TokenWithSpan { token, span });
    }
    Ok(kept)
}
