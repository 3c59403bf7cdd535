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

#[test]
fn vertices_that_cannot_fit_are_refused_unless_the_file_has_them() {
    let within_a_gigabyte = |options: &mut Options| options.fleet_memory = 1 << 30;
    let banner = "%%MatrixMarket matrix coordinate pattern general";
    for (name, text) in [
        ("g.mtx", format!("{banner}\n4000000000 4000000000 1\n1 2\n")),
        ("g.mtx", format!("{banner}\n2000000000 3 5000000000\n1 2\n")),
        ("g.graph", "4000000000 0\n".into()),
        ("g.gr", "p sp 4000000000 0\n".into()),
        ("g.net", "*Vertices 4000000000\n".into()),
    ] {
        Case::named(name, text).with(within_a_gigabyte).fails("far more than it mentions");
    }
    Case::named("g.graph", "3 0\n").with(|options| options.fleet_memory = 1).gives("1 / 2 / 3");
}

#[test]
fn text_that_is_quoted_back_is_bounded() {
    let long = "n".repeat(300_000);
    let report = Case::of(format!("{long},{long}b\n1,2\n")).gives("1>2");
    assert!(format!("{report:?}").len() < 2000, "{report:?}");
    let missing = Case::of("a,b\n1,2\n").with(|options| options.source_column = long.parse().ok());
    assert!(missing.read().unwrap_err().to_string().len() < 300);
}
