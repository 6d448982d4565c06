//! A list of kernels and transfers. It goes to the device in short submissions, while the host adds to it.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::time::Instant;

use super::driver::{Device, Memory, Submission};
use super::interface::{Atomic, Buffer, Kernel, Shared};
use super::{Command, Dispatch, Fault, Usage};
use crate::runner::Monitor;

/// Multiply-adds that take as long as reading a value from the device's memory.
pub(super) const READ_WORK: usize = 32;
/// Bytes that one submission uploads: few enough that the driver reuses its staging memory.
pub(super) const SUBMISSION_BYTES: usize = 4 << 20;
/// Submissions that may be under way: one runs while the next is uploaded.
const UNDER_WAY: usize = 2;
/// What each workgroup adds to the completion counter when it ends. `common.wgsl` computes it in a loop of this
/// many turns, so a driver that cuts loops short adds another number.
const INCREMENT: u32 = 2;

pub(super) struct Batch<'a> {
    device: &'a Device,
    monitor: &'a Monitor<'a>,
    commands: Vec<Command<Memory>>,
    /// The multiply-adds in `commands`, roughly.
    work: usize,
    under_way: VecDeque<Submission>,
    /// Kernels do nothing once its first word is set.
    gate: Memory,
    /// The completion counter, and then the multiply-adds in two words.
    counters: Buffer<Atomic>,
    /// What the completion counter holds once every workgroup has ended.
    expected: u32,
    /// The first fault, after which nothing more is submitted.
    fault: Option<Fault>,
}

/// A buffer on its way to the host.
pub(super) struct Download<T>(Buffer<T>);

/// A batch that has been submitted whole.
pub(super) struct Sent<'a>(Batch<'a>, Download<Atomic>);

/// A batch whose workgroups have all ended.
pub(super) struct Done<'a>(&'a Device, Submission);

impl<'a> Batch<'a> {
    pub fn new(device: &'a Device, monitor: &'a Monitor<'a>) -> Self {
        let (gate, memory) = (device.allocate(16, Usage::Uniform), device.allocate(12, Usage::Storage));
        let counters = Buffer { memory, len: 3, element: PhantomData };
        let (commands, under_way) = Default::default();
        Self { device, monitor, commands, work: 0, under_way, gate, counters, expected: 0, fault: None }
    }

    fn allocate<T>(&mut self, len: usize, usage: Usage) -> Buffer<T> {
        if len * size_of::<T>() > self.device.limits.binding {
            self.fault.get_or_insert(Fault::TooLarge);
        }
        let bytes = size_of::<T>() * if self.fault.is_some() { 1 } else { len.max(1) };
        Buffer { memory: self.device.allocate(bytes, usage), len, element: PhantomData }
    }

    pub fn zeros<T: Shared>(&mut self, len: usize) -> Buffer<T> {
        self.allocate(len, Usage::Storage)
    }

    pub fn upload<T: Shared>(&mut self, values: &[T]) -> Buffer<T> {
        let buffer = self.zeros(values.len());
        self.write(&buffer, 0, values);
        buffer
    }

    /// Fills part of a buffer that no command has used yet.
    pub fn write<T: Shared>(&mut self, buffer: &Buffer<T>, first: usize, values: &[T]) {
        if self.fault.is_none() && !values.is_empty() {
            self.device.write(&buffer.memory, first * size_of::<T>(), bytemuck::cast_slice(values));
            self.monitor.meter.record().traffic.bytes_up += size_of_val(values) as u64;
            self.add_work(self.most_work() / SUBMISSION_BYTES * size_of_val(values));
        }
    }

    pub fn copy<T: Shared>(&mut self, buffer: &Buffer<T>) -> Buffer<T> {
        self.copied(buffer, buffer.len, Usage::Storage)
    }

    fn copied<T>(&mut self, buffer: &Buffer<T>, len: usize, usage: Usage) -> Buffer<T> {
        let copy = self.allocate(len, usage);
        let (from, to) = (buffer.memory.clone(), copy.memory.clone());
        self.commands.push(Command::Copy { from, to, bytes: len * size_of::<T>() });
        copy
    }

    /// The first `len` values, as they are after the commands so far.
    pub fn download<T: Shared>(&mut self, buffer: &Buffer<T>, len: usize) -> Download<T> {
        self.monitor.meter.record().traffic.bytes_down += (len * size_of::<T>()) as u64;
        Download(self.copied(buffer, len, Usage::Readback))
    }

