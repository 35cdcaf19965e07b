//! The fuzz targets. Each takes any bytes, and panics if a reader or a server breaks a promise.
//!
//! `tests/fuzz/run` drives them with libFuzzer, and `cargo test` with a few seeded mutations. Both
//! start from the files in `seeds/`.

mod certificate;
mod dap;
mod folder;
mod lsp;
mod model;
mod readers;
mod serve;
#[cfg(test)]
mod tests;

/// Runs the target of this name on one input.
pub fn fuzz(target: &str, input: &[u8]) {
    match target {
        "pn" => readers::pn(input),
        "lola" => readers::lola(input),
        "mist" => readers::mist(input),
        "bfc" => readers::bfc(input),
        "tina" => readers::tina(input),
        "xml" => readers::xml(input),
        "conc" => readers::conc(input),
        "promela" => readers::promela(input),
        "certificate" => certificate::judge(input),
        "dap" => dap::session(input),
        "lsp" => lsp::session(input),
        "serve" => serve::session(input),
        _ => panic!("there is no fuzz target {target}"),
    }
}
