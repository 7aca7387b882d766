use driftband_base::{Progress, Result};
use driftband_gpu::Gpu;
use crate::{Job, Score};
pub(super) fn score(_: &Gpu, jobs: &[Job], _: &Progress) -> Result<Vec<Vec<Score>>> { Ok(jobs.iter().map(|j| vec![Score::new(f64::NAN,0.0); j.rules.len()]).collect()) }
