//! What the tests of kernels need: a GPU, and naga's view of a shader.

use std::sync::{Arc, LazyLock};

use driftband_shaders::{Kernel, assembled};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use super::driver::HOW_TO_INSTALL;
use super::handle::{Gpu, Opened};
use super::open::Wish;
use super::rehearsal::Rehearsal;

const ANY: Wish = Wish {
    name: None,
    allows_software: true,
};

impl Gpu {
    /// Tests fail rather than skip where there is no adapter.
    pub fn for_tests() -> Arc<Self> {
        Arc::new(ANY.open().unwrap().expect(HOW_TO_INSTALL).0)
    }

    /// The device as it is, then with its arithmetic as high and as low as WGSL allows. The last
    /// also gives each workgroup a dispatch of its own.
    pub fn every_bias() -> [Arc<Self>; 3] {
        static BIASED: LazyLock<[Arc<Opened>; 2]> = LazyLock::new(|| {
            [1, -1].map(|bias| {
                let rehearsal = || {
                    let mut rehearsal = Rehearsal::default();
                    (rehearsal.bias, rehearsal.crawls) = (bias, bias < 0);
                    Ok(rehearsal)
                };
                ANY.open_anew(rehearsal).unwrap().expect(HOW_TO_INSTALL).0
            })
        });
        let [high, low] = BIASED.clone().map(|opened| Arc::new(Self::new(opened)));
        [Self::for_tests(), high, low]
    }
}

pub(crate) fn validated(source: &str) -> (naga::Module, ModuleInfo) {
    let source = &assembled(source);
    let module = naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    let info = Validator::new(
        ValidationFlags::all(),
        Capabilities::MEMORY_DECORATION_COHERENT,
    )
    .validate(&module)
    .unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    (module, info)
}

/// Checks a kernel with naga, without a GPU, and returns the size and field offsets of one of its structs.
pub fn layout(kernel: &Kernel, name: &str) -> (usize, Vec<(String, usize)>) {
    let (module, _) = validated(kernel.source);
    let (_, found) = module
        .types
        .iter()
        .find(|(_, ty)| ty.name.as_deref() == Some(name))
        .expect(name);
    let naga::TypeInner::Struct { members, span } = &found.inner else {
        panic!("{name} is no struct")
    };
    let field =
        |member: &naga::StructMember| (member.name.clone().unwrap(), member.offset as usize);
    (*span as usize, members.iter().map(field).collect())
}

/// Asserts that a kernel gives these constants the values that the host does.
pub fn assert_constants(kernel: &Kernel, constants: &[(&str, usize)]) {
    let source = assembled(kernel.source);
    for (name, value) in constants {
        assert!(
            source.contains(&format!("const {name} = {value}u;")),
            "{name}"
        );
    }
}

/// Asserts that a Rust struct and the WGSL struct of the same name have these fields at the same offsets.
#[macro_export]
macro_rules! assert_layout {
    ($kernel:expr, $name:ident { $($field:ident),+ $(,)? }) => {
        assert_eq!(
            $crate::layout(&$kernel, stringify!($name)),
            (size_of::<$name>(), vec![$((stringify!($field).to_owned(), std::mem::offset_of!($name, $field))),+])
        )
    };
}
