//! The prefixes of temporal formulas, which `.pn` and `.conc` share.

use Modality::{AllPaths, Always, Eventually, Next, SomePath};

use crate::logic::Formula;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Modality {
    Always,
    Eventually,
    Next,
    AllPaths,
    SomePath,
}

pub(super) const MODALITIES: [(&str, &[Modality]); 11] = [
    ("always", &[Always]),
    ("eventually", &[Eventually]),
    ("next", &[Next]),
    ("AG", &[AllPaths, Always]),
    ("AF", &[AllPaths, Eventually]),
    ("AX", &[AllPaths, Next]),
    ("EG", &[SomePath, Always]),
    ("EF", &[SomePath, Eventually]),
    ("EX", &[SomePath, Next]),
    ("A", &[AllPaths]),
    ("E", &[SomePath]),
];

impl Modality {
    /// The first is the outermost.
    pub(super) fn applied<A>(modalities: &[Self], operand: Formula<A>) -> Formula<A> {
        modalities.iter().rfold(operand, |inner, modality| match modality {
            Always => inner.always(),
            Eventually => inner.eventually(),
            Next => inner.next(),
            AllPaths => inner.on_all_paths(),
            SomePath => inner.on_some_path(),
        })
    }
}
