// Damped power iteration on a sparse matrix, one state for each invocation at a time. As in
// power.wgsl, v = 1 + theta * u and only differences of u are added up.

#include math
#include slice

struct Round {
    states: u32,
    // The invocations in all the workgroups.
    lanes: u32,
    // Which copy of u is read first.
    first: u32,
    // More than one only if there is a single workgroup, since a barrier holds no other back.
    iterations: u32,
    theta: f32,
}

// For a row, where its entries start and its reward. For an entry, its column and its value.
struct Item {
    index: u32,
    number: f32,
}

@group(0) @binding(0) var<uniform> job: Round;
@group(0) @binding(1) var<storage, read> rows: array<Item>;
@group(0) @binding(2) var<storage, read> entries: array<Item>;
// Two copies of u, and then a count of the iterations done.
@group(0) @binding(3) @coherent var<storage, read_write> values: array<f32>;

const LANES = 64u;
const DAMPING = 0.9;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first = group_number(group) * LANES + lane;
    var done = 0u;
    for (; done < job.iterations; done++) {
        let source = (job.first + done) % 2u * job.states;
        let destination = job.states - source;
        let anchor = values[source];
        let rescale = reciprocal(max(1.0 + job.theta * anchor, 1e-6));
        for (var state = first; state < job.states; state += job.lanes) {
            let own = values[source + state];
            var change = rows[state].number * (1.0 + job.theta * own);
            for (var at = rows[state].index; at < rows[state + 1u].index; at++) {
                change += entries[at].number * (values[source + entries[at].index] - own);
            }
            values[destination + state] = ((own - anchor) + DAMPING * change) * rescale;
        }
        storageBarrier();
    }
    if first == 0u {
        values[2u * job.states] += f32(done);
    }
}
