//! What is held today.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use driftband_base::options::names::{HOLDINGS, SAVE};
use driftband_base::{Error, Result};
use driftband_model::problem::name_key;
use driftband_read::{
    CASH, MAX_AMOUNT, ReadOptions, Statement, StatementAccount, StatementLot, StatementPosition,
};
use rustc_hash::FxHashSet;

/// The row of a position that was not read from a file.
const NO_ROW: usize = usize::MAX;

/// What is held today, in one account or several. An asset named `cash` pays no fee.
///
/// Build it up from `Holdings::default()`, [read](Self::read) a file or a folder, or parse a list
/// such as `SPY=68000,TLT=350@91.20`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Holdings {
    pub(super) accounts: Vec<StatementAccount>,
    /// From a file, whose order the user did not choose.
    pub(super) is_read: bool,
    /// Excluded rows that could not be read.
    unread: Vec<String>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
    folder: PathBuf,
}

impl Holdings {
    /// The assets' names, each once, in order.
    pub fn assets(&self) -> impl Iterator<Item = &str> {
        let mut seen = FxHashSet::default();
        (self.positions().map(listed_name)).filter(move |name| seen.insert(name_key(name)))
    }

    /// Adds an asset by its value.
    pub fn amount(self, asset: impl Into<String>, value: f64) -> Self {
        self.with(asset.into(), value, None)
    }

    /// Adds an asset by its number of shares and the price of one.
    pub fn shares(self, asset: impl Into<String>, shares: f64, price: f64) -> Self {
        self.with(asset.into(), shares * price, Some(price))
    }

    /// Says what was paid for all of the asset that was added last.
    pub fn cost_basis(mut self, basis: f64) -> Self {
        if let Some(last) = (self.accounts.last_mut()).and_then(|at| at.positions.last_mut()) {
            last.lots = vec![undated_lot(last.value, Some(basis))];
        }
        self
    }

    /// Starts another account, to which later assets are added.
    pub fn account(mut self, name: impl Into<String>) -> Self {
        self.accounts.push(StatementAccount {
            name: name.into(),
            ..StatementAccount::default()
        });
        self
    }

    fn with(mut self, asset: String, value: f64, price: Option<f64>) -> Self {
        if self.accounts.is_empty() {
            self = self.account("");
        }
        let last = self.accounts.len() - 1;
        self.accounts[last].positions.push(StatementPosition {
            // A stock may have the ticker CASH, but not a price of 1.
            is_cash: name_key(&asset) == CASH && is_at_par(price),
            asset,
            row: NO_ROW,
            value,
            price,
            lots: Vec::new(),
        });
        self
    }

    /// Reads a broker's export, a table with the columns `asset,value` or `asset,shares,price`, or a
    /// folder of either. Of the options, the decimal mark, the order of dates, the encoding and the
    /// sheet apply, and an excluded asset need not be readable.
    ///
    /// If only some accounts cannot be read, that is reported when their orders are asked for.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let statement = Statement::read(path.as_ref(), options)?;
        let faults = statement.accounts.iter().map(|at| at.fault.as_ref());
        if let Some([first, ..]) = faults.collect::<Option<Vec<_>>>().as_deref() {
            return Err(Error::Data((*first).clone()));
        }
        Ok(Self {
            accounts: statement.accounts,
            is_read: true,
            unread: statement.unread,
            notes: statement.notes,
            warnings: statement.warnings,
            folder: statement.folder,
        })
    }

    /// Reads a file or a folder, or parses a list, whichever the user wrote.
    #[doc(hidden)]
    pub fn given(written: &Path, options: &ReadOptions) -> Result<Self> {
        match written.to_str() {
            Some(list) if !written.exists() && list.contains(['=', ',']) => list.parse(),
            _ => Self::read(written, options),
        }
    }

    /// Whether an asset's row could not be read, and was excluded.
    #[doc(hidden)]
    pub fn is_unread(&self, asset: &str) -> bool {
        self.unread.contains(&name_key(asset))
    }

    pub(super) fn positions(&self) -> impl Iterator<Item = &StatementPosition> {
        self.accounts.iter().flat_map(|account| &account.positions)
    }

    /// The policies that the accounts name, each once.
    pub(super) fn policy_names(&self) -> Vec<&str> {
        let mut seen = FxHashSet::default();
        let names = self.accounts.iter().filter_map(|at| at.policy.as_deref());
        names.filter(|name| seen.insert(*name)).collect()
    }

    /// Beside the holdings or in the working folder, with or without `.json`.
    pub(super) fn policy_file(&self, name: &str) -> Result<PathBuf> {
        let names = [name.to_owned(), format!("{name}.json")];
        let places = [self.folder.as_path(), Path::new(".")];
        let mut paths = (places.iter()).flat_map(|at| names.iter().map(|name| at.join(name)));
        paths.find(|path| path.is_file()).ok_or_else(|| {
            Error::Data(format!(
                "the holdings name the policy {name}, and there is no such file beside them or in the working folder: save one there with optimize {SAVE}"
            ))
        })
    }

    /// The files of those policies, which no output may replace.
    #[doc(hidden)]
    pub fn policy_files(&self) -> Vec<PathBuf> {
        let names = self.policy_names().into_iter();
        names.flat_map(|name| self.policy_file(name)).collect()
    }
}

