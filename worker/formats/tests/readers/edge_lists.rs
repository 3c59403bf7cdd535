//! Edge lists as particular tools write them, and the files that can be read in two ways.

use crate::cases::Case;

#[test]
fn what_archives_publish() {
    Case::of("# Directed graph\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n").gives("0>1 / 1>2");
    assert!(!Case::of("% sym positive\n% 2 3 3\n1 2 5 1300000000\n2 3 1 1300000001\n").gives("1-2:5 / 2-3:1").directed);
    Case::of("% bip unweighted\n1 1\n1 2\n").gives("c1-r1 / c2-r1");
    Case::named("g.e", "1 2 0.5\n").and("g.v", "1\n2\n9\n").gives("1>2:0.5 / 9");
}

#[test]
fn what_tools_write() {
    Case::of("Source,Target,Type,Id,Weight\na,b,Undirected,0,2\nb,c,Directed,1,3\n").gives("a-b:2 / b>c:3");
    Case::of(":START_ID(User),:END_ID(User),:TYPE\na,b,KNOWS\n").gives("a>b");
    Case::of("\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n").gives("a>b / b>c");
    Case::of("\"\",\"V1\",\"V2\"\n\"1\",5,6\n\"2\",6,7\n").gives("5>6 / 6>7");
    Case::of(",0,1\n0,5,6\n1,6,7\n").gives("5>6 / 6>7");
    Case::of("1 2 {}\n2 3 {}\n").gives("1>2 / 2>3");
    Case::of("1 2 {'color': 'red', 'weight': np.float64(0.5)}\n").gives("1>2:0.5");
    Case::of("src,dst\n\"say \\\"hi\\\"\",b\n").gives("say \"hi\">b");
    Case::of("sep=:\na:b\n").gives("a>b");
}

#[test]
fn ids_keep_their_spelling() {
    Case::of("007 7\n+7 -0\n1.0 1e3\nNAN 18446744073709551616\n")
        .gives("+7>-0 / 007>7 / 1.0>1e3 / NAN>18446744073709551616");
    Case::of("-1 18446744073709551615\n4294967296 4294967295\n")
        .gives("-1>18446744073709551615 / 4294967296>4294967295");
}

#[test]
fn a_stray_cell_among_numeric_ids_does_not_pass_unseen() {
    Case::of("1,2\n2,NaN\n2,3\n").warns("1>2 / 2>3 / 2>NaN", "line 2: the id `NaN` is no plain integer");
    Case::of("1.5,2\n").warns("1.5>2", "so all ids are text");
    Case::of("1,2\n#N/A,3\n").fails("line 2: found `#N/A,3`");
    assert!(Case::of("a,b\nb,7\n").gives("a>b / b>7").warnings.is_empty());
}

#[test]
fn a_header_is_found_by_names_options_or_content() {
    Case::of("user_a,user_b\n1,2\n").gives("1>2");
    Case::of("payer,payee,sum\nann,bo,3\n").gives("ann>bo:3");
    Case::of("year,from,to\n1999,a,b\n").gives("a>b");
    Case::of("My links\n\nsource,target\na,b\n").warns("a>b", "above the header");
    Case::of("from,to\nto,on\n").with(|options| options.header = Some(false)).gives("from>to / to>on");
    Case::of("x,y\na,b\n").with(|options| options.header = Some(true)).gives("a>b");
    let swapped = Case::of("x,y\na,b\n").with(|options| options.source_column = "Y".parse().ok());
    assert_eq!(swapped.gives("b>a").columns.unwrap().target, "x");
    Case::of("x,y\na,b\n").with(|options| options.source_column = "z".parse().ok()).fails("the columns are `x`, `y`");
}

#[test]
fn a_first_row_that_might_be_a_header_is_noted() {
    assert_eq!(Case::of("x,y\na,b\n").gives("a>b / x>y").first_rows[0].ids, ["x", "y"]);
    assert!(Case::of("a,b\nb,c\n").gives("a>b / b>c").first_rows.is_empty());
}

#[test]
fn marks_start_comments_except_among_text_ids() {
    Case::of("1 2\n#3 4\n").gives("1>2");
    Case::of("source,target\n#rust,#go\n# a note, really\na,b\n").gives("#rust>#go / a>b");
}

#[test]
fn parts_follow_the_header_of_the_first() {
    Case::of("to,from\n1,2\n").and("h", "3,4\n").and("i", "").and("j", "to,from\n").gives("2>1 / 4>3");
    Case::of("src,dst\n1,2\nsrc,dst\n2,3\n").warns("1>2 / 2>3", "repeat the header");
    Case::of("1 2 3\n").and("h", "2 3\n").fails("h: has no weights, but g has");
}

#[test]
fn lists_of_vertices() {
    Case::of("a,b\n").and("g.v", "Id,Label\nc,Cy\n").gives("a>b / c");
    Case::of("a,b\n").and("g.v", "Ann Lee\nBo Ek\n").gives("a>b / Ann Lee / Bo Ek");
}

#[test]
fn no_weight_is_dropped_or_invented() {
    Case::of("1 2 1\n2 3\n").fails("line 2: found `2 3`, expected a weight (--unweighted");
    Case::of("1 2 1\n2 3 inf\n").fails("line 2");
    Case::of("1 2 1\n2 3\n").with(|options| options.unweighted = true).gives("1>2 / 2>3");
    Case::of("1 2\n".repeat(2000) + "2 3 0.5\n").fails("line 2001");
    Case::of("source,target,weight\na,b,1,5\n").fails("line 2");
}

#[test]
fn a_plain_row_that_is_wider_than_its_header_is_refused_like_any_other() {
    Case::of("name\n3 3\n1\n0\n2\n4\n5\n").fails("line 2");
}

#[test]
fn errors_quote_input_safely() {
    Case::of("a,b\n\"c,d\ne,f\n").fails("line 2: found `\"c,d`, expected a closing quote");
    Case::of("1 2\n2 3\n\x1b[2J\n").fails("line 3: found `\\u{1b}[2J`");
    Case::of(format!("1 2\n2 3\n{}\n", "x".repeat(5000))).fails(&format!("`{}...`", "x".repeat(80)));
}

#[test]
fn a_bad_row_is_reported_before_a_later_fault_in_the_encoding() {
    Case::of(b"\xef\xbb\xbf1 2\nstray\n2 3\n3 4\n4 \xff\n").fails("line 2: found `stray`");
}

#[test]
fn the_encoding_is_decided_once_for_a_file() {
    let plain = "1,2\n".repeat(100_000);
    let (graph, report) = Case::of([plain.as_bytes(), b"1,\xe9\n"].concat()).read().unwrap();
    assert!(graph.vertices.contains("é") && report.warnings[0].contains("Windows-1252"));
    Case::of(["1,é\n".as_bytes(), plain.as_bytes(), b"1,\xe9\n"].concat())
        .fails("line 100002: the text is not valid UTF-8");
    Case::of(b"\xdf,\xe0\n").with(|options| options.encoding = Some("cp1251".into())).gives("Я>а");
}
