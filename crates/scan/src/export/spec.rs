//! Which columns a scan's tables have, and the settings that their files carry.

use driftband_base::options::Options;
use driftband_base::options::names::{
    COST, METHOD, OptionName, SWEEP_CHECK_EVERY, SWEEP_REBALANCE_TO, SWEEP_RISK_AVERSION,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::checkpoint;
use crate::scanner::Scanner;

/// All that is needed to write a scan's tables, but their rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TableSpec {
    pub(super) assets: Vec<String>,
    /// Each case's value, for the axes that are swept.
    pub(super) costs: Option<Vec<f64>>,
    pub(super) risk_aversions: Option<Vec<f64>>,
    pub(super) stops: Option<Vec<f64>>,
    /// An interval such as a month is a number of periods that depends on the pair.
    pub(super) sweeps_interval: bool,
    pub(super) has_holdout: bool,
    /// As JSON, since the messages of a cluster cannot hold values of any shape.
    pub(super) settings: String,
}

impl TableSpec {
    pub(crate) fn new(scanner: &Scanner) -> Self {
        let (cases, given) = (&scanner.cases, scanner.options.assumed());
        let is_swept = |option: OptionName| given.contains_key(&option.name());
        let each = |value: &dyn Fn(usize) -> f64| (0..cases.count()).map(value).collect();
        Self {
            assets: scanner.panel.universe.names().to_vec(),
            costs: (scanner.options.swept()).map(|rates| each(&|case| rates[case % rates.len()])),
            risk_aversions: is_swept(SWEEP_RISK_AVERSION)
                .then(|| each(&|case| cases.get(case).risk_aversion)),
            stops: is_swept(SWEEP_REBALANCE_TO).then(|| each(&|case| cases.get(case).rebalance_to)),
            sweeps_interval: is_swept(SWEEP_CHECK_EVERY),
            has_holdout: scanner.options.holdout.is_some(),
            settings: settings(scanner).to_string(),
        }
    }

    /// The columns that end both tables: one for each swept axis but the cost.
    pub(super) fn axis_titles(&self) -> impl Iterator<Item = &'static str> {
        let titles = [
            self.risk_aversions.as_ref().map(|_| "risk_aversion"),
            self.stops.as_ref().map(|_| "rebalance_to"),
            self.sweeps_interval.then_some("check_every"),
        ];
        titles.into_iter().flatten()
    }

    #[inline]
    pub(super) fn axis_values(&self, case: usize, check_every: f64) -> impl Iterator<Item = f64> {
        let values = [
            self.risk_aversions.as_ref().map(|all| all[case]),
            self.stops.as_ref().map(|all| all[case]),
            self.sweeps_interval.then_some(check_every),
        ];
        values.into_iter().flatten()
    }

    /// For a file's metadata. Nothing in it depends on the time, the threads or the device.
    pub fn settings(&self) -> Value {
        serde_json::from_str(&self.settings).unwrap_or_default()
    }
}

fn settings(scanner: &Scanner) -> Value {
    let (mut options, settings) = (checkpoint::options(scanner), scanner.settings);
    // A checkpoint spells out a method that a horizon does not use, and a cost that is the mean of both sides.
    options.shift_remove(&METHOD.name());
    if settings.buy_cost.is_some() || settings.sell_cost.is_some() {
        options.shift_remove(&COST.name());
    }
    options.extend(settings.assumed());
    let mut options = keywords(options);
    let swept = |(name, values): (&String, &Value)| {
        Some((name.strip_prefix("sweep_")?.to_owned(), values.clone()))
    };
    let sweeps: Map<String, Value> = options.iter().filter_map(swept).collect();
    options.retain(|name, _| !sweeps.contains_key(name.trim_start_matches("sweep_")));
    json!({
        "options": options,
        "sweeps": sweeps,
        "rank": scanner.order.rank,
        "assets": scanner.panel.universe.names(),
    })
}

/// The options that have a value, under names like those of columns: `risk_aversion`.
pub fn keywords(options: Map<String, Value>) -> Map<String, Value> {
    let given = options.into_iter().filter(|(_, value)| !value.is_null());
    (given.map(|(name, value)| (name.replace('-', "_"), value))).collect()
}
