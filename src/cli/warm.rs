//! Opening the GPU while the input is read.

use std::path::Path;
use std::thread::JoinHandle;

use swapmeans::Device;

/// The input's bytes times the centers from which `auto` may well take a card. Below, looking for one only takes time.
const LARGE_JOB: u64 = 2_000_000_000_000;

/// Dropping it waits for the driver, which must not be loading when the process exits.
pub struct WarmUp(Option<JoinHandle<()>>);

impl WarmUp {
    pub fn start(device: Device, input: Option<&Path>, k: Option<usize>) -> Self {
        let bytes = input.and_then(|path| path.metadata().ok()).map_or(0, |file| file.len());
        let is_likely = device == Device::Gpu
            || (device == Device::Auto && bytes.saturating_mul(k.unwrap_or(0) as u64) >= LARGE_JOB);
        // With no thread to spare, the library opens the device when it needs it.
        Self(is_likely.then(|| std::thread::Builder::new().spawn(move || swapmeans::warm_up(device)).ok()).flatten())
    }
}

impl Drop for WarmUp {
    fn drop(&mut self) {
        // The library reports a driver's failure when it needs the device.
        drop(self.0.take().map(JoinHandle::join));
    }
}
