//! Many clients at once, while workers and the coordinator are killed at random moments.
//!
//! `SOAK_KILLS` sets the number of kills, and `SOAK_SEED` the seed.

use std::{
    collections::BTreeSet,
    ops::RangeInclusive,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use gemel_client::{Cell, Client, Code, Error, Load, v1};
use rustix::process::Signal;
use tokio::{sync::watch, time::timeout};

use crate::rig::{Shell, chain, eventually, is_gone, signal};

const CLIENTS: u64 = 16;
/// Every graph is a chain, so its size tells which load made it and what a search must find.
const SIZES: RangeInclusive<u64> = 20..=60;
const HANG: Duration = Duration::from_secs(150);
const SERVE: &str = "--data-dir data --workers 2 --threads 1";

#[derive(Default)]
struct Tally {
    is_over: AtomicBool,
    right_answers: AtomicU64,
}

/// One client, with a graph of its own.
struct User {
    shell: Shell,
    name: String,
    random: fastrand::Rng,
    /// The sizes that the graph may have, with `None` for no graph. A call that was cut off adds a possibility.
    possible: BTreeSet<Option<u64>>,
}

impl User {
    async fn act(&mut self, address: &str, tally: &Tally) -> Result<(), Error> {
        let client = Client::connect(address).await?;
        let Some(size) = self.observe(&client).await?.filter(|_| self.random.u8(..6) > 0) else {
            let size = self.random.u64(SIZES);
            let mut load = Load::upload(&self.name, [self.shell.path(size.to_string())]);
            load.replace = true;
            return self.change(Some(size), client.load(load, |_| {})).await;
        };
        match self.random.u8(..8) {
            0 => self.change(None, client.drop_graph(&self.name.clone())).await,
            1 => {
                let endless = v1::PageRank { iterations: Some(1_000_000_000), ..Default::default() };
                let job = client.submit(self.request(endless)).await?;
                tokio::time::sleep(Duration::from_millis(self.random.u64(..100))).await;
                assert_ne!(client.cancel(&job.id).await?.state(), v1::JobState::Succeeded);
                Ok(())
            }
            _ => {
                self.search(&client, size).await?;
                tally.right_answers.fetch_add(1, Relaxed);
                Ok(())
            }
        }
    }

    async fn observe(&mut self, client: &Client) -> Result<Option<u64>, Error> {
        let graph = client.graphs().await?.into_iter().find(|graph| graph.name == self.name);
        let size = graph.map(|graph| graph.vertices);
        assert!(self.possible.contains(&size), "{} has size {size:?}, not one of {:?}", self.name, self.possible);
        self.possible = [size].into();
        Ok(size)
    }

    async fn change<T>(&mut self, to: Option<u64>, call: impl Future<Output = Result<T, Error>>) -> Result<(), Error> {
        self.possible.insert(to);
        call.await.map(|_| self.possible = [to].into())
    }

    fn request(&mut self, algorithm: impl Into<v1::Algorithm>) -> v1::SubmitJobRequest {
        let (graph, algorithm) = (self.name.clone(), Some(algorithm.into()));
        v1::SubmitJobRequest { graph, algorithm, detached: self.random.bool(), ..Default::default() }
    }

    async fn search(&mut self, client: &Client, size: u64) -> Result<(), Error> {
        let source = self.random.u64(..size);
        let job = client.submit(self.request(v1::Bfs { source: source.to_string(), ..Default::default() })).await?;
        if let Some(failure) = client.wait(&job.id).await?.failure {
            return Err(tonic::Status::from(failure).into());
        }
        let (mut rows, mut vertex) = (client.result(&job.id, None).await?, 0);
        while let Some(batch) = rows.next().await? {
            for row in 0..batch.rows as usize {
                let depth = u64::checked_sub(vertex, source).map_or(Cell::Null, Cell::Unsigned);
                assert_eq!([batch.cell(row, 0), batch.cell(row, 1)], [Cell::Unsigned(vertex), depth]);
                vertex += 1;
            }
        }
        assert_eq!(vertex, size);
        Ok(())
    }

    async fn live(mut self, address: watch::Receiver<String>, tally: Arc<Tally>) {
        while !tally.is_over.load(Relaxed) {
            let address = address.borrow().clone();
            match timeout(HANG, self.act(&address, &tally)).await.expect("a call hangs") {
                Ok(()) | Err(Error::Connect { .. } | Error::Disconnected { .. }) => {}
                Err(Error::Status { code: Code::Unavailable, .. }) => {}
                Err(Error::Status { code: Code::NotFound, message }) if message.contains("expired") => {}
                Err(other) => panic!("{}: {other:?}", self.name),
            }
            tokio::time::sleep(Duration::from_millis(self.random.u64(..100))).await;
        }
        let address = address.borrow().clone();
        let client = Client::connect(&address).await.unwrap();
        if let Some(size) = self.observe(&client).await.unwrap() {
            timeout(HANG, self.search(&client, size)).await.unwrap().unwrap();
        }
    }
}

#[test]
fn nothing_that_was_acknowledged_is_lost() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(setting("SOAK_SEED", 1));
    let shell = Shell::new();
    SIZES.for_each(|size| _ = shell.write(&size.to_string(), chain(size)));
    let mut service = shell.serve(SERVE);
    let (address, tally) = (watch::Sender::new(service.address.clone()), Arc::new(Tally::default()));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let user = |number| User {
        shell: shell.clone(),
        name: format!("g{number}"),
        random: random.fork(),
        possible: [None].into(),
    };
    let users: Vec<_> =
        (0..CLIENTS).map(user).map(|user| runtime.spawn(user.live(address.subscribe(), tally.clone()))).collect();

    let mut all_pids = Vec::new();
    for kill in 0..setting("SOAK_KILLS", 6) {
        // Half of the kills wait for the service to be at work again; the others may hit the recovery itself.
        let (answers, must_work) = (tally.right_answers.load(Relaxed), kill % 2 == 0);
        eventually("a client gets an answer", || {
            (!must_work || tally.right_answers.load(Relaxed) > answers).then_some(())
        });
        std::thread::sleep(Duration::from_millis(random.u64(..700)));
        let (pids, restarts) = (service.pids(), service.json("status")["fleet_restarts"].clone());
        if kill % 3 == 2 {
            service.stop(Signal::KILL);
            service = shell.serve(SERVE);
            address.send_replace(service.address.clone());
        } else {
            signal(pids[random.usize(..pids.len())], Signal::KILL);
            eventually("there is a new fleet", || (service.json("status")["fleet_restarts"] != restarts).then_some(()));
        }
        all_pids.extend(pids);
    }
    tally.is_over.store(true, Relaxed);
    users.into_iter().for_each(|user| runtime.block_on(user).unwrap());
    all_pids.extend(service.pids());
    assert_eq!(service.stop(Signal::TERM), Some(0));
    eventually("no worker is left", || all_pids.iter().all(|pid| is_gone(*pid)).then_some(()));
    assert!(!shell.path("data/set-aside").exists());
}
