// Packs the results for the host, one pair for each invocation. If only the best are wanted, each
// pair finds its place by counting those ahead of it, and the rest cost one word each.
//
// Mirrors `Shortlist::offer` (scan/shortlist.rs). Test: `shards_floors_and_ranking_change_no_row`.

#include scan/state
#include slice

const ROW_WORDS = 7u;

// The rows. With `job.keep`, a word for each pair follows: its stage in the low byte, and its place above.
@group(0) @binding(2) var<storage, read_write> packed: array<u32>;

fn score_of(slot: u32) -> f32 {
    return select(pairs[slot].alone, pairs[slot].score, pairs[slot].stage == SCORED);
}

fn gain_of(slot: u32) -> f32 {
    return (score_of(slot) - pairs[slot].alone) * pairs[slot].year;
}

fn has_result(slot: u32) -> bool {
    return pairs[slot].stage == SCORED || pairs[slot].stage == ONE_ASSET;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let slot = group_number(group) * LANES + lane;
    if slot >= job.pairs {
        return;
    }
    pair = pairs[slot];
    var place = slot;
    if job.keep > 0u {
        place = 0u;
        let gain = gain_of(slot);
        for (var other = 0u; other < job.pairs && has_result(slot); other++) {
            place += u32(has_result(other) && (gain_of(other) > gain || (gain_of(other) == gain && other < slot)));
        }
        let is_listed = has_result(slot) && place < job.keep;
        let stage = select(pair.stage, OUTRANKED, has_result(slot) && !is_listed);
        packed[ROW_WORDS * job.keep + slot] = stage | (place << 8u);
        if !is_listed {
            return;
        }
    }
    let error = select(noise(), pair.error, pair.stage == SCORED);
    let figures = bitcast<vec4<u32>>(vec4(score_of(slot), score_of(slot) - pair.alone, pair.trades, error));
    let at = ROW_WORDS * place;
    packed[at] = pair.stage;
    packed[at + 1u] = select(pair.alone_weight, pair.rule, pair.stage == SCORED);
    packed[at + 2u] = pair.candidates;
    packed[at + 3u] = figures.x;
    packed[at + 4u] = figures.y;
    packed[at + 5u] = figures.z;
    packed[at + 6u] = figures.w;
}
