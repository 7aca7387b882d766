// The walk's modes, as in score/ladder/smooth/modes.rs. Roots are (sum, product), and modes (level, slope, integral).

const SERIES_REACH = 0.25;

// Adds a moment's term. The state is the last two derivatives of the slope, then the slope and the integral so far.
fn with_moment(roots: vec2<f32>, state: vec4<f32>, moment: f32) -> vec4<f32> {
    return vec4(state.y, roots.x * state.y - roots.y * state.x, state.zw + moment * state.yx);
}

fn with_four(roots: vec2<f32>, state: vec4<f32>, moments: vec4<f32>) -> vec4<f32> {
    let half = with_moment(roots, with_moment(roots, state, moments.x), moments.y);
    return with_moment(roots, with_moment(roots, half, moments.z), moments.w);
}

fn modes_of(roots: vec2<f32>, state: vec4<f32>) -> vec3<f32> {
    return vec3(1.0 - roots.y * state.w, state.zw);
}

fn mean_modes(roots: vec2<f32>, moments: mat4x4<f32>) -> vec3<f32> {
    let half = with_four(roots, with_four(roots, vec4(0.0, 1.0, 0.0, 0.0), moments[0]), moments[1]);
    return modes_of(roots, with_four(roots, with_four(roots, half, moments[2]), moments[3]));
}

// At the sum of two independent distances.
fn added(roots: vec2<f32>, first: vec3<f32>, second: vec3<f32>) -> vec3<f32> {
    let both = first.y * second.y;
    return vec3(
        first.x * second.x - roots.y * both,
        first.y * second.x + first.x * second.y + roots.x * both,
        first.z + first.x * second.z + both);
}

fn modes_at(roots: vec2<f32>, distance: f32) -> vec3<f32> {
    let reach = sqrt(roots.x * roots.x + 2.0 * abs(roots.y)) * abs(distance);
    let doublings = clamp(frexp(max(reach, 1e-6) * (1.0 / SERIES_REACH)).exp, 0, 30);
    // The series is summed in units of the short distance, whose own powers might overflow.
    let short = ldexp(distance, -doublings);
    let scaled = roots * vec2(short, short * short);
    let half = with_four(scaled, vec4(0.0, 1.0, 0.0, 0.0), vec4(1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0));
    let state = with_four(scaled, half, vec4(1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0, 1.0 / 40320.0));
    var modes = modes_of(scaled, state) * vec3(1.0, short, short * short);
    for (var left = doublings; left > 0; left--) {
        // A level near 1 keeps its digits only by way of the integral. The cap keeps squares finite.
        modes = clamp(added(roots, modes, modes), vec3(-1e15), vec3(1e15));
        modes.x = select(modes.x, 1.0 - roots.y * modes.z, abs(roots.y * modes.z) < 0.5);
    }
    return modes;
}
