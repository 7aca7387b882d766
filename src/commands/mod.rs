//! Each command from its written options to its reply and its files. The command line and Python
//! both call these, so neither has anything that the other lacks.

mod answer;
mod backtest;
mod bench;
mod call;
mod claims;
mod config;
mod devices;
mod hints;
mod inspect;
mod orders;
mod request;
pub(crate) mod scan;

use driftband_base::options::{Command, GROUPS, OptionInfo, Options};

use crate::{ReadOptions, Result, Settings};
pub(crate) use call::Call;
pub(crate) use request::{Front, Prices, Request};

/// A command, as the fronts present it.
pub(crate) struct Spec {
    pub command: Command,
    pub summary: &'static str,
    /// What follows the options in the help. Each example is on a line of its own, indented.
    pub examples: &'static str,
    /// Its own options. It also takes those of the shared structs that name it.
    own: fn() -> Vec<&'static OptionInfo>,
    pub run: fn(&mut Call) -> Result<()>,
}

pub(crate) const COMMANDS: [&Spec; 8] = [
    &answer::OPTIMIZE,
    &answer::EVALUATE,
    &orders::SPEC,
    &backtest::SPEC,
    &scan::SPEC,
    &inspect::SPEC,
    &bench::SPEC,
    &devices::SPEC,
];

impl Spec {
    pub fn named(name: &str) -> Option<&'static Self> {
        let mut all = COMMANDS.into_iter();
        all.find(|spec| spec.command.name() == name)
    }

    /// Every option that it takes, in the order of the help.
    pub fn options(&self) -> Vec<&'static OptionInfo> {
        let shared = [
            ReadOptions::infos(),
            Settings::infos(),
            call::SharedOptions::infos(),
        ];
        let mut options = [(self.own)(), shared.concat()].concat();
        options.retain(|option| option.applies_to(self.command));
        options.sort_by_key(|option| GROUPS.iter().position(|&group| group == option.group));
        options
    }

    /// The option with this name or alias.
    pub fn option(&self, name: &str) -> Option<&'static OptionInfo> {
        let mut options = self.options().into_iter();
        options.find(|option| option.name == name || option.aliases.contains(&name))
    }

    /// Whether it takes files of prices.
    pub fn reads_prices(&self) -> bool {
        driftband_base::options::INPUT.1.contains(&self.command)
    }
}
