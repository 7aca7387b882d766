//! What a finite horizon adds to an answer.

use std::io;
use std::path::Path;

use driftband_base::files;

use super::format::{count, trimmed};
use crate::{Answer, Result};

/// Final wealth, and whether it is exact.
pub(crate) fn notes(answer: &Answer) -> Vec<String> {
    let (Some(periods), Some(recursion)) = (answer.horizon, answer.recursion) else {
        return Vec::new();
    };
    let how = match recursion.pruned_to {
        Some(states) => format!(
            "Pruned by merging to {} portfolios; the relative error of expected wealth is {:.1e}.",
            count(states),
            recursion.log_expected_wealth_error
        ),
        None => format!(
            "Nothing was pruned: the most portfolios in any period was {}.",
            count(recursion.peak_states)
        ),
    };
    let years = trimmed(periods as f64 / answer.periods_per_year, 3);
    let wealth = format!(
        "Over {} period{} ({years} year{}), expected wealth is {} times the start, and its certainty equivalent {}.",
        count(periods),
        if periods == 1 { "" } else { "s" },
        if years == "1" { "" } else { "s" },
        multiple(recursion.log_expected_wealth),
        multiple(periods as f64 * answer.growth_per_period),
    );
    vec![wealth, how]
}

/// A multiple of wealth from its logarithm, however large or small.
fn multiple(log: f64) -> String {
    let decades = log / std::f64::consts::LN_10;
    if (-2.0..6.0).contains(&decades) {
        return format!("{:.6}", log.exp());
    }
    format!(
        "{:.4}e{}",
        10_f64.powf(decades - decades.floor()),
        decades.floor()
    )
}

/// One row for each period, each written as it is computed.
pub(crate) fn periods(path: &Path, answer: &Answer) -> Result<()> {
    let mut failure = None;
    let written = files::write_whole(path, |out| {
        writeln!(
            out,
            "period,expected_wealth,states,growth_per_period,pruned"
        )?;
        for row in answer.periods() {
            let row = row.map_err(|cause| io::Error::other(failure.insert(cause).to_string()))?;
            let wealth = if row.log_expected_wealth.abs() < 30.0 {
                row.expected_wealth.to_string()
            } else if row.expected_wealth.is_normal() {
                format!("{:e}", row.expected_wealth)
            } else {
                multiple(row.log_expected_wealth)
            };
            let (period, states, growth) = (row.period, row.states, row.growth_per_period);
            writeln!(out, "{period},{wealth},{states},{growth},{}", row.pruned)?;
        }
        Ok(())
    });
    failure.map_or(written, Err)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wealth_beyond_the_range_of_numbers_is_still_written() {
        let logs = [0.5_f64.ln(), 2e300_f64.ln() + 1e300_f64.ln(), 3e-9_f64.ln()];
        assert_eq!(logs.map(multiple), ["0.500000", "2.0000e600", "3.0000e-9"]);
    }
}
