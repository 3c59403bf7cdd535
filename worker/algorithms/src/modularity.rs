//! Scores the grouping that a vertex `property` gives, in the undirected view.
//!
//! A group's volume is the sum of its members' degrees, in which a loop counts twice, and its cut is the weight of the
//! edges that leave it. With 2m the volume of all vertices, its part of the modularity is
//! (volume − cut) / 2m − resolution · (volume / 2m)², and its conductance is cut / min(volume, 2m − volume).

use gemel_engine::{Algorithm, Answer, Job, Parameter, Reduce, Settings, Stop, TableColumn};

use crate::common::{self, parallel};

pub fn algorithm() -> Algorithm {
    Algorithm::new(
        "modularity",
        "Score the groups that a vertex property gives",
        &["size", "modularity", "conductance"],
        run,
    )
    .keyed_by(&["community"])
    .with(Parameter::property("property", "The vertex property that names the groups").required())
    .with(common::resolution_parameter())
    .with(common::weighted_parameter())
    .needing(|share| {
        common::adjacency_bytes(share) + 28 * share.vertices + 4 * share.known_vertices() + 24 * share.all_vertices
    })
}

fn run(job: &Job, settings: &Settings) -> Result<Answer, Stop> {
    let (groups, resolution) =
        (job.property_groups(settings.property("property").unwrap_or_default())?, settings.real("resolution")?);
    // By group: its size, its volume and its cut.
    let mut sums = job.array::<[f64; 3]>(groups.values.len())?;
    let total = common::with_undirected_rows(job, settings, true, |job, rows, _| {
        let (first, mut own) = (rows.own().start as usize, job.array::<[f64; 3]>(rows.own().len())?);
        let labels = job.values(&groups.labels)?;
        let labels = job.mirrored(rows.mirrors(), |place| labels[place as usize])?;
        parallel::in_pieces(job, &mut own, |at, piece| {
            for (sums, vertex) in piece.iter_mut().zip(first + at..) {
                *sums =
                    rows.weighted_row(vertex as u32).fold([1.0, 0.0, 0.0], |[size, volume, cut], (other, weight)| {
                        let (is_loop, leaves) = (other as usize == vertex, labels[other as usize] != labels[vertex]);
                        [
                            size,
                            volume + if is_loop { 2.0 * weight } else { weight },
                            cut + if leaves { weight } else { 0.0 },
                        ]
                    });
            }
        })?;
        for (own, &label) in own.iter().zip(&labels[first..]) {
            sums.get_mut(label as usize).into_iter().for_each(|sums| *sums = sums.merge(*own));
        }
        job.end_step(own.len() as u64, rows.own().map(|vertex| rows.row(vertex).len() as u64).sum())?;
        job.reduce(own.iter().map(|sums| sums[1]).sum::<f64>())
    })?;
    if !total.is_finite() {
        return Err(common::weights_overflow());
    }
    job.merge(&mut sums, Reduce::merge)?;
    let part = |&[_, volume, cut]: &[f64; 3]| {
        if total > 0.0 { (volume - cut) / total - resolution * (volume / total).powi(2) } else { 0.0 }
    };
    let conductance = |&[_, volume, cut]: &[f64; 3]| match volume.min(total - volume) {
        least if least > 1e-12 * total => cut / least,
        _ => f64::INFINITY,
    };
    let [start, end] = [job.rank(), job.rank() + 1].map(|rank| sums.len() * rank / job.ranks());
    let values = [
        TableColumn::Whole(&|&at: &usize| sums[start + at][0] as u32),
        TableColumn::Real(&|&at| part(&sums[start + at])),
        TableColumn::Real(&|&at| conductance(&sums[start + at])),
    ];
    let names = TableColumn::Name(&groups.values[start..end], &|&at| at as u32);
    let answer = job.table(&(0..end - start).collect::<Vec<_>>(), &[names], &values)?;
    let answer = answer
        .with_figure("modularity", sums.iter().map(part).sum::<f64>() + 0.0)
        .with_figure("communities", sums.len() as u64);
    Ok(match job.vertex_count() - sums.iter().map(|sums| sums[0] as u64).sum::<u64>() {
        0 => answer,
        nulls => {
            answer.with_warning(format!("the property is null for {nulls} of the vertices, which are in no group"))
        }
    })
}
