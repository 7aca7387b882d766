// One workgroup reads what the ladder found for one pair, and decides what it needs next: another
// trial growth, a wider window, a finer lattice, its trades, or nothing.
// A rule's gap has the sign of its score less the trial.
//
// Mirrors `WindowSearch::advance` (search/lattice/window.rs), with `Sweep::gaps` and `Root::observe` (score/ladder) and
// `Pair::score_from` (score/pair). Test: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include climb
#include scan/rules
#include slice
#include total

const MOST_SWEEPS = 60u;
// The CPU's rounding may rank two rules the other way if they are within TIE times the noise. It may
// disagree on whether a score has converged if the change is within NEARLY times the limit of that limit.
const TIE = 0.15;
const NEARLY = 0.06;

@group(0) @binding(3) var<storage, read> results: array<Exits>;
@group(0) @binding(4) var<storage, read_write> counts: array<atomic<u32>>;

var<private> theta: f32;

// (E[factor^theta] - 1) / theta. The balance mass + leak * time = 1 gives it without cancelling.
fn excess_of(exits: Exits) -> f32 {
    if theta == 0.0 {
        return exits.excess;
    }
    if exits.mass < 4.0 && exits.top + exits.bottom > 0.25 {
        return exits.excess + exits.time * scaled_expm1(-pair.root.trial, theta);
    }
    return (exits.top + exits.bottom - 1.0) / theta;
}

// The excess, the time and the trades of an average cycle, where cycles pass between two restarts.
fn renewal(top: Exits, bottom: Exits) -> vec3<f32> {
    let excess = vec2(excess_of(top), excess_of(bottom));
    if legs() == 1u {
        return vec3(excess.x, top.time, 1.0);
    }
    let falls = max(top.bottom, 1e-18);
    let rises = max(bottom.top, 1e-18);
    let shares = vec2(rises, falls) / (falls + rises);
    let diagonal = theta * excess - vec2(falls, rises);
    let trace = diagonal.x + diagonal.y;
    let spread = sqrt((diagonal.x - diagonal.y) * (diagonal.x - diagonal.y) + 4.0 * falls * rises);
    var both = 2.0 * (theta * excess.x * excess.y - excess.x * rises - excess.y * falls) / (trace - spread);
    if trace >= 0.0 {
        both = (trace + spread) / (2.0 * theta);
    }
    // For a restart on the edge itself, half of what lands on its lattice point has really crossed the edge.
    let crossed = select(0.0, 0.5, job.rebalance_to == 1.0 && !has(PINNED)) * (vec2(top.visits, bottom.visits) - 1.0);
    return vec3(both, dot(shares, vec2(top.time, bottom.time)), 1.0 + dot(shares, crossed));
}

// The gap, and at an exponent of 0 the trades a period.
fn value_of(rule: Rule, top: Exits, bottom: Exits) -> vec2<f32> {
    if min(top.time, bottom.time) < 0.0 || max(top.top + top.bottom, bottom.top + bottom.bottom) > 1e15 {
        return vec2(sign(theta) * HUGE, 0.0);
    }
    let cycle = renewal(top, bottom);
    if theta == 0.0 {
        return cycle.xz / cycle.y;
    }
    // The discounted time soars near divergence. Any positive divisor keeps the sign, so clamp it to about
    // the undiscounted time.
    let deviation = sqrt(pair.variance) / pair.step;
    let room = vec2<f32>(stop_of(rule, 0u)) + 0.5 + 0.6 * deviation;
    let drifting = select(room.x, room.y, pair.mean > 0.0) * pair.step / max(abs(pair.mean), 1e-20);
    let plain = max(min(room.x * room.y / (deviation * deviation), drifting), 1.0);
    return vec2(log_growth(cycle.x, theta) / clamp(cycle.y, 0.25 * plain, 4.0 * plain), 0.0);
}

