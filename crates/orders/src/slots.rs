//! An account's holdings, sorted under the assets of its plan.

use driftband_base::{Error, Result};
use driftband_model::problem::name_key;
use driftband_read::{CASH, StatementAccount, StatementLot, StatementPosition, is_cash_name};

use super::holdings::listed_name;
use super::options::Choices;
use super::plan::Plan;

/// One fund that counts toward an asset of the plan. All the cash is one part.
#[derive(Clone, Debug, Default)]
pub(super) struct Part<'a> {
    /// Which asset of the plan.
    pub slot: usize,
    pub name: &'a str,
    pub value: f64,
    /// How much of it may be sold.
    pub sellable: f64,
    pub price: Option<f64>,
    pub lots: &'a [StatementLot],
    pub is_cash: bool,
    /// It is another fund than the one that the plan names.
    pub stands_in: bool,
}

pub(super) struct Slots<'a> {
    /// By slot, each with at least one, and the plan's own fund last.
    parts: Vec<Part<'a>>,
    /// Cash that the plan does not name.
    pub idle_cash: f64,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// The refusal of holdings that the plan lacks. Which asset one stands for is not ours to guess.
fn refuse_strays(strays: &[&str], plan: &Plan) -> Error {
    let shown = &plan.assets[..plan.assets.len().min(12)];
    let typed =
        |words: String| match words.contains(|c: char| c.is_whitespace() || "&*()".contains(c)) {
            true => format!("\"{words}\""),
            false => words,
        };
    Error::Data(format!(
        "--holdings has {}, and the policy has only {}{}: leave {} out with --exclude {}, or count {} as one of those with --same-as {}",
        strays.join(", "),
        shown.join(", "),
        if shown.len() < plan.assets.len() {
            ", …"
        } else {
            ""
        },
        if strays.len() > 1 { "them" } else { "it" },
        typed(strays.join(",")),
        if strays.len() > 1 { "each" } else { "it" },
        typed(format!("{}=NAME", strays[0])),
    ))
}

fn amounts(positions: &[&StatementPosition]) -> String {
    let each = positions
        .iter()
        .map(|at| format!("{} ({:.2})", at.asset, at.value));
    each.collect::<Vec<_>>().join(", ")
}

impl<'a> Slots<'a> {
    pub fn new(plan: &'a Plan, choices: &Choices, account: &'a StatementAccount) -> Result<Self> {
        let (mut parts, mut cash, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        let (mut kept_cash, mut strays) = (0.0, Vec::new());
        for position in &account.positions {
            let key = name_key(&position.asset);
            let (counted_as, is_kept) = (choices.counted_as(&key), choices.keeps(&key, position));
            let slot = match counted_as {
                Some(named) => plan.places.get(&name_key(named)),
                None => plan.places.get(&key),
            };
            let is_cash = position.is_cash
                || counted_as.is_some_and(|named| name_key(named) == CASH)
                || (slot.is_none()
                    && position.price.is_none_or(|price| price == 1.0)
                    && is_cash_name(&position.asset));
            // A money-market fund that the plan names is an asset like any other.
            let slot = slot.copied().filter(|&slot| {
                !(is_cash && (key == CASH && plan.assets.len() > 1 || Some(slot) == plan.cost.cash))
            });
            let is_planned = slot.is_some() || (is_cash && plan.cost.cash.is_some());
            if choices.excludes(&key, position) || (is_kept && !is_planned) {
                left_out.push(position);
            } else if let Some(slot) = slot {
                let is_held_back = is_kept || choices.options.buy_only;
                parts.push(Part {
                    slot,
                    name: &position.asset,
                    value: position.value,
                    sellable: if is_held_back { 0.0 } else { position.value },
                    price: position.price.or(position.is_cash.then_some(1.0)),
                    lots: &position.lots,
                    is_cash: false,
                    stands_in: counted_as.is_some(),
                });
            } else if is_cash {
                kept_cash += if is_kept { position.value } else { 0.0 };
                cash.push(position);
            } else if position.value != 0.0 {
                strays.push(position.asset.as_str());
            }
        }
        if !strays.is_empty() {
            return Err(refuse_strays(&strays, plan));
        }
        let total: f64 = cash.iter().map(|position| position.value).sum::<f64>() + 0.0;
        if total < 0.0 || parts.iter().any(|part| part.value < 0.0) {
            return Err(Error::Data(format!(
                "--holdings: the cash comes to {total:.2}, and loans and short positions cannot be rebalanced here; \
                 give --exclude cash, with --withdraw to raise what is owed"
            )));
        }
        if let (Some(slot), Some(first)) = (plan.cost.cash, cash.first()) {
            parts.push(Part {
                slot,
                name: if first.is_cash {
                    listed_name(first)
                } else {
                    CASH
                },
                value: total,
                sellable: (total - kept_cash).clamp(0.0, total),
                is_cash: true,
                ..Part::default()
            });
        }
        let mut slots = Self {
            parts,
            idle_cash: if plan.cost.cash.is_some() { 0.0 } else { total },
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        if cash
            .iter()
            .any(|position| name_key(&position.asset) != CASH)
        {
            slots
                .notes
                .push(format!("Counted as cash: {}.", amounts(&cash)));
        }
        if !left_out.is_empty() {
            slots
                .notes
                .push(format!("Left out: {}.", amounts(&left_out)));
        }
        slots.add_unheld(plan, choices);
        Ok(slots)
    }

    fn add_unheld(&mut self, plan: &'a Plan, choices: &Choices) {
        let mut is_held = vec![false; plan.assets.len()];
        self.parts.iter().for_each(|part| is_held[part.slot] = true);
        for (slot, name) in plan.assets.iter().enumerate().filter(|at| !is_held[at.0]) {
            if plan.policy.target[slot] > 0.0 {
                self.warnings.push(format!(
                    "{name} is in the policy but not in the holdings, so none is taken to be held"
                ));
            }
            self.parts.push(Part {
                slot,
                name,
                price: choices.prices.get(&name_key(name)).copied(),
                is_cash: Some(slot) == plan.cost.cash,
                ..Part::default()
            });
        }
        self.parts.sort_by_key(|part| (part.slot, !part.stands_in));
        for part in self.parts.iter().filter(|part| part.stands_in) {
            let (name, value, named) = (part.name, part.value, &plan.assets[part.slot]);
            self.notes
                .push(format!("Counted as {named}: {name} ({value:.2})."));
        }
    }

    /// The parts of each of the plan's assets.
    pub fn each(&self) -> impl Iterator<Item = &[Part<'a>]> {
        self.parts.chunk_by(|a, b| a.slot == b.slot)
    }
}
