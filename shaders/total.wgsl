// Sums and maxima over a workgroup of LANES invocations, where LANES is 32 or 64. They are trees,
// so that their rounding is small and does not depend on timing.

var<workgroup> partial: array<vec4<f32>, LANES>;

fn total(lane: u32, value: vec4<f32>) -> vec4<f32> {
    return combined(lane, value, false);
}

fn greatest(lane: u32, value: vec4<f32>) -> vec4<f32> {
    return combined(lane, value, true);
}

// Unrolled, because turns of a loop count against its budget.
fn combined(lane: u32, value: vec4<f32>, is_max: bool) -> vec4<f32> {
    partial[lane] = value;
    workgroupBarrier();
    if lane < 4u {
        var part = joined(four(lane, 4u, is_max), four(lane + 16u, 4u, is_max), is_max);
        if LANES == 64u {
            part = joined(part, joined(four(lane + 32u, 4u, is_max), four(lane + 48u, 4u, is_max), is_max), is_max);
        }
        partial[lane] = part;
    }
    workgroupBarrier();
    let whole = four(0u, 1u, is_max);
    workgroupBarrier();
    return whole;
}

fn four(first: u32, stride: u32, is_max: bool) -> vec4<f32> {
    return joined(
        joined(partial[first], partial[first + stride], is_max),
        joined(partial[first + 2u * stride], partial[first + 3u * stride], is_max),
        is_max);
}

fn joined(a: vec4<f32>, b: vec4<f32>, is_max: bool) -> vec4<f32> {
    return select(a + b, max(a, b), is_max);
}
