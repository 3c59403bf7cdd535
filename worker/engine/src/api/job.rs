//! What an algorithm sees: columns, frontiers, and steps over vertices and edges.
//!
//! The steps at the end are the lowest level: whole rows, plain arrays and explicit exchanges. There a vertex is known
//! by its *number*. Each rank owns a range of the numbers, with small gaps between the ranges. Unlike ordinals they
//! depend on the fleet, so an answer must not.

use std::ops::Deref;
use std::ops::Range;

use bytemuck::Pod;

use super::array::Array;
use super::properties::{Groups, Properties, column_in_id_order};
use crate::base::{
    Along, Combine, List, Ordinal, Pages, Propagation, Reduce, Reservation, Scalar, Scratch, Stop, View,
};
use crate::build::undirected_view;
use crate::exec::{
    Adjacency, Columns, Context, DagBuilder, Dijkstra, Frontier, Lengths, Mirrors, Over, Reached, Route, RowParts,
    ShortestPaths, Trip, Vertex, all_vertices, cascade, each_dag, each_search, edge_map, find_routes,
    frontier_of_ordinals, numbers_of, propagate, propagate_streamed, retrace, settle, spmv, subtract, sum_at,
    sum_offloaded, sum_streamed, triangles_by_marking, triangles_by_merging, values_of, vertex_filter, vertex_map,
    whole_rows, wide_levels,
};
use crate::graph::Topology;
use crate::plan::{Choice, Method, Mode};
use crate::result::{
    Answer, TableColumn, collect_by_ordinal, distance_answer, group_answer, list_answer, record_answer, route_answer,
    score_answer, sort_by_vertex, texts,
};
use crate::runtime::Session;
use crate::storage::Column;

/// The ways to search from many sources. See [`Job::plan_searches`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Searches {
    /// One after another, each by steps over edges.
    OneByOne,
    /// Several in the same steps.
    Together,
    /// By [`Job::shortest_paths`].
    ShortestPaths,
}

/// One rank's part in running an algorithm on a graph.
///
/// Every rank runs the same function, and must make the same calls in the same order. Whatever a call returns
/// about the whole graph is the same on all ranks, so it is safe to branch on. A call returns [`Stop`] when the job
/// is cancelled, runs out of memory or has failed on another rank: pass that on with `?`.
pub struct Job<'a>(Context<'a>, &'a dyn Properties);

/// Lets a job be passed to the methods of other types that need one, which lie in the layers below.
#[doc(hidden)]
impl<'a> Deref for Job<'a> {
    type Target = Context<'a>;

