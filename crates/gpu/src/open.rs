//! Choosing an adapter, and opening it.

use std::sync::{Arc, Mutex};

use driftband_base::{Error, Result};

use super::adapter::Adapter;
use super::driver::{self, Driver, HOW_TO_INSTALL};
use super::handle::{Gpu, Opened};
use super::locked;
use super::rehearsal::Rehearsal;

/// The adapters on this machine, the preferred one first.
pub fn devices() -> Vec<Adapter> {
    driver::ranked()
        .into_iter()
        .map(|(adapter, _)| adapter)
        .collect()
}

/// Which adapters will do.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Wish {
    /// The value of `--adapter`.
    pub name: Option<String>,
    pub allows_software: bool,
}

/// A device, and what the user should be told if a better one would not open.
type Outcome<T> = Option<(T, Option<String>)>;

impl Wish {
    /// The best device that opens, or `None` if there is none to try. Looking takes a tenth of a
    /// second, so the process keeps what it found until the device fails.
    pub fn open(&self) -> Result<Outcome<Gpu>> {
        static KNOWN: Mutex<Vec<(Wish, Outcome<Arc<Opened>>)>> = Mutex::new(Vec::new());
        let mut known = locked(&KNOWN);
        known.retain(|(_, found)| {
            found
                .as_ref()
                .is_none_or(|(opened, _)| opened.driver.is_healthy())
        });
        let found = match known.iter().find(|(wish, _)| wish == self) {
            Some((_, found)) => found.clone(),
            None => {
                let found = self.open_anew(Rehearsal::from_environment)?;
                known.push((self.clone(), found.clone()));
                found
            }
        };
        Ok(found.map(|(opened, note)| (Gpu::new(opened), note)))
    }

    pub fn open_anew(
        &self,
        rehearsal: impl Fn() -> Result<Rehearsal>,
    ) -> Result<Outcome<Arc<Opened>>> {
        first_that_opens(self.among(driver::ranked())?, |adapter, found| {
            let rehearsal = rehearsal()?;
            Ok(Arc::new(Opened {
                driver: Driver::open(adapter, found, rehearsal.bias)?,
                adapter: adapter.clone(),
                rehearsal,
                paces: Arc::default(),
                meter: Default::default(),
            }))
        })
    }

    fn among<T>(&self, all: Vec<(Adapter, T)>) -> Result<Vec<(Adapter, T)>> {
        let listed: Vec<String> = (all.iter().enumerate())
            .map(|(at, (adapter, _))| format!("{at} for {adapter}"))
            .collect();
        let is_named = |at, adapter: &Adapter| {
            self.name
                .as_ref()
                .is_none_or(|name| adapter.is_named(at, name))
        };
        let mut chosen: Vec<_> = (all.into_iter().enumerate())
            .filter_map(|(at, one)| is_named(at, &one.0).then_some(one))
            .collect();
        let exists = !chosen.is_empty();
        chosen.retain(|(adapter, _)| self.allows_software || !adapter.software);
        match &self.name {
            Some(name) if listed.is_empty() => Err(Error::Device(format!(
                "--adapter {name} found no GPU: {HOW_TO_INSTALL}"
            ))),
            Some(name) if !exists => Err(Error::Usage(format!(
                "--adapter {name} names no GPU here: give {}",
                listed.join(", or ")
            ))),
            Some(name) if chosen.is_empty() => Err(Error::Usage(format!(
                "--adapter {name} is a software adapter, which --device auto never uses: add --device gpu"
            ))),
            _ => Ok(chosen),
        }
    }
}

fn first_that_opens<T, U>(
    adapters: Vec<(Adapter, T)>,
    open: impl Fn(&Adapter, &T) -> Result<U>,
) -> Result<Outcome<U>> {
    let mut refusals = Vec::new();
    for (adapter, found) in adapters {
        match open(&adapter, &found) {
            Ok(opened) => {
                let note = || format!("{}; {adapter} was used instead", refusals.join("; "));
                return Ok(Some((opened, (!refusals.is_empty()).then(note))));
            }
            Err(Error::Device(refusal)) => refusals.push(refusal),
            Err(other) => return Err(other),
        }
    }
    if refusals.is_empty() {
        return Ok(None);
    }
    Err(Error::Device(format!(
        "{}; use --device cpu",
        refusals.join("; ")
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two GPUs, of which the first will not open, and a software adapter.
    fn chosen(name: Option<&str>, allows_software: bool) -> Result<Outcome<usize>> {
        let adapter = |(at, name): (usize, &str)| {
            let [name, backend, kind, driver] = [name, "vulkan", "other", ""].map(str::to_owned);
            (
                Adapter {
                    name,
                    backend,
                    kind,
                    driver,
                    software: at == 2,
                },
                at,
            )
        };
        let all = ["Big 4090", "Small 610", "Soft"]
            .into_iter()
            .enumerate()
            .map(adapter)
            .collect();
        let wish = Wish {
            name: name.map(str::to_owned),
            allows_software,
        };
        first_that_opens(wish.among(all)?, |_, &at| match at {
            0 => Err(Error::Device("cannot open it".into())),
            _ => Ok(at),
        })
    }

    #[test]
    fn the_next_adapter_is_tried_unless_one_was_named() {
        let (at, note) = chosen(None, false).unwrap().unwrap();
        assert_eq!(at, 1);
        assert!(note.unwrap().starts_with("cannot open it; Small 610"));
        for name in ["1", "SMALL", "610"] {
            assert_eq!(chosen(Some(name), false).unwrap(), Some((1, None)));
        }
        assert!(matches!(chosen(Some("4090"), true), Err(Error::Device(_))));
        assert!(matches!(chosen(Some("3"), true), Err(Error::Usage(_))));
        assert!(matches!(chosen(Some("soft"), false), Err(Error::Usage(_))));
        assert_eq!(chosen(Some("soft"), true).unwrap(), Some((2, None)));
    }
}
