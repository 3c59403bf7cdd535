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
