//! What the words on a row say that it is: cash, a total, a trade or the title of an account.

use crate::cell::number;
use crate::cell::words::{fold, has_word};

const CASH: &str = "cash bargeld guthaben liquiditat liquidites especes efectivo liquidita";
/// What brokers put round the word `cash`.
const WITH_CASH: &str = "and investment investments equivalent equivalents balance balances money \
    market sweep available settled unsettled uninvested core account fund funds ftx f futures \
    reserve reserves alternatives free brokerage";
const MONEY_MARKET: &str = "moneymarket moneymkt moneyfund mmkt cashreserves settlementfund \
    banksweep cashsweep depositsweep sweepaccount coreposition depositprog bankdeposit insureddeposit geldmarkt";
const PENDING: &str = "pending unsettled";
const WITH_PENDING: &str = "activity transaction transactions trade trades deposit deposits \
    transfer transfers credit credits debit debits settlement cash funds";
const TOTAL: &str = "total totals subtotal subtotals grandtotal accounttotal portfoliototal summe \
    gesamt gesamtsumme gesamtwert zwischensumme totaal totale";
/// With a total, these name no asset. Alone they may be one, or a total.
const WITH_TOTAL: &str = "account accounts position positions portfolio grand sub value assets \
    holdings investments securities net worth all overall sum balance of in for nav combined";
/// With the word `value`, these too name no asset.
const WITH_VALUE: &str = "total net market liquidation asset account portfolio current ending";
const FUND: &str = "fund etf index idx market mkt return admiral trust inc se sa plc";
const TRADES: &str = "buy sell bought sold sale purchase purchased you dividend reinvest \
    reinvestment deposit withdrawal transfer redemption closed kauf verkauf koop verkoop achat \
    vente compra venta bot sld";
const ACCOUNT: &str = "account acct konto depot ira roth 401k isa sipp rrsp tfsa taxable \
    brokerage joint individual";

pub(super) fn is_one_of(words: &str, cell: &str) -> bool {
    has_word(words, &fold(cell))
}

fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(fold).collect()
}

/// Whether there is one of `needed`, and otherwise only `allowed` words and currencies.
fn is_phrase(words: &[String], needed: &str, allowed: &str) -> bool {
    let fits = |word: &String| {
        has_word(needed, word) || has_word(allowed, word) || number::is_currency(word)
    };
    words.iter().any(|word| has_word(needed, word)) && words.iter().all(fits)
}

/// Whether a row is all of an asset, or a part of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Summary,
    Lot,
}

impl Level {
    pub fn of(cell: &str) -> Option<Self> {
        let is = |words: &str| words.split(',').any(|word| word.eq_ignore_ascii_case(cell));
        (is("summary,position,aggregate,holding,total").then_some(Self::Summary))
            .or(is("lot,tax lot,taxlot,detail").then_some(Self::Lot))
    }
}

/// What a name or a description suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    Asset,
    /// `Cash & Cash Investments`, `USD cash balance` or `Pending activity`, but not `Cash Cows ETF`.
    Cash,
    /// Cash unless it has a price other than 1: a money-market fund, or the ticker `CASH`.
    CashAtPar,
    /// `Account Total`.
    Total,
    /// `Total Equities` or `Portfolio`: a total if other rows add up to it.
    MaybeTotal,
}

impl Label {
    pub fn of(text: &str) -> Self {
        let words = words(text);
        let joined = words.concat();
        let has = |list| words.iter().any(|word| has_word(list, word));
        // American money-market funds, and only they, have five letters that end in XX.
        let ticker = text.trim_end_matches('*');
        let is_money_ticker = ticker.len() == 5
            && ticker.ends_with("XX")
            && !ticker.starts_with('X')
            && ticker.bytes().all(|byte| byte.is_ascii_uppercase());
        if is_phrase(&words, TOTAL, WITH_TOTAL) {
            Self::Total
        } else if has(TOTAL) && !has(FUND)
            || words.len() > 1 && is_phrase(&words, "value", WITH_VALUE)
        {
            Self::MaybeTotal
        } else if words.len() > 1 && is_phrase(&words, CASH, WITH_CASH)
            || is_phrase(&words, PENDING, WITH_PENDING)
        {
            Self::Cash
        } else if has_word(CASH, &joined)
            || is_money_ticker
            || text.ends_with("**")
            || MONEY_MARKET.split(' ').any(|name| joined.contains(name))
        {
            Self::CashAtPar
        } else if is_phrase(&words, WITH_TOTAL, "") {
            Self::MaybeTotal
        } else {
            Self::Asset
        }
    }
}

/// Whether a holding with this name, and no price other than 1, is cash or a money-market fund.
pub fn is_cash_name(name: &str) -> bool {
    matches!(Label::of(name), Label::Cash | Label::CashAtPar)
}

/// `Lot 2` or `Tax lot #2`.
pub(super) fn is_lot_name(name: &str) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ' || c == '#');
    let is = |word: &str| word.eq_ignore_ascii_case(stem);
    stem.len() < name.len() && (is("lot") || is("tax lot"))
}

pub(super) fn is_trade(cell: &str) -> bool {
    let first = cell.split(' ').next().unwrap_or(cell);
    (TRADES.split(' ')).any(|word| word.eq_ignore_ascii_case(first))
}

pub(super) fn is_option(cell: &str) -> bool {
    (words(cell).iter()).any(|word| has_word("option options opt call put", word))
}

/// The account in `Positions for account Individual ...123 as of 09:00` or `Roth IRA XXXX-4567`.
/// Unless headings follow it, a line could be a holding that has lost its amount, and must be
/// plainer about being an account.
pub(super) fn account_in(title: &str, above_headings: bool) -> Option<&str> {
    let find = |text: &str, phrase: &str| text.to_ascii_lowercase().find(phrase);
    let title = &title[..find(title, " as of").unwrap_or(title.len())];
    let after = ["for account ", "account:", "account number:", "konto:"]
        .iter()
        .find_map(|phrase| Some(&title[find(title, phrase)? + phrase.len()..]));
    let masks = ["...", "…", "XXX", "***"];
    let is_masked = masks.iter().any(|mask| title.contains(mask))
        && title.ends_with(|c: char| c.is_ascii_digit());
    let words = words(title);
    let is_named = above_headings
        && words.len() <= 5
        && words.iter().any(|word| has_word(ACCOUNT, word))
        && !(words.iter()).any(|word| has_word("summary positions holdings statement", word));
    let name = after.or((is_masked || is_named).then_some(title))?;
    Some(name.trim()).filter(|name| !name.is_empty())
}
