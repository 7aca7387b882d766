//! An option's value as a front received it.

use std::path::PathBuf;

/// A value from the command line, from Python or from a file of options, not yet understood.
#[derive(Clone, Debug, PartialEq)]
pub enum Written {
    Flag(bool),
    Text(String),
    /// Apart from text, because a file's name need not be Unicode.
    Path(PathBuf),
    /// Apart from text, because a name may hold a comma.
    List(Vec<String>),
    /// Names, each with its value.
    ByName(Vec<(String, String)>),
}

impl Written {
    /// As it would be typed on the command line.
    pub fn text(&self) -> String {
        match self {
            Self::Flag(on) => on.to_string(),
            Self::Text(text) => text.clone(),
            Self::Path(path) => path.to_string_lossy().into_owned(),
            Self::List(items) => items.join(","),
            Self::ByName(pairs) => {
                let pairs = pairs.iter().map(|(name, value)| format!("{name}={value}"));
                pairs.collect::<Vec<_>>().join(",")
            }
        }
    }

    /// The items of a list, or of text with commas.
    pub fn items(&self) -> Vec<String> {
        match self {
            Self::List(items) => items.clone(),
            other => other.text().split(',').map(str::to_owned).collect(),
        }
    }

    /// The pairs of `NAME=VALUE,…`, split at the last `=` since `GC=F` is a name.
    pub fn pairs(&self) -> Result<Vec<(String, String)>, String> {
        if let Self::ByName(pairs) = self {
            return Ok(pairs.clone());
        }
        let pair = |item: &String| match item.rsplit_once('=') {
            Some((name, value)) if !name.trim().is_empty() => {
                Ok((name.trim().to_owned(), value.trim().to_owned()))
            }
            _ => Err(format!("'{item}' has no name: write each as NAME=VALUE")),
        };
        self.items().iter().map(pair).collect()
    }

    /// The file that it names.
    pub fn path(&self) -> Result<PathBuf, String> {
        match self {
            Self::Path(path) => Ok(path.clone()),
            Self::Text(text) => Ok(text.into()),
            other => Err(format!("'{}' is not the name of a file", other.text())),
        }
    }

    /// From JSON, in which null stands for an option left out.
    pub fn from_json(value: &serde_json::Value) -> Option<Self> {
        use serde_json::Value;

        let text = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
        Some(match value {
            Value::Null => return None,
            Value::Bool(on) => Self::Flag(*on),
            Value::Array(items) => Self::List(items.iter().map(text).collect()),
            Value::Object(pairs) => {
                let pairs = pairs.iter();
                Self::ByName(pairs.map(|(name, one)| (name.clone(), text(one))).collect())
            }
            one => Self::Text(text(one)),
        })
    }
}
