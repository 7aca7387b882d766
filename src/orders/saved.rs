//! A policy that `optimize` or `evaluate` saved as JSON.

use std::collections::HashMap;
use std::path::Path;
use std::str::FromStr;

use serde::Deserialize;

use super::holdings::{Holding, Holdings, key};
use crate::policy::CostModel;
use crate::problem::Settings;
use crate::search::Answer;
use crate::search::answer::FORMAT_VERSION;
use crate::{Error, Result};
use driftband_read::read_text;

/// A policy and its fees, by asset name: from an [`Answer`], or parsed or [read](Self::read) from
/// the JSON form of one.
#[derive(Clone, Debug)]
pub struct SavedPolicy(Fields);

#[derive(Clone, Debug, Deserialize)]
struct Fields {
    assets: Vec<String>,
    target: Vec<f64>,
    band: Vec<f64>,
    rebalance_to: f64,
    assumptions: Fees,
}

#[derive(Clone, Debug, Deserialize)]
struct Fees {
    cost: Vec<f64>,
    cost_model: CostModel,
}

impl From<&Answer> for SavedPolicy {
    fn from(answer: &Answer) -> Self {
        Self(Fields {
            assets: answer.assets.clone(),
            target: answer.target.clone(),
            band: answer.band.clone(),
            rebalance_to: answer.rebalance_to,
            assumptions: Fees {
                cost: answer.assumptions.cost.clone(),
                cost_model: answer.assumptions.cost_model,
            },
        })
    }
}

impl FromStr for SavedPolicy {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        Self::parse(json, "the policy")
    }
}

impl SavedPolicy {
    /// Reads what `optimize --json` or `evaluate --json` printed; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (label, json) = read_text(path.as_ref())?;
        Self::parse(&json, &label)
    }

    pub(crate) fn parse(json: &str, label: &str) -> Result<Self> {
        let unfit = |cause: &dyn std::fmt::Display| {
            Error::Data(format!(
                "{label} is not a saved policy ({cause}); make one with: driftband optimize FILE --json > policy.json"
            ))
        };
        let json: serde_json::Value = serde_json::from_str(json).map_err(|cause| unfit(&cause))?;
        // The version comes first, since a newer layout may not parse at all.
        match json["format_version"].as_u64() {
            None | Some(0) => return Err(unfit(&"it has no format_version")),
            Some(version) if version > u64::from(FORMAT_VERSION) => {
                return Err(Error::Data(format!(
                    "{label} has format_version {version}, and this driftband reads up to {FORMAT_VERSION}: \
                     upgrade it, or run optimize again"
                )));
            }
            Some(_) => {}
        }
        let fields = Fields::deserialize(json).map_err(|cause| unfit(&cause))?;
        fields.check().map_err(|cause| unfit(&cause))?;
        Ok(Self(fields))
    }

    /// Adds the policy's assets that are not held, and fills in what the settings leave open.
    /// Every list is then in the order of the holdings.
    pub(super) fn apply(&self, holdings: &mut Holdings, settings: &Settings) -> Result<Settings> {
        let saved = &self.0;
        let mut places: HashMap<String, usize> =
            saved.assets.iter().map(|name| key(name)).zip(0..).collect();
        let mut order = Vec::new();
        for holding in &holdings.items {
            order.push(places.remove(&key(&holding.asset)).ok_or_else(|| {
                let advice = if holding.is_cash() {
                    "to invest it, give it as --deposit"
                } else {
                    "rename it or leave it out"
                };
                Error::Data(format!(
                    "--holdings has {}, and the policy has only {}: {advice}",
                    holding.asset,
                    saved.assets.join(", ")
                ))
            })?);
        }
        let mut unheld: Vec<usize> = places.into_values().collect();
        unheld.sort_unstable();
        for place in unheld {
            let asset = saved.assets[place].clone();
            if saved.target[place] > 0.0 {
                holdings.warnings.push(format!(
                    "{asset} is in the policy but not in the holdings, so none is taken to be held"
                ));
            }
            holdings.items.push(Holding {
                asset,
                value: 0.0,
                price: None,
            });
            order.push(place);
        }

        let arranged = |values: &[f64]| match values {
            [_] => values.to_vec(),
            _ => order.iter().map(|&place| values[place]).collect(),
        };
        let mut merged = settings.clone();
        merged.target.get_or_insert_with(|| arranged(&saved.target));
        if settings.relative_band.is_none() {
            merged.band.get_or_insert_with(|| arranged(&saved.band));
        }
        merged.rebalance_to.get_or_insert(saved.rebalance_to);
        let model = *merged
            .cost_model
            .get_or_insert(saved.assumptions.cost_model);
        if settings.cost.is_none() {
            if model != saved.assumptions.cost_model {
                return Err(Error::Usage("--cost-model differs from the policy's, so its fees do not carry over: give --cost too".into()));
            }
            let mut fees = arranged(&saved.assumptions.cost);
            if let Some(cash) = holdings
                .items
                .iter()
                .position(Holding::is_cash)
                .filter(|_| fees.len() > 1)
            {
                fees[cash] = 0.0;
            }
            merged.cost = Some(fees);
        }
        Ok(merged)
    }
}

impl Fields {
    /// A file may have been edited, so it gets the checks that options get.
    fn check(&self) -> Result<()> {
        let assets = self.assets.len();
        let fees = self.assumptions.cost.len();
        if self.target.len() != assets || self.band.len() != assets || (fees != 1 && fees != assets)
        {
            return Err(Error::Data(
                "its lists do not have one value for each asset".into(),
            ));
        }
        if self
            .assets
            .iter()
            .map(|name| key(name))
            .collect::<std::collections::HashSet<_>>()
            .len()
            < assets
        {
            return Err(Error::Data("it names an asset twice".into()));
        }
        let settings = Settings::default()
            .target(self.target.clone())
            .band(self.band.clone())
            .rebalance_to(self.rebalance_to)
            .cost(self.assumptions.cost.clone())
            .cost_model(self.assumptions.cost_model);
        settings.validate()?;
        settings.target_for(assets).map(drop)
    }
}
