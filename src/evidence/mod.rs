//! Checks traces and proofs in exact arithmetic. Only this layer can construct a verdict.

mod witness;

pub(crate) use witness::Witness;

use crate::net::Net;

/// A checked argument that no target is reachable.
#[derive(Clone, Debug)]
pub(crate) struct Proof(());

impl Proof {
    /// One word for the kind of argument, such as `invariant`.
    pub(crate) fn kind(&self) -> &'static str {
        todo!()
    }

    /// The reason in one line, in the names of `net`, such as `lock + busy = 2`.
    pub(crate) fn describe(&self, _net: &Net) -> String {
        todo!()
    }

    /// The techniques that the proof trusts and does not check, such as `stubborn sets`.
    pub(crate) fn trusts(&self) -> Vec<&'static str> {
        todo!()
    }
}
