//! The partitioning policy: cuts the ordinals into chunks and sub-chunks, and orders the vertices within them.

use super::assignment::{Load, Room, assign};
use super::communities;
use super::cutting::{cut, cut_together, dealt, unevenness, vertex_cost};
use super::degree_order::{CLASSES, anchors, class, order_by_anchor, order_by_degree};
use super::devices::Devices;
use super::edge_list::EdgeList;
use super::options::{Build, Merge};
use super::policy::Policy;
use crate::base::{Pages, Stop, Width};
use crate::partition::{Chunks, Homes, Mentions};
use crate::plan::{OrderChoice, VertexOrder, community_order, dealt_order, first_order, hub_degree, seeks_communities};
use crate::runtime::{Session, device_bytes};

pub(crate) struct Numbering {
    pub chunks: Chunks,
    /// The global number of each ordinal that this rank is home to; `None` where they are the same.
    pub globals: Option<Pages<u32>>,
    /// By local number: the arcs at each vertex, in and out, repeats included.
    pub degrees: Pages<u32>,
    /// About the share of the edges that join two ranks.
    pub cut_share: f64,
    pub order: OrderChoice,
    pub partition_ends: Vec<u32>,
    /// The local number of the device's first vertex.
    pub first_on_device: u32,
    /// Whether ranks own other ordinals than those of their ranges.
    pub is_scattered: bool,
}

/// Collective.
pub(crate) fn by_chunks(session: &Session, edges: &EdgeList, may_scatter: bool) -> Result<Numbering, Stop> {
    let (homes, degrees) = (edges.homes(), edges.degrees(session, false)?);
    let alpha = vertex_cost(session.sums([session.threads_by_node().len() as u64])?[0] as usize);
    let chunks_for = |degrees: &[u32]| {
        let bounds = cut_together(session, homes, |at| alpha + u64::from(degrees[(at - homes.own().start) as usize]))?;
        Ok::<_, Stop>(Chunks::new(session.rank(), bounds))
    };
    let (hubs, chunks) = (hub_share(session, &degrees)?, chunks_for(&degrees)?);
    let by_ids = edges.closeness(session, &chunks, None)?;
    // The degrees by position and the chunks, if this rank's ordinals take these `positions` in a sequence of all.
    let arrange = |positions: &[u32]| {
        let by_position = Mentions::scatter(session, homes, positions, |at| degrees[at])?;
        let chunks = chunks_for(&by_position)?;
        Ok::<_, Stop>((edges.closeness(session, &chunks, Some(positions))?, by_position, chunks))
    };
    let (mut other, first) = (None, first_order(session.tuning(), hubs, by_ids.near));
    // A load that has room only for the graph goes on in the order of the ids.
    let may_scatter = may_scatter
        && seeks_communities(session.tuning(), [homes.len() as u64, edges.count], by_ids.cut)
        && !session.any(communities::bytes(edges, session.workers()) > session.budget().free())?;
    if may_scatter && let Some(positions) = communities::positions(session, edges, &degrees)? {
        let (found, by_position, chunks) = arrange(&positions)?;
        other = community_order([by_ids.cut, found.cut], hubs, found.near)
            .map(|order| (positions, by_position, chunks, (order, found.cut)));
    }
    if may_scatter
        && other.is_none()
        && let Some(order) =
            dealt_order(first.order, by_ids.cut, session.workers(), unevenness(session, homes, &degrees, &chunks)?)
    {
        let positions = dealt(session, homes)?;
        let (found, by_position, chunks) = arrange(&positions)?;
        other = Some((positions, by_position, chunks, (order, found.cut)));
    }
    let Some((positions, by_position, chunks, choice)) = other else {
        let anchors = anchors(session, edges, &degrees, first.order)?;
        return within_chunks(session, (homes, degrees, anchors), chunks, alpha, (first, by_ids.cut));
    };
    let anchors = anchors(session, edges, &degrees, choice.0.order)?
        .map(|anchors| Mentions::scatter(session, homes, &positions, |at| anchors[at]))
        .transpose()?;
    drop(degrees);
    let numbering = within_chunks(session, (homes, by_position, anchors), chunks, alpha, choice)?;
    let by_position = numbering.globals.as_deref().unwrap_or_default();
    let globals = Some(Mentions::look_up(session, homes, positions, |at| by_position[at])?);
    Ok(Numbering { globals, is_scattered: true, ..numbering })
}

