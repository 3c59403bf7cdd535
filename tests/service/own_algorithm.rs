//! A user's own build of Gemel: the example, whose algorithm the stock binary can call by name.

use std::path::Path;

use crate::rig::{Shell, TWO_WORKERS};

#[test]
fn the_example_runs_on_workers_and_any_client_calls_it_by_name() {
    // `cargo test` builds the examples beside the binary.
    let example = Path::new(env!("CARGO_BIN_EXE_gemel")).with_file_name("examples/custom_gemel");
    let shell = Shell::new();
    shell.write("g.txt", "a c\nb c\nc d\nb e\nx e\ny e\nd e\nx z\n");
    let mut serve = shell.program(example.to_str().unwrap());
    serve.args(format!("serve --ephemeral {TWO_WORKERS}").split(' '));
    let service = shell.start(serve);
    service.ok("load g g.txt");

    assert!(service.ok("algorithms").contains("spread"));
    let rounds = service.ok("run spread g --param sources=a --param threshold=0.25");
    assert_eq!(rounds, "vertex,round\na,0\nb,\nc,1\nd,2\ne,3\nx,\ny,\nz,\n");
    assert_eq!(service.json("run spread g --param sources=a")["summary"]["holdouts"], 5);
    service.refused("run spread g --param sources=a --param threshold=2", 1, "from 0 to 1");
}
