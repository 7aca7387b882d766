//! driftband's WGSL: one file for each kernel, and the pieces that kernels share.

/// A compute shader whose entry point is `main` and whose bindings are `0, 1, …` in group 0.
/// Workgroup memory starts with arbitrary contents.
#[derive(Clone, Copy)]
pub struct Kernel {
    pub name: &'static str,
    pub source: &'static str,
}

/// The file `NAME.wgsl`.
macro_rules! wgsl {
    ($name:literal) => {
        Kernel {
            name: $name,
            source: include_str!(concat!($name, ".wgsl")),
        }
    };
}

pub const LADDER: Kernel = wgsl!("ladder");
pub const MESH: Kernel = wgsl!("mesh");
pub const POWER: Kernel = wgsl!("power");
pub const RECURSION: Kernel = wgsl!("recursion");
pub const SIMULATE: Kernel = wgsl!("simulate");
pub const SMOOTH_CELLS: Kernel = wgsl!("smooth/cells");
pub const SMOOTH_TABLE: Kernel = wgsl!("smooth/table");
pub const SMOOTH_TILT: Kernel = wgsl!("smooth/tilt");
pub const SPARSE: Kernel = wgsl!("sparse");
pub const SCAN_ADVANCE: Kernel = wgsl!("scan/advance");
pub const SCAN_FIRST_WINDOW: Kernel = wgsl!("scan/first_window");
pub const SCAN_INPUTS: Kernel = wgsl!("scan/inputs");
pub const SCAN_LATTICE: Kernel = wgsl!("scan/lattice");
pub const SCAN_MOMENTS: Kernel = wgsl!("scan/moments");
pub const SCAN_PAIRS: Kernel = wgsl!("scan/pairs");
pub const SCAN_SHORTLIST: Kernel = wgsl!("scan/shortlist");
pub const SCAN_VARIANCES: Kernel = wgsl!("scan/variances");

/// The files that a line `#include NAME` can stand for.
const SHARED: &[Kernel] = &[
    wgsl!("climb"),
    wgsl!("math"),
    wgsl!("rung"),
    wgsl!("scan/grid"),
    wgsl!("scan/returns"),
    wgsl!("scan/span"),
    wgsl!("scan/state"),
    wgsl!("slice"),
    wgsl!("smooth/batch"),
    wgsl!("smooth/modes"),
    wgsl!("smooth/rules"),
    wgsl!("smooth/walk"),
    wgsl!("total"),
];

/// The source with each shared piece that it asks for, once.
pub fn assembled(source: &str) -> String {
    let (mut text, mut pieces, mut next) = (String::new(), vec![source], 0);
    while let Some(&piece) = pieces.get(next) {
        for line in piece.lines() {
            let name = line.strip_prefix("#include ");
            match SHARED.iter().find(|shared| Some(shared.name) == name) {
                Some(shared) if pieces.contains(&shared.source) => {}
                Some(shared) => pieces.push(shared.source),
                None => text += line,
            }
            text.push('\n');
        }
        next += 1;
    }
    text
}
