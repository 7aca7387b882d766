// One workgroup writes one pair's walk for this round: its rules, and its move between checks on a lattice.
// The histogram is in fixed point, whose sums are the same in any order.
//
// Mirrors `Lattices::walk` (model/market/walk). Test: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include math
#include scan/returns
#include slice
#include total

@group(0) @binding(5) var<storage, read_write> walks: array<Walk>;

// A probability of 1 in fixed point.
const FIXED_ONE = 2147483648.0;
const NEGLIGIBLE = 1e-11;
const SURFACE_DETAIL = 3u;
// Room for two moves, or for three where periods are added up.
override CELLS = 3072u;

var<workgroup> cells: array<atomic<u32>, CELLS>;

// A distribution in `cells`: where it begins, its longest move down, and its points. It has none if it did not fit.
struct Move {
    first: u32,
    down: u32,
    count: u32,
    step: f32,
}

// Where the room that no move is using begins, and the loop turns that sums of moves have taken.
var<private> spare: u32;
var<private> turns: u32;

fn chance(of_move: Move, at: u32) -> f32 {
    return select(0.0, bitcast<f32>(atomicLoad(&cells[of_move.first + at % MOST_EXITS])), at < of_move.count);
}

fn set_chance(at: u32, value: f32) {
    atomicStore(&cells[spare + at], bitcast<u32>(value));
}

// Makes what was written to the spare room a move, in the place of `old`.
fn replaced(old: Move, down: u32, count: u32, step: f32) -> Move {
    workgroupBarrier();
    let made = Move(spare, down, select(0u, count, old.count > 0u && count <= MOST_EXITS), step);
    spare = old.first;
    return made;
}

// Each period's z, split between its two neighbours on a lattice.
fn histogram(lane: u32, theta: f32, mass: f32, step: f32) -> Move {
    let per_step = reciprocal(step);
    let room = min(ceil(max(vec2(-1.0, 1.0) * (pair.range + pair.shift) * per_step, vec2(0.0))), vec2(1e6));
    let count = min(u32(room.x + room.y) + 1u, MOST_EXITS + 1u);
    for (var cell = lane; cell < count; cell += LANES) {
        atomicStore(&cells[cell], 0u);
    }
    workgroupBarrier();
    let unit = FIXED_ONE / (mass * f32(pair.periods));
    for (var period = lane; period < pair.periods; period += LANES) {
        let both = outcome(period);
        let position = (both.y + pair.shift) * per_step;
        let cell = clamp(floor(position), -room.x, f32(count - 2u) - room.x);
        let amount = round(unit * weight_at(both, theta));
        let upper = round(amount * saturate(position - cell));
        atomicAdd(&cells[u32(cell + room.x)], u32(amount) - u32(upper));
        atomicAdd(&cells[u32(cell + room.x) + 1u], u32(upper));
    }
    workgroupBarrier();
    var used = 0.0;
    for (var cell = lane; cell < count; cell += LANES) {
        let amount = f32(atomicLoad(&cells[cell]));
        atomicStore(&cells[cell], bitcast<u32>(amount * (1.0 / FIXED_ONE)));
        used += f32(amount > 0.0);
    }
    spare = MOST_EXITS;
    // Very few cells in use mean that the outcomes lie on a lattice of their own, which the CPU uses exactly.
    let is_smooth = total(lane, vec4(used)).x > 8.0;
    return Move(0u, u32(room.x), select(0u, count, is_smooth && count <= MOST_EXITS), step);
}

// Split between the points of a lattice with twice the step.
fn coarser(lane: u32, fine: Move) -> Move {
    let down = (fine.down + 1u) / 2u;
    let count = min(down + (fine.count - fine.down) / 2u + 1u, MOST_EXITS);
    for (var at = lane; at < count; at += LANES) {
        let own = 2u * at + fine.down - 2u * down;
        set_chance(at, chance(fine, own) + 0.5 * (chance(fine, own - 1u) + chance(fine, own + 1u)));
    }
    return replaced(fine, down, count, 2.0 * fine.step);
}

