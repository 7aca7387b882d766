// A pair's history. The two buffers are one and the same unless the returns need several.

#include scan/grid

@group(0) @binding(3) var<storage, read> first_returns: array<f32>;
@group(0) @binding(4) var<storage, read> second_returns: array<f32>;

// The mean of a period's two log returns, and half their difference.
fn halves(period: u32) -> vec2<f32> {
    let first = first_returns[pair.starts.x + period];
    let second = second_returns[pair.starts.y + period];
    return 0.5 * vec2(second + first, second - first);
}

// The first asset's log return, and z before the means are chosen.
fn outcome(period: u32) -> vec2<f32> {
    let both = pair.rescaling * halves(period) + pair.offset;
    return vec2(both.x - both.y, 2.0 * both.y);
}

fn weight_at(both: vec2<f32>, theta: f32) -> f32 {
    return select(exp(theta * both.x), 1.0, theta == 0.0);
}

fn mean_of(lane: u32, sums: vec4<f32>) -> vec4<f32> {
    return total(lane, sums) * reciprocal(f32(pair.periods));
}
