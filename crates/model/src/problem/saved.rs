//! A policy that `optimize` or `evaluate` saved as JSON.

use std::collections::HashSet;
use std::path::Path;
use std::str::FromStr;

use driftband_base::options::names::{CASH as CASH_OPTION, COST, COST_MODEL, POLICY, SAVE};
use driftband_base::{Error, Result};
use driftband_read::{CASH, read_text};
use serde::Deserialize;

use super::Settings;
use super::names::name_key;
use super::values::{ByAsset, OrWord};
use crate::market::Means;
use crate::policy::{Account, CostModel, Interval, Policy, Scope};

/// The newest layout. Version 2 adds the account, two edges and the scope; a policy that uses none
/// of them stays at version 1, which every release reads.
const FORMAT_VERSION: u32 = 2;

/// A policy and its account, by asset name: from an `Answer`, or parsed or
/// [read](Self::read) from the JSON form of one.
#[derive(Clone, Debug)]
pub struct SavedPolicy(Box<Fields>);

#[derive(Clone, Debug, Default, Deserialize)]
struct Fields {
    assets: Vec<String>,
    target: Vec<f64>,
    band: Vec<f64>,
    rebalance_to: f64,
    assumptions: Assumed,
    #[serde(skip)]
    version2: Option<Version2>,
}

/// The saved part of an answer's assumptions.
#[derive(Clone, Debug, Default, Deserialize)]
struct Assumed {
    cost: Vec<f64>,
    cost_model: CostModel,
    risk_aversion: Option<f64>,
    means: Option<Means>,
    #[serde(default)]
    independent: bool,
    expected_returns: Option<Vec<f64>>,
    timescale: Option<usize>,
}

/// What version 2 adds.
#[derive(Clone, Debug, Deserialize)]
struct Version2 {
    band_below: Vec<f64>,
    band_above: Vec<f64>,
    scope: Scope,
    account: Account,
}

#[doc(hidden)]
impl Settings {
    /// Whether a policy found with these settings would be misread by a release that knows only version 1.
    pub fn needs_second_format(&self) -> bool {
        self.account_option().is_some()
            || self.scope == Some(Scope::Needed)
            || self.timescale.is_some()
            || matches!(self.chosen_means(), Means::Equal | Means::Given)
    }
}

fn keys(names: &[String]) -> HashSet<String> {
    names.iter().map(|name| name_key(name)).collect()
}

impl FromStr for SavedPolicy {
    type Err = Error;

    fn from_str(json: &str) -> Result<Self> {
        Self::parse(json, "the policy")
    }
}

