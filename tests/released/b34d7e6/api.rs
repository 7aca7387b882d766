//! The released Rust items, with their types. If one has changed, this does not compile.

#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::PathBuf;
use std::str::FromStr;

use driftband::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

const _FIELDS: fn() = || {
    fields! {
        Backtest {
            assets: Vec<String>, kind: RunKind, train: usize, refit: Option<usize>,
            window: Option<usize>, periods: usize, periods_per_year: f64, rebalance_to: f64,
            strategies: Vec<Performance>, left_out: Vec<Omission>, fits: Vec<Fit>,
            best_crp_weights: Option<Vec<f64>>, runs: Vec<Run>, skipped: Vec<SkippedRun>,
            assumptions: Assumptions, warnings: Vec<String>, dates: Vec<Option<i64>>,
            weights: Vec<Vec<f64>>, trades: Vec<Trade>
        }
        Performance {
            strategy: Strategy, final_wealth: f64, growth_per_year: f64, volatility: f64,
            max_drawdown: f64, trades: f64, trades_per_year: f64, turnover_per_year: f64,
            cost_per_year: f64, typical_drift: f64, wins: Option<usize>,
            beaten_by_band: Option<usize>, error_per_year: Option<f64>,
            gap_error_per_year: Option<f64>, wealth: Vec<f64>
        }
        Fit {
            period: usize, date: Option<String>, fitted_periods: usize, traded_periods: usize,
            target: Vec<f64>, band: Vec<f64>, predicted_trades_per_year: Option<f64>,
            trades_per_year: f64, predicted_cost_per_year: Option<f64>, cost_per_year: f64
        }
        Trade {
            period: usize, date: Option<String>, from: Vec<f64>, to: Vec<f64>, turnover: f64,
            cost: f64, wealth: f64
        }
        Run {
            assets: Vec<String>, periods: usize, growth_per_year: Vec<(Strategy, f64)>
        }
        SkippedRun {
            assets: Vec<String>, reason: String
        }
        Omission {
            strategy: Strategy, reason: String
        }
        Adapter {
            name: String, backend: String, kind: String, driver: String, software: bool
        }
        Inspection {
            assets: Vec<AssetReading>, values: String, periods_per_year: f64, periods: usize,
            aligned: String, files: Vec<FileReading>, notes: Vec<String>, warnings: Vec<String>
        }
        AssetReading {
            name: String, first: Option<String>, last: Option<String>, periods: usize,
            multiple: f64, gaps: usize, file: String, column: Option<String>
        }
        FileReading {
            file: String, format: String, shape: String, dates: Option<String>, values: Values,
            remarks: Vec<String>
        }
        Orders {
            trade: bool, rebalance: bool, orders: Vec<Order>, cost: f64, cash_flow: f64,
            left_over: f64, positions: Vec<Position>, rebalance_to: f64, cost_rates: Vec<f64>,
            cost_model: CostModel, warnings: Vec<String>
        }
        Order {
            asset: String, amount: f64, shares: Option<f64>, fee: f64
        }
        Position {
            asset: String, value: f64, weight: f64, target: f64, band: f64, distance_to_edge: f64,
            value_after: f64, weight_after: f64
        }
        Answer {
            format_version: u32, assets: Vec<String>, target: Vec<f64>, band: Vec<f64>,
            rebalance_to: f64, growth_per_period: f64, growth_per_year: f64, error_per_period: f64,
            trades_per_period: f64, turnover_per_period: f64, cost_per_period: f64,
            typical_drift: f64, periods_per_year: f64, method: Method, device: Device,
            adapter: Option<Adapter>, candidates: usize, seconds: f64, states: Option<usize>,
            finite_states: Option<bool>, achievable: Option<Achievable>, horizon: Option<usize>,
            expected_wealth: Option<f64>, recursion: Option<Recursion>,
            simulation: Option<Simulation>, alternatives: Vec<Alternative>,
            nearly_as_good: Option<[f64; 2]>, assumptions: Assumptions, warnings: Vec<String>,
            surface: Vec<Candidate>, surface_error_per_period: Option<f64>
        }
        Alternative {
            name: String, band: Option<Vec<f64>>, growth_per_year: f64, error_per_year: f64,
            difference_error_per_year: Option<f64>, trades_per_year: Option<f64>,
            cost_per_year: Option<f64>, typical_drift: Option<f64>
        }
        Simulation {
            periods: usize, seed: u64, trades_error_per_period: f64
        }
        Assumptions {
            data: String, cost: Vec<f64>, cost_model: CostModel, risk_aversion: f64,
            means: Option<Means>, independent: bool
        }
        Candidate {
            target: f64, band: f64, growth_per_period: f64, expected_wealth: Option<f64>
        }
        Recursion {
            log_expected_wealth: f64, log_expected_wealth_error: f64, pruned: bool,
            pruned_to: Option<usize>, peak_states: usize
        }
        Period {
            period: usize, expected_wealth: f64, log_expected_wealth: f64, growth_per_period: f64,
            states: usize, pruned: bool
        }
        Scan {
            pairs: Vec<ScannedPair>, assets: Vec<String>, scanned: usize, skipped_count: usize,
            skipped: Vec<SkippedPair>, resumed: usize, rebalance_to: f64, error_per_year: f64,
            method: Method, device: Device, adapter: Option<Adapter>, candidates: u64, seconds: f64,
            assumptions: Assumptions, warnings: Vec<String>
        }
        ScannedPair {
            asset_a: String, asset_b: String, target: f64, band: f64, growth_per_year: f64,
            gain_per_year: f64, trades_per_year: f64, periods: usize, error_per_year: f64
        }
        SkippedPair {
            asset_a: String, asset_b: String, reason: String
        }
        Achievable {
            explanation: String, lattice_step: Option<f64>, approximating_step: Option<f64>,
            portfolios: Vec<Portfolio>, transitions: Vec<Transition>
        }
        Portfolio {
            weights: Vec<f64>, probability: f64, is_target: bool
        }
        Transition {
            from: usize, to: usize, p: f64, q: f64, q_utility: f64
        }
    }
};

