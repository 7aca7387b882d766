//! Builds the account, and what is fixed of the rule, from settings whose lists are in the assets' order.

use driftband_base::Result;
use driftband_base::options::names::{
    BAND, BAND_ABOVE, BAND_BELOW, BUY_COST, CHECK_EVERY, COST, COST_MODEL, DISCOUNT_RATE, GAIN,
    ORDER_FEE, OptionName, REBALANCE_TO, SELL_COST, TAX, VALUE, YEARLY_DEPOSIT, YEARLY_WITHDRAWAL,
    YEARS_TO_SALE, first_given,
};

use super::validate::{fees_for, per_asset, usage};
use super::{ByAsset, RuleSpace, Settings};
use crate::policy::{Account, Cost, CostModel, Interval, Policy, Scope};

/// Checks further apart than this many years describe no account.
const LONGEST_INTERVAL: f64 = 30.0;
/// The most that may be deposited in a year, in multiples of the account's value.
const MOST_DEPOSIT: f64 = 100.0;

/// The interval in periods, if it is in range. An error names `option`.
pub fn periods_between_checks(
    option: OptionName,
    interval: Interval,
    periods_per_year: f64,
) -> Result<usize> {
    let periods = interval.periods(periods_per_year);
    if periods == 0 || periods as f64 / periods_per_year > LONGEST_INTERVAL {
        return usage(format!(
            "{option} {periods} is out of range: give from 1 period to {LONGEST_INTERVAL} years"
        ));
    }
    Ok(periods)
}

#[doc(hidden)]
impl Settings {
    /// The first option given that makes the account more than a proportional cost.
    fn real_account_option(&self) -> Option<OptionName> {
        first_given([
            (BUY_COST, self.buy_cost.is_some()),
            (SELL_COST, self.sell_cost.is_some()),
            (TAX, self.tax.is_some()),
            (ORDER_FEE, self.order_fee.is_some()),
            (GAIN, self.gain.is_some()),
            (YEARS_TO_SALE, self.years_to_sale.is_some()),
            (DISCOUNT_RATE, self.discount_rate.is_some()),
            (VALUE, self.value.is_some()),
            (YEARLY_DEPOSIT, self.yearly_deposit.is_some()),
            (YEARLY_WITHDRAWAL, self.yearly_withdrawal.is_some()),
            (CHECK_EVERY, self.check_every.is_some()),
        ])
    }

    /// The first option given that asks for more than one band at a proportional cost.
    pub fn account_option(&self) -> Option<String> {
        let edge = first_given([
            (BAND_BELOW, self.band_below.is_some()),
            (BAND_ABOVE, self.band_above.is_some()),
        ]);
        let searches_stop = self.rebalance_to.is_some_and(|stop| stop.0.is_none());
        match self.real_account_option().or(edge) {
            Some(option) => Some(option.to_string()),
            None => searches_stop.then(|| format!("{REBALANCE_TO} best")),
        }
    }

    /// Whether both edges are given, by whatever options.
    pub fn has_edges(&self) -> bool {
        self.band.is_some()
            || self.relative_band.is_some()
            || (self.band_below.is_some() && self.band_above.is_some())
    }

    /// Refuses options of the account that contradict each other.
    pub(super) fn check_account_options(&self) -> Result<()> {
        let is_cost = |option: &_| [BUY_COST, SELL_COST, TAX, ORDER_FEE].contains(option);
        let unsupported = self.real_account_option().filter(is_cost);
        if let (CostModel::Linear, Some(option)) = (self.chosen_cost_model(), unsupported) {
            return usage(format!(
                "{option} does not apply to {COST_MODEL} linear, which is one rate and nothing else: use {COST_MODEL} exact"
            ));
        }
        let bands = [&self.band, &self.band_below, &self.band_above];
        let costs = [&self.cost, &self.buy_cost, &self.sell_cost];
        let covers_all =
            |list: &Option<ByAsset>| list.as_ref().is_some_and(|list| list.names.is_none());
        for ([both, one_side, other_side], [option, first, second]) in [
            (bands, [BAND, BAND_BELOW, BAND_ABOVE]),
            (costs, [COST, BUY_COST, SELL_COST]),
        ] {
            if both.is_some() && covers_all(one_side) && covers_all(other_side) {
                return usage(format!(
                    "{option} would have no effect, since {first} and {second} together stand for it: leave one of them out"
                ));
            }
        }
        Ok(())
    }

