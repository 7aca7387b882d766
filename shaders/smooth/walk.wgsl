// A walk on a lattice, with the rules to score on it. The host or `scan/lattice` writes it, and then `smooth/tilt`,
// `smooth/table` and `smooth/cells` run in turn. They mirror score/ladder/smooth, whose `tests.rs` holds them to it.

const MOST_EXITS = 1024u;
// Stands for infinity, which WGSL does not have, and for a score that was not found.
const HUGE = 1e30;

// A walk's status. It has nothing to score; it has; or it has, and no table can be made of it.
const IDLE = 0u;
const READY = 1u;
const UNSUITED = 2u;

struct Given {
    // The rules are up to four runs of `run_length` in `inputs`, one in every `stride`. A run starts at `runs` and
    // repeats its last rule after `run_counts`.
    runs: vec4<u32>,
    run_counts: vec4<u32>,
    run_length: u32,
    stride: u32,
    // Only the rules whose band is at least so wide, and narrower than so, are scored.
    widths: vec2<f32>,
    // Where the two assets' fees are in `inputs`.
    fees: vec2<u32>,
    count: u32,
    status: u32,
    step: f32,
    ups: u32,
    downs: u32,
    // The periods in a move. The base, the trial and the scores are for one.
    periods: f32,
    base: f32,
    theta: f32,
    // As `Smoothing`, with HUGE for no trial.
    share: f32,
    trial: f32,
    detail: u32,
    // Where the scores go.
    results: u32,
    padding: vec2<u32>,
}

// What `smooth/tilt` finds. Distances are in units of the longest move, so that their powers stay within f32.
struct Tilted {
    // For each start: the first node of the reach to the top, how many there are, and the same for the bottom.
    nodes: array<vec4<u32>, 2>,
    unit: f32,
    // What makes the tilted chances add up to 1, and the discount on a move.
    scale: f32,
    discount: f32,
    // The score of the geometric mix, for one period.
    base: f32,
    rate: f32,
    variance: f32,
    last_node: u32,
    // For the first rule, from `smooth/cells`, for one period.
    trades: f32,
}

struct Walk {
    given: Given,
    tilted: Tilted,
    // The tilted move's E z^k / k!, from k = 1 on.
    moments: array<f32, 16>,
    // From the longest move down to the longest move up.
    chances: array<f32, MOST_EXITS>,
}
