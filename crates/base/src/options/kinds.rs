//! The kinds of option. Each brings its parser, its placeholder and its type in Python, and suits a
//! field of the type that it reads or an `Option` of that.

use std::fmt::Display;
use std::path::PathBuf;

use super::{Group, OptionBuilder, OptionInfo, ValueKind, Written};
use crate::units;

impl Group {
    /// Any kind at all: `read` is given the value as it was written.
    pub fn custom<U, T: From<U>>(
        self,
        kind: ValueKind,
        placeholder: &'static str,
        read: impl Fn(&Written) -> Result<U, String> + Send + Sync + 'static,
    ) -> OptionBuilder<T> {
        OptionBuilder {
            info: OptionInfo {
                name: String::new(),
                aliases: Vec::new(),
                help: String::new(),
                default: String::new(),
                range: String::new(),
                range_hint: String::new(),
                group: self,
                commands: self.1.to_vec(),
                kind,
                placeholder,
                choices: Vec::new(),
                python: "float | str".into(),
                everyday: false,
                incidental: false,
            },
            read: Box::new(move |written| read(written).map(T::from)),
            out_of_range: Box::new(|_| None),
        }
    }

    /// A word or a number that `parse` understands.
    pub fn parsed<U, T: From<U>, E: Display>(
        self,
        placeholder: &'static str,
        parse: impl Fn(&str) -> Result<U, E> + Send + Sync + 'static,
    ) -> OptionBuilder<T> {
        self.custom(ValueKind::Number, placeholder, move |written| {
            parse(&written.text()).map_err(|cause| cause.to_string())
        })
    }

    /// On or off.
    pub fn flag<T: From<bool>>(self) -> OptionBuilder<T> {
        let read = |written: &Written| match written {
            Written::Flag(on) => Ok(*on),
            other => Err(format!("'{}' is not true or false", other.text())),
        };
        self.custom(ValueKind::Flag, "", read).python("bool")
    }

    /// A whole number from 0 up.
    pub fn count<T: From<usize>>(self) -> OptionBuilder<T> {
        self.parsed("N", units::whole::<usize>).python("int")
    }

    /// A plain number.
    pub fn number<T: From<f64>>(self, placeholder: &'static str) -> OptionBuilder<T> {
        self.parsed(placeholder, units::number).python("float")
    }

    /// `0.001`, `0.1%` or `10bp`.
    pub fn fraction<T: From<f64>>(self) -> OptionBuilder<T> {
        self.parsed("FRACTION", units::fraction).python("Fraction")
    }

    /// Fractions separated by commas.
    pub fn fractions<T: From<Vec<f64>>>(self) -> OptionBuilder<T> {
        self.parsed("FRACTIONS", units::fractions)
            .python("Fraction | Sequence[Fraction]")
    }

    /// Numbers in the order of the assets, or as `NAME=VALUE,…`. `parse` reads the values as one
    /// list, and `make` gets them with their names, if they have any.
    pub fn by_asset<U: 'static, T: From<U>>(
        self,
        placeholder: &'static str,
        parse: fn(&str) -> Result<Vec<f64>, String>,
        make: fn(Option<Vec<String>>, Vec<f64>) -> U,
    ) -> OptionBuilder<T> {
        let read = move |written: &Written| {
            if !written.text().contains('=') {
                return Ok(make(None, parse(&written.text())?));
            }
            let (names, values): (Vec<_>, Vec<_>) = written.pairs()?.into_iter().unzip();
            match parse(&values.join(","))? {
                values if values.len() == names.len() => Ok(make(Some(names), values)),
                _ => Err("give one value for each name, as in A=60%,B=40%".into()),
            }
        };
        self.custom(ValueKind::Number, placeholder, read)
            .python("PerAsset")
    }

    /// Any text.
    pub fn text<T: From<String>>(self, placeholder: &'static str) -> OptionBuilder<T> {
        self.custom(ValueKind::Text, placeholder, |written| Ok(written.text()))
            .python("str")
    }

    /// Names separated by commas.
    pub fn names<T: From<Vec<String>>>(self) -> OptionBuilder<T> {
        self.custom(ValueKind::List, "NAMES", |written| Ok(written.items()))
            .python("str | Sequence[str]")
    }

    /// `NAME=NAME,…`.
    pub fn pairs<T: From<Vec<(String, String)>>>(
        self,
        placeholder: &'static str,
    ) -> OptionBuilder<T> {
        self.custom(ValueKind::List, placeholder, Written::pairs)
            .python("str | Mapping[str, str]")
    }

    /// A file to read.
    pub fn input<T: From<PathBuf>>(self) -> OptionBuilder<T> {
        self.file(ValueKind::Input)
    }

    /// A file to write. Before any work, the fronts check that it can be and that it is no input.
    pub fn output<T: From<PathBuf>>(self) -> OptionBuilder<T> {
        self.file(ValueKind::Output)
    }

    fn file<T: From<PathBuf>>(self, kind: ValueKind) -> OptionBuilder<T> {
        self.custom(kind, "FILE", Written::path)
            .python("Path")
            .incidental()
    }
}
