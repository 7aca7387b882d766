//! The words that headings and dates are made of, in the languages that downloads come in.
//!
//! Every entry is written as [`fold`] leaves it. Within a list, earlier is preferred.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::number::narrow;

/// What a column holds. The kinds of price come first, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Field {
    Adjusted,
    Close,
    /// A price of no stated kind. Some of these words are also tickers.
    Price,
    /// Anything at all: a price, a return, a level.
    Value,
    Return,
    /// Open, high, low and the like. Some of these words are also tickers.
    Quote,
    /// Volume, market capitalisation and other things that are never an asset.
    Quantity,
    /// Other figures that come with prices. Some of these words are also tickers.
    Extra,
    Date,
    Time,
    Year,
    Month,
    Day,
    /// A row counter.
    Counter,
    Symbol,
    /// Like a symbol, but may change within one asset's history.
    Name,
    Probability,
}

impl Field {
    /// Whether an asset's history can be read from it.
    pub fn is_history(self) -> bool {
        self <= Self::Return
    }

    /// Whether it is one of the several figures that a source gives for each asset.
    pub fn is_figure(self) -> bool {
        self <= Self::Extra
    }
}

const FIELDS: [(Field, &str); 17] = [
    (
        Field::Adjusted,
        "adjclose adjustedclose closeadj closeadjusted adjcloseprice adjustedcloseprice \
        adjustedclosingprice adjclosingprice adjprice adjustedprice priceadjusted adjprc adjnav \
        adjustednav adjlast adjusted totalreturnindex totreturnindexgrossdvds \
        totreturnindexnetdvds splitadjustedclose bereinigterschlusskurs berichtigterkurs \
        adjschluss adjschlusskurs \
        schlusskursbereinigt angepassterschlusskurs clotureajustee coursajuste coursdeclotureajuste \
        cierreajustado precioajustado cierreajus fechamentoajustado fechajustado precoajustado \
        chiusuraaggiustata chiusurarettificata aangepasteslotkoers justeradstangningskurs \
        duzeltilmiskapanis скоррцена скорректированнаяцена 調整後終値 終値調整値 调整后收盘价 复权收盘价 \
        复权价 經調整收市價 수정종가",
    ),
    (
        Field::Close,
        "close closeprice closingprice closing closelast priceclose closevalue pxlast \
        pxclose officialclose schlusskurs schluss schließen fermer cerrar fechar \
        cloture coursdecloture fermeture cierre \
        preciodecierre preciocierre fechamento precodefechamento fecho chiusura prezzodichiusura \
        slotkoers slot zamkniecie kurszamkniecia stangningskurs slutkurs sluttkurs lukkekurs \
        paatoskurssi zaver zaroar kapanis закрытие ценазакрытия 終値 收盘 收盘价 收盤 收盤價 收市價 종가 \
        penutupan",
    ),
    (
        Field::Price,
        "settle settlement settlementprice last lastprice lasttradedprice ltp price \
        prices prc px nav navpershare netassetvalue shareprice unitprice indexlevel indexvalue \
        priceusd zuletzt letzter kurs preis rucknahmepreis dernier cours prix valeurliquidative \
        ultimo ultima precio preco cotacao prezzo koers laatste cena ostatnio senaste simdi fiyat \
        terakhir цена курс 基準価額 価格 价格 单位净值 현재가 mid midprice dlyprc mthprc \
        trdprc1 cota valordacota",
    ),
    (
        Field::Value,
        "value values level obsvalue wert valeur valor valore waarde wartosc значение",
    ),
    (
        Field::Return,
        "totalreturn return returns ret dlyret mthret retx dlyretx mthretx \
        dailyreturn dailyreturns monthlyreturn \
        simplereturn logreturn logreturns logret pctchange changepct changepercent percentchange \
        rendite rendement rendimiento retorno rendimento 收益率",
    ),
    (
        Field::Quote,
        "open high low openprice highprice lowprice openingprice priceopen pricehigh \
        pricelow pxopen pxhigh pxlow adjopen adjhigh adjlow adjustedopen adjustedhigh adjustedlow \
        openadjusted highadjusted lowadjusted prevclose previousclose preclose bid ask vwap erster \
        offnen abrir eroffnung \
        eroffnungskurs hoch tief ouverture haut bas plushaut plusbas apertura maximo \
        minimo abertura maxima minima massimo hoog laag otwarcie najwyzszy najnizszy acilis yuksek \
        dusuk откр макс мин открытие максимум минимум 始値 高値 安値 开盘 最高 最低 开盘价 最高价 最低价 \
        開盤 開盤價 最高價 最低價 시가 고가 저가 openprc high1 low1",
    ),
    (
        Field::Quantity,
        "volume volumes totalvolume adjvolume adjustedvolume volumeadjusted pxvolume \
        tradingvolume marketcap marketcaps mktcap marketcapitalization marketcapitalisation \
        curmktcap openinterest openint sharesoutstanding sharestraded turnover dividend dividends \
        dividendamount exdividend exdividends cashdividend dividendpershare divamt distribution \
        distributions dividende dividendo dividendos ausschuttung 分配金 配当 分红 \
        stocksplit stocksplits splitratio splitfactor splitcoefficient capitalgains \
        tradecount numberoftrades volumen volumi wolumen umsatz stucke volym hacim объем \
        marktkapitalisierung capitalisation 出来高 成交量 成交额 时价总额 時価総額 总市值 거래량 시가총액 \
        aum assetsundermanagement netassets totalnetassets fundsize shrout dlyvol mthvol dlycap \
        mthcap capmrktcurusd acvoluns trnovruns patrimonio patrimonioliquido fondsvolumen 純資産総額",
    ),
    (
        Field::Extra,
        "vol change chg var split splits divcash trades count amount 涨跌幅 涨跌额 日增长率 variacao \
        variacion variazione veranderung",
    ),
    (
        Field::Date,
        "date dates datetime tradedate tradingdate tradingday pricedate asofdate asof \
        observationdate navdate effectivedate valuationdate datadate caldt dlycaldt mthcaldt \
        yyyymmdd dtyyyymmdd yyyymm yearmonth datum data fecha dato tarih tanggal дата 日付 日期 年月日 \
        交易日期 날짜 일자 timestamp opentime timeopen snappedat timeperiod period unix unixtime \
        unixtimestamp epoch closetime timeclose dt ds ts week quarter",
    ),
    (
        Field::Time,
        "time zeit uhrzeit heure hora czas время 时间 時刻 gmttime localtime",
    ),
    (Field::Year, "year yyyy jahr annee ano anno rok год 年"),
    (Field::Month, "month mm monat mois mes mese месяц 月"),
    (Field::Day, "day dd tag jour dia giorno день 日"),
    (
        Field::Counter,
        "index idx row rownumber no nr n t step obs sno indexlevel0",
    ),
    (
        Field::Symbol,
        "ticker tickers symbol symbols tickersymbol sym tic ric permno secid isin cusip \
        sedol wkn tscode code stockcode asset assetid security securityid instrument stock pair \
        seriesid simbolo symbole тикер 代码 股票代码 证券代码 コード 銘柄コード 종목코드",
    ),
    (
        Field::Name,
        "name assetname fund fundname company companyname coin variable id \
        uniqueid nom nombre nome nazwa 名称",
    ),
    (Field::Probability, "probability probabilities prob"),
];

