// What the three kernels that score a batch of walks share.

#include smooth/walk

struct Batch {
    rebalance_to: f32,
    // The entries that each start of each walk has room for, and the workgroups for its rows.
    room: u32,
    rows: u32,
    // The workgroups for a walk's rules at one cost.
    groups: u32,
    // How many costs there are, and how far apart their fees lie, where their scores begin and how far apart those lie.
    costs: u32,
    fee_stride: u32,
    first_result: u32,
    result_stride: u32,
    // The most turns of its loops that a workgroup may make.
    budget: u32,
}

@group(0) @binding(0) var<uniform> batch: Batch;
@group(0) @binding(1) var<storage, read_write> walks: array<Walk>;

// Chebyshev's points between 0 and 1, at which an entry weighs the overshoots.
const POINTS = mat4x4(
    0.00240763666, 0.0215298321, 0.0590393678, 0.113494773,
    0.182803358, 0.264301632, 0.354857661, 0.45099143,
    0.54900857, 0.645142339, 0.735698368, 0.817196642,
    0.886505227, 0.940960632, 0.978470168, 0.997592363,
);

// A rule has a leg from its restart after the top, and one from after the bottom if that differs.
fn legs() -> u32 {
    return select(1u, 2u, batch.rebalance_to > 0.0);
}

// Where an entry's weights for the top begin, in fours. Those for the bottom follow.
fn entry_at(slot: u32, leg: u32, nodes: vec4<u32>, row: u32, column: u32) -> u32 {
    return 8u * ((slot * legs() + leg) * batch.room + row * nodes.w + column);
}

// The points between the start and the edge at a node, as `Axis::points`.
fn points_at(node: u32, detail: u32) -> u32 {
    let place = max(node, 1u) - 1u;
    let doublings = place >> detail;
    return select(((1u << detail) + place % (1u << detail)) << (max(doublings, 1u) - 1u), place, doublings == 0u);
}

// The factor by which the portfolio weighs a move of so many points.
fn tilt_of(given: Given, points: f32) -> f32 {
    return select(exp(given.theta * given.share * given.step * points), 1.0, given.theta == 0.0);
}

// The next four powers of these distances over their factorials, each summed with its weight.
fn four_moments(terms: ptr<function, vec4<f32>>, distances: vec4<f32>, first: f32) -> vec4<f32> {
    let a = *terms * distances * (1.0 / first);
    let b = a * distances * (1.0 / (first + 1.0));
    let c = b * distances * (1.0 / (first + 2.0));
    *terms = c * distances * (1.0 / (first + 3.0));
    return vec4(1.0) * mat4x4(a, b, c, *terms);
}

// The first sixteen.
fn moments_of(weights: vec4<f32>, distances: vec4<f32>) -> mat4x4<f32> {
    var terms = weights;
    let a = four_moments(&terms, distances, 1.0);
    let b = four_moments(&terms, distances, 5.0);
    let c = four_moments(&terms, distances, 9.0);
    return mat4x4(a, b, c, four_moments(&terms, distances, 13.0));
}
