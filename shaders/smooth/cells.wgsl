// Scores a rule for each invocation, from its walk's table of overshoots.
//
// Mirrors `cells::read` and `root::growth` (score/ladder/smooth). In f32, wealth is counted against a geometric mix
// near the rule, and factors by their excess over 1, so that nothing large has to cancel.

#include slice
#include smooth/modes
#include smooth/rules

@group(0) @binding(3) var<storage, read> entries: array<vec4<f32>>;
@group(0) @binding(4) var<storage, read_write> results: array<f32>;

const LANES = 64u;
const MOST_TRIALS = 40u;
// Against the drift, an edge is brought in to where the chance of reaching it is e to minus this.
const RAREST = 18.0;

var<private> given: Given;
var<private> tilted: Tilted;
var<private> slot: u32;
var<private> rule: vec4<f32>;
// The second asset's share in the mix, and where this cost's fees are.
var<private> share: f32;
var<private> fees: vec2<u32>;
// Whether anything has shown that the score cannot be trusted.
var<private> has_failed: bool;

// Leaving by one side, from one start.
struct Exit {
    // The overshoot's scaled moments.
    moments: mat4x4<f32>,
    distance: f32,
    // The mean of the wealth factor to the power theta, and of (that - 1) / theta.
    reward: f32,
    excess: f32,
}

// The weights of one side, from the four entries around the reaches.
fn interpolated(leg: u32, side: u32, places: vec2<f32>) -> mat4x4<f32> {
    let nodes = select(tilted.nodes[0], tilted.nodes[1], leg == 1u);
    let first = vec2<f32>(nodes.xz);
    let near = vec2<u32>(clamp(floor(places) - first, vec2(0.0), max(vec2<f32>(nodes.yw) - 2.0, vec2(0.0))));
    let far = min(near + 1u, nodes.yw - 1u);
    let shares = places - first - vec2<f32>(near);
    var weights = mat4x4<f32>();
    for (var corner = 0u; corner < 4u; corner++) {
        let is_far = vec2(corner / 2u, corner % 2u) == vec2(1u);
        let node = select(near, far, is_far);
        let parts = select(1.0 - shares, shares, is_far);
        let at = entry_at(slot, leg, nodes, node.x, node.y) + 4u * side;
        if parts.x * parts.y != 0.0 {
            weights += mat4x4(entries[at], entries[at + 1u], entries[at + 2u], entries[at + 3u]) * (parts.x * parts.y);
        }
    }
    has_failed |= abs(dot(weights * vec4(1.0), vec4(1.0)) - 1.0) > 1e-3;
    return weights;
}

// Wealth after an overshoot of x and the trade is 1 + gain + slope * (e^x - 1) times that at the edge.
fn proceeds(side: u32) -> vec2<f32> {
    let sold = inputs[fees[1u - side]];
    let bought = inputs[fees[side]];
    let edge = edge_offsets(rule)[side];
    let start = rule.xy + batch.rebalance_to * vec2(edge, -edge);
    let scale = select(reciprocal(1.0 - sold.y * start[1u - side] + bought.x * start[side]), 1.0, sold.w > 0.0);
    let rate = (sold.y + bought.x) * scale;
    let order_fees = (sold.z + bought.z) * scale;
    let kept = 1.0 - order_fees + select(-rate, rate, side == 1u) * start.x;
    return vec2(-rate * (1.0 - batch.rebalance_to) * abs(edge) - order_fees, kept * (rule.y - edge));
}

fn excess_at(line: vec2<f32>, overshoot: f32) -> f32 {
    return scaled_expm1(log1p(line.x + line.y * scaled_expm1(overshoot, 1.0)) - share * overshoot, given.theta);
}