    /// What is given of the rule. `optimize` searches the rest.
    pub fn rule_space_for(&self, assets: usize) -> Result<RuleSpace> {
        let list = |option, list: &Option<ByAsset>| {
            let values = list.as_ref().map(|list| per_asset(option, list, assets));
            values.transpose()
        };
        let band = list(BAND, &self.band)?;
        let mut below = list(BAND_BELOW, &self.band_below)?;
        let mut above = list(BAND_ABOVE, &self.band_above)?;
        if assets == 2 && (below.is_some() || above.is_some()) {
            // A single number is the first asset's edge, and the second's on the other side.
            let [own_below, own_above] =
                [&self.band_below, &self.band_above].map(|list| list.as_deref());
            let edge = |own: Option<&[f64]>, other: Option<&[f64]>| {
                let given = [
                    own.map(|own| own[0]),
                    other.and_then(|other| other.get(1).copied()),
                ];
                let narrowest = given.into_iter().flatten().reduce(f64::min);
                narrowest.or(band.as_ref().map(|band| band[0].min(band[1])))
            };
            let edges = [edge(own_below, own_above), edge(own_above, own_below)];
            let policy = Policy::pair_between(0.5, edges.map(|edge| edge.unwrap_or(1.0)), 0.0);
            below = edges[0].map(|_| policy.below);
            above = edges[1].map(|_| policy.above);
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
        let fees = |option, list: &Option<ByAsset>| {
            list.as_ref()
                .map(|list| fees_for(option, list, assets, cash))
                .transpose()
        };
        let mut gain = match (&self.gain, cash) {
            (Some(gain), Some(cash)) if gain.len() == assets - 1 => {
                [&gain[..cash], &[0.0], &gain[cash..]].concat()
            }
            (Some(gain), _) => per_asset(GAIN, gain, assets)?,
            (None, _) => plain.gain.clone(),
        };
        cash.into_iter().for_each(|cash| gain[cash] = 0.0);
        Ok(Account {
            buy_cost: fees(BUY_COST, &self.buy_cost)?.unwrap_or_else(|| plain.buy_cost.clone()),
            sell_cost: fees(SELL_COST, &self.sell_cost)?.unwrap_or_else(|| plain.sell_cost.clone()),
            tax: self.tax.unwrap_or(plain.tax),
            gain,
            years_to_sale: (self.years_to_sale).map_or(plain.years_to_sale, |years| years.0),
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
        self.lasting_account_of(assets, cash, periods_per_year, assets)
    }

    /// The same, where a portfolio holds only `held` of the assets, and so pays no more order fees than that.
    pub fn lasting_account_of(
        &self,
        assets: usize,
        cash: Option<usize>,
        periods_per_year: f64,
        held: usize,
    ) -> Result<Account> {
        let account = self.account_for(assets, cash)?;
        let untaxed = first_given([
            (GAIN, self.gain.is_some()),
            (YEARS_TO_SALE, self.years_to_sale.is_some()),
            (DISCOUNT_RATE, self.discount_rate.is_some()),
        ]);
        if let (None, Some(option)) = (self.tax, untaxed) {
            return usage(format!(
                "{option} matters only to tax: give the rate, as in {TAX} 20%, or leave it out"
            ));
        }
        let amount = first_given([
            (ORDER_FEE, account.order_fee > 0.0),
            (YEARLY_DEPOSIT, account.yearly_deposit >= 1.0),
            (YEARLY_WITHDRAWAL, account.yearly_withdrawal >= 1.0),
        ]);
        if let (None, Some(option)) = (account.value, amount) {
            let or_share = ", or a share such as 6%";
            let or = if option == ORDER_FEE { "" } else { or_share };
            return usage(format!(
                "{option} is an amount of money, so it needs {VALUE}, which is what the account is worth{or}"
            ));
        }
        let value = account.value.unwrap_or(1.0);
        let periods = periods_between_checks(CHECK_EVERY, account.check_every, periods_per_year)?;
        let cost = account.cost_in_shares();
        let flow = account.flow_over(periods, periods_per_year);
        let sell_rates = (0..assets).map(|asset| cost.selling(asset));
        let highest_sell_rate = sell_rates.fold(0.0, f64::max);
        let orders = held.min(assets - usize::from(cash.is_some()));
        let order_fees = orders as f64 * cost.order_fee;
        if highest_sell_rate > 0.9 {
            usage(format!(
                "{SELL_COST} and {TAX} together would take {:.0}% of a sale, and the limit is 90%: lower one of them",
                100.0 * highest_sell_rate
            ))
        } else if order_fees > 0.25 * (1.0 - highest_sell_rate) {
            usage(format!(
                "{ORDER_FEE} {} would take too much of an account of {value} in one rebalance: check it and {VALUE}",
                account.order_fee
            ))
        } else if account.yearly_flow(value) <= -value
            || highest_sell_rate + order_fees - flow >= 1.0
        {
            usage(format!(
                "{YEARLY_WITHDRAWAL} would empty the account within a year, or at one check: lower it, or check {VALUE} and {CHECK_EVERY}"
            ))
        } else if account.yearly_flow(value) > MOST_DEPOSIT * value {
            usage(format!(
                "{YEARLY_DEPOSIT} is over {MOST_DEPOSIT} times {VALUE}: give the value that the account will typically have"
            ))
        } else if flow > 0.0 && flow <= cost.order_fee {
            usage(format!(
                "{YEARLY_DEPOSIT} comes to {:.2} at each check, which the {ORDER_FEE} of {} would swallow: deposit less often, as with {CHECK_EVERY} monthly or yearly",
                flow * value,
                account.order_fee
            ))
        } else {
            Ok(account)
        }
    }
}
