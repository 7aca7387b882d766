//! A statement of holdings: a row for each asset, with its value, or its shares and their price.

use std::path::Path;

use super::cell::number::{self, Marking, Number};
use super::cell::words::fold;
use super::grid::Grid;
use super::options::{DecimalMark, ReadOptions};
use super::phrase::excerpt;
use super::{CASH, format, paths};
use crate::{Error, Result};

// Headings, folded. Where a file has several of one kind, the earliest here is used.
const NAMES: &str = "symbol ticker tickersymbol asset assets code isin instrument security fund \
    name assetname holding holdings investment stock product description position";
const VALUES: &str = "marketvalue mktval mktvalue currentvalue positionvalue totalvalue value \
    values dollars wert kurswert betrag valeur valor balance amount amounts holding holdings";
/// Those of the values that also head a number of shares or coins.
const VAGUE: &str = "balance amount amounts holding holdings";
/// What brokers put round the word `cash`.
const WITH_CASH: &str = "cash and investment investments equivalent equivalents balance balances \
    money market sweep available settled uninvested core account";
const SHARES: &str = "shares quantity qty units numberofshares sharesheld position anzahl stuck";
const PRICES: &str = "lastprice currentprice marketprice markprice shareprice unitprice \
    pricepershare price prices last close closeprice nav kurs cours precio";
const TOTALS: &str = "total totals grandtotal accounttotal portfoliototal subtotal summe gesamt";
/// How far a value may be from its shares times their price, which may be an older quote.
const STALE: f64 = 0.02;

/// The rows of a statement, in order. A name may repeat.
#[derive(Default)]
pub struct Statement {
    /// Each with a name, a value and perhaps the price of a share.
    pub rows: Vec<(String, f64, Option<f64>)>,
    pub warnings: Vec<String>,
}

/// Where things are in the grid.
struct Layout {
    header: Option<usize>,
    name: usize,
    value: Option<usize>,
    shares: Option<usize>,
    price: Option<usize>,
    currency: Option<usize>,
}

impl Statement {
    /// Reads the first sheet that has a statement; `-` is standard input.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let label = paths::label(path);
        let grids = format::grids(paths::bytes(path, &label)?, &label, "holdings", options)?;
        let mut found = grids
            .iter()
            .filter_map(|grid| Some((grid, Layout::find(grid)?)));
        let Some((grid, layout)) = found.next() else {
            return Err(Error::Data(format!(
                "{label}: found no holdings; head the columns asset,value or asset,shares,price"
            )));
        };
        let mut statement = layout.read(grid, options)?;
        statement.warnings.extend(
            found.map(|(other, _)| format!("{} was not read; --sheet chooses one", other.label)),
        );
        Ok(statement)
    }
}

fn is_one_of(words: &str, cell: &str) -> bool {
    let folded = fold(cell);
    words.split(' ').any(|word| word == folded)
}

/// `Cash`, `Cash & Cash Investments` or `USD cash balance`, but not `Cash Cows ETF`.
fn is_cash(name: &str) -> bool {
    let words = || {
        name.split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
    };
    words().any(|word| fold(word) == CASH)
        && words().all(|word| is_one_of(WITH_CASH, word) || number::is_currency(word))
}

/// The column under one of `words`, whatever unit follows it, as in `Value (USD)`.
fn column_of(grid: &Grid, row: usize, words: &str, taken: Option<usize>) -> Option<usize> {
    let bare = |cell: &str| {
        let before_unit = cell.split(['(', '[']).next().unwrap_or(cell);
        let parts = before_unit.split([' ', '_']);
        fold(
            &parts
                .filter(|part| !number::is_currency(part))
                .collect::<String>(),
        )
    };
    let headings: Vec<String> = grid.cells(row).map(bare).collect();
    words
        .split(' ')
        .find_map(|word| (0..headings.len()).find(|&at| headings[at] == word && Some(at) != taken))
}

impl Layout {
    fn find(grid: &Grid) -> Option<Self> {
        (0..grid.height().min(100))
            .find_map(|row| Self::headed(grid, row))
            .or_else(|| Self::bare(grid))
    }

    fn headed(grid: &Grid, row: usize) -> Option<Self> {
        if grid.cells(row).any(|cell| number::parse(cell).is_some()) {
            return None;
        }
        let name = column_of(grid, row, NAMES, None).unwrap_or(0);
        let column = |words| column_of(grid, row, words, Some(name));
        let layout = Self {
            header: Some(row),
            name,
            value: column(VALUES),
            shares: column(SHARES),
            price: column(PRICES),
            currency: column("currency ccy wahrung"),
        };
        layout.value.or(layout.shares).map(|_| layout)
    }

