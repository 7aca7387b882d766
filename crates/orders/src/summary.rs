//! What holdings say about an account: its value, and each asset's unrealised gain.

use driftband_base::options::names::{GAIN, HOLDINGS, SAME_AS, TAX, VALUE};
use driftband_base::{Error, Result};
use driftband_model::problem::{ByAsset, Settings, name_key};
use driftband_read::{CASH, is_cash_name};

use super::holdings::{Holdings, is_at_par};
use super::options::{OrderOptions, ResolvedOptions};
use super::plan::index_by_key;
use super::pool::lots_of;

/// The lowest gain that the settings accept, as a share of a holding.
const MIN_GAIN: f64 = -100.0;

/// The value of what an account holds in some assets and in cash, and its gain in each asset.
pub struct HoldingsSummary {
    value: f64,
    /// For each asset, as a share of what is held of it.
    gains: Vec<f64>,
    /// Which columns were read.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    assets: Vec<String>,
    /// The holdings that are none of the assets.
    others: Vec<String>,
    /// Those whose cost is not given.
    without_basis: Vec<String>,
}

impl HoldingsSummary {
    /// Of the options, only `same_as` applies.
    pub fn new(holdings: &Holdings, options: &OrderOptions, assets: &[String]) -> Result<Self> {
        let resolved = ResolvedOptions::new(options, &Settings::default())?;
        let places = index_by_key(assets);
        let (mut held, mut gained) = (vec![0.0; assets.len()], vec![0.0; assets.len()]);
        let (mut cash, mut others, mut without_basis) = (0.0, Vec::new(), Vec::new());
        for position in holdings.pooled()?.positions {
            let own = name_key(&position.asset);
            if position.value == 0.0 {
                continue;
            }
            let key = resolved.counted_as(&own).map_or(own, name_key);
            let place = places.get(&key);
            let is_named_as_cash =
                key == CASH || (place.is_none() && is_cash_name(&position.asset));
            if position.is_cash || (is_at_par(position.price) && is_named_as_cash) {
                cash += position.value;
            } else if let Some(&place) = place {
                let lots = lots_of(&position);
                let known = lots.iter().filter_map(|lot| Some(lot.value - lot.basis?));
                held[place] += position.value;
                gained[place] += known.sum::<f64>();
                if lots.iter().any(|lot| lot.basis.is_none()) {
                    without_basis.push(position.asset);
                }
            } else {
                others.push(position.asset);
            }
        }
        let invested: f64 = held.iter().sum();
        if let (0.0, Some(other)) = (invested, others.first()) {
            return Err(Error::Data(format!(
                "{HOLDINGS} has none of {}: count a fund as one of those, with {SAME_AS} {other}=NAME",
                assets.join(", ")
            )));
        } else if invested + cash <= 0.0 {
            return Err(Error::Data(format!(
                "{HOLDINGS} are worth nothing: give their amounts, or {VALUE} instead"
            )));
        }
        let mut warnings = holdings.warnings.clone();
        warnings.extend(resolved.check_names(holdings, assets.iter())?);
        if let accounts @ 2.. = holdings.accounts.len() {
            warnings.push(format!(
                "the {accounts} accounts of {HOLDINGS} were pooled as one, and {TAX} applies to them all"
            ));
        }
        let share = |(gain, held): (f64, f64)| match held {
            0.0 => 0.0,
            _ => (gain / held).clamp(MIN_GAIN, 1.0),
        };
        Ok(Self {
            value: invested + cash,
            gains: gained.into_iter().zip(held).map(share).collect(),
            notes: holdings.notes.clone(),
            warnings,
            assets: assets.to_vec(),
            others,
            without_basis,
        })
    }

    /// Gives the settings the value and, if there is a tax, the gains, unless they have their own.
    pub fn fill(&mut self, settings: &mut Settings) -> Result<()> {
        let is_taxed = settings.for_assets(&self.assets)?.tax.is_some();
        let takes_gains = is_taxed && settings.gain.is_none();
        if settings.value.is_some() && !takes_gains {
            self.warnings.push(format!(
                "{HOLDINGS} has no effect, since {VALUE} is given and no gains are needed"
            ));
        }
        if settings.value.is_none() && !self.others.is_empty() {
            self.warnings.push(format!(
                "the account's value leaves out {}, which the prices lack; {SAME_AS} counts one fund as another",
                self.others.join(", ")
            ));
        }
        settings.value.get_or_insert(self.value);
        if takes_gains {
            settings.gain = Some(ByAsset::named(&self.assets, &self.gains));
        }
        if takes_gains && !self.without_basis.is_empty() {
            self.warnings.push(format!(
                "{HOLDINGS} gives no cost basis for some or all of {}, so no gain is taxed there; {GAIN} gives one",
                self.without_basis.join(", ")
            ));
        }
        Ok(())
    }
}
