// The host runs a kernel's workgroups in slices that the device can finish in time.

@group(1) @binding(0) var<uniform> first_workgroup: u32;

// A workgroup's number in the whole job.
fn group_number(id: vec3<u32>) -> u32 {
    return first_workgroup + id.x;
}
