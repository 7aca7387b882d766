// Damped power iteration on two-asset chains. One workgroup takes one candidate, and neighbouring
// invocations take neighbouring states, so their reads coalesce.
//
// With v = 1 + theta * u, only differences of u are added up: the eigenvalue is within about
// 1e-4 of 1, and f32 would lose the digits that matter.

#include math
#include slice
#include total

struct Chain {
    // Where the (offset, probability) pairs are in `numbers`.
    moves: u32,
    move_count: u32,
    // Where the cells' scales, and then their rewards, are in `numbers`.
    tables: u32,
    cells: u32,
    // For each of two legs: its first cell, its number of states, and the cell of its restart.
    first: vec2<u32>,
    points: vec2<u32>,
    restart: vec2<u32>,
    // Where the header and two copies of u are in `values`.
    values: u32,
    // Iterations in all, and the most for one dispatch. Both are even.
    iterations: u32,
    budget: u32,
    theta: f32,
    // Stop early when the bracket is this narrow, or wholly under the cutoff.
    tolerance: f32,
    cutoff: f32,
}

@group(0) @binding(0) var<storage, read> chains: array<Chain>;
@group(0) @binding(1) var<storage, read> numbers: array<u32>;
@group(0) @binding(2) @coherent var<storage, read_write> values: array<f32>;

const LANES = 64u;
// The header counts the iterations done. Stopping early counts as doing them all.
const HEADER = 1u;
const DAMPING = 0.9;
const CHECK_EVERY = 16u;

var<workgroup> done_so_far: u32;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let chain = chains[group_number(group)];
    if lane == 0u {
        done_so_far = u32(values[chain.values]);
    }
    var done = workgroupUniformLoad(&done_so_far);
    let last = min(done + chain.budget, chain.iterations);
    while done < last {
        let source = chain.values + HEADER + (done % 2u) * chain.cells;
        let destination = chain.values + HEADER + (1u - done % 2u) * chain.cells;
        let anchor = values[source + chain.restart.x];
        let after_bottom = values[source + chain.restart.y];
        let rescale = reciprocal(max(1.0 + chain.theta * anchor, 1e-6));
        // The negated least, and the greatest, change per unit of v.
        var bracket = vec2(-1e30);
        for (var state = lane; state < chain.points.x + chain.points.y; state += LANES) {
            let second = state >= chain.points.x;
            let points = i32(select(chain.points.x, chain.points.y, second));
            let point = i32(select(state, state - chain.points.x, second));
            let cell = select(chain.first.x, chain.first.y, second) + u32(point);
            let own = values[source + cell];
            var sum = 0.0;
            for (var at = 0u; at < chain.move_count; at++) {
                let offset = bitcast<i32>(numbers[chain.moves + 2u * at]);
                let chance = bitcast<f32>(numbers[chain.moves + 2u * at + 1u]);
                let onward = u32(i32(cell) + offset);
                let value = select(select(values[source + onward], anchor, point + offset >= points), after_bottom, point + offset < 0);
                sum += chance * bitcast<f32>(numbers[chain.tables + onward]) * (value - own);
            }
            let v = 1.0 + chain.theta * own;
            let reward = bitcast<f32>(numbers[chain.tables + chain.cells + cell]);
            let change = reward * v + sum / bitcast<f32>(numbers[chain.tables + cell]);
            values[destination + cell] = ((own - anchor) + DAMPING * change) * rescale;
            bracket = max(bracket, vec2(-change, change) / max(v, 1e-6));
        }
        storageBarrier();
        done++;
        if done % CHECK_EVERY == 0u {
            let widest = greatest(lane, bracket.xyxy);
            if lane == 0u {
                done_so_far = select(done, chain.iterations, widest.x + widest.y < chain.tolerance || widest.y < chain.cutoff);
            }
            done = workgroupUniformLoad(&done_so_far);
        }
    }
    if lane == 0u {
        values[chain.values] = f32(done);
    }
}
