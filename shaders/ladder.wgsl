// The ladder. One workgroup makes one climb, and its invocations share the exits between them.
//
// Three exit records live in workgroup memory: from the top of the band, from its bottom, and
// from the start. A record's entries are its exits by the top, then its exits by the bottom.
// A side that shifts by one at each rung is kept as a ring, so that nothing has to move.

#include climb
#include math
#include slice
#include total

@group(0) @binding(0) var<storage, read> climbs: array<Route>;
@group(0) @binding(1) var<storage, read> numbers: array<u32>;
@group(0) @binding(2) var<storage, read_write> parked: array<f32>;
@group(0) @binding(3) var<storage, read_write> results: array<Exits>;

const LANES = 32u;
// The room for a record. Less workgroup memory lets a GPU run more climbs at once.
override EXITS = 1024u;
// Where this dispatch's climbs begin.
override FIRST_CLIMB = 0u;
// Rungs between renormalisations, which stop rounding from compounding.
const RENORMALISE_EVERY = 8u;

var<workgroup> from_top: array<f32, EXITS>;
var<workgroup> from_bottom: array<f32, EXITS>;
var<workgroup> from_start: array<f32, EXITS>;
var<workgroup> resume: vec4<u32>;

// Where entry `exit` of a record is, when its two sides have turned by `turn`.
fn slot(exit: u32, sizes: vec2<u32>, turn: vec2<u32>) -> u32 {
    if exit < sizes.x {
        let at = exit + turn.x;
        return select(at, at - sizes.x, at >= sizes.x);
    }
    let at = exit + turn.y;
    return select(at, at - sizes.y, at >= sizes.x + sizes.y);
}

