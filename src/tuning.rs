//! Every tuned number of the solver, with its unit and its reason. None of them affects whether a result is true.
//!
//! Numbers that follow from something else stay beside it: rounding margins, register tiles and device limits.

use std::time::Duration;

// ---- Shapes

/// The effort that sizes every stage but the last search, when only the clock ends that.
pub(crate) const EFFORT_UNDER_CLOCK: f64 = 4.0;
/// The memory that must be free for a plan to make copies that only save time, as a multiple of its estimate.
/// Large clusters and the allocator have taken half as much again.
pub(crate) const MEMORY_MARGIN: usize = 2;

// ---- Time

/// Time that a first solution may take however short the limit: most inputs need less, and random centers cost far
/// more.
pub(crate) const START_GRACE: Duration = Duration::from_millis(250);
/// The same, as a share of the time to label all rows, which no limit can shorten.
pub(crate) const START_GRACE_SHARE: f64 = 0.08;
/// Share of the time left that one stage before the search may take, so that those after it still run.
pub(crate) const PREPARATION_SHARE: f64 = 0.5;
/// The same for a summary. Its first cells can serve as the start, so it gets more.
pub(crate) const SUMMARY_SHARE: f64 = 0.8;
/// Share of its own time at which a summary that has enough cells for the start ends.
pub(crate) const ENOUGH_CELLS_SHARE: f64 = 0.5;
/// Share of the time left for a search that another search, a proof or an exhaustive search follows.
pub(crate) const EARLY_SEARCH_SHARE: f64 = 0.25;
/// Share of the time left for a proof. The rest is for a search from the solution to which its prices point.
pub(crate) const PROOF_SHARE: f64 = 0.85;
/// Share of the time left for a stage that an exhaustive search or a resumed search follows.
pub(crate) const MIDDLE_SHARE: f64 = 0.5;
/// Share of the time left that is kept for refining. If refining ends early, this much of the limit goes unused.
pub(crate) const REFINING_SHARE: f64 = 0.04;
/// The most that is kept for refining, as a share of the time left, when the limit is only a few passes long.
pub(crate) const MOST_REFINING_SHARE: f64 = 0.33;
/// How many times its claim a refinement takes at most to converge. No more is kept for it under a long limit.
pub(crate) const CONVERGED_CLAIMS: f64 = 10.0;
/// Centers whose distances take as long as the two reads of a row that expanding a projection makes.
pub(crate) const EXPANDING_CENTERS: f64 = 64.0;
/// Labelling passes that Lloyd steps on all rows take at least.
pub(crate) const LLOYD_PASSES: f64 = 2.0;
/// Labelling passes that relocating sites takes at least on a graph, where each candidate needs its own search.
pub(crate) const GRAPH_RELOCATION_PASSES: f64 = 20.0;
/// Share of the time limit that may go to timing a labelling pass.
pub(crate) const TIMING_SHARE: f64 = 0.02;
/// The most batches that are timed. Their median ignores a cold start.
pub(crate) const TIMED_BATCHES: usize = 5;
/// Rows for each center among which a timed pass finds distinct ones: enough where three rows in four are the same.
pub(crate) const TIMED_ROWS_PER_CENTER: usize = 4;
/// Time between two offers of the best centers to the caller.
pub(crate) const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);
/// Multiply-adds for each thread between two polls of a labelling pass: about a tenth of a second.
pub(crate) const LABEL_BATCH_WORK: usize = 1 << 32;
/// Rows between two such polls where they are cut into boxes, and the most otherwise. Their labels take 6 MB.
pub(crate) const BOXED_BATCH_ROWS: usize = 1 << 19;

// ---- The GPU

/// Planned multiply-adds from which `auto` opens a card, and a GPU that shares the CPU's memory. Below the first, eight
/// cores should finish in the time that opening it and the host's serial part take. No card has been timed.
pub(crate) const GPU_LEAST_WORK: (f64, f64) = (1e12, 1e13);
/// Threads' worth of rows in one batch of a labelling pass. The card idles while the host confirms a batch.
pub(crate) const GPU_BATCH_THREADS: usize = 16;
/// Coordinates below which cutting them into cells takes the CPU less time than the round trips to a GPU.
pub(crate) const GPU_CUT_LEAST_VALUES: usize = 1 << 16;
/// Multiply-adds below which the CPU lists the neighbors of all centers before a GPU has compiled its kernel.
pub(crate) const GPU_NEIGHBORS_LEAST_WORK: usize = 1 << 30;
/// The most that a warm Hartigan pass may raise the cost there, as a share of the most that one move may lose of its
/// row's.
pub(crate) const WARM_RISE: f32 = 0.05;

// ---- Merging, sampling and summarizing

/// Rows below which merging equal ones saves less time than it takes.
pub(crate) const MERGE_LEAST_ROWS: usize = 1 << 15;
/// Distinct rows above which the hash table leaves the cache, and merging is given up.
pub(crate) const MERGE_MOST_DISTINCT: usize = 1 << 20;
/// Rows that are probed for copies before all are.
pub(crate) const MERGE_PROBE_ROWS: usize = 4096;
/// Share of the probe that may be distinct. Rows that merge to half their number show more copies than that.
pub(crate) const MERGE_PROBE_DISTINCT: f64 = 0.98;
/// Columns from which very many rows are sampled. Below, cells are as quick and lose less.
pub(crate) const SAMPLE_LEAST_COLUMNS: usize = 4;
/// Sampled rows for each center at effort 1: half the time of all rows, at a mean cost of +0.015%.
pub(crate) const SAMPLE_ROWS_PER_CENTER: f64 = 1024.0;
/// Centers below which a sample shrinks no further, as it is quick already.
pub(crate) const SAMPLE_LEAST_CENTERS: usize = 64;
/// Effort below which samples and summaries shrink no further, as the start alone would suffer.
pub(crate) const LEAST_DETAIL: f64 = 0.25;
/// Rows for each center from which the rough solution that guides a sample is made.
pub(crate) const PILOT_ROWS_PER_CENTER: usize = 32;
/// Share of a sample that is drawn by cost, which keeps outliers. The rest is drawn by cluster, which keeps small
/// groups.
pub(crate) const SAMPLE_COST_SHARE: f64 = 0.75;
/// Narrow rows that are refined as they are, for each unit of effort from [`LEAST_DETAIL`] to 4. More are reduced
/// first.
pub(crate) const WORKING_ROWS: usize = 4 << 20;
/// Rows that one cell stands for when rows are reduced.
pub(crate) const REDUCED_ROWS_PER_CELL: usize = 32;
/// Cells for each center in one chunk of a reduction. A chunk may lie anywhere, so it must resolve every cluster.
pub(crate) const REDUCED_CELLS_PER_CENTER: usize = 16;
/// The fewest cells in such a chunk, which then fills the second-level cache.
pub(crate) const REDUCED_LEAST_CELLS: usize = 16_384;
/// Cells for each center in the summary on which the search runs. Fewer blur the borders of clusters.
pub(crate) const CELLS_PER_CENTER: f64 = 32.0;
/// Cells for each center where k is small, and the search quick anyway.
pub(crate) const FINE_CELLS_PER_CENTER: f64 = 128.0;
/// The fewest and the most cells of such a finer summary.
pub(crate) const FINE_CELLS: (f64, f64) = (1024.0, 8192.0);
/// Share of those cells that wide rows get, as their refinement does most of the work.
pub(crate) const WIDE_DETAIL: f64 = 0.5;
/// Share of the highest cost down to which cells are cut in one parallel round. A cut about halves a cell's cost.
pub(crate) const CUT_ROUND_SHARE: f64 = 0.45;
/// Columns above which a cut along an axis gains little, so that it follows the cell's principal direction.
pub(crate) const AXIS_CUT_COLUMNS: usize = 4;
/// Power iterations for that direction. A rough one cuts as well as the true one.
pub(crate) const CUT_ITERATIONS: usize = 3;
/// The fewest and the most rows on which they run. Between these, one row in as many as the fewest is taken.
pub(crate) const CUT_SAMPLE_ROWS: (usize, usize) = (16, 256);
/// Narrow rows above which the cache misses of cutting cost more than a copy of the rows in cell order.
pub(crate) const REORDERED_ROWS: usize = 1 << 17;
/// Cells after which that copy is made. Each then fits the cache.
pub(crate) const REORDERED_AT_CELLS: usize = 32;

