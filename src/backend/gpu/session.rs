//! One call's use of a device: the rows that it keeps there.

use std::sync::{Arc, Mutex};

#[cfg(all(test, feature = "gpu"))]
pub(crate) use tests::for_test;

use super::batch::Batch;
use super::driver::Device;
use super::kernels::usual_variants;
use super::pages::Pages;
use super::{AdapterKind, Fault};
use crate::numeric::parallel::locked;
use crate::rows::{Identity, Rows};
use crate::runner::Monitor;

/// Sets of rows that stay on the device: enough for the views of one fit. The smallest makes room for a new one.
const KEPT_SETS: usize = 4;

pub(crate) struct Gpu {
    device: Arc<Device>,
    kept: Mutex<Vec<(Identity, Arc<Pages>)>>,
}

/// The operations on a GPU. The shaders work in `f32`, and the host settles what that leaves in doubt.
#[derive(Clone, Copy)]
pub(crate) struct GpuBackend<'m> {
    pub gpu: &'m Gpu,
    pub monitor: &'m Monitor<'m>,
}

impl Gpu {
    /// The best adapter, if it is of the `worst` kind or better.
    pub fn open(worst: AdapterKind) -> Result<Option<Self>, Fault> {
        Ok(Device::shared(worst)?.map(Self::on))
    }

    fn on(device: Arc<Device>) -> Self {
        Self { device, kept: Mutex::default() }
    }

    pub fn name(&self) -> &str {
        &self.device.name
    }

    /// The multiply-adds of a full scan that take about a second.
    pub fn labelling_work(&self) -> usize {
        let submissions = match self.device.kind {
            AdapterKind::Discrete => 128,
            AdapterKind::Integrated | AdapterKind::Unknown => 32,
            AdapterKind::Software => 8,
        };
        submissions * self.device.limits.work
    }

    /// The swap sets in a batch that fills it: a workgroup takes one, and the host works on one half at a time.
    pub fn swap_sets(&self) -> usize {
        match self.device.kind {
            AdapterKind::Discrete => 2048,
            AdapterKind::Integrated | AdapterKind::Unknown => 512,
            AdapterKind::Software => 128,
        }
    }

    /// Compiles the kernels that do not depend on how the rows are stored. A fault is reported to the call that meets
    /// it.
    pub fn compile_kernels(&self) {
        let mut variants = usual_variants().into_iter().filter(|(_, reads_rows)| !reads_rows);
        drop(self.guarded(|| Ok(variants.all(|(variant, _)| self.device.compile(&variant)))));
    }

    /// Runs an operation, and turns whatever goes wrong with the device into a fault.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        self.device.guarded(work)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        locked(&self.kept).clear();
        self.device.tidy();
    }
}

impl<'m> GpuBackend<'m> {
    pub(super) fn batch(self) -> Batch<'m> {
        Batch::new(&self.gpu.device, self.monitor)
    }

    /// The values of type `T` that one buffer can hold.
    pub(super) fn room<T>(self) -> usize {
        self.gpu.device.limits.binding / size_of::<T>()
    }

    pub(super) fn device(self) -> &'m Device {
        &self.gpu.device
    }

    /// The rows, if they are there already.
    pub(super) fn kept(self, rows: &Rows) -> Option<Arc<Pages>> {
        let kept = locked(&self.gpu.kept);
        kept.iter().find(|(identity, _)| *identity == rows.identity()).map(|(_, pages)| Arc::clone(pages))
    }

    /// Keeps pages that hold these rows for the rest of the call.
    pub(super) fn keep(self, rows: &Rows, pages: Pages) -> Arc<Pages> {
        if pages.streams() {
            self.monitor.note("the rows exceed the GPU's memory, so some of them are uploaded again for each pass");
        }
        let (mut kept, pages) = (locked(&self.gpu.kept), Arc::new(pages));
        kept.sort_by_key(|(_, pages)| std::cmp::Reverse(pages.resident_rows() * pages.row_bytes()));
        kept.truncate(KEPT_SETS - 1);
        kept.push((rows.identity(), Arc::clone(&pages)));
        pages
    }

    /// Uploads the rows, unless they are there already.
    pub(super) fn pages(self, rows: &Rows) -> Result<Arc<Pages>, Fault> {
        if let Some(pages) = self.kept(rows) {
            return Ok(pages);
        }
        let (pages, mut batch) = (Pages::new(self.device(), rows)?, self.batch());
        pages.upload(&mut batch, rows, |_, _| ());
        batch.finish().map(|_| self.keep(rows, pages))
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::backend::gpu::{Limits, Sabotage};

    /// An adapter for a test. Without one the test is skipped, except in CI.
    pub(crate) fn for_test() -> Option<Gpu> {
        let gpu = Gpu::open(AdapterKind::Software).unwrap();
        assert!(gpu.is_some() || std::env::var_os("CI").is_none(), "CI needs an adapter, such as lavapipe");
        gpu
    }

    impl Gpu {
        /// A device that no other test uses, with `bank_rows` rows in a bank, up to three banks in a page, and
        /// `resident` bytes for banks that stay.
        pub fn private(bank_rows: usize, resident: usize) -> Option<Self> {
            let mut device = for_test().and_then(|_| Device::private())?;
            device.limits = Limits { banks: device.limits.banks.min(3), bank_rows, resident, ..device.limits };
            Some(Self::on(Arc::new(device)))
        }

        pub fn hold_until_idle(&self, witness: impl Send + 'static) {
            self.device.hold_until_idle(witness);
        }

        pub fn submission_times(&self) -> Vec<std::time::Instant> {
            self.device.saboteur.submissions.lock().unwrap().clone()
        }

        pub fn sabotage(&self, sabotage: Sabotage, spared: usize) {
            self.device.saboteur.plan(sabotage, spared);
        }
    }
}
