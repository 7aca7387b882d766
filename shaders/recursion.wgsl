// The pruned recursion for two assets. One workgroup takes one band of any pair, and keeps its states in
// workgroup memory: two for each cell, then the restarts after the top and after the bottom.
//
// Each invocation gathers what lands in its own cells, so nothing is added atomically and the
// result does not depend on timing. Places are measured from the target's, and wealth factors
// from 1, because f32 would lose the digits that matter.

#include math
#include slice

struct Round {
    cells: u32,
    periods: u32,
    // Whether to start from the target, and not from the saved states.
    first: u32,
    theta: f32,
    // How many standard deviations the cells span.
    reach: f32,
}

struct Band {
    // What a unit of each holding gains by the trade after the top, and after the bottom.
    above: vec2<f32>,
    below: vec2<f32>,
    // The top's, then the bottom's.
    restarts: vec2<f32>,
    edges: vec2<f32>,
    centre: f32,
    // Where its pair's moves are, how many there are, and their mean and variance.
    first_move: u32,
    move_count: u32,
    mean: f32,
    variance: f32,
    padding: f32,
}

@group(0) @binding(0) var<uniform> job: Round;
// Each move's length z, probability and e^z - 1, in order of length.
@group(0) @binding(1) var<storage, read> moves: array<vec4<f32>>;
@group(0) @binding(2) var<storage, read> bands: array<Band>;
// Each state's place and mass, between dispatches.
@group(0) @binding(3) var<storage, read_write> saved: array<vec2<f32>>;
// Each band's log growth in this dispatch, and how many periods that covers.
@group(0) @binding(4) var<storage, read_write> results: array<vec2<f32>>;

const LANES = 32u;
// The room for states. Less workgroup memory lets a GPU run more bands at once.
override STATES = 256u;
// A variance under this share of the mean square is rounding.
const NO_SPREAD = 4e-6;

// This period's states and the next one's, which take turns.
var<workgroup> states: array<vec2<f32>, 2u * STATES>;
// What each state adds: to (factor^theta - 1) / theta, to the mass, and to the two restarts.
var<workgroup> flows: array<vec4<f32>, STATES>;

fn second_weight(band: Band, place: f32) -> f32 {
    return 1.0 / (1.0 + exp(clamp(-band.centre - place, -60.0, 60.0)));
}

fn power_of(log_factor: f32) -> f32 {
    if job.theta == 0.0 {
        return 1.0;
    }
    return exp(job.theta * log_factor);
}

fn flow_from(band: Band, state: vec2<f32>) -> vec4<f32> {
    if state.y <= 0.0 {
        return vec4(0.0);
    }
    let second = second_weight(band, state.x);
    var flow = vec4(0.0);
    for (var at = band.first_move; at < band.first_move + band.move_count; at++) {
        let step = moves[at];
        let by_top = state.x + step.x >= band.edges.x;
        let by_bottom = !by_top && state.x + step.x <= band.edges.y;
        let gains = select(select(vec2(0.0), band.below, by_bottom), band.above, by_top);
        let log_factor = log1p(second * step.z + dot(gains, vec2(1.0 - second, second + second * step.z)));
        let power = power_of(log_factor);
        flow += step.y * vec4(scaled_expm1(log_factor, job.theta), power, select(0.0, power, by_top), select(0.0, power, by_bottom));
    }
    return state.y * flow;
}

// The cell of a place: -1 at or under the bottom, and one past the last at or over the top.
// `grid` holds where the cells begin, and how many there are to a unit.
fn cell_of(band: Band, grid: vec2<f32>, place: f32) -> i32 {
    let inside = i32(clamp((place - grid.x) * grid.y, 0.0, f32(job.cells) - 0.5));
    return select(select(inside, -1, place <= band.edges.y), i32(job.cells), place >= band.edges.x);
}

