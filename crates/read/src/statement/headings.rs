//! What the heading of a column of holdings says.
//!
//! Every word is written as [`Heading::word`] leaves it. Within a list, earlier is preferred.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use super::figure::Currency;
use super::labels::is_one_of;
use crate::cell::words::{fold, has_word};

pub(super) const NAMES: &str = "symbol ticker tickersymbol symbolcusip securityid asset assets \
    code epic isin instrument financialinstrument security fund name assetname fundname \
    securityname investmentname instrumentname holdingname productname stockname holding holdings \
    investment stock etf product produkt produit producto prodotto produto wertpapier bezeichnung \
    fonds libelle description securitydescription position cusip";
pub(super) const ACCOUNTS: &str = "accountnumber accountno accountnum accountid account acct \
    acctno acctnumber acctid clientaccountid fundaccountnumber plannumber portfolioid konto \
    kontonummer depot depotnummer rekening compte cuenta accountname portfolio portfolioname";
/// Whose account it is. With no column of accounts, these stand for them.
pub(super) const OWNERS: &str = "clientid client clientname customer customerid owner \
    accountowner accountholder holder household investor member accountname planname broker \
    custodian accounttype wrapper";
pub(super) const POLICIES: &str = "policy policyfile policypath policyname";
pub(super) const VALUES: &str = "marketvalue mktval mktvalue marketval currentvalue \
    positionvalue totalvalue endingvalue holdingvalue valuation value values presentvalue curval worth dollars \
    marktwert kurswert wert waarde valeur valorisation valor valore controvalore hodnota wartosc varde montant betrag \
    currentbalance endingbalance totalbalance balance amount amounts holding holdings";
/// Those of the values that also head a number of shares or coins.
pub(super) const VAGUE: &str = "balance amount amounts holding holdings";
pub(super) const SHARES: &str = "shares quantity qty units numberofshares noofshares sharesheld \
    unitsheld sharesowned totalshares position anzahl stuck stuckzahl aantal quantite cantidad \
    quantita quantidade mnozstvi antal";
pub(super) const PRICES: &str = "lastprice currentprice marketprice markprice latestprice \
    shareprice unitprice pricepershare price prices last close closeprice closingprice closing nav ltp \
    kurs schlusskurs schlußkurs slotkoers koers cours cloture precio prezzo";
pub(super) const MULTIPLIERS: &str = "multiplier mult";
pub(super) const BASES: &str = "costbasistotal totalcostbasis costbasismoney costbasis \
    adjustedcostbasis totalcost taxbasis taxcost bookcost bookvalue costvalue costamount \
    purchasevalue amountinvested invested basis cost einstandswert kaufwert";
pub(super) const UNIT_COSTS: &str = "costbasispershare costpershare costshare basispershare \
    unitcost costperunit averagecostbasis averagecost avgcost costbasisprice costprice \
    purchaseprice pricepaid buyprice averageprice avgprice einstandskurs kaufkurs";
pub(super) const GAINS: &str = "unrealizedgainloss unrealisedgainloss unrealizedgain \
    unrealisedgain unrealizedpl unrealisedpl fifopnlunrealized totalgainlossdollar";
/// Today's share of the account, beyond doubt.
pub(super) const WEIGHTS: &str = "percentofaccount percentofacct percentofportfolio \
    percentportfolio percentofholdings percentoftotal percentofassets currentweight \
    percentcurrentweight";
/// These may also be targets, or shares of one class of assets.
pub(super) const LOOSE_WEIGHTS: &str =
    "weight percentweight allocation percentallocation percentofnav percentvalue";
pub(super) const CURRENCIES: &str =
    "currency currencyprimary ccy curr wahrung devise valuta moneda divisa";
pub(super) const RATES: &str = "fxrateto exchangerateto rateto fxrate fx exchangerate \
    wechselkurs devisenkurs wisselkoers";
pub(super) const DATES: &str = "date asof asat when cobdate asofdate reportdate statementdate valuationdate \
    snapshot snapshotdate tradedate datetime timestamp month quarter year period datum stichtag \
    fecha";
pub(super) const ACQUIRED: &str = "acquired dateacquired acquireddate acquisitiondate \
    purchasedate datepurchased purchased buydate datebought bought opendate opendatetime opened \
    lotdate holdingperioddatetime kaufdatum";
/// A lot's own number, which the summary above it lacks.
pub(super) const LOTS: &str = "lot lotid lotno lotnumber taxlot taxlotid";
/// How long a lot has been held, in words that could pass for names.
const TERMS: &str = "holdingperiod term";
/// Only a list of trades has anything under these.
pub(super) const TRADES: &str = "transactiontype transactiondescription transactionactivity \
    transactiondate settlementdate buysell orderid proceeds datesold solddate saledate selldate \
    closeddate dateclosed";
/// These may say that a row is a trade.
pub(super) const ACTIONS: &str = "action side type transaction activity operation status event";
pub(super) const CLASSES: &str =
    "securitytype assettype assetclass assetcategory holdingtype category";