// ---- Projection

/// Principal axes on which wide rows are first searched.
pub(crate) const PROJECTION_AXES: usize = 32;
/// Columns above which projecting saves more than it costs.
pub(crate) const PROJECTION_LEAST_COLUMNS: usize = 48;
/// Rows from which the axes are found. Twice as many must exist for a projection to pay.
pub(crate) const PROJECTION_SAMPLE_ROWS: usize = 1024;
/// Subspace iterations for them. Two find the wide axes well enough to steer a search.
pub(crate) const PROJECTION_ITERATIONS: usize = 2;
/// The most rows and the fewest columns for a fit in the rows' own span. Finding it takes rows² x columns / 2 products.
pub(crate) const SPAN_SIZES: (usize, usize) = (768, 256);
/// Columns for each row from which the span is so much smaller that it pays.
pub(crate) const SPAN_COLUMNS_PER_ROW: usize = 6;
/// Bands of columns whose products are found apart, so that only a part of the rows is held in `f64` at a time.
pub(crate) const SPAN_BANDS: usize = 16;
/// Columns up to which `principal_axes` decomposes the whole scatter matrix, which then takes 2 MB.
pub(crate) const EXACT_AXES_COLUMNS: usize = 512;
/// Above that: the spare axes that speed up the convergence of the wanted ones, and the most iterations.
pub(crate) const AXES_ITERATION: (usize, usize) = (8, 50);

// ---- The search driver

/// Share of the cost that counts as a gain, for a search that ends when it stalls.
pub(crate) const WORTHWHILE_GAIN: f64 = 3e-4;
/// The share of the cost by which a solution must beat the best. Less is rounding, which would choose at random among
/// the numberings of one solution.
pub(crate) const ROUNDING_GAIN: f64 = 1e-12;
/// Share of a search, or of Hartigan passes, after which no worse move is made, so that it ends in a local optimum.
pub(crate) const COOLING_SHARE: f64 = 0.9;
/// Share of swap sets that open or close a center, which moves it any distance.
pub(crate) const FAR_SHARE: f64 = 0.5;
/// Centers for each swap set of a batch. In a denser batch most moves collide.
pub(crate) const CENTERS_PER_REQUEST: usize = 4;
/// The smallest batch for one center and for many, below which threads idle, and the largest, above which prices go
/// stale.
pub(crate) const BATCH_SIZES: (usize, usize, usize) = (8, 48, 1024);
/// Centers below which the search settles no more often, as the fixed cost of settling would dominate.
pub(crate) const SETTLING_LEAST_CENTERS: usize = 64;
/// Unused openings and closings that wait for a partner from a later batch.
pub(crate) const WAITING_MOVES: usize = 16;
/// Share of the highest cost down to which clusters get a new center in one round of growth.
pub(crate) const GROWTH_ROUND_SHARE: f64 = 0.3;
/// Opening costs that a cluster must cost for a split to pay: one saves about a third.
pub(crate) const SPLIT_PAYS_AT: f64 = 3.0;
/// Mean cluster costs for which a cluster gets one more center in a round, so that a hub takes few rounds.
pub(crate) const COST_PER_EXTRA_CENTER: f64 = 4.0;
/// Share of the effort, and the most effort, for a search from the solution to which a proof's prices point.
pub(crate) const HINT_EFFORT: (f64, f64) = (0.25, 1.0);
/// Table entries in one batch of the exhaustive search, which takes some tens of milliseconds.
pub(crate) const EXHAUSTIVE_BATCH_ENTRIES: usize = 1 << 26;
/// The most swap sets times clients in one step of it: about a minute on two cores.
pub(crate) const EXHAUSTIVE_MOST_WORK: f64 = 3e11;
/// The most entries in its table, at 8 bytes each.
pub(crate) const EXHAUSTIVE_MOST_ENTRIES: f64 = 4e7;

// ---- Searching with free centers