// In a search, the best gap, whose rule becomes the winner. Later, the mean gap over the placements.
fn reduce_gaps(lane: u32) -> f32 {
    let columns = column_room();
    var best = vec2(-2.0 * HUGE, 0.0);
    var second = best.x;
    // The weighted gaps, the rules, those that the ladder never reached, and the weighted trades.
    var sums = vec4(0.0);
    for (var at = lane; at < row_count() * columns; at += LANES) {
        let row = at / columns;
        if at % columns < column_count(row) {
            let rule = rule_at(row, at % columns);
            let stop = pair.planned - 1u + row * legs() * columns + at % columns;
            let top = results[stop];
            let bottom = results[stop + (legs() - 1u) * columns];
            let value = value_of(rule, top, bottom);
            // Of the bands that snap to the same points, only the narrowest competes.
            if legs() == 2u || at % columns == 0u || results[stop - 1u].rungs != top.rungs {
                second = max(second, min(best.x, value.x));
                best = select(best, vec2(value.x, f32(at)), value.x > best.x);
            }
            sums += vec4(rule.share * value.x, 1.0, f32(min(top.rungs, bottom.rungs) == 0u), rule.share * value.y);
        }
    }
    sums = total(lane, sums);
    let largest = greatest(lane, best.xxxx).x;
    // The first among equals.
    let winner = u32(-greatest(lane, vec4(select(-HUGE, -best.y, best.x == largest))).x);
    lead = largest - greatest(lane, vec4(select(best.x, second, best.y == f32(winner)))).x;
    if sums.z > 0.0 {
        pair.stage = CUT_SHORT;
    }
    if pair.stage != SEARCHING {
        pair.trades = select(pair.trades, sums.w, pair.resolution == job.resolution);
        return sums.x;
    }
    pair.row = pair.rows.x + winner / columns;
    pair.candidates = u32(sums.y);
    found_column = winner % columns;
    return largest;
}

// The winner's column. It is kept apart because, until the search ends, `pair.column` names the better asset.
var<private> found_column: u32;
// How far the winner is ahead.
var<private> lead: f32;

// Takes the gap at the trial. Returns the root and its error, or moves the trial and returns a negative error.
fn observe(value: f32) -> vec2<f32> {
    let root = pair.root;
    let at = root.trial;
    let tolerance = noise() / 8.0;
    let is_finite = abs(value) < 1e10;
    let bracket = select(vec2(root.low, at), vec2(at, root.high), value > 0.0);
    var slope = -1.0;
    if is_finite && root.earlier_value < HUGE && (value - root.earlier_value) * (at - root.earlier_trial) < 0.0 {
        slope = (value - root.earlier_value) / (at - root.earlier_trial);
    }
    let step = -value / slope;
    let width = bracket.y - bracket.x;
    if max(abs(step), abs(value)) <= tolerance {
        return vec2(at + step, abs(step));
    }
    if width <= 2.0 * max(tolerance, 2e-7 * abs(at)) {
        return vec2(bracket.x + 0.5 * width, 0.5 * width);
    }
    let is_open = width > 1e10;
    let stride = 4.0 * root.stride;
    if is_finite && bracket.x < at + step && at + step < bracket.y && (is_open || abs(step) < 0.5 * root.moves.x) {
        pair.root.trial = at + step;
    } else if is_open {
        pair.root.trial = at + select(-stride, stride, value > 0.0);
        pair.root.stride = stride;
    } else {
        pair.root.trial = bracket.x + 0.5 * width;
    }
    if is_finite {
        pair.root.earlier_trial = at;
        pair.root.earlier_value = value;
    }
    pair.root.low = bracket.x;
    pair.root.high = bracket.y;
    pair.root.moves = vec2(root.moves.y, abs(pair.root.trial - at));
    return vec2(-1.0);
}

// Enlarges the window if the winner is too near its border, and says whether it did.
fn widen_window(band: f32) -> bool {
    let before = vec3(vec2<f32>(pair.rows), pair.widest);
    let half = row_count() / 2u;
    if pair.row < pair.rows.x + margin() {
        pair.rows.x -= min(half, pair.rows.x);
    }
    if pair.row + margin() >= pair.rows.y {
        pair.rows.y = min(pair.rows.y + half, job.rows);
    }
    // Bands within a lattice step of each other score the same, so the margin must reach past those.
    let room = 1.15 * band + max(2.0 * job.spacing, 0.75 * pair.step);
    if room > pair.widest {
        pair.widest = min(1.3 * room, 0.5);
    }
    return any(before != vec3(vec2<f32>(pair.rows), pair.widest));
}

