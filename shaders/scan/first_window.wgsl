// Starts each pair's search at one cost, a pair for each invocation. All costs start from the same moments.
//
// Mirrors `first_window` (search/lattice/window.rs). Test: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include scan/state
#include slice

@group(0) @binding(2) var<uniform> grid: array<vec4<f32>, MOST_ROWS>;
@group(0) @binding(3) var<storage, read> estimates: array<Pair>;
// For buying and for selling each asset, at one cost after another.
@group(0) @binding(4) var<storage, read> fees: array<vec2<f32>>;

// The targets around the best mix, and the bands up to a little beyond the cube-root rule's.
fn first_window(centre: f32) {
    // The targets that may be the best, and the margin beside them.
    let uncertainty = 0.005 + 0.1 * sqrt(pair.variance) / pair.resolution + select(0.0, 0.005, margin() > 1u);
    var likely = vec2(0u);
    for (var row = 0u; row < job.rows; row++) {
        likely += vec2<u32>(vec2(grid[row].x) < centre + vec2(-uncertainty, uncertainty));
    }
    let near = vec2(max(likely.x, margin()) - margin(), min(likely.y + margin(), job.rows));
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
    first_window(1.0 - pair.share);
    pairs[slot] = pair;
}
