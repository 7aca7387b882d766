//! One run of a kernel, and the limits that it must keep to.

use driftband_shaders::Kernel;

/// The software adapter silently ends loops after 65,535 iterations per invocation, all loops counted
/// together. Kernels stop well short of that and keep their state in buffers.
pub const LOOP_BUDGET: u32 = 40_000;
/// The most bytes in one buffer, and the most workgroups in one dispatch, that every GPU allows.
pub const MOST_BYTES: usize = 128 << 20;
pub(super) const MOST_WORKGROUPS: usize = 65_535;

/// A kernel with the size of its job.
#[derive(Clone)]
#[must_use]
pub struct Launch {
    pub(super) kernel: Kernel,
    pub(super) overrides: Vec<(&'static str, u32)>,
    pub(super) workgroups: usize,
    pub(super) iterations: usize,
    pub(super) times: usize,
}

impl Launch {
    /// A run by this many workgroups, in each of which an invocation goes round its loops about
    /// `iterations` times. That number need only be in proportion to the time.
    pub fn new(kernel: Kernel, workgroups: usize, iterations: usize) -> Self {
        Self {
            kernel,
            overrides: Vec::new(),
            workgroups,
            iterations: iterations.max(1),
            times: 1,
        }
    }

    /// Whether the kernel can run a few of its workgroups at a time.
    pub(super) fn is_sliced(&self) -> bool {
        self.kernel.source.contains("#include slice")
    }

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

/// Gets a submission's downloaded bytes and the seconds that it took. It is dropped if the device fails.
pub(super) type Done = Box<dyn FnOnce(Vec<u8>, f64) + Send>;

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
                let holds_count = counted_by.is_some_and(|by| by.0 == name);
                name == SLICE || buffers.contains(&name) || holds_count
            }
        }
    }
}
