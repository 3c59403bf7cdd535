// The declared steps. `along` and `combine` are the engine's Along and Combine, in the order of their variants.
#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define ARGUMENTS                                                                                                     \
    uint first_slot, uint end_slot, uint along, uint combine, uint weight_bytes, global const ulong *starts,          \
        global const uint *lengths, global const uint *sources, global const uchar *weights,                          \
        global const double *values, global double *best, global uint *count, global uint *slots, global double *results

double crossed(uint along, uint weight_bytes, global const uchar *weights, ulong arc, double value) {
    if (along == 0) return value;
    double weight = 1.0;
    if (along > 1 && weight_bytes == 4) weight = ((global const float *)weights)[arc];
    if (along > 1 && weight_bytes == 8) weight = ((global const double *)weights)[arc];
    return along == 3 ? value * weight : value + weight;
}

double combined(uint combine, double a, double b) {
    return combine == 0 ? a + b : fmin(a, b);
}

// A sum goes to the slot's own place. A minimum is listed only if it beats the slot's last.
void finish(uint combine, uint slot, double total, global double *best, global uint *count, global uint *slots,
            global double *results) {
    if (combine == 0) {
        results[slot] = total;
    } else if (total < best[slot]) {
        best[slot] = total;
        uint place = atomic_inc(count);
        slots[place] = slot;
        results[place] = total;
    }
}

kernel void short_rows(ARGUMENTS) {
    uint slot = first_slot + get_global_id(0);
    if (slot >= end_slot) return;
    double total = combine == 0 ? 0.0 : INFINITY;
    ulong arc = starts[slot];
    for (uint left = lengths[slot]; left > 0; left--, arc += GROUP)
        total = combined(combine, total, crossed(along, weight_bytes, weights, arc, values[sources[arc]]));
    finish(combine, slot, total, best, count, slots, results);
}

kernel void long_rows(ARGUMENTS) {
    local double totals[GROUP];
    uint slot = first_slot + get_group_id(0), lane = get_local_id(0);
    double total = combine == 0 ? 0.0 : INFINITY;
    for (ulong arc = starts[slot] + lane, end = starts[slot] + lengths[slot]; arc < end; arc += GROUP)
        total = combined(combine, total, crossed(along, weight_bytes, weights, arc, values[sources[arc]]));
    totals[lane] = total;
    for (uint stride = GROUP / 2; stride > 0; stride /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (lane < stride) totals[lane] = combined(combine, totals[lane], totals[lane + stride]);
    }
    if (lane == 0) finish(combine, slot, totals[0], best, count, slots, results);
}

kernel void set_values(uint count, global const uint *places, global const double *news, global double *values) {
    uint at = get_global_id(0);
    if (at < count) values[places[at]] = news[at];
}
