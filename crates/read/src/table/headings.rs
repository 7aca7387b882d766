//! One heading for each column, from a header of any number of rows.

use rustc_hash::FxHashSet;

use super::frame::Frame;
use super::{currency, stacked};
use crate::Result;
use crate::cell::words::{self, Field};
use crate::cell::{self, Kind, number};
use crate::grid::Grid;

#[derive(Clone, Debug, Default)]
pub(crate) struct Heading {
    /// Empty if the column has no heading.
    pub text: String,
    /// What `text` names, and how far down that field's list of words it is.
    pub field: Option<(Field, usize)>,
    /// The asset that another row of the header gives the column to.
    pub asset: Option<String>,
    /// The figure that another row of the header gives to every column, such as `Close`.
    pub caption: Option<String>,
    /// The currency that this or another row of the header gives.
    pub currency: Option<String>,
}

impl Heading {
    pub fn is(&self, field: Field) -> bool {
        self.kind() == Some(field)
    }

    pub fn kind(&self) -> Option<Field> {
        self.field.map(|(field, _)| field)
    }
}

/// The field that a heading names, ignoring a number before it and a currency or zone after it:
/// `4. close`, `Close (USD)`, `Date (UTC)`.
pub(super) fn field_of(text: &str) -> Option<(Field, usize)> {
    let exact = |text: &str| words::field(&words::fold(text));
    let numbered = text
        .split_once(". ")
        .filter(|(number, _)| number.len() <= 2 && number.starts_with(char::is_numeric));
    let text = numbered.map_or(text, |(_, rest)| rest);
    exact(text).or_else(|| explained(text)).or_else(|| {
        let (before, unit) =
            (text.rsplit_once(['(', '（', '['])).or_else(|| text.rsplit_once(' '))?;
        let bracketed = text.ends_with([')', '）', ']']);
        let unit = unit.trim_end_matches([')', '）', ']']);
        let unit = unit.trim_start_matches("in ");
        let field = exact(before.trim_end().trim_end_matches(" in"))?;
        (number::is_currency(unit) || unit == "%" || (bracketed && !field.0.is_figure()))
            .then_some(field)
    })
}

/// A close followed by the sentence that a web page explains it with.
fn explained(text: &str) -> Option<(Field, usize)> {
    let parts: Vec<&str> = text.strip_suffix('.')?.split_whitespace().collect();
    (1..=parts.len().saturating_sub(4).min(3))
        .rev()
        .filter_map(|length| words::field(&words::fold(&parts[..length].concat())))
        .find(|field| field.0 <= Field::Close)
}

/// A row above the data.
#[derive(Clone)]
struct HeaderRow<'a> {
    row: usize,
    /// One for each column of the table; empty where the row has nothing.
    cells: Vec<&'a str>,
    /// Where the row's own first cell is: 1 if it leaves out the heading of the row labels.
    shift: usize,
}

impl<'a> HeaderRow<'a> {
    fn new(grid: &'a Grid, frame: &Frame, row: usize) -> Self {
        let first = grid.cell(row, 0);
        // R writes no heading, not even an empty one, above its row names.
        let one_short = grid.separator.is_some()
            && frame.sample(30).all(|data| {
                grid.width(data) == grid.width(row) + 1
                    && !grid.cell(data, grid.width(row)).is_empty()
            });
        let labelled = frame.kinds[0] != Kind::Number || grid.cell(frame.rows[0], 0) == "1";
        let names_a_key = field_of(first).is_some_and(|(field, _)| !field.is_figure());
        let is_title = grid.width(row) == 1 && first.contains(' ');
        let like_r = labelled && !first.is_empty() && !is_title && row + 1 == frame.rows[0];
        // Between spaces, an empty heading cannot be written at all.
        let shift =
            usize::from(one_short && !names_a_key && (like_r || grid.separator == Some(b' ')));
        let cell = |column: usize| {
            let text = (column.checked_sub(shift)).map_or("", |column| grid.cell(row, column));
            let blank = text.starts_with("Unnamed: ")
                || !text.contains(|c: char| c.is_alphanumeric() || c == '%');
            if blank { "" } else { text }.trim_start_matches("# ")
        };
        Self {
            row,
            cells: (0..frame.kinds.len()).map(cell).collect(),
            shift,
        }
    }