impl SavedPolicy {
    /// Reads a policy that `optimize` or `evaluate` saved, or printed as JSON; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (label, json) = read_text(path.as_ref())?;
        Self::parse(&json, &label)
    }

    #[doc(hidden)]
    pub fn parse(json: &str, label: &str) -> Result<Self> {
        let unfit = |cause: &dyn std::fmt::Display| {
            Error::Data(format!(
                "{label} is not a saved policy ({cause}); make one with: driftband optimize FILE {SAVE} policy.json"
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
        let saved = Self::from_json(&json).map_err(|cause| unfit(&cause))?;
        saved.check().map_err(|cause| unfit(&cause))?;
        Ok(saved)
    }

    fn from_json(json: &serde_json::Value) -> serde_json::Result<Self> {
        let version2 = (json["format_version"] != 1)
            .then(|| Version2::deserialize(json))
            .transpose()?;
        Ok(Self(Box::new(Fields {
            version2,
            ..Fields::deserialize(json)?
        })))
    }

    /// From an answer's own JSON. One whose fields were set to what JSON cannot hold names no assets.
    #[doc(hidden)]
    pub fn of(answer: &impl serde::Serialize) -> Self {
        let saved = serde_json::to_value(answer).and_then(|json| Self::from_json(&json));
        saved.unwrap_or_else(|_| Self(Box::default()))
    }

    /// The assets' names, in order.
    pub fn assets(&self) -> &[String] {
        &self.0.assets
    }

    /// Each asset's weight.
    pub fn target(&self) -> &[f64] {
        &self.0.target
    }

    /// A file may have been edited, so it gets the checks that options get.
    fn check(&self) -> Result<()> {
        let saved = &self.0;
        let assets = saved.assets.len();
        let mut lists = vec![&saved.target, &saved.band];
        let returns = saved.assumptions.expected_returns.iter();
        lists.extend(returns.filter(|returns| returns.len() != 1));
        if let Some(version2 @ Version2 { account, .. }) = &saved.version2 {
            lists.extend([&version2.band_below, &version2.band_above]);
            lists.extend([&account.buy_cost, &account.sell_cost, &account.gain]);
        }
        if assets < 2
            || lists.iter().any(|list| list.len() != assets)
            || ![1, assets].contains(&saved.assumptions.cost.len())
        {
            return Err(Error::Data(
                "its lists do not have one value for each asset".into(),
            ));
        }
        if keys(&saved.assets).len() < assets {
            return Err(Error::Data("it names an asset twice".into()));
        }
        let mut settings = Settings::default();
        self.fill(&mut settings, &saved.assets)?;
        settings.validate()?;
        settings.target_for(assets).map(drop)
    }

    /// Fills in what `settings` leave open, in the order of `assets`, which must be the policy's.
    pub(super) fn fill(&self, settings: &mut Settings, assets: &[String]) -> Result<()> {
        self.check_names(assets)?;
        let (saved, assumed) = (&self.0, &self.0.assumptions);
        let place = |key: String| saved.assets.iter().position(|own| name_key(own) == key);
        let places = Vec::from_iter(assets.iter().filter_map(|name| place(name_key(name))));
        let list = |values: &[f64]| -> ByAsset {
            match values {
                [_] => values.to_vec().into(),
                _ => places.iter().map(|&place| values[place]).collect(),
            }
        };
        // Cash pays no fee, whatever a policy says of an asset of that name.
        let fees = |values: &[f64]| {
            let mut fees = list(values);
            let cash = assets.iter().position(|name| name_key(name) == CASH);
            let cash = cash.filter(|_| fees.len() > 1);
            cash.into_iter().for_each(|cash| fees.values[cash] = 0.0);
            fees
        };
        settings.target.get_or_insert_with(|| list(&saved.target));
        let stop = OrWord(Some(saved.rebalance_to));
        settings.rebalance_to.get_or_insert(stop);
        if settings.band.is_none() && settings.relative_band.is_none() {
            match &saved.version2 {
                Some(version2) if version2.band_below != version2.band_above => {
                    let policy = Policy {
                        below: list(&version2.band_below).values,
                        above: list(&version2.band_above).values,
                        ..Policy::uniform(&saved.target, 0.0)
                    };
                    let [below, above] = match assets.len() {
                        2 => policy.pair_edges().map(|edge| vec![edge]),
                        _ => [policy.below, policy.above],
                    };
                    settings.band_below.get_or_insert(below.into());
                    settings.band_above.get_or_insert(above.into());
                }
                _ if settings.band_below.is_some() && settings.band_above.is_some() => {}
                Some(version2) => settings.band = Some(list(&version2.band_below)),
                None => settings.band = Some(list(&saved.band)),
            }
        }

        let model = *settings.cost_model.get_or_insert(assumed.cost_model);
        let account = saved.version2.as_ref().map(|version2| &version2.account);
        let sides = account.filter(|account| account.buy_cost != account.sell_cost);
        if settings.cost.is_none() && (settings.buy_cost.is_none() || settings.sell_cost.is_none())
        {
            if model != assumed.cost_model {
                return Err(Error::Usage(format!(
                    "{COST_MODEL} differs from the policy's, so its fees do not carry over: give {COST} too"
                )));
            }
            match sides {
                Some(account) => {
                    settings.buy_cost.get_or_insert(fees(&account.buy_cost));
                    settings.sell_cost.get_or_insert(fees(&account.sell_cost));
                }
                None => settings.cost = Some(fees(&assumed.cost)),
            }
        }
        settings.risk_aversion = settings.risk_aversion.or(assumed.risk_aversion);
        settings.independent |= assumed.independent;
        settings.timescale = settings.timescale.or(assumed.timescale);
        if settings.means.is_none() && settings.expected_returns.is_none() {
            settings.expected_returns = assumed.expected_returns.as_deref().map(list);
            settings.means = assumed.means.filter(|&means| means != Means::Given);
        }

        let Some(Version2 { scope, account, .. }) = &saved.version2 else {
            return Ok(());
        };
        settings.scope.get_or_insert(*scope);
        let used = |amount: f64| Some(amount).filter(|&amount| amount != 0.0);
        if account.tax != 0.0 {
            settings.tax.get_or_insert(account.tax);
            settings.gain.get_or_insert_with(|| list(&account.gain));
            let years = OrWord(account.years_to_sale);
            settings.years_to_sale.get_or_insert(years);
            settings.discount_rate.get_or_insert(account.discount_rate);
        }
        settings.value = settings.value.or(account.value);
        settings.order_fee = settings.order_fee.or(used(account.order_fee));
        if settings.yearly_deposit.is_none() && settings.yearly_withdrawal.is_none() {
            settings.yearly_deposit = used(account.yearly_deposit);
            settings.yearly_withdrawal = used(account.yearly_withdrawal);
        }
        let interval = Some(account.check_every).filter(|&every| every != Interval::Periods(1));
        settings.check_every = settings.check_every.or(interval);
        Ok(())
    }

    fn check_names(&self, assets: &[String]) -> Result<()> {
        if keys(assets) == keys(&self.0.assets) && assets.len() == self.0.assets.len() {
            return Ok(());
        }
        let own = self.0.assets.join(", ");
        let lacks_cash = keys(&self.0.assets).contains(CASH) && !keys(assets).contains(CASH);
        let or = lacks_cash.then(|| format!(", with {CASH_OPTION} RATE"));
        let or = or.unwrap_or_default();
        Err(Error::Usage(format!(
            "{POLICY} is for {own}, and the assets are {}: give the policy's own{or}",
            assets.join(", ")
        )))
    }
}
