//! Scales and their ticks.

use driftband_base::units::round_step;
use serde::Serialize;

use crate::report::format::{count, trimmed};

/// As many labels as fit across a phone.
const MOST_TICKS: f64 = 7.0;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Axis {
    /// What is measured, and in what unit.
    title: String,
    /// Each label, with its place in percent.
    ticks: Vec<(f64, String)>,
    #[serde(skip)]
    range: (f64, f64),
    #[serde(skip)]
    logarithmic: bool,
}

/// The least and the greatest of the finite values; 0 and 1 if there are none.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let points = finite.map(|value| (value, value));
    points
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or((0.0, 1.0))
}

/// A range with a margin on each side.
pub(super) fn padded((low, high): (f64, f64), share: f64) -> (f64, f64) {
    (low - share * (high - low), high + share * (high - low))
}

/// The round numbers in a range.
pub(super) fn round_numbers((low, high): (f64, f64), least_step: f64) -> impl Iterator<Item = f64> {
    let step = round_step((high - low) / MOST_TICKS).max(least_step);
    ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
        .map(move |at| at as f64 * step)
}

fn label(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-5..1e3 => trimmed(value, 7),
        1e3..1e6 if value > 0.0 && value.fract() == 0.0 => count(value as usize),
        1e3..1e6 => trimmed(value, 3),
        _ => format!("{:e}", value as f32),
    }
}

impl Axis {
    /// With these values labelled.
    pub fn labelled(
        title: impl Into<String>,
        range: (f64, f64),
        ticks: impl IntoIterator<Item = (f64, String)>,
    ) -> Self {
        Self {
            title: title.into(),
            ticks: Vec::new(),
            range,
            logarithmic: false,
        }
        .with(ticks)
    }

    /// A row for each name, from the bottom up. Row `n` lies between `n` and `n + 1`.
    pub fn rows(names: impl ExactSizeIterator<Item = String>) -> Self {
        let count = names.len() as f64;
        let ticks = (0..)
            .zip(names)
            .map(|(row, name)| (f64::from(row) + 0.5, name));
        Self::labelled("", (0.0, count), ticks)
    }

    /// The bottom and the top of a bar in one of those rows.
    pub fn bar(row: usize) -> [f64; 2] {
        [row as f64 + 0.15, row as f64 + 0.85]
    }

    /// Labels show a value times `scale`: 100 for percent.
    pub fn linear(title: impl Into<String>, (low, high): (f64, f64), scale: f64) -> Self {
        let is_flat = high - low <= 1e-9 * high.abs().max(1e-3);
        let (low, high) = if is_flat {
            (low - f64::from(low != 0.0) / scale, high + 1.0 / scale)
        } else {
            (low, high)
        };
        let ticks = round_numbers((low * scale, high * scale), 0.0);
        let ticks = ticks.map(|tick| (tick / scale, label(tick)));
        Self::labelled(title, (low, high), ticks)
    }

    pub fn logarithmic(title: impl Into<String>, (low, high): (f64, f64), scale: f64) -> Self {
        let logs = (
            (low * scale).max(1e-300).log10(),
            (high * scale).min(1e300).log10(),
        );
        let margin = (0.04 * (logs.1 - logs.0)).max(1e-4);
        let logs = (logs.0 - margin, logs.1 + margin);
        let (low, high) = (10_f64.powf(logs.0), 10_f64.powf(logs.1));
        let labelled = |tick| (tick, label(tick));
        let power_of_ten = |power: f64| match power.abs() {
            ..5.0 => (10_f64.powf(power), label(10_f64.powi(power as i32))),
            _ => (10_f64.powf(power), format!("1e{power}")),
        };
        let ticks: Vec<(f64, String)> = match logs.1 - logs.0 {
            ..1.0 => round_numbers((low, high), 0.0).map(labelled).collect(),
            ..3.0 => (logs.0.floor() as i32..=logs.1 as i32)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)))
                .map(labelled)
                .collect(),
            _ => round_numbers(logs, 1.0).map(power_of_ten).collect(),
        };
        let axis = Self {
            logarithmic: true,
            ..Self::labelled(title, ((low / scale).ln(), (high / scale).ln()), [])
        };
        axis.with(ticks.into_iter().map(|(tick, label)| (tick / scale, label)))
    }

    fn with(mut self, ticks: impl IntoIterator<Item = (f64, String)>) -> Self {
        let place = |(value, label)| (self.place(value), label);
        let is_inside = |tick: &(f64, String)| (0.0..=100.0).contains(&tick.0);
        self.ticks = ticks.into_iter().map(place).filter(is_inside).collect();
        self
    }

    /// From 0 at the start of the axis to 100 at its end. Far-off values stay where a browser can clip them.
    pub fn place(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.ln() } else { value };
        let share = (value - self.range.0) / (self.range.1 - self.range.0);
        (1e4 * share.clamp(-100.0, 100.0)).round() / 100.0 + 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_and_in_place() {
        let percent = Axis::linear("", (0.0, 0.3), 100.0);
        assert_eq!(labels(&percent), ["0", "5", "10", "15", "20", "25", "30"]);
        assert_eq!(percent.ticks[3].0, 50.0);
        let wealth = Axis::logarithmic("", (0.5, 50.0), 1.0);
        assert_eq!(labels(&wealth), ["0.5", "1", "2", "5", "10", "20", "50"]);
        assert_eq!(wealth.place(5.0), 50.0);
    }

    #[test]
    fn any_range_gets_a_few_ticks() {
        for range in [
            (0.0, 0.0),
            (1.0, 1.0),
            (1e-20, 2e-20),
            (0.0, 1e250),
            (0.999, 1.001),
        ] {
            for axis in [
                Axis::linear("", range, 1.0),
                Axis::logarithmic("", (range.0.max(1e-99), range.1.max(1e-99)), 1.0),
            ] {
                assert!((1..=10).contains(&axis.ticks.len()), "{range:?}: {axis:?}");
            }
        }
    }
}
