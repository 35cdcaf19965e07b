//! A model checker for Petri nets.

mod cli;
mod command;
mod engine;
mod evidence;
mod formats;
mod json;
mod lp;
mod net;
mod workspace;

pub use command::run_command;
