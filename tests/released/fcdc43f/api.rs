//! The Rust items that this release added, hidden ones too. If one has changed, this does not compile.

#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::ops::AddAssign;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use driftband::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

const _FIELDS: fn() = || {
    fields! {
        Account {
            cost_model: CostModel, buy_cost: Vec<f64>, sell_cost: Vec<f64>, tax: f64,
            gain: Vec<f64>, years_to_sale: Option<f64>, discount_rate: f64, value: Option<f64>,
            order_fee: f64, yearly_deposit: f64, yearly_withdrawal: f64, check_every: Interval
        }
        AccountOrders {
            account: String, policy: Option<String>, today: Orders
        }
        Alternative {
            usual: bool, shortfall_per_year: f64, orders_per_year: Option<f64>,
            order_fees_per_year: Option<f64>, tax_per_year: Option<f64>
        }
        Answer {
            band_below: Vec<f64>, band_above: Vec<f64>, scope: Scope, account: Account,
            shortfall_per_year: f64, best_possible_shortfall_per_year: Option<f64>,
            best_possible_error_per_year: Option<f64>, orders_per_period: f64,
            order_fees_per_period: f64, tax_per_period: f64, nearly_as_good_below: Option<[f64; 2]>,
            nearly_as_good_above: Option<[f64; 2]>, nearly_as_good_scale: Option<[f64; 2]>,
            looking: Vec<Looking>, until_sale: Option<UntilSale>,
            other_risk_aversions: Vec<OtherAversion>, implied_risk_aversion: Option<f64>,
            suggested_timescale: Option<usize>, monthly_variance_ratio: Option<f64>,
            notes: Vec<String>
        }
        AssetReading {
            doubts: Vec<String>
        }
        Assumptions {
            expected_returns: Option<Vec<f64>>, timescale: Option<usize>
        }
        Backtest {
            target: Option<Vec<f64>>, account: Account, lots: Lots, delay: usize, device: Device,
            gpu: Option<Traffic>, notes: Vec<String>, value: Vec<f64>, paid_in: Vec<f64>
        }
        Book {
            trade: bool, accounts: Vec<AccountOrders>, failed: Vec<FailedAccount>,
            notes: Vec<String>, warnings: Vec<String>
        }
        Candidate {
            band_below: Option<f64>, band_above: Option<f64>, rebalance_to: Option<f64>
        }
        DoubtfulAsset {
            asset: String, kinds: Vec<&'static str>
        }
        FailedAccount {
            account: String, error: String
        }
        Fit {
            band_below: Vec<f64>, band_above: Vec<f64>, rebalance_to: f64, scope: Scope,
            account: Option<Account>, declined_target: Option<Vec<f64>>,
            predicted_shortfall_per_year: Option<f64>, shortfall_per_year: f64
        }
        GpuWork {
            traffic: Traffic, pairs_on_cpu: usize
        }
        Lead {
            per_year: f64, low: f64, high: f64
        }
        Looking {
            check_every: Interval, shortfall_per_year: f64
        }
        Order {
            realised_gain: Option<f64>, tax: Option<f64>, lots: Vec<SoldLot>
        }
        Orders {
            idle_cash: f64, realised_gain: Option<f64>, tax: Option<f64>,
            limited_by: Option<&'static str>, left_outside: Vec<String>,
            deposit_to_return: Option<f64>, scope: Scope, order_fee: f64, tax_rate: Option<f64>,
            pooled: Vec<String>, notes: Vec<String>
        }
        OtherAversion {
            risk_aversion: f64, target: Vec<f64>, band_below: Option<Vec<f64>>,
            band_above: Option<Vec<f64>>
        }
        PairHistory {
            growth_a_per_year: f64, growth_b_per_year: f64, replayed_per_year: f64, short: bool,
            doubts: Vec<DoubtfulAsset>
        }
        Performance {
            compound_return_per_year: f64, orders: f64, orders_per_year: f64,
            shortfall_per_year: f64, order_fees_per_year: f64, tax_per_year: f64,
            drift_per_year: f64, final_value: f64, paid_in: f64, costs_paid: f64, tax_paid: f64,
            tax_if_sold: f64, after_tax_value: f64, tax_by_year: Vec<TaxYear>,
            growth_lead: Option<Lead>, shortfall_lead: Option<Lead>
        }
        Position {
            band_below: f64, band_above: f64
        }
        ReadOptions {
            assets: Vec<String>, exclude: Vec<String>, cash: Option<f64>, from: Option<String>,
            to: Option<String>, window: Option<usize>, periods_per_year: Option<f64>,
            values: Option<Values>, column: Option<String>, date_order: Option<DateOrder>,
            decimal: Option<DecimalMark>, encoding: Option<String>, sheet: Option<String>
        }
        Scan {
            history: Vec<PairHistory>, screened: Vec<String>, pruned: usize, left_out: usize,
            rank: Rank, short_below: usize, holdout: Option<usize>, sweep_cost: Option<Vec<f64>>,
            horizon: Option<usize>, surface_error_per_period: Option<f64>, gpu: Option<GpuWork>
        }
        ScannedPair {
            cost: Option<f64>, later_growth_per_year: Option<f64>, later_hold_per_year: Option<f64>
        }
        SoldLot {
            acquired: Option<String>, amount: f64, shares: Option<f64>, cost_basis: f64,
            realised_gain: f64
        }
        TaxYear {
            year: i32, realised_gain: f64, tax: f64, loss_carried: f64
        }
        Trade {
            rebalanced: bool, value: f64, flow: f64, fees: f64, amounts: Vec<f64>,
            realised_gains: Vec<f64>
        }
        Traffic {
            bytes_up: u64, bytes_down: u64, dispatches: u64, waits: u64, host_seconds: f64,
            device_seconds: f64
        }
        UntilSale {
            years: f64, shortfall_per_year: f64, never_sell_shortfall_per_year: f64,
            error_per_year: f64
        }
    }
};

