//! What reaches one rank does not grow with the fleet, as long as the chunks stay the same.

use gemel_engine::host::Policy;
use gemel_engine::{Algorithm, Answer, Job, Settings, Stop};

use crate::fleet::Fleet;
use crate::graphs::Plain;
use crate::locality::load;

const CHUNK: usize = 6_000;

/// A long strip of triangles, of which ranges of ids cut few edges.
fn strip(workers: usize) -> Fleet {
    let edges = (2..CHUNK * workers).flat_map(|at| [(at, at - 1), (at, at - 2)]);
    load(&Plain::numbered(CHUNK * workers, edges, false), workers, Policy::Chunk)
}

#[test]
fn a_job_sends_no_more_than_a_few_bits_for_the_vertices_of_other_ranks() {
    let fleets = [4, 16].map(strip);
    for name in ["cdlp", "triangles", "lcc", "truss", "bridges", "kcore", "wcc"] {
        let [few, many] = fleets.each_ref().map(|fleet| {
            fleet.take_most_received();
            fleet.run(name, &[]);
            fleet.take_most_received()
        });
        assert!(many < few + 12 * CHUNK, "{name}: {many} bytes reach a rank of 16, against {few} one of 4");
    }
}

#[test]
fn all_ranks_share_the_merging_of_an_array() {
    const LEN: usize = 10_001;
    fn merged(job: &Job, _: &Settings) -> Result<Answer, Stop> {
        let mut sums: Vec<usize> = (0..LEN).map(|at| at * job.rank()).collect();
        job.merge(&mut sums, |a, b| a + b)?;
        assert!(sums.into_iter().eq((0..LEN).map(|at| at * (0..job.ranks()).sum::<usize>())));
        job.distances(job.column(u32::MAX), true)
    }
    let fleet = load(&Plain::numbered(16, (1..16).map(|at| (at - 1, at)), false), 16, Policy::Chunk);
    fleet.take_most_received();
    let answers = fleet.launch(&Algorithm::new("merged", "", &["value"], merged), &[], &());
    answers.into_iter().for_each(|answer| drop(answer.unwrap()));
    let received = fleet.take_most_received();
    assert!(received < 2 * LEN * size_of::<usize>(), "{received} bytes");
}