const MONTHS: [&str; 12] = [
    "january januar janvier enero janeiro gennaio januari janner styczen stycznia января январь ocak",
    "february februar fevrier febrero fevereiro febbraio februari luty lutego февраля февраль subat",
    "march marz maerz mrz mars marzo marco maart mrt marzec marca марта mart",
    "april avril abril aprile kwiecien kwietnia апреля апрель nisan",
    "may mai mayo maio maggio mei maj maja мая май mayis",
    "june juni juin junio junho giugno czerwiec czerwca июня июнь haziran",
    "july juli juillet julio julho luglio lipiec lipca июля июль temmuz",
    "august aout agosto augustus augusti sierpien sierpnia августа agustos",
    "september septembre septiembre setembro settembre wrzesien wrzesnia сентября сентябрь eylul",
    "october oktober octobre octubre outubro ottobre pazdziernik pazdziernika октября октябрь ekim",
    "november novembre noviembre novembro listopad listopada ноября ноябрь kasim",
    "december dezember decembre diciembre dezembro dicembre desember grudzien grudnia декабря декабрь aralik",
];

const DATE_FILLERS: &str = "t m st nd rd th er de del of at г r 年 月 日 년 월 일 mon tue tues wed thu \
    thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday mo di mi do fr \
    sa so montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi \
    vendredi samedi dimanche lunes martes miercoles jueves viernes sabado domingo";

