//! Ruling out centers before rows are labelled. It changes no label.
//!
//! The rows are sorted into groups: the clusters of the last partition, or those of a few of the centers. The triangle
//! inequality lists the centers that matter to each group. In many columns that leaves most, and *sketches* then sift
//! the lists: a sketch is a vector's coordinates on the centers' principal axes and the length of the rest, as on the
//! CPU.

use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::cast_slice;

use super::Fault;
use super::axes::sketching_axes;
use super::batch::{Batch, READ_WORK};
use super::interface::{Buffer, Quad};
use super::kernels::{Follow, Hit, Radii, Screen, Screened, Shorten, Sift, Span, TILE};
use super::pages::{Groups, Pages};
use super::project::Projector;
use super::rank::Ranker;
use super::segments::{Lists, Segments, Sorter};
use super::session::GpuBackend;
use crate::backend::blocks::FEW_PLACES;
use crate::numeric::parallel::locked;
use crate::numeric::{dot_f32, rounding_f32};
use crate::rows::Rows;

tuned! {
    /// Ruling out centers.
    SCREENING: ScreenTuning;
    /// Centers in a list from which that may spare whole tiles.
    least_centers: usize = 3 * TILE,
    /// Centers for each one that gets a group, where no partition is at hand. Making the groups scans as few of them.
    centers_per_group: usize = 16,
    /// Rows for each group from which it pays. Screening a group takes as long as scanning two rows.
    least_group_rows: usize = 8,
    /// The most bytes of all lists of centers, and of their marks.
    list_bytes: usize = 256 << 20,
    /// Columns from which a sketch can be much shorter than its vector, and up to which its rounding is small.
    least_sketched_columns: usize = 32,
    most_sketched_columns: usize = 1024,
    /// Row-center pairs for each entry of the scatter matrix, from which the host finds its axes in a tenth of the time
    /// that a scan should take a large card.
    pairs_per_entry: usize = 16_000,
}

/// The share of a vector's squared length that is added to the square of its rest. That bounds the rounding of the
/// root, and stretches distances by as much.
const FLOOR: f32 = 0.01;

pub(super) struct Screener {
    /// The centers of the groups, the middle of the rows, and then the targets.
    pub centers: Buffer<Quad>,
    pub groups: usize,
    targets: usize,
    /// The group of each row, if a partition has found that.
    known: Option<Buffer<u32>>,
    /// Whether sketches may pay. Their axes are found when a list first needs sifting.
    sketches: bool,
    projector: OnceLock<Option<Projector>>,
}

/// What the triangle inequality left.
struct Bounded {
    lists: Lists,
    /// Each row's squared distance from its group's center.
    gaps: Buffer<f32>,
    screened: Buffer<Screened>,
    /// The most centers in a group's own list.
    room: usize,
}

fn pays(rows: usize, groups: usize) -> bool {
    groups > 0 && rows >= SCREENING.least_group_rows * groups
}

impl Screener {
    /// `narrow` has the same `targets` on the device.
    pub fn new(batch: &mut Batch, pages: &Pages, targets: &Rows, narrow: &Buffer<Quad>) -> Self {
        let (quads, k, dim) = (pages.quads, targets.len(), pages.dim);
        let screens = k >= SCREENING.least_centers && !pages.streams();
        let suits = |known: &Groups| known.count * SCREENING.centers_per_group >= k && pays(pages.len, known.count);
        let known = locked(&pages.groups).clone().filter(|known| screens && suits(known));
        let drawn = if screens && known.is_none() { k / SCREENING.centers_per_group } else { 0 };
        let (groups, first) = match &known {
            Some(known) => (known.count, known.centers.clone()),
            None => (drawn, batch.upload(&pages.narrow(&targets.choose(&targets.spaced(drawn))))),
        };
        let (mut centers, middle) = (batch.zeros((groups + 1 + k) * quads), batch.upload(&pages.narrow_middle()));
        for (part, at, count) in [(&first, 0, groups), (&middle, groups, 1), (narrow, groups + 1, k)] {
            batch.copy(part, 0..count * quads, &mut centers, at * quads);
        }
        // Only a row's own cluster bounds its distance closely enough for sketches.
        let sketches = known.is_some()
            && (SCREENING.least_sketched_columns..=SCREENING.most_sketched_columns).contains(&dim)
            && pages.len * k / SCREENING.pairs_per_entry >= dim * dim;
        Self { centers, groups, targets: k, known: known.map(|it| it.labels), sketches, projector: OnceLock::new() }
    }