const _BUILDERS: fn() = || {
    builders! {
        BacktestOptions {
            train: usize, refit: usize, window: usize, strategies: Vec<Strategy>, pairs: Pairs,
            periods: usize, paths: usize
        }
        OrderOptions {
            policy: SavedPolicy, deposit: f64, withdraw: f64, whole_shares: bool
        }
        Settings {
            target: Vec<f64>, band: Vec<f64>, relative_band: f64, rebalance_to: f64, cost: Vec<f64>,
            cost_model: CostModel, risk_aversion: f64, means: Means, independent: bool, paper: bool,
            resolution: f64, horizon: usize, max_states: usize, states: bool, surface: bool,
            method: Method, device: Device, threads: usize, seed: u64, standard_error: f64,
            progress: Progress
        }
        ScanOptions {
            top: usize, checkpoint: PathBuf, resume: bool
        }
        ReadOptions {
            assets: Vec<&'static str>, exclude: Vec<String>, from: &'static str, to: String,
            window: usize, values: Values, periods_per_year: f64, column: &'static str, cash: f64,
            date_order: DateOrder, decimal: DecimalMark, encoding: &'static str, sheet: &'static str
        }
        Report {
            command: String
        }
    }
};

const _TRAITS: fn() = || {
    traits! {
        [Pairs]: [Clone + Copy + Debug + PartialEq + Eq + FromStr]
        [BacktestOptions, ReadOptions, OrderOptions, Settings, Progress, ScanOptions]: [Clone +
            Debug + Default]
        [Backtest, Performance, Fit, Trade, Run, SkippedRun, Omission, Inspection, AssetReading,
            FileReading, Orders, Order, Position, Answer, Alternative, Assumptions, Scan,
            SkippedPair, Achievable, Portfolio]: [Clone + Debug + Serialize]
        [RunKind]: [Clone + Copy + Debug + PartialEq + Eq + Serialize]
        [Strategy]: [Clone + Copy + Debug + PartialEq + Eq + PartialOrd + Ord + Hash + Serialize +
            clap::ValueEnum + Display]
        [Error]: [Debug + std::error::Error]
        [Adapter]: [Clone + Debug + Serialize + Display]
        [Device, CostModel, Method]: [Clone + Copy + Debug + Default + PartialEq + Eq + Serialize +
            DeserializeOwned + clap::ValueEnum]
        [Values]: [Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Display +
            FromStr]
        [DateOrder, DecimalMark]: [Clone + Copy + Debug + PartialEq + Eq + Display + FromStr]
        [Means]: [Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned +
            clap::ValueEnum]
        [Holdings]: [Clone + Debug + Default + FromStr]
        [SavedPolicy]: [Clone + Debug + FromStr + for<'a> From<&'a Answer>]
        [Data, Report]: [Debug]
        [Simulation, Candidate, Recursion, Period]: [Clone + Copy + Debug + Serialize]
        [ScannedPair]: [Clone + Debug + PartialEq + Serialize]
        [Transition]: [Clone + Copy + Debug + Default + Serialize]
    }
};

