//! Adapters, buffers and dispatch. Nothing here knows any finance.

mod adapter;
mod context;
mod fault;
mod processor;

use std::ops::Range;

pub(crate) use adapter::HOW_TO_INSTALL;
pub use adapter::{Adapter, devices};
pub(crate) use context::{Gpu, Kernel};
pub use processor::Device;
pub(crate) use processor::Processor;

/// The software adapter silently ends loops after 65,535 turns per invocation, all loops counted
/// together. Kernels stop well short of that and keep their state in buffers, which also keeps
/// each dispatch clear of the watchdogs on real hardware.
pub(crate) const LOOP_BUDGET: u32 = 40_000;

/// Consecutive ranges that cover `sizes`, each holding at most `most` in total (or one item) and `count` items.
pub(crate) fn batches(
    sizes: impl IntoIterator<Item = usize>,
    most: usize,
    count: usize,
) -> Vec<Range<usize>> {
    let mut batches: Vec<Range<usize>> = Vec::new();
    let mut filled = 0;
    for (at, size) in sizes.into_iter().enumerate() {
        match batches.last_mut() {
            Some(batch) if filled + size <= most && batch.len() < count => batch.end += 1,
            _ => {
                batches.push(at..at + 1);
                filled = 0;
            }
        }
        filled += size;
    }
    batches
}

/// Checks a kernel with naga, without a GPU, and returns the size and field offsets of one of its structs.
#[cfg(test)]
pub(crate) fn layout(kernel: &Kernel, name: &str) -> (usize, Vec<(String, usize)>) {
    let module = naga::front::wgsl::parse_str(kernel.source)
        .unwrap_or_else(|e| panic!("{}", e.emit_to_string(kernel.source)));
    naga::valid::Validator::new(
        naga::valid::ValidationFlags::all(),
        naga::valid::Capabilities::empty(),
    )
    .validate(&module)
    .unwrap_or_else(|e| panic!("{}", e.emit_to_string(kernel.source)));
    let (_, found) = module
        .types
        .iter()
        .find(|(_, ty)| ty.name.as_deref() == Some(name))
        .expect(name);
    let naga::TypeInner::Struct { members, span } = &found.inner else {
        panic!("{name} is no struct")
    };
    (
        *span as usize,
        members
            .iter()
            .map(|member| (member.name.clone().unwrap(), member.offset as usize))
            .collect(),
    )
}

/// Asserts that a kernel gives these constants the values that the host does.
#[cfg(test)]
pub(crate) fn assert_constants(kernel: &Kernel, constants: &[(&str, usize)]) {
    for (name, value) in constants {
        assert!(
            kernel.source.contains(&format!("const {name} = {value}u;")),
            "{name}"
        );
    }
}

/// Asserts that a Rust struct and the WGSL struct of the same name have these fields at the same offsets.
#[cfg(test)]
macro_rules! assert_layout {
    ($kernel:expr, $name:ident { $($field:ident),+ $(,)? }) => {
        assert_eq!(
            $crate::gpu::layout(&$kernel, stringify!($name)),
            (size_of::<$name>(), vec![$((stringify!($field).to_owned(), std::mem::offset_of!($name, $field))),+])
        )
    };
}
#[cfg(test)]
pub(crate) use assert_layout;
