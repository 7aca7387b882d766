//! Which column of a table holds what: by its heading and, where that is not enough, by its cells.

use rustc_hash::FxHashSet;

use super::figure::Currency;
use super::headings::{self as words, Heading, under};
use super::labels::{Level, is_trade};
use crate::Result;
use crate::cell::words::has_word;
use crate::cell::{self, Kind, number};
use crate::grid::Grid;
use crate::phrase::excerpt;

#[derive(Clone, Debug, Default)]
pub(super) struct Columns<'a> {
    pub header: Option<usize>,
    pub headings: Vec<Heading<'a>>,
    /// Best first. A row with no ticker goes by its description.
    pub names: Vec<usize>,
    /// No heading says which column names the assets.
    pub name_is_guessed: bool,
    pub account: Option<usize>,
    pub owner: Option<usize>,
    pub policy: Option<usize>,
    pub class: Option<usize>,
    pub value: Option<usize>,
    /// The value in the asset's own currency, beside a converted one.
    pub local: Option<usize>,
    pub shares: Option<usize>,
    pub price: Option<usize>,
    pub multiplier: Option<usize>,
    pub currency: Option<usize>,
    pub rate: Option<usize>,
    pub weight: Option<usize>,
    pub basis: Option<usize>,
    pub unit_cost: Option<usize>,
    pub gain: Option<usize>,
    pub date: Option<usize>,
    pub acquired: Option<usize>,
    /// Says whether a row is a summary or one of its lots.
    pub level: Option<usize>,
    /// Numbers the lots.
    pub lot: Option<usize>,
    pub side: Option<usize>,
}

impl<'a> Columns<'a> {
    /// A name and a value, with no headings.
    pub fn bare() -> Self {
        Self {
            headings: vec![Heading::new(""); 2],
            names: vec![0],
            value: Some(1),
            ..Self::default()
        }
    }

    /// What the headings alone say.
    pub fn headed(grid: &'a Grid, header: usize) -> Self {
        let headings: Vec<Heading> = grid.cells(header).map(Heading::new).collect();
        let name = under(&headings, words::NAMES).next();
        let free = |list| under(&headings, list).filter(move |&at| Some(at) != name);
        let first = |list| free(list).next();
        // A converted value is the only kind that can be added up across currencies.
        let value = free(words::VALUES).min_by_key(|&at| {
            let heading = &headings[at];
            let is_vague = has_word(words::VAGUE, &heading.word);
            (heading.is_local, is_vague, !heading.is_converted())
        });
        let local = free(words::VALUES).find(|&at| {
            value.is_some_and(|value| headings[value].is_converted())
                && !headings[at].is_converted()
                && !has_word(words::VAGUE, &headings[at].word)
        });
        let (shares, account) = (first(words::SHARES), first(words::ACCOUNTS));
        let owner = free(words::OWNERS).find(|&at| Some(at) != account);
        let is_lot_table = headings.iter().any(|at| at.word == "datadiscriminator");
        let basis = first(words::BASES);
        let (price, unit_cost) = (first(words::PRICES), first(words::UNIT_COSTS));
        // A trade has only one price, so rows with a cost beside today's worth are lots.
        let dated_lots =
            first("tradedate").filter(|_| basis.and(value).or(unit_cost.and(price)).is_some());
        let columns = Self {
            header: Some(header),
            names: under(&headings, words::NAMES)
                .filter(|&at| ![value, shares].contains(&Some(at)))
                .collect(),
            name_is_guessed: name.is_none(),
            account: account.or(owner),
            owner: account.and(owner),
            policy: first(words::POLICIES),
            class: first(words::CLASSES),
            value,
            local,
            shares,
            price,
            multiplier: first(words::MULTIPLIERS),
            currency: first(words::CURRENCIES),
            rate: first(words::RATES),
            weight: first(words::WEIGHTS).or(first(words::LOOSE_WEIGHTS)),
            basis,
            unit_cost,
            gain: first(words::GAINS),
            date: free(words::DATES).find(|&at| Some(at) != dated_lots),
            acquired: (first(words::ACQUIRED).or(dated_lots))
                .or(first("open").filter(|_| is_lot_table)),
            level: None,
            lot: first(words::LOTS),
            side: first("side longshort"),
            headings: Vec::new(),
        };
        Self {
            headings,
            ..columns
        }
    }

