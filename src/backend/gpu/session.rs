//! One call's use of a device: the rows that it keeps there.

use std::sync::{Arc, Mutex};

#[cfg(all(test, feature = "gpu"))]
pub(crate) use tests::for_test;

use super::batch::Batch;
use super::driver::Device;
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

    /// Uploads the rows, unless they are there already.
    pub(super) fn pages(self, rows: &Rows) -> Result<Arc<Pages>, Fault> {
        if let Some((_, pages)) = locked(&self.gpu.kept).iter().find(|(identity, _)| *identity == rows.identity()) {
            return Ok(Arc::clone(pages));
        }
        let mut batch = self.batch();
        let pages = Arc::new(Pages::new(&self.gpu.device, &mut batch, rows)?);
        batch.finish()?;
        if pages.streams() {
            self.monitor.note("the rows exceed the GPU's memory, so some of them are uploaded again for each pass");
        }
        let mut kept = locked(&self.gpu.kept);
        kept.sort_by_key(|(_, pages)| std::cmp::Reverse(pages.resident_bytes()));
        kept.truncate(KEPT_SETS - 1);
        kept.push((rows.identity(), Arc::clone(&pages)));
        Ok(pages)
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
        /// A device that no other test uses, with so many rows in a page, and so many bytes for pages that stay.
        pub fn private(page_rows: usize, resident: usize) -> Option<Self> {
            let mut device = for_test().and_then(|_| Device::private())?;
            device.limits = Limits { page_rows, resident, ..device.limits };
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
