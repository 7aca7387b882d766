//! A parallel map that is cheap to compile.
//!
//! Each rayon pipeline instantiates about 20 kB of code. The reader's items are whole files or columns,
//! so a lock and a dynamic call for each cost nothing, and one pipeline serves them all.

use std::sync::Mutex;

use driftband_base::locked;
use rayon::prelude::*;

/// What `work` gives for each item, in the items' order.
pub(super) fn map<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    for_each_index(slots.len(), &|at| {
        let (item, result) = &mut *locked(&slots[at]);
        *result = item.take().map(&work);
    });
    Vec::from_iter(slots.iter().filter_map(|slot| locked(slot).1.take()))
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}
