//! Loads on real engines, whose ranks are threads.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use bytes::Bytes;
use gemel_engine::host::{Config, Control, Engine, Graph, IdKind, StopKind, Wish, threads};

use super::*;

struct Loaded {
    /// One for each rank.
    graphs: Vec<(Arc<Engine>, Graph)>,
    report: LoadReport,
    progress: Vec<u64>,
}

/// Loads in blocks of a few rows, so that small files take many rounds.
fn load_on(workers: usize, control: &dyn Control, input: impl Fn(usize) -> Input + Sync) -> Result<Loaded, Stop> {
    let rank = |transport| {
        let mut config = Config::default();
        config.threads = Some(2);
        let engine = Engine::new(transport, config)?;
        let mut options = Options::default();
        options.block_bytes = 64;
        let progress = RefCell::new(Vec::new());
        let note = |bytes| progress.borrow_mut().push(bytes);
        let resources = Resources {
            basis: Basis::new(&engine, &LoadOptions::default(), Default::default()),
            budget: engine.memory_limit(),
        };
        let task = |session: &mut Session| {
            load_with(session, &LoadOptions::default(), options, resources, input(engine.rank()), &note)
        };
        let (graph, report) = engine.session(control, task)?;
        Ok(Loaded { graphs: vec![(engine, graph.graph)], report, progress: progress.into_inner() })
    };
    let outcomes: Vec<Result<Loaded, Stop>> = thread::scope(|scope| {
        let ranks: Vec<_> = threads(workers).into_iter().map(|transport| scope.spawn(|| rank(transport))).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    });
    let merge = |first: Result<Loaded, Stop>, other: Result<Loaded, Stop>| {
        assert_eq!(first.as_ref().map(|loaded| &loaded.report), other.as_ref().map(|loaded| &loaded.report));
        let mut first = first?;
        first.graphs.extend(other?.graphs);
        Ok(first)
    };
    outcomes.into_iter().reduce(merge).unwrap()
}

fn receiving(pieces: mpsc::Receiver<Piece>) -> impl Fn(usize) -> Input + Sync {
    let pieces = Mutex::new(Some(pieces));
    move |rank| Input::Upload(pieces.lock().unwrap().take_if(|_| rank == 0))
}

fn upload(files: &[&str]) -> (mpsc::Sender<Piece>, mpsc::Receiver<Piece>) {
    let (sender, pieces) = mpsc::channel();
    for (index, text) in files.iter().enumerate() {
        sender.send(Piece::File { name: format!("parts/{index}"), vertices: false, removes: false }).unwrap();
        text.as_bytes().chunks(37).for_each(|data| sender.send(Piece::Data(Bytes::copy_from_slice(data))).unwrap());
    }
    (sender, pieces)
}

fn from_path(workers: usize, root: &Path, name: &str) -> Result<Loaded, Stop> {
    load_on(workers, &(), |_| Input::Paths { edges: vec![name.into()], vertices: Vec::new(), root: root.into() })
}

/// By upload and from a folder, on fleets of several sizes.
fn load_every_way(files: &[&str]) -> Vec<Result<Loaded, Stop>> {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("parts")).unwrap();
    for (index, text) in files.iter().enumerate() {
        fs::write(root.path().join(format!("parts/{index}")), text).unwrap();
    }
    let both = |workers| {
        let (sender, pieces) = upload(files);
        sender.send(Piece::End).unwrap();
        [load_on(workers, &(), receiving(pieces)), from_path(workers, root.path(), "parts")]
    };
    [1, 2, 3].into_iter().flat_map(both).collect()
}

#[test]
fn every_route_gives_the_graph_that_was_written() {
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut edges: Vec<[String; 2]> = (0..900).map(|_| [(); 2].map(|()| random.u8(..90).to_string())).collect();
        // One late text id decides the kind, and its line break stops the reading in splits.
        let has_text = seed % 2 == 1;
        if has_text {
            edges[random.usize(600..900)][1] = "two\nlines".into();
        }
        let row = |[source, target]: &[String; 2]| match target.contains('\n') {
            true => format!("{source},\"{target}\"\n"),
            false => format!("{source},{target}\n"),
        };
        let parts: Vec<String> = edges
            .chunks(500)
            .map(|edges| "src,dst\n".to_owned() + &edges.iter().map(row).collect::<String>())
            .collect();
        let distinct: BTreeSet<_> = edges.iter().collect();
        let mut degrees = BTreeMap::new();
        distinct.iter().copied().flatten().for_each(|id| *degrees.entry(id).or_insert(0) += 1);
        let bytes = parts.concat().len() as u64;

        for loaded in load_every_way(&[&parts[0], &parts[1]]) {
            let Loaded { graphs, report, progress } = loaded.unwrap();
            let info = graphs[0].1.info();
            assert_eq!((info.vertices, info.edges), (degrees.len() as u64, distinct.len() as u64));
            assert_eq!(info.id_kind, if has_text { IdKind::Text } else { IdKind::Unsigned });
            thread::scope(|scope| {
                for (engine, graph) in &graphs {
                    let found = |session: &mut Session| degrees.keys().map(|id| graph.degree(session, id)).collect();
                    let expected: Vec<u64> = degrees.values().copied().collect();
                    scope.spawn(move || assert_eq!(engine.session(&(), found), Ok(expected), "seed {seed}"));
                }
            });
            assert_eq!((report.rows, report.merged_rows, report.bytes_read), (900, 900 - info.edges, bytes));
            assert_eq!(report.columns, ["src", "dst"]);
            assert!(progress.is_sorted() && progress.last() == Some(&bytes), "{progress:?}");
        }
    }
}

