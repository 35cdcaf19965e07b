//! Hands libFuzzer's inputs to the target in `src/fuzz` that `PETRILENS_FUZZ` names.

#![no_main]

use std::sync::LazyLock;

static TARGET: LazyLock<String> =
    LazyLock::new(|| std::env::var("PETRILENS_FUZZ").expect("PETRILENS_FUZZ names a target"));

libfuzzer_sys::fuzz_target!(|input: &[u8]| petrilens::fuzz(&TARGET, input));
