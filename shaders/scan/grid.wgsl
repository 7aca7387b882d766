// The grid, and the window of it that a pair's search scores in one round.

#include scan/state

const MOST_ROWS = 128u;

// For each target: the two weights, its first band, and where its rules end among all.
@group(0) @binding(2) var<uniform> grid: array<vec4<f32>, MOST_ROWS>;

// Where a row's rules begin, and how many it has.
fn rules_of(row: u32) -> vec2<u32> {
    let first = select(u32(grid[max(row, 1u) - 1u].w), 0u, row == 0u);
    return vec2(first, u32(grid[row].w) - first);
}

// The row of a rule.
fn row_of(rule: u32) -> u32 {
    var among = vec2(0u, job.rows);
    while among.y - among.x > 1u {
        let middle = (among.x + among.y) / 2u;
        among = select(vec2(among.x, middle), vec2(middle, among.y), rules_of(middle).x <= rule);
    }
    return among.x;
}

// A window has a rule for each lane, in this many rows.
fn window_rows() -> u32 {
    return min(job.rows, 4u);
}

fn window_columns() -> u32 {
    return LANES / window_rows();
}

// Where the rules of one of the window's rows begin, and how many they are.
fn window_run(run: u32) -> vec2<u32> {
    let rules = rules_of(min(pair.row + run, job.rows - 1u));
    let count = min(window_columns(), rules.y);
    return vec2(rules.x + min(pair.column - min(pair.column, window_columns() / 2u), rules.y - count), count);
}
