//! Matching a saved policy to the holdings.

use std::collections::HashMap;

use super::holdings::{Holding, Holdings, key};
pub use crate::problem::SavedPolicy;
use crate::problem::Settings;
use crate::{Error, Result};

impl SavedPolicy {
    /// Adds the policy's assets that are not held, and fills in what the settings leave open.
    /// Every list is then in the order of the holdings.
    pub(super) fn apply(&self, holdings: &mut Holdings, settings: &Settings) -> Result<Settings> {
        let mut places: HashMap<String, usize> = self
            .assets()
            .iter()
            .map(|name| key(name))
            .zip(0..)
            .collect();
        for holding in &holdings.items {
            places.remove(&key(&holding.asset)).ok_or_else(|| {
                let advice = if holding.is_cash() {
                    "to invest it, give it as --deposit"
                } else {
                    "rename it or leave it out"
                };
                Error::Data(format!(
                    "--holdings has {}, and the policy has only {}: {advice}",
                    holding.asset,
                    self.assets().join(", ")
                ))
            })?;
        }
        let mut unheld: Vec<usize> = places.into_values().collect();
        unheld.sort_unstable();
        for place in unheld {
            let asset = self.assets()[place].clone();
            if self.target()[place] > 0.0 {
                holdings.warnings.push(format!(
                    "{asset} is in the policy but not in the holdings, so none is taken to be held"
                ));
            }
            holdings.items.push(Holding {
                asset,
                value: 0.0,
                price: None,
            });
        }

        let assets: Vec<String> = holdings.assets().map(str::to_owned).collect();
        settings.clone().policy(self.clone()).for_assets(&assets)
    }
}
