// An upper bound on the variance of z for each pair of a block. A workgroup takes SIDE by SIDE
// pairs, which share the returns that it stages, and an invocation takes four pairs of one row.
//
// Mirrors scan/variances.rs. Test: `variances_are_bounded_closely_from_above`.

#include scan/span
#include slice

struct Block {
    rows: u32,
    columns: u32,
}

@group(0) @binding(0) var<uniform> block: Block;
// The block's rows, and then its columns.
@group(0) @binding(1) var<storage, read> spans: array<Span>;
@group(0) @binding(2) var<storage, read> first_returns: array<f32>;
@group(0) @binding(3) var<storage, read> second_returns: array<f32>;
@group(0) @binding(4) var<storage, read_write> variances: array<f32>;

const LANES = 64u;
const SIDE = 16u;
// The periods staged at once. Summing them apart from the rest keeps rounding small.
const DEPTH = 64u;
// More than that rounding can come to, as a share of the mean square.
const SLACK = 2e-4;

// The extra word keeps rows in different banks.
var<workgroup> firsts: array<f32, SIDE * (DEPTH + 1u)>;
var<workgroup> seconds: array<vec4<f32>, SIDE / 4u * (DEPTH + 1u)>;
var<workgroup> dates: vec2<u32>;

fn row_span(row: u32) -> Span {
    return spans[min(row, block.rows - 1u)];
}

fn column_span(column: u32) -> Span {
    return spans[block.rows + min(column, block.columns - 1u)];
}

// Dates outside an asset's span are clamped into it. No pair counts the returns that this repeats.
fn place(span: Span, date: u32) -> u32 {
    return span.origin + min(max(date, span.start), max(span.end, span.start + 1u) - 1u);
}

fn four_seconds(column: u32, date: u32) -> vec4<f32> {
    return vec4(
        second_returns[place(column_span(column), date)],
        second_returns[place(column_span(column + 1u), date)],
        second_returns[place(column_span(column + 2u), date)],
        second_returns[place(column_span(column + 3u), date)]);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let across = (block.columns + SIDE - 1u) / SIDE;
    let corner = SIDE * vec2(group_number(group) / across, group_number(group) % across);
    if lane == 0u {
        var covered = vec2(0xffffffffu, 0u);
        for (var row = corner.x; row < corner.x + SIDE; row++) {
            covered = vec2(min(covered.x, row_span(row).start), max(covered.y, row_span(row).end));
        }
        dates = covered;
    }
    let covered = workgroupUniformLoad(&dates);
    let row = corner.x + lane / 4u;
    let column = corner.y + 4u * (lane % 4u);
    var starts = vec4(row_span(row).start);
    var ends = vec4(row_span(row).end);
    for (var at = 0u; at < 4u; at++) {
        starts[at] = max(starts[at], column_span(column + at).start);
        ends[at] = min(ends[at], column_span(column + at).end);
    }

    var sums = vec4(0.0);
    var squares = vec4(0.0);
    for (var date = covered.x; date < covered.y; date += DEPTH) {
        for (var at = 0u; at < SIDE; at++) {
            firsts[at * (DEPTH + 1u) + lane] = first_returns[place(row_span(corner.x + at), date + lane)];
        }
        for (var at = 0u; at < SIDE / 4u; at++) {
            seconds[at * (DEPTH + 1u) + lane] = four_seconds(corner.y + 4u * at, date + lane);
        }
        workgroupBarrier();
        var sum = vec4(0.0);
        var square = vec4(0.0);
        for (var at = 0u; at < DEPTH; at++) {
            let counted = (vec4(date + at) >= starts) & (vec4(date + at) < ends);
            let z = select(vec4(0.0), seconds[lane % 4u * (DEPTH + 1u) + at] - firsts[lane / 4u * (DEPTH + 1u) + at], counted);
            sum += z;
            square += z * z;
        }
        sums += sum;
        squares += square;
        workgroupBarrier();
    }
    let periods = vec4<f32>(max(ends, starts + 1u) - starts);
    let bounds = (1.0 + SLACK) * squares / periods - (sums / periods) * (sums / periods) + 1e-11;
    for (var at = 0u; at < 4u; at++) {
        if row < block.rows && column + at < block.columns {
            variances[row * block.columns + column + at] = bounds[at];
        }
    }
}
