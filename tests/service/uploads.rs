//! Uploads arrive whole, and those that stall do not keep others from loading.

use std::io::{BufRead, BufReader};

use gemel_client::Code;

use crate::rig::{Shell, StalledUpload, chain, eventually};

#[tokio::test(flavor = "multi_thread")]
async fn uploads_that_send_nothing_take_no_place() {
    let service = Shell::new().serve("--ephemeral --max-running 1 --max-queued 0");
    let mut silent = Vec::new();
    for _ in 0..4 {
        silent.push(StalledUpload::start(&service.address, None).await.unwrap());
    }
    assert_eq!(service.write("g.txt", chain(3)).json("load g g.txt")["edges"], 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_stalled_upload_times_out() {
    let service = Shell::new().serve("--ephemeral --upload-timeout 200ms");
    for data in [None, Some("1 2\n")] {
        let end = StalledUpload::start(&service.address, data).await.unwrap().end().await;
        assert!(end.code() == Code::DeadlineExceeded && end.message().contains("--upload-timeout"), "{end}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_waiting_load_says_why_and_gets_a_stalled_uploads_place() {
    let service = Shell::new().serve("--ephemeral --max-running 2");
    let stalled = StalledUpload::start(&service.address, Some("1 2\n")).await.unwrap();
    eventually("the upload has its place", || (service.json("status")["running"] == 1).then_some(()));
    let mut load = service.write("g.txt", chain(3)).command("load g g.txt").spawn().unwrap();
    let said: Vec<_> = BufReader::new(load.stderr.take().unwrap()).lines().map(Result::unwrap).collect();
    assert!(load.wait().unwrap().success() && said[0].starts_with("waiting for other loads"), "{said:?}");
    assert!(stalled.end().await.message().contains("another load waited"));
}

#[test]
fn pieces_that_are_cut_up_for_a_large_fleet_arrive_in_order() {
    let (service, path) = (Shell::new().serve("--ephemeral --workers 6 --threads 1"), chain(200_000));
    assert!(path.len() > 2 << 20);
    assert_eq!(service.write("g.txt", path).json("load g g.txt")["edges"], 199_999);
    assert_eq!(service.ok("run bfs g --source 0 --vertex 199999"), "vertex,depth\n199999,199999\n");
}
