// What the kernels of a scan share: the job, and each pair's state. Their tests are in scan/resident/tests.rs.
//
// After `pairs`, `moments` and `first_window`, a round is `lattice`, `sweep`, the ladder and `advance`.
// Each pair takes as many rounds as it needs, at its own stage, so its result does not depend on its tile.

struct Job {
    pairs: u32,
    runs: u32,
    // The rows of the grid, and the step from one band to the next.
    rows: u32,
    spacing: f32,
    theta: f32,
    rebalance_to: f32,
    // The lattice of the search, in steps to a standard deviation.
    resolution: f32,
    flags: u32,
    // The prior's deviation for a difference of means, and the change at which a score has settled, a year.
    prior: f32,
    settled: f32,
    // What rounding may do to a score, for moves of an ordinary size.
    noise: f32,
    // The yearly gain under which a pair needs no score, and how many pairs to keep, or 0 for all.
    floor: f32,
    keep: u32,
    // How many stops, and how many parked words, one round has room for.
    stop_room: u32,
    parking_room: u32,
    // The most turns of its loops that one dispatch of the ladder may make.
    budget: u32,
    // Where the fees of this cost begin.
    first_fee: u32,
}

const SHRUNK_MEANS = 1u;
const IMPLIED_MEANS = 2u;
const FIXED_TARGET = 4u;
const WHOLE_GRID = 8u;
const LINEAR_COST = 16u;
// Lattices are fitted to the portfolio, and not to its first asset.
const LEANING = 32u;
// The user chose the lattice, and the score on it is the one reported.
const PINNED = 64u;

const SEARCHING = 0u;
const REFINING = 1u;
const COUNTING_TRADES = 2u;
const SCORED = 3u;
const ONE_ASSET = 4u;
const PRUNED = 5u;
const NEEDS_CPU = 6u;
const OUTRANKED = 7u;
const CUT_SHORT = 8u;

const LANES = 64u;
// The most targets in a grid, and the most moves in a lattice.
const MOST_ROWS = 128u;
const MOST_EXITS = 1024u;
// Stands for infinity, which WGSL does not have.
const HUGE = 1e30;

// The secant method inside a bracket, as in score/ladder/root.rs.
struct Root {
    trial: f32,
    low: f32,
    high: f32,
    earlier_trial: f32,
    earlier_value: f32,
    stride: f32,
    moves: vec2<f32>,
}

struct Pair {
    // What moving wealth costs, by the top (sell the second, buy the first) and by the bottom.
    selling: vec2<f32>,
    buying: vec2<f32>,
    // The two assets, and where their returns are.
    assets: vec2<u32>,
    starts: vec2<u32>,
    periods: u32,
    year: f32,

    // Of z, the second log return less the first: its range, and what the choice of means adds to it.
    range: vec2<f32>,
    shift: f32,
    // The second asset's share in the portfolio that lattices are fitted to.
    lean: f32,
    // The score of the better asset alone.
    alone: f32,
    stage: u32,

    // The lattice. A step of 0 asks for a new one.
    resolution: f32,
    step: f32,
    sides: vec2<u32>,
    stay_probability: f32,
    base: f32,
    mean: f32,
    variance: f32,
    // How far its growth at no cost falls short of the exact one for the winner, and the last lattice's did.
    lattice_error: vec2<f32>,

    // The window of the grid: its rows, from and to, and its widest band.
    rows: vec2<u32>,
    widest: f32,
    // One more than where this round's stops begin, or 0 if there was no room for them.
    planned: u32,
    root: Root,
    sweeps: u32,
    // How many lattices the winner has been scored on.
    refinements: u32,

    // The winner. For one asset alone, `column` is the first one's weight.
    row: u32,
    column: u32,
    candidates: u32,
    // The share of the second asset.
    share: f32,
    // An earlier score that may still be needed: a pinned lattice's, or one that nearly converged, or HUGE.
    earlier: f32,
    score: f32,
    error: f32,
    trades: f32,
}

// Indices into `counts`: the ladder's two indirect dispatches, of three words each, and a round's totals.
const SMALL_CLIMBS = 0u;
const LARGE_CLIMBS = 3u;
const STOPS_TAKEN = 6u;
const PARKING_TAKEN = 7u;
const UNFINISHED = 8u;

@group(0) @binding(0) var<uniform> job: Job;
@group(0) @binding(1) var<storage, read_write> pairs: array<Pair>;

var<private> pair: Pair;
var<workgroup> loaded: Pair;

fn has(flag: u32) -> bool {
    return (job.flags & flag) != 0u;
}

// Gives each lane its own copy of a pair, so that lane 0 can later store it without a race.
fn load_pair(lane: u32, slot: u32) {
    if lane == 0u {
        loaded = pairs[slot];
    }
    pair = workgroupUniformLoad(&loaded);
}

fn store_pair(lane: u32, slot: u32) {
    if lane == 0u {
        pairs[slot] = pair;
    }
}

// The exponent in force. Trades are counted under the plain probabilities.
fn exponent() -> f32 {
    return select(job.theta, 0.0, pair.stage == COUNTING_TRADES);
}

// How many targets must be scored on each side of a winner. Snapping to a lattice makes the score
// ragged, but that can hide a better target two away only if the lattice is coarse or a weight is small.
fn margin() -> u32 {
    let is_smooth = sqrt(pair.variance) < 0.025 * pair.resolution && abs(pair.share - 0.5) < 0.35;
    return select(2u, 1u, is_smooth);
}

// Rounding is relative to the size of a move.
fn noise() -> f32 {
    return job.noise * max(sqrt(pair.variance) * 25.0, 1.0);
}