// With the variance brought down to this, and the chances adding up to 1.
fn sharpened(lane: u32, blurred: Move, variance: f32) -> Move {
    var sums = vec4(0.0);
    for (var at = lane; at < blurred.count; at += LANES) {
        let points = f32(at) - f32(blurred.down);
        sums += chance(blurred, at) * vec4(1.0, points, points * points, 0.0);
    }
    sums = total(lane, sums);
    let scale = reciprocal(max(sums.x, 1e-20));
    let taken = 0.5 * (scale * (sums.z - scale * sums.y * sums.y) - variance * reciprocal(blurred.step * blurred.step));
    for (var at = lane; at < min(blurred.count + 2u, MOST_EXITS); at += LANES) {
        let own = chance(blurred, at - 1u);
        set_chance(at, scale * (own + taken * ((own - chance(blurred, at - 2u)) + (own - chance(blurred, at)))));
    }
    return replaced(blurred, blurred.down + 1u, blurred.count + 2u, blurred.step);
}

// The chance of a sum of two moves, at this point of theirs.
fn chance_of_sum(first: Move, second: Move, at: u32) -> f32 {
    var sum = vec4(0.0);
    for (var own = max(at + 1u, second.count) - second.count; own <= min(at, first.count - 1u); own += 4u) {
        let others = at - own;
        sum += vec4(chance(first, own), chance(first, own + 1u), chance(first, own + 2u), chance(first, own + 3u))
            * vec4(chance(second, others), chance(second, others - 1u), chance(second, others - 2u), chance(second, others - 3u));
    }
    return dot(sum, vec4(1.0));
}

// The sum of two independent moves, in the place of the first, without its negligible tails.
fn plus(lane: u32, first: Move, second: Move) -> Move {
    let down = first.down + second.down;
    let each = (first.count + second.count) / LANES + 1u;
    turns += 2u * each * (min(first.count, second.count) / 4u + 2u);
    let count = select(first.count + second.count - 1u, 0u, turns > job.budget || min(first.count, second.count) == 0u);
    var ends = vec2(-f32(down), f32(down));
    for (var at = lane; at < count; at += LANES) {
        if abs(chance_of_sum(first, second, at)) >= NEGLIGIBLE {
            ends = max(ends, vec2(-f32(at), f32(at)));
        }
    }
    let kept = vec2<u32>(abs(greatest(lane, ends.xyxy).xy));
    let points = select(kept.y + 1u - kept.x, 0u, count == 0u);
    for (var at = lane; at < min(points, MOST_EXITS); at += LANES) {
        set_chance(at, chance_of_sum(first, second, kept.x + at));
    }
    return replaced(first, down - kept.x, points, first.step);
}

// The move over `periods`, on the lattice with so many halvings.
fn move_over(lane: u32, periods: u32, halvings: i32, theta: f32, weighting: Weighting) -> Move {
    let variance = weighting.variance;
    // The doublings of the deviation that give the step, and how many of them the lattice is still short of.
    let doublings = i32(firstLeadingBit(periods) / 2u) - halvings;
    var left = max(doublings + 1 + select(clamp(halvings, 0, 2), 0, periods == 1u), 0);
    var doubled = histogram(lane, theta, weighting.mass, ldexp(sqrt(variance), doublings - left));
    if periods == 1u {
        for (; left > 0; left--) {
            doubled = coarser(lane, doubled);
        }
        return sharpened(lane, doubled, variance);
    }
    doubled = sharpened(lane, doubled, variance);
    var sum = Move(2u * MOST_EXITS, 0u, 1u, doubled.step);
    atomicStore(&cells[sum.first % CELLS], bitcast<u32>(1.0));
    workgroupBarrier();
    for (var digit = 0u; periods >> digit > 0u; digit++) {
        if digit > 0u {
            doubled = plus(lane, doubled, doubled);
        }
        while digit >= 2u && left > 0 && doublings - left + 1 < i32(digit / 2u) {
            doubled = sharpened(lane, coarser(lane, doubled), f32(1u << digit) * variance);
            sum = sharpened(lane, coarser(lane, sum), f32(periods % (1u << digit)) * variance);
            left--;
        }
        if (periods >> digit) % 2u == 1u {
            sum = plus(lane, sum, doubled);
        }
    }
    for (; left > 0; left--) {
        sum = coarser(lane, sum);
    }
    return sharpened(lane, sum, f32(periods) * variance);
}

