// One workgroup makes one walk ready for a table: its tilt, its moments, and the nodes that its rules need.
//
// Mirrors `Tilted::new` and `cells::needs` (score/ladder/smooth).

#include slice
#include smooth/rules
#include total

const LANES = 64u;
// Sixteen points and sixteen moments follow a move of up to this length, and this rate times its length.
const LONGEST = 3.0;
const FASTEST = 4.0;

var<workgroup> loaded: Given;
var<workgroup> moments: array<f32, 16>;

// Four neighbouring moves, in lattice points, and their chances.
fn four_moves(given: Given, slot: u32, first: u32) -> mat2x4<f32> {
    let at = min(first + vec4(0u, 1u, 2u, 3u), vec4(MOST_EXITS - 1u));
    let chances = vec4(walks[slot].chances[at.x], walks[slot].chances[at.y], walks[slot].chances[at.z], walks[slot].chances[at.w]);
    let is_move = first + vec4(0u, 1u, 2u, 3u) <= vec4(given.ups + given.downs);
    return mat2x4(select(vec4(0.0), vec4<f32>(at) - f32(given.downs), is_move), select(vec4(0.0), chances, is_move));
}

// Fills `moments`, and all of the result but the rate and the nodes.
fn take_moments(given: Given, slot: u32, lane: u32) -> Tilted {
    let longest = max(given.ups, given.downs);
    var sums = mat4x4<f32>();
    var mass = vec2(0.0);
    for (var first = 4u * lane; first <= given.ups + given.downs; first += 4u * LANES) {
        let moves = four_moves(given, slot, first);
        let mixed = given.share * given.step * moves[0];
        let excess = vec4(
            scaled_expm1(mixed.x, given.theta), scaled_expm1(mixed.y, given.theta),
            scaled_expm1(mixed.z, given.theta), scaled_expm1(mixed.w, given.theta));
        mass += vec2(dot(moves[1], vec4(1.0)), dot(moves[1], excess));
        sums += moments_of(moves[1] * (1.0 + given.theta * excess), moves[0] * reciprocal(f32(longest)));
    }
    mass = total(lane, mass.xyxy).xy;
    sums = mat4x4(total(lane, sums[0]), total(lane, sums[1]), total(lane, sums[2]), total(lane, sums[3]));
    var tilted = Tilted();
    tilted.unit = given.step * f32(longest);
    tilted.scale = reciprocal(mass.x + given.theta * mass.y);
    if lane < 16u {
        let part = select(select(sums[0], sums[1], lane >= 4u), select(sums[2], sums[3], lane >= 12u), lane >= 8u);
        moments[lane] = tilted.scale * part[lane % 4u];
        walks[slot].moments[lane] = moments[lane];
    }
    workgroupBarrier();
    tilted.variance = 2.0 * moments[1] - moments[0] * moments[0];
    tilted.base = given.base + log_growth(mass.y / mass.x, given.theta) / given.periods;
    let excess = select((given.trial - tilted.base) * given.periods, 0.0, given.trial == HUGE);
    tilted.discount = 1.0 + given.theta * scaled_expm1(-excess, given.theta);
    tilted.last_node = u32(unlimited_place(f32(min(1u + given.detail, 4u) * longest), given.detail)) + 1u;
    return tilted;
}

// The root besides zero, by Newton's method, or HUGE.
fn find_rate(variance: f32) -> f32 {
    var rate = clamp(-2.0 * moments[0] / variance, -FASTEST, FASTEST);
    for (var attempt = 0u; attempt < 12u; attempt++) {
        var sums = vec2(0.0);
        for (var order = 16u; order > 0u; order--) {
            sums = sums * rate + vec2(moments[order - 1u], sums.x);
        }
        let step = sums.x / max(sums.y, 1e-20);
        rate = clamp(rate - step, -2.0 * FASTEST, 2.0 * FASTEST);
        if abs(step) < 1e-4 {
            return rate;
        }
    }
    return HUGE;
}

// The nodes that one start of the rules needs. There are none if no rule is scored.
fn needed(given: Given, last_node: u32, leg: u32, lane: u32) -> vec4<u32> {
    var extremes = vec4(-HUGE);
    for (var at = lane; at < given.count && leg < legs(); at += LANES) {
        let rule = rule_at(given, at);
        if is_scored(given, rule) {
            let distances = abs(vec2(to_side(rule, leg, 0u).y, to_side(rule, leg, 1u).y));
            extremes = max(extremes, vec4(-distances, distances));
        }
    }
    extremes = greatest(lane, extremes);
    if extremes.z < 0.0 {
        return vec4(0u);
    }
    let places = vec4(
        place_of(given, last_node, extremes.x), place_of(given, last_node, extremes.y),
        place_of(given, last_node, extremes.z), place_of(given, last_node, extremes.w));
    let nodes = min(vec4<u32>(places), vec4(last_node - 1u));
    let counts = nodes.zw + vec2<u32>(places.zw > vec2(0.0)) + 1u - nodes.xy;
    return vec4(nodes.x, counts.x, nodes.y, counts.y);
}

// Whether `smooth/table` has the room and the loop turns for these nodes.
fn fits(given: Given, nodes: vec4<u32>) -> bool {
    let steps = points_at(nodes.x + nodes.y, given.detail) + points_at(nodes.z + nodes.w, given.detail) + 2u * nodes.w;
    let each = (given.ups + given.downs) / 32u + 4u;
    return nodes.y <= batch.rows && nodes.y * nodes.w <= batch.room && steps * each <= batch.budget;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    if lane == 0u {
        loaded = walks[slot].given;
    }
    let given = workgroupUniformLoad(&loaded);
    if given.status != READY {
        return;
    }
    var tilted = take_moments(given, slot, lane);
    tilted.nodes = array(needed(given, tilted.last_node, 0u, lane), needed(given, tilted.last_node, 1u, lane));
    if lane == 0u {
        tilted.rate = find_rate(tilted.variance);
        let by_theta = abs(given.theta) * max(given.share, 1.0 - given.share) + sqrt(abs(given.theta));
        let is_tame = tilted.unit < LONGEST && abs(tilted.rate) + by_theta * tilted.unit < FASTEST
            && moments[0] * moments[0] < tilted.variance;
        let has_room = fits(given, tilted.nodes[0]) && fits(given, tilted.nodes[1]);
        // Without a table, the walk is still READY for its rules to be marked as not found.
        tilted.nodes[0] *= u32(is_tame && has_room);
        tilted.nodes[1] *= u32(is_tame && has_room);
        walks[slot].tilted = tilted;
    }
}
