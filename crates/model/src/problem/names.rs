//! Putting lists that are given by name in the order of the assets.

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
    option: &str,
    list: &Option<ByAsset>,
    assets: &[String],
) -> Result<Option<Vec<Option<f64>>>> {
    let Some(ByAsset {
        names: Some(names),
        values,
    }) = list
    else {
        return Ok(None);
    };
    let (keys, mut placed): (Vec<String>, _) = (
        assets.iter().map(|name| name_key(name)).collect(),
        vec![None; assets.len()],
    );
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
    option: &str,
    list: &mut Option<ByAsset>,
    assets: &[String],
    otherwise: impl Fn(usize, &[Option<f64>]) -> Option<f64>,
) -> Result<()> {
    let Some(placed) = placed(option, list, assets)? else {
        return Ok(());
    };
    let value = |asset: usize| {
        placed[asset]
            .or_else(|| otherwise(asset, &placed))
            .ok_or_else(|| {
                let named = list
                    .iter()
                    .flat_map(|list| list.names.iter().flatten())
                    .cloned()
                    .collect::<Vec<_>>();
                let or = if option == "--target" {
                    format!(
                        "with 0 for any that is not held, or add --assets {}",
                        named.join(",")
                    )
                } else {
                    "or give one value for all".into()
                };
                Error::Usage(format!(
                    "{option} leaves out {}, and the assets are {}: name each, {or}",
                    assets[asset],
                    shown(assets)
                ))
            })
    };
    *list = Some(
        (0..assets.len())
            .map(value)
            .collect::<Result<Vec<f64>>>()?
            .into(),
    );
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
        for list in self
            .lists()
            .into_iter()
            .flatten()
            .filter(|list| list.len() == names.len())
        {
            list.names.get_or_insert_with(|| names.clone());
        }
        self
    }

    /// The same settings with the saved policy filled in, and every list in the order of `assets`.
    pub fn for_assets(&self, assets: &[String]) -> Result<Self> {
        let mut settings = self.clone();
        let is_pair = assets.len() == 2;
        if is_pair {
            settings.describe_the_first(assets)?;
        }
        if let Some(saved) = settings.policy.take() {
            saved.fill(&mut settings, assets)?;
        }
        let cash = assets.iter().position(|name| name_key(name) == CASH);
        let free_cash = |asset: usize, _: &[Option<f64>]| (Some(asset) == cash).then_some(0.0);
        let other =
            |asset: usize, placed: &[Option<f64>]| placed[1 - asset.min(1)].filter(|_| is_pair);
        let named_share = settings
            .target
            .as_ref()
            .is_some_and(|target| target.len() == 1 && target[0] <= 1.0);
        arrange("--target", &mut settings.target, assets, |asset, placed| {
            other(asset, placed)
                .filter(|_| named_share)
                .map(units::complement)
        })?;
        arrange("--band", &mut settings.band, assets, other)?;
        arrange("--cost", &mut settings.cost, assets, free_cash)?;
        arrange(
            "--expected-returns",
            &mut settings.expected_returns,
            assets,
            free_cash,
        )?;
        arrange("--gain", &mut settings.gain, assets, |_, _| Some(0.0))?;
        let band = settings.band.clone();
        let band = |asset: usize, _: &[Option<f64>]| {
            band.as_ref()
                .and_then(|band| band.get(asset).or(band.first()).copied())
        };
        arrange("--band-below", &mut settings.band_below, assets, band)?;
        arrange("--band-above", &mut settings.band_above, assets, band)?;
        if [&settings.buy_cost, &settings.sell_cost]
            .into_iter()
            .flatten()
            .any(|list| list.names.is_some())
        {
            let cost = settings.cost_for(assets.len(), cash)?;
            arrange("--buy-cost", &mut settings.buy_cost, assets, |asset, _| {
                Some(cost.buying(asset))
            })?;
            arrange(
                "--sell-cost",
                &mut settings.sell_cost,
                assets,
                |asset, _| Some(cost.selling(asset)),
            )?;
        }
        // What stood for the sides that were not named has now been written into them.
        settings
            .band
            .take_if(|_| settings.band_below.is_some() && settings.band_above.is_some());
        settings
            .cost
            .take_if(|_| settings.buy_cost.is_some() && settings.sell_cost.is_some());
        Ok(settings)
    }

    /// Of two assets, an edge given for one alone becomes the single number that describes the first.
    fn describe_the_first(&mut self, assets: &[String]) -> Result<()> {
        let mut sides = [None, None];
        for (side, (option, list)) in [
            ("--band-below", &self.band_below),
            ("--band-above", &self.band_above),
        ]
        .into_iter()
        .enumerate()
        {
            let (side, list) = match placed(option, list, assets)?.as_deref() {
                _ if list.is_none() => continue,
                Some(&[Some(edge), None]) => (side, Some(vec![edge].into())),
                Some(&[None, Some(edge)]) => (1 - side, Some(vec![edge].into())),
                _ => (side, list.clone()),
            };
            if std::mem::replace(&mut sides[side], list).is_some() {
                return Err(Error::Usage(
                    "--band-below and --band-above give the same edge twice, since one asset is under its target when the other is over: name the same asset in both".into(),
                ));
            }
        }
        [self.band_below, self.band_above] = sides;
        Ok(())
    }
}
