//! Ids, weights, separators and matrices, as people and their tools spell them.

use gemel_formats::{DecimalMark, Format};

use crate::cases::Case;

fn weights(cells: &[&str]) -> Case {
    let rows = cells.iter().zip(1..).map(|(cell, target)| format!("0\t{target}\t{cell}\n"));
    Case::of(format!("source\ttarget\tweight\n{}", rows.collect::<String>()))
}

#[test]
fn whole_reals_are_integers() {
    Case::of("1.0,2\n").quietly_gives("1>2");
    Case::of("1.000000000000000000e+00 1e+05\n").quietly_gives("1>100000");
    Case::of("1.0,2.0\n").and("g.v", "3.0\n").quietly_gives("1>2 / 3");
    Case::of("1.0,1.10\n1.1,1.0\n").gives("1.0>1.10 / 1.1>1.0");
    let late = Case::of("1 2\n".repeat(2000) + "2 1e+05\n").read().unwrap().0;
    assert_eq!(Vec::from_iter(late.vertices), ["1", "100000", "2"]);
}

#[test]
fn weights_in_any_notation() {
    for (cell, value) in [
        ("1,5", 1.5),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1,234,567", 1234567.0),
        ("12,34,567", 1234567.0),
        ("1\u{a0}234,5", 1234.5),
        ("1'234", 1234.0),
        ("0,125", 0.125),
        ("−2", -2.0),
        ("0x1.4p+2", 5.0),
        ("1.5D+02", 150.0),
        ("np.float32(0.5)", 0.5),
        ("Decimal('1.25')", 1.25),
    ] {
        weights(&[cell]).quietly_gives(&format!("0>1:{value}"));
    }
    weights(&["0x1f"]).fails("a finite number");
    Case::of("source,target,weight\na,b,\"1,5\"\n").quietly_gives("a>b:1.5");
}

#[test]
fn a_mark_that_could_group_thousands_follows_the_other_weights_or_draws_a_warning() {
    weights(&["1,234", "2.5"]).quietly_gives("0>1:1234 / 0>2:2.5");
    weights(&["1.234", "2,5", "1,234"]).quietly_gives("0>1:1234 / 0>2:2.5 / 0>3:1.234");
    weights(&["1,234", "950"]).warns("0>1:1.234 / 0>2:950", "`1,234` was read as 1.234");
    Case::of("source,target,weight\na,b,\"1,234\"\n").warns("a>b:1234", "--decimal");
    let given = |mark, cell| weights(&[cell]).with(|options| options.decimal = Some(mark));
    given(DecimalMark::Point, "1,234").quietly_gives("0>1:1234");
    given(DecimalMark::Comma, "1.234").quietly_gives("0>1:1234");
    given(DecimalMark::Point, "1,5").fails("--decimal");
    let late = Case::of("1\t2\t7\n".repeat(2000) + "2\t3\t1,234\n").read().unwrap().1;
    assert!(late.warnings[0].contains("line 2001"), "{:?}", late.warnings);
}

#[test]
fn a_default_weight_fills_the_gaps() {
    let filled = |text: &str| Case::of(text).with(|options| options.default_weight = Some(4.0));
    Case::of("a b {}\nb c {'weight': 2}\n").fails("--default-weight");
    filled("a b {}\nb c {'weight': 2}\n").gives("a>b:4 / b>c:2");
    filled("source,target,weight\na,b,NA\nb,c,2\nc,d,\n").gives("a>b:4 / b>c:2 / c>d:4");
    filled("source,target\na,b\n").and("h", "source,target,weight\nb,c,2\n").gives("a>b:4 / b>c:2");
    filled("graph [ edge [ source 1 target 2 ] edge [ source 2 target 3 weight 2 ] ]").gives("1-2:4 / 2-3:2");
    filled("1 2 1\n2 3 heavy\n").fails("line 2");
    Case::of("a b {'km': 5}\n").with(|options| options.weight_column = "km".parse().ok()).gives("a>b:5");
}

#[test]
fn tabs_and_spaces_in_one_file() {
    let late = Case::of("a\tb\t1\n".repeat(2000) + "b c 2\nc d\t3\nd\tNew York\t4\n").read().unwrap().0;
    assert_eq!(Vec::from_iter(late.vertices), ["New York", "a", "b", "c", "d"]);
    Case::of("Ann Lee\tBo\nBo\tCy\nCy Dunn\n").fails("line 3");
}

#[test]
fn arrows_and_dashes_separate_the_ends() {
    for arrow in [" -> ", "->", " - ", "-", " => ", " → ", "\t-->\t", ",->,"] {
        Case::of(format!("a{arrow}b\nb{arrow}c\n")).quietly_gives("a>b / b>c");
    }
    Case::of("Ann Lee -> Jean-Luc: 1.5\nJean-Luc <- Bo: 2\n").gives("Ann Lee>Jean-Luc:1.5 / Bo>Jean-Luc:2");
    Case::of("Route 1 -> Route 2\n").gives("Route 1>Route 2");
    Case::of("a -- b;\nb -- c;\n").warns("a>b / b>c", "--undirected");
    Case::of("a -> b\nb -> c -> d\n").fails("one arrow");
    Case::of("Oslo - OSL,Rome - FCO\n").gives("Oslo - OSL>Rome - FCO");
    Case::of("1 -2\n-2 3\n").gives("-2>3 / 1>-2");
}

#[test]
fn ids_that_would_be_cut_apart_are_refused() {
    Case::of("Ann Lee Bo {}\nBo Cy Dunn {}\n").fails("ids without spaces");
    Case::of("Boston Albany\nNew York Boston\n").fails("line 2");
    Case::of("a b\n".repeat(2000) + "New York Boston\n").fails("line 2001");
    Case::of("(1, 2)\n(2, 3)\n").fails("brackets");
    Case::of("1 2 3 4\n2 3\n3\n").fails("--format adjlist");
    Case::of("1: 2 3\n2: 3 1\n").fails("--format adjlist");
    Case::of("a b # first\nb c\n").gives("a>b / b>c");
}

#[test]
fn a_matrix_needs_labels() {
    for text in [
        ",a,b,c\na,0,1.5,0\nb,0,0,2\nc,0,0,0\n",
        "a b c\na 0 1.5 0\nb 0 0 2\nc 0 0 0\n",
        "who;a;b;c\nc;;;\na;;1,5;\nb;;;2\n",
    ] {
        assert_eq!(Case::of(text).gives("a>b:1.5 / b>c:2").format, Some(Format::Matrix));
    }
    Case::of(",V1,V2,V3\n1,0,1,0\n2,0,0,0\n3,0,0,0\n").gives("1>2:1 / 3");
    Case::of(",pen,ink,cup\nann,1,0,0\nbo,0,0,2\n").warns("ann>pen:1 / bo>cup:2 / ink", "matrix");
    let bare = Case::of("0,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0\n");
    bare.fails("matrix without labels");
    bare.with(|options| options.format = Some(Format::EdgeList)).gives("0>1:0 / 0>1:0 / 1>0:1 / 1>0:1");
}
