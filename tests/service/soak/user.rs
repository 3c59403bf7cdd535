//! One client, which holds every answer and every refusal against what it was promised.

use std::{
    collections::{BTreeSet, VecDeque},
    ops::RangeInclusive,
    sync::{Arc, atomic::Ordering::SeqCst},
    time::Duration,
};

use gemel_client::{Cell, Client, Code, Error, Load, Update, v1};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

use super::model::{Model, RESULTS_KEPT};
use crate::rig::Shell;

/// Every graph is a chain, so its size tells which load or update made it and what a search must find.
pub const SIZES: RangeInclusive<u64> = 20..=60;
const HANG: Duration = Duration::from_secs(150);
const PROMISES_KEPT: usize = 6;

/// A search that the server has accepted.
#[derive(Clone)]
struct Search {
    request: v1::SubmitJobRequest,
    id: String,
    /// Of the view that it ran on, if it had one.
    size: u64,
    source: u64,
    /// How many jobs all clients had submitted before it.
    number: u64,
    /// It was seen to succeed, with no warning that its result is only in memory.
    is_stored: bool,
}

pub struct User {
    shell: Shell,
    name: String,
    random: fastrand::Rng,
    model: Arc<Model>,
    /// The sizes that the graph may have, with `None` for no graph. A call that was cut off adds a possibility.
    possible: BTreeSet<Option<u64>>,
    /// The sizes that it may have had since its last load. Its snapshot has one of them.
    history: BTreeSet<u64>,
    /// Its latest detached searches.
    promised: VecDeque<Search>,
}

impl User {
    pub fn new(shell: Shell, name: String, random: fastrand::Rng, model: Arc<Model>) -> Self {
        Self {
            shell,
            name,
            random,
            model,
            possible: [None].into(),
            history: BTreeSet::new(),
            promised: VecDeque::new(),
        }
    }

    pub async fn live(mut self, address: watch::Receiver<String>) {
        while !self.model.is_over.load(SeqCst) {
            let (address, disk) = (address.borrow().clone(), self.model.disk_changes.load(SeqCst));
            let outcome = timeout(HANG, self.act(&address)).await.expect("a call hangs");
            let was_full = disk % 2 == 1 || disk != self.model.disk_changes.load(SeqCst);
            outcome.unwrap_or_else(|error| self.excuse(error, was_full));
            sleep(Duration::from_millis(self.random.u64(..200))).await;
        }
        let address = address.borrow().clone();
        let client = Client::connect(&address).await.unwrap();
        timeout(HANG, self.load(&client)).await.unwrap().unwrap();
        let size = self.observe(&client).await.unwrap().unwrap();
        timeout(HANG, self.search(&client, size)).await.unwrap().unwrap();
    }

    /// A new operation of the service gets an arm here.
    async fn act(&mut self, address: &str) -> Result<(), Error> {
        let client = Client::connect(address).await?;
        match (self.observe(&client).await?, self.random.u8(..15)) {
            (None, _) | (_, 0) => self.load(&client).await,
            (_, 1) => self.change(None, client.drop_graph(&self.name.clone())).await,
            (_, 2) => self.cancel(&client).await,
            (_, 3..6) => self.revisit(&client).await,
            (Some(size), 6..9) => self.update(&client, size).await,
            (Some(size), _) => self.search(&client, size).await,
        }
    }

    fn excuse(&self, error: Error, was_full: bool) {
        let is_about_graph = error.to_string().contains(&format!("graph {:?}", self.name));
        match (&error, error.code()) {
            (Error::Connect { .. } | Error::Disconnected { .. }, _) | (_, Some(Code::Unavailable)) => {}
            (_, Some(Code::ResourceExhausted)) if was_full && error.to_string().contains("No space left") => {
                self.model.full_disk_refusals.fetch_add(1, SeqCst);
            }
            (_, Some(Code::DataLoss | Code::NotFound | Code::Aborted)) if is_about_graph && self.may_be_lost() => {
                self.model.damage_reports.fetch_add(1, SeqCst);
            }
            _ => panic!("{}: {error:?}", self.name),
        }
    }

    fn may_be_lost(&self) -> bool {
        let damaged = self.model.damaged_graphs.lock().unwrap();
        self.history.iter().any(|size| damaged.contains(&(self.name.clone(), *size)))
    }

    async fn observe(&mut self, client: &Client) -> Result<Option<u64>, Error> {
        let graph = client.graphs().await?.into_iter().find(|graph| graph.name == self.name);
        let size = graph.map(|graph| graph.vertices);
        let is_possible = self.possible.contains(&size) || (size.is_none() && self.may_be_lost());
        assert!(is_possible, "{} has size {size:?}, not one of {:?}", self.name, self.possible);
        self.possible = [size].into();
        Ok(size)
    }

    async fn load(&mut self, client: &Client) -> Result<(), Error> {
        let fresh: Vec<_> = SIZES.filter(|size| !self.possible.contains(&Some(*size))).collect();
        let size = self.random.choice(fresh).unwrap();
        self.model.damaged_graphs.lock().unwrap().remove(&(self.name.clone(), size));
        let mut load = Load::upload(&self.name, [self.shell.path(size.to_string())]);
        load.replace = true;
        self.change(Some(size), client.load(load, |_| {})).await.map(|()| self.history = [size].into())
    }

