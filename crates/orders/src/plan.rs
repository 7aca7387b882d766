//! The rule and its costs, resolved once for all the accounts that follow it.

use driftband_base::options::names::{
    BAND, BAND_ABOVE, BAND_BELOW, BUY_COST, COST, EXCLUDE, GAIN, KEEP, POLICY, REBALANCE_TO,
    SAME_AS, SELL_COST, TARGET,
};
use driftband_base::{Error, Result};
use driftband_model::policy::{Cost, Policy};
use driftband_model::problem::{ByAsset, Settings, name_key};
use driftband_read::{CASH, StatementAccount};
use rustc_hash::{FxHashMap, FxHashSet};

use super::holdings::listed_name;
use super::options::ResolvedOptions;

pub(super) struct Plan {
    /// In the order of the holdings, then those that are not held.
    pub assets: Vec<String>,
    /// The index of each asset, by its [`name_key`].
    pub places: FxHashMap<String, usize>,
    pub policy: Policy,
    pub cost: Cost,
    pub tax: Option<f64>,
    /// Shares of each holding, for those whose cost the holdings do not give.
    pub gain: Option<Vec<f64>>,
    /// Whether unequal weights were matched to the holdings by position, and not by name.
    pub is_positional: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// An account's assets as the options leave them, each once, and whether each is cash.
fn listed(account: &StatementAccount, resolved: &ResolvedOptions) -> Vec<(String, bool)> {
    let mut seen = FxHashSet::default();
    let names = account.positions.iter().filter_map(|position| {
        let key = name_key(&position.asset);
        let name = resolved.counted_as(&key).unwrap_or(listed_name(position));
        let is_new = !resolved.excludes(&key, position) && seen.insert(name_key(name));
        let is_cash = || (position.is_cash || key != CASH) && name_key(name) == CASH;
        is_new.then(|| (name.to_owned(), is_cash()))
    });
    names.collect()
}

fn first_account_names(accounts: &[&StatementAccount], resolved: &ResolvedOptions) -> Vec<String> {
    let assets = accounts.iter().take(1).flat_map(|at| listed(at, resolved));
    assets.map(|(name, _)| name).collect()
}

pub(super) fn index_by_key(names: &[String]) -> FxHashMap<String, usize> {
    names.iter().map(|name| name_key(name)).zip(0..).collect()
}

/// A list for a message, cut short after a dozen items.
pub(super) fn abridged(items: &[String], separator: &str) -> String {
    match items.split_at_checked(12) {
        Some((shown, [_, ..])) => shown.join(separator) + separator + "…",
        _ => items.join(separator),
    }
}

/// The assets of the first account that has one for each weight, with its cash or without.
fn by_position(
    weights: usize,
    accounts: &[&StatementAccount],
    resolved: &ResolvedOptions,
) -> Result<Vec<String>> {
    let fits = |assets: usize| assets == weights || (weights, assets) == (1, 2);
    let found = accounts.iter().find_map(|account| {
        let mut assets = listed(account, resolved);
        // In a book, cash in one account is more likely idle than in place of a fund it lacks.
        if !fits(assets.len()) || accounts.len() > 1 {
            assets.retain(|(_, is_cash)| !is_cash);
        }
        fits(assets.len()).then_some(assets)
    });
    let mut all = accounts.iter().map(|account| listed(account, resolved));
    let Some(assets) = found.or_else(|| all.find(|assets| fits(assets.len()))) else {
        let held = first_account_names(accounts, resolved);
        let (count, names) = (held.len(), abridged(&held, ", "));
        return Err(Error::Usage(format!(
            "{TARGET} needs one weight for each of the {count} holdings ({names}), in their order, and has {weights}; \
             give the weights as NAME=WEIGHT, or leave holdings out with {EXCLUDE}"
        )));
    };
    Ok(assets.into_iter().map(|(name, _)| name).collect())
}

/// `names`, in the order of the first account's holdings and then in their own.
fn by_name(
    names: &[String],
    accounts: &[&StatementAccount],
    resolved: &ResolvedOptions,
) -> Vec<String> {
    let places = index_by_key(&first_account_names(accounts, resolved));
    let mut names = names.to_vec();
    names.sort_by_cached_key(|name| places.get(&name_key(name)).copied().unwrap_or(usize::MAX));
    names
}

fn is_unnamed(list: &Option<ByAsset>) -> bool {
    list.as_ref().is_some_and(|list| list.names.is_none())
}

impl Plan {
    pub fn new(
        given: &Settings,
        resolved: &ResolvedOptions,
        accounts: &[&StatementAccount],
        is_read: bool,
    ) -> Result<Self> {
        let missing = || {
            Error::Usage(format!(
                "orders needs {TARGET} and {BAND}, or {POLICY} with the JSON that optimize wrote"
            ))
        };
        // One weight, named or not, is the first of two.
        let weights =
            (given.target.as_ref()).filter(|list| list.len() > 1 || list.first() == Some(&1.0));
        let saved = given.policy.as_ref().map(|saved| saved.assets());
        let names = weights.and_then(|list| list.names.as_deref()).or(saved);
        let assets = match (names, &given.target) {
            (Some(names), _) => by_name(names, accounts, resolved),
            (None, Some(target)) => by_position(target.len(), accounts, resolved)?,
            (None, None) => return Err(missing()),
        };
        let places = index_by_key(&assets);
        let is_planned = |name: &&String| places.contains_key(&name_key(name));
        let counted = resolved.options.same_as.iter().map(|pair| &pair.0);
        let mut removed = resolved.options.exclude.iter().chain(counted);
        if let Some(name) = removed.find(is_planned) {
            return Err(Error::Usage(format!(
                "{name} is in the policy, so neither {EXCLUDE} nor {SAME_AS} can take it out: {KEEP} {name} stops it being sold"
            )));
        }
        let mut held = accounts.iter().flat_map(|account| &account.positions);
        let cash = (places.get(CASH).copied().filter(|_| assets.len() > 1))
            .filter(|_| !held.any(|at| !at.is_cash && at.asset.trim().eq_ignore_ascii_case(CASH)));

        let settings = given.for_assets(&assets)?;
        settings.validate()?;
        if settings.rebalance_to.is_some_and(|stop| stop.0.is_none()) {
            return Err(Error::Usage(format!(
                "{REBALANCE_TO} best is for optimize: give target, edge or a fraction"
            )));
        }
        let target = settings.target_for(assets.len())?.ok_or_else(missing)?;
        let policy = settings.rule_space_for(assets.len())?.as_given(&target);
        let account = settings.account_for(assets.len(), cash)?;
        let is_positional = is_unnamed(&given.target);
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
            (BAND, &given.band),
            (BAND_BELOW, &given.band_below),
            (BAND_ABOVE, &given.band_above),
            (COST, &given.cost),
            (BUY_COST, &given.buy_cost),
            (SELL_COST, &given.sell_cost),
            (GAIN, &given.gain),
        ];
        // The order matters if the values differ, or if a single edge went to the first of two assets.
        let is_lopsided = self.assets.len() == 2 && self.policy.below != self.policy.above;
        let ordered = lists.iter().filter(|(option, list)| {
            let differ = list.iter().any(|list| list.iter().any(|at| *at != list[0]));
            is_unnamed(list)
                && (differ || (is_lopsided && [BAND_BELOW, BAND_ABOVE].contains(option)))
        });
        let ordered: Vec<String> = ordered.map(|(option, _)| option.to_string()).collect();
        if self.is_positional {
            let weights = self.assets.iter().zip(&self.policy.target);
            let named =
                weights.map(|(name, weight)| format!("{name}={}%", (weight * 1e6).round() / 1e4));
            let named = abridged(&named.collect::<Vec<_>>(), ",");
            self.notes
                .push(format!("The weights went by position: {named}."));
            if is_doubtful {
                self.warnings.push(format!(
                    "{TARGET} went by the order of the holdings, as {named}; give it that way, by name, to be sure"
                ));
            }
        }
        if is_doubtful && !ordered.is_empty() {
            let (options, names) = (ordered.join(" and "), abridged(&self.assets, ","));
            self.warnings.push(format!(
                "{options} went by the order of the holdings, which is {names}; give NAME=VALUE to be sure"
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