// As `other_trial` (score/pair/surface.rs), with the mix's score to second order.
fn other_trial(share: f32) -> f32 {
    let variance = pair.weighted.variance;
    let mix = pair.weighted.base + share * (pair.weighted.mean + pair.shift + 0.5 * job.theta * share * variance);
    return mix + 0.25 * sign(job.theta) * variance;
}

// All of the walk but its lattice.
fn rules_to_score(slot: u32) -> Given {
    var given = Given();
    given.runs = vec4(job.first_rule);
    given.count = job.rules;
    given.stride = 1u;
    given.widths = vec2(-1.0, HUGE);
    given.fees = job.first_fee + pair.assets;
    given.periods = f32(check_every());
    given.theta = select(job.theta, 0.0, pair.stage == COUNTING_TRADES);
    given.share = pair.share;
    given.trial = select(HUGE, pair.score, pair.stage == REFINING);
    given.detail = select(RULE_DETAIL + u32(min(pair.refinements, 5)), pair.detail, pair.refinements == 0 && pair.stage != COUNTING_TRADES);
    given.results = job.first_result + slot * job.result_stride;
    if has(SURFACE) {
        // A pair without moments has no tiers, and the first takes all its rules.
        let unit = select(1e6, step_at(pair.weighted.variance, 0), pair.stage == SEARCHING);
        given.widths = unit * vec2(job.narrowest, job.widest);
        given.share = 0.5 * (grid[0].y + grid[job.rows - 1u].y);
        given.detail = SURFACE_DETAIL - u32(job.sample_stride > 0u);
        given.stride = max(job.sample_stride, 1u);
        given.count = (job.rules + given.stride - 1u) / given.stride;
        given.trial = select(HUGE, other_trial(given.share), job.sample_stride > 0u);
    } else if pair.stage != SEARCHING {
        given.runs += pair.rule;
        given.count = 1u;
    } else if !has(WHOLE_GRID) {
        let runs = mat4x2(vec2<f32>(window_run(0u)), vec2<f32>(window_run(1u)), vec2<f32>(window_run(2u)), vec2<f32>(window_run(3u)));
        given.runs += vec4<u32>(transpose(runs)[0]);
        given.run_counts = vec4<u32>(transpose(runs)[1]);
        given.run_length = window_columns();
        given.count = window_rows() * window_columns();
        return given;
    }
    given.run_counts = vec4(given.count);
    given.run_length = given.count;
    return given;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    var given = rules_to_score(slot);
    if pair.stage >= SCORED {
        given.status = select(IDLE, UNSUITED, has(SURFACE));
    } else if has(SURFACE) || pair.needs_lattice > 0u {
        var weighting = pair.weighted;
        if given.theta == 0.0 {
            weighting = pair.plain;
        }
        let halvings = select(pair.halvings + pair.refinements, affordable(job.halvings) - i32(job.sample_stride > 0u), has(SURFACE));
        let found = move_over(lane, check_every(), halvings, given.theta, weighting);
        for (var at = lane; at < found.count; at += LANES) {
            walks[slot].chances[at] = chance(found, at);
        }
        given.step = found.step;
        given.downs = found.down;
        given.ups = found.count - found.down - 1u;
        // A search leaves the base out, since neighbouring rules differ by less than its rounding.
        given.base = select(0.0, weighting.base, has(SURFACE));
        given.status = select(UNSUITED, READY, found.count > 0u && !is_interval_in_doubt());
    } else if lane == 0u {
        // Only the window has moved.
        let last = walks[slot].given;
        given.step = last.step;
        given.downs = last.downs;
        given.ups = last.ups;
        given.status = last.status;
    }
    if lane == 0u {
        walks[slot].given = given;
    }
}
