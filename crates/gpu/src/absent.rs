//! The driver of a build without the `gpu` feature, which finds no adapter.

use driftband_base::{Error, Result};

use super::adapter::Adapter;
use super::kernel::Command;
use super::rehearsal::Fault;

pub const HOW_TO_INSTALL: &str =
    "build driftband with the `gpu` feature, which this build lacks, or use --device cpu";

pub(super) enum Found {}
pub(super) enum Driver {}
#[derive(Default)]
pub(super) struct Shelf(());

pub(super) fn ranked() -> Vec<(Adapter, Found)> {
    Vec::new()
}

impl Driver {
    pub fn open(_: &Adapter, found: &Found, _: i32) -> Result<Self> {
        match *found {}
    }

    pub fn reserve(&self, _: &mut Shelf, _: &'static str, _: usize) -> Result<()> {
        match *self {}
    }

    pub fn write(&self, _: &Shelf, _: &str, _: &[u8]) -> Result<()> {
        match *self {}
    }

    pub fn submit(
        &self,
        _: &Shelf,
        _: &[Command],
        _: Box<dyn FnOnce(Vec<u8>, f64) + Send>,
    ) -> Result<()> {
        match *self {}
    }

    pub fn suffer(&self, _: Fault) {
        match *self {}
    }

    pub fn is_healthy(&self) -> bool {
        match *self {}
    }

    pub fn failure(&self) -> Error {
        match *self {}
    }
}