/// Collective: cuts this rank's chunk of a sequence among its NUMA nodes, and orders each part. The `degrees`, the
/// `anchors` and the outcome's `globals` are by position in that sequence.
fn within_chunks(
    session: &Session,
    (homes, degrees, anchors): (&Homes, Pages<u32>, Option<Pages<u32>>),
    chunks: Chunks,
    alpha: u64,
    (order, cut_share): (OrderChoice, f64),
) -> Result<Numbering, Stop> {
    let (owners, start, len) = (Homes::of_ordinals(&chunks), chunks.start().0, chunks.len());
    let (mut degrees, is_by_degree) = (homes.moved(session, degrees, &owners)?, order.order == VertexOrder::Degree);
    let bounds = cut(0..len as u32, &session.threads_by_node(), |at| alpha + u64::from(degrees[at as usize]));
    let (mut globals, anchors) = (None, anchors.map(|anchors| homes.moved(session, anchors, &owners)).transpose()?);
    if is_by_degree || session.workers() > 1 {
        let mut own = Pages::unfilled(session.budget(), len)?;
        own.iter_mut().zip(start..).for_each(|(global, next)| *global = next);
        if is_by_degree {
            for part in bounds.windows(2).map(|bound| bound[0] as usize..bound[1] as usize) {
                let (first, degrees) = (start + part.start as u32, &degrees[part.clone()]);
                order_by_degree(degrees, first, &mut own[part.clone()]);
                if let Some(anchors) = &anchors {
                    order_by_anchor(session, (degrees, &anchors[part.clone()]), first, &mut own[part])?;
                }
                session.check_cancelled()?;
            }
            let mut by_local = Pages::unfilled(session.budget(), len)?;
            own.iter().zip(degrees.iter()).for_each(|(global, &degree)| by_local[(global - start) as usize] = degree);
            degrees = by_local;
        }
        globals = Some(owners.moved(session, own, homes)?);
    }
    let (partition_ends, first_on_device) = (bounds[1..].to_vec(), len as u32);
    Ok(Numbering { chunks, globals, degrees, cut_share, order, partition_ends, first_on_device, is_scattered: false })
}

/// Collective: the share of the arcs that is at hubs.
fn hub_share(session: &Session, degrees: &[u32]) -> Result<f64, Stop> {
    let degrees = || degrees.iter().map(|&degree| u64::from(degree));
    let [arcs, connected] = session.sums([degrees().sum(), degrees().filter(|&degree| degree > 0).count() as u64])?;
    let hub = hub_degree(arcs, connected);
    let [at_hubs] = session.sums([degrees().filter(|&degree| degree > hub).sum()])?;
    Ok(at_hubs as f64 / arcs.max(1) as f64)
}

/// Collective: numbers the vertices unit by unit, as a policy assigns them.
pub(crate) fn by_policy(
    session: &Session,
    edges: &EdgeList,
    (policy, devices): (Policy, &Devices),
    (build, width): (Build, Width),
) -> Result<Numbering, Stop> {
    let (homes, count, degrees) = (edges.homes(), edges.homes().len(), edges.degrees(session, false)?);
    let out_degrees = build.directed.then(|| edges.degrees(session, true)).transpose()?;
    // Sums of weights may need any width.
    let (width, sides) = (if build.merge == Merge::Sum { Width::F64 } else { width }, 1 + usize::from(build.directed));
    let bytes_for = |load: Load| device_bytes(load[0], &load[1..=sides], count as u64, width);
    let room = Room { capacities: &devices.capacities, bytes_for: &bytes_for };
    let units = assign(session, policy, (homes, [out_degrees.as_ref().unwrap_or(&degrees), &degrees]), &room)?;
    drop(out_degrees);

    let near = edges.closeness(session, &Chunks::new(0, vec![0, count as u32]), None)?.near;
    let order = first_order(session.tuning(), hub_share(session, &degrees)?, near);
    let reordered = order.order == VertexOrder::Degree;
    let order =
        if reordered { order } else { OrderChoice::new(VertexOrder::Policy, "a partitioning policy placed them", []) };
    let group = |at: usize| units[at] as usize * CLASSES + if reordered { class(degrees[at]) } else { 0 };
    let mut counts = vec![0u32; 2 * session.workers() * CLASSES];
    (0..units.len()).for_each(|at| counts[group(at)] += 1);
    let Groups { mut next, len, first_on_device } = start_groups(session, &counts)?;
    let owners = Homes::of_lengths(session, len)?;
    let chunks = Chunks::new(
        session.rank(),
        (0..session.workers()).map(|rank| owners.of(rank).start).chain([count as u32]).collect(),
    );

    let (mut globals, mut is_scattered) = (Pages::<u32>::unfilled(session.budget(), units.len())?, false);
    for (at, ordinal) in homes.own().enumerate() {
        let owner = units[at] as usize / 2;
        globals[at] = owners.of(owner).start + next[group(at)];
        next[group(at)] += 1;
        is_scattered |= !owners.of(owner).contains(&ordinal);
    }
    let degrees = Mentions::scatter(session, &owners, &globals, |at| degrees[at])?;
    for (global, owner) in globals.iter_mut().zip(units.iter().map(|&unit| unit as usize / 2)) {
        *global = *global - owners.of(owner).start + chunks.start_of(owner).0;
    }
    let (globals, partition_ends, is_scattered) = (Some(globals), vec![len as u32], session.any(is_scattered)?);
    Ok(Numbering { chunks, globals, degrees, cut_share: 1.0, order, partition_ends, first_on_device, is_scattered })
}

/// The vertices by their unit and class of degree.
struct Groups {
    /// By group, the local number at its owner of the first that this rank is home to.
    next: Vec<u32>,
    /// How many this rank owns.
    len: usize,
    first_on_device: u32,
}

/// Collective, where this rank is home to these `counts` of each group.
fn start_groups(session: &Session, counts: &[u32]) -> Result<Groups, Stop> {
    let mut by_home = session.exchange_items(counts.chunks(2 * CLASSES).map(<[u32]>::to_vec).collect())?;
    let mut len = 0;
    for group in 0..2 * CLASSES {
        by_home.iter_mut().for_each(|counts| (counts[group], len) = (len, len + counts[group]));
    }
    let first_on_device = by_home[0][CLASSES];
    Ok(Groups { next: session.exchange_items(by_home)?.concat(), len: len as usize, first_on_device })
}
