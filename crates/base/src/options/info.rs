//! The description of an option that the command line, Python and the manual are generated from.

use Command::{Backtest, Bench, Devices, Evaluate, Inspect, Optimize, Orders, Scan};

/// A command that takes options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Optimize,
    Evaluate,
    Scan,
    Backtest,
    Orders,
    Inspect,
    Bench,
    Devices,
}

impl Command {
    /// As it is typed.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// A heading in the help, and the commands that take its options unless one says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Group(pub &'static str, pub &'static [Command]);

const READERS: &[Command] = &[Optimize, Evaluate, Scan, Backtest, Inspect, Bench];
const SCORERS: &[Command] = &[Optimize, Evaluate, Scan, Backtest];
const TRADERS: &[Command] = &[Optimize, Evaluate, Scan, Backtest, Orders];
const EVERY_COMMAND: &[Command] = &[
    Optimize, Evaluate, Scan, Backtest, Orders, Inspect, Bench, Devices,
];

pub const INPUT: Group = Group("Input", READERS);
pub const UNCLEAR: Group = Group("Where a file is unclear", READERS);
pub const HOLDINGS: Group = Group("Holdings", &[Orders]);
pub const POLICY: Group = Group("Policy and costs", TRADERS);
pub const ACCOUNT: Group = Group("Account", &[Optimize, Evaluate, Backtest]);
pub const MODEL: Group = Group("Model", SCORERS);
pub const METHOD: Group = Group("Method", SCORERS);
pub const HORIZON: Group = Group("Horizon and states", &[Optimize, Evaluate]);
pub const SCAN: Group = Group("Scan", &[Scan]);
pub const BACKTEST: Group = Group("Backtest", &[Backtest]);
pub const OUTPUT: Group = Group("Output", EVERY_COMMAND);

/// The groups in the order of the help.
pub const GROUPS: [Group; 11] = [
    INPUT, HOLDINGS, POLICY, ACCOUNT, MODEL, SCAN, BACKTEST, HORIZON, METHOD, UNCLEAR, OUTPUT,
];

/// How a front takes an option's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    /// No value: it is on or off.
    Flag,
    /// One word, which may start with a minus sign.
    Number,
    /// One word.
    Text,
    /// Words separated by commas. The option may be repeated.
    List,
    /// A file that is read, and that no output may replace.
    Input,
    /// A file that is written.
    Output,
}

/// Everything about an option but its value. It displays as its flag.
#[derive(Debug)]
pub struct OptionInfo {
    /// The flag without its dashes: `risk-aversion`.
    pub name: String,
    /// Other names for it.
    pub aliases: Vec<&'static str>,
    /// With no closing full stop. Code is in backticks.
    pub help: String,
    /// What applies if it is left out, in words; or empty.
    pub default: String,
    /// The numbers allowed, in words; or empty.
    pub range: String,
    /// What an error adds to the range.
    pub range_hint: String,
    pub group: Group,
    pub commands: Vec<Command>,
    pub kind: ValueKind,
    /// What stands for the value in the help.
    pub placeholder: &'static str,
    /// The words that it takes, each with its meaning.
    pub choices: Vec<(String, String)>,
    /// The keyword's type.
    pub python: String,
    /// Whether `-h` shows it.
    pub everyday: bool,
    /// Whether results are the same whatever its value.
    pub incidental: bool,
}

impl std::fmt::Display for OptionInfo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&super::names::flag(&self.name))
    }
}

impl OptionInfo {
    pub fn applies_to(&self, command: Command) -> bool {
        self.commands.contains(&command)
    }
}

/// Python's name for a flag: `risk_aversion`, or `from_` where the word is reserved.
pub fn keyword(flag: &str) -> String {
    let reserved = ["as", "for", "from", "in", "lambda", "with", "yield"].contains(&flag);
    flag.replace('-', "_") + if reserved { "_" } else { "" }
}

/// A message with Python's keywords in place of flags: `--train 0` becomes `train=0`.
pub fn in_keywords(message: &str) -> String {
    let (mut said, mut rest) = (String::new(), message);
    while let Some((before, after)) = rest.split_once("--") {
        said += before;
        let length = after
            .find(|c: char| !c.is_ascii_lowercase() && c != '-')
            .unwrap_or(after.len());
        let (flag, after) = after.split_at(length);
        let is_flag = flag.starts_with(char::is_alphabetic)
            && (said.is_empty() || said.ends_with([' ', '(', '\n']))
            // A whole command line is meant for a shell.
            && !said.contains(": driftband ");
        let value = after.strip_prefix(' ').filter(|value| {
            let value = value.trim_start_matches('-');
            value.starts_with(|c: char| c.is_ascii_digit() || c.is_ascii_uppercase())
        });
        said += &match (is_flag, value) {
            (false, _) => format!("--{flag}"),
            (true, Some(_)) => keyword(flag) + "=",
            (true, None) => format!("`{}`", keyword(flag)),
        };
        rest = value.filter(|_| is_flag).unwrap_or(after);
    }
    said + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_keywords_and_other_dashes_stay() {
        for (message, expected) in [
            ("--risk-aversion -1 is out", "risk_aversion=-1 is out"),
            ("add --from, or --cash RATE", "add `from_`, or cash=RATE"),
            ("a--b.csv has -- in line 3", "a--b.csv has -- in line 3"),
            (
                "run: driftband optimize --json",
                "run: driftband optimize --json",
            ),
        ] {
            assert_eq!(in_keywords(message), expected);
        }
    }
}
