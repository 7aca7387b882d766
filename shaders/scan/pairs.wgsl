// Spells out a tile's pairs, one for each invocation, so that the host need not upload them.

#include scan/span
#include scan/state
#include slice

struct Asset {
    span: Span,
    buying: f32,
    selling: f32,
}

// Pairs of one asset with each of some neighbouring others.
struct Run {
    slot: u32,
    first: u32,
    second: u32,
    year: f32,
    // For a pair that is not on just the dates that both assets use. Else `periods` is 0.
    first_start: u32,
    second_start: u32,
    periods: u32,
}

@group(0) @binding(2) var<storage, read> assets: array<Asset>;
@group(0) @binding(3) var<storage, read> runs: array<Run>;

const LANES = 64u;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group) * LANES + lane;
    if slot >= job.pairs {
        return;
    }
    var among = vec2(0u, job.runs);
    while among.y - among.x > 1u {
        let middle = (among.x + among.y) / 2u;
        among = select(vec2(among.x, middle), vec2(middle, among.y), runs[middle].slot <= slot);
    }
    let run = runs[among.x];
    let first = assets[run.first];
    let second = assets[run.second + slot - run.slot];
    let start = max(first.span.start, second.span.start);
    pair = Pair();
    pair.selling = vec2(second.selling, first.selling);
    pair.buying = vec2(first.buying, second.buying);
    pair.starts = select(vec2(run.first_start, run.second_start), vec2(first.span.origin, second.span.origin) + start, run.periods == 0u);
    pair.periods = select(run.periods, min(first.span.end, second.span.end) - start, run.periods == 0u);
    pair.year = run.year;
    pairs[slot] = pair;
}
