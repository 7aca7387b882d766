//! Numbers and names as people read them.

use anstyle::Style;
pub(crate) use driftband_base::digits::{count, trimmed};

/// A weight: `60%`, `55.5%`.
pub(crate) fn weight(share: f64) -> String {
    let decimals = if share.abs() < 0.01 { 4 } else { 2 };
    format!("{}%", trimmed(100.0 * share, decimals))
}

/// The weights that a band spans: `55% – 65%`.
pub(crate) fn weight_range(target: f64, band: f64) -> String {
    between(target - band, target + band)
}

/// The weights from one to another, as far as they lie between 0 and 1.
pub(crate) fn between(low: f64, high: f64) -> String {
    format!("{} – {}", weight(low.max(0.0)), weight(high.min(1.0)))
}

/// An amount that is not negative: `8,009.60`, or more decimals if it would show as nothing.
pub(crate) fn money(amount: f64) -> String {
    if 1e-8 < amount && amount < 0.005 {
        return trimmed(amount, 8);
    }
    let cents = (100.0 * amount).round() as usize;
    format!("{}.{:02}", count(cents / 100), cents % 100)
}

/// Growth: `7.412%`.
pub(crate) fn growth(rate: f64) -> String {
    format!("{:.3}%", 100.0 * rate)
}

/// A small rate, to a tenth of a basis point: `1.9 bp`.
pub(crate) fn basis_points(rate: f64) -> String {
    format!("{:.1} bp", (1e5 * rate).round() / 10.0 + 0.0)
}

/// A fee as it would be typed: `10 bp`, `1.5%`.
pub(crate) fn fee(rate: f64) -> String {
    if rate < 0.01 {
        format!("{} bp", trimmed(1e4 * rate, 2))
    } else {
        weight(rate)
    }
}

/// A distance in weight: `1.8 pts`.
pub(crate) fn points(share: f64) -> String {
    format!("{:.1} pts", 100.0 * share)
}

/// How often something happens in a year, with a second decimal if it is rare.
pub(crate) fn frequency(per_year: f64) -> String {
    if 0.0 < per_year && per_year < 1.0 {
        format!("{per_year:.2}")
    } else {
        format!("{per_year:.1}")
    }
}

/// `a`, `a and b`, `a, b and c`.
pub(crate) fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    }
}

/// With its first letter in upper case.
pub(crate) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}

/// A user's text with its control characters spelled out, so that it cannot steer a terminal.
pub(crate) fn plain(text: &str) -> String {
    let escaped = |c: char| match c.is_control() {
        true => c.escape_default().collect(),
        false => vec![c],
    };
    text.chars().flat_map(escaped).collect()
}

/// Emphasis for a terminal. The output stream drops it for pipes and for `NO_COLOR`.
pub(crate) fn bold(text: &str) -> String {
    let style = Style::new().bold();
    format!("{style}{text}{style:#}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        assert_eq!(
            [weight(0.6), weight(0.555), weight(1.0), weight(-1e-17)],
            ["60%", "55.5%", "100%", "0%"]
        );
        assert_eq!([fee(0.001), fee(0.015)], ["10 bp", "1.5%"]);
        assert_eq!(
            [count(999), count(124_750), count(1_000_000)],
            ["999", "124,750", "1,000,000"]
        );
        assert_eq!(plain("a\u{1b}[2J\n"), "a\\u{1b}[2J\\n");
    }
}
