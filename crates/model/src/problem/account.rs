//! From settings whose lists are in order to the account and the shape of the rule.

use driftband_base::Result;

use super::validate::{fees_for, per_asset, usage};
use super::{RuleSpace, Settings};
use crate::policy::{Account, Cost, CostModel, Policy, Scope};

/// Checks further apart than this many years describe no account.
const LONGEST_INTERVAL: f64 = 30.0;
/// The most that may be deposited in a year, in multiples of the account's value.
const MOST_DEPOSIT: f64 = 100.0;

fn first_given<const N: usize>(options: [(&'static str, bool); N]) -> Option<&'static str> {
    options
        .into_iter()
        .find_map(|(name, given)| given.then_some(name))
}

impl Settings {
    /// The first option given that makes the account more than a proportional cost.
    fn real_account_option(&self) -> Option<&'static str> {
        first_given([
            ("--buy-cost", self.buy_cost.is_some()),
            ("--sell-cost", self.sell_cost.is_some()),
            ("--tax", self.tax.is_some()),
            ("--order-fee", self.order_fee.is_some()),
            ("--gain", self.gain.is_some()),
            ("--years-to-sale", self.years_to_sale.is_some()),
            ("--discount-rate", self.discount_rate.is_some()),
            ("--value", self.value.is_some()),
            ("--yearly-deposit", self.yearly_deposit.is_some()),
            ("--yearly-withdrawal", self.yearly_withdrawal.is_some()),
            ("--check-every", self.check_every.is_some()),
        ])
    }

    /// The first option given that asks for more than one band at a proportional cost.
    pub fn account_option(&self) -> Option<&'static str> {
        self.real_account_option().or(first_given([
            ("--band-below", self.band_below.is_some()),
            ("--band-above", self.band_above.is_some()),
            (
                "--rebalance-to best",
                self.rebalance_to.is_some_and(|stop| stop.0.is_none()),
            ),
        ]))
    }

    /// Whether both edges are given, by whatever options.
    pub fn has_edges(&self) -> bool {
        self.band.is_some()
            || self.relative_band.is_some()
            || (self.band_below.is_some() && self.band_above.is_some())
    }

    /// Refuses options of the account that contradict each other.
    pub(super) fn check_account_options(&self) -> Result<()> {
        let unfit = self.real_account_option().filter(|option| {
            ["--buy-cost", "--sell-cost", "--tax", "--order-fee"].contains(option)
        });
        if let (CostModel::Linear, Some(option)) = (self.chosen_cost_model(), unfit) {
            return usage(format!(
                "{option} does not apply to --cost-model linear, which is one rate and nothing else: use --cost-model exact"
            ));
        }
        for (both, sides, option, [first, second]) in [
            (
                &self.band,
                [&self.band_below, &self.band_above],
                "--band",
                ["--band-below", "--band-above"],
            ),
            (
                &self.cost,
                [&self.buy_cost, &self.sell_cost],
                "--cost",
                ["--buy-cost", "--sell-cost"],
            ),
        ] {
            if both.is_some()
                && sides
                    .iter()
                    .all(|side| side.as_ref().is_some_and(|list| list.names.is_none()))
            {
                return usage(format!(
                    "{option} would have no effect, since {first} and {second} together stand for it: leave one of them out"
                ));
            }
        }
        Ok(())
    }

    /// What is given of the rule. `optimize` searches the rest.
    pub fn rule_space_for(&self, assets: usize) -> Result<RuleSpace> {
        let list = |option, list: &Option<super::values::ByAsset>| {
            list.as_ref()
                .map(|list| per_asset(option, list, assets))
                .transpose()
        };
        let band = list("--band", &self.band)?;
        let (mut below, mut above) = (
            list("--band-below", &self.band_below)?,
            list("--band-above", &self.band_above)?,
        );
        if assets == 2 && (below.is_some() || above.is_some()) {
            // A single number is the first asset's edge, and the second's on the other side.
            let [own_below, own_above] =
                [&self.band_below, &self.band_above].map(|list| list.as_deref());
            let edge = |own: Option<&[f64]>, other: Option<&[f64]>| {
                let given = own
                    .map(|own| own[0])
                    .into_iter()
                    .chain(other.and_then(|other| other.get(1).copied()));
                given
                    .reduce(f64::min)
                    .or(band.as_ref().map(|band| band[0].min(band[1])))
            };
            let edges = [edge(own_below, own_above), edge(own_above, own_below)];
            let policy = Policy::pair_between(0.5, edges.map(|edge| edge.unwrap_or(1.0)), 0.0);
            (below, above) = (
                edges[0].map(|_| policy.below),
                edges[1].map(|_| policy.above),
            );
        }
        let rebalance_to = match self.rebalance_to {
            Some(stop) => stop.0,
            None => self.real_account_option().is_none().then_some(0.0),
        };
        Ok(RuleSpace {
            below: below.or_else(|| band.clone()),
            above: above.or(band),
            relative: self.relative_band,
            rebalance_to,
            scope: self.scope.or(rebalance_to.map(|_| Scope::All)),
            two_edges: self.account_option().is_some(),
        })
    }

    /// The account, as it is described.
    pub fn account_for(&self, assets: usize, cash: Option<usize>) -> Result<Account> {
        let mut cost: Cost = self.cost_for(assets, cash)?;
        cost.cash = cash;
        let plain = Account::plain(&cost, assets);
        let fees = |option, list: &Option<super::values::ByAsset>| {
            list.as_ref()
                .map(|list| fees_for(option, list, assets, cash))
                .transpose()
        };
        let mut gain = match (&self.gain, cash) {
            (Some(gain), Some(cash)) if gain.len() == assets - 1 => {
                [&gain[..cash], &[0.0], &gain[cash..]].concat()
            }
            (Some(gain), _) => per_asset("--gain", gain, assets)?,
            (None, _) => plain.gain.clone(),
        };
        cash.into_iter().for_each(|cash| gain[cash] = 0.0);
        Ok(Account {
            buy_cost: fees("--buy-cost", &self.buy_cost)?.unwrap_or_else(|| plain.buy_cost.clone()),
            sell_cost: fees("--sell-cost", &self.sell_cost)?
                .unwrap_or_else(|| plain.sell_cost.clone()),
            tax: self.tax.unwrap_or(plain.tax),
            gain,
            years_to_sale: self
                .years_to_sale
                .map_or(plain.years_to_sale, |years| years.0),
            discount_rate: self.discount_rate.unwrap_or(plain.discount_rate),
            value: self.value,
            order_fee: self.order_fee.unwrap_or(plain.order_fee),
            yearly_deposit: self.yearly_deposit.unwrap_or(plain.yearly_deposit),
            yearly_withdrawal: self.yearly_withdrawal.unwrap_or(plain.yearly_withdrawal),
            check_every: self.check_every.unwrap_or(plain.check_every),
            ..plain
        })
    }

    /// The same, for an account that is to run for years with no holdings to say what it is worth.
    pub fn lasting_account(
        &self,
        assets: usize,
        cash: Option<usize>,
        periods_per_year: f64,
    ) -> Result<Account> {
        let account = self.account_for(assets, cash)?;
        let untaxed = first_given([
            ("--gain", self.gain.is_some()),
            ("--years-to-sale", self.years_to_sale.is_some()),
            ("--discount-rate", self.discount_rate.is_some()),
        ]);
        if let (None, Some(option)) = (self.tax, untaxed) {
            return usage(format!(
                "{option} matters only to tax: give the rate, as in --tax 20%, or leave it out"
            ));
        }
        let amount = first_given([
            ("--order-fee", account.order_fee > 0.0),
            ("--yearly-deposit", account.yearly_deposit >= 1.0),
            ("--yearly-withdrawal", account.yearly_withdrawal >= 1.0),
        ]);
        if let (None, Some(option)) = (account.value, amount) {
            let or = if option == "--order-fee" {
                ""
            } else {
                ", or a share such as 6%"
            };
            return usage(format!(
                "{option} is an amount of money, so it needs --value, which is what the account is worth{or}"
            ));
        }
        let (value, periods) = (
            account.value.unwrap_or(1.0),
            account.check_every.periods(periods_per_year),
        );
        let (years, cost) = (periods as f64 / periods_per_year, account.cost_in_shares());
        let (flow, dearest) = (
            account.flow_over(periods, periods_per_year),
            (0..assets)
                .map(|asset| cost.selling(asset))
                .fold(0.0, f64::max),
        );
        let order_fees: f64 = (0..assets).map(|asset| cost.order_fee_of(asset)).sum();
        if periods == 0 || years > LONGEST_INTERVAL {
            usage(format!(
                "--check-every {periods} is out of range: give from 1 period to {LONGEST_INTERVAL} years"
            ))
        } else if dearest > 0.9 {
            usage(format!(
                "--sell-cost and --tax together would take {:.0}% of a sale, and the limit is 90%: lower one of them",
                100.0 * dearest
            ))
        } else if order_fees > 0.25 * (1.0 - dearest) {
            usage(format!(
                "--order-fee {} would take too much of an account of {value} in one rebalance: check it and --value",
                account.order_fee
            ))
        } else if account.yearly_flow(value) <= -value || dearest + order_fees - flow >= 1.0 {
            usage("--yearly-withdrawal would empty the account within a year, or at one check: lower it, or check --value and --check-every".into())
        } else if account.yearly_flow(value) > MOST_DEPOSIT * value {
            usage(format!(
                "--yearly-deposit is over {MOST_DEPOSIT} times --value: give the value that the account will typically have"
            ))
        } else if flow > 0.0 && flow <= cost.order_fee {
            usage(format!(
                "--yearly-deposit comes to {:.2} at each check, which the --order-fee of {} would swallow: deposit less often, as with --check-every monthly or yearly",
                flow * value,
                account.order_fee
            ))
        } else {
            Ok(account)
        }
    }
}
