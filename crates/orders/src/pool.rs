//! Several accounts taken as one.

use driftband_base::options::names::{BY_ACCOUNT, HOLDINGS, POLICY};
use driftband_base::{Error, Result};
use driftband_model::problem::{Settings, name_key};
use driftband_read::{StatementAccount, StatementLot, StatementPosition, is_same_currency};
use rustc_hash::FxHashMap;

use super::holdings::{Holdings, undated_lot, validate};

/// The warning for accounts that do not all name one policy, if the settings give another.
pub(super) fn ignored_policies(settings: &Settings) -> Result<String> {
    let problem = "the accounts do not all name the same policy";
    if settings.target.is_none() && settings.policy.is_none() {
        return Err(Error::Usage(format!(
            "{problem}: add {BY_ACCOUNT}, or give one {POLICY} for them pooled"
        )));
    }
    Ok(format!(
        "{problem}, so that column was not used; {BY_ACCOUNT} uses it"
    ))
}

/// An asset with no cost in the file is one lot of unknown cost.
pub(super) fn lots_of(position: &StatementPosition) -> Vec<StatementLot> {
    if !position.lots.is_empty() || position.value == 0.0 {
        return position.lots.clone();
    }
    vec![undated_lot(position.value, None)]
}

impl Holdings {
    /// One account, with each asset where the file first has it.
    pub(super) fn pooled(&self) -> Result<StatementAccount> {
        let none = StatementAccount::default();
        let first = self.accounts.first().unwrap_or(&none);
        validate(first)?;
        self.accounts.iter().skip(1).try_for_each(validate)?;
        let mut codes = self.accounts.iter().filter_map(|at| at.currency.as_deref());
        if let Some(code) = codes.next()
            && let Some(other) = codes.find(|other| !is_same_currency(code, other))
        {
            return Err(Error::Data(format!(
                "{HOLDINGS} has accounts in {code} and in {other}: add {BY_ACCOUNT}, or convert them to one currency"
            )));
        }
        let mut rows: Vec<_> = (self.accounts.iter())
            .flat_map(|account| account.positions.iter().map(|at| (account.file, at)))
            .collect();
        rows.sort_by_key(|(file, position)| (*file, position.row));
        let (mut positions, mut places) = (Vec::new(), FxHashMap::default());
        for (_, position) in rows {
            let key = (name_key(&position.asset), position.is_cash);
            let place = *places.entry(key).or_insert(positions.len());
            let Some(earlier): Option<&mut StatementPosition> = positions.get_mut(place) else {
                positions.push(position.clone());
                continue;
            };
            // A price worked out from a small holding's rounded value is off by more than others.
            let least = earlier.value.min(position.value);
            if let Some((a, b)) = earlier.price.zip(position.price)
                && (a - b).abs() > a * (1e-3 + 0.01 / least)
            {
                return Err(Error::Data(format!(
                    "{HOLDINGS} lists {} at two prices, {a} and {b}: give today's in each account, or add {BY_ACCOUNT}",
                    position.asset
                )));
            }
            if earlier.lots.is_empty() {
                earlier.lots = lots_of(earlier);
            }
            earlier.lots.extend(lots_of(position));
            if position.value > earlier.value {
                earlier.price = position.price.or(earlier.price);
            }
            earlier.price = earlier.price.or(position.price);
            earlier.value += position.value;
        }
        let is_shared = self.accounts.iter().all(|at| at.policy == first.policy);
        Ok(StatementAccount {
            policy: first.policy.clone().filter(|_| is_shared),
            positions,
            ..StatementAccount::default()
        })
    }
}
