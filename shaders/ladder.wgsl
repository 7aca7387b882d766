// The ladder. One workgroup makes one climb, and its invocations share the exits between them.

#include climb
#include math
#include rung
#include slice
#include total

@group(0) @binding(0) var<storage, read> climbs: array<Route>;
@group(0) @binding(1) var<storage, read> numbers: array<u32>;
@group(0) @binding(2) var<storage, read_write> parked: array<f32>;
@group(0) @binding(3) var<storage, read_write> results: array<Exits>;

const LANES = 32u;
// Rungs between renormalisations, which stop rounding from compounding.
const RENORMALISE_EVERY = 8u;

var<workgroup> resume: vec4<u32>;

var<private> climb: Route;

// What restores a record's balance. A large mass would cancel against the leak, and is left alone.
fn correction(mass: f32, leaked: f32) -> f32 {
    return select(1.0, reciprocal(mass + leaked), mass < 4.0 && mass + leaked > 0.5);
}

fn renormalise(lane: u32) {
    var mass = vec3(0.0);
    for (var exit = lane; exit < exits; exit += LANES) {
        mass += vec3(from_top[exit], from_bottom[exit], from_start[exit]);
    }
    let masses = total(lane, vec4(mass, 0.0));
    let leaked = climb.leak * time;
    let fix = vec3(correction(masses.x, leaked.x), correction(masses.y, leaked.y), correction(masses.z, leaked.z));
    time *= fix;
    for (var exit = lane; exit < exits; exit += LANES) {
        from_top[exit] *= fix.x;
        from_bottom[exit] *= fix.y;
        from_start[exit] *= fix.z;
    }
    workgroupBarrier();
}

fn report(lane: u32, stop: u32, at: u32) {
    let proceeds = bitcast<vec4<f32>>(vec4(numbers[at], numbers[at + 1u], numbers[at + 2u], numbers[at + 3u]));
    var sums = vec4(0.0);
    for (var exit = lane; exit < exits; exit += LANES) {
        let up = exit < sizes.x;
        let moved = climb.step * select(-f32(inside.y + 1u + exit - sizes.x), f32(inside.x + 1u + exit), up);
        let side = select(proceeds.yw, proceeds.xz, up);
        let log_factor = log1p(side.x + side.y * scaled_expm1(moved, 1.0));
        let chance = from_start[slot(exit, turn)];
        let weighted = chance * exp(min(climb.theta * log_factor, 70.0));
        sums += vec4(
            chance * scaled_expm1(log_factor, climb.theta), select(0.0, weighted, up), select(weighted, 0.0, up), chance);
    }
    sums = total(lane, sums);
    if lane == 0u {
        let fix = correction(sums.w, climb.leak * time.z);
        results[climb.results + stop] = Exits(
            fix * sums.x, fix * sums.y, fix * sums.z, fix * sums.w,
            select(-1.0, fix * time.z, converges), inside.x + inside.y + 1u);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    climb = climbs[group_number(group)];
    sizes = vec2(climb.ups, climb.downs);
    exits = sizes.x + sizes.y;
    let records = climb.parking + HEADER;
    if lane == 0u {
        resume = vec4<u32>(vec4(
            parked[climb.parking], parked[climb.parking + 1u], parked[climb.parking + 2u], parked[climb.parking + 3u]));
    }
    let resumed = workgroupUniformLoad(&resume);
    var stop = resumed.x;
    inside = resumed.yz;
    converges = resumed.w == 0u && climb.first_time > 0.0;
    if stop == climb.stop_count {
        return;
    }
    turn = inside % sizes;
    edge_turn = vec2(inside.x + inside.y) % sizes;

    let fresh = stop + inside.x + inside.y == 0u;
    time = vec3(climb.first_time);
    if !fresh {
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

    var left = climb.budget;
    while left > 0u && stop < climb.stop_count {
        let band = stop / climb.costs;
        let goal = vec2(numbers[climb.stops + 2u * band + 1u], numbers[climb.stops + 2u * band]);
        while left > 0u && any(inside < goal) {
            let due = RENORMALISE_EVERY - (inside.x + inside.y) % RENORMALISE_EVERY;
            var count = min(min(due, left), dot(max(goal, inside) - inside, vec2(1u)));
            left -= count;
            let is_due = count == due;
            loop {
                rung(lane, inside.x < goal.x);
                count--;
                if count == 0u {
                    break;
                }
            }
            if is_due {
                renormalise(lane);
            }
        }
        if left > 0u {
            report(lane, stop, climb.proceeds + 4u * (stop % climb.costs));
            stop++;
            left--;
        }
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
        parked[climb.parking + 3u] = select(1.0, 0.0, converges);
        parked[climb.parking + 4u] = time.x;
        parked[climb.parking + 5u] = time.y;
        parked[climb.parking + 6u] = time.z;
    }
}