// The mass that lands in a cell, times the powers 0 to 3 of its offset from the cell's middle.
fn gather(band: Band, grid: vec2<f32>, cell: i32, source: u32, count: u32) -> vec4<f32> {
    var sums = vec4(0.0);
    for (var index = 0u; index < count; index++) {
        let state = states[source + index];
        if state.y <= 0.0 {
            continue;
        }
        var at = band.first_move;
        var end = at + band.move_count;
        while at < end {
            let middle = (at + end) / 2u;
            if cell_of(band, grid, state.x + moves[middle].x) < cell {
                at = middle + 1u;
            } else {
                end = middle;
            }
        }
        for (; at < band.first_move + band.move_count; at++) {
            let step = moves[at];
            let place = state.x + step.x;
            if cell_of(band, grid, place) != cell {
                break;
            }
            var mass = state.y * step.y;
            if job.theta != 0.0 {
                mass *= power_of(log1p(second_weight(band, state.x) * step.z));
            }
            let offset = (place - grid.x) * grid.y - (f32(cell) + 0.5);
            sums += mass * vec4(1.0, offset, offset * offset, offset * offset * offset);
        }
    }
    return sums;
}

// Two points with the same sums: their offsets, then their masses.
fn two_points(sums: vec4<f32>) -> vec4<f32> {
    if sums.x < 1e-30 {
        return vec4(0.0);
    }
    let means = sums.yzw / sums.x;
    let mean = means.x;
    let variance = means.y - mean * mean;
    if variance <= NO_SPREAD * (1.0 + means.y) {
        return vec4(mean, mean, sums.x, 0.0);
    }
    let skew = (means.z - mean * (3.0 * variance + mean * mean)) / (2.0 * variance);
    let far = sqrt(skew * skew + variance) + abs(skew);
    let near = variance / far;
    let sides = select(vec2(far, near), vec2(near, far), skew > 0.0);
    return vec4(mean - sides.x, mean + sides.y, sums.x / (near + far) * sides.yx);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let number = group_number(group);
    let band = bands[number];
    let count = 2u * job.cells + 2u;
    for (var index = lane; index < count; index += LANES) {
        states[index] = select(saved[number * count + index], vec2(0.0, f32(index == 0u)), job.first == 1u);
    }
    workgroupBarrier();
    var growth = 0.0;
    var done = 0u;
    var source = 0u;
    for (; done < job.periods; done++) {
        for (var index = lane; index < count; index += LANES) {
            flows[index] = flow_from(band, states[source + index]);
        }
        workgroupBarrier();

        var flow = vec4(0.0);
        var held = vec2(0.0);
        for (var index = 0u; index < count; index++) {
            let state = states[source + index];
            flow += flows[index];
            held += state.y * vec2(1.0, state.x);
        }
        let mean = held.y / held.x;
        var variance = 0.0;
        for (var index = 0u; index < count; index++) {
            let state = states[source + index];
            variance += state.y * (state.x - mean) * (state.x - mean);
        }
        let excess = flow.x / held.x;
        if job.theta == 0.0 {
            growth += excess;
        } else if job.theta * excess > -0.5 {
            growth += log1p(job.theta * excess) / job.theta;
        } else {
            growth += log(flow.y / held.x) / job.theta;
        }

        let reach = job.reach * sqrt(variance + band.variance);
        let low = max(mean + band.mean - reach, band.edges.y);
        let high = min(mean + band.mean + reach, band.edges.x);
        let grid = vec2(low, f32(job.cells) / max(high - low, 1e-5));
        let next = STATES - source;
        for (var cell = lane; cell < job.cells; cell += LANES) {
            let points = two_points(gather(band, grid, i32(cell), source, count));
            let places = low + (f32(cell) + 0.5 + points.xy) / grid.y;
            states[next + 2u * cell] = vec2(places.x, points.z / flow.y);
            states[next + 2u * cell + 1u] = vec2(places.y, points.w / flow.y);
        }
        if lane == LANES - 1u {
            states[next + count - 2u] = vec2(band.restarts.x, flow.z / flow.y);
            states[next + count - 1u] = vec2(band.restarts.y, flow.w / flow.y);
        }
        source = next;
        workgroupBarrier();
    }
    for (var index = lane; index < count; index += LANES) {
        saved[number * count + index] = states[source + index];
    }
    if lane == 0u {
        results[number] = vec2(growth, f32(done));
    }
}
