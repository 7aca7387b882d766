// Some periods of a simulation, one walker for each invocation. Its check follows `Check::run` step
// for step, and a test holds it to that.
//
// Everything is kept as a small difference (a return and not a factor, a change of weight and not
// the new one, a loss and not the share kept), so that f32 holds the digits that matter.

#include math
#include slice

struct Job {
    // How many high bits of a random number choose an entry of the alias table.
    bits: u32,
    walkers: u32,
    // The most periods in one dispatch, and those between checks.
    budget: u32,
    periods: u32,
    theta: f32,
    // As a share of the wealth after it.
    flow: f32,
    // The weight of the squared drift before a check; that after it has the rest.
    late: f32,
    // 1 if the fee is one rate on turnover.
    linear: u32,
    // 1 if money goes into as few assets as can be.
    fewest: u32,
}

@group(0) @binding(0) var<uniform> job: Job;
// Rows of one number for each asset: those named below, and then each outcome's returns.
@group(0) @binding(1) var<storage, read> market: array<f32>;
@group(0) @binding(2) var<storage, read> aliases: array<vec2<u32>>;
// For each policy: where a trade stops, 1 if it moves every asset, the target, and the two edges.
@group(0) @binding(3) var<storage, read> policies: array<f32>;
// One field of all the walkers after another, so that neighbouring lanes read neighbouring words.
@group(0) @binding(4) var<storage, read_write> walkers: array<u32>;

// With the count known, loops over the assets unroll and their arrays stay in registers.
override ASSETS = 32u;
const MOST_ASSETS = 32u;
const LANES = 64u;
const COST_PASSES = 4u;
// The rows of the market.
const BUY = 0u;
const SELL = 1u;
const TAX = 2u;
const ORDER_FEE = 3u;
const ORDERS = 4u;
const MEAN = 5u;
const OUTCOMES = 6u;
// The fields of a walker, after the four of its stream. The returns of its step follow its weights.
const POLICY = 4u;
const PERIODS = 5u;
const MASS = 6u;
const SUMS = 7u;
const WEIGHTS = 17u;
// A weight this close to an edge touches it, and a trade this small is no trade.
const TOUCH = 1e-6;
const LEAST_EDGE = 1e-12;
const LEAST_WEIGHT = 1e-30;

var<private> walker: u32;
// Where its policy starts.
var<private> policy: u32;
var<private> stream: vec4<u32>;
var<private> weights: array<f32, MOST_ASSETS>;
var<private> returns: array<f32, MOST_ASSETS>;
// What the check adds to each weight, before fees, and what that was before the rule was applied.
var<private> changes: array<f32, MOST_ASSETS>;
var<private> placed: array<f32, MOST_ASSETS>;
// Trades, orders and turnover; growth lost, and its parts that are order fees and tax.
var<private> counts: vec3<f32>;
var<private> losses: vec3<f32>;
var<private> failures: f32;

fn field(number: u32) -> u32 {
    return number * job.walkers + walker;
}

fn add_to_sum(number: u32, value: f32) {
    let at = field(SUMS + number);
    walkers[at] = bitcast<u32>(bitcast<f32>(walkers[at]) + value);
}

fn entry(row: u32, asset: u32) -> f32 {
    return market[row * ASSETS + asset];
}

// The row of the next outcome. The generator is xoshiro128++.
fn draw() -> u32 {
    let s = stream;
    let sum = s.x + s.w;
    let random = ((sum << 7u) | (sum >> 25u)) + s.x;
    let mixed = s.w ^ s.y;
    stream = vec4(s.x ^ mixed, s.y ^ s.z ^ s.x, s.z ^ s.x ^ (s.y << 9u), (mixed << 11u) | (mixed >> 21u));
    let slot = random >> (32u - job.bits);
    let choice = aliases[slot];
    return OUTCOMES + select(choice.y, slot, (random << job.bits) < choice.x);
}

fn after(asset: u32) -> f32 {
    return weights[asset] + changes[asset];
}

// How far over its target an asset is to be.
fn drift(asset: u32) -> f32 {
    return (weights[asset] - policies[policy + 2u + asset]) + changes[asset];
}

fn edge(asset: u32, is_above: bool) -> f32 {
    return policies[policy + 2u + select(1u, 2u, is_above) * ASSETS + asset];
}

fn is_out(asset: u32) -> bool {
    return drift(asset) >= edge(asset, true) - TOUCH || -drift(asset) >= edge(asset, false) - TOUCH;
}

// Of the assets whose bits are set, the furthest under its target, or over it if `side` is -1.
fn furthest(side: f32, among: u32) -> u32 {
    var found = ASSETS;
    var widest = -4.0;
    for (var asset = 0u; asset < ASSETS; asset++) {
        if ((among >> asset) & 1u) == 1u && -side * drift(asset) > widest {
            found = asset;
            widest = -side * drift(asset);
        }
    }
    return found;
}

