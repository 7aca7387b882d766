// Expands runs into a tile's pairs, one for each invocation, so that the host need not upload each pair.
//
// Mirrors `Panel::pair_slice` (scan/overlap.rs), and undoes `ReturnsLayout::runs` (scan/resident/layout.rs).
// Test: `the_device_expands_a_few_runs_into_their_pairs`.

#include scan/span
#include scan/state
#include slice

// Pairs of one asset with some of the 64 that begin at `second`.
struct Run {
    slot: u32,
    first: u32,
    second: u32,
    year: f32,
    // With 0 periods, a bit for each pair, which is on the dates that both assets use. Else there
    // is one pair, and these say where its returns start.
    words: vec2<u32>,
    periods: u32,
    padding: u32,
}

@group(0) @binding(2) var<storage, read> spans: array<Span>;
@group(0) @binding(3) var<storage, read> runs: array<Run>;

// The position of the set bit that has `before` set bits below it.
fn set_bit(words: vec2<u32>, before: u32) -> u32 {
    let is_high = before >= countOneBits(words.x);
    var word = select(words.x, words.y, is_high);
    for (var left = before - select(0u, countOneBits(words.x), is_high); left > 0u; left--) {
        word &= word - 1u;
    }
    return select(0u, 32u, is_high) + firstTrailingBit(word);
}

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
    pair = Pair();
    pair.assets = vec2(run.first, run.second);
    pair.starts = run.words;
    pair.periods = run.periods;
    pair.year = run.year;
    if run.periods == 0u {
        pair.assets.y += set_bit(run.words, slot - run.slot);
        let first = spans[pair.assets.x];
        let second = spans[pair.assets.y];
        let start = max(first.start, second.start);
        pair.starts = vec2(first.origin, second.origin) + start;
        pair.periods = min(first.end, second.end) - start;
    }
    pairs[slot] = pair;
}
