//! Rows in segments, such as clusters, and the list of centers that each segment meets.

use super::Fault;
use super::batch::Batch;
use super::interface::Buffer;
use super::kernels::{Digits, Offsets, Scatter, Span, Starts, THREADS};

#[derive(Clone)]
pub(super) struct Segments {
    pub order: Buffer<u32>,
    /// Where each segment starts in `order`, and then where the last one ends.
    pub starts: Buffer<u32>,
    /// The segments and the rows in use. The buffers may have room for more.
    pub count: usize,
    pub length: usize,
}

/// The working memory of a sort.
pub(super) struct Sorter {
    spare: Buffer<u32>,
    counts: Buffer<u32>,
    bases: Buffer<u32>,
    total: Buffer<u32>,
}

#[derive(Clone)]
pub(super) struct Lists {
    pub spans: Buffer<Span>,
    pub centers: Buffer<u32>,
    pub longest: usize,
    /// The mean length, which is enough to cut the work into submissions.
    pub usual: usize,
}

impl Segments {
    pub fn upload(batch: &mut Batch, order: &[u32], starts: &[u32]) -> Self {
        Self { order: batch.upload(order), starts: batch.upload(starts), count: starts.len() - 1, length: order.len() }
    }

    /// Empty buffers for [`Sorter::sort`] to fill.
    pub fn unsorted(batch: &mut Batch, rows: usize, segments: usize) -> Self {
        Self { order: batch.zeros(rows), starts: batch.zeros(segments + 1), count: segments, length: rows }
    }

    /// The parts of at most `size` rows that `parts.wgsl` makes of them.
    pub fn parts(&self, size: usize) -> usize {
        self.count + self.length / size
    }
}

impl Sorter {
    pub fn new(batch: &mut Batch, rows: usize) -> Self {
        let counts = batch.zeros(rows.next_multiple_of(THREADS));
        Self { spare: batch.zeros(rows), counts, bases: batch.zeros(THREADS), total: batch.zeros(1) }
    }

    /// Makes a segment of the rows with each label, in rising order, so that sums over them repeat exactly.
    pub fn sort(&mut self, batch: &mut Batch, labels: &Buffer<u32>, segments: &mut Segments) {
        let (Self { spare, counts, bases, total }, length, count) = (self, segments.length, segments.count);
        let digits = (count.max(2) - 1).ilog(THREADS) as usize + 1;
        // The two buffers take turns, and the last digit must end in the segments' own.
        let (mut order, mut sorted) = (&mut segments.order, spare);
        if digits % 2 == 1 {
            std::mem::swap(&mut order, &mut sorted);
        }
        for shift in (0..).step_by(THREADS.ilog2() as usize).take(digits) {
            batch.run(length, 0, Digits { length, shift, labels, order, counts });
            batch.run(THREADS * THREADS, 0, Offsets { length: length.div_ceil(THREADS), counts, totals: bases });
            batch.run(THREADS, 0, Offsets { length: THREADS, counts: bases, totals: total });
            batch.run(length, 0, Scatter { length, shift, labels, order, bases, offsets: counts, sorted });
            std::mem::swap(&mut order, &mut sorted);
        }
        batch.run(count + 1, 0, Starts { length, segments: count, labels, order, starts: &mut segments.starts });
    }
}

impl Lists {
    /// Waits for lists that a kernel makes, to learn their lengths. None may be empty.
    pub fn measure(batch: &mut Batch, spans: Buffer<Span>, centers: Buffer<u32>) -> Result<Self, Fault> {
        let lengths = Vec::from_iter(batch.read(&spans, spans.len)?.iter().map(|span| span.length as usize));
        let (longest, usual) = (lengths.iter().copied().max().unwrap_or(0), lengths.iter().sum::<usize>() / spans.len);
        Fault::unless_complete(!lengths.contains(&0)).map(|()| Self { spans, centers, longest, usual })
    }

    /// The segments' origins are the centers from `first_origin` on. Consecutive lists that are the same slice
    /// are uploaded once.
    pub fn upload(batch: &mut Batch, lists: &[&[u32]], first_origin: usize) -> Self {
        let (mut spans, mut centers) = (Vec::<Span>::new(), Vec::new());
        for (at, &list) in lists.iter().enumerate() {
            if at == 0 || !std::ptr::eq(list, lists[at - 1]) {
                centers.extend_from_slice(list);
            }
            let [first, length, origin] =
                [centers.len() - list.len(), list.len(), first_origin + at].map(|at| at as u32);
            spans.push(Span { first, length, origin });
        }
        let lengths = lists.iter().map(|list| list.len());
        let (longest, usual) = (lengths.clone().max().unwrap_or(0), lengths.sum::<usize>() / lists.len().max(1));
        Self { spans: batch.upload(&spans), centers: batch.upload(&centers), longest, usual }
    }
}
