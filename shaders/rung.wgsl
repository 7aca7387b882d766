// One rung of the ladder, which a workgroup of LANES invocations climbs together.
//
// Three exit records live in workgroup memory: from the top of the band, from its bottom, and
// from the start. A record's entries are its exits by the top, then its exits by the bottom.
// A side that shifts by one at each rung is kept as a ring, so that nothing has to move.

#include math

// The room for a record. Less workgroup memory lets a GPU run more climbs at once.
override EXITS = 1024u;

var<workgroup> from_top: array<f32, EXITS>;
var<workgroup> from_bottom: array<f32, EXITS>;
var<workgroup> from_start: array<f32, EXITS>;

// The exits by the top and by the bottom, and their sum.
var<private> sizes: vec2<u32>;
var<private> exits: u32;
// The points above and below the start.
var<private> inside: vec2<u32>;
// How far the rings of the start's record have turned, and those of the other two.
var<private> turn: vec2<u32>;
var<private> edge_turn: vec2<u32>;
// For the records from the top, from the bottom and from the start.
var<private> time: vec3<f32>;
// For a start at an edge, the mean number of periods that begin there.
var<private> visits: f32;
var<private> converges: bool;

// Where entry `exit` of a record is, when its two sides have turned by so much.
fn slot(exit: u32, turned: vec2<u32>) -> u32 {
    let side = select(vec3(turned.y, sizes.y, exits), vec3(turned.x, sizes.x, sizes.x), exit < sizes.x);
    let at = exit + side.x;
    return select(at, at - side.y, at >= side.z);
}

fn wrapped(turned: vec2<u32>) -> vec2<u32> {
    return select(turned, vec2(0u), turned == sizes);
}

// Adds a point to the top of the band, or to its bottom.
fn rung(lane: u32, upward: bool) {
    var crossing = vec2(from_top[sizes.x + edge_turn.y], from_bottom[edge_turn.x]);
    var landed = from_start[select(sizes.x + turn.y, turn.x, upward)];
    workgroupBarrier();
    // Carry on harmlessly if the sum diverges: the barriers need every invocation, and infinities are not allowed.
    converges = converges & (crossing.x * crossing.y < 1.0) & (max(time.z, max(time.x, time.y)) < 1e18);
    crossing = select(vec2(0.0), crossing, converges);
    landed = select(0.0, landed, converges);
    let scale = reciprocal(1.0 - crossing.x * crossing.y);
    visits *= scale;
    time = vec3(scale * (time.xy + crossing * time.yx), time.z);
    time.z += landed * select(time.y, time.x, upward);
    let added = select(vec2(0u, 1u), vec2(1u, 0u), upward);
    inside += added;
    turn = wrapped(turn + added);
    edge_turn = wrapped(edge_turn + 1u);
    var exit = lane;
    loop {
        if exit < exits {
            let slots = vec3(slot(exit, vec2(0u, edge_turn.y)), slot(exit, vec2(edge_turn.x, 0u)), slot(exit, turn));
            // The far end of a ring that has just turned holds what was absorbed, and starts empty.
            let last = vec2(exit + 1u == sizes.x, exit + 1u == exits);
            let old = select(
                vec3(from_top[slots.x], from_bottom[slots.y], from_start[slots.z]),
                vec3(0.0),
                vec3(last.y, last.x, select(last.y, last.x, upward)));
            let edges = scale * (old.xy + crossing * old.yx);
            from_top[slots.x] = edges.x;
            from_bottom[slots.y] = edges.y;
            from_start[slots.z] = old.z + landed * select(edges.y, edges.x, upward);
        }
        exit += LANES;
        if exit >= exits {
            break;
        }
    }
    workgroupBarrier();
}
