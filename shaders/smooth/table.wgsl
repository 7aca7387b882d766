// One workgroup climbs the ladder for one row of a table of overshoots: up to its top, and then down through
// the nodes of the reach to the bottom.
//
// Mirrors `Table::cover` (score/ladder/smooth).

#include rung
#include slice
#include smooth/batch
#include total

@group(0) @binding(2) var<storage, read_write> entries: array<vec4<f32>>;

const LANES = 32u;
// This dispatch takes the walks with at least so many exits, and no more than EXITS.
override FEWEST_EXITS = 0u;
// The barycentric weights of POINTS.
const WEIGHTS = mat4x4(
    0.0980171403, -0.290284677, 0.471396737, -0.634393284,
    0.773010453, -0.881921264, 0.956940336, -0.995184727,
    0.995184727, -0.956940336, 0.881921264, -0.773010453,
    0.634393284, -0.471396737, 0.290284677, -0.0980171403,
);

struct Task {
    given: Given,
    nodes: vec4<u32>,
    scale: f32,
}

var<workgroup> loaded: Task;

fn nearness(weights: vec4<f32>, points: vec4<f32>, place: f32) -> vec4<f32> {
    let gaps = place - points;
    return weights / select(gaps, vec4(1e-12), abs(gaps) < vec4(1e-12));
}

// Each point's Lagrange polynomial at a place, times a chance.
fn spread(place: f32, chance: f32) -> mat4x4<f32> {
    let terms = mat4x4(
        nearness(WEIGHTS[0], POINTS[0], place), nearness(WEIGHTS[1], POINTS[1], place),
        nearness(WEIGHTS[2], POINTS[2], place), nearness(WEIGHTS[3], POINTS[3], place));
    return terms * (chance / dot(terms * vec4(1.0), vec4(1.0)));
}

// Stores the weights of one side. They are all zero if the sum has diverged.
fn condense(lane: u32, side: u32, is_on_edge: bool, at: u32) {
    // Half of what lands on the edge's own point has really crossed the edge.
    var sums = spread(0.0, select(0.0, 0.5 * (visits - 1.0), is_on_edge && lane == 0u));
    for (var exit = lane; exit < sizes[side]; exit += LANES) {
        let place = (f32(exit) + select(0.5, 1.0, is_on_edge)) / f32(sizes[side]);
        sums += spread(place, from_start[slot(exit + side * sizes.x, turn)]);
    }
    sums = mat4x4(total(lane, sums[0]), total(lane, sums[1]), total(lane, sums[2]), total(lane, sums[3]));
    let mass = dot(sums * vec4(1.0), vec4(1.0));
    if lane == 0u {
        sums *= select(0.0, reciprocal(max(mass, 1e-25)), converges && mass > 1e-25);
        entries[at] = sums[0];
        entries[at + 1u] = sums[1];
        entries[at + 2u] = sums[2];
        entries[at + 3u] = sums[3];
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let row = group_number(group) % batch.rows;
    let leg = group_number(group) / batch.rows % legs();
    let own = group_number(group) / batch.rows / legs();
    if lane == 0u {
        loaded = Task(walks[own].given, walks[own].tilted.nodes[leg], walks[own].tilted.scale * walks[own].tilted.discount);
    }
    let task = workgroupUniformLoad(&loaded);
    let given = task.given;
    let count = given.ups + given.downs;
    if given.status != READY || row >= task.nodes.y || count < FEWEST_EXITS || count > EXITS {
        return;
    }
    sizes = vec2(given.ups, given.downs);
    exits = count;
    let leaving = 1.0 - task.scale * walks[own].chances[given.downs];
    converges = leaving > 0.0;
    visits = reciprocal(max(leaving, 1e-20));
    for (var exit = lane; exit < count; exit += LANES) {
        let points = select(i32(given.ups) - i32(exit) - 1, i32(exit) + 1, exit < given.ups);
        let chance = task.scale * visits * walks[own].chances[i32(given.downs) + points] * tilt_of(given, f32(points));
        from_top[exit] = chance;
        from_bottom[exit] = chance;
        from_start[exit] = chance;
    }
    workgroupBarrier();

    let above = task.nodes.x + row;
    for (var left = points_at(above, given.detail); left > 0u; left--) {
        rung(lane, true);
    }
    // An entry is needed only if the one before it, on both axes, is of a band that is narrow enough.
    let spare = given.widths.y / given.step - f32(points_at(max(above, 1u) - 1u, given.detail));
    var reached = 0u;
    for (var column = 0u; column < task.nodes.w && f32(reached) <= spare; column++) {
        let below = task.nodes.z + column;
        for (; reached < points_at(below, given.detail); reached++) {
            rung(lane, false);
        }
        let at = entry_at(own, leg, task.nodes, row, column);
        condense(lane, 0u, above == 0u, at);
        condense(lane, 1u, below == 0u, at + 4u);
    }
}