    /// Runs a kernel on as many workgroups as `threads` need. They take about as long as `work` multiply-adds.
    pub fn run<K: Kernel>(&mut self, threads: usize, work: usize, kernel: K) {
        let groups = threads.div_ceil(K::THREADS) as u32;
        if groups == 0 {
            return;
        }
        let buffers = vec![(self.gate.clone(), false), (self.counters.memory.clone(), true)];
        let (constants, params) = (Vec::new(), vec![groups, INCREMENT]);
        let mut dispatch = Dispatch { name: K::NAME, source: K::source, constants, params, buffers, groups };
        kernel.pass(&mut dispatch);
        self.commands.push(Command::Run(dispatch));
        self.expected = self.expected.wrapping_add(INCREMENT.wrapping_mul(groups));
        self.add_work(work + READ_WORK * threads);
    }

    /// If a kernel has set the first word of `flag`, all later ones do nothing.
    pub fn halt_if<T>(&mut self, flag: &Buffer<T>) {
        self.commands.push(Command::Copy { from: flag.memory.clone(), to: self.gate.clone(), bytes: size_of::<u32>() });
    }

    /// Whether more commands would be in vain. The host is at most a few submissions ahead of the device.
    pub fn must_stop(&self) -> bool {
        self.fault.is_some() || self.monitor.must_stop()
    }

    /// Multiply-adds in one submission.
    pub fn most_work(&self) -> usize {
        self.device.limits.work
    }

    fn add_work(&mut self, work: usize) {
        self.work += work;
        if self.work >= self.most_work() {
            self.submit();
            self.monitor.keep_alive();
        }
    }

    fn submit(&mut self) {
        let (commands, _) = (std::mem::take(&mut self.commands), std::mem::take(&mut self.work));
        if self.fault.is_none() {
            self.monitor.meter.record().traffic.submissions += 1;
            let submitted = self.device.submit(&commands).map(|submission| self.under_way.push_back(submission));
            self.fault = submitted.and_then(|()| self.wait_for_all_but(UNDER_WAY)).err();
        }
    }

    /// Returns the last submission that it waited for.
    fn wait_for_all_but(&mut self, left: usize) -> Result<Option<Submission>, Fault> {
        let (started, mut last) = (Instant::now(), None);
        for submission in self.under_way.drain(..self.under_way.len().saturating_sub(left)) {
            let clocked = self.device.wait(&submission)?;
            self.monitor.meter.record().traffic.clocked += clocked;
            last = Some(submission);
        }
        self.monitor.meter.record().traffic.waiting += started.elapsed();
        Ok(last)
    }

    pub fn send(mut self) -> Sent<'a> {
        let counters = self.download(&self.counters.clone(), self.counters.len);
        self.submit();
        Sent(self, counters)
    }

    pub fn finish(self) -> Result<Done<'a>, Fault> {
        self.send().wait()
    }
}

impl<'a> Sent<'a> {
    /// Work that a watchdog has killed can look finished, so the completion counter is checked.
    pub fn wait(self) -> Result<Done<'a>, Fault> {
        let Self(mut batch, counters) = self;
        batch.fault.take().map_or(Ok(()), Err)?;
        let last = batch.wait_for_all_but(0)?.expect("a batch with no fault has been submitted");
        let done = Done(batch.device, last);
        let counters = done.read(&counters)?;
        let [completed, work_low, work_high] = [0, 1, 2].map(|at| counters[at].0);
        Fault::unless_complete(completed == batch.expected)?;
        batch.monitor.meter.record().traffic.multiply_adds += u64::from(work_high) << 32 | u64::from(work_low);
        Ok(done)
    }
}

impl Done<'_> {
    pub fn read<T: Shared>(&self, download: &Download<T>) -> Result<Vec<T>, Fault> {
        self.read_all(std::slice::from_ref(download))
    }

    /// Several downloads, one after another.
    pub fn read_all<T: Shared>(&self, downloads: &[Download<T>]) -> Result<Vec<T>, Fault> {
        let (mut all, mut first) = (bytemuck::zeroed_vec(downloads.iter().map(|download| download.0.len).sum()), 0);
        for Download(Buffer { memory, len, .. }) in downloads {
            self.0.read(memory, &self.1, bytemuck::cast_slice_mut(&mut all[first..first + len]))?;
            first += len;
        }
        Ok(all)
    }
}
