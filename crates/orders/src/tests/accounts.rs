//! Properties of the orders under every rule, account option and limit at once.

use driftband_model::policy::{Check, Cost, Lots, Policy, Scope};

use super::*;

#[derive(Debug)]
pub(super) struct AccountCase {
    pub holdings: Holdings,
    pub options: OrderOptions,
    pub policy: Policy,
    pub cost: Cost,
    pub names: Vec<String>,
}

impl AccountCase {
    /// With no limits, and holdings from a few shares to a fortune.
    pub fn random(rng: &mut Xoshiro256PlusPlus, assets: usize, most_shares: u32) -> Self {
        let mut list = |low: f64, high: f64| -> Vec<f64> {
            (0..assets).map(|_| rng.random_range(low..high)).collect()
        };
        let (target, mut below, mut above) = (
            planner::weights(&list(0.1, 1.0)),
            list(0.01, 0.1),
            list(0.01, 0.2),
        );
        if assets == 2 {
            (below[1], above[1]) = (above[0], below[0]);
        }
        let (mut cost, prices) = (
            Cost::by_side(&list(0.0, 0.01), &list(0.0, 0.03)),
            list(5.0, 400.0),
        );
        let names: Vec<String> = (0..assets).map(|at| format!("F{at}")).collect();
        let mut holdings = Holdings::default();
        for (name, price) in names.iter().zip(prices) {
            let shares = f64::from(rng.random_range(1..most_shares));
            holdings = holdings
                .shares(name, shares, price)
                .cost_basis(shares * rng.random_range(5.0..400.0));
        }
        let wealth: f64 = holdings.positions().map(|at| at.value).sum();
        cost.order_fee = [0.0, 5.0][rng.random_range(0..2)];
        let size = wealth * rng.random::<f64>().powi(3);
        Self {
            holdings,
            options: match rng.random_range(0..3) {
                0 => OrderOptions::default(),
                1 => OrderOptions::default().deposit(size),
                _ => OrderOptions::default().withdraw(0.8 * size),
            },
            policy: Policy {
                target,
                below,
                above,
                rebalance_to: [0.0, 0.5, 1.0][rng.random_range(0..3)],
                scope: [Scope::All, Scope::Needed][rng.random_range(0..2)],
            },
            cost,
            names,
        }
    }

    pub fn orders(&self) -> Result<Orders> {
        let (policy, cost, assets) = (&self.policy, &self.cost, 0..self.names.len());
        let settings = Settings::default()
            .target(policy.target.clone())
            .band_below(policy.below.clone())
            .band_above(policy.above.clone())
            .rebalance_to(policy.rebalance_to)
            .scope(policy.scope)
            .buy_cost(assets.clone().map(|at| cost.buying(at)).collect())
            .sell_cost(assets.map(|at| cost.selling(at)).collect())
            .order_fee(cost.order_fee)
            .tax(0.2)
            .by_name(&self.names);
        orders(&self.holdings, &settings, &self.options)
    }

    pub fn flow(&self) -> f64 {
        self.options.deposit - self.options.withdraw
    }

    /// Money is conserved, the fees are right, and no limit is broken.
    pub fn assert_sound(&self, today: &Orders) {
        let (options, wealth) = (
            &self.options,
            self.holdings.positions().map(|at| at.value).sum::<f64>(),
        );
        let slack = 1e-9 * wealth;
        let held = |name: &str| self.holdings.positions().find(|at| at.asset == name);
        for order in &today.orders {
            let rate = if order.amount > 0.0 {
                Cost::buying
            } else {
                Cost::selling
            };
            let fee = rate(&self.cost, order.position) * order.amount.abs() + self.cost.order_fee;
            let is_kept = options.buy_only || options.keep.contains(&order.asset);
            let position = held(&order.asset).unwrap();
            let gain =
                (-order.amount).max(0.0) * (1.0 - position.lots[0].basis.unwrap() / position.value);
            let is_sound = (order.fee - fee).abs() < slack
                && order.amount.abs() >= options.min_order - slack
                && order.amount
                    >= if is_kept {
                        0.0
                    } else {
                        -position.value - slack
                    }
                && (!options.whole_shares
                    || order.amount == order.shares.unwrap() * position.price.unwrap())
                && (order.realised_gain.unwrap() - gain).abs() < 100.0 * slack
                && (order.tax.unwrap() - 0.2 * gain.max(0.0)).abs() < 100.0 * slack;
            assert!(is_sound, "{order:?} {self:?} {today:?}");
        }
        let spent: f64 = today.orders.iter().map(|at| at.amount + at.fee).sum();
        let flow = self.flow() + today.idle_cash;
        assert!(
            (spent + today.left_over - flow).abs() < slack && today.left_over >= 0.0,
            "{self:?} {today:?}"
        );
        let sells = today.orders.iter().any(|order| order.amount < 0.0);
        assert!(
            today.rebalance || flow < 0.0 || !sells,
            "{self:?} {today:?}"
        );
    }
}

