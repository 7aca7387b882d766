//! Checking settings, and fitting their lists to a set of assets.

use driftband_base::options::names::{
    ASSETS, BAND, CASH, COST, COST_MODEL, EXPECTED_RETURNS, GRID, HORIZON, MEANS, METHOD,
    OptionName, TARGET,
};
use driftband_base::options::{self, Command, Options};
use driftband_base::{Error, Result, units};

use super::{Method, Settings};
use crate::market::Means;
use crate::policy::{Cost, CostModel};

const DEFAULT_FEE: f64 = 0.001;
const MOST_GRID_POINTS: u64 = 4_000_000;

pub(super) fn usage<T>(message: String) -> Result<T> {
    Err(Error::Usage(message))
}

/// One value for each asset, from that many or from one.
pub(super) fn per_asset(option: OptionName, values: &[f64], assets: usize) -> Result<Vec<f64>> {
    match values.len() {
        1 => Ok(vec![values[0]; assets]),
        given if given == assets => Ok(values.to_vec()),
        given => usage(format!(
            "{option} has {given} values for {assets} assets: give one for each, or one for all"
        )),
    }
}

#[doc(hidden)]
impl Settings {
    /// Refuses an option that `command` would ignore. The fronts never offer one, but a builder does.
    pub fn refuse_foreign(&self, command: Command) -> Result<()> {
        // The settings that found a policy may be handed on to `orders`, which needs no model.
        let spare = [
            options::ACCOUNT,
            options::MODEL,
            options::METHOD,
            options::HORIZON,
        ];
        let is_spare = |group| command == Command::Orders && spare.contains(&group);
        let mut given = self.given();
        match given.find(|option| !option.applies_to(command) && !is_spare(option.group)) {
            Some(option) => usage(format!(
                "{option} does not apply to {}: leave it out",
                command.name()
            )),
            None => Ok(()),
        }
    }

    /// Everything that can be checked without the data.
    pub fn validate(&self) -> Result<()> {
        self.check_ranges()?;
        if let Some((targets, bands)) = self.grid
            && !(1..=MOST_GRID_POINTS).contains(&(u64::from(targets) * u64::from(bands)))
        {
            return usage(format!(
                "{GRID} {targets}x{bands} is out of range: the product must be 1 to {MOST_GRID_POINTS}"
            ));
        }
        let is_per_asset =
            (self.cost.as_ref()).is_some_and(|cost| cost.len() != 1 || cost.names.is_some());
        if self.chosen_cost_model() == CostModel::Linear && is_per_asset {
            return usage(format!(
                "{COST_MODEL} linear takes one {COST}, about the two fees added; use exact for a fee per asset"
            ));
        }
        self.check_account_options()?;
        if self.means.is_some() && self.expected_returns.is_some() {
            return usage(format!(
                "{MEANS} and {EXPECTED_RETURNS} both say what the mean returns are: leave one of them out"
            ));
        }
        if self.means == Some(Means::Given) {
            return usage(format!(
                "the means cannot be given without their values: use {EXPECTED_RETURNS}"
            ));
        }
        if self.means == Some(Means::Implied) && self.target.is_none() && self.policy.is_none() {
            return usage(format!(
                "{MEANS} implied needs a {TARGET} to imply them from"
            ));
        }
        if self.method == Method::Recursion && self.horizon.is_none() {
            return usage(format!(
                "{METHOD} recursion needs {HORIZON}: a number of periods"
            ));
        }
        Ok(())
    }