/// Work at effort 1, in the units of `plan::sizes::repair_work`, on a summary and on rows. A summary hides the finest
/// gains, so a long search on it is wasted.
pub(crate) const SEARCH_WORK: (f64, f64) = (1.5e7, 6e7);
/// The fewest swap sets for each center, on a summary and on rows, however large k is.
pub(crate) const LEAST_SWAP_SETS: (f64, f64) = (12.0, 24.0);
/// The work of one repair above which even that floor falls, with the root of the work.
pub(crate) const COSTLY_REPAIR: f64 = 4000.0;
/// The most swap sets for each center. Small problems are solved long before.
pub(crate) const MOST_SWAP_SETS: f64 = 1000.0;
/// Centers below which the work shrinks in proportion, as there are few distinct swap sets.
pub(crate) const FULL_SEARCH_CENTERS: f64 = 50.0;
/// The work of proposing and confirming a swap set, whatever its size.
pub(crate) const REPAIR_OVERHEAD: f64 = 1000.0;
/// The model of a repair's work for each row: columns' worth of handling it, centers' worth of packing it, and the
/// products that take one unit of work.
pub(crate) const REPAIR_MODEL: (f64, f64, f64) = (4.0, 12.0, 16.0);
/// Rows in a region. Small clusters need long chains of neighbors to adjust, and can afford them.
pub(crate) const REGION_ROWS: f64 = 150.0;
/// The fewest and the most neighbors in a region. The fewest is the ring around a cluster in the plane.
pub(crate) const REGION_NEIGHBORS: (f64, f64) = (9.0, 20.0);
/// Share of those that each place of a swap gets when it has several, as their surroundings overlap.
pub(crate) const OVERLAPPING_SHARE: f64 = 0.7;
/// Share of a cluster's cost by which a repair on rows may miss its target and still get Hartigan or Newton steps.
pub(crate) const NEAR_MISS: f64 = 0.1;
/// Swap sets for each center between two global Lloyd passes.
pub(crate) const SETTLE_EVERY: f64 = 4.0;
/// Lloyd steps in such a pass.
pub(crate) const SETTLING_STEPS: usize = 6;
/// The first temperature, as a share of a cluster's mean cost. A pair of an opening and a closing always gets this
/// slack, as it gains more than its price once the rest has settled.
pub(crate) const TEMPERATURE: f64 = 0.04;
/// Coordinates in a cluster above which a repair on its rows is too slow to search with.
pub(crate) const SEARCHABLE_VALUES: usize = 1 << 19;
/// Swap sets for each center in the second search, on all wide rows. It settles once in as many.
pub(crate) const WIDE_SWAP_SETS: f64 = 16.0;
/// Share of that search after which it ends if it has stalled. On data with no groups it gains nothing.
pub(crate) const WIDE_PATIENCE: f64 = 0.06;
/// Neighbors in that search's regions at effort 1. Wide clusters border on so many that none matters much.
pub(crate) const WIDE_REGION_NEIGHBORS: f64 = 2.0;
/// Share of far moves in that search at effort 1, as the summary's errors are in the number of centers that a group
/// got.
pub(crate) const WIDE_FAR_SHARE: f64 = 0.9;
/// Wide rows are all far apart, so a new center on one would win no other. It starts a uniform share, to this power, of
/// the way there from its cluster's center.
pub(crate) const WIDE_SPOT_POWER: i32 = 4;
/// Share of wide openings that aim at a small group hidden in a cluster: by its mean cost, and at its furthest row.
pub(crate) const OUTLYING_SHARE: f64 = 0.5;
/// Neighbors listed for each center in the plane and above it: about two rings.
pub(crate) const NEIGHBORS: (usize, usize) = (16, 24);
/// The most clusters in a tournament for the costliest, or for the cheapest to close.
pub(crate) const TOURNAMENT_SIZE: usize = 6;
/// Neighbors among which a swap inserts. Further ones seldom pay: taking all costs 0.05% on colors.
pub(crate) const SWAP_NEIGHBORS: usize = 15;
/// The most Lloyd steps in a repair.
pub(crate) const REPAIR_STEPS: usize = 12;
/// Drops like the last that must still miss the target for a repair to be given up.
pub(crate) const REPAIR_PATIENCE: f64 = 3.0;
/// How far a repair step goes, as a multiple of the way to the mean. Overshooting spares steps.
pub(crate) const REPAIR_RELAXATION: f64 = 1.6;
/// The most Hartigan sweeps after a near miss.
pub(crate) const REPAIR_SWEEPS: usize = 4;

// ---- Few centers

/// Centers up to which a default fit is an everyday one. Above, the shortcuts below cost up to 0.6%.
pub(crate) const FEW_CENTERS: usize = 12;
/// Centers below which a sample shrinks no further, where the rows are few enough for Lloyd steps on all to follow.
pub(crate) const FEW_SAMPLE_LEAST_CENTERS: usize = 8;
/// Columns above which projecting pays. The axes take as long as 128 columns' worth of the other stages.
pub(crate) const FEW_PROJECTION_LEAST_COLUMNS: usize = 128;
/// Cells for each center and the fewest in all, on narrow and on wide rows. Hartigan passes mend what they blur.
pub(crate) const FEW_NARROW_CELLS: (usize, usize) = (48, 256);
pub(crate) const FEW_WIDE_CELLS: (usize, usize) = (16, 128);
/// The most Hartigan scans. With one, a summary loses a proved optimum; six gain 0.05% more on noise.
pub(crate) const FEW_SCANS: usize = 2;
/// Share of the usual search at the most centers, on narrow rows or a summary and on wide rows. It goes with k.
pub(crate) const FEW_SEARCH_SHARES: (f64, f64) = (0.25, 0.12);
/// Swap sets, for each of the k² pairs of centers, that each new solution adds to a search. At 1, proved optima are
/// missed.
pub(crate) const TRIAL_SWAP_SETS: f64 = 1.6;
/// The fewest swap sets for each center, times the squared number of rows. A handful of rows has stubborn local optima.
pub(crate) const TINY_SWAP_SETS: f64 = 5000.0;
/// Columns from which packing a row takes longer than measuring it against so few centers.
pub(crate) const FEW_UNPACKED_COLUMNS: usize = 1024;
/// Swap sets below which a search is left out, as its first batch alone would overdraw it several times.
pub(crate) const LEAST_SEARCH: f64 = 8.0;
/// Cells for each center that the start merges by Ward's rule. On wide rows in groups that saves 0.15% over a plain
/// cut.
pub(crate) const FEW_START_CELLS: usize = 4;

// ---- Refining free centers

