// One workgroup turns one pair's rules into climbs and stops for the ladder, and counts them into
// its indirect dispatches. A pair for which the round has no room left waits for the next.
// A leg's band only grows from one column to the next, whatever the restart, so one climb serves a row.
//
// Mirrors `Sweep::new` (score/ladder/climb.rs). Tests: `the_shaders_rule_and_cost_are_those_of_the_check`,
// `the_gpu_finds_what_the_cpu_does_for_any_holder_and_rule`.

#include climb
#include scan/rules
#include slice
#include total

// A small climb has at most this many exits, and takes one dispatch. A large one may take several.
const SMALL_EXITS = 256u;
const LARGE_RUNS = 8u;
// Large climbs start at this index. Each climb is allotted at least LEAST_STOPS, so there are fewer than this.
const MOST_CLIMBS = 65536u;
const LEAST_STOPS = 32u;
const STOP_WORDS = 6u;

@group(0) @binding(3) var<storage, read_write> numbers: array<u32>;
@group(0) @binding(4) var<storage, read_write> climbs: array<Route>;
@group(0) @binding(5) var<storage, read_write> counts: array<atomic<u32>>;

// Where the pair's stops, parked words and climbs begin, and whether there was room for them.
var<workgroup> allocation: vec4<u32>;

fn allocate(climb_count: u32, stops: u32, parking: u32, is_large: bool) -> vec4<u32> {
    let parked_at = atomicAdd(&counts[PARKING_TAKEN], parking);
    if parked_at + parking > job.parking_room {
        return vec4(0u);
    }
    let stops_at = atomicAdd(&counts[STOPS_TAKEN], stops);
    if stops_at + stops > job.stop_room {
        return vec4(0u);
    }
    let kind = select(SMALL_CLIMBS, LARGE_CLIMBS, is_large);
    atomicStore(&counts[kind + 1u], 1u);
    atomicStore(&counts[kind + 2u], 1u);
    return vec4(stops_at, parked_at, atomicAdd(&counts[kind], climb_count) + select(0u, MOST_CLIMBS, is_large), 1u);
}

fn words_at(stop: u32) -> u32 {
    return job.pairs * MOST_EXITS + STOP_WORDS * stop;
}

fn write_stops(lane: u32, first_stop: u32, columns: u32) {
    for (var at = lane; at < row_count() * legs() * columns; at += LANES) {
        let climb = at / columns;
        let column = at % columns;
        if column < column_count(climb / legs()) {
            let rule = rule_at(climb / legs(), column);
            let words = words_at(first_stop + climb * columns);
            let stop = stop_of(rule, climb % legs());
            numbers[words + 2u * column] = stop.x;
            numbers[words + 2u * column + 1u] = stop.y;
            let proceeds = bitcast<vec4<u32>>(proceeds_of(rule, climb % legs()));
            let own = words + 2u * columns + 4u * column;
            numbers[own] = proceeds.x;
            numbers[own + 1u] = proceeds.y;
            numbers[own + 2u] = proceeds.z;
            numbers[own + 3u] = proceeds.w;
        }
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group);
    load_pair(lane, slot);
    if pair.stage >= SCORED {
        return;
    }
    let theta = exponent();
    if pair.sweeps == 0u {
        pair.root = Root(select(pair.score - pair.base, 0.0, theta == 0.0), -HUGE, HUGE, 0.0, HUGE, 1e-5, vec2(HUGE));
    }
    let columns = column_room();
    let climb_count = row_count() * legs();
    var steps = 0u;
    for (var climb = lane; climb < climb_count; climb += LANES) {
        let count = column_count(climb / legs());
        let summit = stop_of(rule_at(climb / legs(), count - 1u), climb % legs());
        steps = max(steps, summit.x + summit.y + count + 2u);
    }
    steps = u32(greatest(lane, vec4(f32(steps))).x);
    let exits = pair.sides.x + pair.sides.y;
    let budget = job.budget / (2u * ((exits + 31u) / 32u) + 4u);
    let parking = HEADER + select(0u, 3u * exits, steps > budget);
    if steps > LARGE_RUNS * budget {
        pair.stage = NEEDS_CPU;
        store_pair(lane, slot);
        return;
    }
    if lane == 0u {
        let is_large = steps > budget || exits > SMALL_EXITS;
        allocation = allocate(climb_count, climb_count * max(columns, LEAST_STOPS), climb_count * parking, is_large);
    }
    let room = workgroupUniformLoad(&allocation);
    pair.planned = room.w * (room.x + 1u);
    store_pair(lane, slot);
    if room.w == 0u {
        return;
    }

    write_stops(lane, room.x, columns);
    let leak = -theta * scaled_expm1(-pair.root.trial, theta);
    let leaving = (1.0 - pair.stay_probability) + leak * pair.stay_probability;
    let first_time = select(-1.0, reciprocal(max(leaving, 1e-20)), leaving > 0.0);
    for (var climb = lane; climb < climb_count; climb += LANES) {
        let stop = room.x + climb * columns;
        climbs[room.z + climb] = Route(
            slot * MOST_EXITS, pair.sides.x, pair.sides.y,
            words_at(stop), column_count(climb / legs()), stop,
            room.y + climb * parking, budget,
            first_time, max((1.0 - leak) * first_time, 0.0), pair.step, theta, leak,
            words_at(stop) + 2u * columns, 4u, 1u);
    }
}
