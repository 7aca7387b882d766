//! The files that follow from the options' declarations, which `tests/regenerate` writes.

use driftband_base::options::{Command, GROUPS, OptionInfo, keyword};

use crate::commands::COMMANDS;

const NOTICE: &str = "Generated from the declarations of the options by tests/regenerate.";

/// The text of a generated file, by its name.
pub(super) fn file(name: &str) -> Option<String> {
    match name {
        "options.md" => Some(tables()),
        "_keywords.py" => Some(keywords()),
        _ => None,
    }
}

/// Each option once, with the commands that take it.
fn options() -> Vec<(&'static OptionInfo, Vec<Command>)> {
    let mut all: Vec<(&OptionInfo, Vec<Command>)> = Vec::new();
    for spec in COMMANDS {
        for option in spec.options() {
            match all.iter_mut().find(|seen| std::ptr::eq(seen.0, option)) {
                Some((_, commands)) => commands.push(spec.command),
                None => all.push((option, vec![spec.command])),
            }
        }
    }
    all
}

fn tables() -> String {
    let mut page = format!(
        "# Options\n\n<!-- {NOTICE} -->\n\n[Commands](commands.md) says how values are written. `--help` explains each choice.\n"
    );
    let all = options();
    for group in GROUPS {
        let rows: Vec<_> = all.iter().filter(|row| row.0.group == group).collect();
        let sharing =
            |commands: &&Vec<Command>| rows.iter().filter(|row| row.1 == **commands).count();
        let Some(usual) = rows.iter().rev().map(|row| &row.1).max_by_key(sharing) else {
            continue;
        };
        page += &format!(
            "\n## {}\n\nFor {}.\n\nOption | Meaning | Default\n---|---|---\n",
            group.0,
            named(usual, &[])
        );
        for (option, commands) in &rows {
            let mut meaning = option.help.clone();
            if !option.range.is_empty() {
                let words = Vec::from_iter(option.range.split(' '));
                meaning += &match words[..] {
                    [least, "to", most] if !least.starts_with('-') => format!(" ({least}–{most})"),
                    ["at", "least", least] => format!(" (≥{least})"),
                    _ => format!(" ({})", option.range),
                };
            }
            if commands != usual {
                meaning += &format!(". *{}*", difference(commands, usual));
            }
            let cells = [usage(option), meaning, option.default.clone()];
            let row = cells.map(|cell| cell.replace('|', r"\|")).join(" | ");
            page += row.trim_end_matches([' ', '|']);
            page += "\n";
        }
    }
    page
}

/// The flag with its placeholder, or with its choices unless the help gives them.
fn usage(option: &OptionInfo) -> String {
    let words: Vec<&str> = option.choices.iter().map(|(word, _)| &**word).collect();
    let value = match &words[..] {
        [first, ..] if !option.help.contains(&format!("`{first}`")) => words.join("/"),
        _ => option.placeholder.into(),
    };
    format!("`{}`", format!("{option} {value}").trim_end())
}

fn named(commands: &[Command], except: &[Command]) -> String {
    let commands = commands.iter().filter(|command| !except.contains(command));
    Vec::from_iter(commands.map(|command| command.name())).join(", ")
}

/// The shortest way to say which `commands` take an option, where its group's are `usual`.
fn difference(commands: &[Command], usual: &[Command]) -> String {
    let change = match (named(commands, usual), named(usual, commands)) {
        (more, fewer) if fewer.is_empty() => format!("Also {more}"),
        (more, fewer) if more.is_empty() => format!("Not {fewer}"),
        (more, fewer) => format!("Also {more}; not {fewer}"),
    };
    let only = format!("Only {}", named(commands, &[]));
    std::cmp::min_by_key(only, change, String::len)
}

/// A `TypedDict` for each set of commands that share options, and from those one for each command.
fn keywords() -> String {
    let mut all = options();
    // The functions name these parameters themselves.
    all.retain(|(option, commands)| match &*option.name {
        "holdings" => false,
        "policy" => commands[..] != [Command::Orders],
        _ => true,
    });
    let mut code = format!(
        "\"\"\"The keywords of each function.\n\n{NOTICE}\n\"\"\"\n\n\
         # ruff: noqa: E501\n# fmt: off\n\n\
         from __future__ import annotations\n\n\
         from collections.abc import Mapping, Sequence  # noqa: F401, RUF100\n\
         from typing import Literal, TypedDict\n\n\
         from ._types import Date, Fraction, Path, PerAsset, Policy  # noqa: F401, RUF100\n\n"
    );
    let takes_names = |kind: &str| kind.contains("PerAsset") || kind.contains("Mapping");
    let options = all.iter().map(|row| row.0);
    let by_name = options.filter(|option| takes_names(&option.python));
    let mut by_name: Vec<String> = by_name.map(|option| keyword(&option.name)).collect();
    by_name.sort();
    by_name.dedup();
    code += &format!("BY_NAME = {by_name:?}\n");

    let class = |commands: &[Command]| -> String {
        String::from_iter(commands.iter().map(|command| format!("{command:?}")))
    };
    let mut sets: Vec<&[Command]> = Vec::new();
    for (_, commands) in &all {
        if sets.contains(&&commands[..]) {
            continue;
        }
        sets.push(commands);
        code += &format!("\n\nclass _{}(TypedDict, total=False):\n", class(commands));
        for (option, _) in all.iter().filter(|row| row.1 == *commands) {
            let is_policy = option.name == "policy";
            let kind = if is_policy { "Policy" } else { &option.python };
            let (name, help) = (keyword(&option.name), &option.help);
            code += &format!("    {name}: {kind}\n    \"\"\"{help}.\"\"\"\n");
        }
    }
    for command in COMMANDS.map(|spec| spec.command) {
        let parts = sets.iter().filter(|set| set.contains(&command));
        let parts: String = parts.map(|set| format!("_{}, ", class(set))).collect();
        code += &format!("\n\nclass {command:?}Keywords({parts}TypedDict):\n    pass\n");
    }
    code
}
