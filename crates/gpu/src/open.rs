//! Choosing an adapter, and opening it.

use std::sync::{Arc, Mutex};

use driftband_base::options::names::{ADAPTER, DEVICE};
use driftband_base::{Error, Result};

use super::adapter::Adapter;
use super::driver::{self, Driver};
use super::faults::FaultInjection;
use super::handle::{Gpu, OpenDevice};
use super::locked;

/// What to tell a user who has no adapter.
pub fn how_to_install() -> String {
    format!("{}, or use {DEVICE} cpu", driver::HOW_TO_INSTALL)
}

/// The adapters on this machine, the preferred one first.
pub fn devices() -> Vec<Adapter> {
    let adapters = driver::ranked().into_iter();
    adapters.map(|(adapter, _)| adapter).collect()
}

/// Which adapters will do.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct AdapterRequest {
    /// The `adapter` setting: a number or part of a name.
    pub name: Option<String>,
    pub allows_software: bool,
}

/// A device, and what the user should be told if a better one would not open.
type Outcome<T> = Option<(T, Option<String>)>;

impl AdapterRequest {
    /// The best device that opens, or `None` if there is none to try. Looking takes a tenth of a
    /// second, so the process keeps what it found until the device fails.
    pub fn open(&self) -> Result<Outcome<Gpu>> {
        static KNOWN: Mutex<Vec<(AdapterRequest, Outcome<Arc<OpenDevice>>)>> =
            Mutex::new(Vec::new());
        let mut known = locked(&KNOWN);
        let is_healthy = |(opened, _): &(Arc<OpenDevice>, _)| opened.driver.is_healthy();
        known.retain(|(_, found)| found.as_ref().is_none_or(is_healthy));
        let found = match known.iter().find(|(request, _)| request == self) {
            Some((_, found)) => found.clone(),
            None => {
                let found = self.open_anew(FaultInjection::from_environment)?;
                known.push((self.clone(), found.clone()));
                found
            }
        };
        Ok(found.map(|(opened, note)| (Gpu::new(opened), note)))
    }

    pub fn open_anew(
        &self,
        faults: impl Fn() -> Result<FaultInjection>,
    ) -> Result<Outcome<Arc<OpenDevice>>> {
        first_that_opens(self.among(driver::ranked())?, |adapter, found| {
            let faults = faults()?;
            Ok(Arc::new(OpenDevice {
                driver: Driver::open(adapter, found, faults.bias)?,
                adapter: adapter.clone(),
                faults,
                work_limits: Arc::default(),
                meter: Default::default(),
            }))
        })
    }

    fn among<T>(&self, all: Vec<(Adapter, T)>) -> Result<Vec<(Adapter, T)>> {
        let listed: Vec<String> = (all.iter().enumerate())
            .map(|(at, (adapter, _))| format!("{at} for {adapter}"))
            .collect();
        let wanted = self.name.as_deref();
        let is_named = |at, adapter: &Adapter| wanted.is_none_or(|name| adapter.is_named(at, name));
        let mut chosen: Vec<_> = (all.into_iter().enumerate())
            .filter_map(|(at, one)| is_named(at, &one.0).then_some(one))
            .collect();
        let exists = !chosen.is_empty();
        chosen.retain(|(adapter, _)| self.allows_software || !adapter.software);
        match &self.name {
            Some(name) if listed.is_empty() => Err(Error::Device(format!(
                "{ADAPTER} {name} found no GPU: {}",
                how_to_install()
            ))),
            Some(name) if !exists => Err(Error::Usage(format!(
                "{ADAPTER} {name} names no GPU here: give {}",
                listed.join(", or ")
            ))),
            Some(name) if chosen.is_empty() => Err(Error::Usage(format!(
                "{ADAPTER} {name} is a software adapter, which {DEVICE} auto never uses: add {DEVICE} gpu"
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
    let refusals = refusals.join("; ");
    Err(Error::Device(format!("{refusals}; use {DEVICE} cpu")))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two GPUs, of which the first will not open, and a software adapter.
    fn chosen(name: Option<&str>, allows_software: bool) -> Result<Outcome<usize>> {
        let adapter = |(at, name): (usize, &str)| {
            let [name, backend, kind, driver] = [name, "vulkan", "other", ""].map(str::to_owned);
            let adapter = Adapter {
                name,
                backend,
                kind,
                driver,
                software: at == 2,
            };
            (adapter, at)
        };
        let names = ["Big 4090", "Small 610", "Soft"].into_iter();
        let all = names.enumerate().map(adapter).collect();
        let request = AdapterRequest {
            name: name.map(str::to_owned),
            allows_software,
        };
        first_that_opens(request.among(all)?, |_, &at| match at {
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
