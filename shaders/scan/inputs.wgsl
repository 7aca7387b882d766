// Lays out the fees and then every rule of the grid, one for each invocation, so that the host need not upload the rules.
//
// Mirrors `Grid::rules` (search/lattice/grid.rs). Test: `a_surface_on_the_device_is_the_cpus`.

#include scan/grid
#include slice

// These take the place of the pairs, which this kernel does not use.
@group(0) @binding(1) var<storage, read> fees: array<vec4<f32>>;
@group(0) @binding(3) var<storage, read_write> inputs: array<vec4<f32>>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let at = group_number(group) * LANES + lane;
    if at < job.first_rule {
        inputs[at] = fees[at];
    } else if at - job.first_rule < job.rules {
        let row = row_of(at - job.first_rule);
        let band = grid[row].z + f32(at - job.first_rule - rules_of(row).x) * job.spacing;
        inputs[at] = vec4(grid[row].xy, band, band);
    }
}