/// How far a global Lloyd step goes, as a multiple of the way to the mean. Below 2 it still gains.
pub(crate) const LLOYD_RELAXATION: f64 = 1.85;
/// Coordinates above which packed rows are not kept between Lloyd steps, at 8 bytes each.
pub(crate) const LLOYD_HELD_VALUES: usize = 64 << 20;
/// Lloyd steps of the start.
pub(crate) const START_STEPS: usize = 10;
/// Lloyd steps between two renewals of the neighbor lists: at effort 0, as a rule, and where the lists hold all
/// centers.
pub(crate) const EPOCH_STEPS: (usize, usize, usize) = (6, 16, 40);
/// Rows for which one more epoch is affordable, for each unit of effort. Small inputs can so converge.
pub(crate) const EPOCH_ROWS: f64 = 1e5;
/// The most epochs.
pub(crate) const MOST_EPOCHS: f64 = 40.0;
/// Epochs of other powers for each of k-means, as theirs have one step.
pub(crate) const EPOCHS_PER_STEPPED: usize = 8;
/// Share of the cost that an epoch must gain for another to follow: in the start, on a sphere, and when refining.
pub(crate) const EPOCH_GAINS: (f64, f64, f64) = (1e-3, 1e-4, 1e-5);
/// Epochs on a sphere for each unit of effort. Centers that were found for chords move little.
pub(crate) const SPHERE_EPOCHS: f64 = 3.0;
/// Rows in a cluster above which one row hardly moves the mean, so that Lloyd steps do as well as Hartigan's.
pub(crate) const LARGE_CLUSTER_ROWS: usize = 500;
/// Coordinates that Hartigan scans may visit in all at effort 1, beyond the fewest scans.
pub(crate) const HARTIGAN_VALUES: usize = 8_000_000;
/// The fewest and the most scans of wide rows.
pub(crate) const WIDE_SCANS: (usize, usize) = (2, 4);
/// The most scans of narrow rows, which are cheap.
pub(crate) const NARROW_SCANS: usize = 6;
/// Effort beyond which there are no more scans. Their number grows with its root.
pub(crate) const MOST_SCANNED_EFFORT: f64 = 100.0;
/// Columns from which a cluster borders on more centers than its list holds, so that a scan always pays.
pub(crate) const ALWAYS_SCANNED_COLUMNS: usize = 6;
/// Rows up to which even the plane is scanned. With more, clusters are large.
pub(crate) const SCANNED_PLANE_ROWS: usize = 1 << 15;
/// Passes over the candidate lists after each scan, at effort 0 or between scans of vicinities, and otherwise.
pub(crate) const HARTIGAN_PASSES: (usize, usize) = (4, 8);
/// The same where they gain little beside a scan: one before the merges of a breath, and one after.
pub(crate) const BRIEF_PASSES: usize = 2;
/// How much a move may lose at first, in units of a row's cost over the root of the columns.
pub(crate) const HARTIGAN_TEMPERATURE: f64 = 2.0;
/// Rows that choose their moves against the same centers. More keep the threads busier, and choose on staler centers.
pub(crate) const HARTIGAN_BLOCK_ROWS: usize = 2048;
/// How far behind a candidate may be and still be measured between scans, in the temperature's units.
pub(crate) const CONTENDING_MARGIN: f32 = 2.0;
/// Passes for which a row is skipped, for each such unit by which its best move fails.
pub(crate) const SKIPPED_PASSES: f32 = 4.0;
/// Centers from which scans keep to vicinities: below effort 1, where one full scan would do, and from there.
pub(crate) const VICINITY_LEAST_CENTERS: (usize, usize) = (1024, 256);
/// Centers in a usual vicinity. Half as many cost 0.4% on embeddings, and twice as many gain less than more scans do.
pub(crate) const VICINITY_CENTERS: usize = 128;
/// How many times as long as its products such a scan takes, with its breath and the passes after it.
pub(crate) const VICINITY_SLOWDOWN: usize = 4;
/// Such scans at effort 0 and at effort 1. The difference grows with the root of the effort.
pub(crate) const VICINITY_SCANS: (usize, usize) = (2, 7);
/// The last scans, which have no breath, so that the rows adjust to the last merges.
pub(crate) const CALM_SCANS: usize = 2;
/// Share of the clusters that the first and the last breath split.
pub(crate) const BREATH_DEPTHS: (f64, f64) = (0.35, 0.12);
/// The fewest that it splits, if there are as many. Among few clusters, a better solution often differs in most of
/// them.
pub(crate) const LEAST_SPLITS: usize = 10;
/// Rows that choose together when each cluster meets its own vicinity. They belong to few clusters, so more can.
pub(crate) const VICINITY_BATCH_ROWS: usize = 4096;
/// The factor by which a vicinity may be shorter or longer than usual. It goes with the root of the cluster's size.
pub(crate) const VICINITY_RANGE: f64 = 4.0;
/// Share of a vicinity that goes to the clusters which its rows name. The rest explores.
pub(crate) const KEPT_LINKS_SHARE: f64 = 0.6;
/// A cluster's strongest links that are followed two steps forward, and one step back. Going back finds the small
/// groups around a loose cluster, which its rows cannot name.
pub(crate) const FOLLOWED_LINKS: (usize, usize) = (24, 8);
/// A cluster's rows whose candidates are enough to list its vicinity, and to find a cluster to merge with.
pub(crate) const VOTERS: (usize, usize) = (96, 32);
/// A cluster's strongest links among which it looks for one to merge with.
pub(crate) const MERGING_LINKS: usize = 12;
/// Power iterations for the direction across which a breath splits a cluster.
pub(crate) const SPLIT_ITERATIONS: usize = 3;
/// Slices across that direction, between which the best cut is sought. The passes that follow mend the rest.
pub(crate) const SPLIT_SLICES: usize = 32;
/// Coordinates up to which Lloyd steps follow the Hartigan passes, which are counted and in `f32`.
pub(crate) const SETTLED_VALUES: usize = 1 << 16;
/// Share of a cluster's stiffness from one row at which that row is tried as the center. Steps would only creep up to
/// it.
pub(crate) const DOMINANT_ROW_SHARE: f64 = 0.1;
/// The factor by which a line search shortens a step that fails. Ten such cover five orders of magnitude.
pub(crate) const BACKTRACKING: f64 = 0.3;
/// Columns above which a Hessian costs more than the Weiszfeld steps that it saves.
pub(crate) const NEWTON_COLUMNS: usize = 12;

// ---- Sparse rows

/// Columns and values from which rows may count as sparse. Fewer are searched more thoroughly as dense rows, and as
/// soon.
pub(crate) const SPARSE_LEAST_SIZES: (usize, usize) = (128, 1 << 20);
/// Values for each nonzero from which they do. A nonzero takes about as long as this many values of a dense row.
pub(crate) const SPARSE_VALUES_PER_NONZERO: usize = 16;
/// Bytes that a fit holds for each nonzero of dense rows that it compresses.
pub(crate) const BYTES_PER_NONZERO: usize = 32;
/// The most bytes that sparse rows may stand for where they are read as dense ones.
pub(crate) const MOST_DENSE_BYTES: usize = 2 << 30;
/// Breaths at effort 1, for each unit of the logarithm of k. On documents three times as many gain another 0.1 to 0.2%.
pub(crate) const SPARSE_BREATHS: f64 = 1.6;
/// The most scans after the last breath. One that moves no row is the last.
pub(crate) const SPARSE_CALM_SCANS: usize = 3;
/// Centers from which more than brief passes follow each scan.
pub(crate) const SPARSE_REVISITED_CENTERS: usize = 64;
/// The most breaths, however long the time limit.
pub(crate) const MOST_BREATHS: f64 = 1e6;
/// Share of a sparse row's cost by which its costs at nearby centers differ. From 0.005 to 0.1 the result hardly
/// changes.
pub(crate) const SPARSE_SPREAD: f32 = 0.02;
/// Sparse rows on which the direction of a cut is sought.
pub(crate) const SPARSE_CUT_SAMPLE_ROWS: usize = 256;
/// Values of a dense direction that are measured and cleared in the time that one scattered value takes.
pub(crate) const SWEPT_LINES_PER_NONZERO: usize = 6;
/// Products with a whole line of sums that take as long as one with a chosen sum.
pub(crate) const SUMS_PER_CHOSEN: usize = 12;
/// Multiply-adds of a dense matrix product that take as long as the distance between two sparse rows.
pub(crate) const SPARSE_PAIR_WORK: usize = 128;