    fn deref(&self) -> &Context<'a> {
        &self.0
    }
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        session: &'a Session<'a>,
        graph: &'a Topology,
        mode: Mode,
        properties: &'a dyn Properties,
    ) -> Self {
        Self(Context::new(session, graph, mode), properties)
    }

    /// The number of vertices in the whole graph.
    pub fn vertex_count(&self) -> u64 {
        self.graph.info.vertices
    }

    /// The number of edges in the whole graph; an undirected one counts once.
    pub fn edge_count(&self) -> u64 {
        self.graph.info.edges
    }

    /// Whether edges have a direction.
    pub fn is_directed(&self) -> bool {
        self.graph.info.directed
    }

    /// Whether edges have weights. Where they have none, each counts 1.
    pub fn is_weighted(&self) -> bool {
        self.graph.info.weighted
    }

    /// Whether the graph is kept on disk, where only declared steps run.
    pub fn is_on_disk(&self) -> bool {
        self.graph.stored.is_some()
    }

    /// Whether degrees are as low as in a road map, so that a search takes many small steps.
    pub fn is_low_degree(&self) -> bool {
        self.graph.statistics.is_low_degree() && !self.graph.statistics.has_hubs_first
    }

    /// The least weight of any edge; infinite if there is none.
    pub fn least_weight(&self) -> f64 {
        self.graph.statistics.weights.least
    }

    /// Fails if any weight is negative.
    pub fn refuse_negative_weights(&self) -> Result<(), Stop> {
        self.0.refuse_negative_weights()
    }

    /// A column in which every vertex has the value `fill`.
    pub fn column<T: Pod + Send + Sync>(&self, fill: T) -> Column<T> {
        self.0.column(fill)
    }

    /// A vertex property of numbers, with NaN where it is null. [`Settings::property`] gives the name that a user chose.
    ///
    /// [`Settings::property`]: crate::Settings::property
    pub fn property_reals(&self, name: &str) -> Result<Column<f64>, Stop> {
        column_in_id_order(&self.0, &self.1.reals(self.session, name)?)
    }

    /// The vertices grouped by a vertex property of any type.
    pub fn property_groups(&self, name: &str) -> Result<Groups, Stop> {
        let (labels, values) = self.1.groups(self.session, name)?;
        Ok(Groups { labels: column_in_id_order(&self.0, &labels)?, values })
    }

    /// Sets one vertex's value.
    pub fn set<T: Pod + Send + Sync>(&self, column: &mut Column<T>, vertex: Ordinal, value: T) {
        if self.graph.vertices.owns(vertex) {
            column.set(self.graph.vertices.local(vertex), value);
        }
    }

    /// One vertex's value.
    pub fn get<T: Pod + Send + Sync>(&self, column: &Column<T>, vertex: Ordinal) -> Result<T, Stop> {
        Ok(values_of(self, column, &[vertex])?[0])
    }

    /// The values of some vertices.
    pub fn get_each<T: Pod + Send + Sync>(&self, column: &Column<T>, ordinals: &[Ordinal]) -> Result<Vec<T>, Stop> {
        values_of(self, column, ordinals)
    }

    /// The ids of a few vertices, for a message.
    pub fn ids(&self, ordinals: &[Ordinal]) -> Result<Vec<String>, Stop> {
        texts(self.session, &self.graph.by_id, ordinals)
    }

    /// Tells watchers what share of the work is `done`, from 0 to 1, with a `note` that may be empty.
    pub fn report_progress(&self, done: f64, note: &str) {
        self.session.control.progress(done, note);
    }

    /// All vertices.
    pub fn all(&self) -> Frontier {
        all_vertices(&self.0)
    }

    /// These vertices.
    pub fn frontier(&self, ordinals: &[Ordinal]) -> Result<Frontier, Stop> {
        frontier_of_ordinals(&self.0, ordinals)
    }

    /// All vertices but these.
    pub fn all_but(&self, ordinals: &[Ordinal]) -> Result<Frontier, Stop> {
        let mut rest = self.all();
        subtract(&self.0, &mut rest, &self.frontier(ordinals)?)?;
        Ok(rest)
    }

    /// Calls `visit` for each vertex of `on` with its row of `columns`, and merges what it returns over all ranks.
    pub fn update<C: Columns, R: Reduce>(
        &self,
        on: &Frontier,
        columns: C,
        visit: impl Fn(Vertex, C::Row<'_>) -> R + Sync,
    ) -> Result<R, Stop> {
        vertex_map(&self.0, on, columns, visit)
    }

    /// [`Self::update`] that returns the vertices for which `keep` says yes.
    pub fn select<C: Columns>(
        &self,
        on: &Frontier,
        columns: C,
        keep: impl Fn(Vertex, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        vertex_filter(&self.0, on, columns, keep)
    }

    /// Merges one value from each rank.
    pub fn reduce<R: Reduce>(&self, value: R) -> Result<R, Stop> {
        self.0.reduce(value)
    }

    /// One step over all edges in `view`. Calls `visit` for every vertex with the sum of the `values` that reach
    /// it, and with its row of `columns`; merges what that returns over all ranks.
    pub fn sum_neighbours<C: Columns, R: Reduce>(
        &self,
        view: View,
        values: &Column<f64>,
        along: Along,
        columns: C,
        visit: impl Fn(Vertex, f64, C::Row<'_>) -> R + Sync,
    ) -> Result<R, Stop> {
        let cx = &self.0;
        match (&cx.disk, &cx.graph.offload) {
            (Some(disk), _) => sum_streamed(cx, disk, (view, along), values, columns, visit),
            (_, Some(offload)) => sum_offloaded(cx, offload, (view, along), values, columns, visit),
            _ => spmv(cx, view, values, along, columns, visit),
        }
    }

    /// One step: the values that the vertices `from` have in `source` cross their edges, and are merged into
    /// `target` at the other end. Returns the vertices whose value changed.
    pub fn propagate<T: Scalar>(
        &self,
        view: View,
        from: &Frontier,
        source: &Column<T>,
        along: Along,
        by: Combine,
        target: &mut Column<T>,
    ) -> Result<Frontier, Stop> {
        match &self.0.disk {
            Some(disk) => propagate_streamed(
                &self.0,
                disk,
                Propagation { view, along, by, limit: T::UNREACHED },
                from,
                source,
                target,
            ),
            None => propagate(&self.0, view, from, source, along, by, target),
        }
    }

    /// Sends the `values` of `seeds` along the edges, keeping the least at each vertex, until nothing changes. No
    /// value above `limit` is taken.
    ///
    /// The engine picks the method: a direction-optimising search for hops, buckets for distances, union-find for
    /// components. A forced mode runs plain steps. Weights that are read must not be negative.
    pub fn settle<T: Scalar>(
        &self,
        view: View,
        seeds: Frontier,
        values: &mut Column<T>,
        along: Along,
        limit: Option<T>,
    ) -> Result<(), Stop> {
        settle(&self.0, view, seeds, values, along, limit)
    }

    /// One step over edges. Returns the vertices that it activated.
    ///
    /// Each active vertex gives a message with `signal`, before any is delivered. `slot` gets the messages that
    /// reach a vertex, and says whether that activates it. It may get them one by one or partly merged by `combine`,
    /// in any order, depending on the direction that the engine chooses.
    pub fn process_edges<C: Columns, M: Pod + Send + Sync>(
        &self,
        over: Over,
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        edge_map(&self.0, (over, false), columns, signal, |message, _| message, combine, slot)
    }

    /// [`Self::process_edges`], in which `along` changes a message by the weight of each edge that it crosses.
    pub fn process_weighted_edges<C: Columns, M: Pod + Send + Sync>(
        &self,
        over: Over,
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        along: impl Fn(M, f64) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<Frontier, Stop> {
        edge_map(&self.0, (over, true), columns, signal, along, combine, slot)
    }

    /// Pushes from `seeds`, and from every vertex that a slot activates, until none is active.
    ///
    /// The closures are those of [`Self::process_weighted_edges`]. Ranks run on without waiting for each other
    /// while little is active, so a long chain costs no exchange for each link; the outcome must not depend on the
    /// order of the messages.
    pub fn cascade<C: Columns, M: Pod + Send + Sync>(
        &self,
        view: View,
        seeds: Frontier,
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        along: impl Fn(M, f64) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) -> bool + Sync,
    ) -> Result<(), Stop> {
        cascade(&self.0, view, seeds, columns, signal, along, slot)
    }

    /// One step from `later` back to `earlier`, where a step over `view` that was [claiming](Over::claiming) had got
    /// from the one to the other.
    ///
    /// The closures are those of [`Self::process_edges`], but `signal` may be called once for each edge, and so must
    /// change nothing.
    pub fn retrace<C: Columns, M: Pod + Send + Sync>(
        &self,
        view: View,
        [earlier, later]: [&Frontier; 2],
        columns: C,
        signal: impl Fn(Vertex, C::Row<'_>) -> M + Sync,
        combine: impl Fn(M, M) -> M + Sync,
        slot: impl Fn(Vertex, M, C::Row<'_>) + Sync,
    ) -> Result<(), Stop> {
        retrace(&self.0, view, [earlier, later], columns, signal, combine, slot)
    }

    /// How to search from this many more `sources`, if the searches take `bytes` on each thread beside their own. Where
    /// an earlier search went [one by one](Searches::OneByOne), give its `levels`: they show whether searches overlap.
    pub fn plan_searches(&self, view: View, sources: usize, levels: &[u64], bytes: u64) -> Searches {
        let widest = levels.iter().max().map(|&widest| widest as f64 / levels.iter().sum::<u64>() as f64);
        let room = [DagBuilder::bytes(self.graph, view) + bytes, self.session.budget().free()];
        match self.session.follow(self.planner.sources(sources, widest, room)) {
            Method::Dags => Searches::ShortestPaths,
            Method::Lanes => Searches::Together,
            _ => Searches::OneByOne,
        }
    }

    /// The vertices by their hops from `source`, for [`Self::sum_at`]; or `None` if the graph, the fleet or the number of
    /// `sources` that are left suits [other methods](Self::plan_searches) better.
    pub fn wide_levels(&self, view: View, source: Ordinal, sources: usize) -> Result<Option<Vec<Frontier>>, Stop> {
        self.require_memory()?;
        let Some(choice) = self.planner.level_sums(sources) else { return Ok(None) };
        let repays =
            |levels: &Vec<Frontier>| self.planner.repays_columns(levels.iter().map(Frontier::len).sum(), sources);
        Ok(wide_levels(self, view, source)?.filter(repays).inspect(|_| _ = self.session.follow(choice)))
    }

    /// One step in which each vertex of `on` adds up the `values` that reach it over `view`. Once all have, its own value
    /// becomes what `visit` makes of the sum. It is for a rank that is alone, so ask [`Self::wide_levels`] first.
    pub fn sum_at<C: Columns>(
        &self,
        view: View,
        on: &Frontier,
        values: &mut Column<f64>,
        columns: C,
        visit: impl Fn(Vertex, f64, C::Row<'_>) -> f64 + Sync,
    ) -> Result<(), Stop> {
        self.require_memory()?;
        sum_at(self, view, on, values, columns, visit)
    }

    /// Calls `visit` with each of `sources` and its shortest paths by hops. Each thread has one of `states`, and searches
    /// by itself. It is for a rank that is alone, so ask [`Self::plan_searches`] first.
    pub fn shortest_paths<S: Send>(
        &self,
        view: View,
        sources: &[Ordinal],
        states: &mut [S],
        visit: impl Fn(&mut S, Ordinal, ShortestPaths) + Sync,
    ) -> Result<(), Stop> {
        self.require_memory()?;
        each_dag(self, view, sources, states, visit)
    }

    /// Whether [`Self::each_search`] can run, if each thread's state takes this many `bytes`.
    pub fn can_search_on_each_thread(&self, lengths: Lengths, bytes: u64) -> bool {
        let bytes = (bytes + Dijkstra::bytes(self.graph, lengths.lists_arcs)) * self.session.threads() as u64;
        !self.is_on_disk() && self.planner.searches_on_each_thread(bytes, self.session.budget().free())
    }

    /// Calls `visit` with the distances from each of `sources`, along the arcs out. Each thread has one of `states`, and
    /// searches by itself. It is for a rank that is alone, so ask [`Self::can_search_on_each_thread`] first.
    pub fn each_search<S: Send>(
        &self,
        sources: &[Ordinal],
        lengths: Lengths,
        states: &mut [S],
        visit: impl Fn(&mut S, Reached) + Sync,
    ) -> Result<(), Stop> {
        self.require_memory()?;
        each_search(self, sources, lengths, states, visit)
    }

    /// What `keep` makes of a shortest route for each of `trips`, by weight if `weighted` and otherwise by hops. A short
    /// route costs little however large the graph is.
    pub fn routes<R: Send>(
        &self,
        view: View,
        weighted: bool,
        trips: &[Trip],
        keep: impl Fn(Route) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        find_routes(self, view, weighted, trips, keep)
    }

    /// For each vertex of an undirected graph, the number of edges among its neighbours. Loops are ignored. With
    /// `doubles`, an edge that weighs more than 1 counts twice, as one of [`Self::undirected`] does for two arcs.
    pub fn edges_among_neighbours(&self, doubles: bool) -> Result<Column<u64>, Stop> {
        self.require_memory()?;
        match self.session.follow(self.planner.triangles(doubles)) {
            _ if self.is_directed() => Err(Stop::internal("triangles are counted in the undirected view")),
            Method::MergeRows => triangles_by_merging(self),
            _ => triangles_by_marking(self, &self.compact_adjacency(doubles)?),
        }
    }

    /// An answer with one score for each vertex. Its summary has the `top` ten, as ids with their scores, and a
    /// `histogram`, as the lower bound and the count of each bin.
    pub fn scores<T: Scalar>(&self, scores: Column<T>) -> Result<Answer, Stop> {
        score_answer(&self.0, scores)
    }

    /// An answer in which [`Scalar::UNREACHED`] stands for no value; with `reached_only` such vertices have no row.
    /// Its summary has the number `reached`, and the `farthest` distance.
    pub fn distances<T: Scalar>(&self, distances: Column<T>, reached_only: bool) -> Result<Answer, Stop> {
        distance_answer(&self.0, distances, reached_only)
    }

    /// An answer that labels each vertex with a vertex, whose id is shown. Its summary has the number of groups
    /// under the name `plural`, the sizes of the `largest`, and as `largest_groups` the label and the size of those
    /// among them that have several members.
    pub fn groups(&self, plural: &str, labels: Column<Ordinal>) -> Result<Answer, Stop> {
        group_answer(&self.0, plural, labels)
    }

    /// An answer that lists `stops` in their own order, each with a distance. All ranks must give the same.
    pub fn route(&self, stops: &[(Ordinal, f64)]) -> Result<Answer, Stop> {
        route_answer(&self.0, stops, None)
    }

    /// [`Self::route`] for several routes, which a further column numbers from 1.
    pub fn numbered_routes(&self, routes: &[Vec<(Ordinal, f64)>]) -> Result<Answer, Stop> {
        let numbers: Vec<u32> =
            routes.iter().zip(1..).flat_map(|(stops, number)| stops.iter().map(move |_| number)).collect();
        route_answer(&self.0, &routes.concat(), Some(&numbers))
    }

    /// An answer with a list of numbers for each vertex, one from each of `items`.
    pub fn lists(&self, items: Vec<Column<f64>>) -> Result<Answer, Stop> {
        list_answer(self, items)
    }

    /// An answer with a row for each of this rank's `records`; the whole is the ranks' rows in rank order. Name the `keys`
    /// with [`Algorithm::keyed_by`](crate::Algorithm::keyed_by).
    pub fn table<R: Sync>(
        &self,
        records: &[R],
        keys: &[TableColumn<R>],
        values: &[TableColumn<R>],
    ) -> Result<Answer, Stop> {
        record_answer(self, records, keys, values)
    }

    /// Sorts the records of all ranks by a `key` that starts with a vertex, and returns this rank's part of the outcome.
    pub fn sort_by_vertex<R: Pod + Send + Sync, K: Ord>(
        &self,
        records: List<R>,
        key: impl Fn(&R) -> (Ordinal, K) + Sync,
    ) -> Result<List<R>, Stop> {
        sort_by_vertex(self, records, key)
    }

    /// This rank's parts of the rows in `view`, which on a directed graph must have one direction.
    pub fn row_parts(&self, view: View) -> Result<RowParts<'a>, Stop> {
        RowParts::new(self, view)
    }

    /// The numbers of some vertices.
    pub fn numbers(&self, ordinals: &[Ordinal]) -> Result<Vec<u32>, Stop> {
        numbers_of(self, ordinals)
    }

    /// By the numbers of `mirrors`, the `value` that each vertex's owner gives for its place among its own.
    pub fn mirrored<T: Pod + Send>(
        &self,
        mirrors: &Mirrors,
        value: impl Fn(u32) -> T + Sync,
    ) -> Result<Array<T>, Stop> {
        mirrors.values(self, value).map(Array)
    }

    /// The whole rows of the arcs out of this rank's vertices, with their weights if `weighted`. For other views,
    /// see [`Self::undirected`]. In a fleet this takes a copy of the rank's share of the edges.
    pub fn adjacency(&self, weighted: bool) -> Result<Adjacency<'a>, Stop> {
        whole_rows(&self.0, weighted, false)
    }

    /// [`Self::adjacency`], whose numbers leave out the vertices that this rank's rows do not mention, where those are many.
    /// Numbers then differ from rank to rank, so values travel by [`Adjacency::mirrors`] and not by [`Self::share`].
    pub fn compact_adjacency(&self, weighted: bool) -> Result<Adjacency<'a>, Stop> {
        whole_rows(&self.0, weighted, true)
    }

    /// Mirrors for items other than the graph's vertices, such as labels. The ranks have consecutive ranges of them, and this
    /// one has `own` items. The `numbers` are those that it reads, and are replaced; any beyond the last item are left alone.
    pub fn mirrors(&self, own: usize, numbers: &mut [u32]) -> Result<Mirrors, Stop> {
        Mirrors::of_numbers(self, own, numbers)
    }

    /// Whether the graph is spread over several ranks, and so few edges join two that each holds whole communities.
    pub fn has_small_cut(&self) -> bool {
        self.planner.has_small_cut()
    }

    /// Whether a rank's vertices and their neighbours are so few of all that [`Mirrors::tell`] is faster than [`Self::gather`].
    pub fn knows_few_vertices(&self) -> bool {
        self.planner.knows_few_vertices()
    }

    /// Runs `work` on the graph with directions ignored; columns serve both. A directed graph is copied for it, and the
    /// copy kept for later jobs while there is room. An
    /// edge then weighs what its one or two arcs do together, and unless `weighted` each of those weighs 1.
    pub fn undirected<R>(&self, weighted: bool, work: impl FnOnce(&Job) -> Result<R, Stop>) -> Result<R, Stop> {
        self.require_memory()?;
        if !self.is_directed() {
            return work(self);
        }
        work(&Job::new(
            self.session,
            &*undirected_view(self.graph, self.session, weighted && self.is_weighted())?,
            self.planner.mode,
            self.1,
        ))
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.session.rank()
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.session.workers()
    }

    /// An array of zeros on this rank.
    pub fn array<T: Pod>(&self, len: usize) -> Result<Array<T>, Stop> {
        self.session.zeroed(len).map(Array)
    }

    /// One thread's scratch values for indexes below `len`, of which it will set about `uses` in all.
    pub fn scratch<T: Pod>(&self, len: usize, uses: u64) -> Result<Scratch<T>, Stop> {
        let arcs = self.graph.sides.first().map_or(0, |side| side.rows.len());
        let is_array = self.planner.has_scratch_array(len, uses, self.graph.chunks().len() + arcs);
        Ok(Scratch::new(is_array.then(|| self.session.zeroed(len)).transpose()?))
    }

    /// An empty list on this rank.
    pub fn list<T: Copy>(&self) -> Result<List<T>, Stop> {
        List::new(self.session.budget())
    }

    /// Charges memory that the algorithm allocates by itself to this rank's budget.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation, Stop> {
        self.session.reserve(bytes)
    }

    /// A column of the values of this rank's vertices, given in the order of their numbers.
    pub fn column_of<T: Pod + Send + Sync>(&self, values: &[T]) -> Result<Column<T>, Stop> {
        self.column_from(Array(Pages::copy_of(self.session.budget(), values)?))
    }

    /// [`Self::column_of`] without a copy.
    pub fn column_from<T: Pod + Send + Sync>(&self, values: Array<T>) -> Result<Column<T>, Stop> {
        self.require_memory()?;
        match values.len() == self.graph.chunks().len() {
            true => Ok(Column::of(values.0)),
            false => Err(Stop::internal("a column needs one value for each of the rank's vertices")),
        }
    }

    /// The values of this rank's vertices, in the order of their numbers.
    pub fn values<'c, T: Pod + Send + Sync>(&self, column: &'c Column<T>) -> Result<&'c [T], Stop> {
        column.values(self.session)
    }

    /// The values of all vertices on every rank, by ordinal.
    pub fn collect<T: Pod + Send + Sync>(&self, column: &Column<T>) -> Result<Array<T>, Stop> {
        collect_by_ordinal(&self.0, column).map(Array)
    }

    /// Copies each rank's `own` range of equally long arrays to all others.
    pub fn share<T: Pod>(&self, values: &mut [T], own: Range<u32>) -> Result<(), Stop> {
        self.session.share_array(values, own)
    }

    /// Merges the ranks' equally long arrays item by item, and leaves the result on all.
    pub fn merge<T: Pod>(&self, values: &mut [T], merge: impl Fn(T, T) -> T) -> Result<(), Stop> {
        self.session.all_reduce_array(values, merge)
    }

    /// All ranks' items, joined in rank order. Keep them to some megabytes a call.
    pub fn gather<T: Pod>(&self, items: &[T]) -> Result<Vec<T>, Stop> {
        self.session.gather_items(items)
    }

    /// Sends each rank its list, and returns the list that each sent here. Keep them to some megabytes a call.
    pub fn exchange<T: Pod>(&self, mut lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>, Stop> {
        lists.resize(self.ranks(), Vec::new());
        self.session.exchange_items(lists)
    }

    /// One state for each of this rank's threads, for [`Self::parallel`].
    pub fn per_thread<S>(&self, make: impl FnMut() -> Result<S, Stop>) -> Result<Vec<S>, Stop> {
        std::iter::repeat_with(make).take(self.session.threads()).collect()
    }

    /// Maps `items` on this rank's threads, keeping their order. Each thread has one of `states`. An item should take
    /// between ten microseconds and ten milliseconds.
    pub fn parallel<S: Send, I: Send, R: Send>(
        &self,
        states: &mut [S],
        items: impl IntoIterator<Item = I>,
        work: impl Fn(&mut S, I) -> R + Sync,
    ) -> Result<Vec<R>, Stop> {
        self.session.map_with(&mut states.iter_mut().map(Into::into).collect::<Vec<_>>(), items, |state, item| {
            work(state, item)
        })
    }

    /// Ends a step that the algorithm ran by itself, over this rank's count of `vertices` and `edges`. Watchers see
    /// it, and other jobs get their turn.
    pub fn end_step(&self, vertices: u64, edges: u64) -> Result<(), Stop> {
        let [vertices, edges] = self.session.sums([vertices, edges])?;
        let method =
            self.session.follow(Choice::new(Method::WholeRows, "the algorithm needs all of a row at once", []));
        self.session.report_step(method, vertices, edges);
        Ok(())
    }
}
