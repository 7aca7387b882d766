#![no_main]

libfuzzer_sys::fuzz_target!(init: driftband_fuzz::use_one_thread(), |bytes: &[u8]| {
    driftband_fuzz::checks::policies(bytes);
});
