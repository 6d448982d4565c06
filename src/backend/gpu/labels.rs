//! The exact nearest center of every row.
//!
//! The rows are sorted into groups: the clusters of the last partition, or those of a few of the centers. The triangle
//! inequality rules out centers for each group, products rank the rest, and the first few are measured. The host
//! settles in `f64` the rows that rounding leaves in doubt.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::Fault;
use super::batch::{Batch, READ_WORK};
use super::interface::{Buffer, Constant, Quad};
use super::kernels::{Certify, Claim, Follow, Radii, Screen, Span, TILE};
use super::pages::{Groups, Pages};
use super::rank::{Ranker, centers_at_once, room_for_hits};
use super::segments::{Lists, Segments, Sorter};
use super::session::GpuBackend;
use crate::backend::blocks::FEW_PLACES;
use crate::backend::operations::Backend;
use crate::backend::simd::SimdBackend;
use crate::backend::targets::{Labelled, Targets};
use crate::numeric::parallel::{self, locked};
use crate::numeric::{dot_f32, lesser, rounding_f32, squared_distance};
use crate::rows::{Reader, Rows, with_reader};

tuned! {
    /// Ruling out centers.
    SCREENING: ScreenTuning;
    /// Centers from which that may spare whole tiles.
    least_centers: usize = 3 * TILE,
    /// Centers for each one that gets a group, where no partition is at hand. Making the groups scans as few of them.
    centers_per_group: usize = 16,
    /// Rows for each group from which it pays. Screening a group takes as long as scanning two rows.
    least_group_rows: usize = 8,
    /// The most bytes of all lists of centers.
    list_bytes: usize = 256 << 20,
}

/// Rows that the host must label again before a note says that the GPU could not.
const NOTED_ROWS: usize = 1024;
/// Marks a [`Claim`] that the host must measure.
const RIVAL: u32 = 1 << 31;
/// The share by which a row's rounding may change a squared distance that need not be exact, and the most quads whose
/// sum rounds by less than the rest of a millionth.
const TOLERANCE: f32 = 7e-7;
const SUMMED_QUADS: usize = 1024;

/// What stays on the device during a labelling pass.
struct Labeller {
    /// The centers of the groups, the middle of the rows, and then the targets.
    centers: Buffer<Quad>,
    /// What narrowing took from the targets.
    remainders: Buffer<Quad>,
    groups: usize,
    targets: usize,
    /// The group of each row, if a partition has found that.
    known: Option<Buffer<u32>>,
}

impl Labeller {
    fn new(batch: &mut Batch, pages: &Pages, exact: &[f64]) -> Self {
        let (all, quads) = (Rows::new(exact, pages.dim), pages.quads);
        let (targets, narrow) = (all.len(), pages.narrow(&all));
        let mut remainders = narrow.clone();
        let pairs = cast_slice_mut::<Quad, f32>(&mut remainders).chunks_mut(4 * quads).zip(exact.chunks(pages.dim));
        parallel::for_each(pairs, |(parts, center)| {
            let rest = |part: f32, value: f64| (value - f64::from(part)).clamp(-1e6, 1e6) as f32;
            parts.iter_mut().zip(pages.frame.local(center)).for_each(|(part, value)| *part = rest(*part, value));
        });
        let screens = targets >= SCREENING.least_centers && !pages.streams();
        let suits =
            |known: &Groups| known.count * SCREENING.centers_per_group >= targets && pays(pages.len, known.count);
        let known = locked(&pages.groups).clone().filter(|known| screens && suits(known));
        let drawn = if screens && known.is_none() { targets / SCREENING.centers_per_group } else { 0 };
        let groups = known.as_ref().map_or(drawn, |known| known.count);
        let mut centers = batch.zeros((groups + 1 + targets) * quads);
        let first = known.as_ref().map_or_else(
            || batch.upload(&pages.narrow(&all.choose(&all.spaced(drawn)))),
            |known| known.centers.clone(),
        );
        let [middle, narrow] = [pages.narrow_middle(), narrow].map(|quads| batch.upload(&quads));
        for (part, at, count) in [(first, 0, groups), (middle, groups, 1), (narrow, groups + 1, targets)] {
            batch.copy(&part, 0..count * quads, &mut centers, at * quads);
        }
        Self { centers, remainders: batch.upload(&remainders), groups, targets, known: known.map(|known| known.labels) }
    }

