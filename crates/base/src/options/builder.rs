//! The builder that refines an option (its range, aliases and commands), and the finished declaration.

use std::ops::RangeInclusive;

use serde::Serialize;
use serde_json::Value;

use super::{Command, OptionInfo, Written};

type Query<T, Found> = Box<dyn Fn(&T) -> Option<Found> + Send + Sync>;
type Reader<T> = Box<dyn Fn(&Written) -> Result<T, String> + Send + Sync>;
type Setter<S> = Box<dyn Fn(&mut S, &Written) -> Result<(), String> + Send + Sync>;

/// An option of the struct `S`.
pub struct Declaration<S> {
    pub info: OptionInfo,
    pub(super) set: Setter<S>,
    /// A number that is out of range.
    pub(super) out_of_range: Query<S, f64>,
    /// The value, unless it is the default.
    pub(super) changed: Query<S, Value>,
}

/// An option for a field of type `T`, while it is being declared. A [`Group`](super::Group) starts one.
pub struct OptionBuilder<T> {
    pub(super) info: OptionInfo,
    pub(super) read: Reader<T>,
    pub(super) out_of_range: Query<T, f64>,
}

/// A field whose numbers can be held to a range.
pub trait RangeChecked {
    fn numbers(&self) -> Vec<f64>;
}

impl RangeChecked for f64 {
    fn numbers(&self) -> Vec<f64> {
        vec![*self]
    }
}

impl RangeChecked for usize {
    fn numbers(&self) -> Vec<f64> {
        vec![*self as f64]
    }
}

impl<T: RangeChecked> RangeChecked for Option<T> {
    fn numbers(&self) -> Vec<f64> {
        self.iter().flat_map(T::numbers).collect()
    }
}

impl<T: RangeChecked> RangeChecked for Vec<T> {
    fn numbers(&self) -> Vec<f64> {
        self.iter().flat_map(T::numbers).collect()
    }
}

impl<T: RangeChecked + 'static> OptionBuilder<T> {
    /// Allows only these numbers; the end may be infinite. An error adds `hint` to the range.
    pub fn range(self, range: RangeInclusive<f64>, hint: &str) -> Self {
        let words = match (range.start(), range.end()) {
            (least, &f64::INFINITY) => format!("at least {least}"),
            (least, most) if *most > 1e9 => format!("{least} to {most:e}"),
            (least, most) => format!("{least} to {most}"),
        };
        self.allow(move |value| range.contains(&value), &words, hint)
    }

    /// Allows only finite numbers that pass `test`, which `words` describe.
    pub fn allow(
        mut self,
        test: impl Fn(f64) -> bool + Send + Sync + 'static,
        words: &str,
        hint: &str,
    ) -> Self {
        (self.info.range, self.info.range_hint) = (words.into(), hint.into());
        self.out_of_range = Box::new(move |field| {
            let mut numbers = field.numbers().into_iter();
            numbers.find(|&value| !(value.is_finite() && test(value)))
        });
        self
    }
}

impl<T> OptionBuilder<T> {
    /// Shows it in `-h`, which must fit one screen.
    pub fn everyday(mut self) -> Self {
        self.info.everyday = true;
        self
    }

    /// Says that it changes no result, so that a checkpoint need not match it.
    pub fn incidental(mut self) -> Self {
        self.info.incidental = true;
        self
    }

    /// Gives it to these commands, instead of its group's.
    pub fn only(mut self, commands: &[Command]) -> Self {
        self.info.commands = commands.to_vec();
        self
    }

    /// Gives it to one more command.
    pub fn also(mut self, command: Command) -> Self {
        self.info.commands.push(command);
        self
    }

    /// Takes it from a command, which may then use its name for something else.
    pub fn except(mut self, command: Command) -> Self {
        self.info.commands.retain(|&other| other != command);
        self
    }

    /// Accepts another name for it.
    pub fn alias(mut self, name: &'static str) -> Self {
        self.info.aliases.push(name);
        self
    }

    /// Names its value in the help.
    pub fn placeholder(mut self, placeholder: &'static str) -> Self {
        self.info.placeholder = placeholder;
        self
    }

    /// Gives its keyword another type.
    pub fn python(mut self, annotation: &str) -> Self {
        self.info.python = annotation.into();
        self
    }

    /// Lists the words that it takes, each with its meaning, for help and completion.
    pub fn choices(mut self, choices: impl IntoIterator<Item = (String, String)>) -> Self {
        self.info.choices = choices.into_iter().collect();
        let words = self.info.choices.iter().map(|(word, _)| word);
        let quoted = words.map(|word| format!("{word:?}"));
        let annotation = format!("Literal[{}]", quoted.collect::<Vec<_>>().join(", "));
        self.python(&annotation)
    }

    /// As [`choices`](Self::choices), where the help gives their meanings.
    pub fn words(self, words: &[&str]) -> Self {
        self.choices(words.iter().map(|&word| (word.into(), String::new())))
    }

    #[doc(hidden)]
    pub fn declare<S: Default + 'static>(
        self,
        field: &str,
        doc_lines: &[&str],
        get: fn(&S) -> &T,
        get_mut: fn(&mut S) -> &mut T,
    ) -> Declaration<S>
    where
        T: Clone + PartialEq + Serialize + Send + Sync + 'static,
    {
        let (mut info, read, out_of_range) = (self.info, self.read, self.out_of_range);
        let lines = doc_lines.iter().map(|line| line.trim());
        let paragraph = lines.take_while(|line| !line.is_empty());
        let paragraph = paragraph.collect::<Vec<_>>().join(" ");
        let (help, default) = paragraph
            .split_once(" Default: ")
            .unwrap_or((&paragraph, ""));
        info.name = field.trim_end_matches('_').replace('_', "-");
        info.help = help.trim_end_matches('.').into();
        info.default = default.trim_end_matches('.').into();
        let start = get(&S::default()).clone();
        Declaration {
            info,
            set: Box::new(move |options, written| {
                read(written).map(|value| *get_mut(options) = value)
            }),
            out_of_range: Box::new(move |options| out_of_range(get(options))),
            changed: Box::new(move |options| {
                let value = get(options);
                (*value != start).then(|| serde_json::to_value(value).unwrap_or_default())
            }),
        }
    }
}