    /// The group of each row in a range, the rows by their groups, and each group's list. `hits` is working memory.
    pub fn screen(
        &self,
        gpu: GpuBackend,
        batch: &mut Batch,
        (pages, rows): (&Pages, &Rows),
        range: Range<usize>,
        targets: &[f64],
        hits: &mut Buffer<Hit>,
    ) -> Result<(Buffer<u32>, Segments, Lists), Fault> {
        let (members, screens) = (range.len(), pays(range.len(), self.groups));
        let (mut labels, mut sorter) = (batch.zeros(members), Sorter::new(batch, members));
        let mut segments = Segments { count: 1, ..Segments::unsorted(batch, members, self.groups.max(1)) };
        if !screens || self.known.is_none() {
            sorter.sort(batch, &labels, &mut segments);
        }
        if !screens {
            return Ok((labels, segments, self.list(batch, self.groups + 1..self.groups + 1 + self.targets)));
        }
        if let Some(known) = &self.known {
            batch.copy(known, range.clone(), &mut labels, 0);
        } else {
            let (lists, mut nearest, mut moved) =
                (&self.list(batch, 0..self.groups), batch.zeros(members), batch.zeros(1));
            let ranker = Ranker { centers: &self.centers, lists, places: FEW_PLACES, tile: pages.tile() };
            pages.visit(batch, rows, range.clone(), |batch, page| {
                ranker.rank(batch, page, &segments, hits, |batch, window, hits| {
                    batch.run(
                        window.len(),
                        0,
                        Follow::new(window, page, (&segments, &labels), lists, hits, (&mut nearest, &mut moved)),
                    );
                });
            });
            labels = nearest;
        }
        segments.count = self.groups;
        sorter.sort(batch, &labels, &mut segments);
        let mut bounded = self.bound(batch, (pages, rows), range.clone(), (&labels, &segments.order))?;
        if self.sketches && bounded.lists.usual >= SCREENING.least_centers {
            let axes =
                || sketching_axes(rows, targets, gpu.monitor).map(|axes| Projector::new(batch, pages, &axes, FLOOR));
            if let Some(projector) = self.projector.get_or_init(axes)
                && let Ok(sketch) = pages.for_projection(gpu.device(), members, projector.dim())
            {
                projector.project(batch, (pages, rows), range.clone(), &sketch, range.start);
                self.sift(batch, (pages, rows), (projector, &sketch), &segments, &mut bounded)?;
            }
        }
        Ok((labels, segments, bounded.lists))
    }

    /// The list of some centers, for rows in one segment.
    fn list(&self, batch: &mut Batch, centers: Range<usize>) -> Lists {
        Lists::upload(batch, &[&Vec::from_iter(centers.map(|at| at as u32))], self.groups)
    }