    fn filled<'b>(&'b self, columns: &'b [usize]) -> impl Iterator<Item = &'a str> + 'b {
        let cells = columns.iter().map(|&column| self.cells[column]);
        cells.filter(|text| !text.is_empty())
    }

    /// Whether the row is labelled, at either end, as one of `fields`.
    fn labelled(&self, fields: &[Field]) -> bool {
        let ends = [self.cells[0], self.cells[self.cells.len() - 1]];
        ends.iter()
            .any(|text| field_of(text).is_some_and(|(field, _)| fields.contains(&field)))
    }

    /// Whether it gives every column the same figure, and so names no asset.
    fn is_one_figure(&self, columns: &[usize]) -> bool {
        let mut texts = self.filled(columns);
        texts.next().is_some_and(|first| {
            field_of(first).is_some_and(|field| field.0.is_figure())
                && texts.all(|text| text == first)
        })
    }

    /// Whether it gives units, numbers or dates, which name nothing.
    fn is_units(&self, columns: &[usize]) -> bool {
        self.filled(columns).all(|text| {
            let text = text.trim_matches(['(', ')', '[', ']']);
            let text = text.trim_start_matches("in ");
            text == "%"
                || number::is_currency(text)
                || matches!(cell::kind(text), Kind::Number | Kind::Date)
        })
    }

    /// The cells with each blank given the one to its left, as merged cells mean.
    fn spread(&self) -> Vec<&'a str> {
        let carry = |last: &mut &'a str, &text: &&'a str| {
            *last = if text.is_empty() { last } else { text };
            Some(*last)
        };
        self.cells.iter().scan("", carry).collect()
    }
}

/// What the rows above the data say of each column. A list that no row gives is empty.
#[derive(Default)]
struct Header<'a> {
    main: Option<&'a HeaderRow<'a>>,
    texts: Vec<&'a str>,
    assets: Vec<&'a str>,
    caption: Option<&'a str>,
}

impl<'a> Header<'a> {
    fn of(main: Option<&'a HeaderRow<'a>>) -> Self {
        let texts = main.map_or(Vec::new(), |row| row.cells.clone());
        Self {
            main,
            texts,
            ..Self::default()
        }
    }

    /// `values` are the columns of numbers.
    fn among(rows: &'a [HeaderRow<'a>], values: &[usize]) -> Self {
        let is_symbols =
            |row: &HeaderRow| row.labelled(&[Field::Symbol]) && !row.labelled(&[Field::Date]);
        let figures = rows.iter().rfind(|row| {
            let known = row
                .filled(values)
                .filter(|text| field_of(text).is_some_and(|field| field.0.is_figure()));
            // A word of a heading that is stacked over several rows stands above few of the columns.
            let is_fragment = row.row < rows[rows.len() - 1].row && {
                let cells = row.spread();
                3 * values.iter().filter(|&&at| cells[at].is_empty()).count() > values.len()
            };
            2 * known.count() > row.filled(values).count() && !is_fragment
        });
        // Of equally full rows the last wins, being nearest to the data.
        let fullest = |other_than: Option<usize>| {
            let others = rows.iter().filter(|row| Some(row.row) != other_than);
            others.max_by_key(|row| {
                (
                    row.filled(values).count(),
                    is_symbols(row),
                    other_than.is_none() || !row.is_one_figure(values),
                    row.labelled(&[Field::Date]),
                    !row.is_units(values),
                )
            })
        };
        let covers = |row: &&HeaderRow| 2 * row.filled(values).count() >= values.len();

        let plain = Self::of(fullest(None).filter(covers));
        let Some(figures) = figures else { return plain };

        let cells = figures.spread();
        let distinct: FxHashSet<&str> = values.iter().map(|&column| cells[column]).collect();
        let names = fullest(Some(figures.row));
        let is_full =
            |row: &HeaderRow| (values.iter()).all(|&at| at == 0 || !row.cells[at].is_empty());
        let by_asset = assets_row(rows, figures, values);
        let mut header = Self::of(Some(figures));
        if distinct.len() == 1 && (names.is_some_and(is_full) || by_asset.is_none()) {
            if let Some(row) = names.filter(covers)
                && (is_symbols(row)
                    || values.len() > 1
                    || (row.row > figures.row && !row.is_units(values)))
            {
                header = Self::of(names);
                header.caption = Some(cells[values[0]]);
            }
        } else if let Some(names) = by_asset {
            (header.texts, header.assets) = (cells, names);
        } else if covers(&figures) {
            let symbols = (rows.iter()).rfind(|row| row.row != figures.row && is_symbols(row));
            header.assets = symbols.map_or(Vec::new(), HeaderRow::spread);
        } else {
            return plain;
        }
        header
    }
}