    /// Makes the chain longer or shorter. Under its key, the same update again must change nothing.
    async fn update(&mut self, client: &Client, from: u64) -> Result<(), Error> {
        let (to, mut update) = (self.random.u64(SIZES), Update::of(&self.name));
        let file = format!("{}.change", self.name);
        let lines: String = match to < from {
            true => (to..from).map(|vertex| format!("{vertex}\n")).collect(),
            false => (from - 1..to).map(|vertex| format!("{} {vertex}\n", vertex - 1)).collect(),
        };
        self.shell.write(&file, lines);
        *(if to < from { &mut update.remove_vertices } else { &mut update.add }) = vec![self.shell.path(file)];
        update.request_key = self.random.u64(..).to_string();
        update.if_version = Some(client.graph(&self.name).await?.version);
        self.change(Some(to), client.update(update.clone())).await?;
        let (expected, report) = (update.if_version, client.update(update).await?.report.unwrap());
        assert!(report.repeated && Some(report.version - 1) == expected, "{}: {report:?}", self.name);
        self.model.updates.fetch_add(1, SeqCst);
        Ok(())
    }

    async fn change<T>(&mut self, to: Option<u64>, call: impl Future<Output = Result<T, Error>>) -> Result<(), Error> {
        self.possible.insert(to);
        self.history.extend(to);
        call.await.map(|_| self.possible = [to].into())
    }

    /// A request, and its number among all.
    fn request(&mut self, algorithm: impl Into<v1::Algorithm>) -> (v1::SubmitJobRequest, u64) {
        let (graph, algorithm, detached) = (self.name.clone(), Some(algorithm.into()), self.random.bool());
        let number = self.model.submissions.fetch_add(1, SeqCst);
        let request_key = if detached { number.to_string() } else { String::new() };
        (v1::SubmitJobRequest { graph, algorithm, detached, request_key, ..Default::default() }, number)
    }

    async fn cancel(&mut self, client: &Client) -> Result<(), Error> {
        let (mut endless, _) = self.request(v1::PageRank { iterations: Some(1_000_000_000), ..Default::default() });
        // In case the cancel is cut off.
        endless.timeout_seconds = Some(HANG.as_secs_f64());
        let job = client.submit(endless).await?;
        sleep(Duration::from_millis(self.random.u64(..100))).await;
        assert_ne!(client.cancel(&job.id).await?.state(), v1::JobState::Succeeded);
        Ok(())
    }

    async fn search(&mut self, client: &Client, size: u64) -> Result<(), Error> {
        let cut = self.random.bool().then(|| self.random.u64(1..size));
        let (size, source) = (cut.unwrap_or(size), self.random.u64(..cut.unwrap_or(size)));
        let (mut request, number) = self.request(v1::Bfs { source: source.to_string(), ..Default::default() });
        request.view = cut.map(|cut| v1::View { vertices_where: format!("id < {cut}"), ..Default::default() });
        if self.random.u8(..4) == 0 {
            request.save_as = "depth".into();
        }
        let id = client.submit(request.clone()).await?.id;
        let mut search = Search { request, id, size, source, number, is_stored: false };
        let ended = client.wait(&search.id).await;
        if search.request.detached {
            search.is_stored = ended.as_ref().is_ok_and(|job| job.failure.is_none() && job.warnings.is_empty());
            self.promised.push_front(search.clone());
            self.promised.truncate(PROMISES_KEPT);
        }
        match ended?.failure {
            Some(failure) => Err(tonic::Status::from(failure).into()),
            None => self.check_rows(client, &search).await,
        }
    }

    /// An acknowledged job is still on record under its key, and a stored result is still right.
    async fn revisit(&mut self, client: &Client) -> Result<(), Error> {
        let Some(search) = self.random.choice(&self.promised) else { return Ok(()) };
        match client.job(&search.id).await {
            Err(error) if error.code() == Some(Code::NotFound) && self.may_lose(search) => return Ok(()),
            found => drop(found?),
        }
        let repeated = client.submit(search.request.clone()).await?;
        assert!(repeated.id == search.id || self.may_lose(search), "job {} was run again", search.id);
        if search.is_stored {
            self.check_rows(client, search).await?;
            self.model.kept_promises.fetch_add(1, SeqCst);
        }
        Ok(())
    }

    fn may_lose(&self, search: &Search) -> bool {
        // Jobs expire in the order of ending, which differs a little from that of submission.
        let is_old = self.model.submissions.load(SeqCst) - search.number > RESULTS_KEPT - 100;
        is_old || self.model.damaged_jobs.lock().unwrap().contains(&search.id)
    }

    async fn check_rows(&self, client: &Client, search: &Search) -> Result<(), Error> {
        let read = async {
            let (mut rows, mut vertex) = (client.result(&search.id, None).await?, 0);
            while let Some(batch) = rows.next().await? {
                for row in 0..batch.rows as usize {
                    let depth = u64::checked_sub(vertex, search.source).map_or(Cell::Null, Cell::Unsigned);
                    assert_eq!([batch.cell(row, 0), batch.cell(row, 1)], [Cell::Unsigned(vertex), depth]);
                    vertex += 1;
                }
            }
            assert_eq!(vertex, search.size);
            self.model.right_answers.fetch_add(1, SeqCst);
            Ok(())
        };
        read.await.or_else(|error: Error| match error.code() {
            Some(Code::NotFound) if !search.is_stored || self.may_lose(search) => Ok(()),
            Some(Code::DataLoss) if self.model.damaged_jobs.lock().unwrap().contains(&search.id) => {
                self.model.damage_reports.fetch_add(1, SeqCst);
                Ok(())
            }
            _ => Err(error),
        })
    }
}