    /// The list of some centers, for rows in one segment.
    fn list(&self, batch: &mut Batch, centers: Range<usize>) -> Lists {
        Lists::upload(batch, &[&Vec::from_iter(centers.map(|at| at as u32))], self.groups)
    }

    /// Lists the targets that matter to each group.
    fn screen(&self, batch: &mut Batch, pages: &Pages, radii: &Buffer<u32>) -> Result<Lists, Fault> {
        let (Self { centers, groups, targets, .. }, first_target) = (self, self.groups + 1);
        let (groups, targets, page) = (*groups, *targets, &pages.of_centers(centers, *groups));
        let room = (SCREENING.list_bytes.min(batch.limits().binding / 2) / size_of::<u32>() / groups).min(targets / 2);
        let (mut screened, mut spans) = (batch.zeros(groups), batch.zeros::<Span>(groups));
        let (all, mut lists) =
            (self.list(batch, first_target..first_target + targets), batch.zeros(targets + groups * room));
        batch.copy(&all.centers, 0..targets, &mut lists, 0);
        let (middle, at_once) = (pages.narrow_middle(), centers_at_once(batch, pages, groups.div_ceil(TILE), 2));
        for (is_listing, first) in
            [false, true].into_iter().flat_map(|it| (0..targets).step_by(at_once).map(move |first| (it, first)))
        {
            let end = targets.min(first + at_once);
            let kernel = Screen {
                strip: Constant(pages.strip()),
                first_target,
                targets,
                room,
                is_listing,
                first,
                end,
                rounding: rounding_f32(pages.dim),
                origin_length: dot_f32(cast_slice(&middle), cast_slice(&middle)).sqrt(),
                page,
                centers,
                radii,
                screened: &mut screened,
                spans: &mut spans,
                lists: &mut lists,
            };
            batch.run(groups, groups * (end - first) * pages.dim, kernel);
        }
        let lengths = Vec::from_iter(batch.read(&spans, groups)?.iter().map(|span| span.length as usize));
        let (longest, usual) = (lengths.iter().copied().max().unwrap_or(0), lengths.iter().sum::<usize>() / groups);
        Fault::unless_complete(!lengths.contains(&0)).map(|()| Lists { spans, centers: lists, longest, usual })
    }
}

fn pays(rows: usize, groups: usize) -> bool {
    groups > 0 && rows >= SCREENING.least_group_rows * groups
}