    pub fn has_amounts(&self) -> bool {
        self.headings.len() > 1 && self.value.or(self.shares).is_some()
    }

    pub fn title(&self, grid: &Grid, column: usize) -> String {
        match self.header.map_or("", |header| grid.cell(header, column)) {
            "" => format!("column {}", column + 1),
            title => format!("`{}`", excerpt(title)),
        }
    }

    /// The columns whose headings mean nothing here.
    pub fn unknown(&self) -> impl Iterator<Item = usize> {
        (0..self.headings.len())
            .filter(|&at| !self.headings[at].is_known() && !self.names.contains(&at))
    }

    /// The column that shows these rows to be trades, which do not add up to what is held.
    pub fn trades(&self, grid: &Grid, rows: &[usize]) -> Option<usize> {
        let filled = |at: usize| filled(grid, rows, at);
        let is_opinion = |at: usize| {
            let mut opinions = "rating recommend analyst consensus signal advice".split(' ');
            opinions.any(|opinion| self.headings[at].word.contains(opinion))
        };
        let is_side = |cell: &str| is_trade(cell) || cell == "B" || cell == "S";
        let headed = under(&self.headings, words::TRADES).find(|&at| filled(at).next().is_some());
        headed
            .or_else(|| under(&self.headings, words::ACTIONS).find(|&at| filled(at).any(is_trade)))
            .or_else(|| {
                self.unknown()
                    .filter(|&at| !is_opinion(at))
                    .find(|&at| filled(at).all(is_side) && filled(at).any(|cell| cell != "B"))
            })
    }

    /// Settles by the cells what the headings left open.
    pub fn refine(&mut self, grid: &Grid, rows: &[usize]) -> Result<()> {
        let filled = |at: usize| filled(grid, rows, at);
        let is_all =
            |at: usize, test: fn(&str) -> bool| filled(at).next().is_some() && filled(at).all(test);
        // Of several columns of currencies, the one that varies is the one that matters.
        let listed = (self.unknown().chain(self.local))
            .filter(|&at| is_all(at, |cell| Currency::known(cell).is_some()));
        let listed: Vec<usize> = self.currency.into_iter().chain(listed).collect();
        let varies = |&at: &usize| filled(at).zip(filled(at).skip(1)).any(|(a, b)| a != b);
        self.currency = (listed.iter().copied().find(varies)).or(listed.first().copied());
        // Degiro heads the currency, and leaves the amount beside it without a heading.
        self.local = (self.local).map(|at| at + usize::from(listed.contains(&at)));
        let is_level = |cell: &str| Level::of(cell).is_some();
        let level = (self.unknown().chain(under(&self.headings, words::ACTIONS)))
            .find(|&at| is_all(at, is_level));
        self.level = level;
        if self.name_is_guessed {
            self.guess_name(grid, rows)?;
        }
        self.check_values(grid, rows)
    }

    fn guess_name(&mut self, grid: &Grid, rows: &[usize]) -> Result<()> {
        let is_text = |&at: &usize| {
            ![self.currency, self.level].contains(&Some(at))
                && (filled(grid, rows, at).next())
                    .is_some_and(|cell| cell::kind(cell) == Kind::Text)
        };
        let texts: Vec<usize> = self.unknown().filter(is_text).collect();
        let repeats = |at: usize| {
            let mut seen = FxHashSet::default();
            !filled(grid, rows, at).all(|cell| seen.insert(cell))
        };
        let unique_account = self.account.filter(|&at| !repeats(at));
        let taken = [self.value, self.shares, self.price, self.account];
        let is_free = !taken.contains(&Some(0)) && ![self.date, self.acquired].contains(&Some(0));
        let leftmost = is_free.then_some(0);
        let name = match texts[..] {
            [first, _, ..] if repeats(first) => None,
            [first, ..] => Some(first),
            [] => self.class.or(leftmost).or(unique_account),
        };
        let Some(name) = name else {
            let problem = "no heading says which column names the assets; head it asset";
            return Err(grid.error_at(self.header.unwrap_or(0), problem));
        };
        self.account = self.account.filter(|&at| at != name);
        self.names = vec![name];
        Ok(())
    }

