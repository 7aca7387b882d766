//! Whether some numbers are all whole multiples of one step.

/// How far a value may lie from its lattice point: prices written with ten digits still pass.
const SLACK: f64 = 2e-10;
/// Any numbers lie near some lattice, if it is fine enough. So when the largest value is more than this
/// many steps, only rounding in the last digits is allowed.
const ROUGH_MULTIPLES: f64 = 200.0;
/// Beyond this many steps there is taken to be no lattice.
const MOST_MULTIPLES: f64 = 2000.0;

/// The largest step of which every value is a multiple. `None` if there is none or all are zero.
pub fn common_step(values: &[f64]) -> Option<f64> {
    let (least, greatest) = driftband_base::simd::range(values);
    let largest = greatest.max(-least);
    if largest <= SLACK {
        return None;
    }
    let parts = driftband_base::simd::widest(
        #[inline(always)]
        || fewest_parts(values, largest),
    )?;
    Some(largest / parts).filter(|&step| step > 1e4 * SLACK)
}

/// How many equal parts of the `largest` value make a step that every value is a multiple of.
#[inline(always)]
fn fewest_parts(values: &[f64], largest: f64) -> Option<f64> {
    // Dividing the largest value keeps the step as accurate as the data, which Euclid's
    // repeated subtraction would not.
    let mut parts = 1.0;
    for value in values {
        let is_on = |parts: f64| {
            let is_fine = parts > ROUGH_MULTIPLES;
            let slack = if is_fine { 1e-13 } else { SLACK };
            (value * parts - (value / largest * parts).round() * largest).abs() <= slack * parts
        };
        // The denominators of a continued fraction are the only ones worth trying.
        let (mut rest, mut earlier, mut finer) = (value.abs() / largest * parts, 0.0, 1.0);
        while !is_on(parts * finer) {
            rest = 1.0 / rest.fract();
            (earlier, finer) = (finer, rest.floor() * finer + earlier);
            if parts * finer > MOST_MULTIPLES {
                return None;
            }
        }
        parts *= finer;
    }
    Some(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_need_not_be_one_of_the_values() {
        let step = common_step(&[-0.045, 0.03, 0.0, 0.075]).unwrap();
        assert!((step - 0.015).abs() < 1e-15);
    }

    #[test]
    fn three_percent_up_or_down_is_no_lattice() {
        assert_eq!(common_step(&[0.97_f64.ln(), 1.03_f64.ln()]), None);
        assert_eq!(common_step(&[0.0, 0.0]), None);
    }
}
