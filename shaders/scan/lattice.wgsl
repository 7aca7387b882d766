// One workgroup puts one pair's history on a lattice, keeping its mean and its variance. The histogram is
// in fixed point, whose sums are the same in any order.
//
// Mirrors scan/quick/lattice.rs and `Steps::walk` (model/market/walk), which bins for it.
// Test: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include math
#include scan/returns
#include slice
#include total

const LEAST_SPREAD = 2e-4;
// A probability of 1 in fixed point.
const FIXED_ONE = 2147483648.0;

// Each pair's moves come first, in slots of MOST_EXITS.
@group(0) @binding(4) var<storage, read_write> numbers: array<u32>;

var<workgroup> cells: array<atomic<u32>, MOST_EXITS>;

// The exponent, and the share of the second asset in the portfolio whose power weighs the outcomes.
var<private> theta: f32;
var<private> lean: f32;
// The mean of z as the history has it, and the mean weight.
var<private> centre: f32;
var<private> mass: f32;

// A period's weight, and its z less the mean.
fn weighted_outcome(period: u32) -> vec2<f32> {
    let both = outcome(period);
    if theta == 0.0 {
        return vec2(1.0, both.y - centre);
    }
    return vec2(exp(theta * (both.x + lean * both.y)), both.y - centre);
}

fn take_moments(lane: u32) {
    var sums = vec4(0.0);
    centre = 0.0;
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = outcome(period);
        let point = weighted_outcome(period);
        sums += vec4(point.x, point.x * point.y, scaled_expm1(both.x + lean * both.y, theta), 0.0);
    }
    sums = mean_of(lane, sums);
    mass = sums.x;
    centre = sums.y / mass;
    pair.mean = centre + pair.shift;
    pair.base = log_growth(sums.z, theta) + (lean - 0.5) * pair.shift;
    var squares = 0.0;
    for (var period = lane; period < pair.periods; period += LANES) {
        let point = weighted_outcome(period);
        squares += point.x * point.y * point.y;
    }
    pair.variance = mean_of(lane, vec4(squares)).x * reciprocal(mass);
}

fn choose_step() {
    let deviation = max(sqrt(pair.variance), LEAST_SPREAD);
    pair.step = deviation / pair.resolution;
    if pair.stage == COUNTING_TRADES && job.rebalance_to == 1.0 && !has(PINNED) {
        // Trades at an edge are small and many, and want a finer lattice, as far as there is room.
        let finest = (max(pair.range.y + pair.shift, 0.0) - min(pair.range.x + pair.shift, 0.0)) / f32(MOST_EXITS - 8u);
        pair.step = min(pair.step, max(0.25 * pair.step, finest));
    }
}

// How far to pull the outcomes toward their mean, so that splitting them restores the variance.
fn squeeze(lane: u32, per_step: f32) -> f32 {
    let variance = pair.variance * per_step * per_step;
    var factor = sqrt(max(1.0 - 1.0 / (6.0 * variance), 0.25));
    for (var attempt = 0u; attempt < 30u; attempt++) {
        var sums = vec2(0.0);
        for (var period = lane; period < pair.periods; period += LANES) {
            let point = weighted_outcome(period);
            let part = fract((factor * point.y + pair.mean) * per_step);
            sums += point.x * vec2(part * (1.0 - part), (1.0 - 2.0 * part) * point.y * per_step);
        }
        let added = mean_of(lane, sums.xyxy).xy / mass;
        let slope = 2.0 * factor * variance + added.y;
        if slope <= 0.0 {
            break;
        }
        let change = ((factor - 1.0) * (factor + 1.0) * variance + added.x) / slope;
        factor = clamp(factor - change, 0.0, 1.0);
        if abs(change) < 1e-5 || factor == 0.0 {
            break;
        }
    }
    return factor;
}

