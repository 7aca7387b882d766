//! The values of options that are more than a number.

use std::ops::Deref;

use driftband_base::options::{Group, OptionBuilder, RangeChecked};
use driftband_base::units;
use serde::{Serialize, Serializer};

/// Numbers in the order of the assets, one for all, or by name.
#[derive(Clone, Debug, PartialEq)]
pub struct ByAsset {
    pub names: Option<Vec<String>>,
    pub values: Vec<f64>,
}

impl ByAsset {
    /// Declares an option that takes one.
    pub fn option(
        group: Group,
        placeholder: &'static str,
        parse: fn(&str) -> Result<Vec<f64>, String>,
    ) -> OptionBuilder<Option<Self>> {
        group.by_asset(placeholder, parse, |names, values| Self { names, values })
    }

    pub fn named(names: &[String], values: &[f64]) -> Self {
        Self {
            names: Some(names.to_vec()),
            values: values.to_vec(),
        }
    }
}

impl From<Vec<f64>> for ByAsset {
    fn from(values: Vec<f64>) -> Self {
        Self {
            names: None,
            values,
        }
    }
}

impl FromIterator<f64> for ByAsset {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Vec::from_iter(values).into()
    }
}

impl Deref for ByAsset {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values
    }
}

impl RangeChecked for ByAsset {
    fn numbers(&self) -> Vec<f64> {
        self.values.clone()
    }
}

impl Serialize for ByAsset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.names {
            Some(names) => serializer.collect_map(names.iter().zip(&self.values)),
            None => self.values.serialize(serializer),
        }
    }
}

/// A number, or the word that stands in its place: `best` for a stop, `never` for years.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct OrWord(pub Option<f64>);

impl OrWord {
    pub fn parse(
        text: &str,
        word: &str,
        number: fn(&str) -> Result<f64, String>,
    ) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case(word) {
            return Ok(Self(None));
        }
        number(text)
            .map(|value| Self(Some(value)))
            .map_err(|cause| format!("{cause}; or write {word}"))
    }
}

impl RangeChecked for OrWord {
    fn numbers(&self) -> Vec<f64> {
        self.0.numbers()
    }
}

/// An amount of money, with or without marks between its thousands: `250000`, `250,000`, `250k`.
pub fn amount(text: &str) -> Result<f64, String> {
    let bare = text.trim().trim_start_matches(['$', '€', '£']);
    let lower = bare.to_lowercase();
    let (digits, times) = [('k', 1e3), ('m', 1e6)]
        .into_iter()
        .find_map(|(unit, times)| Some((lower.strip_suffix(unit)?, times)))
        .unwrap_or((&lower, 1.0));
    let whole = digits.split('.').next().unwrap_or_default();
    let mut groups = whole.split([',', '_']).skip(1);
    let is_grouped = groups.all(|group| group.len() == 3);
    match digits.replace([',', '_'], "").parse::<f64>() {
        Ok(value) if value.is_finite() && is_grouped && !digits[whole.len()..].contains(',') => {
            Ok(value * times)
        }
        _ => Err(format!(
            "'{text}' is not an amount of money: write it as 2500 or 2500.50"
        )),
    }
}

/// A share of the account under 100%, or an amount of 1 or more.
pub(crate) fn share_or_amount(text: &str) -> Result<f64, String> {
    match amount(text) {
        Ok(value) => Ok(value),
        Err(cause) => match units::fraction(text) {
            Ok(share) if share < 1.0 => Ok(share),
            Ok(_) => Err(format!(
                "{text} is the whole account or more: give a share under 100%, or an amount"
            )),
            Err(_) => Err(format!("{cause}, or as a share such as 6%")),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_as_people_write_them_and_a_decimal_comma_is_refused() {
        for text in ["250000", "250,000", "$250_000.00", "250k", "0.25M", "2.5e5"] {
            assert_eq!(amount(text), Ok(250_000.0), "{text}");
        }
        for text in ["4,95", "1.000,50", "5%", "", "nan"] {
            assert!(amount(text).is_err(), "{text}");
        }
        assert_eq!(
            [share_or_amount("6%"), share_or_amount("6,000")],
            [Ok(0.06), Ok(6000.0)]
        );
        assert!(share_or_amount("100%").is_err());
    }
}