impl GpuBackend<'_> {
    /// The nearest center of each row in a range, as far as `f32` can tell.
    pub(super) fn claims(self, rows: &Rows, range: Range<usize>, targets: &Targets) -> Result<Vec<Claim>, Fault> {
        let (pages, batch) = (&*self.pages(rows)?, &mut self.batch());
        Fault::unless_within_limits((targets.centers.len() / rows.dim() + 1) * pages.quads <= self.room::<Quad>() / 3)?;
        let labeller = targets.on_gpu.get_or_init(|| Labeller::new(batch, pages, targets.centers));
        let (Labeller { centers, remainders, groups, .. }, members) = (labeller, range.len());
        if members == 0 {
            return batch.finish().map(|_| Vec::new());
        }
        let (first_target, lanes, places) = (groups + 1, pages.lanes(), FEW_PLACES);
        let (mut labels, mut sorter) = (batch.zeros(members), Sorter::new(batch, members));
        let (mut segments, hits) =
            (Segments::unsorted(batch, members, (*groups).max(1)), &mut room_for_hits(batch, members, places));
        let screens = pays(members, *groups);
        if let Some(known) = labeller.known.as_ref().filter(|_| screens) {
            batch.copy(known, range.clone(), &mut labels, 0);
        } else {
            segments.count = 1;
            sorter.sort(batch, &labels, &mut segments);
        }
        if screens && labeller.known.is_none() {
            let (lists, mut nearest, mut moved) =
                (&labeller.list(batch, 0..*groups), batch.zeros(members), batch.zeros(1));
            pages.visit(batch, rows, range.clone(), |batch, page| {
                Ranker { pages, centers, lists, places }.rank(batch, page, &segments, hits, |batch, window, hits| {
                    let kernel = Follow::new(
                        window.clone(),
                        page,
                        (&segments, &labels),
                        lists,
                        hits,
                        (&mut nearest, &mut moved),
                    );
                    batch.run(window.len(), 0, kernel);
                });
            });
            (labels, segments.count) = (nearest, *groups);
        }
        let lists = &if screens {
            sorter.sort(batch, &labels, &mut segments);
            let (order, labels, mut radii) = (&segments.order, &labels, batch.zeros(*groups));
            pages.visit(batch, rows, range.clone(), |batch, page| {
                let kernel = Radii { lanes, members, page, centers, order, labels, radii: &mut radii };
                batch.run(members * lanes, READ_WORK * members * pages.dim, kernel);
            });
            labeller.screen(batch, pages, &radii.cast())?
        } else {
            labeller.list(batch, first_target..first_target + labeller.targets)
        };
        let mut claims = batch.zeros(members);
        pages.visit(batch, rows, range, |batch, page| {
            Ranker { pages, centers, lists, places }.rank(batch, page, &segments, hits, |batch, window, hits| {
                let kernel = Certify {
                    places: Constant(places),
                    lanes,
                    first_member: window.start,
                    end_member: window.end,
                    first_target,
                    rounding: rounding_f32(pages.dim),
                    sum_rounding: rounding_f32(pages.quads / lanes + lanes),
                    row_rounding: if pages.is_exact() { 1e-14 } else { 0.51 * f32::EPSILON },
                    tolerance: if targets.may_round && pages.quads <= SUMMED_QUADS { TOLERANCE } else { 0.0 },
                    page,
                    centers,
                    remainders,
                    order: &segments.order,
                    labels: &labels,
                    spans: &lists.spans,
                    lists: &lists.centers,
                    hits,
                    claims: &mut claims,
                };
                batch.run(window.len() * lanes, places * READ_WORK * window.len() * pages.dim, kernel);
            });
        });
        batch.read(&claims, members)
    }

    /// Takes the claims of some rows, measures in `f64` those in doubt, and labels on the host those that have several
    /// rivals. A squared `unit` of the claims is one of the rows.
    pub(super) fn settle(
        self,
        rows: &Rows,
        claims: &[Claim],
        unit: f64,
        targets: &Targets,
        (labels, squared): Labelled,
    ) {
        let (dim, size) = (rows.dim(), 16 * rows.rows_per_task());
        let center = |label: u32| &targets.centers[label as usize * dim..][..dim];
        let parts = labels.chunks_mut(size).zip(squared.chunks_mut(size)).zip(claims.chunks(size));
        let open = parallel::flat_map(parts.enumerate(), |(part, ((labels, squared), claims))| {
            let (mut measured, mut open) = (0, Vec::new());
            with_reader!(rows, mut reader => vectorized!({
                for (at, (&Claim { label, squared: bits }, row)) in claims.iter().zip((part * size) as u32..).enumerate() {
                    if bits < RIVAL {
                        (squared[at], labels[at]) = (f64::from(f32::from_bits(bits)) * unit, label);
                    } else if bits == u32::MAX {
                        open.push(row);
                    } else {
                        let (row, rival) = (reader.row::<0>(row), bits - RIVAL);
                        let mut best = (squared_distance(row, center(label)), label);
                        if rival != label {
                            best = lesser((squared_distance(row, center(rival)), rival), best);
                        }
                        (squared[at], labels[at]) = best;
                        measured += 1 + usize::from(rival != label);
                    }
                }
            }));
            self.monitor.meter.count(measured * dim);
            open
        });
        if open.len() >= NOTED_ROWS.max(rows.len() / 2) {
            self.monitor.note(Fault::Blurred.note("labelling many rows"));
        }
        if !open.is_empty() {
            let (mut found, mut distances) = (vec![0; open.len()], vec![0.0; open.len()]);
            let host = SimdBackend(self.monitor);
            let Ok(()) = host.label(&rows.choose(&open), 0..open.len(), targets, (&mut found, &mut distances));
            for ((row, label), distance) in open.into_iter().zip(found).zip(distances) {
                (labels[row as usize], squared[row as usize]) = (label, distance);
            }
        }
    }
}
