//! The methods by which the engine can run a step, and the record of why it took one.

use crate::base::Stop;

macro_rules! methods {
    ($($(#[$about:meta])* $method:ident = $name:literal, $subject:literal, $is_dense:literal;)*) => {
        /// A way to run a step. All that serve one purpose give the same answer.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$about])* $method,)*
        }

        impl Method {
            /// Every method.
            pub const ALL: &[Self] = &[$(Self::$method),*];

            /// What reports and the switch that forces it call it.
            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// What it serves.
            pub fn subject(self) -> &'static str {
                [$($subject),*][self as usize]
            }

            /// Whether its steps go over all vertices, and not over a list of active ones.
            pub(crate) fn is_dense(self) -> bool {
                [$($is_dense),*][self as usize]
            }
        }
    };
}

methods! {
    /// One thread sends the frontier's messages.
    Push = "push", "edge map", false;
    /// Each thread sends those of a range of vertices, and leaves the few that stray to the caller.
    PushByRanges = "push-by-ranges", "edge map", false;
    /// Threads sort the messages into bands of targets, and then deliver a band each.
    PushByBands = "push-by-bands", "edge map", false;
    /// Each vertex combines the messages of its active neighbours.
    Pull = "pull", "edge map", true;
    /// Goes back over the arcs that an earlier step noted.
    Retrace = "retrace", "edge map", false;
    /// Adds up cache-sized tiles of arcs.
    Tiles = "tiles", "sum", true;
    /// Adds up by an edge map over all vertices.
    SumByEdgeMap = "sum-by-edge-map", "sum", true;
    /// Keeps the values in a hash map, and touches nothing of the graph's size.
    SparseSearch = "sparse-search", "search", false;
    /// Goes level by level, each top-down or bottom-up.
    DirectionOptimising = "direction-optimising", "search", false;
    /// Takes the vertices in buckets of distance.
    DeltaStepping = "delta-stepping", "search", false;
    /// Takes the nearest share of the waiting vertices in each round, with a copy of the distances for each thread.
    RhoStepping = "rho-stepping", "search", false;
    /// Each rank pushes on by itself while little is active.
    Cascade = "cascade", "search", false;
    /// One edge map after another, until nothing changes.
    BellmanFord = "bellman-ford", "search", false;
    /// Joins the ends of the edges into trees.
    UnionFind = "union-find", "search", true;
    /// The frontier claims its unreached neighbours.
    TopDown = "top-down", "level", false;
    /// Each unreached vertex looks for a parent in the frontier.
    BottomUp = "bottom-up", "level", true;
    /// Threads go on for many levels without waiting for each other.
    Asynchronous = "asynchronous", "level", false;
    /// All threads and ranks share one search after another.
    OneByOne = "one-by-one", "sources", false;
    /// Several searches share their steps, each in a lane of the values.
    Lanes = "lanes", "sources", false;
    /// Each thread lists the shortest paths of a source of its own.
    Dags = "shortest-path-dags", "sources", false;
    /// One search finds the levels, and then each level's vertices add up their whole rows.
    LevelSums = "level-sums", "sources", false;
    /// Each thread finds the distances from a source of its own.
    Dijkstra = "dijkstra", "sources", false;
    /// One thread searches from both ends of a route until they meet.
    Bidirectional = "bidirectional", "route", false;
    /// Searches from the source go ever further, until one takes in the target.
    Widening = "widening", "route", false;
    /// Intersects two ascending rows by going through both.
    MergeRows = "merge-rows", "triangles", true;
    /// Marks one row, and looks the others up in the marks.
    MarkRows = "mark-rows", "triangles", true;
    /// Streams the arcs from disk, a partition at a time.
    Streaming = "streaming", "storage", true;
    /// Shares the step between the processor and a device.
    Offload = "offload", "storage", true;
    /// The algorithm reads whole rows by itself.
    WholeRows = "whole-rows", "step", true;
}

/// A set of methods.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Methods(u64);

impl Methods {
    pub fn named(names: &[String]) -> Result<Self, Stop> {
        names.iter().try_fold(Self::default(), |methods, name| {
            let method = Method::ALL.iter().find(|method| method.name() == name).ok_or_else(|| {
                let known: Vec<_> = Method::ALL.iter().map(|method| method.name()).collect();
                Stop::invalid(format!("there is no method {name:?}; the methods are {}", known.join(", ")))
            })?;
            Ok(Self(methods.0 | 1 << *method as u32))
        })
    }

    pub fn has(self, method: Method) -> bool {
        self.0 >> method as u32 & 1 == 1
    }
}

/// Why something was chosen. It becomes text only when somebody asks, since a search chooses thousands of times.
#[derive(Clone, Copy, Debug)]
pub struct Reason {
    /// With a `{}` for each figure that it uses.
    text: &'static str,
    figures: [f64; 3],
}

impl Reason {
    pub(crate) fn new<const N: usize>(text: &'static str, figures: [f64; N]) -> Self {
        Self { text, figures: std::array::from_fn(|at| figures.get(at).copied().unwrap_or(0.0)) }
    }
}

impl std::fmt::Display for Reason {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut parts = self.text.split("{}");
        f.write_str(parts.next().unwrap_or_default())?;
        parts.zip(self.figures).try_for_each(|(part, figure)| match figure.abs() {
            size if size.fract() == 0.0 && size < 1e15 || (100.0..1e15).contains(&size) => {
                write!(f, "{figure:.0}{part}")
            }
            0.1..100.0 => write!(f, "{figure:.2}{part}"),
            _ => write!(f, "{figure:.2e}{part}"),
        })
    }
}

/// A method, and why the planner took it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// What it took.
    pub method: Method,
    /// Why.
    pub reason: Reason,
}

impl Choice {
    pub(crate) fn new<const N: usize>(method: Method, text: &'static str, figures: [f64; N]) -> Self {
        Self { method, reason: Reason::new(text, figures) }
    }
}
