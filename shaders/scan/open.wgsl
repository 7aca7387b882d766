// Opens each pair's search at one cost, a pair for each invocation. The costs of a sweep share what
// came before.

#include scan/state
#include slice

const LANES = 64u;
// Targets on each side of the best mix.
const FIRST_REACH = 3u;

@group(0) @binding(2) var<uniform> grid: array<vec4<f32>, MOST_ROWS>;
@group(0) @binding(3) var<storage, read> estimates: array<Pair>;
// For buying and for selling each asset, at one cost after another.
@group(0) @binding(4) var<storage, read> fees: array<vec2<f32>>;

// Around the best mix and the cube-root rule.
fn open_window(centre: f32) {
    var at = 0u;
    while at < job.rows && grid[at].x < centre - 0.005 {
        at++;
    }
    let near = vec2(max(at, FIRST_REACH) - FIRST_REACH, min(at + FIRST_REACH + 1u, job.rows));
    pair.rows = select(near, vec2(0u, job.rows), has(WHOLE_GRID));
    let spread = centre * (1.0 - centre);
    let cube = 6.0 * (pair.selling.y + pair.buying.y) * spread * spread / max(1.0 - job.theta, 1e-3);
    let guess = exp(log(max(cube, 1e-30)) / 3.0) / (1.0 + 0.587401 * job.rebalance_to);
    pair.widest = min(1.25 * guess + max(4.0 * job.spacing, 0.01), 0.5);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group) * LANES + lane;
    if slot >= job.pairs {
        return;
    }
    pair = estimates[slot];
    let first = fees[job.first_fee + pair.assets.x];
    let second = fees[job.first_fee + pair.assets.y];
    pair.selling = vec2(second.y, first.y);
    pair.buying = vec2(first.x, second.x);
    pair.resolution = job.resolution;
    open_window(1.0 - pair.share);
    pairs[slot] = pair;
}
