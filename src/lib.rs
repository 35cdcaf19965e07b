//! A model checker for Petri nets and concurrent programs.
//!
//! Read a [`Model`], [`check`](Property::check) a property, and look at the [`Answer`]. Every
//! trace is replayed before it is reported, and only exact arithmetic decides.
//!
//! ```
//! use petrilens::{Model, Options, Verdict};
//!
//! let text = "
//!     place idle = 2, lock = 2, busy
//!     transition enter: idle, lock -> busy
//!     never overlap: busy >= 2
//! ";
//! let model = Model::parse("lock.pn", text)?;
//! let answer = model.property("overlap").unwrap().check(&Options::default().shortest(true));
//!
//! assert_eq!(answer.verdict(), Verdict::Violated);
//! assert!(answer.trace().unwrap().steps().eq(["enter", "enter"]));
//! # Ok::<(), petrilens::ReadError>(())
//! ```
//!
//! What is documented here keeps working in later versions. The wording of errors and proofs, the
//! output of `Debug`, and the choice among valid traces may change.

#![warn(missing_docs)]

mod base;
mod certificate;
mod check;
mod cli;
mod command;
mod dap;
mod dd;
mod engine;
mod evidence;
mod formats;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod library;
mod logic;
mod lp;
mod lsp;
mod net;
mod play;
mod program;
mod report;
mod serve;
mod space;
mod workspace;

#[doc(hidden)]
pub use base::heap::CountingAllocator;
pub use check::Verdict;
#[doc(hidden)]
pub use command::run_command;
#[cfg(fuzzing)]
#[doc(hidden)]
pub use fuzz::fuzz;
pub use library::{Answer, Model, Options, Property, ReadError, Reader, Trace};
pub use logic::Fairness;
