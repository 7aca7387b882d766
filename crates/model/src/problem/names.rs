//! Putting lists that are given by name in the order of the assets.

use std::collections::BTreeSet;

use driftband_base::options::names::{
    ASSETS, BAND, BAND_ABOVE, BAND_BELOW, BUY_COST, COST, EXPECTED_RETURNS, GAIN, OptionName,
    SELL_COST, TARGET,
};
use driftband_base::{Error, Result, units};
use driftband_read::CASH;

use super::Settings;
use super::values::ByAsset;

/// What names are matched by.
pub fn name_key(name: &str) -> String {
    name.trim().to_lowercase()
}

/// Each asset's value, if the list names it. `None` if the list has no names.
fn placed(
    option: OptionName,
    list: &Option<ByAsset>,
    assets: &[String],
) -> Result<Option<Vec<Option<f64>>>> {
    let Some((Some(names), values)) = list.as_ref().map(|list| (&list.names, &list.values)) else {
        return Ok(None);
    };
    let keys: Vec<String> = assets.iter().map(|name| name_key(name)).collect();
    let mut placed = vec![None; assets.len()];
    for (name, &value) in names.iter().zip(values) {
        let Some(asset) = keys.iter().position(|key| *key == name_key(name)) else {
            return Err(Error::Usage(format!(
                "{option} names {name}, and the assets are {}: name only those",
                shown(assets)
            )));
        };
        if placed[asset].replace(value).is_some() {
            return Err(Error::Usage(format!(
                "{option} names {name} twice: give each asset once"
            )));
        }
    }
    Ok(Some(placed))
}

fn shown(assets: &[String]) -> String {
    let more = if assets.len() > 12 { ", …" } else { "" };
    assets[..assets.len().min(12)].join(", ") + more
}

/// Puts `list` in order. `otherwise` gives the value of an asset that is not named, if it may be left out.
fn arrange(
    option: OptionName,
    list: &mut Option<ByAsset>,
    assets: &[String],
    otherwise: impl Fn(usize, &[Option<f64>]) -> Option<f64>,
) -> Result<()> {
    let Some(placed) = placed(option, list, assets)? else {
        return Ok(());
    };
    let missing = |asset: usize| {
        let named = list.as_ref().and_then(|list| list.names.as_deref());
        let named = named.unwrap_or_default().join(",");
        let or = match option {
            TARGET => format!("with 0 for any that is not held, or add {ASSETS} {named}"),
            _ => "or give one value for all".into(),
        };
        let (name, all) = (&assets[asset], shown(assets));
        Error::Usage(format!(
            "{option} leaves out {name}, and the assets are {all}: name each, {or}"
        ))
    };
    let value = |asset: usize| placed[asset].or_else(|| otherwise(asset, &placed));
    let values = (0..assets.len()).map(|asset| value(asset).ok_or_else(|| missing(asset)));
    *list = Some(values.collect::<Result<_>>()?);
    Ok(())
}

impl Settings {
    fn lists(&mut self) -> [&mut Option<ByAsset>; 9] {
        [
            &mut self.target,
            &mut self.band,
            &mut self.band_below,
            &mut self.band_above,
            &mut self.cost,
            &mut self.buy_cost,
            &mut self.sell_cost,
            &mut self.gain,
            &mut self.expected_returns,
        ]
    }

    /// Says that the lists given so far, where they have a value for each of these names, are for
    /// the assets of those names, in whatever order the data has them.
    pub fn by_name(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let lists = self.lists().into_iter().flatten();
        for list in lists.filter(|list| list.len() == names.len()) {
            list.names.get_or_insert_with(|| names.clone());
        }
        self
    }

    /// The same settings with fees for only some assets: those at these `places` of the data, with these `names`.
    #[doc(hidden)]
    pub fn with_fees_among(mut self, places: &[u32], names: &[String]) -> Self {
        let keys: BTreeSet<String> = names.iter().map(|name| name_key(name)).collect();
        let lists = [&mut self.cost, &mut self.buy_cost, &mut self.sell_cost];
        for list in lists.into_iter().flatten() {
            if let Some(named) = list.names.take() {
                let fees = named.into_iter().zip(list.values.iter().copied());
                let (named, values) = fees.filter(|fee| keys.contains(&name_key(&fee.0))).unzip();
                (list.names, list.values) = (Some(named), values);
            } else if list.len() > 1 {
                // A list may leave out cash, which is last.
                let fee = |&place: &u32| list.get(place as usize).copied().unwrap_or(0.0);
                *list = places.iter().map(fee).collect();
            }
        }
        self
    }

