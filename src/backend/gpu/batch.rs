//! A list of kernels and transfers. It goes to the device in short submissions, while the host adds to it.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::Range;
use std::time::Instant;

use super::driver::{Device, Memory, Submission};
use super::interface::{Atomic, Buffer, Kernel, Shared};
use super::kernels::Stamp;
use super::{Command, Dispatch, Fault, Fill, Limits, Usage, Variant};
use crate::runner::Monitor;

/// Multiply-adds that take as long as reading a value from the device's memory.
pub(super) const READ_WORK: usize = 32;
/// Bytes that one submission uploads, and those that one thread stages at a time.
pub(super) const SUBMISSION_BYTES: usize = 8 << 20;
pub(super) const PART_BYTES: usize = 256 << 10;
/// Uploaded bytes that may be under way: few enough that the driver reuses its staging memory.
const STAGED_BYTES: usize = 64 << 20;
/// Submissions that may be under way.
const UNDER_WAY: usize = 16;
/// Under a time limit, which they would overrun, they are this many times fewer and shorter.
const ON_THE_CLOCK: usize = 8;
/// What each workgroup adds to a completion counter when it ends. `common.wgsl` computes it in a loop of this
/// many turns, so a driver that cuts loops short adds another number.
const INCREMENT: u32 = 2;
/// The sets of counters among which workgroups take turns, and the words of each, as in `common.wgsl`.
const SHARDS: usize = 32;
const SHARD_WORDS: usize = 8;

pub(super) struct Batch<'a> {
    device: &'a Device,
    monitor: &'a Monitor<'a>,
    limits: Limits,
    most_under_way: usize,
    commands: Vec<Command<Memory>>,
    /// The multiply-adds in `commands`, roughly, and the bytes that go up with them.
    work: usize,
    staged: usize,
    /// Each with the bytes that it uploads.
    under_way: VecDeque<(Submission, usize)>,
    /// Kernels do nothing while its first word is set.
    gate: Memory,
    /// In each shard a completion counter, and then the multiply-adds in two words.
    counters: Buffer<Atomic>,
    /// What the completion counters add up to once every workgroup has ended.
    expected: u32,
    /// The first fault, after which nothing more is submitted.
    fault: Option<Fault>,
}

/// A buffer on its way to the host.
pub(super) struct Download<T>(Buffer<T>);

/// A batch that has been submitted whole.
pub(super) struct Sent<'a>(Batch<'a>, Download<Atomic>);

/// Commands whose workgroups have all ended.
pub(super) struct Done<'a>(&'a Device, Submission);

impl<'a> Batch<'a> {
    pub fn new(device: &'a Device, monitor: &'a Monitor<'a>) -> Self {
        let (gate, len) = (device.allocate(16, Usage::Uniform), SHARDS * SHARD_WORDS);
        let counters = Buffer { memory: device.allocate(4 * len, Usage::Storage), len, element: PhantomData };
        let (commands, under_way) = Default::default();
        let divisor = if monitor.has_deadline() { ON_THE_CLOCK } else { 1 };
        let (limits, most_under_way) =
            (Limits { work: device.limits.work / divisor, ..device.limits }, UNDER_WAY / divisor);
        Self {
            device,
            monitor,
            limits,
            most_under_way,
            commands,
            work: 0,
            staged: 0,
            under_way,
            gate,
            counters,
            expected: 0,
            fault: None,
        }
    }

    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// Fails the batch unless its work is `within` some limit.
    pub fn require(&mut self, within: bool) {
        self.fault = self.fault.take().or(Fault::unless_within_limits(within).err());
    }

    fn allocate<T>(&mut self, len: usize, usage: Usage) -> Buffer<T> {
        self.require(len * size_of::<T>() <= self.device.limits.binding);
        let bytes = size_of::<T>() * if self.fault.is_some() { 1 } else { len.max(1) };
        Buffer { memory: self.device.allocate(bytes, usage), len, element: PhantomData }
    }

    pub fn zeros<T: Shared>(&mut self, len: usize) -> Buffer<T> {
        self.allocate(len, Usage::Storage)
    }

