//! Numbers as people write them, and the ways they say that there is none.

use std::borrow::Cow;

use super::words::has_word;
use super::{is_digit, starts_with_digit};
use crate::options::DecimalMark;

/// What a number's spelling shows about the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marking {
    /// Nothing: `1234`.
    None,
    /// It must be this one: `12.5`, `1.234,5`, `1,234,567`.
    Shows(DecimalMark),
    /// This mark may be the decimal one, as `value` takes it, or may group thousands: `1,234`.
    Unclear(DecimalMark),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    /// As written, so 5 for `5%`.
    pub value: f64,
    pub marking: Marking,
    pub percent: bool,
    pub currency: bool,
}

const CURRENCY_SIGNS: &str = "$€£¥₹₩₽₺₪₫₴฿₿¢￥元円원";
const CURRENCIES: &str = "usd eur gbp gbx jpy chf cad aud nzd cny rmb hkd sgd twd krw inr sek nok \
    dkk pln czk huf ron rub try brl mxn zar ils thb idr myr usdt kr kr. zł kč ft fr. rs rs. tl р. \
    руб руб. us$ r$ a$ au$ c$ ca$ hk$ nz$ nt$ s$ mx$";
const MISSING: &str = "na n/a n.a. n.a n/d n.d. nd n/v nan -nan nat null none nil missing <na> \
    (null) \\n nc k.a. b/d ? undefined";

pub(crate) fn is_currency(text: &str) -> bool {
    let sign = text.chars().count() == 1 && CURRENCY_SIGNS.contains(text);
    sign || (text.len() <= 7 && has_word(CURRENCIES, &text.to_lowercase()))
}

pub(crate) fn is_missing(cell: &str) -> bool {
    // Accounting formats show an empty amount as `$ -`.
    let filler = |c: char| {
        matches!(
            c,
            '-' | '.' | '–' | '—' | '−' | '…' | ' ' | '*' | ':' | '$' | '€' | '£'
        )
    };
    if cell.chars().all(filler) {
        return true;
    }
    // Spreadsheet errors in any language: #N/A, #NV, #DIV/0!, #WERT!, #N/A Invalid Security.
    if let Some(code) = cell.strip_prefix('#') {
        let capitals = code.starts_with(char::is_alphabetic) && !code.contains(char::is_lowercase);
        return capitals || code.starts_with("N/A");
    }
    // Quote pages list dividends and splits as rows of their own among the prices.
    let events = [" Dividend", " Stock Split", " Stock Splits"];
    let is_event = starts_with_digit(cell) && events.iter().any(|word| cell.ends_with(word));
    let is_cell = |word: &str| word.eq_ignore_ascii_case(cell);
    is_event || (cell.len() <= 9 && !cell.ends_with(is_digit) && MISSING.split(' ').any(is_cell))
}

/// Whether the value is one of the codes that data sets use for "no value".
pub(crate) fn is_missing_code(value: f64) -> bool {
    value < -99.0 && [-99.99, -999.0, -999.99, -9999.0, -99999.0].contains(&value)
}

/// A finite number, with any sign, currency, percent sign and grouping.
#[inline]
pub(crate) fn parse(cell: &str) -> Option<Number> {
    let Ok(value) = fast_float2::parse::<f64, _>(cell) else {
        let is_date = matches!(
            cell.as_bytes(),
            [_, _, _, b'0'..=b'9', b'-', b'0'..=b'9', ..]
        );
        return if cell.is_empty() || is_date || cell.len() > 64 {
            None
        } else {
            parse_decorated(cell)
        };
    };
    let ([b'-' | b'+', digits @ ..] | digits) = cell.as_bytes();
    let marking = match digits.iter().position(|&byte| byte == b'.') {
        Some(at) if could_group(&digits[..at], &digits[at + 1..]) => {
            Marking::Unclear(DecimalMark::Point)
        }
        Some(_) => Marking::Shows(DecimalMark::Point),
        None => Marking::None,
    };
    value.is_finite().then_some(Number {
        value,
        marking,
        percent: false,
        currency: false,
    })
}