fn fill_cells(lane: u32, down: u32, count: u32) {
    for (var cell = lane; cell < count; cell += LANES) {
        atomicStore(&cells[cell], 0u);
    }
    let per_step = reciprocal(pair.step);
    let factor = squeeze(lane, per_step);
    let unit = FIXED_ONE / (mass * f32(pair.periods));
    for (var period = lane; period < pair.periods; period += LANES) {
        let point = weighted_outcome(period);
        let position = (factor * point.y + pair.mean) * per_step;
        let cell = u32(clamp(i32(floor(position)) + i32(down), 0, i32(count) - 2));
        let amount = round(unit * point.x);
        let upper = round(amount * fract(position));
        atomicAdd(&cells[cell], u32(amount) - u32(upper));
        atomicAdd(&cells[cell + 1u], u32(upper));
    }
    workgroupBarrier();
}

// A cell's factor for going from the portfolio's weights back to the first asset's: (factor - 1) / theta.
fn lean_correction(offset: i32) -> f32 {
    return scaled_expm1(-lean * pair.step * f32(offset), theta);
}

fn weight_of(offset: i32, down: u32) -> f32 {
    return f32(atomicLoad(&cells[i32(down) + offset])) * exp(-theta * lean * pair.step * f32(offset));
}

// The exact growth at no cost less the lattice's. This is most of a lattice's error.
fn lattice_error(lane: u32, down: u32, count: u32, scale: f32) -> f32 {
    var sums = vec2(0.0);
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = outcome(period);
        sums.x += scaled_expm1(both.x + log1p(pair.share * scaled_expm1(both.y + pair.shift, 1.0)), theta);
    }
    for (var cell = lane; cell < count; cell += LANES) {
        let offset = i32(cell) - i32(down);
        sums.y += weight_of(offset, down) * scaled_expm1(log1p(pair.share * scaled_expm1(pair.step * f32(offset), 1.0)), theta);
    }
    let means = total(lane, sums.xyxy).xy * vec2(reciprocal(f32(pair.periods)), scale);
    return (log_growth(means.x, theta) - 0.5 * pair.shift) - (log_growth(means.y, theta) + pair.base);
}

// Builds the lattice, and says whether the ladder can take it.
fn build(lane: u32, slot: u32) -> bool {
    take_moments(lane);
    choose_step();
    let room = ceil(max(vec2(-1.0, 1.0) * (pair.range + pair.shift) / pair.step, vec2(0.0))) + 1.0;
    if room.x + room.y >= f32(MOST_EXITS) {
        return false;
    }
    let down = u32(room.x);
    let count = down + u32(room.y) + 1u;
    fill_cells(lane, down, count);

    var sums = vec4(0.0);
    var furthest = vec2(0.0);
    for (var cell = lane; cell < count; cell += LANES) {
        let offset = i32(cell) - i32(down);
        let amount = f32(atomicLoad(&cells[cell]));
        sums += vec4(amount, amount * lean_correction(offset), weight_of(offset, down), f32(amount > 0.0));
        furthest = max(furthest, f32(amount > 0.0) * vec2(f32(offset), -f32(offset)));
    }
    sums = total(lane, sums);
    pair.sides = vec2<u32>(greatest(lane, furthest.xyxy).xy);
    pair.base += log_growth(sums.y / sums.x, theta);
    let scale = reciprocal(sums.z);
    if pair.stage == REFINING {
        pair.lattice_error = vec2(lattice_error(lane, down, count, scale), pair.lattice_error.x);
    }
    pair.stay_probability = scale * weight_of(0, down);
    for (var exit = lane; exit < pair.sides.x + pair.sides.y; exit += LANES) {
        let offset = select(i32(pair.sides.x) - i32(exit) - 1, i32(exit) + 1, exit < pair.sides.x);
        numbers[slot * MOST_EXITS + exit] = bitcast<u32>(scale * weight_of(offset, down));
    }
    // Very few cells in use mean that the outcomes lie on a lattice of their own, which the CPU uses exactly.
    return all(pair.sides > vec2(0u)) && sums.w > min(8.0, 2.0 * pair.resolution);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    if pair.stage >= SCORED || pair.step > 0.0 {
        return;
    }
    theta = exponent();
    lean = select(pair.lean, 0.0, theta == 0.0);
    if !build(lane, slot) {
        pair.stage = NEEDS_CPU;
    }
    pair.sweeps = 0u;
    store_pair(lane, slot);
}