    /// Lists the targets that the triangle inequality leaves to each group.
    fn bound(
        &self,
        batch: &mut Batch,
        (pages, rows): (&Pages, &Rows),
        range: Range<usize>,
        (labels, order): (&Buffer<u32>, &Buffer<u32>),
    ) -> Result<Bounded, Fault> {
        let (&Self { ref centers, groups, targets, .. }, members, lanes) = (self, range.len(), pages.lanes());
        let (mut gaps, mut radii) = (batch.zeros(members), batch.zeros(groups));
        pages.visit(batch, rows, range, |batch, page| {
            let kernel = Radii { lanes, members, page, centers, order, labels, gaps: &mut gaps, radii: &mut radii };
            batch.run(members * lanes, READ_WORK * members * pages.dim, kernel);
        });
        let (first_target, page, tile) = (groups + 1, &pages.of_centers(centers, groups), pages.tile());
        let room = (list_words(batch) / groups).min(targets / 2).min(batch.limits().turns / 4);
        let (mut screened, mut spans) = (batch.zeros(groups), batch.zeros::<Span>(groups));
        let (all, mut lists) =
            (self.list(batch, first_target..first_target + targets), batch.zeros(targets + groups * room));
        batch.copy(&all.centers, 0..targets, &mut lists, 0);
        let (middle, at_once) = (pages.narrow_middle(), tile.centers_at_once(batch, page, groups.div_ceil(TILE), 2));
        for is_listing in [false, true] {
            for (positions, met) in all.slices(at_once) {
                let kernel = Screen {
                    tile,
                    first_target,
                    targets,
                    room,
                    is_listing,
                    first: positions.start,
                    end: positions.start + met,
                    rounding: rounding_f32(pages.dim),
                    origin_length: dot_f32(cast_slice(&middle), cast_slice(&middle)).sqrt(),
                    page,
                    centers,
                    radii: &radii.cast(),
                    screened: &mut screened,
                    spans: &mut spans,
                    lists: &mut lists,
                };
                batch.run(groups, groups * met * pages.dim, kernel);
            }
        }
        Ok(Bounded { lists: Lists::measure(batch, spans, lists)?, gaps, screened, room })
    }

    /// Drops from each list the targets whose sketches are too far from those of all the group's rows.
    fn sift(
        &self,
        batch: &mut Batch,
        (pages, rows): (&Pages, &Rows),
        (projector, sketch): (&Projector, &Pages),
        segments: &Segments,
        Bounded { lists, gaps, screened, room }: &mut Bounded,
    ) -> Result<(), Fault> {
        let (words, all) = (lists.longest.div_ceil(32), self.groups + 1 + self.targets);
        if words * self.groups > list_words(batch) || words > batch.limits().turns / 4 {
            return Ok(());
        }
        let (mut centers, mut marks) = (batch.zeros(4 * all * sketch.quads), batch.zeros(words * self.groups));
        projector.project_page(batch, (pages, &pages.of_centers(&self.centers, all)), all, 0, &mut centers);
        let (groups, tile) = (segments.parts(TILE), sketch.tile());
        sketch.visit(batch, rows, 0..sketch.len, |batch, page| {
            for (positions, met) in lists.slices(tile.centers_at_once(batch, page, groups, 2)) {
                let kernel = Sift {
                    tile,
                    segments: segments.count,
                    first_member: 0,
                    end_member: segments.length,
                    first_position: positions.start,
                    end_position: positions.end,
                    words,
                    stretch: (1.0 + FLOOR).sqrt(),
                    rounding: rounding_f32(sketch.dim),
                    // Each coordinate is rounded, and the root of the rest multiplies that by up to 1 / sqrt(FLOOR).
                    sketch_rounding: (2.0 + FLOOR.sqrt().recip())
                        * (sketch.dim as f32).sqrt()
                        * rounding_f32(pages.dim),
                    page,
                    centers: &centers.cast(),
                    order: &segments.order,
                    starts: &segments.starts,
                    spans: &lists.spans,
                    lists: &lists.centers,
                    gaps,
                    screened,
                    marks: &mut marks,
                };
                batch.run(groups * TILE, groups * TILE * met * sketch.dim, kernel);
            }
        });
        let (Lists { spans, centers, .. }, marks) = (&mut *lists, &marks.cast());
        let kernel =
            Shorten { segments: self.groups, words, targets: self.targets, room: *room, marks, spans, lists: centers };
        batch.run(self.groups, READ_WORK * self.groups * words, kernel);
        *lists = Lists::measure(batch, spans.clone(), centers.clone())?;
        Ok(())
    }
}

fn list_words(batch: &Batch) -> usize {
    SCREENING.list_bytes.min(batch.limits().binding / 2) / size_of::<u32>()
}
