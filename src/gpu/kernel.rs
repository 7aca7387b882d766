//! Kernels, the WGSL that they share, and one run of one.

/// The software adapter silently ends loops after 65,535 turns per invocation, all loops counted
/// together. Kernels stop well short of that and keep their state in buffers.
pub(crate) const LOOP_BUDGET: u32 = 40_000;
/// The most bytes in one buffer, and the most workgroups in one dispatch, on the least of GPUs.
pub(crate) const MOST_BYTES: usize = 128 << 20;
pub(super) const MOST_WORKGROUPS: usize = 65_535;

/// What a line `#include NAME` stands for.
const SHARED: &[(&str, &str)] = &[
    ("climb", include_str!("../../shaders/climb.wgsl")),
    ("math", include_str!("../../shaders/math.wgsl")),
    (
        "scan/returns",
        include_str!("../../shaders/scan/returns.wgsl"),
    ),
    ("scan/rules", include_str!("../../shaders/scan/rules.wgsl")),
    ("scan/span", include_str!("../../shaders/scan/span.wgsl")),
    ("scan/state", include_str!("../../shaders/scan/state.wgsl")),
    ("slice", include_str!("../../shaders/slice.wgsl")),
    ("total", include_str!("../../shaders/total.wgsl")),
];

/// A compute shader whose entry point is `main` and whose bindings are `0, 1, …` in group 0.
/// Workgroup memory starts with arbitrary contents.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    pub name: &'static str,
    pub source: &'static str,
}

/// The kernel in `shaders/NAME.wgsl`.
macro_rules! kernel {
    ($name:literal) => {
        $crate::gpu::Kernel {
            name: $name,
            source: include_str!(concat!(
                env!("CARGO_MANIFEST_DIR"),
                "/shaders/",
                $name,
                ".wgsl"
            )),
        }
    };
}
pub(crate) use kernel;

impl Kernel {
    /// A run by this many workgroups, in each of which an invocation makes about `turns` turns of
    /// its loops. The turns need only be in proportion to the time.
    pub fn over(self, workgroups: usize, turns: usize) -> Launch {
        Launch {
            kernel: self,
            overrides: Vec::new(),
            workgroups,
            turns: turns.max(1),
            times: 1,
        }
    }

    /// Whether the kernel can run a few of its workgroups at a time.
    pub(super) fn is_sliced(&self) -> bool {
        self.source.contains("#include slice")
    }
}

/// The source with each shared piece that it asks for, once.
pub(super) fn assembled(source: &str) -> String {
    let (mut text, mut pieces, mut next) = (String::new(), vec![source], 0);
    while let Some(&piece) = pieces.get(next) {
        for line in piece.lines() {
            let name = line.strip_prefix("#include ");
            match SHARED.iter().find(|(known, _)| Some(*known) == name) {
                Some((_, shared)) if pieces.contains(shared) => {}
                Some((_, shared)) => pieces.push(shared),
                None => text += line,
            }
            text.push('\n');
        }
        next += 1;
    }
    text
}

/// A kernel with the size of its job.
#[derive(Clone)]
#[must_use]
pub(crate) struct Launch {
    pub(super) kernel: Kernel,
    pub(super) overrides: Vec<(&'static str, u32)>,
    pub(super) workgroups: usize,
    pub(super) turns: usize,
    pub(super) times: usize,
}

impl Launch {
    /// Sets one of the shader's `override` constants. Each set of values is compiled once.
    pub fn with(mut self, name: &'static str, value: usize) -> Self {
        self.overrides.push((name, value as u32));
        self
    }

    /// Runs each workgroup this many times, for a kernel that takes up where it left off. One
    /// workgroup may have all its runs before another has any.
    pub fn times(self, times: usize) -> Self {
        Self { times, ..self }
    }
}

/// One step of a recording.
pub(super) enum Command {
    Clear(&'static str),
    Dispatch {
        launch: Launch,
        buffers: Vec<&'static str>,
        /// A buffer that holds the number of workgroups, and where in it, in bytes.
        counted_by: Option<(&'static str, u64)>,
    },
    /// Copies this many bytes from the start of a buffer to the host.
    Download(&'static str, usize),
}

/// The buffer that tells a sliced kernel its first workgroup.
pub(super) const SLICE: &str = "slice";

impl Command {
    pub fn uses(&self, name: &str) -> bool {
        match self {
            Self::Clear(buffer) | Self::Download(buffer, _) => *buffer == name,
            Self::Dispatch {
                buffers,
                counted_by,
                ..
            } => {
                name == SLICE
                    || buffers.contains(&name)
                    || counted_by.is_some_and(|by| by.0 == name)
            }
        }
    }
}
