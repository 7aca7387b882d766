// One workgroup reads one pair's scores, and decides what it needs next: another window, a finer lattice, its
// trades, or nothing.
//
// Mirrors `search::best` (scan/quick) and `History::rate` (score/pair).
// Test: `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include scan/grid
#include slice
#include total

@group(0) @binding(3) var<storage, read> walks: array<Walk>;
@group(0) @binding(4) var<storage, read> results: array<f32>;
// How many pairs are unfinished.
@group(0) @binding(5) var<storage, read_write> unfinished: atomic<u32>;

const EDGE_HALVINGS = 2;
const MOST_REFINEMENTS = 8;
// A search that has scored so many candidates in windows is left to the CPU.
const MOST_CANDIDATES = 2560u;

fn set_stage(stage: u32, refinements: i32) {
    pair.stage = stage;
    pair.refinements = refinements;
    pair.needs_lattice = 1u;
}

// The error falls as the square of the step.
fn extrapolated(coarse: f32, fine: f32) -> f32 {
    return fine + (fine - coarse) / 3.0;
}

// Moves the window if its best rule lies on a border that is not the grid's, and says whether it did.
fn move_window(best: u32) -> bool {
    let run = best / window_columns();
    let own = window_run(run);
    let at = min(best % window_columns(), own.y - 1u);
    let row = pair.row + run;
    let rules = rules_of(row);
    pair.rule = own.x + at;
    let column = pair.rule - rules.x;
    let is_at_side = (at == 0u && column > 0u) || (at + 1u == own.y && column + 1u < rules.y);
    let is_at_end = (run == 0u && row > 0u) || (run + 1u == window_rows() && row + 1u < job.rows);
    // The next window has this rule inside it, and more room beyond it than behind.
    pair.row = min(row - min(row, select(1u, 2u, run == 0u)), job.rows - window_rows());
    let ahead = select(0u, window_columns() / 4u, is_at_side);
    pair.column = select(column + ahead, column - min(column, ahead), at == 0u);
    return is_at_side || is_at_end;
}

fn after_search(score: f32, best: u32, count: u32) {
    pair.candidates += count;
    pair.rule = best;
    if !has(WHOLE_GRID) && move_window(best) {
        pair.stage = select(SEARCHING, NEEDS_CPU, pair.candidates >= MOST_CANDIDATES);
    } else if !has(FIXED_TARGET) && pair.weighted.base + score <= pair.alone {
        pair.stage = ONE_ASSET;
    } else if check_every() == 1u && pair.rule == rules_of(row_of(pair.rule)).x && grid[row_of(pair.rule)].z == 0.0 {
        // Trading every period has a closed form.
        pair.stage = NEEDS_CPU;
    } else {
        pair.score = score;
        // The winner is scored alone on the search's lattice only if that is to give its trades.
        set_stage(REFINING, i32(job.theta != 0.0));
        pair.needs_lattice = u32(pair.refinements);
    }
}

// How often the search's lattice is halved to count the trades, if they need a lattice of their own.
fn halvings_for_trades() -> i32 {
    return select(1, max(affordable(EDGE_HALVINGS) - pair.halvings, 1), job.rebalance_to == 1.0);
}

// Halves the lattice until the score settles. The last change stands as its error.
fn after_refining(score: f32, trades: f32) {
    let change = abs(score - pair.score);
    if pair.refinements == 0 || change * pair.year > job.settled {
        pair.score = score;
        pair.trades = trades;
        set_stage(select(REFINING, NEEDS_CPU, pair.refinements == MOST_REFINEMENTS), pair.refinements + 1);
        return;
    }
    pair.score = pair.weighted.base + extrapolated(pair.score, score);
    pair.trades = extrapolated(pair.trades, trades);
    pair.error = change + noise();
    let are_counted = job.theta == 0.0 && pair.refinements >= halvings_for_trades();
    set_stage(select(COUNTING_TRADES, SCORED, are_counted), halvings_for_trades() - i32(job.rebalance_to == 1.0));
}

// Trades at an edge are counted on two lattices.
fn after_counting(trades: f32) {
    let is_last = pair.refinements == halvings_for_trades();
    pair.trades = select(trades, extrapolated(pair.trades, trades), is_last && job.rebalance_to == 1.0);
    set_stage(select(COUNTING_TRADES, SCORED, is_last), pair.refinements + 1);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    if pair.stage >= SCORED {
        return;
    }
    let count = walks[slot].given.count;
    var best = vec2(-HUGE, 0.0);
    for (var at = lane; at < count; at += LANES) {
        let score = results[walks[slot].given.results + at];
        best = select(best, vec2(score, f32(at)), score > best.x);
    }
    let score = greatest(lane, best.xxxx).x;
    // The first among equals.
    let winner = u32(-greatest(lane, vec4(select(-HUGE, -best.y, best.x == score))).x);
    pair.needs_lattice = 0u;
    if score == HUGE {
        pair.stage = NEEDS_CPU;
    } else if pair.stage == SEARCHING {
        after_search(score, winner, count);
    } else if pair.stage == REFINING {
        after_refining(score, walks[slot].tilted.trades);
    } else {
        after_counting(walks[slot].tilted.trades);
    }
    store_pair(lane, slot);
    if lane == 0u && pair.stage < SCORED {
        atomicAdd(&unfinished, 1u);
    }
}
