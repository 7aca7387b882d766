//! The orders of many accounts, each taken alone.

use driftband_base::options::names::BY_ACCOUNT;
use driftband_base::{Error, Result};
use driftband_model::problem::{Settings, name_key};
use driftband_read::StatementAccount;
use rayon::iter::Either;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::holdings::{Holdings, validate};
use super::options::{OrderOptions, ResolvedOptions};
use super::plan::Plan;
use super::result::Orders;

/// Once a book has this many notes and warnings, further policies add none.
const MAX_REMARKS: usize = 20;

/// What to do today in each of several accounts.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Book {
    /// Whether any account has anything to buy or sell.
    pub trade: bool,
    /// The most urgent first: those that the band calls to trade, furthest out first; then those that
    /// only place a cash flow; then the rest, nearest to an edge first.
    pub accounts: Vec<AccountOrders>,
    /// The accounts that have no answer.
    pub failed: Vec<FailedAccount>,
    /// How the holdings were read and counted.
    pub notes: Vec<String>,
    /// What concerns the whole book. Each account has its own too.
    pub warnings: Vec<String>,
}

/// One account of a [`Book`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AccountOrders {
    /// Its name, or that of its file.
    pub account: String,
    /// The policy that the holdings name for it.
    pub policy: Option<String>,
    /// What to do in it.
    #[serde(flatten)]
    pub today: Orders,
}

/// An account that could not be read, or does not fit its policy.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FailedAccount {
    /// Its name, or that of its file.
    pub account: String,
    /// What is wrong, and what to do.
    pub error: String,
}

/// The [`orders`](crate::orders()) of each account alone. A deposit or withdrawal applies to each,
/// and a policy that the holdings name for an account replaces that of the options.
///
/// ```
/// use driftband::{Holdings, OrderOptions, Settings};
///
/// let holdings = (Holdings::default().account("Ann").amount("SPY", 610.0).amount("TLT", 390.0))
///     .account("Bob").amount("TLT", 200.0).amount("SPY", 800.0);
/// let settings = Settings::default().target(vec![0.6, 0.4]).by_name(["SPY", "TLT"]).band(vec![0.05]);
/// let book = driftband::orders_by_account(&holdings, &settings, &OrderOptions::default())?;
/// assert_eq!((book.accounts[0].account.as_str(), book.accounts[1].today.trade), ("Bob", false));
/// # Ok::<(), driftband::Error>(())
/// ```
pub fn orders_by_account(
    holdings: &Holdings,
    settings: &Settings,
    options: &OrderOptions,
) -> Result<Book> {
    let mut resolved = ResolvedOptions::new(options, settings)?;
    if holdings.accounts.iter().all(|at| at.name.is_empty()) {
        return Err(Error::Usage(format!(
            "{BY_ACCOUNT} needs accounts: give a file with an account column, or a folder with a file for each"
        )));
    }
    if options.whole_shares {
        // A large book repeats each name, so drop the repeats before allocating their keys.
        let priced = (holdings.positions()).filter_map(|at| Some((at.asset.as_str(), at.price?)));
        let prices = priced.collect::<FxHashMap<&str, f64>>().into_iter();
        resolved.prices = prices.map(|(name, at)| (name_key(name), at)).collect();
    }
    let (mut notes, mut warnings) = (Vec::new(), holdings.warnings.clone());
    let mut by_policy = FxHashMap::<Option<&str>, Vec<&StatementAccount>>::default();
    for account in holdings.accounts.iter().filter(|at| at.fault.is_none()) {
        let policy = account.policy.as_deref();
        by_policy.entry(policy).or_default().push(account);
    }
    let mut plans = FxHashMap::default();
    let names = std::iter::once(None).chain(holdings.policy_names().into_iter().map(Some));
    for name in names.filter(|name| by_policy.contains_key(name)) {
        let settings = resolved.settings_under(holdings, name);
        let plan =
            settings.and_then(|at| Plan::new(&at, &resolved, &by_policy[&name], holdings.is_read));
        let plan = match plan {
            Err(error) if by_policy.len() == 1 => return Err(error),
            plan => plan.map_err(|error| error.to_string()),
        };
        // Options that override many policies would be explained again for each.
        if let (Ok(plan), true) = (&plan, notes.len() + warnings.len() < MAX_REMARKS) {
            notes.extend_from_slice(&plan.notes);
            warnings.extend_from_slice(&plan.warnings);
        }
        plans.insert(name, plan);
    }
    let planned = plans.values().flatten().flat_map(|plan| &plan.assets);
    warnings.extend(resolved.check_names(holdings, planned)?);
    notes.extend_from_slice(&holdings.notes);

    let answer = |account: &StatementAccount| {
        validate(account)?;
        let plan = plans[&account.policy.as_deref()].as_ref();
        let plan = plan.map_err(|error| Error::Data(error.clone()))?;
        Orders::new(plan, &resolved, account)
    };
    let each = |held: &StatementAccount| {
        let (account, policy) = (held.name.clone(), held.policy.clone());
        match answer(held) {
            Ok(today) => Either::Left(AccountOrders {
                account,
                policy,
                today,
            }),
            Err(error) => Either::Right(FailedAccount {
                account,
                error: error.to_string(),
            }),
        }
    };
    let (mut accounts, failed): (Vec<_>, Vec<_>) = holdings.accounts.par_iter().partition_map(each);
    if let ([], [FailedAccount { account, error }, ..]) = (&accounts[..], &failed[..]) {
        return Err(Error::Data(format!(
            "no account has an answer; in {account}, {error}"
        )));
    }
    accounts.sort_by_cached_key(|AccountOrders { today, .. }| {
        let distance = today.most_urgent().map_or(0.0, |at| at.distance_to_edge);
        let distance = (distance * 1e10).round() as i64;
        (!today.rebalance, !today.trade, distance)
    });
    Ok(Book {
        trade: accounts.iter().any(|account| account.today.trade),
        accounts,
        failed,
        notes,
        warnings,
    })
}
