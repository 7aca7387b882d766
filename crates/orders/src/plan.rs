//! The rule and its costs, resolved once for all the accounts that follow it.

use driftband_base::{Error, Result};
use driftband_model::policy::{Cost, Policy};
use driftband_model::problem::{ByAsset, Settings, name_key};
use driftband_read::{CASH, StatementAccount};
use rustc_hash::{FxHashMap, FxHashSet};

use super::holdings::listed_name;
use super::options::Choices;

pub(super) struct Plan {
    /// In the order of the holdings, then those that are not held.
    pub assets: Vec<String>,
    pub places: FxHashMap<String, usize>,
    pub policy: Policy,
    pub cost: Cost,
    pub tax: Option<f64>,
    /// Shares of each holding, for those whose cost the holdings do not give.
    pub gain: Option<Vec<f64>>,
    /// The weights went to the holdings by their order.
    pub is_positional: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// An account's assets as the options leave them, each once, and whether each is cash.
fn listed(account: &StatementAccount, choices: &Choices) -> Vec<(String, bool)> {
    let mut seen = FxHashSet::default();
    let names = account.positions.iter().filter_map(|position| {
        let key = name_key(&position.asset);
        let name = choices.counted_as(&key).unwrap_or(listed_name(position));
        let is_new = !choices.excludes(&key, position) && seen.insert(name_key(name));
        is_new.then(|| {
            (
                name.to_owned(),
                (position.is_cash || key != CASH) && name_key(name) == CASH,
            )
        })
    });
    names.collect()
}

/// The assets of the first account that has one for each weight, with its cash or without.
fn by_position(
    weights: usize,
    accounts: &[&StatementAccount],
    choices: &Choices,
) -> Result<Vec<String>> {
    let fits = |assets: usize| assets == weights || (weights, assets) == (1, 2);
    let found = accounts.iter().find_map(|account| {
        let mut assets = listed(account, choices);
        // In a book, cash in one account is more likely idle than in place of a fund it lacks.
        if !fits(assets.len()) || accounts.len() > 1 {
            assets.retain(|(_, is_cash)| !is_cash);
        }
        fits(assets.len()).then_some(assets)
    });
    let mut all = accounts.iter().map(|account| listed(account, choices));
    let Some(assets) = found.or_else(|| all.find(|assets| fits(assets.len()))) else {
        let held = accounts
            .first()
            .map_or(Vec::new(), |first| listed(first, choices));
        let names: Vec<&str> = held.iter().take(12).map(|at| at.0.as_str()).collect();
        return Err(Error::Usage(format!(
            "--target needs one weight for each of the {} holdings ({}{}), in their order, and has {weights}; \
             give the weights as NAME=WEIGHT, or leave holdings out with --exclude",
            held.len(),
            names.join(", "),
            if held.len() > names.len() {
                ", …"
            } else {
                ""
            }
        )));
    };
    Ok(assets.into_iter().map(|(name, _)| name).collect())
}

/// `names`, in the order of the first account's holdings and then in their own.
fn by_name(names: &[String], accounts: &[&StatementAccount], choices: &Choices) -> Vec<String> {
    let held = accounts
        .first()
        .map_or(Vec::new(), |first| listed(first, choices));
    let places: FxHashMap<_, usize> = held.iter().map(|at| name_key(&at.0)).zip(0..).collect();
    let mut names = names.to_vec();
    names.sort_by_cached_key(|name| places.get(&name_key(name)).copied().unwrap_or(usize::MAX));
    names
}

/// Whether it matters which asset each of the list's values goes to.
fn is_ordered(list: &Option<ByAsset>) -> bool {
    (list.as_ref()).is_some_and(|list| list.names.is_none() && list.iter().any(|at| *at != list[0]))
}

impl Plan {
    pub fn new(
        given: &Settings,
        choices: &Choices,
        accounts: &[&StatementAccount],
        is_read: bool,
    ) -> Result<Self> {
        let missing = || {
            Error::Usage(
                "orders needs --target and --band, or --policy with the JSON that optimize wrote"
                    .into(),
            )
        };
        // One weight, named or not, is the first of two.
        let weights =
            (given.target.as_ref()).filter(|list| list.len() > 1 || list.first() == Some(&1.0));
        let saved = given.policy.as_ref().map(|saved| saved.assets());
        let names = weights.and_then(|list| list.names.as_deref()).or(saved);
        let assets = match (names, &given.target) {
            (Some(names), _) => by_name(names, accounts, choices),
            (None, Some(target)) => by_position(target.len(), accounts, choices)?,
            (None, None) => return Err(missing()),
        };
        let places: FxHashMap<_, _> = assets.iter().map(|name| name_key(name)).zip(0..).collect();
        let is_planned = |name: &&String| places.contains_key(&name_key(name));
        let counted = choices.options.same_as.iter().map(|pair| &pair.0);
        if let Some(name) = choices
            .options
            .exclude
            .iter()
            .chain(counted)
            .find(is_planned)
        {
            return Err(Error::Usage(format!(
                "{name} is in the policy, so neither --exclude nor --same-as can take it out: --keep {name} stops it being sold"
            )));
        }
        let mut held = accounts.iter().flat_map(|account| &account.positions);
        let cash = (places.get(CASH).copied().filter(|_| assets.len() > 1))
            .filter(|_| !held.any(|at| !at.is_cash && at.asset.trim().eq_ignore_ascii_case(CASH)));

        let settings = given.for_assets(&assets)?;
        settings.validate()?;
        if settings.rebalance_to.is_some_and(|stop| stop.0.is_none()) {
            return Err(Error::Usage(
                "--rebalance-to best is for optimize: give target, edge or a fraction".into(),
            ));
        }
        let target = settings.target_for(assets.len())?.ok_or_else(missing)?;
        let policy = settings.shape_for(assets.len())?.as_given(&target);
        let account = settings.account_for(assets.len(), cash)?;
        let is_positional = given
            .target
            .as_ref()
            .is_some_and(|list| list.names.is_none());
        let mut plan = Self {
            assets,
            places,
            policy: policy.ok_or_else(missing)?,
            cost: account.cost_in_money(),
            tax: settings.tax,
            gain: settings.gain.is_some().then_some(account.gain),
            is_positional: is_positional && target.iter().any(|weight| *weight != target[0]),
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        plan.explain_order(given, is_read || names.is_some());
        Ok(plan)
    }

    /// Says which asset each value of a list went to, as a warning if the user may not know.
    fn explain_order(&mut self, given: &Settings, is_doubtful: bool) {
        let lists = [
            ("--band", &given.band),
            ("--band-below", &given.band_below),
            ("--band-above", &given.band_above),
            ("--cost", &given.cost),
            ("--buy-cost", &given.buy_cost),
            ("--sell-cost", &given.sell_cost),
            ("--gain", &given.gain),
        ];
        let is_first_only =
            |list: &Option<ByAsset>| list.as_ref().is_some_and(|at| at.names.is_none());
        // Of two assets, a single edge is the first one's.
        let is_lopsided = self.assets.len() == 2 && self.policy.below != self.policy.above;
        let ordered = lists.iter().filter(|(option, list)| {
            is_ordered(list)
                || (is_lopsided && option.starts_with("--band-") && is_first_only(list))
        });
        let ordered: Vec<&str> = ordered.map(|(option, _)| *option).collect();
        let more = if self.assets.len() > 12 { ",…" } else { "" };
        let shown = || self.assets.iter().zip(&self.policy.target).take(12);
        if self.is_positional {
            let named =
                shown().map(|(name, weight)| format!("{name}={}%", (weight * 1e6).round() / 1e4));
            let named = named.collect::<Vec<_>>().join(",") + more;
            self.notes
                .push(format!("The weights went by position: {named}."));
            if is_doubtful {
                self.warnings.push(format!(
                    "--target went by the order of the holdings, as {named}; give it that way, by name, to be sure"
                ));
            }
        }
        if is_doubtful && !ordered.is_empty() {
            let names: Vec<&str> = shown().map(|(name, _)| name.as_str()).collect();
            self.warnings.push(format!(
                "{} went by the order of the holdings, which is {}{more}; give NAME=VALUE to be sure",
                ordered.join(" and "),
                names.join(",")
            ));
        }
    }

    /// Whether `weights` would be inside their edges if the targets were given in another order.
    pub fn fits_if_swapped(&self, weights: &[f64]) -> bool {
        let ranked = |values: &[f64]| {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
            order
        };
        let mut pairs = ranked(&self.policy.target).into_iter().zip(ranked(weights));
        pairs.all(|(aimed, held)| !self.policy.is_out(aimed, weights[held]))
    }
}
