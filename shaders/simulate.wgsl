// Some periods of a simulation, one walker for each invocation. It follows math.wgsl.
//
// Everything is kept as a small difference (a return and not a factor, a loss and not the share
// kept), so that f32 holds the digits that matter.

struct Job {
    assets: u32,
    // How many high bits of a random number choose an entry of the alias table.
    bits: u32,
    walkers: u32,
    // The most periods in one dispatch.
    budget: u32,
    theta: f32,
    // 1 if the fee is one rate on turnover.
    linear: u32,
}

struct Walker {
    stream: vec4<u32>,
    policy: u32,
    // Those still to go.
    periods: u32,
    mass: f32,
    // Sums over the periods so far. The time is weighted by mass.
    reward: f32,
    time: f32,
    trades: f32,
    turnover: f32,
    cost: f32,
    squared_drift: f32,
    weights: array<f32, MOST_ASSETS>,
    padding: array<u32, 3>,
}

@group(0) @binding(0) var<uniform> job: Job;
// Rows of one number for each asset: the fees, the mean returns, and then each outcome's returns.
@group(0) @binding(1) var<storage, read> market: array<f32>;
@group(0) @binding(2) var<storage, read> aliases: array<vec2<u32>>;
// For each policy: where a trade stops, the target, and the bands.
@group(0) @binding(3) var<storage, read> policies: array<f32>;
@group(0) @binding(4) var<storage, read_write> walkers: array<Walker>;

const LANES = 64u;
const MOST_ASSETS = 32u;
const COST_PASSES = 4u;
// A weight this close to an edge touches it, and a trade this small is not counted.
const TOUCH = 1e-6;
const LEAST_WEIGHT = 1e-30;

var<private> stream: vec4<u32>;
var<private> weights: array<f32, MOST_ASSETS>;

// Where the next outcome's returns are in `market`. The generator is xoshiro128++.
fn draw() -> u32 {
    let s = stream;
    let sum = s.x + s.w;
    let random = ((sum << 7u) | (sum >> 25u)) + s.x;
    let mixed = s.w ^ s.y;
    stream = vec4(s.x ^ mixed, s.y ^ s.z ^ s.x, s.z ^ s.x ^ (s.y << 9u), (mixed << 11u) | (mixed >> 21u));
    let entry = random >> (32u - job.bits);
    let choice = aliases[entry];
    return (2u + select(choice.y, entry, (random << job.bits) < choice.x)) * job.assets;
}

// The share of wealth lost in moving `part` of the way to the target, which starts at `goal` in
// `policies`. The exact cost is linear once we know which assets are bought; each pass corrects that.
fn loss_of_trade(goal: u32, part: f32, turnover: f32) -> f32 {
    if job.linear == 1u {
        return market[0] * turnover;
    }
    var loss = 0.0;
    for (var attempt = 0u; attempt < COST_PASSES; attempt++) {
        var paid = 0.0;
        var scale = 1.0;
        for (var asset = 0u; asset < job.assets; asset++) {
            let change = part * (policies[goal + asset] - weights[asset]);
            let after = weights[asset] + change;
            let fee = select(-market[asset], market[asset], change > loss * after);
            paid += fee * change;
            scale += fee * after;
        }
        if paid / scale <= loss {
            break;
        }
        loss = paid / scale;
    }
    return loss;
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= job.walkers {
        return;
    }
    let walker = &walkers[id.x];
    let goal = (*walker).policy * (1u + 2u * job.assets) + 1u;
    let rebalance_to = policies[goal - 1u];
    let periods = min((*walker).periods, job.budget);
    stream = (*walker).stream;
    weights = (*walker).weights;
    var mass = (*walker).mass;
    var reward = 0.0;
    var time = 0.0;
    // Trades, turnover, cost and squared drift.
    var habits = vec4(0.0);
    var done = 0u;
    for (; done < periods; done++) {
        let outcome = draw();
        var gain = 0.0;
        var expected = 0.0;
        for (var asset = 0u; asset < job.assets; asset++) {
            gain += weights[asset] * market[outcome + asset];
            expected += weights[asset] * market[job.assets + asset];
        }
        let share = 1.0 / (1.0 + gain);
        var distance = 0.0;
        var touches = false;
        // The band over the drift, for the asset that is furthest out.
        var room = 1.0;
        for (var asset = 0u; asset < job.assets; asset++) {
            let weight = max(weights[asset] + weights[asset] * (market[outcome + asset] - gain) * share, LEAST_WEIGHT);
            weights[asset] = weight;
            let drift = abs(weight - policies[goal + asset]);
            let band = policies[goal + job.assets + asset];
            distance += 0.5 * drift;
            touches |= drift >= band - TOUCH;
            if drift * room > band {
                room = band / drift;
            }
        }
        var log_factor = log1p(gain);
        if touches {
            let remaining = rebalance_to * room;
            let turnover = (1.0 - remaining) * distance;
            let cost = -log1p(-loss_of_trade(goal, 1.0 - remaining, turnover));
            for (var asset = 0u; asset < job.assets; asset++) {
                weights[asset] = policies[goal + asset] + remaining * (weights[asset] - policies[goal + asset]);
            }
            log_factor -= cost;
            distance *= remaining;
            habits += vec4(f32(turnover > TOUCH), turnover, cost, 0.0);
        }
        habits.w += distance * distance;
        // The part of the return that is linear in the draw has a known mean, which takes its place.
        let excess = scaled_expm1(log_factor, job.theta);
        reward += mass * ((excess - gain) + expected);
        time += mass;
        mass += mass * job.theta * excess;
    }
    (*walker).stream = stream;
    (*walker).weights = weights;
    (*walker).periods -= done;
    (*walker).mass = mass;
    (*walker).reward += reward;
    (*walker).time += time;
    (*walker).trades += habits.x;
    (*walker).turnover += habits.y;
    (*walker).cost += habits.z;
    (*walker).squared_drift += habits.w;
}
