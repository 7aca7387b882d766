//! The orders of many accounts, each taken alone.

use driftband_base::{Error, Result};
use driftband_model::problem::{Settings, name_key};
use driftband_read::StatementAccount;
use rayon::iter::Either;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::holdings::{Holdings, validate};
use super::options::{Choices, OrderOptions};
use super::plan::Plan;
use super::result::Orders;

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
    let mut choices = Choices::new(options, settings)?;
    if holdings
        .accounts
        .iter()
        .all(|account| account.name.is_empty())
    {
        return Err(Error::Usage(
            "--by-account needs accounts: give a file with an account column, or a folder with a file for each".into(),
        ));
    }
    if options.whole_shares {
        let priced = holdings
            .positions()
            .filter_map(|at| Some((at.asset.as_str(), at.price?)));
        let prices: FxHashMap<&str, f64> = priced.collect();
        choices.prices = prices
            .into_iter()
            .map(|(name, price)| (name_key(name), price))
            .collect();
    }
    let (mut notes, mut warnings) = (Vec::new(), holdings.warnings.clone());
    let mut followers = FxHashMap::<Option<&str>, Vec<&StatementAccount>>::default();
    for account in holdings.accounts.iter().filter(|at| at.fault.is_none()) {
        followers
            .entry(account.policy.as_deref())
            .or_default()
            .push(account);
    }
    let mut plans = FxHashMap::default();
    let names = holdings.policy_names().into_iter().map(Some);
    for name in std::iter::once(None)
        .chain(names)
        .filter(|name| followers.contains_key(name))
    {
        let settings = match name {
            Some(name) => {
                (holdings.policy_file(name)).and_then(|file| choices.settings_under(&file))
            }
            None => Ok(choices.settings.clone()),
        };
        let plan =
            settings.and_then(|at| Plan::new(&at, &choices, &followers[&name], holdings.is_read));
        let plan = match plan {
            Err(error) if followers.len() == 1 => return Err(error),
            plan => plan.map_err(|error| error.to_string()),
        };
        // Options are explained once, however many policies they override.
        if let (Ok(plan), true) = (&plan, notes.len() + warnings.len() < 20) {
            notes.extend_from_slice(&plan.notes);
            warnings.extend_from_slice(&plan.warnings);
        }
        plans.insert(name, plan);
    }
    let planned = plans.values().flatten().flat_map(|plan| &plan.assets);
    warnings.extend(choices.check_names(holdings, planned)?);
    notes.extend_from_slice(&holdings.notes);

    let answer = |account: &StatementAccount| {
        validate(account)?;
        let plan = plans[&account.policy.as_deref()].as_ref();
        Orders::new(
            plan.map_err(|error| Error::Data(error.clone()))?,
            &choices,
            account,
        )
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
        (
            !today.rebalance,
            !today.trade,
            (distance * 1e10).round() as i64,
        )
    });
    Ok(Book {
        trade: accounts.iter().any(|account| account.today.trade),
        accounts,
        failed,
        notes,
        warnings,
    })
}