fn exit_by(leg: u32, side: u32) -> Exit {
    let edges = mat2x2(to_side(rule, leg, 0u), to_side(rule, leg, 1u));
    let places = vec2(place_of(given, tilted.last_node, edges[0].y), place_of(given, tilted.last_node, edges[1].y));
    var weights = interpolated(leg, side, places);
    let edge = select(edges[0], edges[1], side == 1u);
    let longest = select(f32(given.ups), -f32(given.downs), side == 1u) * given.step;
    let line = proceeds(side);
    var exit = Exit();
    var points = POINTS;
    for (var left = 4u; left > 0u; left--) {
        let x = longest * points[0];
        exit.excess += dot(weights[0], vec4(excess_at(line, x.x), excess_at(line, x.y), excess_at(line, x.z), excess_at(line, x.w)));
        exit.moments += moments_of(weights[0], x * reciprocal(tilted.unit));
        // Turning the columns needs no index, which would put them in memory.
        weights = mat4x4(weights[1], weights[2], weights[3], weights[0]);
        points = mat4x4(points[1], points[2], points[3], points[0]);
    }
    let gained = edge.x - share * edge.y;
    let factor = select(exp(min(given.theta * gained, 30.0)), 1.0, given.theta == 0.0);
    exit.reward = factor * (1.0 + given.theta * exit.excess);
    exit.excess = scaled_expm1(gained, given.theta) + factor * exit.excess;
    exit.distance = edge.y * reciprocal(tilted.unit);
    if exit.distance * tilted.rate > RAREST {
        exit.distance = RAREST / tilted.rate;
    }
    has_failed |= given.theta * gained > 30.0;
    return exit;
}

// From one start to the next trade. The first three are times the determinant of Wald's two equations.
struct Cycle {
    // The discounted chances of leaving by the top and by the bottom, each times its reward.
    worths: vec2<f32>,
    // By how much those fall short of 1, over theta. At theta = 0 it is minus the mean log factor.
    deficit: f32,
    determinant: f32,
    // The mean of the integral, also times that, and the product of the sizes of the two slopes.
    integral: f32,
    slopes: f32,
}

fn modes_by(roots: vec2<f32>, exit: Exit) -> vec4<f32> {
    let modes = added(roots, modes_at(roots, exit.distance), mean_modes(roots, exit.moments));
    // The level less the reward, over theta.
    var deficit = -exit.excess;
    if given.theta != 0.0 {
        let is_near_one = abs(roots.y * modes.z) < 0.5;
        deficit = select(modes.x - exit.reward, -roots.y * modes.z - given.theta * exit.excess, is_near_one) / given.theta;
    }
    has_failed |= max(abs(modes.x), abs(modes.y)) > 1e14;
    return vec4(modes, deficit);
}

fn cycle_of(roots: vec2<f32>, top_exit: Exit, bottom_exit: Exit) -> Cycle {
    let top = modes_by(roots, top_exit);
    let bottom = modes_by(roots, bottom_exit);
    let chances = vec2(-bottom.y, top.y);
    return Cycle(
        chances * vec2(top_exit.reward, bottom_exit.reward),
        dot(chances, vec2(top.w, bottom.w)), dot(chances, vec2(top.x, bottom.x)), dot(chances, vec2(top.z, bottom.z)),
        select(0.0, chances.x * chances.y, all(chances > vec2(0.0))));
}

// As `settle_sum`: the step to take off the sum, and the mean of the integral over a move.
fn settled(roots: vec2<f32>) -> vec2<f32> {
    var state = vec4(0.0, 1.0, 0.0, 0.0);
    var change = vec4(0.0);
    for (var order = 0u; order < 16u; order++) {
        change = with_moment(roots, change, walks[slot].moments[order]) + vec4(0.0, state.y, 0.0, 0.0);
        state = with_moment(roots, state, walks[slot].moments[order]);
    }
    let step = state.z / change.z;
    return vec2(step, state.w - step * change.w);
}

var<private> exits: array<Exit, 4>;

// With no discount: the mean log factor against the mix, and the trades, for each move.
fn undiscounted() -> vec2<f32> {
    let roots = vec2(tilted.rate, 0.0);
    let first = cycle_of(roots, exits[0], exits[1]);
    var sums = vec3(-first.deficit, first.determinant, first.integral) / first.determinant;
    if legs() == 2u {
        // Each start recurs in proportion to the chance that the other leads to it.
        let second = cycle_of(roots, exits[2], exits[3]);
        let other = vec3(-second.deficit, second.determinant, second.integral) / second.determinant;
        sums = sums * (second.worths.x / second.determinant) + other * (first.worths.y / first.determinant);
    }
    return sums.xy * (settled(roots).y / sums.z);
}