// A builder that converts its argument is listed with two types, here or with an earlier release.
const _BUILDERS: fn() = || {
    builders! {
        BacktestOptions {
            lots: Lots, delay: usize
        }
        Holdings {
            cost_basis: f64, account: String, account: &'static str
        }
        OrderOptions {
            buy_only: bool, min_order: f64, keep: Vec<String>, keep: [&'static str; 1],
            exclude: Vec<String>, exclude: [&'static str; 1], same_as: Vec<(String, String)>,
            same_as: [(&'static str, &'static str); 1], lots: Lots
        }
        ReadOptions {
            assets: Vec<String>, exclude: [&'static str; 1], from: String, to: &'static str,
            column: String, encoding: String, sheet: String
        }
        Report {
            command: &'static str
        }
        ScanOptions {
            rank: Rank, each_once: bool, with: Vec<String>, min_periods: usize, max_volatility: f64,
            max_stale: f64, max_move: f64, holdout: usize, sweep_cost: Vec<f64>, top_only: bool
        }
        Settings {
            by_name: Vec<String>, by_name: [&'static str; 1], band_below: Vec<f64>,
            band_above: Vec<f64>, scope: Scope, buy_cost: Vec<f64>, sell_cost: Vec<f64>, tax: f64,
            gain: Vec<f64>, years_to_sale: f64, discount_rate: f64, value: f64, order_fee: f64,
            yearly_deposit: f64, yearly_withdrawal: f64, check_every: Interval,
            expected_returns: Vec<f64>, timescale: usize, adapter: String, adapter: &'static str,
            policy: SavedPolicy
        }
    }
};

const _TRAITS: fn() = || {
    traits! {
        [Account]: [Clone + Debug + PartialEq + Serialize + DeserializeOwned]
        [AccountOrders, FailedAccount, OtherAversion, SoldLot]: [Clone + Debug + Serialize]
        [Answer, Backtest, Orders, Scan, Inspection]: [Printed]
        [Book]: [Clone + Debug + Serialize + Printed]
        [DoubtfulAsset, PairHistory]: [Clone + Debug + PartialEq + Serialize]
        [GpuWork]: [Clone + Copy + Debug + Default + Serialize]
        [Interval]: [Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Display]
        [Lead, TaxYear]: [Clone + Copy + Debug + PartialEq + Serialize]
        [Looking, UntilSale]: [Clone + Copy + Debug + Serialize]
        [Lots, Rank, Scope]: [Clone + Copy + Debug + Default + PartialEq + Eq + Serialize +
            DeserializeOwned + clap::ValueEnum]
        [Pairs, DateOrder, DecimalMark]: [Serialize]
        [Traffic]: [Clone + Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned +
            AddAssign]
        [Holdings, Interval, Pairs, SavedPolicy, Values, DateOrder, DecimalMark]:
            [FromStr<Err = Error>]
    }

    struct Own;
    impl Printed for Own {
        fn text(&self) -> String {
            String::new()
        }
    }
    let _: &dyn Printed = &Own;
};

const _VARIANTS: fn() = || {
    let _ = {
        use Interval::*;
        [Weekly, Monthly, Quarterly, Yearly, Periods(1_usize)]
    };
    let _ = [Lots::Dearest, Lots::Oldest, Lots::Average];
    let _ = [Means::Equal, Means::Given];
    let _ = [Rank::Gain, Rank::Growth];
    let _ = [Scope::All, Scope::Needed];
};

const _FUNCTIONS: fn() = || {
    let _: fn(&Holdings, &Settings, &OrderOptions) -> Result<Book> = orders_by_account;

    let _: fn(Settings) -> Settings = Settings::rebalance_to_best;
    let _: fn(Interval, f64) -> usize = Interval::periods;
    let _: fn(&Lead) -> bool = Lead::is_clear;
    let _: fn(&SavedPolicy) -> &[String] = SavedPolicy::assets;
    let _: fn(&SavedPolicy) -> &[f64] = SavedPolicy::target;
    let _: fn(&ReadOptions) -> Result<()> = ReadOptions::validate;
    let _: fn(&Path, std::io::Error) -> Error = |path, source| Error::io(path)(source);
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
    let _: (&str, usize) = (Inspection::OUTCOMES, Inspection::MANY);

    fn take_any_path<P: AsRef<Path>>() {
        let _: [fn(&Answer, P) -> Result<()>; 3] = [
            Answer::write_csv,
            Answer::write_surface,
            Answer::write_matrices,
        ];
        let _: [fn(&Backtest, P) -> Result<()>; 2] = [Backtest::write_csv, Backtest::write_trades];
        let _: fn(&Book, P) -> Result<()> = Book::write_csv;
        let _: fn(&Orders, P) -> Result<()> = Orders::write_csv;
        let _: fn(&Scan, P) -> Result<()> = Scan::write_csv;
        let _: fn(&Report, P) -> Result<()> = Report::write;
        let _: fn(&[P], &ReadOptions) -> Result<Data> = Data::read;
        let _: fn(P, &ReadOptions) -> Result<Holdings> = Holdings::read;
        let _: fn(P) -> Result<SavedPolicy> = SavedPolicy::read;
    }
    take_any_path::<PathBuf>();
};
