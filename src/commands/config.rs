//! `--config`: a TOML file of options, so that an account is described once.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use driftband_base::options::{OptionInfo, ValueKind, Written};
use toml::{Table, Value};

use super::{COMMANDS, Spec};
use crate::{Error, Result};

/// The options and files of prices that a TOML file gives one command.
#[derive(Default)]
pub(super) struct Config {
    pub written: BTreeMap<String, Written>,
    pub files: Vec<PathBuf>,
}

impl Config {
    /// A key at the top is for every command that takes it. One under `[orders]`, say, is for that
    /// command alone, and wins. The whole file is checked, whichever command is run.
    pub fn read(path: &Path, running: &Spec) -> Result<Self> {
        let (label, text) = driftband_read::read_text(path)?;
        let refuse = |cause: String| Error::Usage(format!("{label}: {cause}"));
        let table: Table = toml::from_str(&text).map_err(|cause| {
            let at = cause.span().map_or(0, |span| span.start);
            let line = 1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            refuse(format!(
                "line {line}: {}; write name = value, with quotes round all but plain numbers, as in band = \"5%\"",
                cause.message()
            ))
        })?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let (mut config, mut own) = (Self::default(), Self::default());
        for (key, value) in &table {
            let (Some(spec), Value::Table(section)) = (Spec::named(key), value) else {
                let key = flag(key);
                let commands = takers(&key, running).map_err(refuse)?;
                if commands.contains(&running.command) {
                    config.add(running, &key, value, folder).map_err(refuse)?;
                }
                continue;
            };
            let mut said = Self::default();
            for (key, value) in section {
                said.add(spec, &flag(key), value, folder).map_err(refuse)?;
            }
            if spec.command == running.command {
                own = said;
            }
        }
        (config.written).retain(|name, _| !is_overridden(name, &own.written));
        config.written.extend(own.written);
        if !own.files.is_empty() {
            config.files = own.files;
        }
        Ok(config)
    }

    fn add(&mut self, spec: &Spec, key: &str, value: &Value, folder: &Path) -> Outcome<()> {
        let written = written(value);
        if key == "files" && spec.reads_prices() {
            let names = match written {
                Written::List(names) => names,
                one => vec![one.text()],
            };
            self.files = names.iter().map(|name| beside(folder, name)).collect();
            return Ok(());
        }
        let Some(option) = spec.option(key) else {
            let command = spec.command.name();
            return Err(format!("{command} has no option {key}: {}", spec.hint(key)));
        };
        if option.name == "config" {
            return Err("one file of options cannot name another".into());
        }
        let written = match (option.kind, written) {
            // Holdings may be a list instead of a file.
            (ValueKind::Input, list)
                if list.text().contains('=') && !beside(folder, &list.text()).exists() =>
            {
                Written::Text(list.text())
            }
            (ValueKind::Input | ValueKind::Output, Written::Text(name)) => {
                Written::Path(beside(folder, &name))
            }
            (_, written) => written,
        };
        match self.written.insert(option.name.clone(), written) {
            Some(_) => Err(format!("{} is given twice", option.name)),
            None => Ok(()),
        }
    }
}

/// Whether options that take precedence give this one, or its sweep, or what it is the sweep of.
pub(super) fn is_overridden(name: &str, by: &BTreeMap<String, Written>) -> bool {
    let plain = name.strip_prefix("sweep-").unwrap_or(name);
    by.contains_key(plain) || by.contains_key(&format!("sweep-{plain}"))
}

type Outcome<T> = std::result::Result<T, String>;

/// A key may be spelled as the flag or as Python's keyword.
fn flag(key: &str) -> String {
    key.replace('_', "-").trim_matches('-').to_owned()
}

/// The commands that take a key at the top of the file, which must all mean the same by it.
fn takers(key: &str, running: &Spec) -> Outcome<Vec<driftband_base::options::Command>> {
    let takes =
        |spec: &&Spec| spec.option(key).is_some() || (key == "files" && spec.reads_prices());
    let takers: Vec<&Spec> = COMMANDS.into_iter().filter(takes).collect();
    if takers.is_empty() {
        return Err(format!("there is no option {key}: {}", running.hint(key)));
    }
    let meanings: Vec<&OptionInfo> = takers.iter().filter_map(|spec| spec.option(key)).collect();
    // Each command declares its own inputs and their names, but they are the same things.
    let differ = |pair: &[&OptionInfo]| {
        !std::ptr::eq(pair[0], pair[1])
            && !matches!(pair[0].kind, ValueKind::Input | ValueKind::List)
    };
    if meanings.windows(2).any(differ) {
        return Err(format!(
            "{key} means different things to different commands: put it under one's heading, such as [{}]",
            takers[0].command.name()
        ));
    }
    Ok(takers.iter().map(|spec| spec.command).collect())
}

/// A file's name, as seen from the folder of the file of options.
fn beside(folder: &Path, name: &str) -> PathBuf {
    match (name.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ if name == "-" => name.into(),
        _ => folder.join(name),
    }
}

fn written(value: &Value) -> Written {
    match value {
        Value::Boolean(on) => Written::Flag(*on),
        Value::String(text) => Written::Text(text.clone()),
        Value::Integer(number) => Written::Text(number.to_string()),
        Value::Float(number) => Written::Text(number.to_string()),
        Value::Datetime(date) => Written::Text(date.to_string()),
        Value::Array(items) => {
            Written::List(items.iter().map(|item| written(item).text()).collect())
        }
        Value::Table(table) => Written::ByName(table.iter().flat_map(pairs).collect()),
    }
}

/// TOML takes the name `BRK.B` for a table within a table.
fn pairs((name, value): (&String, &Value)) -> Vec<(String, String)> {
    match written(value) {
        Written::ByName(within) => (within.into_iter())
            .map(|(rest, value)| (format!("{name}.{rest}"), value))
            .collect(),
        value => vec![(name.clone(), value.text())],
    }
}
