// A walk's rules, and where their reaches lie among a table's nodes.

#include math
#include smooth/batch

// A rule is its two target weights and how far the first may fall and rise. An asset's fees are what it pays
// on a purchase, on a sale and on an order, and 1 if the cost is linear.
@group(0) @binding(2) var<storage, read> inputs: array<vec4<f32>>;

fn rule_at(given: Given, at: u32) -> vec4<f32> {
    let run = at / given.run_length;
    return inputs[given.runs[run] + given.stride * min(at % given.run_length, given.run_counts[run] - 1u)];
}

// How far the first asset's weight is from its target at the top and at the bottom.
fn edge_offsets(rule: vec4<f32>) -> vec2<f32> {
    return vec2(-rule.z, rule.w);
}

// From a start at this offset to an edge at that: the log of the wealth in units of the first asset, and the move.
// Each logarithm is near 1, since a difference of two would lose the digits of a narrow band.
fn to_edge(rule: vec4<f32>, start: f32, edge: f32) -> vec2<f32> {
    let wealth = log1p((start - edge) / (rule.x + edge));
    return vec2(wealth, wealth + log1p((start - edge) / (rule.y - start)));
}

fn to_side(rule: vec4<f32>, leg: u32, side: u32) -> vec2<f32> {
    let edges = edge_offsets(rule);
    return to_edge(rule, batch.rebalance_to * edges[leg], edges[side]);
}

fn is_scored(given: Given, rule: vec4<f32>) -> bool {
    let width = to_edge(rule, rule.w, -rule.z).y;
    return given.widths.x <= width && width < given.widths.y;
}

// As `Axis::locate`, up to the last node.
fn unlimited_place(reach: f32, detail: u32) -> f32 {
    let points = reach - 0.5;
    let each = f32(1u << detail);
    if points < each {
        return reach + min(reach, 0.5);
    }
    let parts = frexp(points);
    return 1.0 + each * (f32(parts.exp - i32(detail)) + 2.0 * parts.fract - 1.0);
}

fn place_of(given: Given, last_node: u32, distance: f32) -> f32 {
    let reach = abs(distance) / given.step;
    let near = f32(points_at(last_node - 1u, given.detail));
    let far = f32(points_at(last_node, given.detail));
    if reach - 0.5 > near {
        return f32(last_node - 1u) + (1.0 - near / (reach - 0.5)) * (far / (far - near));
    }
    return unlimited_place(reach, given.detail);
}
