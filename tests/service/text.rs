//! Users' text stays text, and stays short.

use std::fs::File;

use crate::rig::Shell;

const REVERSE: char = '\u{202e}';
const INTRODUCER: char = '\u{9b}';

#[test]
fn nothing_that_steers_a_terminal_reaches_one() {
    let service = Shell::new().serve("--ephemeral");
    let (name, id) = (format!("g{REVERSE}x"), format!("a{REVERSE}b{INTRODUCER}c"));
    service.write("g.csv", format!("source,target\n{id},z\n")).ok(&format!("load {name} g.csv"));
    let top = format!("run degree {name} --top 2");
    let mut said = service.log();
    for words in ["graphs", &format!("info {name}"), &top, "jobs", &format!("run bfs {name} --source {id}x")] {
        for json in ["", "--json"] {
            // `script` gives the command a terminal.
            let command = format!("{} {words} {json}", env!("CARGO_BIN_EXE_gemel"));
            let shown = service.program("script").args(["-qc", &command, "/dev/null"]).output().unwrap().stdout;
            said += &String::from_utf8(shown).unwrap();
        }
    }
    assert!(!said.contains([REVERSE, INTRODUCER]), "{said:?}");
    assert!(said.contains(r"a\u{202e}b\u{9b}c") && said.contains(r"a\u202eb\u009bc"), "{said}");
    assert_eq!(service.json(&top)["rows"][0]["vertex"], id);
    assert_eq!(service.ok(&top), format!("vertex,out,in\n{id},1,0\nz,0,1\n"));
}

#[test]
fn a_formula_cannot_hide_behind_white_space() {
    let shell = Shell::new();
    shell.write("g.csv", "source,target\n\"\t=1\",\"\r=2\"\n");
    assert_eq!(shell.ok("run degree --file g.csv"), "vertex,out,in\n'\t=1,1,0\n\"'\r=2\",0,1\n");
}

#[test]
fn the_output_never_replaces_an_input() {
    let shell = Shell::new();
    let edges = "source,target\na,b\n";
    shell.write("parts/g.csv", edges).write("other.csv", edges);
    std::os::unix::fs::symlink("parts", shell.path("link")).unwrap();
    for input in ["parts/g.csv", "link/g.csv", "parts", "other.csv --vertices parts/g.csv"] {
        shell.refused(&format!("run wcc --file {input} -o parts/g.csv"), 1, "would overwrite the input");
    }
    let piped =
        shell.command("run wcc --file - -o parts/g.csv").stdin(File::open(shell.path("parts/g.csv")).unwrap()).output();
    assert_eq!(piped.unwrap().status.code(), Some(1));
    assert_eq!(std::fs::read_to_string(shell.path("parts/g.csv")).unwrap(), edges);
    assert_eq!(shell.path("parts").read_dir().unwrap().count(), 1);
    shell.ok("run wcc --file parts -o other.csv");
}

#[test]
fn long_options_are_refused() {
    let service = Shell::new().serve("--ephemeral");
    service.write("g.txt", "1 2\n").refused(
        &format!("load g g.txt --source-column {}", "x".repeat(70_000)),
        1,
        "at most",
    );
}