// ---- Streams

/// Cells for each center in a summary of narrow and of wide rows. With 16, patches of images cost 1.4% more than one
/// fit.
pub(crate) const STREAM_CELLS_PER_CENTER: (usize, usize) = (24, 32);
/// The fewest cells. With half as many, 64 colors cost 1.5% more than one fit, and not 0.8%.
pub(crate) const STREAM_LEAST_CELLS: usize = 2048;
/// The factor by which a summary grows before it is condensed again, which blurs it a little each time.
pub(crate) const STREAM_SLACK: f64 = 1.5;
/// Rows above which a batch is condensed on its own, so that it is not copied.
pub(crate) const STREAM_JOINED_ROWS: usize = 1 << 14;
/// Nonzeros that a cell of sparse rows keeps. Without a limit each would come to use all columns.
pub(crate) const STREAM_CELL_NONZEROS: usize = 1024;
/// Share of the effort for a fit of the summary from scratch, whose centers will move again.
pub(crate) const STREAM_FIRST_EFFORT: f64 = 0.1;
/// Centers up to which such a fit is quick, and the share of the cost that a batch's search must gain for one to be
/// tried.
pub(crate) const STREAM_REFITS: (usize, f64) = (32, 0.05);
/// Share of the cost from one row of the summary at which one is tried for any number of centers.
pub(crate) const STREAM_OUTLIER_SHARE: f64 = 0.1;
/// After a batch of narrow rows: swap sets for each center, the fewest in all, and the share of them that may gain
/// nothing.
pub(crate) const STREAM_SWAP_SETS: (f64, f64, f64) = (3.0, 200.0, 0.2);
/// Share of far moves among them, as a batch from a new region needs centers from all the others.
pub(crate) const STREAM_FAR_SHARE: f64 = 0.8;
/// After a batch of wide rows: the most breaths, the share of clusters that each splits, and the multiple of its
/// merges' cost that it must gain for another to follow. One is the rule, but each can only double the centers of a new
/// region.
pub(crate) const STREAM_BREATHS: (f64, f64, f64) = (16.0, 0.2, 1.5);
/// Centers in a usual vicinity there. Twice as many gain nothing, as each batch brings new lists.
pub(crate) const STREAM_VICINITY_CENTERS: usize = 32;

// ---- Nearest centers

/// Columns up to which labelling cuts the rows into boxes, each of which needs few of the centers.
pub(crate) const BOX_COLUMNS: usize = 6;
/// Centers and rows at which a box is not cut further, as scanning it is quicker.
pub(crate) const SMALL_BOX: (usize, usize) = (24, 128);
/// Columns, centers and rows from which a sieve may rule out enough centers to repay making and trying it.
pub(crate) const SIEVE_LEAST_SIZES: (usize, usize, usize) = (32, 192, 4096);
/// Centers from which sketches on principal axes may repay projecting each row.
pub(crate) const SKETCH_LEAST_CENTERS: usize = 1024;
/// Row-center pairs for each entry of the scatter matrix, from which its axes take under a tenth of a pass without
/// them.
pub(crate) const SIEVE_PAIRS_PER_ENTRY: usize = 12_000;
/// Centers from which those axes are found, and rows on which each length of a sketch is tried.
pub(crate) const SIEVE_SAMPLES: (usize, usize) = (2048, 127);
/// The lengths that are tried, as shares of the columns. A longer sketch saves less than it takes to make.
pub(crate) const SKETCH_SHARES: [f64; 4] = [0.12, 0.24, 0.37, 0.49];
/// In multiply-adds of an `f32` matrix product, the time of: one of bytes, reading a bound, and one in a lone distance.
pub(crate) const SIEVE_COSTS: (f64, f64, f64) = (0.33, 5.0, 5.0);
/// Share of a plain pass above which a sieve is not worth the risk that other rows differ from those tried.
pub(crate) const SIEVE_MOST_WORK: f64 = 0.85;
/// Centers in a group, when neighbors are sought only in nearby groups. Such a list has about 2,000 candidates.
pub(crate) const NEIGHBOR_GROUP: usize = 80;
/// Centers above which that is done, as comparing all pairs would take three times as long.
pub(crate) const GROUPED_NEIGHBORS_CENTERS: usize = 6400;
/// Centers up to which neighbor lists come from `f64` distances, which resolve any gaps and take no longer.
pub(crate) const EXACT_NEIGHBORS_CENTERS: usize = 128;
/// Points for each one asked for, below which a scan beats a query of the kd-tree.
pub(crate) const TREE_POINTS_PER_HIT: usize = 16;
/// Points below which a scan beats building a kd-tree.
pub(crate) const TREE_LEAST_POINTS: usize = 64;

// ---- Sites and graphs

