//! A histogram of degrees, in classes that double, so that it stays small for any graph.

/// Adds vertices to `counts`, where class 0 is degree 0 and class k is the degrees from 2^(k-1) to 2^k - 1.
pub(crate) fn count_degrees(counts: &mut Vec<u64>, degrees: &[u32]) {
    for degree in degrees {
        let class = (u32::BITS - degree.leading_zeros()) as usize;
        if class >= counts.len() {
            counts.resize(class + 1, 0);
        }
        counts[class] += 1;
    }
}

/// Whether vertices with over four times the mean degree have a fifth of the arcs, as far as `counts` tell.
pub(crate) fn has_hubs(counts: &[u64]) -> bool {
    let classes = || (1..).zip(counts.iter().skip(1)).map(|(class, &count)| (0.75 * 2f64.powi(class), count as f64));
    let arcs_above = |least: f64| classes().filter(|class| class.0 > least).map(|class| class.0 * class.1).sum::<f64>();
    let mean = arcs_above(0.0) / classes().map(|class| class.1).sum::<f64>();
    5.0 * arcs_above(4.0 * mean) > arcs_above(0.0)
}