    /// Refuses a column of values that could be something else.
    fn check_values(&mut self, grid: &Grid, rows: &[usize]) -> Result<()> {
        let refuse = |problem: String| Err(grid.error_at(self.header.unwrap_or(0), problem));
        let differ = |a: usize, b: usize| !filled(grid, rows, a).eq(filled(grid, rows, b));
        for column in [self.value, self.shares, self.price].into_iter().flatten() {
            let (heading, title) = (&self.headings[column], self.title(grid, column));
            let unit = |of: &Heading<'a>| (of.currency.map(|c| c.code), of.is_base, of.is_local);
            let twin = self.headings.iter().enumerate().find(|&(at, other)| {
                at != column
                    && (&other.word, unit(other)) == (&heading.word, unit(heading))
                    && self.header.is_some()
                    && filled(grid, rows, at).next().is_some()
                    && differ(at, column)
            });
            if let Some((twin, _)) = twin {
                let twin = self.title(grid, twin);
                return refuse(format!(
                    "{title} and {twin} differ, and either could be today's; keep only the one for the latest date"
                ));
            }
            if heading.is_scaled {
                return refuse(format!(
                    "{title} is in thousands or millions; give the amounts in full"
                ));
            }
        }
        let Some(value) = self.value else {
            return Ok(());
        };
        let (heading, title) = (&self.headings[value], self.title(grid, value));
        let is_money = |cell| number::parse(cell).is_some_and(|number| number.currency);
        let shows_currency =
            || heading.currency.is_some() || filled(grid, rows, value).any(is_money);
        if heading.is_local && self.currency.is_none() && !shows_currency() {
            return refuse(format!(
                "{title} is in each asset's own currency; add a currency column, or give the values in one currency"
            ));
        }
        let (None, Some(price)) = (self.shares, self.price) else {
            return Ok(());
        };
        if has_word(words::VAGUE, &heading.word) && !shows_currency() {
            return refuse(format!(
                "beside a price, {title} could be a number of shares or money; rename the column to shares or value"
            ));
        }
        // Beside a value, an `Amount` is a number of shares if the price turns one into the other.
        let at = |row: usize, column| number::parse(grid.cell(row, column)).map(|n| n.value);
        let counts_shares = |column: usize, row: usize| {
            let worth = at(row, column)? * at(row, price).filter(|&price| price != 1.0)?;
            Some((worth / at(row, self.local.unwrap_or(value))? - 1.0).abs() < 0.02)
        };
        self.shares = under(&self.headings, words::VAGUE).find(|&column| {
            column != value && (rows.iter()).any(|&row| counts_shares(column, row) == Some(true))
        });
        Ok(())
    }

    /// Which columns the amounts came from.
    pub fn describe(&self, grid: &Grid) -> String {
        let basis = self.basis.or(self.unit_cost).or(self.gain);
        let used = [
            ("accounts", self.account),
            ("policies", self.policy),
            ("names", self.names.first().copied()),
            ("values", self.value),
            ("shares", self.shares),
            ("prices", self.price),
            ("cost basis", basis),
            ("lot dates", self.acquired),
        ];
        let used = (used.iter())
            .filter_map(|(what, at)| Some(format!("{what} from {}", self.title(grid, (*at)?))));
        format!("Read {}.", used.collect::<Vec<_>>().join(", "))
    }
}

fn filled<'g>(grid: &'g Grid, rows: &[usize], column: usize) -> impl Iterator<Item = &'g str> {
    let cells = rows.iter().map(move |&row| grid.cell(row, column));
    cells.filter(|cell| !number::is_missing(cell))
}