/// Clusters whose sites a client's list reaches: its own and the ring around it.
pub(crate) const LIST_CLUSTERS: usize = 7;
/// The fewest sites in a list.
pub(crate) const LEAST_LIST_LENGTH: usize = 32;
/// The most client-site pairs in all lists, at 12 bytes each.
pub(crate) const MOST_PAIRS: usize = 12 << 20;
/// Pairs that take so little time that a small problem gets them even if it could do with fewer.
pub(crate) const CHEAP_PAIRS: usize = 2 << 20;
/// The fewest cells for each center, where [`MOST_PAIRS`] would allow fewer.
pub(crate) const LEAST_CELLS_PER_SITE: f64 = 8.0;
/// The fewest cells in a summary, and the same for a graph so large that each list needs a long search.
pub(crate) const LEAST_SITE_CELLS: (f64, f64) = (2048.0, 256.0);
/// Table entries that a search visits at effort 1.
pub(crate) const SITE_SEARCH_WORK: f64 = 3.5e8;
/// The work of a swap set beside its table, in entries.
pub(crate) const SITE_REPAIR_OVERHEAD: f64 = 3000.0;
/// The fewest swap sets for each center, and the most for each site.
pub(crate) const SITE_SWAP_SETS: (f64, f64) = (16.0, 40.0);
/// The first temperature and the slack for pairs, as shares of a cluster's mean cost.
pub(crate) const SITE_TEMPERATURE: f64 = 0.02;
/// Swap sets that share one region, which spreads the cost of its table.
pub(crate) const KICKS_PER_REGION: usize = 8;
/// The most single swaps in one repair.
pub(crate) const REPAIR_SWAPS: usize = 16;
/// The range from which a region's number of clusters is drawn: about a ring.
pub(crate) const REGION_CLUSTERS: (usize, usize) = (6, 10);
/// The range from which its number of clients is drawn, in doublings. Varied sizes see varied moves.
pub(crate) const REGION_CLIENTS: (usize, usize) = (64, 256);
/// Clients of the one region in three that grows on where its border is long, as it is off a map.
pub(crate) const LARGE_REGION_CLIENTS: usize = 1024;
/// The longest border of a region on a map, in clusters: a constant, plus a multiple of the root of its size.
pub(crate) const PLANAR_BORDER: (f64, f64) = (8.0, 5.0);
/// The most clusters in a region, and the most entries in its table, which then fills the last-level cache.
pub(crate) const LARGEST_REGION: (usize, usize) = (256, 8 << 20);
/// Clients of a cluster that vote on the next cluster of a region.
pub(crate) const REGION_VOTERS: usize = 8;
/// Sites that a region's clients name at least, in all. A site that no client prefers may still replace two centers.
pub(crate) const NAMED_SITES: usize = 128;
/// Relocation passes: a constant, plus a multiple of the root of the effort.
pub(crate) const RELOCATION_PASSES: (f64, f64) = (4.0, 12.0);
/// Vertices below which that multiple grows in inverse proportion. Along a chain, centers take many passes to even out.
pub(crate) const RELOCATION_PATIENCE: f64 = 300_000.0;
/// Sites near a cluster's best free center that are tried, for each column and at most.
pub(crate) const RELOCATION_SITES: (usize, usize) = (4, 32);
/// The busiest vertices of a cell among which a new center is sought: a constant, plus one in so many.
pub(crate) const RELOCATION_VERTICES: (usize, usize) = (24, 8);
/// The most vertices next to a center that are tried as well.
pub(crate) const ADJACENT_VERTICES: usize = 4;
/// The range of `Swapping::rank`. The second nearest site would do to price one swap, and more leave room for more
/// swaps.
/// Wide rows need that most, and can best afford it, as few are near each other.
pub(crate) const CATCHMENT_RANKS: (usize, usize) = (3, 16);
/// Pairs in all catchments up to which that rank is raised.
pub(crate) const CATCHMENT_PAIRS: f64 = 1.2e7;
/// Multiply-adds that take as long as listing one client in a catchment, among points and on a graph.
pub(crate) const CATCHMENT_PAIR_WORK: (f64, f64) = (400.0, 2500.0);
/// Multiply-adds for all rounds of single swaps at effort 1: under a second.
pub(crate) const SWAPPING_WORK: f64 = 5e10;
/// Client-site pairs up to which points get one round however wide they are. A table of these would take 4 GB.
pub(crate) const SWAPPED_PAIRS: f64 = 1e9;
/// The most rounds. From a plain cut, the fifth seldom gains.
pub(crate) const MOST_SWAP_ROUNDS: f64 = 6.0;
/// The most pairs in the catchments that a round keeps, at 8 bytes each.
pub(crate) const SHORTLIST_PAIRS: usize = 1_500_000;
/// Sites whose catchments one thread finds at a time. Packed, they stay in the second-level cache.
pub(crate) const SHORTLIST_BLOCK_SITES: usize = 96;
/// Blocks of sites whose catchments are found before the worst are dropped.
pub(crate) const SHORTLIST_BLOCKS: usize = 8;
/// Pairs that annealing reads in a round at effort 1: in all, and for each pair in a catchment.
pub(crate) const ANNEALED_PAIRS: (f64, f64) = (1e7, 100.0);
/// Pairs that take as long to read as one takes to update after a swap.
pub(crate) const SWAP_WORK_FACTOR: usize = 8;
/// The vacant positions in which a site with a cost of its own may open in a round: at least so many, and one for so
/// many open sites.
pub(crate) const VACANCIES: (usize, usize) = (8, 4);
/// Rounds in a row that may gain nothing where there is no geometry to guide a search, at effort 1.
pub(crate) const UNGUIDED_PATIENCE: f64 = 2.0;
/// The most sweeps over the shortlist while annealing.
pub(crate) const MOST_SWAP_SWEEPS: usize = 2000;
/// Independent runs of annealing, of which the best counts. Their number is fixed, so that threads change no result.
pub(crate) const SWAP_CHAINS: usize = 2;
/// The first temperature is the loss of the swap that has so many better ones for each center.
pub(crate) const SWAP_TEMPERATURE_RANK: usize = 4;
/// Temperatures by which a swap may have failed for its site to be tried in every sweep.
pub(crate) const HOPEFUL_TEMPERATURES: f64 = 4.0;
/// Samples of sources whose paths show the through roads, and the seeds for each source.
pub(crate) const TRAFFIC_SAMPLES: (usize, usize) = (6, 48);
/// The most entries in a table of distances from few sites, which replaces long searches from many clients.
pub(crate) const SITE_TABLE_ENTRIES: usize = 60_000_000;
/// Sites in a list beyond which a longer one makes that table no more likely to pay, as a price limits its search.
pub(crate) const LONG_LIST: usize = 256;

// ---- One column

/// Values that are sorted with no poll, in about a millisecond. More are first split at their median.
pub(crate) const LINE_SORTED_AT_ONCE: usize = 1 << 16;
/// Cells for each center in the coarse view of a line. Its price then mostly gives k runs at the first try.
pub(crate) const LINE_CELLS_PER_CENTER: usize = 32;
/// The fewest values for each cell at which that view saves more time than it takes.
pub(crate) const LINE_VALUES_PER_CELL: usize = 4;
/// The usual optimum, as a share of the cost of runs that were only halved.
pub(crate) const LINE_ROUGH_SHARE: f64 = 0.8;
/// How far a round of the dynamic program looks ahead, as a share of the last run. Beyond the next run it is wasted.
pub(crate) const LINE_STRIDE: f64 = 0.75;
/// Values, times values in a cluster, up to which powers other than 1 and 2 are solved exactly, for each unit of
/// effort.
/// That many take a few seconds.
pub(crate) const LINE_MOST_WORK: f64 = 2e6;

// ---- Lower bounds

