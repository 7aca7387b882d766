// What the kernels of a scan share: the job, and each pair's state. Their tests are in scan/resident/tests.rs.
//
// After `pairs`, `moments` and `first_window`, a round is `lattice`, the three kernels of `smooth` and `advance`.
// Each pair takes as many rounds as it needs, at its own stage, so its result does not depend on its tile.
// A surface takes one round for each tier, without `first_window` or `advance`.

#include smooth/walk

struct Job {
    pairs: u32,
    runs: u32,
    // The rows of the grid, its rules, where those begin in `inputs`, and the step from one band to the next.
    rows: u32,
    rules: u32,
    first_rule: u32,
    spacing: f32,
    theta: f32,
    rebalance_to: f32,
    timescale: u32,
    // The periods between checks or, if that is 0, the checks in a year.
    check_every: u32,
    checks_per_year: f32,
    flags: u32,
    // The prior's deviation for a difference of means, and the change at which a score has settled, a year.
    prior: f32,
    settled: f32,
    // What rounding may do to a score, for moves of an ordinary size.
    noise: f32,
    // The yearly gain under which a pair needs no score, and how many pairs to keep, or 0 for all.
    floor: f32,
    keep: u32,
    // The most turns of its loops that a workgroup may make.
    budget: u32,
    // Where the fees of this cost begin in `inputs`.
    first_fee: u32,
    // Where the first pair's scores go, and how much further on each next pair's do.
    first_result: u32,
    result_stride: u32,
    // For a surface: the tier's halvings and its widths, in steps of the coarsest lattice; and the stride of
    // the sample, if this round is to score that more coarsely, or else 0.
    halvings: i32,
    narrowest: f32,
    widest: f32,
    sample_stride: u32,
}

const SHRUNK_MEANS = 1u;
const IMPLIED_MEANS = 2u;
const FIXED_TARGET = 4u;
const WHOLE_GRID = 8u;
const SURFACE = 16u;

const SEARCHING = 0u;
const REFINING = 1u;
const COUNTING_TRADES = 2u;
const SCORED = 3u;
const ONE_ASSET = 4u;
const PRUNED = 5u;
const NEEDS_CPU = 6u;
const OUTRANKED = 7u;

const LANES = 64u;
// These are as in score/pair.
const SEARCH_DETAIL = 1u;
const RULE_DETAIL = 3u;
const MOST_MOVES = 1000u;

// One way of weighting the periods: the mean of z before its shift, its variance, the first asset's score, and the mean weight.
struct Weighting {
    mean: f32,
    variance: f32,
    base: f32,
    mass: f32,
}

struct Pair {
    // The two assets, and where their returns are.
    assets: vec2<u32>,
    starts: vec2<u32>,
    periods: u32,
    year: f32,

    // Of z, the second log return less the first: its range, and what the choice of means adds to it.
    range: vec2<f32>,
    shift: f32,
    // The score of the better asset alone, the first one's weight then, and the second one's best share at no cost.
    alone: f32,
    alone_weight: u32,
    share: f32,
    // What the timescale makes of the mean of the two log returns and half their difference.
    rescaling: mat2x2<f32>,
    offset: vec2<f32>,
    stage: u32,
    // By the probabilities, and by those times the first asset's price relative to the power theta.
    plain: Weighting,
    weighted: Weighting,

    // The search's lattice and table, how often the next one is halved again, and whether that one is still to be made.
    halvings: i32,
    detail: u32,
    refinements: i32,
    needs_lattice: u32,
    // The window's first row, and the column in its middle.
    row: u32,
    column: u32,
    candidates: u32,

    // The winner's place among the rules, and its figures. Until they are final, the score leaves out the base.
    rule: u32,
    score: f32,
    error: f32,
    trades: f32,
}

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

// Rounding is relative to the size of a move.
fn noise() -> f32 {
    return job.noise * max(sqrt(pair.plain.variance) * 25.0, 1.0);
}

// As `Interval::periods`.
fn check_every() -> u32 {
    return select(job.check_every, u32(max(pair.year / job.checks_per_year + 0.5, 1.0)), job.check_every == 0u);
}

// As `Lattices::step`.
fn step_at(variance: f32, halvings: i32) -> f32 {
    return ldexp(sqrt(variance), i32(firstLeadingBit(check_every()) / 2u) - halvings);
}

// As `History::affordable`.
fn affordable(halvings: i32) -> i32 {
    var span = max(pair.range.y + pair.shift, 0.0) - min(pair.range.x + pair.shift, 0.0);
    if check_every() > 1u {
        span = 2.0 * span + 14.0 * sqrt(f32(check_every()) * pair.weighted.variance);
    }
    return clamp(frexp(f32(MOST_MOVES) * step_at(pair.weighted.variance, 0) / span).exp - 1, 0, halvings);
}

// Whether rounding could give the CPU another number of periods.
fn is_interval_in_doubt() -> bool {
    return job.check_every == 0u && abs(fract(pair.year / job.checks_per_year) - 0.5) < 1e-4;
}