    pub fn upload<T: Shared>(&mut self, values: &[T]) -> Buffer<T> {
        let (buffer, bytes) = (self.zeros(values.len()), bytemuck::cast_slice::<T, u8>(values));
        for (piece, first) in bytes.chunks(SUBMISSION_BYTES).zip((0..).step_by(SUBMISSION_BYTES)) {
            let part = |at: usize| &piece[at * PART_BYTES..piece.len().min((at + 1) * PART_BYTES)];
            self.write(&buffer.memory, first..first + piece.len(), PART_BYTES, &|at, sink| sink(part(at)));
        }
        buffer
    }

    /// Fills some bytes that no command has used yet, in parts of `part_bytes`.
    pub fn write(&mut self, memory: &Memory, bytes: Range<usize>, part_bytes: usize, fill: Fill) {
        if self.staged + bytes.len() > SUBMISSION_BYTES {
            self.submit();
        }
        if self.fault.is_none() {
            self.monitor.meter.record().gpu_work.traffic.up += bytes.len() as u64;
            self.staged += bytes.len();
            self.device.write(memory, bytes, part_bytes, fill);
        }
    }

    /// Copies a `range` of values to the place `at` in another buffer.
    pub fn copy<T>(&mut self, from: &Buffer<T>, range: Range<usize>, to: &mut Buffer<T>, at: usize) {
        let [from, to] = [(from, range.start), (&*to, at)].map(|(it, at)| (it.memory.clone(), at * size_of::<T>()));
        self.commands.push(Command::Copy { from, to, bytes: range.len() * size_of::<T>() });
    }

    pub fn clear<T>(&mut self, buffer: &mut Buffer<T>) {
        self.commands.push(Command::Clear(buffer.memory.clone()));
    }

    /// The first `len` values, as they are after the commands so far.
    pub fn download<T: Shared>(&mut self, buffer: &Buffer<T>, len: usize) -> Download<T> {
        let mut copy = self.allocate(len, Usage::Readback);
        self.monitor.meter.record().gpu_work.traffic.down += (len * size_of::<T>()) as u64;
        self.copy(buffer, 0..len, &mut copy, 0);
        Download(copy)
    }

    /// Runs a kernel on as many workgroups as `threads` need. They take about as long as `work` multiply-adds, and are
    /// spread over as many dispatches as keep each within the work of a submission.
    pub fn run<K: Kernel>(&mut self, threads: usize, work: usize, kernel: K) {
        let (groups, work) = (threads.div_ceil(K::THREADS), work + READ_WORK * threads);
        let variant = Variant { name: K::NAME, source: K::source, constants: Vec::new() };
        let (params, buffers) =
            (vec![0, 0, groups as u32, INCREMENT], vec![self.gate.clone(), self.counters.memory.clone()]);
        let mut whole = Dispatch { variant, params, buffers, groups: 0 };
        kernel.pass(&mut whole);
        let size = groups.div_ceil(work.div_ceil(self.limits().work).max(1)).max(1);
        for first in (0..groups).step_by(size) {
            let (mut dispatch, end) = (whole.clone(), groups.min(first + size));
            let share = work / groups * (end - first);
            if self.work + share > self.limits().work {
                self.submit();
            }
            (dispatch.params[0], dispatch.params[1], dispatch.groups) =
                (first as u32, end as u32, (end - first) as u32);
            self.expected = self.expected.wrapping_add(INCREMENT.wrapping_mul(dispatch.groups));
            self.commands.push(Command::Run(dispatch));
            self.work += share;
        }
    }

    /// If a kernel has set the first word of `flag`, all later ones do nothing until [`Self::resume`].
    pub fn halt_if<T>(&mut self, flag: &Buffer<T>) {
        let (from, to) = ((flag.memory.clone(), 0), (self.gate.clone(), 0));
        self.commands.push(Command::Copy { from, to, bytes: size_of::<u32>() });
    }

    pub fn resume(&mut self) {
        self.commands.push(Command::Clear(self.gate.clone()));
    }

