//! Options whose value is one of an enum's names.

use clap::ValueEnum;

use super::{Group, OptionBuilder, ValueKind, Written};

/// The name of a choice, as it is written in an option.
pub fn name_of(choice: &impl ValueEnum) -> String {
    let value = choice.to_possible_value();
    value.map_or(String::new(), |value| value.get_name().to_owned())
}

/// Declares an option that takes one variant of `C`.
pub fn choice<C: ValueEnum, T: From<C>>(group: Group) -> OptionBuilder<T> {
    let read = |written: &Written| parse::<C>(&written.text());
    let builder = group.custom(ValueKind::Text, "NAME", read);
    builder.choices(meanings::<C>())
}

/// Declares an option that takes a list of variants of `C`.
pub fn several<C: ValueEnum, T: From<Vec<C>>>(group: Group) -> OptionBuilder<T> {
    let read = |written: &Written| -> Result<Vec<C>, String> {
        written.items().iter().map(|item| parse(item)).collect()
    };
    let builder = group.custom(ValueKind::List, "NAMES", read);
    builder
        .choices(meanings::<C>())
        .python("str | Sequence[str]")
}

fn parse<C: ValueEnum>(text: &str) -> Result<C, String> {
    C::from_str(text.trim(), true).map_err(|_| {
        let names: Vec<String> = C::value_variants().iter().map(name_of).collect();
        format!("'{text}' is not one of {}", names.join(", "))
    })
}

fn meanings<C: ValueEnum>() -> Vec<(String, String)> {
    let values = C::value_variants().iter().filter_map(C::to_possible_value);
    let meaning = |value: clap::builder::PossibleValue| {
        let help = value.get_help().map(ToString::to_string);
        (value.get_name().to_owned(), help.unwrap_or_default())
    };
    values.map(meaning).collect()
}
