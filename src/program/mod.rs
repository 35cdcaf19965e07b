//! Concurrent programs, whatever their language: one representation, and the ways to run it.
#![allow(dead_code, unused_imports)]

pub(crate) mod ir;
