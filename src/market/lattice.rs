//! Whether some numbers are all whole multiples of one step.

/// How far a value may lie from its lattice point: prices written with ten digits still pass.
const SLACK: f64 = 2e-10;
/// Any numbers lie near some lattice, if it is fine enough. So beyond this multiple only rounding
/// in the last digits is forgiven, and beyond the next there is no lattice.
const ROUGH_MULTIPLES: f64 = 200.0;
const MOST_MULTIPLES: f64 = 2000.0;

/// The largest step of which every value is a multiple. `None` if there is none or all are zero.
pub(crate) fn common_step(values: &[f64]) -> Option<f64> {
    let fits = |step: f64| {
        values
            .iter()
            .all(|value| (value - (value / step).round() * step).abs() <= SLACK)
    };
    let largest = values
        .iter()
        .fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest <= SLACK {
        return None;
    }
    // Dividing the largest value keeps the step as accurate as the data, which Euclid's
    // repeated subtraction would not.
    let mut parts = 1.0;
    for value in values {
        let off = |parts: f64| {
            let multiple = value / largest * parts;
            (multiple - multiple.round()).abs() * largest / parts
                > if parts > ROUGH_MULTIPLES {
                    1e-13
                } else {
                    SLACK
                }
        };
        let unit = parts;
        while off(parts) {
            parts += unit;
            if parts > MOST_MULTIPLES {
                return None;
            }
        }
    }
    Some(largest / parts).filter(|&step| step > 1e4 * SLACK && fits(step))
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