// Takes one asset after another, furthest first: proceeds as far as its target, a flow without limit.
fn fill(amount: f32, is_proceeds: bool) {
    let side = sign(amount);
    var left = abs(amount);
    var among = 0xffffffffu;
    while left > 0.0 {
        let chosen = furthest(side, among);
        if chosen == ASSETS {
            return;
        }
        among &= ~(1u << chosen);
        for (var asset = 0u; asset < ASSETS; asset++) {
            if asset == chosen {
                let room = max(select(select(after(asset), 2.0, side > 0.0), -side * drift(asset), is_proceeds), 0.0);
                let taken = select(room, left, left <= room + 0.1 * TOUCH);
                changes[asset] += side * taken;
                left -= taken;
            }
        }
    }
}

// Brings the furthest assets, measured in their own edges, to one level.
fn level(amount: f32) {
    let side = sign(amount);
    var height = 0.0;
    for (var attempt = 0u; attempt < ASSETS; attempt++) {
        var gaps = 0.0;
        var widths = 0.0;
        for (var asset = 0u; asset < ASSETS; asset++) {
            let width = max(edge(asset, side < 0.0), LEAST_EDGE);
            if -side * drift(asset) > height * width {
                gaps -= side * drift(asset);
                widths += width;
            }
        }
        if widths == 0.0 || (gaps - abs(amount)) / widths <= height {
            break;
        }
        height = (gaps - abs(amount)) / widths;
    }
    for (var asset = 0u; asset < ASSETS; asset++) {
        changes[asset] += side * max(-side * drift(asset) - height * max(edge(asset, side < 0.0), LEAST_EDGE), 0.0);
    }
}

fn place(amount: f32, is_proceeds: bool) {
    if job.fewest == 1u {
        fill(amount, is_proceeds);
    } else if amount != 0.0 {
        level(amount);
    }
}

// Applies the rule, and says whether every asset trades.
fn rebalance() -> bool {
    let stop = policies[policy];
    let moves_all = policies[policy + 1u] > 0.0;
    // The edge over the drift, for the asset that is furthest out.
    var room = 1.0;
    for (var asset = 0u; asset < ASSETS; asset++) {
        placed[asset] = changes[asset];
        if abs(drift(asset)) * room > edge(asset, drift(asset) > 0.0) {
            room = edge(asset, drift(asset) > 0.0) / abs(drift(asset));
        }
    }
    var raised = 0.0;
    for (var asset = 0u; asset < ASSETS; asset++) {
        let off = drift(asset);
        if moves_all {
            changes[asset] -= (1.0 - stop * room) * off;
        } else if is_out(asset) {
            let sold = off - sign(off) * stop * min(edge(asset, off > 0.0), abs(off));
            changes[asset] -= sold;
            raised += sold;
        }
    }
    place(raised, true);
    var moves = false;
    for (var asset = 0u; asset < ASSETS; asset++) {
        moves |= abs(changes[asset] - placed[asset]) > TOUCH;
    }
    for (var asset = 0u; asset < ASSETS; asset++) {
        changes[asset] = select(placed[asset], changes[asset], moves);
    }
    return moves && moves_all;
}

// What the assets whose bits are set lose, as a share of their total; that total; and their order
// fees. The exact cost is linear once we know which assets are bought, and each pass corrects that.
fn trade_cost(parts: u32) -> vec3<f32> {
    var sums = vec3(0.0);
    for (var asset = 0u; asset < ASSETS; asset++) {
        sums += f32((parts >> asset) & 1u) * vec3(abs(changes[asset]), after(asset), entry(ORDER_FEE, asset));
    }
    if sums.y <= 0.0 {
        return vec3(1.0, 0.0, 0.0);
    } else if job.linear == 1u {
        return vec3(entry(BUY, 0u) * sums.x / sums.y, sums.yz);
    }
    var loss = 0.0;
    for (var attempt = 0u; attempt < COST_PASSES; attempt++) {
        var paid = sums.z;
        var total = sums.y;
        for (var asset = 0u; asset < ASSETS; asset++) {
            let rate = select(-entry(SELL, asset), entry(BUY, asset), changes[asset] > loss * after(asset));
            paid += f32((parts >> asset) & 1u) * rate * changes[asset];
            total += f32((parts >> asset) & 1u) * rate * after(asset);
        }
        if paid / total <= loss {
            break;
        }
        loss = paid / total;
    }
    return vec3(loss, sums.yz);
}