    /// With no headings, only a name and one number on every row are beyond doubt.
    fn bare(grid: &Grid) -> Option<Self> {
        let is_pair = |row| {
            number::parse(grid.cell(row, 1)).is_some() && grid.cells(row).skip(2).all(str::is_empty)
        };
        (grid.height() > 0 && (0..grid.height()).all(is_pair)).then_some(Self {
            header: None,
            name: 0,
            value: Some(1),
            shares: None,
            price: None,
            currency: None,
        })
    }

    fn read(&self, grid: &Grid, options: &ReadOptions) -> Result<Statement> {
        let is_header = |row: usize| {
            self.header
                .is_some_and(|header| grid.cells(header).eq(grid.cells(row)))
        };
        // Among the holdings, a lone long name is a row that has lost its amount.
        let last_figure = (0..grid.height())
            .rfind(|&row| grid.cells(row).any(|cell| number::parse(cell).is_some()));
        let is_remark = |row: usize| {
            let mut filled = grid.cells(row).filter(|cell| !cell.is_empty());
            let is_prose = |cell: &str| {
                cell.starts_with('#') || (Some(row) > last_figure && cell.split(' ').count() > 2)
            };
            filled.next().is_some_and(is_prose) && filled.next().is_none()
        };
        let mut statement = Statement::default();
        let mut rows = Vec::new();
        for row in self.header.map_or(0, |header| header + 1)..grid.height() {
            let first = grid.cells(row).find(|cell| !cell.is_empty());
            if is_remark(row) || first.is_some_and(|cell| is_one_of(TOTALS, cell)) {
                let passed = format!("passed over `{}`", excerpt(first.unwrap_or_default()));
                statement
                    .warnings
                    .push(grid.error_at(row, passed).to_string());
            } else if !is_header(row) {
                rows.push(row);
            }
        }
        self.check_currency(grid, &rows)?;
        self.check_amounts(grid, &rows)?;
        let mark = self.decimal_mark(grid, &rows, options);
        for row in rows {
            let (mut name, value, price) = self.holding(grid, row, mark)?;
            if is_cash(&name) && fold(&name) != CASH && price.is_none_or(|price| price == 1.0) {
                let taken = format!("took `{}` for {CASH}", excerpt(&name));
                statement
                    .warnings
                    .push(grid.error_at(row, taken).to_string());
                name = CASH.into();
            }
            statement.rows.push((name, value, price));
        }
        if let Some(encoding) = grid
            .guessed_encoding
            .filter(|_| statement.rows.iter().any(|row| !row.0.is_ascii()))
        {
            statement.warnings.push(format!(
                "{}: read as {encoding}; if the names look wrong, give --encoding",
                grid.label
            ));
        }
        Ok(statement)
    }

    fn holding(
        &self,
        grid: &Grid,
        row: usize,
        mark: Option<DecimalMark>,
    ) -> Result<(String, f64, Option<f64>)> {
        let name = grid.cell(row, self.name);
        let refuse = |problem: String| Err(grid.error_at(row, problem));
        if name.is_empty() {
            return refuse("this row names no asset; name it or delete it".into());
        }
        let width = self.header.map_or(2, |header| grid.width(header));
        if grid.cells(row).skip(width).any(|cell| !cell.is_empty()) {
            return refuse(
                "this row has more cells than there are headings; quote any name or number that holds a comma".into(),
            );
        }
        let read =
            |column: Option<usize>| column.map_or(Ok(None), |at| figure(grid, row, at, mark));
        let (shown, price) = (excerpt(name), read(self.price)?);
        let value = match (read(self.value)?, read(self.shares)?, price) {
            (Some(value), Some(shares), Some(price))
                if (shares * price - value).abs() > STALE * value + 1.0 =>
            {
                return refuse(format!(
                    "{shown} has {shares} shares at {price}, but a value of {value}; correct it, or keep only the value"
                ));
            }
            (_, Some(shares), Some(price)) => shares * price,
            (Some(value), Some(shares), None) if shares > 0.0 && value > 0.0 => {
                return Ok((name.into(), value, Some(value / shares)));
            }
            (Some(value), ..) => value,
            (None, Some(amount), None) if is_cash(name) => amount,
            (None, Some(_), None) => {
                return refuse(format!(
                    "{shown} has shares but no price; give one in a column headed price"
                ));
            }
            (None, None, _) => {
                return refuse(format!("{shown} has no amount; write 0 if none is held"));
            }
        };
        Ok((name.into(), value, price))
    }