/// Rounds of smoothing: a constant, plus a multiple of log2(1 + effort), and at most the third.
pub(crate) const PROOF_ROUNDS: (f64, f64, f64) = (7.0, 1.5, 18.0);
/// The factor on a proof's effort where sites have their own costs. Few of them open, so a cluster's cost, in which
/// smoothing is measured, is a large part of the whole.
pub(crate) const PRICED_PROOF_EFFORT: f64 = 8.0;
/// Clients up to which that factor holds. With more it falls in proportion, to 1.
pub(crate) const PRICED_PROOF_CLIENTS: f64 = 2000.0;
/// Evaluations in a round: a constant, plus a multiple of the root of the effort.
pub(crate) const PROOF_EVALUATIONS: (f64, f64) = (20.0, 40.0);
/// The first round's smoothing as a share of a cluster's mean cost, and the factor from round to round.
pub(crate) const PROOF_SMOOTHING: (f64, f64) = (0.05, 0.6);
/// How far a price may rise in one round, as a share of its size. More room takes more pairs.
pub(crate) const PRICE_ROOM: f64 = 0.5;
/// Share of a client's cost in its first price. The rest of the cluster's is shared by weight.
pub(crate) const OWN_COST_SHARE: f64 = 0.6;
/// A cluster's first surplus, as a share of its mean cost. In the plane, one more center saves about so much.
pub(crate) const FIRST_SURPLUS: f64 = 0.4;
/// How finely places are told apart, as multiples of the smoothing: while prices climb, and when they are valued.
pub(crate) const PROOF_TOLERANCES: (f64, f64) = (3.0, 0.05);
/// How far beyond a price's wish its list reaches, as a factor, so that few lists are made twice.
pub(crate) const LIST_HEADROOM: f64 = 1.1;
/// Client-box pairs at effort 0: a constant, plus so many for each row. They grow with the root of 1 + effort.
pub(crate) const BOX_PAIRS: (f64, f64) = (5e5, 80.0);
/// Factors on the boxes' tolerance after a survey that fitted those pairs, and after one that did not.
pub(crate) const BOX_TOLERANCE_STEPS: (f64, f64) = (0.7, 1.7);
/// How much finer, and how much coarser, than the wanted tolerance the passes that value prices on boxes go.
pub(crate) const BOX_TOLERANCE_RANGE: f64 = 64.0;
/// The power of the smoothing that gives the width of each client's bend. Bends must narrow more slowly than it falls.
pub(crate) const BEND_POWER: f64 = 0.75;
/// The first step of L-BFGS, as a share of each price's size, before any curvature is known.
pub(crate) const FIRST_PRICE_STEP: f64 = 0.01;
/// Corrections that L-BFGS keeps.
pub(crate) const ASCENT_MEMORY: usize = 10;
/// Shares of its clients that a place may have in common with those chosen, in each turn of rounding prices to centers.
pub(crate) const ROUNDING_OVERLAPS: [f64; 3] = [0.02, 0.15, 0.4];
/// Columns above which the scatter matrix takes too long to decompose.
pub(crate) const SPECTRAL_COLUMNS: usize = 2048;
/// Multiply-adds a second in that decomposition, which cannot be stopped and so is not begun too late.
pub(crate) const SPECTRAL_RATE: f64 = 5e9;

// ---- Scales of columns, and sweeps over k

/// Rows whose columns are summed on their own: enough to be worth a thread, and few enough to keep rounding small.
pub(crate) const MEASURED_BLOCK_ROWS: usize = 4096;
/// Share of the effort for each k of a sweep but the first. The search goes on from the k before, so its work adds up.
pub(crate) const SWEEP_EFFORT: f64 = 0.1;
/// Cells for each center of the highest k in the summary that a sweep searches: of narrow rows, where they lose about
/// 0.1%, and of wide ones, where a refinement follows.
pub(crate) const SWEEP_CELLS_PER_CENTER: (usize, usize) = (64, 24);
/// The fewest cells in that summary, as a search on fewer is hardly quicker.
pub(crate) const SWEEP_LEAST_CELLS: usize = 1024;
/// Sampled rows for each center of the highest k, on which a sweep refines. The means of so many lose at most 0.2%.
pub(crate) const SWEEP_SAMPLE_ROWS_PER_CENTER: usize = 512;
/// Shares of the time limit by which every k must have centers, and by which the whole fit of the best k must end.
/// The rest is for a second such fit, should the first change which k is the best.
pub(crate) const SWEEP_TIME_SHARES: (f64, f64) = (0.7, 0.95);
/// The fewest and the most rows on which silhouettes are measured. Their standard error is then below 0.01.
pub(crate) const SILHOUETTE_ROWS: (usize, usize) = (2000, 3000);
/// Multiply-adds for the distances between those rows, which sets their number: about one small fit's work.
pub(crate) const SILHOUETTE_WORK: usize = 144_000_000;

// ---- Limits on size

