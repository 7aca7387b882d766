//! One declaration for each option. The builder method, the command line, Python's keywords, the
//! file of options, a checkpoint's identity and the manual's tables all follow from it.

mod builder;
mod choice;
mod info;
mod kinds;
pub mod names;
mod written;

use serde_json::{Map, Value};

use crate::{Error, Result};
pub use builder::{Declaration, OptionBuilder, RangeChecked};
pub use choice::{choice, name_of, several};
pub use info::*;
pub use written::Written;

/// Declares a struct of options, with its `Default`, its builder methods and its [`Options`].
///
/// ```
/// use driftband_base::options::{Command, Options, POLICY, SCAN};
///
/// driftband_base::options! {
///     pub struct Example {
///         /// The first paragraph is the help.
///         /// Default: 10bp.
///         ///
///         /// Later ones are for Rust's readers only.
///         fee(f64): Option<f64> => POLICY.fraction().range(0.0..=0.5, "").everyday();
///         /// A field that does not start at its type's default.
///         top(usize): usize = 20 => SCAN.count();
///         /// A builder that converts its argument. With no brackets there is no builder.
///         label(|text: &str| Some(text.into())): Option<String> =>
///             POLICY.text("NAME").only(&[Command::Orders]);
///         /// With no arrow, a field is not an option.
///         verbose(bool): bool;
///     }
/// }
///
/// assert!(Example::default().fee(0.6).check_ranges().is_err());
/// assert_eq!(Example::default().top(20).fee(0.1).assumed().len(), 1);
/// ```
#[macro_export]
macro_rules! options {
    (
        $(#[$meta:meta])*
        $vis:vis struct $options:ident {$(
            $(#[doc = $doc:literal])*
            $field_vis:vis $name:ident $(($($builder:tt)+))?: $type:ty
                $(= $start:expr)? $(=> $option:expr)?;
        )+}
    ) => {
        $(#[$meta])*
        $vis struct $options {
            $(#[doc(hidden)] $field_vis $name: $type,)+
        }

        impl Default for $options {
            fn default() -> Self {
                Self { $($name: $crate::options!(@start $($start)?),)+ }
            }
        }

        impl $options {
            $($crate::options!(@builder [$($doc)*] $name $($($builder)+)?);)+
        }

        #[doc(hidden)]
        impl $crate::options::Options for $options {
            fn declarations() -> &'static [$crate::options::Declaration<Self>] {
                type All = Vec<$crate::options::Declaration<$options>>;
                static ALL: std::sync::LazyLock<All> = std::sync::LazyLock::new(|| {
                    let all = [$($crate::options!(@declare $options [$($doc)*] $name $($option)?)),+];
                    all.into_iter().flatten().collect()
                });
                &ALL
            }
        }
    };
    (@start) => { Default::default() };
    (@start $start:expr) => { $start };
    (@builder $docs:tt $name:ident) => {};
    (@builder [$($doc:literal)*] $name:ident |$($argument:ident: $type:ty),+| $value:expr) => {
        $(#[doc = $doc])*
        #[must_use = "this returns the changed options"]
        pub fn $name(mut self, $($argument: $type),+) -> Self {
            self.$name = $value;
            self
        }
    };
    (@builder $docs:tt $name:ident $type:ty) => {
        $crate::options!(@builder $docs $name |$name: $type| $name.into());
    };
    (@declare $options:ident $docs:tt $name:ident) => { None };
    (@declare $options:ident [$($doc:literal)*] $name:ident $option:expr) => {
        Some($option.declare::<$options>(
            stringify!($name),
            &[$($doc),*],
            |options| &options.$name,
            |options| &mut options.$name,
        ))
    };
}

/// A struct that [`options!`](crate::options!) declared.
pub trait Options: Default + 'static {
    /// Its options, in order.
    fn declarations() -> &'static [Declaration<Self>];

    /// Their descriptions, for the help and for Python's keywords.
    fn infos() -> Vec<&'static OptionInfo> {
        let all = Self::declarations().iter();
        all.map(|option| &option.info).collect()
    }

    /// Reads those of `command`'s options that were written, and checks their ranges.
    fn from_written<'a>(
        command: Command,
        written: impl Fn(&str) -> Option<&'a Written>,
    ) -> Result<Self> {
        let mut options = Self::default();
        for Declaration { info, set, .. } in Self::declarations() {
            if let Some(value) = written(&info.name).filter(|_| info.applies_to(command)) {
                set(&mut options, value)
                    .map_err(|cause| Error::Usage(format!("{info}: {cause}")))?;
            }
        }
        options.check_ranges().map(|()| options)
    }

    /// Refuses any number outside its declared range, and NaN.
    fn check_ranges(&self) -> Result<()> {
        for option @ Declaration { info, .. } in Self::declarations() {
            if let Some(value) = (option.out_of_range)(self) {
                return Err(Error::Usage(format!(
                    "{info} {value} is out of range: give {}{}",
                    info.range, info.range_hint
                )));
            }
        }
        Ok(())
    }

    /// The options that are not at their defaults.
    fn given(&self) -> impl Iterator<Item = &'static OptionInfo> {
        let all = Self::declarations().iter();
        all.filter(|option| (option.changed)(self).is_some())
            .map(|option| &option.info)
    }

    /// The options that decide results and are not at their defaults, by name. An option that a
    /// later release adds is absent until someone uses it, so this can be stored and compared.
    fn assumed(&self) -> Map<String, Value> {
        let all = Self::declarations().iter();
        all.filter(|option| !option.info.incidental)
            .filter_map(|option| Some((option.info.name.clone(), (option.changed)(self)?)))
            .collect()
    }
}