    /// Whether more commands would be in vain. The host is at most a few submissions ahead of the device.
    pub fn must_stop(&self) -> bool {
        self.has_failed() || self.monitor.must_stop()
    }

    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// Starts the commands so far. Once too much is under way, it waits until half of that is done.
    pub fn submit(&mut self) {
        let (commands, staged) = (std::mem::take(&mut self.commands), std::mem::take(&mut self.staged));
        self.work = 0;
        if self.fault.is_some() || (commands.is_empty() && staged == 0) {
            return;
        }
        self.fault = self.device.submit(&commands).map(|it| self.under_way.push_back((it, staged))).err();
        if self.under_way.len() > self.most_under_way
            || self.under_way.iter().map(|it| it.1).sum::<usize>() >= STAGED_BYTES
        {
            let waited = self.wait_for_all_but((self.under_way.len() / 2).max(1));
            self.fault = self.fault.take().or(waited.err());
        }
        self.monitor.keep_alive();
    }

    /// Returns the last submission that it waited for.
    fn wait_for_all_but(&mut self, left: usize) -> Result<Option<Submission>, Fault> {
        let (started, mut last) = (Instant::now(), None);
        self.monitor.meter.record().gpu_work.traffic.waits += 1;
        for (submission, _) in self.under_way.drain(..self.under_way.len() - left) {
            // A caller that cancels meanwhile is owed its centers at once.
            let keep_alive: &dyn Fn() = &|| self.monitor.keep_alive();
            let clocked = self.device.wait(&submission, self.monitor.wants_centers().then_some(keep_alive))?;
            keep_alive();
            self.monitor.meter.record().gpu_work.clocked += clocked;
            last = Some(submission);
        }
        self.monitor.meter.record().gpu_work.waiting += started.elapsed();
        Ok(last)
    }

    /// Submits the rest, with a download of the counters.
    fn flush(&mut self) -> Download<Atomic> {
        self.run(1, 0, Stamp { unused: PhantomData });
        let mut counters = self.counters.clone();
        let download = self.download(&counters, counters.len);
        self.clear(&mut counters);
        self.submit();
        download
    }

    /// Work that a watchdog has killed can look finished, so the completion counters are checked.
    fn check(&mut self, counters: &Download<Atomic>) -> Result<Done<'a>, Fault> {
        self.fault.take().map_or(Ok(()), Err)?;
        let last = self.wait_for_all_but(0)?.ok_or_else(|| Fault::Failed("it took no work".into()))?;
        let (done, mut completed, mut multiply_adds) = (Done(self.device, last), 0u32, 0);
        for shard in done.read(counters)?.chunks(SHARD_WORDS) {
            completed = completed.wrapping_add(shard[0].0);
            multiply_adds += u64::from(shard[2].0) << 32 | u64::from(shard[1].0);
        }
        Fault::unless_complete(completed == std::mem::take(&mut self.expected))?;
        self.monitor.meter.record().gpu_work.multiply_adds += multiply_adds;
        Ok(done)
    }

    pub fn send(mut self) -> Sent<'a> {
        let counters = self.flush();
        Sent(self, counters)
    }

    /// Waits for all commands so far. More may follow, unless it fails.
    pub fn finish(&mut self) -> Result<Done<'a>, Fault> {
        let counters = self.flush();
        self.check(&counters)
    }

    /// Waits for the first `len` values of a buffer.
    pub fn read<T: Shared>(&mut self, buffer: &Buffer<T>, len: usize) -> Result<Vec<T>, Fault> {
        let download = self.download(buffer, len);
        self.finish()?.read(&download)
    }
}

impl<'a> Sent<'a> {
    pub fn wait(mut self) -> Result<Done<'a>, Fault> {
        self.0.check(&self.1)
    }
}

impl Done<'_> {
    pub fn read<T: Shared>(&self, Download(Buffer { memory, len, .. }): &Download<T>) -> Result<Vec<T>, Fault> {
        let mut values = bytemuck::zeroed_vec(*len);
        self.0.read(memory, &self.1, bytemuck::cast_slice_mut(&mut values)).map(|()| values)
    }
}
