//! Bytes to text.

use driftband_base::options::names::ENCODING;
use encoding_rs::{
    BIG5, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1251,
    WINDOWS_1252, WINDOWS_1254,
};

use crate::cell::words;
use crate::{Error, Result};

/// Bytes looked at to recognise an encoding.
const OPENING: usize = 4096;

pub(crate) struct Text {
    pub text: String,
    pub encoding: &'static str,
    pub guessed: bool,
}

/// A byte-order mark decides, then `given`, then the bytes themselves.
pub(crate) fn decode(bytes: Vec<u8>, label: &str, given: Option<&str>) -> Result<Text> {
    let given = given.map(by_name).transpose()?;
    let decoded = |text, encoding, guessed| Text {
        text,
        encoding,
        guessed,
    };
    let known = |text, encoding| Ok(decoded(text, encoding, false));
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => return known(utf32(&bytes[4..], u32::from_le_bytes), "UTF-32"),
        [0, 0, 0xfe, 0xff, ..] => return known(utf32(&bytes[4..], u32::from_be_bytes), "UTF-32"),
        _ => {}
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    if let Some(encoding) = marked.or(given).or_else(|| unmarked_utf16(&bytes)) {
        return known(encoding.decode(&bytes).0.into_owned(), encoding.name());
    }
    let opening = &bytes[..bytes.len().min(OPENING)];
    let is_control = |&&byte: &&u8| byte < 9 || (14..26).contains(&byte);
    if opening.iter().filter(is_control).count() > 1 + opening.len() / 50 {
        return Err(Error::Data(format!(
            "{label}: this is not text, xlsx or Parquet; save it as CSV"
        )));
    }
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return known(text, UTF_8.name()),
        Err(error) => error.into_bytes(),
    };
    let (text, encoding) = legacy(&bytes);
    Ok(decoded(text, encoding, true))
}

fn by_name(name: &str) -> Result<&'static Encoding> {
    let lower = name.trim().to_lowercase().replace('_', "-");
    let standard = match lower.as_str() {
        "cp932" => "shift-jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        "utf16" => "utf-16",
        other => other,
    };
    Encoding::for_label_no_replacement(standard.as_bytes()).ok_or_else(|| {
        Error::Usage(format!("{ENCODING} {name} is not known; try utf-8, windows-1252, windows-1251, gbk or shift_jis"))
    })
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let letter = |&four| char::from_u32(unit(four)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(letter).collect()
}

/// Digits in UTF-16 leave every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(OPENING)].as_chunks::<2>().0;
    let mostly = |zero: usize| {
        let fits = |pair: &&[u8; 2]| pair[zero] == 0 && pair[1 - zero] != 0;
        2 * pairs.iter().filter(fits).count() > pairs.len()
    };
    (mostly(0).then_some(UTF_16BE)).or(mostly(1).then_some(UTF_16LE))
}

/// Text that is not UTF-8. A price file has too few letters for statistics, so the code page is
/// the one in which the most headings are known words.
fn legacy(bytes: &[u8]) -> (String, &'static str) {
    let opening = &bytes[..bytes.len().min(OPENING)];
    let known_words = |encoding: &&'static Encoding| {
        let text = encoding.decode_without_bom_handling(opening).0;
        let cells = text.split([',', ';', '\t', '|', '\n', '\r', '(']);
        let foreign = cells.filter(|cell| !cell.is_ascii());
        foreign.filter_map(words::field_kind).count()
    };
    // The last of equals wins.
    let pages = [
        BIG5,
        EUC_KR,
        SHIFT_JIS,
        GBK,
        WINDOWS_1254,
        WINDOWS_1251,
        WINDOWS_1250,
        WINDOWS_1252,
    ];
    let best = pages.into_iter().max_by_key(known_words);
    let page = best.unwrap_or(WINDOWS_1252);

    let (mut sound, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        let valid = chunk.valid().bytes();
        sound += valid.filter(|byte| !byte.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    if sound <= 2 * stray || known_words(&page) > known_words(&UTF_8) {
        let text = page.decode_without_bom_handling(bytes).0;
        return (text.into_owned(), page.name());
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    (text, "UTF-8 with some windows-1252")
}