pub(super) fn read(grid: &Grid, frame: &Frame) -> Result<Vec<Heading>> {
    let header_row = |row| HeaderRow::new(grid, frame, row);
    let mut rows: Vec<HeaderRow> = frame.above.clone().map(header_row).collect();
    if grid.separator == Some(b' ') {
        // The words of a title fall into cells too.
        rows.retain(|row| grid.width(row.row) + row.shift == grid.width(frame.rows[0]));
    }
    let date_label = |column: usize| {
        let is_date = |text: &&str| matches!(field_of(text), Some((Field::Date, _)));
        let nearest = rows.iter().rev().take(3);
        nearest.map(|row| row.cells[column]).find(is_date)
    };
    let values: Vec<usize> = (0..frame.kinds.len())
        .filter(|&column| frame.kinds[column] == Kind::Number && date_label(column).is_none())
        .collect();

    let stack: Vec<&[&str]> = rows.iter().map(|row| &row.cells[..]).collect();
    let joined = stacked::join(&stack, &values);
    let mut merged = rows.clone();
    if let Some((depth, texts)) = &joined {
        merged.drain(rows.len() - depth..rows.len() - 1);
        merged[rows.len() - depth].cells = texts.iter().map(String::as_str).collect();
    }
    let header = Header::among(&merged, &values);
    check_widths(grid, frame, header.main)?;

    let heading = |column: usize| {
        let text = date_label(column).unwrap_or(header.texts.get(column).map_or("", |text| text));
        let asset = header.assets.get(column).filter(|name| !name.is_empty());
        let unquoted = text.replace("\"\"", "\"");
        Heading {
            text: Vec::from_iter(unquoted.split_whitespace()).join(" "),
            // Under a caption every heading is an asset, even one that is spelt like a field.
            field: field_of(text).filter(|field| header.caption.is_none() || !field.0.is_figure()),
            asset: asset.map(|&name| name.into()),
            caption: header.caption.map(Into::into),
            currency: (rows.iter().rev())
                .find_map(|row| currency::in_heading(row.cells[column], text)),
        }
    };
    let mut headings: Vec<Heading> = (0..frame.kinds.len()).map(heading).collect();
    spell_out_letters(&mut headings);
    single_out_index(&mut headings);
    Ok(headings)
}

/// `P`, `D` and `E` beside `CPI` are an index with its dividends and earnings, as Robert Shiller
/// publishes it. The other columns are statistics.
fn single_out_index(headings: &mut [Heading]) {
    let Some(price) = stacked::index_price(&Vec::from_iter(headings.iter().map(|one| &*one.text)))
    else {
        return;
    };
    let from_price = headings.iter_mut().skip(price);
    for heading in from_price.filter(|heading| !heading.is(Field::Date)) {
        heading.field = Some((Field::Quantity, 0));
        heading.asset = Some("P".into());
    }
    headings[price].field = Some((Field::Close, 0));
    headings[price + 1].text = "D (dividend)".into();
}

/// `o`, `h`, `l` and `c` together are a bar, though each alone is a ticker.
fn spell_out_letters(headings: &mut [Heading]) {
    const LETTERS: [(&str, &str); 6] = [
        ("o", "open"),
        ("h", "high"),
        ("l", "low"),
        ("c", "close"),
        ("v", "volume"),
        ("t", "timestamp"),
    ];
    let find = |headings: &[Heading], letter: &str| {
        (headings.iter()).position(|heading| heading.text.eq_ignore_ascii_case(letter))
    };
    let is_missing = |(letter, _): &(&str, &str)| find(headings, letter).is_none();
    if headings.len() > 12 || LETTERS[..4].iter().any(is_missing) {
        return;
    }
    for (letter, word) in LETTERS {
        if let Some(column) = find(headings, letter) {
            headings[column].field = words::field(word);
        }
    }
}

/// The row that tells apart columns which hold the same figure, if there are such columns.
fn assets_row<'a>(
    rows: &[HeaderRow<'a>],
    figures: &HeaderRow,
    values: &[usize],
) -> Option<Vec<&'a str>> {
    let cells = figures.spread();
    let tells_apart = |names: &[&str]| {
        let mut seen = FxHashSet::default();
        values.iter().all(|&at| seen.insert((names[at], cells[at])))
    };
    if tells_apart(&cells) {
        return None;
    }
    let others = rows
        .iter()
        .filter(|row| row.row != figures.row && tells_apart(&row.spread()));
    others
        .max_by_key(|row| (row.labelled(&[Field::Symbol]), !row.is_units(values)))
        .map(HeaderRow::spread)
}

/// Refuses a row whose cells may have slid under the wrong headings.
fn check_widths(grid: &Grid, frame: &Frame, header: Option<&HeaderRow>) -> Result<()> {
    // Only these separators can also be part of a number, or vanish with an empty cell.
    let Some(separator @ (b',' | b' ')) = grid.separator else {
        return Ok(());
    };
    let (model, shift) = header.map_or((frame.rows[0], 0), |header| (header.row, header.shift));
    let expected = grid.width(model) + shift;
    let is_wrong = |&&row: &&usize| match separator {
        b',' => (expected..grid.width(row)).any(|column| !grid.cell(row, column).is_empty()),
        _ => grid.width(row) != expected,
    };
    let Some(&row) = frame.rows.iter().find(is_wrong) else {
        return Ok(());
    };
    let cure = match separator {
        b',' => "put quotes round numbers and dates that hold a comma, or save with semicolons",
        _ => {
            "with spaces between cells, none may be empty or hold a space; save with commas or tabs"
        }
    };
    let (found, line) = (grid.width(row), grid.line(model));
    let problem = format!("{found} cells, but line {line} has {expected}; {cure}");
    Err(grid.error_at(row, problem))
}