// As `Exits::gap`. The slope is zero if they mean nothing.
fn gap_at(roots: vec2<f32>) -> vec2<f32> {
    let first = cycle_of(roots, exits[0], exits[1]);
    if first.slopes == 0.0 {
        return vec2(0.0);
    }
    var deficit = given.theta * first.deficit;
    if legs() == 2u {
        let second = cycle_of(roots, exits[2], exits[3]);
        if min(first.determinant, second.determinant) <= 0.0 {
            return vec2(0.0);
        }
        // The smaller eigenvalue of 1 less the matrix from start to start, taken so that nothing cancels.
        let scale = 1.0 / vec2(first.determinant, second.determinant);
        let deficits = given.theta * vec2(first.deficit, second.deficit) * scale;
        let crossing = vec2(first.worths.y, second.worths.x) * scale;
        let diagonal = deficits + crossing;
        let trace = diagonal.x + diagonal.y;
        let apart = sqrt((diagonal.x - diagonal.y) * (diagonal.x - diagonal.y) + 4.0 * crossing.x * crossing.y);
        let product = deficits.x * deficits.y + dot(deficits, crossing.yx);
        deficit = first.determinant * select(0.5 * (trace - apart), 2.0 * product / max(trace + apart, 1e-30), trace > 0.0);
    }
    return vec2(deficit, abs(first.integral)) / first.slopes;
}

// The score less the mix's, for each move.
fn discounted() -> f32 {
    let theta = given.theta;
    let square = tilted.unit * tilted.unit;
    let deviation = sqrt(tilted.variance);
    let width = exits[0].distance - exits[1].distance + 0.5 * deviation;
    let turning = 9.8696044 / (width * width);
    let off = rule.y - share;
    let frictionless = theta * (off * tilted.rate * tilted.unit - (rule.x * rule.y + off * off * theta) * square);
    var roots = vec2(tilted.rate, min(frictionless, 0.5 * turning + 0.25 * tilted.rate * tilted.rate));
    // The second term is what rounding does to the gap of the narrowest bands.
    let tolerance = abs(theta) * square * (1e-4 + 1e-6 / (deviation * tilted.unit));
    var bracket = vec2(-HUGE, HUGE);
    var earlier = vec2(HUGE);
    for (var trial = 0u; trial < MOST_TRIALS && !has_failed; trial++) {
        let step = settled(roots);
        roots.x -= step.x;
        let at = roots.y;
        let gap = gap_at(roots);
        let limit = turning + 0.25 * roots.x * roots.x;
        let is_sound = gap.y > 0.0 && at < limit;
        bracket = min(select(vec2(bracket.x, at), vec2(at, bracket.y), is_sound && gap.x > 0.0), vec2(HUGE, limit));
        let lowest = select(3.0 * bracket.y - abs(theta) * square, 0.0, bracket.y > tolerance);
        roots.y = 0.5 * (select(lowest, bracket.x, bracket.x > -HUGE) + bracket.y);
        if is_sound {
            var slope = gap.y;
            if earlier.x < HUGE && (gap.x - earlier.y) * (at - earlier.x) < 0.0 {
                slope = (gap.x - earlier.y) / (earlier.x - at);
            }
            let next = at + gap.x / slope;
            let error = max(max(abs(next - at), 0.01 * abs(gap.x) / gap.y), step.x * step.x * abs(theta));
            if error < tolerance + 1e-5 * abs(at) {
                has_failed |= next * step.y > 0.9;
                return log1p(-next * step.y) / theta;
            }
            earlier = vec2(at, gap.x);
            roots.y = select(roots.y, next, bracket.x <= next && next <= bracket.y);
        }
    }
    has_failed = true;
    return 0.0;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let at = group_number(group) % batch.groups * LANES + lane;
    let cost = group_number(group) / batch.groups % batch.costs;
    slot = group_number(group) / batch.groups / batch.costs;
    given = walks[slot].given;
    if given.status == IDLE || at >= given.count {
        return;
    }
    rule = rule_at(given, at);
    if !is_scored(given, rule) {
        return;
    }
    tilted = walks[slot].tilted;
    has_failed = given.status != READY || tilted.nodes[0].y == 0u;
    var score = HUGE;
    if !has_failed {
        fees = given.fees + cost * batch.fee_stride;
        share = select(given.share, rule.y, given.theta == 0.0);
        exits[0] = exit_by(0u, 0u);
        exits[1] = exit_by(0u, 1u);
        if legs() == 2u {
            exits[2] = exit_by(1u, 0u);
            exits[3] = exit_by(1u, 1u);
        }
        if given.theta == 0.0 {
            let found = undiscounted();
            score = given.base + (share * walks[slot].moments[0] * tilted.unit + found.x) / given.periods;
            if given.count == 1u && cost == 0u {
                walks[slot].tilted.trades = found.y / given.periods;
            }
        } else {
            score = tilted.base + discounted() / given.periods;
        }
    }
    results[batch.first_result + given.results + cost * batch.result_stride + at] = select(score, HUGE, has_failed);
}
