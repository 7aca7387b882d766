// A pair's history. The two buffers are one and the same unless the returns need several.

#include scan/state

@group(0) @binding(2) var<storage, read> first_returns: array<f32>;
@group(0) @binding(3) var<storage, read> second_returns: array<f32>;

// The first asset's log return, and z as the history has it.
fn outcome(period: u32) -> vec2<f32> {
    let first = first_returns[pair.starts.x + period];
    return vec2(first, second_returns[pair.starts.y + period] - first);
}

fn mean_of(lane: u32, sums: vec4<f32>) -> vec4<f32> {
    return total(lane, sums) * reciprocal(f32(pair.periods));
}
