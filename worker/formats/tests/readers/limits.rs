//! Input that is cut off, or larger than it has a right to be.

use std::io::{self, Read};

use gemel_formats::{Block, Error, Options, Progress, Reader, Role, Sink, Source, limits};

use crate::cases::Case;
use crate::harness::{Route, read};
use crate::random::{gzip, zstd};

struct Discard;

impl Sink for Discard {
    fn block(&mut self, block: Block) -> Result<(), Error> {
        block.parse().map(drop)
    }
}

fn refusal(mut endless: impl Read, progress: &Progress) -> Result<String, Error> {
    let mut reader = Reader::new(Options::default(), progress)?;
    let outcome = reader.read("g", Role::Edges, Source::Stream(&mut endless), &mut Discard);
    Ok(outcome.expect_err("endless input is refused").to_string())
}

#[test]
fn compressed_data_that_is_cut_anywhere_is_refused() {
    let text: String = (0..200).map(|id| format!("{id} {}\n", id * 7)).collect();
    for whole in [gzip(text.as_bytes()), zstd(text.as_bytes())] {
        for length in 4..whole.len() {
            let error = read(&[("g", &whole[..length])], Options::default(), Route::Stream(99)).unwrap_err();
            assert!(error.to_string().contains("cut off"), "{length}: {error}");
        }
    }
}

#[test]
fn an_endless_line_or_token_is_refused() {
    for start in ["1 2\n", "graph [ label \"", "<graphml><graph id='"] {
        let error = refusal(start.as_bytes().chain(io::repeat(b'x')), &Progress::default()).unwrap();
        assert!(error.contains("64 MiB"), "{error}");
    }
}

#[test]
fn a_reader_can_be_stopped_in_input_that_yields_nothing() {
    let progress = Progress::default();
    let error = std::thread::scope(|scope| {
        scope.spawn(|| {
            while progress.bytes() < 1 << 20 {
                std::thread::yield_now();
            }
            progress.stop();
        });
        refusal(io::repeat(b'\n'), &progress).unwrap()
    });
    assert!(error.contains("stopped"), "{error}");
}

#[test]
fn ids_and_nesting_have_limits() {
    let id = "x".repeat(limits::ID_BYTES);
    Case::of(format!("a b\nb {id}\n")).gives(&format!("a>b / b>{id}"));
    Case::of(format!("a b\nb {id}x\nb c\nc d\nd e\n")).fails("an id of at most 65536 bytes");
    Case::of("graph [".repeat(1000)).fails("nested more than 256 deep");
    Case::of(format!("<graphml>{}", "<graph><node id='a'>".repeat(1000))).fails("nested more than 256 deep");
}

#[test]
fn a_header_is_not_trusted() {
    let banner = "%%MatrixMarket matrix coordinate pattern general";
    Case::of(format!("{banner}\n2 2 1000000000000\n1 2\n")).fails("declares 1000000000000 entries but has 1");
    Case::of(format!("{banner}\n1000000000000 1000000000000 1\n1 2\n")).fails("at most");
    Case::of("*Vertices 1000000000000\n").fails("at most");
    Case::named("g.graph", "1000000000000 1\n").fails("at most");
}

#[test]
fn xml_entities_are_not_expanded() {
    for definition in ["SYSTEM 'other.txt'", "'text'"] {
        let doctype = format!("<!DOCTYPE graphml [<!ENTITY e {definition}>]>");
        Case::of(format!("{doctype}<graphml><graph><node id='&e;'/></graph></graphml>")).fails("malformed XML");
    }
}