#[test]
fn without_limits_the_orders_are_those_of_the_check_that_is_scored() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(5);
    let mut same = 0;
    for case in 0..2000 {
        let account = AccountCase::random(&mut rng, 2 + case % 7, 500);
        let today = account.orders().unwrap();
        account.assert_sound(&today);
        let mut held: Vec<f64> = account.holdings.positions().map(|at| at.value).collect();
        Check::default().run(&account.policy, &account.cost, &mut held, account.flow());
        let is_same = |(at, held): (&Position, &f64)| (at.value_after - held).abs() < 1e-6;
        if today.limited_by.is_none() {
            assert!(
                today.positions.iter().zip(&held).all(is_same),
                "{account:?} {today:?}"
            );
            same += 1;
        }
    }
    assert!(same > 1900, "{same}");
}

#[test]
fn money_is_conserved_and_no_limit_is_broken() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(6);
    let (mut limited, mut refused) = (0, 0);
    for case in 0..8000 {
        let mut account = AccountCase::random(&mut rng, 2 + case % 6, [8, 500][case % 2]);
        account.options.buy_only = rng.random_bool(0.15);
        account.options.whole_shares = rng.random_bool(0.3);
        account.options.min_order = [0.0, 100.0, 2000.0][rng.random_range(0..3)];
        account.options.lots = [Lots::Dearest, Lots::Oldest, Lots::Average][case % 3];
        if rng.random_bool(0.3) {
            account.holdings = account.holdings.shares("TWIN", 6.0, 90.0).cost_basis(400.0);
            account.options.same_as = vec![("TWIN".into(), "F0".into())];
        }
        if rng.random_bool(0.2) {
            account.holdings = account
                .holdings
                .amount("cash", rng.random_range(0.0..500.0));
        }
        let funds = account.holdings.positions().filter(|at| !at.is_cash);
        let kept = funds.filter(|_| rng.random_bool(0.2));
        account.options.keep = kept.map(|at| at.asset.clone()).collect();
        match account.orders() {
            Ok(today) => {
                account.assert_sound(&today);
                limited += usize::from(today.limited_by.is_some());
            }
            Err(error) => {
                assert!(
                    account.flow() < 0.0 && error.to_string().contains("--withdraw"),
                    "{error} {account:?}"
                );
                refused += 1;
            }
        }
    }
    assert!(limited > 2000 && refused < 1500, "{limited} {refused}");
}

#[test]
fn the_deposit_that_is_named_brings_every_asset_back_and_a_smaller_one_would_not() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    let mut named = 0;
    for case in 0..400 {
        let mut account = AccountCase::random(&mut rng, 2 + case % 4, 500);
        account.options = OrderOptions::default().buy_only(true);
        let today = account.orders().unwrap();
        assert!(
            !today.trade && today.left_outside.is_empty() == today.deposit_to_return.is_none(),
            "{account:?} {today:?}"
        );
        let Some(deposit) = today.deposit_to_return else {
            continue;
        };
        named += 1;
        let mut outside = |deposit: f64| {
            account.options.deposit = deposit;
            account.orders().unwrap().left_outside.len()
        };
        assert_eq!(outside(deposit), 0, "{today:?}");
        if deposit > 5000.0 && today.order_fee == 0.0 {
            assert!(outside(0.9 * deposit) > 0, "{today:?}");
        }
    }
    assert!(named > 300, "{named}");
}

#[test]
fn each_account_of_a_book_gets_what_it_would_alone() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(8);
    let names = ["A", "B", "C"];
    let settings = Settings::default()
        .target(vec![0.5, 0.3, 0.2])
        .by_name(names)
        .band(vec![0.1]);
    let options = OrderOptions::default().deposit(50.0).min_order(20.0);
    let (mut all, mut alone) = (Holdings::default(), Vec::new());
    for account in 0..200 {
        let mut one = Holdings::default();
        all = all.account(account.to_string());
        for name in names
            .into_iter()
            .cycle()
            .skip(account)
            .take(2 + account % 2)
        {
            let value = rng.random_range(0.0..1000.0);
            (all, one) = (all.amount(name, value), one.amount(name, value));
        }
        alone.push(orders(&one, &settings, &options).unwrap());
    }
    let book = orders_by_account(&all, &settings, &options).unwrap();
    let after = |today: &Orders, name| {
        today
            .positions
            .iter()
            .find(|at| at.asset == name)
            .unwrap()
            .value_after
    };
    for AccountOrders { account, today, .. } in &book.accounts {
        let alone = &alone[account.parse::<usize>().unwrap()];
        assert!(
            names
                .iter()
                .all(|&name| (after(today, name) - after(alone, name)).abs() < 1e-7),
            "{today:?} {alone:?}"
        );
    }
    let due = book.accounts.iter().take_while(|at| at.today.rebalance);
    let distances: Vec<f64> = due
        .map(|at| at.today.most_urgent().unwrap().distance_to_edge)
        .collect();
    assert_eq!(
        distances.len(),
        alone.iter().filter(|today| today.rebalance).count()
    );
    assert!(distances.is_sorted_by(|a, b| *a <= b + 1e-9) && book.accounts.len() == 200);
}