    /// The same settings with the saved policy filled in, and every list in the order of `assets`.
    #[doc(hidden)]
    pub fn for_assets(&self, assets: &[String]) -> Result<Self> {
        let mut settings = self.clone();
        let is_pair = assets.len() == 2;
        if is_pair {
            settings.restate_for_first_asset(assets)?;
        }
        if let Some(saved) = settings.policy.take() {
            saved.fill(&mut settings, assets)?;
        }
        let cash = assets.iter().position(|name| name_key(name) == CASH);
        let free_cash = |asset: usize, _: &[Option<f64>]| (Some(asset) == cash).then_some(0.0);
        let other =
            |asset: usize, placed: &[Option<f64>]| placed[1 - asset.min(1)].filter(|_| is_pair);
        let target = settings.target.as_ref();
        let named_share = target.is_some_and(|target| target.len() == 1 && target[0] <= 1.0);
        arrange(TARGET, &mut settings.target, assets, |asset, placed| {
            let other = other(asset, placed).filter(|_| named_share);
            other.map(units::complement)
        })?;
        arrange(BAND, &mut settings.band, assets, other)?;
        arrange(COST, &mut settings.cost, assets, free_cash)?;
        let returns = &mut settings.expected_returns;
        arrange(EXPECTED_RETURNS, returns, assets, free_cash)?;
        arrange(GAIN, &mut settings.gain, assets, |_, _| Some(0.0))?;
        let band = settings.band.clone();
        let band = |asset: usize, _: &[Option<f64>]| {
            band.as_ref()
                .and_then(|band| band.get(asset).or(band.first()).copied())
        };
        arrange(BAND_BELOW, &mut settings.band_below, assets, band)?;
        arrange(BAND_ABOVE, &mut settings.band_above, assets, band)?;
        let is_named =
            |list: &Option<ByAsset>| list.as_ref().is_some_and(|list| list.names.is_some());
        if is_named(&settings.buy_cost) || is_named(&settings.sell_cost) {
            let cost = settings.cost_for(assets.len(), cash)?;
            let buying = |asset, _: &[Option<f64>]| Some(cost.buying(asset));
            let selling = |asset, _: &[Option<f64>]| Some(cost.selling(asset));
            arrange(BUY_COST, &mut settings.buy_cost, assets, buying)?;
            arrange(SELL_COST, &mut settings.sell_cost, assets, selling)?;
        }
        // The band and the cost have been copied into any side that left an asset out, and are now redundant.
        if settings.band_below.is_some() && settings.band_above.is_some() {
            settings.band = None;
        }
        if settings.buy_cost.is_some() && settings.sell_cost.is_some() {
            settings.cost = None;
        }
        Ok(settings)
    }

    /// Of two assets, an edge given for one alone becomes the single number that describes the first.
    fn restate_for_first_asset(&mut self, assets: &[String]) -> Result<()> {
        let mut sides = [None, None];
        let lists = [&self.band_below, &self.band_above];
        for (side, option) in [BAND_BELOW, BAND_ABOVE].into_iter().enumerate() {
            let list = lists[side];
            let (side, list) = match placed(option, list, assets)?.as_deref() {
                _ if list.is_none() => continue,
                Some(&[Some(edge), None]) => (side, Some(vec![edge].into())),
                Some(&[None, Some(edge)]) => (1 - side, Some(vec![edge].into())),
                _ => (side, list.clone()),
            };
            if std::mem::replace(&mut sides[side], list).is_some() {
                return Err(Error::Usage(format!(
                    "{BAND_BELOW} and {BAND_ABOVE} give the same edge twice, since one asset is under its target when the other is over: name the same asset in both"
                )));
            }
        }
        [self.band_below, self.band_above] = sides;
        Ok(())
    }
}
