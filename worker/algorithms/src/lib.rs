//! Gemel's built-in algorithms, one to a module, written against the engine's public API alone.

mod betweenness;
mod bfs;
mod cdlp;
mod common;
mod degree;
mod eigenvector;
mod harmonic;
mod hits;
mod katz;
mod kcore;
mod lcc;
mod louvain;
mod pagerank;
mod path;
mod scc;
mod sssp;
mod triangles;
mod wcc;

use gemel_engine::Registry;

/// All built-in algorithms.
pub fn registry() -> Registry {
    [
        pagerank::algorithm(),
        bfs::algorithm(),
        sssp::algorithm(),
        path::algorithm(),
        wcc::algorithm(),
        scc::algorithm(),
        betweenness::algorithm(),
        cdlp::algorithm(),
        louvain::algorithm(),
        triangles::algorithm(),
        lcc::algorithm(),
        kcore::algorithm(),
        degree::algorithm(),
        harmonic::algorithm(),
        eigenvector::algorithm(),
        katz::algorithm(),
        hits::algorithm(),
    ]
    .into_iter()
    .fold(Registry::default(), Registry::with)
}
