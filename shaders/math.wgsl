// Arithmetic that keeps its digits on any GPU. The built-in `log` is only good to
// 2^-21 absolutely near 1, which is a whole basis point a year.

// 1 / x to the last digit. A GPU's division may be 2.5 ULP off, always the same way, which
// compounds in a long product.
fn reciprocal(x: f32) -> f32 {
    let rough = 1.0 / x;
    return fma(rough, fma(-x, rough, 1.0), rough);
}

// ln(1 + x), for x > -1.
fn log1p(x: f32) -> f32 {
    if x < -0.3 || x > 0.42 {
        // Take out a power of two, so that the series below still serves.
        let parts = frexp(max(1.0 + x, 1e-30) * 1.41421356);
        return f32(parts.exp - 1) * 0.69314718 + log1p_near_zero(parts.fract * 1.41421356 - 1.0);
    }
    return log1p_near_zero(x);
}

fn log1p_near_zero(x: f32) -> f32 {
    let s = x / (2.0 + x);
    let z = s * s;
    return 2.0 * s * (1.0 + z * (1.0 / 3.0 + z * (0.2 + z * (1.0 / 7.0 + z / 9.0))));
}

// (e^(rate x) - 1) / rate, which is x at rate 0. The exponent is capped so that nothing overflows.
fn scaled_expm1(x: f32, rate: f32) -> f32 {
    let y = rate * x;
    if abs(y) > 0.7 {
        return (exp(min(y, 70.0)) - 1.0) / rate;
    }
    let tail = 1.0 / 720.0 + y * (1.0 / 5040.0 + y * (1.0 / 40320.0 + y / 362880.0));
    return x * (1.0 + y * (0.5 + y * (1.0 / 6.0 + y * (1.0 / 24.0 + y * (1.0 / 120.0 + y * tail)))));
}

// The inverse of that: the log growth that a mean of (factor^theta - 1) / theta amounts to.
fn log_growth(excess: f32, theta: f32) -> f32 {
    if theta == 0.0 {
        return excess;
    }
    return log1p(theta * excess) / theta;
}