// Makes the changes and pays for them. Returns the log growth that is lost.
fn settle(moves_all: bool) -> f32 {
    var parts = 0u;
    var held = 0u;
    for (var asset = 0u; asset < ASSETS; asset++) {
        let is_held = after(asset) > 1e3 * LEAST_WEIGHT;
        parts |= u32(changes[asset] != 0.0 || (moves_all && is_held)) << asset;
        held |= u32(is_held) << asset;
    }
    if parts == 0u {
        return 0.0;
    }
    var owed: vec3<f32>;
    loop {
        owed = trade_cost(parts);
        if owed.x < 1.0 {
            break;
        }
        // The next furthest asset helps to pay for a withdrawal. Any other trade is dropped.
        let next = furthest(-1.0, held & ~parts);
        if job.flow >= 0.0 || next == ASSETS {
            failures += f32(job.flow != 0.0);
            return 0.0;
        }
        parts |= 1u << next;
    }
    let paid = owed.x * owed.y;
    let per_kept = reciprocal(1.0 - paid);
    var tax = 0.0;
    for (var asset = 0u; asset < ASSETS; asset++) {
        let takes_part = f32((parts >> asset) & 1u);
        let change = changes[asset] - takes_part * owed.x * after(asset);
        tax += entry(TAX, asset) * max(-change, 0.0);
        counts += vec3(0.0, takes_part * entry(ORDERS, asset), 0.5 * abs(changes[asset]));
        weights[asset] = (weights[asset] + change) * per_kept;
    }
    let lost = -log1p(-paid);
    counts.x += 1.0;
    losses += lost * vec3(1.0, vec2(owed.z, tax) / max(paid, LEAST_WEIGHT));
    return lost;
}

// One check of the account. Returns the log growth that is lost.
fn check() -> f32 {
    for (var asset = 0u; asset < ASSETS; asset++) {
        weights[asset] -= job.flow * weights[asset];
        changes[asset] = 0.0;
    }
    if job.flow != 0.0 {
        place(job.flow, false);
    }
    var any_out = false;
    for (var asset = 0u; asset < ASSETS; asset++) {
        any_out |= is_out(asset);
    }
    if !any_out && job.flow == 0.0 {
        return 0.0;
    }
    var moves_all = false;
    if any_out {
        moves_all = rebalance();
    }
    return settle(moves_all);
}

fn squared_drift() -> f32 {
    var moved = 0.0;
    for (var asset = 0u; asset < ASSETS; asset++) {
        moved += 0.5 * abs(weights[asset] - policies[policy + 2u + asset]);
    }
    return moved * moved;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    walker = group_number(group) * LANES + lane;
    if walker >= job.walkers {
        return;
    }
    policy = walkers[field(POLICY)] * (2u + 3u * ASSETS);
    stream = vec4(walkers[field(0u)], walkers[field(1u)], walkers[field(2u)], walkers[field(3u)]);
    for (var asset = 0u; asset < ASSETS; asset++) {
        weights[asset] = bitcast<f32>(walkers[field(WEIGHTS + asset)]);
        returns[asset] = bitcast<f32>(walkers[field(WEIGHTS + ASSETS + asset)]);
    }
    var to_go = walkers[field(PERIODS)];
    let end = to_go - min(to_go, job.budget);
    var mass = bitcast<f32>(walkers[field(MASS)]);
    // The reward, the time weighted by mass, and the squared drift.
    var sums = vec3(0.0);
    while to_go > end {
        let outcome = draw();
        for (var asset = 0u; asset < ASSETS; asset++) {
            returns[asset] += entry(outcome, asset) + entry(outcome, asset) * returns[asset];
        }
        to_go--;
        if to_go % job.periods != 0u {
            continue;
        }
        var gain = 0.0;
        var expected = 0.0;
        // What rounding has added to the weights' total is taken out again.
        var surplus = -1.0;
        for (var asset = 0u; asset < ASSETS; asset++) {
            gain += weights[asset] * returns[asset];
            expected += weights[asset] * entry(MEAN, asset);
            surplus += weights[asset];
        }
        let share = reciprocal(1.0 + gain);
        for (var asset = 0u; asset < ASSETS; asset++) {
            let growth = (returns[asset] - gain) * share - surplus;
            weights[asset] = max(weights[asset] + weights[asset] * growth, LEAST_WEIGHT);
            returns[asset] = 0.0;
        }
        let before = squared_drift();
        let excess = scaled_expm1(log1p(gain) - check(), job.theta);
        // A control variate: the part of the return that is linear in the draw is replaced by its mean.
        sums += vec3(mass * ((excess - gain) + expected), mass, mix(squared_drift(), before, job.late));
        mass += mass * job.theta * excess;
    }
    for (var word = 0u; word < 4u; word++) {
        walkers[field(word)] = stream[word];
    }
    for (var asset = 0u; asset < ASSETS; asset++) {
        walkers[field(WEIGHTS + asset)] = bitcast<u32>(weights[asset]);
        walkers[field(WEIGHTS + ASSETS + asset)] = bitcast<u32>(returns[asset]);
    }
    walkers[field(PERIODS)] = to_go;
    walkers[field(MASS)] = bitcast<u32>(mass);
    add_to_sum(0u, sums.x);
    add_to_sum(1u, sums.y);
    for (var part = 0u; part < 3u; part++) {
        add_to_sum(2u + part, counts[part]);
        add_to_sum(5u + part, losses[part]);
    }
    add_to_sum(8u, sums.z);
    add_to_sum(9u, failures);
}
