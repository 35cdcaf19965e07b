//! A quick round of each target on seeded mutations of its seeds.

use std::fs;
use std::panic::catch_unwind;
use std::path::Path;

use fastrand::Rng;

use super::fuzz;

const ODD_TEXTS: [&str; 14] = [
    "0",
    "-1",
    "4294967296",
    "1000000000000000",
    "99999999999999999999",
    "\u{1b}",
    "\u{9b}",
    "\u{202e}",
    "😀",
    "\r",
    "\n",
    "\"",
    "(",
    " ",
];

fn round(target: &str, inputs: usize) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/fuzz/seeds").join(target);
    let files = fs::read_dir(folder).unwrap().map(|file| fs::read(file.unwrap().path()).unwrap());
    let mut seeds: Vec<_> = files.collect();
    seeds.sort();
    let mut random = Rng::with_seed(1);
    let mutants = (0..inputs).map(|_| mutant(&mut random, &seeds));
    for input in seeds.iter().cloned().chain(mutants) {
        let outcome = catch_unwind(|| fuzz(target, &input));
        assert!(outcome.is_ok(), "the input was:\n{}", String::from_utf8_lossy(&input));
    }
}

fn mutant(random: &mut Rng, seeds: &[Vec<u8>]) -> Vec<u8> {
    let mut input = random.choice(seeds).unwrap().clone();
    for _ in 0..random.usize(1..4) {
        let other = random.choice(seeds).unwrap();
        let (at, from) = (random.usize(..=input.len()), random.usize(..other.len()));
        let (removed, inserted): (usize, &[u8]) = match random.u8(..8) {
            0 => (input.len(), &[]),
            1 | 2 => (random.usize(1..8), &[]),
            3 | 4 => (random.usize(..2), random.choice(ODD_TEXTS).unwrap().as_bytes()),
            _ => (random.usize(..2), &other[from..other.len().min(from + random.usize(1..20))]),
        };
        input.splice(at..input.len().min(at + removed), inserted.iter().copied());
    }
    input
}

macro_rules! rounds {
    ($($target:ident: $inputs:expr),*) => {$(
        #[test]
        fn $target() {
            round(stringify!($target), $inputs);
        }
    )*};
}

rounds!(pn: 3000, lola: 3000, mist: 3000, bfc: 3000, tina: 3000, xml: 3000, conc: 1500, promela: 2000, lsp: 60, serve: 100, dap: 200, certificate: 5000);