const LOCAL: &str =
    "local lokal lokalt lokalna lokale locale native foreign lokalwahrung fremdwahrung";
const BASE: &str = "base reporting home converted";
const COST: &str = "cost book purchase purchased paid basis invested original buy avg average";
const OTHER_TIME: &str =
    "prior previous prev start opening beginning change chg chng gain loss target yesterday";
const SCALES: &str = "000 000s k m mm mn thousand thousands million millions tsd mio";

/// A heading, taken apart.
#[derive(Clone, Debug)]
pub(super) struct Heading<'a> {
    /// Folded, without its unit, and with a remark in brackets worked in or dropped: `Value (cost)`
    /// is `costvalue`, `Weight %` is `percentweight` and `Qty (Quantity)` is `qty`.
    pub word: String,
    pub currency: Option<Currency<'a>>,
    /// In the account's own currency, whatever each asset trades in.
    pub is_base: bool,
    /// In the currency that each asset trades in.
    pub is_local: bool,
    /// In thousands or millions.
    pub is_scaled: bool,
}

impl<'a> Heading<'a> {
    pub fn new(cell: &'a str) -> Self {
        let (main, remark) = cell.split_once(['(', '[']).unwrap_or((cell, ""));
        let (main, remark) = (parts(main), parts(remark));
        let says = |words| (main.iter().chain(&remark)).any(|part| is_one_of(words, part));
        let remarks = |words| remark.iter().any(|part| is_one_of(words, part));
        let currency = (main.iter().chain(&remark)).find_map(|part| Currency::known(part));
        let (is_base, is_local) = (says(BASE), says(LOCAL));
        let is_unit = |part: &str| {
            Currency::known(part).is_some()
                || is_one_of(SCALES, part)
                || [BASE, LOCAL].iter().any(|words| is_one_of(words, part))
                || (currency.is_some() || is_base || is_local)
                    && is_one_of("in en em i v w currency ccy", part)
        };
        let kept = main.iter().filter(|part| !is_unit(part));
        let mut word: String = kept.map(|part| fold(part)).collect();
        if cell.contains('%') || remarks("percent pct") {
            word.insert_str(0, "percent");
        } else if remarks(OTHER_TIME) {
            word.clear();
        } else if remarks("share unit") && remarks("per") {
            word += "pershare";
        } else if remarks(COST) && (has_word(VALUES, &word) || has_word(PRICES, &word)) {
            let is_price = has_word(PRICES, &word);
            word = if is_price { "costprice" } else { "costvalue" }.into();
        } else if (remarks("market current today now") && word == "value")
            || (!is_known(&word)
                && says("market mkt current")
                && says("value val")
                && !says(OTHER_TIME)
                && !says(COST)
                && !says("per"))
        {
            word = "marketvalue".into();
        }
        Self {
            word,
            currency,
            is_base,
            is_local,
            is_scaled: says(SCALES) && !is_one_of("m k", cell),
        }
    }

    /// Whether every amount under it is in one currency, even where the assets are not.
    pub fn is_converted(&self) -> bool {
        !self.is_local && (self.is_base || self.currency.is_some_and(Currency::is_definite))
    }

    pub fn is_known(&self) -> bool {
        is_known(&self.word)
    }
}

fn is_known(word: &str) -> bool {
    static ALL: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
        let who = [NAMES, ACCOUNTS, OWNERS, POLICIES, CLASSES];
        let size = [VALUES, SHARES, PRICES, MULTIPLIERS, WEIGHTS, LOOSE_WEIGHTS];
        let money = [BASES, UNIT_COSTS, GAINS, CURRENCIES, RATES];
        let events = [DATES, ACQUIRED, TERMS, TRADES, ACTIONS];
        let lists = [&who[..], &size, &money, &events].concat();
        lists.into_iter().flat_map(|list| list.split(' ')).collect()
    });
    ALL.contains(word)
}

/// The words of `Value in EUR`, `value_eur` or `ValueInEUR`; a currency sign is a word too.
fn parts(text: &str) -> Vec<&str> {
    let (mut parts, mut start, mut previous) = (Vec::new(), 0, ' ');
    for (at, c) in text.char_indices() {
        if c.is_whitespace() || "_-/,:'’()[]".contains(c) {
            parts.push(&text[start..at]);
            start = at + c.len_utf8();
        } else if (previous.is_lowercase() && (c.is_uppercase() || "$€£".contains(c)))
            || "$€£".contains(previous)
        {
            parts.push(&text[start..at]);
            start = at;
        }
        previous = c;
    }
    parts.push(&text[start..]);
    parts.retain(|part| !part.is_empty());
    parts
}

/// The columns under any of `words`, best first.
pub(super) fn under<'h>(
    headings: &'h [Heading],
    words: &'static str,
) -> impl Iterator<Item = usize> + 'h {
    words
        .split(' ')
        .flat_map(move |word| (0..headings.len()).filter(move |&at| headings[at].word == word))
}