#[test]
fn the_earliest_bad_row_is_reported_with_its_line() {
    for good_rows in [400, 415, 430, 445] {
        let text = "10 20\n".repeat(good_rows) + "first\n" + &"10 20\nlater\n".repeat(100);
        for outcome in load_every_way(&["1 2\n", &text, "PK\x03\x04"]) {
            let stop = outcome.err().unwrap();
            assert!(stop.message.starts_with(&format!("parts/1, line {}: found `first`", good_rows + 1)), "{stop}");
            assert_eq!(stop.kind, StopKind::Invalid);
        }
    }
}

#[test]
fn a_first_row_draws_a_warning_only_if_its_ids_never_occur_again() {
    let rows = "x,y\n".to_owned() + &"a,b\n".repeat(1100);
    for (last_row, warnings) in [("a,c\n", 1), ("a,x\n", 0)] {
        for loaded in load_every_way(&[&(rows.clone() + last_row)]) {
            assert_eq!(
                loaded.unwrap().report.warnings.iter().filter(|text| text.contains("--header")).count(),
                warnings
            );
        }
    }
}

#[test]
fn an_upload_that_breaks_off_gives_no_graph() {
    let (_, pieces) = upload(&["1 2\n2 3\n"]);
    let stop = load_on(2, &(), receiving(pieces)).err().unwrap();
    assert_eq!((stop.kind, stop.message.contains("broke off")), (StopKind::Cancelled, true));
}

#[test]
fn a_stalled_upload_gives_way_and_can_be_cancelled() {
    /// Stops the load once it has given way a few times.
    struct Impatient(AtomicUsize);
    impl Control for Impatient {
        fn wish(&self) -> Wish {
            if self.0.load(Relaxed) < 12 { Wish::GiveWay } else { Wish::Stop }
        }

        fn give_way(&self) {
            self.0.fetch_add(1, Relaxed);
        }
    }
    for workers in [1, 3] {
        let (_still_open, pieces) = upload(&["1 2\n"]);
        assert_eq!(load_on(workers, &Impatient(0.into()), receiving(pieces)).err(), Some(Stop::cancelled()));
    }
}

#[test]
fn paths_stay_below_the_root() {
    let outer = tempfile::tempdir().unwrap();
    let (root, private) = (outer.path().join("root"), outer.path().join("private.txt"));
    fs::create_dir_all(root.join("folder")).unwrap();
    fs::write(&private, "1 2\n").unwrap();
    fs::write(root.join("g.txt"), "1 2\n2 3\n").unwrap();
    symlink(&private, root.join("folder/out")).unwrap();
    symlink(outer.path(), root.join("up")).unwrap();
    symlink(root.join("g.txt"), root.join("alias")).unwrap();

    for name in ["g.txt", "alias", "folder/../g.txt", root.join("g.txt").to_str().unwrap()] {
        assert_eq!(from_path(2, &root, name).unwrap().report.rows, 2, "{name}");
    }
    for name in ["../private.txt", "../absent", "folder", "folder/out", "up/private.txt", private.to_str().unwrap()] {
        let stop = from_path(2, &root, name).err().unwrap();
        assert!(stop.message.ends_with("is outside the server's --import-root"), "{name}: {stop}");
    }
    assert_eq!(from_path(2, &root, "absent").err().unwrap().kind, StopKind::NotFound);
    assert_eq!(from_path(2, Path::new(""), "g.txt").err().unwrap().kind, StopKind::Unsuitable);

    rustix::fs::mkfifoat(rustix::fs::CWD, root.join("pipe"), rustix::fs::Mode::RWXU).unwrap();
    assert_eq!(from_path(2, &root, "pipe").err().unwrap().message, "pipe: is not a regular file");
}
