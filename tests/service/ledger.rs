//! Random payments between accounts, and what a graph of them must answer. It shares no code with the service.

use std::collections::BTreeMap;

use crate::rig::Shell;

pub const LOAD: &str = "rows.csv --vertices accounts.csv --edge-properties all --vertex-properties all";

/// Its weight is whole, so that sums are exact in any order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Payment {
    pub ends: [u64; 2],
    pub weight: u32,
    pub kind: Option<&'static str>,
    /// Of March 2024.
    pub day: u32,
}

#[derive(Clone)]
pub struct Ledger {
    pub payments: Vec<Payment>,
    /// Every account, with its owner's age.
    pub ages: BTreeMap<u64, Option<u32>>,
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub fn payments(random: &mut fastrand::Rng, count: usize, accounts: u64) -> Vec<Payment> {
    let payment = |_| Payment {
        ends: [(); 2].map(|()| 3 * random.u64(..accounts)),
        weight: random.u32(1..10),
        kind: [Some("wire"), Some("card"), None][random.usize(..3)],
        day: random.u32(1..=28),
    };
    (0..count).map(payment).collect()
}

/// As `export` lists them.
pub fn table(payments: &[Payment]) -> String {
    let mut sorted = payments.to_vec();
    sorted.sort();
    let row = |Payment { ends: [source, target], weight, kind, day }| {
        format!("{source},{target},{weight}.0,{},2024-03-{day:02}\n", cell(kind))
    };
    "source,target,weight,kind,day\n".to_owned() + &sorted.into_iter().map(row).collect::<String>()
}

impl Ledger {
    pub fn random(random: &mut fastrand::Rng, count: usize, accounts: u64) -> Self {
        let ages = (0..accounts).map(|at| (3 * at, (at % 5 != 4).then(|| random.u32(18..70)))).collect();
        Self { ages, payments: payments(random, count, accounts) }
    }

    /// The files that [`LOAD`] names.
    pub fn write(&self, shell: &Shell) {
        shell.write("rows.csv", table(&self.payments)).write("accounts.csv", self.accounts());
    }

    pub fn accounts(&self) -> String {
        self.ages.iter().fold("vertex,age\n".to_owned(), |text, (id, age)| text + &format!("{id},{}\n", cell(*age)))
    }

    pub fn add(&mut self, payments: &[Payment]) {
        payments.iter().flat_map(|payment| payment.ends).for_each(|id| _ = self.ages.entry(id).or_default());
        self.payments.extend_from_slice(payments);
    }

    pub fn with_payments(&self, keeps: impl Fn(&Payment) -> bool) -> Self {
        Self { payments: self.payments.iter().filter(|it| keeps(it)).cloned().collect(), ages: self.ages.clone() }
    }

    pub fn with_accounts(&self, keeps: impl Fn(u64, Option<u32>) -> bool) -> Self {
        let ages: BTreeMap<_, _> = self.ages.clone().into_iter().filter(|&(id, age)| keeps(id, age)).collect();
        Self { payments: self.with_payments(|it| it.ends.iter().all(|id| ages.contains_key(id))).payments, ages }
    }

    pub fn with_ends(&self, ends: impl Fn([u64; 2]) -> [u64; 2]) -> Self {
        let payments = self.payments.iter().map(|it| Payment { ends: ends(it.ends), ..it.clone() }).collect();
        Self { payments, ages: self.ages.clone() }
    }

    pub fn edges(&self, merge: fn(u32, u32) -> u32) -> BTreeMap<[u64; 2], u32> {
        let mut edges = BTreeMap::new();
        for &Payment { ends, weight, .. } in &self.payments {
            edges.entry(ends).and_modify(|known| *known = merge(*known, weight)).or_insert(weight);
        }
        edges
    }

    /// What `sssp --source 0` prints, by Bellman and Ford.
    pub fn distances(&self, merge: fn(u32, u32) -> u32) -> String {
        let (edges, mut reached, mut has_changed) = (self.edges(merge), BTreeMap::from([(0, 0)]), true);
        while std::mem::take(&mut has_changed) {
            for (&[source, target], weight) in &edges {
                if let Some(distance) = reached.get(&source).map(|so_far| so_far + weight)
                    && reached.get(&target).is_none_or(|&known| distance < known)
                {
                    reached.insert(target, distance);
                    has_changed = true;
                }
            }
        }
        let row = |id| format!("{id},{}\n", cell(reached.get(id).map(|distance| format!("{distance}.0"))));
        "vertex,distance\n".to_owned() + &self.ages.keys().map(row).collect::<String>()
    }

    /// Holds a graph, or a view of it, against this ledger.
    #[track_caller]
    pub fn check(&self, shell: &Shell, graph: &str, merge: fn(u32, u32) -> u32) {
        assert!(shell.ok(&format!("run sssp {graph} --source 0")) == self.distances(merge), "distances in {graph}");
        assert!(shell.ok(&format!("export {graph}")) == table(&self.payments), "rows of {graph}");
        assert!(shell.ok(&format!("export {graph} --vertices")) == self.accounts(), "vertices of {graph}");
    }
}
