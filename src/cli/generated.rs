//! The files that follow from the options' declarations, which `tests/regenerate` writes.

use driftband_base::options::{About, Command, GROUPS, keyword};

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
fn options() -> Vec<(&'static About, Vec<Command>)> {
    let mut all: Vec<(&About, Vec<Command>)> = Vec::new();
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
        "# Options\n\n<!-- {NOTICE} -->\n\n\
         [Commands](commands.md) says how values are written. `driftband COMMAND --help` explains each choice.\n"
    );
    let all = options();
    let named = |commands: &[Command]| {
        let names: Vec<String> = commands.iter().map(|command| command.name()).collect();
        names.join(", ")
    };
    for group in GROUPS {
        let rows: Vec<_> = all.iter().filter(|row| row.0.group == group).collect();
        let sharing =
            |commands: &&Vec<Command>| rows.iter().filter(|row| row.1 == **commands).count();
        let Some(usual) = rows.iter().rev().map(|row| &row.1).max_by_key(sharing) else {
            continue;
        };
        page += &format!(
            "\n## {}\n\nFor {}.\n\n| Option | Meaning | Values | Default |\n|---|---|---|---|\n",
            group.0,
            named(usual)
        );
        for (option, commands) in &rows {
            let flag = format!("--{} {}", option.name, option.placeholder);
            let mut cells = [
                format!("`{}`", flag.trim_end()),
                option.help.clone(),
                values(option),
                option.default.clone(),
            ];
            if commands != usual {
                cells[1] += &format!(". *For {}*", named(commands));
            }
            let cells = cells.map(|cell| cell.replace('|', r"\|"));
            page += &format!("| {} |\n", cells.join(" | "));
        }
    }
    page
}

fn values(option: &About) -> String {
    let words = option.choices.iter().map(|(word, _)| format!("`{word}`"));
    words.collect::<Vec<_>>().join(", ") + &option.range
}

/// A `TypedDict` for each set of commands that share options, and from those one for each command.
fn keywords() -> String {
    let mut all = options();
    // These are the first two parameters of `orders`.
    for (option, commands) in &mut all {
        if ["holdings", "policy"].contains(&&*option.name) {
            commands.retain(|&command| command != Command::Orders);
        }
    }
    all.retain(|(_, commands)| !commands.is_empty());
    let mut code = format!(
        "\"\"\"The keywords of each function.\n\n{NOTICE}\n\"\"\"\n\n\
         # ruff: noqa: E501\n# fmt: off\n\n\
         from __future__ import annotations\n\n\
         from collections.abc import Mapping, Sequence  # noqa: F401, RUF100\n\
         from typing import Literal, TypedDict\n\n\
         from ._types import Date, Fraction, Path, PerAsset, Policy  # noqa: F401, RUF100\n\n"
    );
    let by_name = all.iter().map(|row| row.0);
    let by_name = by_name.filter(|option| {
        ["PerAsset", "Mapping"]
            .iter()
            .any(|kind| option.python.contains(kind))
    });
    let by_name: Vec<String> = by_name.map(|option| keyword(&option.name)).collect();
    code += &format!("BY_NAME = {by_name:?}\n");

    let class = |commands: &[Command]| -> String {
        commands
            .iter()
            .map(|command| format!("{command:?}"))
            .collect()
    };
    let mut sets: Vec<&[Command]> = Vec::new();
    for (_, commands) in &all {
        if sets.contains(&&commands[..]) {
            continue;
        }
        sets.push(commands);
        code += &format!("\n\nclass _{}(TypedDict, total=False):\n", class(commands));
        for (option, _) in all.iter().filter(|row| row.1 == *commands) {
            let kind = if option.name == "policy" {
                "Policy"
            } else {
                &option.python
            };
            code += &format!(
                "    {}: {kind}\n    \"\"\"{}.\"\"\"\n",
                keyword(&option.name),
                option.help
            );
        }
    }
    for command in COMMANDS.map(|spec| spec.command) {
        let parts = sets.iter().filter(|set| set.contains(&command));
        let parts: String = parts.map(|set| format!("_{}, ", class(set))).collect();
        code += &format!("\n\nclass {command:?}Keywords({parts}TypedDict):\n    pass\n");
    }
    code
}
