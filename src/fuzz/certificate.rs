//! Judges the input as a certificate for a net with known verdicts. A wrong one must never pass.

use std::sync::LazyLock;

use crate::base::{Meter, Stop};
use crate::certificate::{Certificate, Claimed, Ruling, verify};
use crate::formats::{self, Model};
use crate::workspace::Overlay;

/// The seeds are the certificates of this net, and those of one in which `overlap` holds.
const NET: &str = "\
place idle >= 1, lock = 2, busy, even, unused
transition enter: idle, lock -> busy
transition leave: busy -> lock, 2*even
never overlap: busy >= 2
never crowd: busy >= 3 or unused >= 1
never odd: even = 3
";

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let files = Overlay([("net.pn".into(), NET.into())].into());
    formats::load("net.pn".as_ref(), &Default::default(), &files).expect("it is in memory")
});

pub(super) fn judge(input: &[u8]) {
    let Ok(certificate) = serde_json::from_slice::<Certificate>(input) else { return };
    let owner = |spent| if spent < 100_000_000 { Ok(()) } else { Err(Stop::Interrupted) };
    if verify(&MODEL, &certificate, &Meter::new(&owner)) == Ruling::Verified {
        assert_eq!(certificate.verdict == Claimed::Violated, certificate.property == "overlap");
    }
}
