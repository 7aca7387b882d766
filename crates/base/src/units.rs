//! Numbers as people write them in options: `0.001`, `0.1%`, `10bp`, `60/40`, `99x200`.

/// A whole number from 0 up.
pub fn whole<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    (text.trim().parse()).map_err(|_| format!("'{text}' is not a whole number from 0 up"))
}

/// A number with no unit.
pub fn number(text: &str) -> Result<f64, String> {
    (text.trim().parse())
        .map_err(|_| format!("'{text}' is not a number: write it plainly, as in 2500 or 0.5"))
}

/// A fraction written plainly, in percent or in basis points.
///
/// A plain number of 1 or more is refused: a cost of `5` could mean 5% or 5 bp, and never 500%.
pub fn fraction(text: &str) -> Result<f64, String> {
    let (value, has_unit) = scaled(text)?;
    if !has_unit && value.abs() >= 1.0 {
        let number = text.trim();
        return Err(format!(
            "{number} needs a unit: write {number}% or {number}bp"
        ));
    }
    Ok(value)
}

/// Fractions separated by commas or slashes.
pub fn fractions(text: &str) -> Result<Vec<f64>, String> {
    text.split([',', '/']).map(fraction).collect()
}

/// Values separated by commas.
pub fn list<T, E>(text: &str, parse: impl Fn(&str) -> Result<T, E>) -> Result<Vec<T>, E> {
    text.split(',').map(parse).collect()
}

/// Target weights: `60/40`, `0.6,0.4`, `60%,40%`, or the first of two weights alone.
pub fn weights(text: &str) -> Result<Vec<f64>, String> {
    let parts = text.split([',', '/', ':']).map(scaled);
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    let values: Vec<f64> = parts.iter().map(|part| part.0).collect();
    match parts[..] {
        [(value, false)] if value > 1.0 => Err(format!(
            "{value} needs a unit: write {value}%, or every weight, as in 60/40"
        )),
        [_] => Ok(values),
        _ if parts.iter().any(|part| part.1) => Ok(equal_shares(&values, 1.0).unwrap_or(values)),
        _ => match percentages_as_shares(values) {
            values if values.iter().all(|&value| value <= 1.0) => Ok(values),
            values => Err(format!(
                "{text} is out of range: it adds up to {}, and must add up to 100",
                (values.iter().sum::<f64>() * 1e6).round() / 1e6
            )),
        },
    }
}

/// Weights that add up to about 100 are percentages, and 33/33/33 is thirds.
pub fn percentages_as_shares(values: Vec<f64>) -> Vec<f64> {
    if values.len() > 1 && (values.iter().sum::<f64>() - 100.0).abs() < 1.0 {
        return values.iter().map(|value| value / 100.0).collect();
    }
    let equal = equal_shares(&values, 100.0).or_else(|| equal_shares(&values, 1.0));
    equal.unwrap_or(values)
}

/// Exactly equal shares, if the weights that are not zero look like equal parts of `whole` that were
/// truncated or rounded to a whole percent and so no longer add up, as in 33/33/33.
fn equal_shares(values: &[f64], whole: f64) -> Option<Vec<f64>> {
    let held = || values.iter().filter(|&&value| value != 0.0);
    let (first, part) = (*held().next()?, 100.0 / held().count() as f64);
    let is_written = |percent: f64| (first * 100.0 / whole - percent).abs() < 1e-9;
    let share = |&value: &f64| if value == 0.0 { 0.0 } else { part / 100.0 };
    (part.fract() != 0.0
        && held().all(|&value| value == first)
        && (is_written(part.floor()) || is_written(part.round())))
    .then(|| values.iter().map(share).collect())
}

/// `1 − weight` without the rounding error of a short decimal: 0.3 for 0.7, not 0.30000000000000004.
pub fn complement(weight: f64) -> f64 {
    let short = (weight * 1e9).round();
    if short / 1e9 == weight {
        (1e9 - short) / 1e9
    } else {
        1.0 - weight
    }
}

/// `target`, `edge`, or how far from the target to the edge a trade stops.
pub fn destination(text: &str) -> Result<f64, String> {
    match text.trim().to_ascii_lowercase().as_str() {
        "target" => Ok(0.0),
        "edge" => Ok(1.0),
        other => scaled(other)
            .map(|(value, _)| value)
            .map_err(|_| format!("'{text}' is not target, edge or a fraction from 0 to 1")),
    }
}

/// `BxE`: how many targets and how many bands.
pub fn grid(text: &str) -> Result<(u32, u32), String> {
    let count = |text: &str| text.trim().parse().ok();
    text.split_once(['x', 'X', '×', ','])
        .and_then(|(targets, bands)| count(targets).zip(count(bands)))
        .ok_or_else(|| format!("'{text}' is not a grid: write targets x bands, as in 99x200"))
}

/// The least of 1, 2 or 5 times a power of ten that is at least `size`.
pub fn round_step(size: f64) -> f64 {
    let power = 10_f64.powf(size.log10().floor());
    let is_enough = |digit: &f64| digit * power >= size * (1.0 - 1e-9);
    let digit = [1.0, 2.0, 5.0].into_iter().find(is_enough);
    digit.unwrap_or(10.0) * power
}

/// The value, and whether it came with a unit.
fn scaled(text: &str) -> Result<(f64, bool), String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, divisor) = [("%", 100.0), ("bps", 1e4), ("bp", 1e4)]
        .into_iter()
        .find_map(|(unit, divisor)| Some((lower.strip_suffix(unit)?, divisor)))
        .unwrap_or((&lower, 1.0));
    match number.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((value / divisor, divisor > 1.0)),
        _ => Err(format!(
            "'{text}' is not a number: write it as 0.001, 0.1% or 10bp"
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_spellings_of_one_fraction() {
        for text in ["0.001", "0.1%", "10bp", "10 BPS", "1e-3"] {
            assert_eq!(fraction(text), Ok(0.001), "{text}");
        }
    }

    #[test]
    fn a_whole_number_needs_a_unit() {
        assert!(fraction("5").unwrap_err().contains("5% or 5bp"));
        assert!(weights("60").unwrap_err().contains("60%"));
        assert_eq!(fraction("0"), Ok(0.0));
        for text in ["nan", "inf%", "", "%"] {
            assert!(fraction(text).is_err(), "{text}");
        }
    }

    #[test]
    fn weights_in_percent_or_shares() {
        for text in ["60/40", "0.6,0.4", "60%,40%", "60,40"] {
            assert_eq!(weights(text), Ok(vec![0.6, 0.4]), "{text}");
        }
        assert_eq!(weights("1"), Ok(vec![1.0]));
    }

    #[test]
    fn equal_parts_need_not_add_up_but_others_must() {
        for text in [
            "33/33/33",
            "33%,33%,33%",
            "0.33,0.33,0.33",
            "17:17:17:17:17:17",
            "16/16/16/16/16/16",
        ] {
            let shares = weights(text).unwrap();
            let part = 1.0 / shares.len() as f64;
            assert!(
                shares.iter().all(|share| (share - part).abs() < 1e-15),
                "{text}"
            );
        }
        assert_eq!(weights("33/0/33/33").unwrap()[1], 0.0);
        for text in ["60/39", "49/49", "32/32/32", "34/34/34", "33/33/32"] {
            assert!(
                weights(text).unwrap_err().contains("add up to 100"),
                "{text}"
            );
        }
    }
}