/// A proper fraction such as `1/3`, which only a probability may be.
pub(crate) fn ratio(cell: &str) -> Option<f64> {
    let (above, below) = cell.split_once('/')?;
    let above = above.trim().parse::<u32>().ok()?;
    let below = below.trim().parse::<u32>().ok()?;
    (above <= below && below > 0).then(|| f64::from(above) / f64::from(below))
}

fn could_group(before: &[u8], after: &[u8]) -> bool {
    after.len() == 3
        && (1..=3).contains(&before.len())
        && before[0] != b'0'
        && after.iter().all(u8::is_ascii_digit)
}

fn parse_decorated(cell: &str) -> Option<Number> {
    let cell = &*narrowed(cell);
    let mut start = cell.find(|c: char| c.is_ascii_digit())?;
    let end = cell.rfind(|c: char| c.is_ascii_digit())? + 1;
    let before_mark = cell[..start].strip_suffix(['.', ',']);
    if before_mark.is_some_and(|rest| !rest.ends_with(char::is_alphabetic)) {
        start -= 1;
    }
    let (value, marking) = parse_digits(&cell[start..end])?;

    let (mut before, mut after) = (cell[..start].trim(), cell[end..].trim());
    let (mut percent, mut currency) = (false, false);
    if before.contains('(') != after.contains(')') {
        return None;
    }
    let mut signs = usize::from(before.contains('('));
    // A leading apostrophe is how spreadsheets mark a number as text.
    before = before.trim_start_matches('\'');
    after = after.strip_prefix(",-").unwrap_or(after);
    for side in [before, after] {
        signs += side.matches('-').count();
        percent |= side.contains('%');
        match side.trim_matches(['(', ')', '-', '+', '%', ' ']) {
            "" => {}
            unit if is_currency(unit) => currency = true,
            _ => return None,
        }
    }
    let value = if signs == 1 { -value } else { value };
    (signs <= 1 && value.is_finite()).then_some(Number {
        value,
        marking,
        percent,
        currency,
    })
}

/// Maps full-width and typographic characters to plain ones.
pub(crate) fn narrow(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        '−' | '–' | '‐' | '‑' => '-',
        '’' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// The text with [`narrow`] applied to each character.
pub(super) fn narrowed(text: &str) -> Cow<'_, str> {
    match text.is_ascii() {
        true => text.into(),
        false => text.chars().map(narrow).collect(),
    }
}

/// Digits with grouping, a decimal mark and an exponent, but no sign.
fn parse_digits(text: &str) -> Option<(f64, Marking)> {
    let (body, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let mark_of = |c: u8| match c {
        b'.' => DecimalMark::Point,
        _ => DecimalMark::Comma,
    };
    let (whole, fraction, marking) = match body.rfind(['.', ',']) {
        None => (body, "", Marking::None),
        Some(at) => {
            let (before, mark, after) = (&body[..at], body.as_bytes()[at], &body[at + 1..]);
            if before.as_bytes().contains(&mark) {
                (body, "", Marking::Shows(mark_of(mark).other()))
            } else if exponent.is_empty() && could_group(before.as_bytes(), after.as_bytes()) {
                (before, after, Marking::Unclear(mark_of(mark)))
            } else {
                (before, after, Marking::Shows(mark_of(mark)))
            }
        }
    };
    if let Some(grouping) = whole.chars().find(|c| !c.is_ascii_digit()) {
        // Groups of two before the last are Indian: 12,34,567.
        let mut groups = whole.split(grouping);
        let can_lead = |first: &str| (1..=3).contains(&first.len()) && !first.starts_with('0');
        let sound = ".,' ".contains(grouping)
            && groups.next().is_some_and(can_lead)
            && groups.next_back().is_some_and(|last| last.len() == 3)
            && groups.all(|group| group.len() == 3 || (group.len() == 2 && grouping == ','))
            && whole.chars().all(|c| c.is_ascii_digit() || c == grouping);
        if !sound {
            return None;
        }
    }
    let mut plain = String::with_capacity(text.len() + 1);
    plain.extend(whole.chars().filter(char::is_ascii_digit));
    plain.extend([".", fraction, exponent]);
    Some((fast_float2::parse(plain).ok()?, marking))
}
