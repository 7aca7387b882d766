//! Tests of the real binary. One crate, so that it is linked once.

mod accounts;
mod backtest;
mod baskets;
mod bench;
mod common;
mod files;
mod fuzzed;
mod gpu;
mod horizon;
mod limits;
mod long_run;
mod many;
mod optimize;
mod orders;
mod pages;
mod printed;
mod scan;
mod states;
mod terminal;
