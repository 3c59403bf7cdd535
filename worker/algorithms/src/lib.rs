//! Gemel's built-in algorithms, one to a module, written against the engine's public API alone.

mod betweenness;
mod bfs;
mod cdlp;
mod closeness;
mod common;
mod cuts;
mod degree;
mod distances;
mod edge_betweenness;
mod eigenvector;
mod fastrp;
mod harmonic;
mod hits;
mod katz;
mod kcore;
mod lcc;
mod louvain;
mod modularity;
mod pagerank;
mod path;
mod scc;
mod similarity;
mod spanning_forest;
mod sssp;
mod toposort;
mod triangles;
mod truss;
mod walks;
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
        louvain::louvain(),
        louvain::leiden(),
        modularity::algorithm(),
        triangles::algorithm(),
        lcc::algorithm(),
        kcore::algorithm(),
        degree::algorithm(),
        harmonic::algorithm(),
        eigenvector::algorithm(),
        katz::algorithm(),
        hits::algorithm(),
        distances::algorithm(),
        closeness::algorithm(),
        edge_betweenness::algorithm(),
        similarity::algorithm(),
        spanning_forest::algorithm(),
        cuts::articulation(),
        cuts::bridges(),
        truss::algorithm(),
        toposort::algorithm(),
        walks::algorithm(),
        fastrp::algorithm(),
    ]
    .into_iter()
    .fold(Registry::default(), Registry::with)
}
