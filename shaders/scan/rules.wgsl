// The rules that a pair scores in one round, and what their trades cost: model/policy/rule.rs and cost.rs,
// for two assets. Test: `the_shaders_rule_and_cost_are_those_of_the_check`.
//
// A search has a row for each target of its window, and a column for each band. Later stages have
// one row, whose columns are the places that the winner's edges can snap to.

#include math
#include scan/state

const PLACEMENTS = 5u;

// For each target: the two weights, its first band, and how many bands it has.
@group(0) @binding(2) var<uniform> grid: array<vec4<f32>, MOST_ROWS>;

struct Rule {
    weights: vec2<f32>,
    band: f32,
    // How many steps further out both edges are put, and the share of the score that this stands for.
    slide: f32,
    share: f32,
}

// A rule has a leg from its restart after the top, and one from after the bottom if that differs.
fn legs() -> u32 {
    return select(1u, 2u, job.rebalance_to > 0.0);
}

fn row_count() -> u32 {
    return select(1u, pair.rows.y - pair.rows.x, pair.stage == SEARCHING);
}

// The most columns in any row, and those in one.
fn column_room() -> u32 {
    var most = 1u;
    for (var row = 0u; row < row_count(); row++) {
        most = max(most, column_count(row));
    }
    return most;
}

fn column_count(row: u32) -> u32 {
    if pair.stage != SEARCHING {
        return PLACEMENTS;
    }
    let bands = u32(grid[pair.rows.x + row].w);
    return select(min(bands, u32(pair.widest / max(job.spacing, 1e-9)) + 1u), bands, has(WHOLE_GRID));
}

fn grid_rule(row: u32, column: u32) -> Rule {
    return Rule(grid[row].xy, grid[row].z + f32(column) * job.spacing, 0.0, 1.0);
}

fn rule_at(row: u32, column: u32) -> Rule {
    if pair.stage == SEARCHING {
        return grid_rule(pair.rows.x + row, column);
    }
    var rule = grid_rule(pair.row, pair.column);
    if has(PINNED) && pair.stage == COUNTING_TRADES {
        rule.share = f32(column == 0u);
        return rule;
    }
    // As the edges slide by half a step each way, they cross a lattice point at each of these.
    let reaches = vec4(reach(rule, 0u), reach(rule, legs() - 1u));
    let cuts = sorted(round(reaches) - reaches);
    let start = select(cuts[max(column, 1u) - 1u], -0.5, column == 0u);
    let end = select(cuts[min(column, 3u)], 0.5, column == 4u);
    rule.slide = 0.5 * (start + end);
    rule.share = end - start;
    return rule;
}

fn sorted(v: vec4<f32>) -> vec4<f32> {
    let low = min(v.xz, v.yw);
    let high = max(v.xz, v.yw);
    let middle = vec2(max(low.x, low.y), min(high.x, high.y));
    return vec4(min(low.x, low.y), min(middle.x, middle.y), max(middle.x, middle.y), max(high.x, high.y));
}

// How far the first asset's weight is from its target after leaving by the top (0) or the bottom (1).
fn restart_offset(rule: Rule, side: u32) -> f32 {
    return select(-1.0, 1.0, side == 1u) * job.rebalance_to * rule.band;
}

fn moved(weights: vec2<f32>, by: f32) -> vec2<f32> {
    return weights + vec2(by, -by);
}

// The lattice steps from a leg's start to the bottom and to the top. Each is one logarithm near 1,
// since a difference of two would lose the digits of a narrow band.
fn reach(rule: Rule, leg: u32) -> vec2<f32> {
    let offset = restart_offset(rule, leg);
    let start = moved(rule.weights, offset);
    let below = log1p((rule.band - offset) / (start.x * (rule.weights.y - rule.band)));
    let above = log1p((rule.band + offset) / (start.y * (rule.weights.x - rule.band)));
    return vec2(below, above) / pair.step;
}

// The points inside the band below and above a leg's start.
fn stop_of(rule: Rule, leg: u32) -> vec2<u32> {
    return vec2<u32>(clamp(reach(rule, leg) + rule.slide, vec2(0.0), vec2(1e6)));
}

// The gains by the top and by the bottom, then the slopes, as a climb takes them.
fn proceeds_of(rule: Rule, leg: u32) -> vec4<f32> {
    let offset = restart_offset(rule, leg);
    let start = moved(rule.weights, offset);
    let offsets = vec2(restart_offset(rule, 0u), restart_offset(rule, 1u));
    let firsts = rule.weights.x + offsets;
    let seconds = rule.weights.y - offsets;
    let sold = vec2(seconds.x, firsts.y);
    let bought = vec2(firsts.x, seconds.y);
    let scale = select(1.0 - pair.selling * sold + pair.buying * bought, vec2(1.0), has(LINEAR_COST));
    // What each unit of weight that is moved to the first asset costs.
    let rates = vec2(1.0, -1.0) * (pair.selling + pair.buying) / scale;
    return vec4(rates * (offset - offsets), start.y * (1.0 - rates * firsts));
}
