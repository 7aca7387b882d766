// Damped power iteration for a batch of two-asset rules, a workgroup to each. The host has worked out
// where every move ends, so a rule arrives as rows that each fill one stretch of columns.
// With v = 1 + theta * u, only differences of u are added up.

#include slice
#include math

struct Batch {
    rounds: u32,
    theta: f32,
}

struct Row {
    entries: u32,
    first: u32,
    count: u32,
    reward: f32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
// Where each rule's rows begin, and then where the last one's end.
@group(0) @binding(1) var<storage, read> starts: array<u32>;
@group(0) @binding(2) var<storage, read> rows: array<Row>;
@group(0) @binding(3) var<storage, read> entries: array<f32>;
// Each rule's u, and after it a count of the rounds done.
@group(0) @binding(4) var<storage, read_write> values: array<f32>;

const LANES = 64u;
const MOST_POINTS = 1024u;
const DAMPING = 0.9;

var<workgroup> copies: array<f32, 2u * MOST_POINTS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let rule = group_number(id);
    let start = starts[rule];
    let points = starts[rule + 1u] - start;
    let stored = start + rule;
    for (var point = lane; point < points; point += LANES) {
        copies[point] = values[stored + point];
    }
    workgroupBarrier();
    var done = 0u;
    for (; done < batch.rounds; done++) {
        let source = done % 2u * MOST_POINTS;
        let anchor = copies[source + points / 2u];
        let rescale = reciprocal(max(1.0 + batch.theta * anchor, 1e-6));
        for (var point = lane; point < points; point += LANES) {
            let row = rows[start + point];
            let own = copies[source + point];
            var change = row.reward * (1.0 + batch.theta * own);
            for (var at = 0u; at < row.count; at++) {
                change += entries[row.entries + at] * (copies[source + row.first + at] - own);
            }
            copies[MOST_POINTS - source + point] = ((own - anchor) + DAMPING * change) * rescale;
        }
        workgroupBarrier();
    }
    for (var point = lane; point < points; point += LANES) {
        values[stored + point] = copies[done % 2u * MOST_POINTS + point];
    }
    if lane == 0u {
        values[stored + points] += f32(done);
    }
}
