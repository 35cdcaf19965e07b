//! A model checker for Petri nets.

mod engine;
mod evidence;
mod formats;
mod lp;
mod net;