fn set_stage(stage: u32, resolution: f32) {
    pair.stage = stage;
    pair.resolution = resolution;
    pair.step = 0.0;
}

fn after_search(score: f32) {
    let band = grid_rule(pair.row, found_column).band;
    pair.earlier = select(HUGE, score, has(PINNED));
    // Rules that tie on a coarse lattice may be well apart on a fine one.
    let is_coarse = pair.variance * pair.year * pair.step * pair.step > 20.0 * job.settled;
    if !has(WHOLE_GRID) && widen_window(band) {
        return;
    }
    if !has(FIXED_TARGET) && score <= pair.alone {
        pair.stage = ONE_ASSET;
    } else if band == 0.0 || (is_coarse && lead < TIE * noise() && !has(PINNED)) {
        // No band at all is a limiting case, with a closed form.
        pair.stage = NEEDS_CPU;
    } else {
        pair.column = found_column;
        pair.share = grid[pair.row].y;
        set_stage(REFINING, select(0.5 * job.resolution, max(0.5 * job.resolution, 2.0), has(PINNED)));
    }
}

// A score whose change is very near the limit is remembered, and refined further.
fn has_converged(score: f32, change: f32) -> bool {
    let share = change * pair.year / job.settled;
    if abs(share - 1.0) < NEARLY && pair.earlier == HUGE {
        pair.earlier = score;
    }
    return share < 1.0 - NEARLY;
}

// Doubles the resolution until the score settles. The last change stands as its error.
fn after_refining(score: vec2<f32>, coarser: f32) {
    pair.refinements++;
    var change = abs(score.x - coarser);
    var correction = 0.0;
    if pair.refinements != 2u || !has_converged(score.x, change) {
        correction = pair.lattice_error.x;
        change = abs((score.x - coarser) + (pair.lattice_error.x - pair.lattice_error.y));
        if pair.refinements == 1u || !has_converged(score.x + correction, change) {
            set_stage(REFINING, 2.0 * pair.resolution);
            return;
        }
    }
    pair.score += correction;
    pair.error = score.y + change + noise();
    if has(PINNED) {
        pair.error += abs(pair.earlier - pair.score);
        pair.score = pair.earlier;
    } else if pair.earlier < HUGE && abs(pair.earlier - pair.score) * pair.year > 0.6 * job.settled {
        // Rounding would decide between two answers.
        pair.stage = NEEDS_CPU;
        return;
    }
    // With logarithmic utility, the search's lattice has already given the trades.
    let are_counted = job.theta == 0.0 && job.rebalance_to < 1.0 && !has(PINNED);
    set_stage(select(COUNTING_TRADES, SCORED, are_counted), job.resolution);
}

fn decide(value: f32) {
    if pair.stage == COUNTING_TRADES {
        pair.stage = SCORED;
        return;
    }
    var found = vec2(value, 0.0);
    if theta != 0.0 {
        found = observe(value);
    }
    pair.sweeps++;
    if found.y < 0.0 {
        pair.stage = select(pair.stage, NEEDS_CPU, pair.sweeps == MOST_SWEEPS);
        return;
    }
    let coarser = pair.score;
    pair.score = pair.base + found.x;
    pair.sweeps = 0u;
    if pair.stage == SEARCHING {
        after_search(pair.score);
    } else {
        after_refining(vec2(pair.score, found.y), coarser);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    if pair.stage >= SCORED {
        return;
    }
    if pair.planned > 0u {
        theta = exponent();
        let value = reduce_gaps(lane);
        if pair.stage < SCORED {
            decide(value);
        }
    }
    store_pair(lane, slot);
    if lane == 0u && pair.stage < SCORED {
        atomicAdd(&counts[UNFINISHED], 1u);
    }
}
