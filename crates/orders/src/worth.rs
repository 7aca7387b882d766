//! What holdings say about an account: its value, and each asset's unrealised gain.

use driftband_base::{Error, Result};
use driftband_model::problem::{ByAsset, Settings, name_key};
use driftband_read::{CASH, is_cash_name};
use rustc_hash::FxHashMap;

use super::holdings::Holdings;
use super::options::{Choices, OrderOptions};
use super::pool::lots_of;

/// The lowest that `--gain` may be.
const DEEPEST_LOSS: f64 = -100.0;

/// An account's part in some assets, and its cash.
pub struct Worth {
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
    costless: Vec<String>,
}

impl Worth {
    /// Of the options, only `same_as` applies.
    pub fn new(holdings: &Holdings, options: &OrderOptions, assets: &[String]) -> Result<Self> {
        let choices = Choices::new(options, &Settings::default())?;
        let places: FxHashMap<_, _> = assets.iter().map(|name| name_key(name)).zip(0..).collect();
        let (mut held, mut gained) = (vec![0.0; assets.len()], vec![0.0; assets.len()]);
        let (mut cash, mut others, mut costless) = (0.0, Vec::new(), Vec::new());
        for position in holdings.pooled()?.positions {
            let own = name_key(&position.asset);
            if position.value == 0.0 {
                continue;
            }
            let key = choices.counted_as(&own).map_or(own, name_key);
            let is_at_par = position.price.is_none_or(|price| price == 1.0);
            let place = places.get(&key);
            if position.is_cash
                || (is_at_par && key == CASH)
                || (is_at_par && place.is_none() && is_cash_name(&position.asset))
            {
                cash += position.value;
            } else if let Some(&place) = place {
                let lots = lots_of(&position);
                let known = lots.iter().filter_map(|lot| Some(lot.value - lot.basis?));
                (held[place], gained[place]) = (
                    held[place] + position.value,
                    gained[place] + known.sum::<f64>(),
                );
                if lots.iter().any(|lot| lot.basis.is_none()) {
                    costless.push(position.asset);
                }
            } else {
                others.push(position.asset);
            }
        }
        let invested: f64 = held.iter().sum();
        if let (0.0, Some(other)) = (invested, others.first()) {
            return Err(Error::Data(format!(
                "--holdings has none of {}: count a fund as one of those, with --same-as {other}=NAME",
                assets.join(", ")
            )));
        } else if invested + cash <= 0.0 {
            return Err(Error::Data(
                "--holdings are worth nothing: give their amounts, or --value instead".into(),
            ));
        }
        let mut warnings = holdings.warnings.clone();
        warnings.extend(choices.check_names(holdings, assets.iter())?);
        if let accounts @ 2.. = holdings.accounts.len() {
            warnings.push(format!(
                "the {accounts} accounts of --holdings were pooled as one, and --tax applies to them all"
            ));
        }
        let share = |(gain, held): (f64, f64)| match held {
            0.0 => 0.0,
            _ => (gain / held).clamp(DEEPEST_LOSS, 1.0),
        };
        Ok(Self {
            value: invested + cash,
            gains: gained.into_iter().zip(held).map(share).collect(),
            notes: holdings.notes.clone(),
            warnings,
            assets: assets.to_vec(),
            others,
            costless,
        })
    }

    /// Gives the settings the value and, if there is a tax, the gains, unless they have their own.
    pub fn fill(&mut self, settings: &mut Settings) -> Result<()> {
        let is_taxed = settings.for_assets(&self.assets)?.tax.is_some();
        let takes_gains = is_taxed && settings.gain.is_none();
        if settings.value.is_some() && !takes_gains {
            self.warnings.push(
                "--holdings has no effect, since --value is given and no gains are needed".into(),
            );
        }
        if settings.value.is_none() && !self.others.is_empty() {
            self.warnings.push(format!(
                "the account's value leaves out {}, which the prices lack; --same-as counts one fund as another",
                self.others.join(", ")
            ));
        }
        settings.value.get_or_insert(self.value);
        if takes_gains {
            settings.gain = Some(ByAsset::named(&self.assets, &self.gains));
        }
        if takes_gains && !self.costless.is_empty() {
            self.warnings.push(format!(
                "--holdings gives no cost basis for some or all of {}, so no gain is taxed there; --gain gives one",
                self.costless.join(", ")
            ));
        }
        Ok(())
    }
}