// What restores a record's balance. A large mass would cancel against the leak, and is left alone.
fn correction(mass: f32, leaked: f32) -> f32 {
    return select(1.0, reciprocal(mass + leaked), mass < 4.0 && mass + leaked > 0.5);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let climb = climbs[FIRST_CLIMB + group_number(group)];
    let sizes = vec2(climb.ups, climb.downs);
    let exits = sizes.x + sizes.y;
    let records = climb.parking + HEADER;
    if lane == 0u {
        resume = vec4<u32>(vec4(
            parked[climb.parking], parked[climb.parking + 1u], parked[climb.parking + 2u], parked[climb.parking + 3u]));
    }
    let resumed = workgroupUniformLoad(&resume);
    var stop = resumed.x;
    // The points above and below the start.
    var inside = resumed.yz;
    var sound = resumed.w == 0u && climb.first_time > 0.0;
    if stop == climb.stop_count {
        return;
    }

    let fresh = stop + inside.x + inside.y == 0u;
    // The records from the top, from the bottom and from the start.
    var time = vec3(climb.first_time);
    var visits = climb.first_time;
    if !fresh {
        visits = parked[climb.parking + 7u];
        time = vec3(parked[climb.parking + 4u], parked[climb.parking + 5u], parked[climb.parking + 6u]);
    }
    for (var exit = lane; exit < exits; exit += LANES) {
        var entry = vec3(climb.first_scale * bitcast<f32>(numbers[climb.moves + exit]));
        if !fresh {
            entry = vec3(parked[records + exit], parked[records + exits + exit], parked[records + 2u * exits + exit]);
        }
        from_top[exit] = entry.x;
        from_bottom[exit] = entry.y;
        from_start[exit] = entry.z;
    }
    workgroupBarrier();

    for (var spent = 0u; spent < climb.budget && stop < climb.stop_count; spent++) {
        let band = stop / climb.costs;
        let goal = vec2(numbers[climb.stops + 2u * band + 1u], numbers[climb.stops + 2u * band]);
        let rungs = inside.x + inside.y;
        let turn = inside % sizes;
        if all(goal <= inside) {
            let at = climb.proceeds + band * climb.stride + 4u * (stop % climb.costs);
            let proceeds = bitcast<vec4<f32>>(vec4(numbers[at], numbers[at + 1u], numbers[at + 2u], numbers[at + 3u]));
            var sums = vec4(0.0);
            for (var exit = lane; exit < exits; exit += LANES) {
                let up = exit < sizes.x;
                let moved = climb.step * select(-f32(inside.y + 1u + exit - sizes.x), f32(inside.x + 1u + exit), up);
                let side = select(proceeds.yw, proceeds.xz, up);
                let log_factor = log1p(side.x + side.y * scaled_expm1(moved, 1.0));
                let chance = from_start[slot(exit, sizes, turn)];
                let weighted = chance * exp(min(climb.theta * log_factor, 70.0));
                sums += vec4(
                    chance * scaled_expm1(log_factor, climb.theta), select(0.0, weighted, up), select(weighted, 0.0, up), chance);
            }
            sums = total(lane, sums);
            if lane == 0u {
                let fix = correction(sums.w, climb.leak * time.z);
                results[climb.results + stop] =
                    Exits(fix * sums.x, fix * sums.y, fix * sums.z, fix * sums.w, select(-1.0, fix * time.z, sound), visits, rungs + 1u);
            }
            stop++;
            continue;
        }

        let upward = inside.x < goal.x;
        let edge_turn = vec2(rungs) % sizes;
        var crossing = vec2(from_top[sizes.x + edge_turn.y], from_bottom[edge_turn.x]);
        var landed = from_start[select(sizes.x + turn.y, turn.x, upward)];
        workgroupBarrier();
        sound = sound && crossing.x * crossing.y < 1.0 && max(time.z, max(time.x, time.y)) < 1e18;
        if !sound {
            // Carry on harmlessly: the barriers need every invocation, and infinities are not allowed.
            crossing = vec2(0.0);
            landed = 0.0;
        }
        let scale = reciprocal(1.0 - crossing.x * crossing.y);
        visits *= scale;
        time = vec3(scale * (time.xy + crossing * time.yx), time.z);
        time.z += landed * select(time.y, time.x, upward);
        inside += select(vec2(0u, 1u), vec2(1u, 0u), upward);

        let next_edge_turn = vec2(rungs + 1u) % sizes;
        let next_turn = inside % sizes;
        var mass = vec3(0.0);
        for (var exit = lane; exit < exits; exit += LANES) {
            let slots = vec3(
                slot(exit, sizes, vec2(0u, next_edge_turn.y)),
                slot(exit, sizes, vec2(next_edge_turn.x, 0u)),
                slot(exit, sizes, next_turn));
            // The far end of a ring that has just turned holds what was absorbed, and starts empty.
            let last = vec2(exit + 1u == sizes.x, exit + 1u == exits);
            let old = select(
                vec3(from_top[slots.x], from_bottom[slots.y], from_start[slots.z]),
                vec3(0.0),
                vec3(last.y, last.x, select(last.y, last.x, upward)));
            let edges = scale * (old.xy + crossing * old.yx);
            let entry = vec3(edges, old.z + landed * select(edges.y, edges.x, upward));
            from_top[slots.x] = entry.x;
            from_bottom[slots.y] = entry.y;
            from_start[slots.z] = entry.z;
            mass += entry;
        }
        if rungs % RENORMALISE_EVERY == 0u {
            let masses = total(lane, vec4(mass, 0.0));
            let leaked = climb.leak * time;
            let fix = vec3(correction(masses.x, leaked.x), correction(masses.y, leaked.y), correction(masses.z, leaked.z));
            time *= fix;
            for (var exit = lane; exit < exits; exit += LANES) {
                from_top[exit] *= fix.x;
                from_bottom[exit] *= fix.y;
                from_start[exit] *= fix.z;
            }
        }
        workgroupBarrier();
    }

    if stop < climb.stop_count {
        for (var exit = lane; exit < exits; exit += LANES) {
            parked[records + exit] = from_top[exit];
            parked[records + exits + exit] = from_bottom[exit];
            parked[records + 2u * exits + exit] = from_start[exit];
        }
    }
    if lane == 0u {
        parked[climb.parking] = f32(stop);
        parked[climb.parking + 1u] = f32(inside.x);
        parked[climb.parking + 2u] = f32(inside.y);
        parked[climb.parking + 3u] = select(1.0, 0.0, sound);
        parked[climb.parking + 4u] = time.x;
        parked[climb.parking + 5u] = time.y;
        parked[climb.parking + 6u] = time.z;
        parked[climb.parking + 7u] = visits;
    }
}
