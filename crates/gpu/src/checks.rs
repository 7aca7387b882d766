//! What the tests of kernels need: a GPU, and naga's view of a shader.

use std::sync::{Arc, LazyLock};

use driftband_shaders::{Kernel, assembled};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use super::driver::HOW_TO_INSTALL;
use super::faults::FaultInjection;
use super::handle::{Gpu, OpenDevice};
use super::open::AdapterRequest;

const ANY: AdapterRequest = AdapterRequest {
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
        static BIASED: LazyLock<[Arc<OpenDevice>; 2]> = LazyLock::new(|| {
            [1, -1].map(|bias| {
                let faults = || {
                    let mut faults = FaultInjection::default();
                    (faults.bias, faults.splits_all) = (bias, bias < 0);
                    Ok(faults)
                };
                ANY.open_anew(faults).unwrap().expect(HOW_TO_INSTALL).0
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
    let capabilities = Capabilities::MEMORY_DECORATION_COHERENT;
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .validate(&module)
        .unwrap_or_else(|e| panic!("{}", e.emit_to_string(source)));
    (module, info)
}

/// Checks a kernel with naga, without a GPU, and returns the size and field offsets of one of its structs.
pub fn layout(kernel: &Kernel, name: &str) -> (usize, Vec<(String, usize)>) {
    let (module, _) = validated(kernel.source);
    let mut types = module.types.iter().map(|(_, ty)| ty);
    let found = types.find(|ty| ty.name.as_deref() == Some(name));
    let naga::TypeInner::Struct { members, span } = &found.expect(name).inner else {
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
        let declaration = format!("const {name} = {value}u;");
        assert!(source.contains(&declaration), "{name}");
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