const _VARIANTS: fn() = || {
    let _ = {
        use RunKind::*;
        [History, Pairs, Paths]
    };
    let _ = {
        use Strategy::*;
        [
            Band,
            Hold,
            EveryPeriod,
            Monthly,
            Quarterly,
            Yearly,
            Fixed5,
            Cover,
            Iyengar,
            Scrp,
            Switching,
            BestCrp,
        ]
    };
    let _ = {
        use Device::*;
        [Auto, Cpu, Gpu]
    };
    let _ = {
        use Values::*;
        [Prices, Relatives, Returns, Percent]
    };
    let _ = {
        use DateOrder::*;
        [DayFirst, MonthFirst, YearFirst]
    };
    let _ = {
        use DecimalMark::*;
        [Point, Comma]
    };
    let _ = {
        use Means::*;
        [Shrunk, Implied, Sample]
    };
    let _ = {
        use CostModel::*;
        [Exact, Linear]
    };
    let _ = {
        use Method::*;
        [Auto, Ladder, Power, Dense, Recursion, Simulate]
    };
    let _ = [Pairs::All, Pairs::Random(1_usize)];
    let _: [fn(String) -> Error; 4] = [Error::Usage, Error::Data, Error::Check, Error::Device];
    let _: fn(Error) -> Option<(PathBuf, std::io::Error)> = |error| match error {
        Error::Io { path, source, .. } => Some((path, source)),
        _ => None,
    };
    let _ = Error::Interrupted;
};

const _FUNCTIONS: fn() = || {
    let _: [fn(&Data, &Settings) -> Result<Answer>; 2] = [optimize, evaluate];
    let _: fn(&Data, &Settings, &ScanOptions) -> Result<Scan> = scan;
    let _: fn(&Data, &Settings, &BacktestOptions) -> Result<Backtest> = backtest;
    let _: fn(&Holdings, &Settings, &OrderOptions) -> Result<Orders> = orders;
    let _: fn() -> Vec<Adapter> = devices;
    let _: fn(Vec<std::ffi::OsString>) -> u8 = cli::run;

    let _: fn(&[PathBuf], &ReadOptions) -> Result<Data> = Data::read;
    let _: fn(Vec<String>, Option<Vec<i64>>, Vec<Vec<f64>>, &ReadOptions) -> Result<Data> =
        Data::from_columns;
    let _: fn(f64, &ReadOptions) -> Result<Data> = Data::binomial;
    let _: fn(&Data) -> &[String] = Data::assets;
    let _: fn(&Data) -> String = Data::summary;
    let _: fn(&Data) -> Vec<String> = Data::warnings;
    let _: fn(&Data) -> Result<Inspection> = Data::inspect;

    let _: fn(&Holdings) -> Vec<&str> = |holdings| holdings.assets().collect();
    let _: fn(Holdings, String, f64) -> Holdings = Holdings::amount;
    let _: fn(Holdings, String, f64, f64) -> Holdings = Holdings::shares;
    let _: fn(PathBuf, &ReadOptions) -> Result<Holdings> = Holdings::read;
    let _: fn(PathBuf) -> Result<SavedPolicy> = SavedPolicy::read;

    let _: fn(Settings, u32, u32) -> Settings = Settings::grid;
    let _: fn(&Progress) -> (&'static str, u64, u64) = Progress::status;
    let _: fn(&Progress) = Progress::cancel;
    let _: fn(Strategy) -> bool = Strategy::is_hindsight;
    let _: fn(&Backtest, Strategy) -> Option<&Performance> = Backtest::strategy;
    let _: fn(&Answer) -> Vec<Result<Period>> = |answer| answer.periods().collect();
    let _: fn(&Scan) -> Vec<Result<ScannedPair>> = |scan| scan.ranked().collect();

    let _: fn(&Answer, &Data, &Settings) -> Result<Report> = Report::of_answer;
    let _: fn(&Backtest, &Data) -> Report = Report::of_backtest;
    let _: fn(&Scan, &Data) -> Result<Report> = Report::of_scan;
    let _: fn(&Report) -> &[String] = Report::omissions;
    let _: fn(&Report) -> Result<String> = Report::html;
    let _: fn(&Report, PathBuf) -> Result<()> = Report::write;
};
