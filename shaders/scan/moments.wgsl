// One workgroup takes one pair: its means, its best mix at no cost, and the bound that this puts on
// its gain. None of this depends on the cost.
//
// Mirrors `Outcomes::moments` and `Quick::peak` (scan/quick), and `Bound::of_problem` (scan/bound.rs).
// Tests: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`, `shards_floors_and_ranking_change_no_row`.

#include math
#include scan/returns
#include slice
#include total

@group(0) @binding(4) var<uniform> grid: array<vec4<f32>, MOST_ROWS>;

// A constant mix at no cost: its score, and the slope and curvature of that in the second asset's share.
struct Mix {
    score: f32,
    slope: f32,
    curvature: f32,
}

fn mix_at(lane: u32, share: f32) -> Mix {
    var sums = vec4(0.0);
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = outcome(period);
        let lead = scaled_expm1(both.y + pair.shift, 1.0);
        let excess = scaled_expm1(both.x + log1p(share * lead), job.theta);
        let marginal = lead / (1.0 + share * lead);
        sums += vec4(excess, (1.0 + job.theta * excess) * vec3(1.0, marginal, marginal * marginal));
    }
    let means = mean_of(lane, sums);
    // Moving the means apart keeps their sum.
    let score = log_growth(means.x, job.theta) - 0.5 * pair.shift;
    return Mix(score, means.z / means.y, (1.0 - job.theta) * means.w / means.y);
}

// Chooses the means, and says whether f32 can hold the pair.
fn choose_means(lane: u32) -> bool {
    var sum = 0.0;
    var extremes = vec4(-HUGE);
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = outcome(period);
        sum += both.y;
        extremes = max(extremes, vec4(-both.y, both.y, abs(both.x), abs(both.x + both.y)));
    }
    let mean = mean_of(lane, vec4(sum)).x;
    extremes = greatest(lane, extremes);
    pair.range = vec2(-extremes.x, extremes.y);
    sum = 0.0;
    for (var period = lane; period < pair.periods; period += LANES) {
        let deviation = outcome(period).y - mean;
        sum += deviation * deviation;
    }
    pair.variance = mean_of(lane, vec4(sum)).x;
    let largest = max(extremes.z, extremes.w);
    if pair.variance < 1e-14 || largest > 4.0 || abs(job.theta) * largest > 30.0 {
        return false;
    }
    if has(SHRUNK_MEANS) {
        let prior = (job.prior / pair.year) * (job.prior / pair.year);
        let uncertainty = pair.variance / f32(pair.periods - 1u);
        pair.shift = -mean * uncertainty / (prior + uncertainty);
    }
    if !has(IMPLIED_MEANS) {
        return true;
    }
    let weights = grid[0].xy;
    for (var attempt = 0u; attempt < 24u; attempt++) {
        let slope = mix_at(lane, weights.y).slope;
        pair.shift -= log1p(slope / (1.0 - weights.y * slope));
        if abs(slope) < 0.1 * noise() {
            return true;
        }
    }
    return false;
}

fn find_best_mix(lane: u32) {
    let first = mix_at(lane, 0.0);
    let second = mix_at(lane, 1.0);
    pair.alone = max(first.score, second.score);
    pair.column = u32(first.score >= second.score);
    var share = f32(1u - pair.column);
    var bound = pair.alone;
    let is_corner = first.slope <= 0.0 || second.slope >= 0.0;
    if !is_corner {
        // Newton's method in a bracket. Utility is concave, so each tangent bounds the best score.
        var bracket = vec2(0.0, 1.0);
        share = first.slope / (first.slope - second.slope);
        for (var attempt = 0u; attempt < 12u; attempt++) {
            let here = mix_at(lane, share);
            bound = here.score + abs(here.slope);
            bracket = select(vec2(bracket.x, share), vec2(share, bracket.y), here.slope > 0.0);
            let step = here.slope / max(here.curvature, 1e-20);
            if abs(step) < 1e-4 {
                break;
            }
            share = select(0.5 * (bracket.x + bracket.y), share + step, bracket.x < share + step && share + step < bracket.y);
        }
    }
    // The margin allows for the error of a score on a lattice.
    if (1.01 * (bound - pair.alone) + 2.0 * noise()) * pair.year + 4.0 * job.settled < job.floor {
        pair.stage = PRUNED;
        return;
    }
    pair.score = bound;
    if has(FIXED_TARGET) {
        share = grid[0].y;
    } else if is_corner && !has(WHOLE_GRID) {
        // No band beats trading for free, so a corner there is the answer here.
        pair.stage = ONE_ASSET;
        return;
    }
    pair.lean = select(0.0, share, has(LEANING));
    pair.share = share;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    if choose_means(lane) {
        find_best_mix(lane);
    } else {
        pair.stage = NEEDS_CPU;
    }
    store_pair(lane, slot);
}