const SUMMARIES: &str = "total totals subtotal grandtotal sum average avg mean median min max \
    minimum maximum highest lowest count stdev std summe gesamt mittelwert moyenne totale suma 合计 合計";

/// Whether `word` is among `words`, which are separated by spaces.
pub(crate) fn has_word(words: &str, word: &str) -> bool {
    words.split(' ').any(|one| one == word)
}

/// Lower case without accents, spaces or punctuation: `Adj. Close*` becomes `adjclose`.
pub(crate) fn fold(text: &str) -> String {
    const ACCENTED: [(&str, char); 14] = [
        ("àáâãäåą", 'a'),
        ("çćč", 'c'),
        ("èéêëęě", 'e'),
        ("ğ", 'g'),
        ("ìíîïı", 'i'),
        ("ł", 'l'),
        ("ñń", 'n'),
        ("òóôõöø", 'o'),
        ("ř", 'r'),
        ("śšş", 's'),
        ("ùúûü", 'u'),
        ("ý", 'y'),
        ("źżž", 'z'),
        ("ё", 'е'),
    ];
    let unaccented = |c: char| Some(ACCENTED.iter().find(|pair| pair.0.contains(c))?.1);
    let plain = |c: char| match c.is_ascii() {
        true => c,
        false => unaccented(c).unwrap_or(c),
    };
    let lower = text.chars().map(narrow).flat_map(char::to_lowercase);
    lower.filter(|c| c.is_alphanumeric()).map(plain).collect()
}

/// The field that a folded heading names, and how far down that field's list it is.
pub(crate) fn field(folded: &str) -> Option<(Field, usize)> {
    static INDEX: LazyLock<FxHashMap<&str, (Field, usize)>> = LazyLock::new(|| {
        let entries = |&(field, words): &(Field, &'static str)| {
            let ranked = words.split(' ').enumerate();
            ranked.map(move |(rank, word)| (word, (field, rank)))
        };
        FIELDS.iter().flat_map(entries).collect()
    });
    INDEX.get(folded).copied()
}

/// Whether a heading that is not known as a whole still speaks of adjustment.
pub(crate) fn hints_at_adjustment(folded: &str) -> bool {
    let stems = [
        "adj", "ajus", "aggiust", "bereinig", "justera", "調整", "调整", "复权", "累计",
    ];
    stems.iter().any(|stem| folded.contains(stem))
}

/// Whether a folded heading speaks of money paid out for each share.
pub(crate) fn is_payout(folded: &str) -> bool {
    let has = |stems: &str| stems.split(' ').any(|stem| folded.contains(stem));
    let paid = "dividend distribution payout ausschutt capitalgain divamt divamount divcash cashdiv divpershare 分配金 配当 分红";
    (has(paid) || ["div", "divs", "dvd", "dps", "income", "coupon"].contains(&folded))
        && !has("yield ratio date index adj reinvest return")
}

/// Whether a folded heading speaks of splits, or of the factor that undoes them.
pub(crate) fn is_split(folded: &str) -> bool {
    folded.contains("split") || ["cfacpr", "adjfactor", "adjustmentfactor"].contains(&folded)
}

/// What a heading names, without its rank.
pub(crate) fn field_kind(heading: &str) -> Option<Field> {
    field(&fold(heading)).map(|(field, _)| field)
}

/// The month, from 1, that a folded word names or abbreviates.
pub(crate) fn month(folded: &str) -> Option<i32> {
    static INDEX: LazyLock<FxHashMap<&str, Option<i32>>> = LazyLock::new(|| {
        let mut index = FxHashMap::default();
        for (month, names) in (1..).zip(MONTHS) {
            for name in names.split(' ') {
                for (at, letter) in name.char_indices().skip(2) {
                    // A start that two months share, like the French `jui`, names neither.
                    let start = &name[..at + letter.len_utf8()];
                    let entry = index.entry(start).or_insert(Some(month));
                    *entry = entry.filter(|&other| other == month);
                }
            }
        }
        index
    });
    *INDEX.get(folded)?
}

/// Whether a folded word may stand in a date without changing it, as a weekday does.
pub(super) fn is_date_filler(folded: &str) -> bool {
    has_word(DATE_FILLERS, folded)
}

/// Whether a cell labels a row that sums up the others.
pub(crate) fn is_summary(cell: &str) -> bool {
    has_word(SUMMARIES, &fold(cell))
}