    /// The text and the number of each figure in these rows.
    fn figures<'a>(
        &self,
        grid: &'a Grid,
        rows: &'a [usize],
    ) -> impl Iterator<Item = (&'a str, Number)> {
        let columns = [self.value, self.shares, self.price].into_iter().flatten();
        columns
            .flat_map(move |column| rows.iter().map(move |&row| grid.cell(row, column)))
            .filter_map(|cell| Some((cell, number::parse(cell)?)))
    }

    /// Unlike prices, holdings that are misread a thousandfold give wrong orders, so only what the
    /// file itself shows may settle `68,000`.
    fn decimal_mark(
        &self,
        grid: &Grid,
        rows: &[usize],
        options: &ReadOptions,
    ) -> Option<DecimalMark> {
        let shown = self
            .figures(grid, rows)
            .find_map(|(_, number)| match number.marking {
                Marking::Shows(mark) => Some(mark),
                _ => None,
            });
        let by_separator = (grid.separator == Some(b',')).then_some(DecimalMark::Point);
        options.decimal.or(shown).or(by_separator)
    }

    /// Beside a price, an `Amount` with no currency is as often shares as money.
    fn check_amounts(&self, grid: &Grid, rows: &[usize]) -> Result<()> {
        let (Some(header), Some(column), None, Some(_)) =
            (self.header, self.value, self.shares, self.price)
        else {
            return Ok(());
        };
        let heading = grid.cell(header, column);
        let is_money = |&row: &usize| {
            number::parse(grid.cell(row, column)).is_some_and(|number| number.currency)
        };
        let names_currency = heading
            .split([' ', '_', '(', ')', '[', ']'])
            .any(|part| !part.is_empty() && number::is_currency(part));
        let is_vague = column_of(grid, header, VAGUE, Some(self.name)) == Some(column);
        if !is_vague || names_currency || rows.iter().any(is_money) {
            return Ok(());
        }
        Err(grid.error_at(header, format!(
            "beside a price, `{}` could be a number of shares or money; rename the column to shares or value",
            excerpt(heading)
        )))
    }

    fn check_currency(&self, grid: &Grid, rows: &[usize]) -> Result<()> {
        let unit = |cell: &str| {
            cell.replace(
                |c: char| c.is_numeric() || c.is_whitespace() || ".,'’-+()".contains(c),
                "",
            )
        };
        let priced = self
            .figures(grid, rows)
            .filter(|(_, number)| number.currency);
        let beside: Vec<String> = priced.map(|(cell, _)| unit(cell)).collect();
        let listed: Vec<String> = (self.currency.iter())
            .flat_map(|&column| {
                rows.iter()
                    .map(move |&row| grid.cell(row, column).to_uppercase())
            })
            .filter(|code| !code.is_empty())
            .collect();
        let mut pairs = beside.windows(2).chain(listed.windows(2));
        match pairs.find(|pair| pair[0] != pair[1]) {
            Some(pair) => Err(grid.error(format!(
                "there are amounts in {} and in {}; convert them to one currency",
                excerpt(&pair[0]),
                excerpt(&pair[1])
            ))),
            None => Ok(()),
        }
    }
}

/// The number in a cell, if there is one.
fn figure(
    grid: &Grid,
    row: usize,
    column: usize,
    mark: Option<DecimalMark>,
) -> Result<Option<f64>> {
    let cell = grid.cell(row, column);
    let refuse = |problem: &str| Err(grid.error_at(row, format!("`{}` {problem}", excerpt(cell))));
    let Some(number) = number::parse(cell) else {
        return if number::is_missing(cell) {
            Ok(None)
        } else {
            refuse("is not a number")
        };
    };
    match (number.marking, mark) {
        _ if number.percent => {
            refuse("is a percentage; give amounts of money, or shares and prices")
        }
        _ if number.value < 0.0 => {
            refuse("is negative; loans and short positions cannot be rebalanced here")
        }
        (Marking::Unclear(written), None) => refuse(&format!(
            "has a {written} that could be a decimal mark or group thousands; say which with --decimal point or --decimal comma"
        )),
        (Marking::Unclear(written), Some(mark)) if written != mark => {
            Ok(Some((number.value * 1000.0).round()))
        }
        (Marking::Shows(written), Some(mark)) if written != mark && grid.separator.is_some() => {
            refuse(&format!(
                "does not fit the decimal {mark} of the other numbers; write them all one way"
            ))
        }
        _ => Ok(Some(number.value)),
    }
}