pub(super) fn undated_lot(value: f64, basis: Option<f64>) -> StatementLot {
    StatementLot {
        value,
        basis,
        acquired: None,
    }
}

/// Whether a holding is priced as cash is: at 1, or not at all.
pub(super) fn is_at_par(price: Option<f64>) -> bool {
    price.is_none_or(|price| price == 1.0)
}

/// The asset that a position is listed as. Every kind of cash is one asset.
pub(super) fn listed_name(position: &StatementPosition) -> &str {
    if position.is_cash && !position.asset.trim().eq_ignore_ascii_case(CASH) {
        CASH
    } else {
        &position.asset
    }
}

/// Refuses an account that could not be read, or that was built with impossible numbers.
pub(super) fn validate(account: &StatementAccount) -> Result<()> {
    if let Some(fault) = &account.fault {
        return Err(Error::Data(fault.clone()));
    }
    // The reader adds up the rows of one asset, so only positions added by hand can repeat.
    let may_repeat = account.positions.last().is_some_and(|at| at.row == NO_ROW);
    let mut seen = FxHashSet::default();
    for position in &account.positions {
        let StatementPosition { asset, value, .. } = position;
        let lowest = if position.is_cash { -MAX_AMOUNT } else { 0.0 };
        let mut bases = position.lots.iter().filter_map(|lot| lot.basis);
        let problem = match position.price {
            _ if asset.trim().is_empty() => "an asset has no name".into(),
            _ if may_repeat && !seen.insert(name_key(asset)) => {
                format!("{asset} is listed twice; add its amounts up")
            }
            Some(price) if !(price > 0.0 && price <= MAX_AMOUNT) => {
                format!("{asset} has a price of {price}; give one above 0")
            }
            _ if !(lowest..=MAX_AMOUNT).contains(value) => format!(
                "{asset} is worth {value}; give 0 to {MAX_AMOUNT:e}, with no loans or short positions"
            ),
            _ if bases.any(|basis| !(0.0..=MAX_AMOUNT).contains(&basis)) => {
                format!("{asset} has a cost basis that is out of range; give 0 to {MAX_AMOUNT:e}")
            }
            _ => continue,
        };
        return Err(Error::Data(format!("{HOLDINGS}: {problem}")));
    }
    if account.positions.is_empty() {
        return Err(Error::Data(format!("{HOLDINGS} lists no assets")));
    }
    Ok(())
}

impl FromStr for Holdings {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let add = |holdings: Self, item: &str| {
            // A ticker may hold an equals sign itself, as GC=F does.
            let (asset, size) = item.rsplit_once('=')?;
            let asset = asset.trim();
            Some(match size.split_once('@') {
                Some((shares, price)) => holdings.shares(asset, number(shares)?, number(price)?),
                None => holdings.amount(asset, number(size)?),
            })
        };
        let mut items = list.split(',').filter(|item| !item.trim().is_empty());
        items.try_fold(Self::default(), |holdings, item| {
            add(holdings, item).ok_or_else(|| {
                Error::Usage(format!(
                    "{HOLDINGS}: '{item}' is not NAME=AMOUNT or NAME=SHARES@PRICE; write plain numbers, \
                     as in SPY=68000,TLT=350@91.20"
                ))
            })
        })
    }
}