/// Rows for each center, and rows in all, that the search takes at effort 1 where there are more than twice as many.
pub(crate) const LIMITED_SEARCHED_ROWS: (usize, usize) = (64, 2000);
/// The same for the first sample, on which centers travel far and the flow starts with no prices.
pub(crate) const COARSEST_ROWS: (usize, usize) = (12, 400);
/// Rows of one sample for each of the one before. Its prices then leave a few percent of the rows to move.
pub(crate) const LEVEL_GROWTH: usize = 4;
/// Labelling passes that take as long as listing the offers of all rows and making one flow.
pub(crate) const LIMITED_LEVEL_PASSES: f64 = 8.0;
/// Share of the demand that the limits turn away from its nearest center, up to which no sample moves the centers.
pub(crate) const NEAR_OVERFLOW: f64 = 0.05;
/// Share of a time limit for a rough fit without limits, and for one that proves a bound or is nearly the answer.
pub(crate) const RELAXED_SHARES: (f64, f64) = (0.15, 0.5);
/// The offers that a row lists at first in a flow, and the centers up to which it lists all. Few rows need more.
pub(crate) const LIMITED_OFFERS: (usize, usize) = (5, 12);
/// Offers in all, at 12 bytes each, up to which lists may grow in one flow. They may always double.
pub(crate) const LIMITED_MOST_OFFERS: usize = 12_000_000;
/// One row in so many looks beyond its list in any flow but the last. Prices often rise together, and then most looks
/// find nothing.
pub(crate) const SCOUT_SPACING: u32 = 16;
/// Centers from which they are first moved to where the limits need them. Fewer get there in some steps, and end
/// better.
pub(crate) const SPREAD_LEAST_CENTERS: usize = 32;
/// The most flows on new lists for one assignment. A second is needed only where the lists outgrow that.
pub(crate) const MOST_LISTINGS: usize = 16;
/// Entries of a table of costs that is filled at a time, and stays in the second-level cache.
pub(crate) const LIMITED_TABLE_ENTRIES: usize = 1 << 15;
/// Rows from which new centers are found on all threads.
pub(crate) const LIMITED_PARALLEL_ROWS: usize = 8000;
/// Multiply-adds that take as long as the rest of the work on one pair of a client and a center.
pub(crate) const LIMITED_PAIR_WORK: f64 = 72.0;
/// The same for each vertex of a region's part of a graph and each of its centers.
pub(crate) const LIMITED_VERTEX_WORK: f64 = 1200.0;
/// Multiply-adds for the steps on one sample at effort 1.
pub(crate) const LIMITED_ADJUSTING_WORK: f64 = 1e10;
/// The effort for which those steps are sized at least.
pub(crate) const LEAST_ADJUSTING_EFFORT: f64 = 0.1;
/// The fewest and the most of those steps.
pub(crate) const LIMITED_STEPS: (usize, usize) = (3, 200);
/// Share of the cost that such a step must gain, before the search and at the end.
pub(crate) const LIMITED_GAINS: (f64, f64) = (1e-4, 1e-5);
/// Multiply-adds for one step of all repairs at effort 1, for equal demands and for unequal ones, whose packings have
/// far more local optima.
pub(crate) const LIMITED_SEARCH_WORK: (f64, f64) = (4.5e7, 1.7e9);
/// Or else this share of a pass over all rows, up to so many.
pub(crate) const LIMITED_LONGER_SEARCH: (f64, f64) = (0.4, 8e8);
/// The most swap sets for each center at effort 1, for equal and for unequal demands.
pub(crate) const LIMITED_SWAP_SETS: (f64, f64) = (60.0, 200.0);
/// Fewer centers may have as many swap sets in all as so many.
pub(crate) const LIMITED_FEW_CENTERS: f64 = 10.0;
/// Swap sets for each center between two global passes, for equal and for unequal demands.
pub(crate) const LIMITED_SETTLING: (f64, f64) = (4.0, 100.0);
/// The most steps of such a pass.
pub(crate) const LIMITED_SETTLING_STEPS: usize = 3;
/// The first temperature and the slack for pairs, as shares of a cluster's mean cost, for equal and unequal demands.
pub(crate) const LIMITED_TEMPERATURES: (f64, f64) = (0.005, 0.02);
/// Share of swap sets that open or close a center.
pub(crate) const LIMITED_FAR_SHARE: f64 = 0.3;
/// Centers for each swap set of a batch.
pub(crate) const LIMITED_CENTERS_PER_REQUEST: usize = 4;
/// The fewest and the most clusters in a region. With at most 6, hard capacitated p-medians end almost three times as
/// far from their best known costs.
pub(crate) const LIMITED_REGION_CLUSTERS: (usize, usize) = (4, 13);
/// The most steps of a repair by flows.
pub(crate) const LIMITED_REPAIR_STEPS: usize = 40;
/// Share of a region's cost that a step of a repair must gain.
pub(crate) const LIMITED_REPAIR_GAIN: f64 = 1e-5;
/// Steps as good as the last that a repair is thought to have left. It ends if those would not reach its target.
pub(crate) const LIMITED_OUTLOOK: f64 = 1.0;
/// The usual steps of a repair, among which the work of drawing its region is shared.
pub(crate) const REPAIR_STEPS_PER_DRAW: f64 = 8.0;
/// The factor on the effort of a search for a packing where none is known.
pub(crate) const MENDING_EFFORT: f64 = 4.0;
/// The most swap sets for each center in that search, at effort 1.
pub(crate) const MENDING_SWAP_SETS: f64 = 100.0;
/// Share of them that may gain nothing.
pub(crate) const MENDING_PATIENCE: f64 = 0.5;
/// Multiply-adds that take as long as a row's share of the exchanges with one row of another cluster.
pub(crate) const EXCHANGE_WORK: f64 = 9.0;
/// Rows that a packing looks at between two polls.
pub(crate) const LIMITED_POLLED_ROWS: usize = 2048;
/// The most paths in a flow of unequal demands, for each row. It only guards against a flow that would not end.
pub(crate) const MOST_PATHS_PER_ROW: usize = 20;
/// The fewest centers that are measured at a time. On a graph each has a search, and so a thread, of its own.
pub(crate) const LIMITED_LEAST_STRIP: usize = 8;
/// Share of swaps that move nearly every center, where a region holds them all.
pub(crate) const STARTING_OVER_SHARE: f64 = 0.15;
/// Share of swaps under unequal demands that move no center, and only pack the region anew.
pub(crate) const REPACKING_SHARE: f64 = 0.1;
/// The lowest and the highest first penalty for a unit outside a limit, as shares of what a unit pays on average.
pub(crate) const FIRST_PENALTIES: (f64, f64) = (0.05, 0.65);
/// Of as many repairs as their region has rows, so many start from random labels.
pub(crate) const SHAKEN_REPAIRS: f64 = 1.5;
/// Their highest first penalty, which keeps the rows from all going back to their nearest centers.
pub(crate) const SHAKEN_PENALTY: f64 = 100.0;
/// The factor by which the penalty of a broken limit rises in a round.
pub(crate) const PENALTY_GROWTH: f64 = 2.0;
/// The most rounds of packing where no packing is known. Tight ones take dozens.
pub(crate) const PACKING_ROUNDS: usize = 200;
/// The same in the repair of a region that has one.
pub(crate) const REPAIR_PACKING_ROUNDS: usize = 40;
/// Rows of each cluster that packing may move after a flow.
pub(crate) const BORDER_ROWS: usize = 128;
/// Mean demands above which a row that a flow has split is settled, and the flow is made again.
pub(crate) const LARGE_DEMAND: i64 = 4;
/// The most such flows. Each leaves smaller rows split.
pub(crate) const ROUNDING_FLOWS: usize = 8;
/// Clusters for each mean demand that is left empty, when the first centers are counted.
pub(crate) const ROWS_PER_WASTED_ROW: usize = 4;
/// The sites that a client names as new centers.
pub(crate) const LIMITED_NEAR_SITES: usize = 16;
/// Share of new centers on any site at all, where sites differ in price or capacity.
pub(crate) const LIMITED_ANY_SITE_SHARE: f64 = 0.15;
/// A center tries the sites of so many of its nearest rows, and of some among the nearest one in so many.
pub(crate) const LIMITED_CANDIDATE_RANKS: (usize, usize) = (8, 3);

/// Whether the distances from each site of a graph are kept once they are known. That takes up to 128 MB.
pub(crate) fn is_tabulated(sites: usize, vertices: usize) -> bool {
    sites.saturating_mul(vertices) <= 1 << 24
}
