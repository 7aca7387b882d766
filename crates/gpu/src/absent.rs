//! The driver of a build without the `gpu` feature, which finds no adapter.

use driftband_base::{Error, Result};

use super::adapter::Adapter;
use super::faults::Fault;
use super::kernel::{Command, Done};

pub(crate) const HOW_TO_INSTALL: &str =
    "build driftband with the `gpu` feature, which this build lacks";

pub(super) enum Found {}
pub(super) enum Driver {}
#[derive(Default)]
pub(super) struct BufferPool(());

pub(super) fn ranked() -> Vec<(Adapter, Found)> {
    Vec::new()
}

impl Driver {
    pub fn open(_: &Adapter, found: &Found, _: i32) -> Result<Self> {
        match *found {}
    }

    pub fn reserve(&self, _: &mut BufferPool, _: &'static str, _: usize) -> Result<()> {
        match *self {}
    }

    pub fn write(&self, _: &BufferPool, _: &str, _: &[u8]) -> Result<()> {
        match *self {}
    }

    pub fn submit(&self, _: &BufferPool, _: &[Command], _: Done) -> Result<()> {
        match *self {}
    }

    pub fn inject(&self, _: Fault) {
        match *self {}
    }

    pub fn is_healthy(&self) -> bool {
        match *self {}
    }

    pub fn failure(&self) -> Error {
        match *self {}
    }
}
