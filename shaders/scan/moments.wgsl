// One workgroup takes one pair: its timescale, its means, its best mix at no cost, and the bound that this puts on
// its gain. None of this depends on the cost.
//
// Mirrors `outcomes::fill` and `timescale::rescale` (scan/quick), `History::best_share`
// (score/pair), and `Bound::of_problem` (scan/bound.rs).
// Tests: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`, `shards_floors_and_ranking_change_no_row`.

#include math
#include scan/returns
#include slice
#include total

// As in scan/quick/timescale.rs, but for the digits of f32.
const LEAST_DETERMINANT = 1e-5;

// The entries of a covariance, from the means of two values and of their three products.
fn covariance(means: vec2<f32>, products: vec3<f32>) -> vec3<f32> {
    return products - means.xxy * means.xyy;
}

// Zero if the two values move almost as one.
fn square_root(entries: vec3<f32>) -> vec3<f32> {
    let square = entries.x * entries.z - entries.y * entries.y;
    if square <= LEAST_DETERMINANT * (entries.x + entries.z) * (entries.x + entries.z) {
        return vec3(0.0);
    }
    return (entries + sqrt(square) * vec3(1.0, 0.0, 1.0)) / sqrt(entries.x + entries.z + 2.0 * sqrt(square));
}

// Gives the returns the covariance of their overlapping sums, and says whether it could.
fn rescale(lane: u32) -> bool {
    pair.rescaling = mat2x2(1.0, 0.0, 0.0, 1.0);
    if job.timescale <= 1u {
        return true;
    }
    var sums = vec2(0.0);
    var products = vec3(0.0);
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = halves(period);
        sums += both;
        products += both.xxy * both.xyy;
    }
    let means = mean_of(lane, sums.xyxy).xy;
    let own = square_root(covariance(means, mean_of(lane, products.xyzz).xyz));

    // Each lane slides a sum along a stretch of its own.
    let count = pair.periods + 1u - job.timescale;
    let each = (count + LANES - 1u) / LANES;
    var sum = vec2(0.0);
    sums = vec2(0.0);
    products = vec3(0.0);
    for (var period = lane * each; period < min((lane + 1u) * each, count) + job.timescale - 1u; period++) {
        sum += halves(min(period, pair.periods - 1u)) - means;
        if period + 1u >= lane * each + job.timescale {
            sums += sum;
            products += sum.xxy * sum.xyy;
            sum -= halves(period + 1u - job.timescale) - means;
        }
    }
    let scale = reciprocal(f32(count));
    let spread = covariance(scale * total(lane, sums.xyxy).xy, scale * total(lane, products.xyzz).xyz);
    let longer = square_root(spread * reciprocal(f32(job.timescale)));
    if own.x == 0.0 || longer.x == 0.0 {
        return false;
    }
    let inverse = mat2x2(own.z, -own.y, -own.y, own.x) * reciprocal(own.x * own.z - own.y * own.y);
    pair.rescaling = mat2x2(longer.xy, longer.yz) * inverse;
    pair.offset = means - pair.rescaling * means;
    return true;
}

// Under the first asset's price relative to this power, once the means are chosen.
fn weighting(lane: u32, theta: f32) -> Weighting {
    var sums = vec4(0.0);
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = outcome(period);
        let excess = scaled_expm1(both.x, theta);
        let deviation = both.y - pair.plain.mean;
        sums += vec4(excess, weight_at(both, theta) * vec3(1.0, deviation, deviation * deviation));
    }
    let means = mean_of(lane, sums);
    let moments = means.zw * reciprocal(means.y);
    let base = log_growth(means.x, theta) - 0.5 * pair.shift;
    return Weighting(pair.plain.mean + moments.x, moments.y - moments.x * moments.x, base, means.y);
}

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
    pair.plain.mean = mean;
    pair.range = vec2(-extremes.x, extremes.y);
    sum = 0.0;
    for (var period = lane; period < pair.periods; period += LANES) {
        let deviation = outcome(period).y - mean;
        sum += deviation * deviation;
    }
    pair.plain.variance = mean_of(lane, vec4(sum)).x;
    let largest = max(extremes.z, extremes.w);
    if pair.plain.variance < 1e-14 || largest > 4.0 || abs(job.theta) * largest > 30.0 {
        return false;
    }
    if has(SHRUNK_MEANS) {
        let prior = (job.prior / pair.year) * (job.prior / pair.year);
        let uncertainty = pair.plain.variance / f32(pair.periods - 1u);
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
    pair.alone_weight = u32(first.score >= second.score);
    var share = f32(1u - pair.alone_weight);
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
    if has(FIXED_TARGET) {
        share = grid[0].y;
    } else if is_corner && !has(WHOLE_GRID) {
        // No band beats trading for free, so a corner there is the answer here.
        pair.stage = ONE_ASSET;
        return;
    }
    pair.share = share;
    pair.weighted = weighting(lane, job.theta);
    pair.plain = weighting(lane, 0.0);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    if rescale(lane) && choose_means(lane) {
        find_best_mix(lane);
    } else {
        pair.stage = NEEDS_CPU;
    }
    store_pair(lane, slot);
}
