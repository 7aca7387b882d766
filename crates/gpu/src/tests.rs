//! The tests that every shader must pass.

use std::path::{Path, PathBuf};

use naga::back::{hlsl, msl, pipeline_constants, spv};

use crate::checks::validated;
use crate::{Gpu, Kernel, Launch};

/// Each file under `folder` that has an entry point, with its text.
fn kernels(folder: &Path) -> Vec<(PathBuf, String)> {
    let entries = folder.read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| match std::fs::read_to_string(&path) {
        Ok(source) => vec![(path, format!("#include math\n{source}"))],
        Err(_) => kernels(&path),
    };
    paths
        .flat_map(read)
        .filter(|(_, source)| source.contains("@compute"))
        .collect()
}

#[test]
fn every_shader_translates_for_vulkan_metal_and_directx() {
    let kernels = kernels(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shaders"));
    assert!(kernels.len() >= 5);
    for (path, source) in kernels {
        let resolved = |source: &str| {
            let (module, info) = validated(source);
            let (module, info) =
                pipeline_constants::process_overrides(&module, &info, None, &Default::default())
                    .unwrap();
            (module.into_owned(), info.into_owned())
        };
        let (module, info) = resolved(&source);
        let words = spv::write_vec(&module, &info, &Default::default(), None);
        assert!(words.is_ok(), "{path:?}: {words:?}");

        let (module, info) = resolved(&source.replace("@coherent", ""));
        let options = msl::Options {
            lang_version: (2, 0),
            ..Default::default()
        };
        let metal = msl::write_string(&module, &info, &options, &Default::default())
            .map(|(_, info)| info.entry_point_names);
        assert!(
            matches!(metal.as_deref(), Ok([Ok(_)])),
            "{path:?}: {metal:?}"
        );
        let (options, stage) = Default::default();
        let directx = hlsl::Writer::new(String::new(), &options, &stage)
            .write(&module, &info, None)
            .map(|info| info.entry_point_names);
        assert!(
            matches!(directx.as_deref(), Ok([Ok(_)])),
            "{path:?}: {directx:?}"
        );

        assert!(
            !source.contains("storageBarrier") || source.contains("@coherent"),
            "{path:?} shares storage that is not coherent"
        );
        for unbiased in ["/=", "pow(", "exp2(", "log2(", "inverseSqrt("] {
            assert!(
                !source.contains(unbiased),
                "{path:?} has {unbiased}, which the biased mode does not reach"
            );
        }
    }
}

const PROBE: Kernel = Kernel {
    name: "probe",
    source: "
#include slice
@group(0) @binding(0) var<storage, read_write> values: array<vec4<f32>>;
@compute @workgroup_size(1)
fn main(@builtin(workgroup_id) id: vec3<u32>) {
    let x = values[group_number(id)];
    values[group_number(id)] = vec4((x.x + 1.0) / x.y / 1.0, (exp(x.zz) / x.yy).x, log(x.y), x.w + 1.0);
}",
};

#[test]
fn the_biased_modes_move_results_both_ways() {
    let [plain, high, low] = Gpu::every_bias().map(|gpu| {
        let mut recorder = gpu.record(&Default::default());
        let values = [[0.5_f32, 4.0, 5.0, 0.0]];
        recorder.upload("values", &values).unwrap();
        recorder.run(Launch::new(PROBE, 1, 1), &["values"]).unwrap();
        recorder.read::<[i32; 4]>("values", 1).unwrap()[0]
    });
    for (at, ulps) in [4, 15, 3, 0].into_iter().enumerate() {
        let moved = [high[at] - plain[at], plain[at] - low[at]];
        assert_eq!(moved, [ulps; 2], "{at}");
    }
}

#[test]
fn a_recording_keeps_its_order_through_slices_and_is_counted() {
    let (gpu, count) = (Gpu::for_tests(), 70_000);
    let mut recorder = gpu.record(&Default::default());
    let downloads = [2, 3].map(|times| {
        let ones = vec![[1.0_f32; 4]; count];
        recorder.upload("values", &ones).unwrap();
        let launch = Launch::new(PROBE, count, 100).times(times);
        recorder.run(launch, &["values"]).unwrap();
        recorder.download::<[f32; 4]>("values", count).unwrap()
    });
    for (download, expected) in downloads.into_iter().zip([3.0, 4.0]) {
        let values = recorder.wait(download).unwrap();
        assert!(values.iter().all(|value| value[3] == expected));
    }
    let traffic = gpu.traffic();
    assert_eq!(traffic.bytes_down, 32 * count as u64);
    assert!(
        (traffic.bytes_down..traffic.bytes_down + 100).contains(&traffic.bytes_up),
        "{traffic:?}"
    );
    assert!(
        traffic.dispatches >= 10 && traffic.waits >= 2 && traffic.device_seconds > 0.0,
        "{traffic:?}"
    );
}
