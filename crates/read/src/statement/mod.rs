//! A statement of holdings, as a person types it or a broker exports it.
//!
//! The grid is cut into `tables`, whose `columns` are chosen by their `headings`. Each row becomes
//! an `entry` with an `amount`. Summaries are told from their `lots`, the file's own `totals` are
//! checked, and what is left is gathered into `accounts`.

mod accounts;
mod amount;
mod columns;
mod entry;
mod figure;
mod headings;
mod labels;
mod lots;
mod sections;
mod tables;
mod totals;

use std::path::{Path, PathBuf};

use driftband_base::options::names::SHEET;
use rustc_hash::FxHashMap;

use super::options::ReadOptions;
use super::{format, parallel, paths};
use crate::{Error, Result};
pub use accounts::{Statement, StatementAccount, StatementLot, StatementPosition};
pub use figure::{MAX_AMOUNT, is_same_currency};
pub use labels::is_cash_name;

impl Statement {
    /// Reads a file, or every file in a folder; `-` is standard input.
    ///
    /// A fault in one account, or in one file of a folder, is kept with that account.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let read = |path: &Path| {
            let label = paths::label(path);
            let mut statement = Self::from_bytes(paths::bytes(path, &label)?, &label, options)?;
            statement.folder = path.parent().map(Path::to_owned).unwrap_or_default();
            Ok(statement)
        };
        if !path.is_dir() {
            return read(path);
        }
        let files = paths::expand(&[path.to_owned()])?;
        let files = parallel::map(files, |(file, _)| (read(&file), file));
        Ok(Self::gather(path, files))
    }

    /// Reads the first sheet that has holdings.
    pub fn from_bytes(bytes: Vec<u8>, label: &str, options: &ReadOptions) -> Result<Self> {
        let grids = format::grids(bytes, label, "holdings", options)?;
        let grids = grids.into_iter().map(sections::flatten);
        let grids = grids.collect::<Result<Vec<_>>>()?;
        let (mut found, mut refusal) = (Vec::new(), None);
        for grid in &grids {
            match tables::find(grid) {
                Ok(Some(outline)) => found.push((grid, outline)),
                Ok(None) => {}
                Err(error) if found.is_empty() && refusal.is_none() => refusal = Some(error),
                Err(_) => {}
            }
        }
        let mut found = found.into_iter();
        let Some((grid, outline)) = found.next() else {
            return Err(refusal.unwrap_or_else(|| {
                Error::Data(format!(
                    "{label}: found no holdings; head the columns asset,value or asset,shares,price"
                ))
            }));
        };
        let mut statement = accounts::gather(grid, outline, options)?;
        let unread =
            found.map(|(other, _)| format!("{} was not read; {SHEET} chooses one", other.label));
        let refused = refusal.map(|error| format!("{error}; {} was read instead", grid.label));
        statement.warnings.extend(unread.chain(refused));
        Ok(statement)
    }

    /// An account with no name of its own takes its file's, and so do two that share a name.
    fn gather(folder: &Path, files: Vec<(Result<Self>, PathBuf)>) -> Self {
        let mut all = Self {
            folder: folder.to_owned(),
            ..Self::default()
        };
        let mut stems = Vec::new();
        for (statement, file) in files {
            let statement = statement.unwrap_or_else(|error| Self {
                accounts: vec![StatementAccount {
                    fault: Some(error.to_string()),
                    ..StatementAccount::default()
                }],
                ..Self::default()
            });
            for mut account in statement.accounts {
                if account.name.is_empty() {
                    account.name = paths::stem(&file);
                }
                account.file = stems.len();
                all.accounts.push(account);
            }
            stems.push(file.file_name().unwrap_or_default().to_owned());
            all.warnings.extend(statement.warnings);
            all.unread.extend(statement.unread);
            for note in statement.notes {
                // Files of one layout are read alike, and a few layouts are enough to show.
                if all.notes.len() < 8 && !all.notes.contains(&note) {
                    all.notes.push(note);
                }
            }
        }
        let mut uses = FxHashMap::<String, usize>::default();
        for account in &all.accounts {
            *uses.entry(account.name.clone()).or_default() += 1;
        }
        let mut shared = (all.accounts.iter_mut())
            .filter(|account| uses[&account.name] > 1)
            .peekable();
        if let Some(account) = shared.peek() {
            all.warnings.push(format!(
                "{}: several files have an account named {}; each is taken for a separate account, so remove any older download",
                folder.display(),
                account.name
            ));
        }
        for account in shared {
            account.name = format!("{}/{}", stems[account.file].display(), account.name);
        }
        all
    }
}
