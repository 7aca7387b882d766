//! What may be said of an option beyond its kind, and the finished declaration.

use std::ops::RangeInclusive;

use serde::Serialize;
use serde_json::Value;

use super::{About, Command, Written};

type Query<T, Found> = Box<dyn Fn(&T) -> Option<Found> + Send + Sync>;
type Reader<T> = Box<dyn Fn(&Written) -> Result<T, String> + Send + Sync>;
type Setter<S> = Box<dyn Fn(&mut S, &Written) -> Result<(), String> + Send + Sync>;

/// An option of the struct `S`.
pub struct Declaration<S> {
    pub about: About,
    pub(super) set: Setter<S>,
    /// A number that is out of range.
    pub(super) outlier: Query<S, f64>,
    /// The value, unless it is the default.
    pub(super) changed: Query<S, Value>,
}

/// An option for a field of type `T`, while it is being declared. A [`Group`](super::Group) starts one.
pub struct Draft<T> {
    pub(super) about: About,
    pub(super) read: Reader<T>,
    pub(super) outlier: Query<T, f64>,
}

/// A field whose numbers can be held to a range.
pub trait Numbers {
    fn numbers(&self) -> Vec<f64>;
}

impl Numbers for f64 {
    fn numbers(&self) -> Vec<f64> {
        vec![*self]
    }
}

impl Numbers for usize {
    fn numbers(&self) -> Vec<f64> {
        vec![*self as f64]
    }
}

impl<T: Numbers> Numbers for Option<T> {
    fn numbers(&self) -> Vec<f64> {
        self.iter().flat_map(T::numbers).collect()
    }
}

impl<T: Numbers> Numbers for Vec<T> {
    fn numbers(&self) -> Vec<f64> {
        self.iter().flat_map(T::numbers).collect()
    }
}

impl<T: Numbers + 'static> Draft<T> {
    /// Allows only these numbers; the end may be infinite. An error adds `hint` to the range.
    pub fn range(self, range: RangeInclusive<f64>, hint: &'static str) -> Self {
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
        hint: &'static str,
    ) -> Self {
        (self.about.range, self.about.range_hint) = (words.into(), hint);
        self.outlier = Box::new(move |field| {
            let mut numbers = field.numbers().into_iter();
            numbers.find(|&value| !(value.is_finite() && test(value)))
        });
        self
    }
}

impl<T> Draft<T> {
    /// Shows it in `-h`, which must fit one screen.
    pub fn everyday(mut self) -> Self {
        self.about.everyday = true;
        self
    }

    /// Says that it changes no result, so that a checkpoint need not match it.
    pub fn incidental(mut self) -> Self {
        self.about.incidental = true;
        self
    }

    /// Gives it to these commands, instead of its group's.
    pub fn only(mut self, commands: &[Command]) -> Self {
        self.about.commands = commands.to_vec();
        self
    }

    /// Gives it to one more command.
    pub fn also(mut self, command: Command) -> Self {
        self.about.commands.push(command);
        self
    }

    /// Takes it from a command, which may then use its name for something else.
    pub fn except(mut self, command: Command) -> Self {
        self.about.commands.retain(|&other| other != command);
        self
    }

    /// Accepts another name for it.
    pub fn alias(mut self, name: &'static str) -> Self {
        self.about.aliases.push(name);
        self
    }

    /// Names its value in the help.
    pub fn placeholder(mut self, placeholder: &'static str) -> Self {
        self.about.placeholder = placeholder;
        self
    }

    /// Gives its keyword another type.
    pub fn python(mut self, annotation: &str) -> Self {
        self.about.python = annotation.into();
        self
    }

    /// Lists the words that it takes, each with its meaning, for help and completion.
    pub fn choices(mut self, choices: impl IntoIterator<Item = (String, String)>) -> Self {
        self.about.choices = choices.into_iter().collect();
        let quoted = self
            .about
            .choices
            .iter()
            .map(|(word, _)| format!("{word:?}"));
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
        let Self {
            mut about,
            read,
            outlier,
        } = self;
        let lines = doc_lines.iter().map(|line| line.trim());
        let paragraph = lines.take_while(|line| !line.is_empty());
        let paragraph = paragraph.collect::<Vec<_>>().join(" ");
        let (help, default) = paragraph
            .split_once(" Default: ")
            .unwrap_or((&paragraph, ""));
        about.name = field.trim_end_matches('_').replace('_', "-");
        about.help = help.trim_end_matches('.').into();
        about.default = default.trim_end_matches('.').into();
        let start = get(&S::default()).clone();
        Declaration {
            about,
            set: Box::new(move |options, written| {
                read(written).map(|value| *get_mut(options) = value)
            }),
            outlier: Box::new(move |options| outlier(get(options))),
            changed: Box::new(move |options| {
                let value = get(options);
                (*value != start).then(|| serde_json::to_value(value).unwrap_or_default())
            }),
        }
    }
}
