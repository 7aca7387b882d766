//! An account's holdings, grouped under the assets of its plan.

use driftband_base::options::names::{EXCLUDE, HOLDINGS, SAME_AS, WITHDRAW};
use driftband_base::{Error, Result};
use driftband_model::problem::name_key;
use driftband_read::{CASH, StatementAccount, StatementLot, StatementPosition, is_cash_name};

use super::holdings::{is_at_par, listed_name};
use super::options::ResolvedOptions;
use super::plan::{Plan, abridged};

/// One fund that counts toward an asset of the plan. All the cash is one fund.
#[derive(Clone, Debug, Default)]
pub(super) struct Fund<'a> {
    /// Which asset of the plan.
    pub asset: usize,
    pub name: &'a str,
    pub value: f64,
    /// How much of it may be sold.
    pub sellable: f64,
    pub price: Option<f64>,
    pub lots: &'a [StatementLot],
    pub is_cash: bool,
    /// Whether it is counted as a different fund, which the plan names.
    pub is_substitute: bool,
}

pub(super) struct FundsByAsset<'a> {
    /// Sorted by asset. Each asset has at least one, and the fund that the plan names comes last.
    funds: Vec<Fund<'a>>,
    /// Cash that the plan does not name.
    pub idle_cash: f64,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// The error for holdings that the plan lacks. Only the user can say which asset each should count as.
fn refuse_unplanned(names: &[&str], plan: &Plan) -> Error {
    let quoted =
        |words: String| match words.contains(|c: char| c.is_whitespace() || "&*()".contains(c)) {
            true => format!("\"{words}\""),
            false => words,
        };
    let (them, each) = match names {
        [_] => ("it", "it"),
        _ => ("them", "each"),
    };
    Error::Data(format!(
        "{HOLDINGS} has {}, and the policy has only {}: leave {them} out with {EXCLUDE} {}, or count {each} as one of those with {SAME_AS} {}",
        names.join(", "),
        abridged(&plan.assets, ", "),
        quoted(names.join(",")),
        quoted(format!("{}=NAME", names[0])),
    ))
}

fn amounts(positions: &[&StatementPosition]) -> String {
    let each = (positions.iter()).map(|at| format!("{} ({:.2})", at.asset, at.value));
    each.collect::<Vec<_>>().join(", ")
}

impl<'a> FundsByAsset<'a> {
    pub fn new(
        plan: &'a Plan,
        resolved: &ResolvedOptions,
        account: &'a StatementAccount,
    ) -> Result<Self> {
        let (mut funds, mut cash, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        let (mut kept_cash, mut unplanned) = (0.0, Vec::new());
        for position in &account.positions {
            let key = name_key(&position.asset);
            let (counted_as, is_kept) = (resolved.counted_as(&key), resolved.keeps(&key, position));
            let asset = match counted_as {
                Some(named) => plan.places.get(&name_key(named)),
                None => plan.places.get(&key),
            };
            let is_cash = position.is_cash
                || counted_as.is_some_and(|named| name_key(named) == CASH)
                || (asset.is_none() && is_at_par(position.price) && is_cash_name(&position.asset));
            // A money-market fund that the plan names is an asset like any other.
            let asset = asset.copied().filter(|&asset| {
                !(is_cash
                    && (key == CASH && plan.assets.len() > 1 || Some(asset) == plan.cost.cash))
            });
            let is_planned = asset.is_some() || (is_cash && plan.cost.cash.is_some());
            if resolved.excludes(&key, position) || (is_kept && !is_planned) {
                left_out.push(position);
            } else if let Some(asset) = asset {
                let is_held_back = is_kept || resolved.options.buy_only;
                funds.push(Fund {
                    asset,
                    name: &position.asset,
                    value: position.value,
                    sellable: if is_held_back { 0.0 } else { position.value },
                    price: position.price.or(position.is_cash.then_some(1.0)),
                    lots: &position.lots,
                    is_cash: false,
                    is_substitute: counted_as.is_some(),
                });
            } else if is_cash {
                kept_cash += if is_kept { position.value } else { 0.0 };
                cash.push(position);
            } else if position.value != 0.0 {
                unplanned.push(position.asset.as_str());
            }
        }
        if !unplanned.is_empty() {
            return Err(refuse_unplanned(&unplanned, plan));
        }
        let total: f64 = cash.iter().map(|position| position.value).sum::<f64>() + 0.0;
        if total < 0.0 || funds.iter().any(|fund| fund.value < 0.0) {
            return Err(Error::Data(format!(
                "{HOLDINGS}: the cash comes to {total:.2}, and loans and short positions cannot be rebalanced here; \
                 give {EXCLUDE} cash, with {WITHDRAW} to raise what is owed"
            )));
        }
        if let (Some(asset), Some(first)) = (plan.cost.cash, cash.first()) {
            let name = first.is_cash.then(|| listed_name(first));
            funds.push(Fund {
                asset,
                name: name.unwrap_or(CASH),
                value: total,
                sellable: (total - kept_cash).clamp(0.0, total),
                is_cash: true,
                ..Fund::default()
            });
        }
        let mut notes = Vec::new();
        if cash.iter().any(|at| name_key(&at.asset) != CASH) {
            notes.push(format!("Counted as cash: {}.", amounts(&cash)));
        }
        if !left_out.is_empty() {
            notes.push(format!("Left out: {}.", amounts(&left_out)));
        }
        let mut grouped = Self {
            funds,
            idle_cash: if plan.cost.cash.is_some() { 0.0 } else { total },
            notes,
            warnings: Vec::new(),
        };
        grouped.add_unheld(plan, resolved);
        Ok(grouped)
    }

    fn add_unheld(&mut self, plan: &'a Plan, resolved: &ResolvedOptions) {
        let mut is_held = vec![false; plan.assets.len()];
        self.funds
            .iter()
            .for_each(|fund| is_held[fund.asset] = true);
        for (asset, name) in plan.assets.iter().enumerate().filter(|at| !is_held[at.0]) {
            if plan.policy.target[asset] > 0.0 {
                self.warnings.push(format!(
                    "{name} is in the policy but not in the holdings, so none is taken to be held"
                ));
            }
            self.funds.push(Fund {
                asset,
                name,
                price: resolved.prices.get(&name_key(name)).copied(),
                is_cash: Some(asset) == plan.cost.cash,
                ..Fund::default()
            });
        }
        self.funds
            .sort_by_key(|fund| (fund.asset, !fund.is_substitute));
        for fund in self.funds.iter().filter(|fund| fund.is_substitute) {
            let (name, value, named) = (fund.name, fund.value, &plan.assets[fund.asset]);
            self.notes
                .push(format!("Counted as {named}: {name} ({value:.2})."));
        }
    }

    /// The funds of each of the plan's assets.
    pub fn by_asset(&self) -> impl Iterator<Item = &[Fund<'a>]> {
        self.funds.chunk_by(|a, b| a.asset == b.asset)
    }
}
