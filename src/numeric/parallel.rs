//! Parallel loops over items that each take a microsecond or more.
//!
//! Rayon compiles its scheduler again for each loop, up to three times, which slows the build. These
//! loops share one copy, for the price of an indirect call an item. Loops over single rows use rayon itself.

use std::sync::atomic::AtomicU32;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

/// Coordinates that take about as long as handing work to another thread, or as some dozens of polls of the clock.
pub(crate) const TASK_VALUES: usize = 20_000;

/// A panic elsewhere ends the call anyway, so a poisoned lock is taken like any other.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The same numbers, for threads that each write some scattered ones.
pub(crate) fn shared(values: &mut [u32]) -> &[AtomicU32] {
    const { assert!(align_of::<u32>() == align_of::<AtomicU32>()) };
    // SAFETY: the two types have one layout, and the borrow keeps all other access away while the result lives.
    unsafe { &*(std::ptr::from_mut(values) as *const [AtomicU32]) }
}

/// The most of `count` items that a thread should take at a time, so that all threads end together.
pub(crate) fn run_length(count: usize) -> usize {
    const RUNS_PER_THREAD: usize = 16;
    (count / (RUNS_PER_THREAD * rayon::current_num_threads())).max(1)
}

trait Task: Send {
    fn run(&mut self);
}

struct Call<'a, T, R> {
    work: &'a (dyn Fn(T) -> R + Sync),
    item: Option<T>,
    result: Option<R>,
}

impl<T: Send, R: Send> Task for Call<'_, T, R> {
    fn run(&mut self) {
        self.result = self.item.take().map(self.work);
    }
}

/// A thread takes at most `run_length` tasks at a time.
fn run(tasks: &mut dyn Iterator<Item = &mut dyn Task>, run_length: usize) {
    Vec::from_iter(tasks).par_iter_mut().with_max_len(run_length).for_each(|task| task.run());
}

fn call<T: Send, R: Send>(
    items: impl Iterator<Item = T>,
    run_length: fn(usize) -> usize,
    work: &(dyn Fn(T) -> R + Sync),
) -> Vec<R> {
    let mut calls = Vec::with_capacity(items.size_hint().0);
    for item in items {
        calls.push(Call { work, item: Some(item), result: None });
    }
    let length = run_length(calls.len());
    run(&mut calls.iter_mut().map(|call| call as &mut dyn Task), length);
    let mut results = Vec::with_capacity(calls.len());
    calls.iter_mut().for_each(|call| results.extend(call.result.take()));
    results
}

pub(crate) fn for_each<T: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) + Sync) {
    map(items, work);
}

/// The results, in the order of the items.
pub(crate) fn map<T: Send, R: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    call(items.into_iter(), run_length, &work)
}

/// The same for items of very unlike lengths, which threads take one at a time.
pub(crate) fn map_singly<T: Send, R: Send>(items: impl Iterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    call(items, |_| 1, &work)
}

/// All that the results hold, in the order of the items. A result may be an `Option`.
pub(crate) fn flat_map<T: Send, R: IntoIterator + Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R::Item> {
    map(items, work).into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loops_agree_with_plain_ones() {
        for count in [0, 1, 2, 1000] {
            let thirds = |item: usize| vec![item; item % 3];
            assert_eq!(map(0..count, thirds), Vec::from_iter((0..count).map(thirds)));
            assert_eq!(flat_map(0..count, thirds), Vec::from_iter((0..count).flat_map(thirds)));
            assert_eq!(map_singly(0..count, thirds), map(0..count, thirds));
            let mut cells = vec![0; count];
            for_each(cells.iter_mut().zip(0..), |(cell, item)| *cell += item);
            assert_eq!(cells, Vec::from_iter(0..count));
        }
    }
}
