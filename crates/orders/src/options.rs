//! The options of `orders`.

use std::sync::LazyLock;

use driftband_base::options::names::{DEPOSIT, EXCLUDE, KEEP, SAME_AS, WITHDRAW};
use driftband_base::options::{HOLDINGS, Options, choice};
use driftband_base::{Error, Result};
use driftband_model::policy::Lots;
use driftband_model::problem::{SavedPolicy, Settings, amount, name_key};
use driftband_read::{CASH, MAX_AMOUNT, StatementPosition};
use rustc_hash::{FxHashMap, FxHashSet};

use super::holdings::Holdings;

static FLOW_HINT: LazyLock<String> =
    LazyLock::new(|| format!("; {DEPOSIT} puts money in and {WITHDRAW} takes it out"));

fn strings(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

driftband_base::options! {
    /// What [`orders`](crate::orders()) needs beyond the holdings and the settings.
    /// Start from `OrderOptions::default()`.
    #[derive(Clone, Debug)]
    #[must_use]
    pub struct OrderOptions {
        /// A saved policy, matched to the holdings by name. Whatever the settings give overrides it.
        pub policy(SavedPolicy): Option<SavedPolicy>;
        /// Money to put in, which is used first.
        pub deposit(f64): f64 =>
            HOLDINGS.parsed("AMOUNT", amount).python("float").range(0.0..=MAX_AMOUNT, &FLOW_HINT).everyday();
        /// Money to take out, after fees.
        pub withdraw(f64): f64 =>
            HOLDINGS.parsed("AMOUNT", amount).python("float").range(0.0..=MAX_AMOUNT, &FLOW_HINT).alias("withdrawal").everyday();
        /// Trade only whole shares, and never spend more than there is.
        pub whole_shares(bool): bool => HOLDINGS.flag().everyday();
        /// Never sell.
        pub buy_only(bool): bool => HOLDINGS.flag();
        /// Drop orders smaller than this, and share their money among the others.
        pub min_order(f64): f64 =>
            HOLDINGS.parsed("AMOUNT", amount).python("float").range(0.0..=MAX_AMOUNT, "");
        /// Never sell these assets.
        pub keep(|names: impl IntoIterator<Item = impl Into<String>>| strings(names)): Vec<String> =>
            HOLDINGS.names();
        /// Leave these holdings out, as if they were not held.
        pub exclude(|names: impl IntoIterator<Item = impl Into<String>>| strings(names)): Vec<String>;
        /// Count one fund as another that the policy names: `VOO=SPY`.
        pub same_as(|pairs: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>|
            pairs.into_iter().map(|(held, named)| (held.into(), named.into())).collect()): Vec<(String, String)> =>
            HOLDINGS.pairs("HELD=NAMED");
        /// Which lots are sold first. Default: dearest.
        pub lots(Lots): Lots => choice::<Lots, _>(HOLDINGS);
    }
}

/// The options, checked and ready to be applied to many accounts.
pub(super) struct ResolvedOptions<'a> {
    pub options: &'a OrderOptions,
    /// With the saved policy of the options.
    pub settings: Settings,
    /// Prices seen in other accounts, for a fund that one does not hold yet.
    pub prices: FxHashMap<String, f64>,
    excluded: FxHashSet<String>,
    kept: FxHashSet<String>,
    same_as: FxHashMap<String, &'a str>,
}

impl<'a> ResolvedOptions<'a> {
    pub fn new(options: &'a OrderOptions, settings: &Settings) -> Result<Self> {
        options.check_ranges()?;
        settings.check_ranges()?;
        let mut settings = settings.clone();
        settings.policy = options.policy.clone().or(settings.policy);
        let keys = |names: &[String]| names.iter().map(|name| name_key(name)).collect();
        let mut same_as = FxHashMap::default();
        for (held, named) in &options.same_as {
            let is_chained = |(other, _): &(String, _)| name_key(other) == name_key(named);
            if same_as.insert(name_key(held), named.trim()).is_some()
                || options.same_as.iter().any(is_chained)
            {
                return Err(Error::Usage(format!(
                    "{SAME_AS} {held}={named} conflicts with itself or another pair: count each held fund once, as one that the policy names"
                )));
            }
        }
        Ok(Self {
            options,
            settings,
            prices: FxHashMap::default(),
            excluded: keys(&options.exclude),
            kept: keys(&options.keep),
            same_as,
        })
    }

    /// The settings, with the policy that the holdings name, if any, in place of the one for all accounts.
    pub fn settings_under(&self, holdings: &Holdings, policy: Option<&str>) -> Result<Settings> {
        let mut settings = self.settings.clone();
        if let Some(name) = policy {
            settings.policy = Some(SavedPolicy::read(&holdings.policy_file(name)?)?);
        }
        Ok(settings)
    }

    /// `cash` stands for every kind of it.
    fn lists(names: &FxHashSet<String>, key: &str, position: &StatementPosition) -> bool {
        names.contains(key) || (position.is_cash && names.contains(CASH))
    }

    pub fn excludes(&self, key: &str, position: &StatementPosition) -> bool {
        Self::lists(&self.excluded, key, position)
    }

    pub fn keeps(&self, key: &str, position: &StatementPosition) -> bool {
        Self::lists(&self.kept, key, position)
            || (self.counted_as(key)).is_some_and(|named| self.kept.contains(&name_key(named)))
    }

    pub fn counted_as(&self, key: &str) -> Option<&'a str> {
        self.same_as.get(key).copied()
    }

    /// A name that matches nothing is probably mistyped. A mistyped name to keep would let the asset
    /// be sold, so it is refused; the others get a warning.
    pub fn check_names<'n>(
        &self,
        holdings: &Holdings,
        planned: impl Iterator<Item = &'n String>,
    ) -> Result<Vec<String>> {
        let options = self.options;
        if options.keep.is_empty() && options.exclude.is_empty() && options.same_as.is_empty() {
            return Ok(Vec::new());
        }
        let held: FxHashSet<&str> = holdings.positions().map(|at| at.asset.as_str()).collect();
        let mut known: FxHashSet<String> = held.into_iter().map(name_key).collect();
        known.extend(planned.map(|name| name_key(name)));
        known.insert(CASH.into());
        let is_unknown = |name: &&String| !known.contains(&name_key(name));
        if let Some(name) = options.keep.iter().find(is_unknown) {
            return Err(Error::Usage(format!(
                "{KEEP} names {name}, which is neither held nor in the policy: check its spelling"
            )));
        }
        // A row that was excluded because it cannot be read is not among the holdings.
        let excluded = (options.exclude.iter().filter(is_unknown))
            .filter(|name| !holdings.is_unread(name))
            .map(|name| (EXCLUDE, name));
        let counted = options.same_as.iter().map(|pair| &pair.0);
        let counted = counted.filter(is_unknown).map(|name| (SAME_AS, name));
        let unused = |(option, name)| format!("{option} names {name}, which is not held");
        Ok(excluded.chain(counted).map(unused).collect())
    }
}