    /// The target's weights for this many assets, adding up to 1.
    pub fn target_for(&self, assets: usize) -> Result<Option<Vec<f64>>> {
        let Some(given) = &self.target else {
            return Ok(None);
        };
        let weights = units::percentages_as_shares(given.to_vec());
        if let Some(weight) = weights.iter().find(|weight| !(0.0..=1.0).contains(*weight)) {
            return usage(format!(
                "{TARGET} {weight} is out of range: give 0 to 1 for each weight, or percentages that add up to 100"
            ));
        }
        let weights = match (&weights[..], assets) {
            (&[first], 2) => vec![first, units::complement(first)],
            _ if weights.len() == assets => weights,
            _ => {
                let given = weights.len();
                return usage(format!(
                    "{TARGET} has {given} weight{} for {assets} assets: give one for each, or choose assets with {ASSETS}",
                    if given == 1 { "" } else { "s" }
                ));
            }
        };
        let total: f64 = weights.iter().sum();
        // Thirds may be written 33.3 or 0.333.
        if (total - 1.0).abs() > 1.5e-3 {
            return usage(format!(
                "{TARGET} adds up to {:.2}%: the weights must add up to 100%",
                100.0 * total
            ));
        }
        if (total - 1.0).abs() < 1e-15 {
            return Ok(Some(weights));
        }
        Ok(Some(weights.iter().map(|weight| weight / total).collect()))
    }

    /// Each asset's band around `target`, if the settings fix it.
    pub fn band_for(&self, target: &[f64]) -> Result<Option<Vec<f64>>> {
        let for_each = |band: &[f64]| per_asset(BAND, band, target.len());
        let absolute = self.band.as_deref().map(for_each).transpose()?;
        let Some(share) = self.relative_band else {
            return Ok(absolute);
        };
        let absolute = absolute.unwrap_or_else(|| vec![1.0; target.len()]);
        let narrower = |(weight, band): (&f64, f64)| band.min(share * weight);
        Ok(Some(target.iter().zip(absolute).map(narrower).collect()))
    }

    /// The cost of trading this many assets. Cash, which is last, pays no fee and may be left off the list.
    pub fn cost_for(&self, assets: usize, cash: Option<usize>) -> Result<Cost> {
        let rates = self.cost.as_deref().unwrap_or(&[DEFAULT_FEE]);
        match (self.chosen_cost_model(), rates) {
            (CostModel::Linear, &[rate]) => Ok(Cost::linear(rate)),
            (_, rates) => fees_for(COST, rates, assets, cash).map(Cost::exact),
        }
    }
}

/// One value for each asset, with 0 for cash, which may be left off the list.
pub(super) fn fees_for(
    option: OptionName,
    rates: &[f64],
    assets: usize,
    cash: Option<usize>,
) -> Result<Vec<f64>> {
    let (mut rates, Some(cash)) = (rates.to_vec(), cash) else {
        return per_asset(option, rates, assets);
    };
    if rates.len() == assets && assets > 1 && rates.remove(cash) != 0.0 {
        return usage(format!(
            "{option} gives cash a value, but cash pays no fee and earns {CASH}: list the other assets' only"
        ));
    }
    let mut fees = per_asset(option, &rates, assets - 1)?;
    fees.insert(cash, 0.0);
    Ok(fees)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_five_twenty_five_rule_takes_the_narrower_band() {
        let settings = Settings::default().band(vec![0.05]).relative_band(0.25);
        let band = settings.band_for(&[0.1, 0.9]).unwrap();
        assert_eq!(band, Some(vec![0.025, 0.05]));
    }

    #[test]
    fn cash_pays_no_fee() {
        let cost = |rates| Settings::default().cost(rates).cost_for(3, Some(2));
        for rates in [vec![0.01], vec![0.01, 0.01], vec![0.01, 0.01, 0.0]] {
            assert_eq!(cost(rates).unwrap(), Cost::exact(vec![0.01, 0.01, 0.0]));
        }
        assert!(cost(vec![0.01; 3]).is_err());
    }

    #[test]
    fn weights_must_fit_the_assets_and_add_up() {
        let target = |weights: &[f64], assets| {
            let settings = Settings::default().target(weights.to_vec());
            settings.target_for(assets)
        };
        assert_eq!(target(&[0.25], 2).unwrap(), Some(vec![0.25, 0.75]));
        assert_eq!(target(&[60.0, 40.0], 2).unwrap(), Some(vec![0.6, 0.4]));
        for (weights, assets) in [
            (&[0.6, 0.3][..], 2),
            (&[0.5], 3),
            (&[1.2, -0.2], 2),
            (&[f64::NAN], 2),
            (&[], 2),
        ] {
            assert!(target(weights, assets).is_err(), "{weights:?}");
        }
    }
}
