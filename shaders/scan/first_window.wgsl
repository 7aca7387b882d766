// Starts each pair's search in one case, a pair for each invocation. The cases of a risk aversion start from the same moments.
//
// Mirrors `History::plan` (score/pair). Test: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include scan/grid
#include slice

@group(0) @binding(3) var<storage, read> estimates: array<Pair>;
@group(0) @binding(4) var<storage, read> inputs: array<vec4<f32>>;

const SEARCH_POINTS = 12.0;
const STEP_TIMES_THETA = 0.1;
const MOST_SEARCH_HALVINGS = 3;
const OUTLIER_SHARES = vec2(0.25, 0.6);
const OVERSHOOT = 0.75;

fn root_of(value: f32, order: f32) -> f32 {
    return exp(log(max(value, 1e-30)) / order);
}

// About the best band, by small-cost theory.
fn guess(fees: vec4<f32>, weight: f32) -> f32 {
    let slope = weight * (1.0 - weight);
    let stop = job.rebalance_to;
    let overshoot = slope * OVERSHOOT * sqrt(f32(check_every()) * pair.weighted.variance);
    let scale = slope * slope / max(1.0 - job.theta, 1e-3);
    var band = root_of(3.0 * (fees.x + fees.y) * scale / ((1.0 + stop) * (1.0 + stop * stop)), 3.0);
    if fees.z > 0.0 {
        let for_fees = 12.0 * fees.z * scale;
        let share_of_band = min(max(1.0 - stop * stop * stop * stop, 4.0 * overshoot / root_of(for_fees, 4.0)), 1.0);
        band = root_of(band * band * band * band + for_fees / share_of_band, 4.0);
    }
    return min(max(band - overshoot, 0.3 * band), 0.8 * min(weight, 1.0 - weight));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group) * LANES + lane;
    if slot >= job.pairs {
        return;
    }
    pair = estimates[slot];
    if pair.stage == SEARCHING {
        let fees = inputs[job.first_fee + pair.assets.x] + inputs[job.first_fee + pair.assets.y];
        let weight = clamp(pair.share, 0.01, 0.99);
        let band = guess(fees, weight);
        let step = min(2.0 * band / (weight * (1.0 - weight) * SEARCH_POINTS), STEP_TIMES_THETA / max(abs(job.theta), 1e-6));
        let halvings = affordable(clamp(frexp(step_at(pair.weighted.variance, 0) / step).exp, 0, MOST_SEARCH_HALVINGS));
        let longest = max(pair.range.y + pair.shift, -(pair.range.x + pair.shift));
        let for_outlier = vec2<i32>(vec2(longest * longest) > OUTLIER_SHARES * (pair.plain.variance * f32(pair.periods)));
        pair.halvings = affordable(halvings + for_outlier.x + for_outlier.y);
        pair.detail = SEARCH_DETAIL + u32(for_outlier.x);
        pair.needs_lattice = 1u;
        pair.column = u32(band / max(job.spacing, 1e-9) + 0.5);
        for (var row = 2u; row + 2u < job.rows; row++) {
            pair.row += u32(grid[row].y > pair.share);
        }
        // The CPU has the closed form for free trading.
        if all(fees.xyz == vec3(0.0)) && check_every() == 1u {
            pair.stage = NEEDS_CPU;
        }
    }
    pairs[slot] = pair;
}
