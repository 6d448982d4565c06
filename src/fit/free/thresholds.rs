//! The thresholds of the plan for free centers.

tuned! {
    /// Which smaller views of the rows pay.
    pub(in crate::fit) VIEWS: ViewThresholds;
    /// Columns from which very many rows are sampled. Below, cells are as quick and lose less.
    least_sampled_columns: usize = 4,
    /// Sampled rows for each center at effort 1: half the time of all rows, at a mean cost of +0.015%.
    sampled_rows: f64 = 1024.0,
    /// Centers below which a sample shrinks no further, as it is quick already.
    least_sampled_centers: usize = 64,
    /// Effort below which samples and summaries shrink no further, as the start alone would suffer.
    least_detail: f64 = 0.25,
    /// Cells for each center in the summary on which the search runs. Fewer blur the borders of clusters.
    cells: f64 = 32.0,
    /// Cells for each center where k is small, and the search quick anyway.
    fine_cells: f64 = 128.0,
    /// The fewest cells of such a finer summary.
    least_fine_cells: f64 = 1024.0,
    /// The most.
    most_fine_cells: f64 = 8192.0,
    /// Share of those cells that wide rows get, as their refinement does most of the work.
    wide_detail: f64 = 0.5,
    /// Columns above which projecting saves more than it costs.
    projected_columns: usize = 48,
    /// Centers whose distances take as long as the two reads of a row that expanding a projection makes.
    expanding_centers: f64 = 64.0,
    /// The most rows for a fit in their own span. Finding it takes rows² x columns / 2 products.
    span_rows: usize = 768,
    /// The fewest columns for it.
    span_columns: usize = 256,
    /// Columns for each row from which the span is so much smaller that it pays.
    span_columns_per_row: usize = 6,
}

tuned! {
    /// Everyday fits, which should take a few passes over the rows.
    pub(in crate::fit) FEW: FewThresholds;
    /// Centers up to which a default fit is an everyday one. Above, the shortcuts below cost up to 0.6%.
    centers: usize = 12,
    /// Centers below which a sample shrinks no further, where the rows are few enough for Lloyd steps on all to follow.
    least_sampled_centers: usize = 8,
    /// Columns above which projecting pays. The axes take as long as 128 columns' worth of the other stages.
    projected_columns: usize = 128,
    /// Cells of narrow rows for each center. Hartigan passes mend what they blur.
    narrow_cells: usize = 48,
    /// The fewest in all.
    least_narrow_cells: usize = 256,
    /// Cells of wide rows for each center.
    wide_cells: usize = 16,
    /// The fewest in all.
    least_wide_cells: usize = 128,
    /// Cells for each center that the start merges by Ward's rule. On wide groups that saves 0.15% over a cut.
    start_cells: usize = 4,
    /// The most Hartigan scans. With one, a summary loses a proved optimum; six gain 0.05% more on noise.
    scans: usize = 2,
    /// Share of the usual search at the most centers, on narrow rows or a summary. It goes with k.
    narrow_search: f64 = 0.25,
    /// The same on wide rows.
    wide_search: f64 = 0.12,
    /// Swap sets for each of the k² pairs of centers that each new solution earns. At 1, proved optima are missed.
    trial_swap_sets: f64 = 1.6,
    /// The fewest swap sets for each center, times rows². A handful of rows has stubborn local optima.
    tiny_swap_sets: f64 = 5000.0,
}

tuned! {
    /// The swap search. Work is in the units of `repair_work`.
    pub(in crate::fit) SWAPS: SwapThresholds;
    /// Work at effort 1.
    work: f64 = 6e7,
    /// The same on a summary, which hides the finest gains, so that a long search on it is wasted.
    coarse_work: f64 = 1.5e7,
    /// The fewest swap sets for each center, however large k is.
    least_sets: f64 = 24.0,
    /// The same on a summary.
    least_coarse_sets: f64 = 12.0,
    /// The work of one repair above which even that floor falls, with the root of the work.
    costly_repair: f64 = 4000.0,
    /// The most swap sets for each center. Small problems are solved long before.
    most_sets: f64 = 1000.0,
    /// Swap sets below which a search is left out, as its first batch alone would overdraw it several times.
    least_search: f64 = 8.0,
    /// Centers below which the work shrinks in proportion, as there are few distinct swap sets.
    full_search_centers: f64 = 50.0,
    /// The work of proposing and confirming a swap set, whatever its size.
    overhead: f64 = 1000.0,
    /// Columns that take as long in a repair as handling a row.
    handling_columns: f64 = 4.0,
    /// Centers that take as long as packing it.
    packing_centers: f64 = 12.0,
    /// Products in one unit of work.
    products_per_work: f64 = 16.0,
    /// Rows in a region. Small clusters need long chains of neighbors to adjust, and can afford them.
    region_rows: f64 = 150.0,
    /// The fewest neighbors in a region: the ring around a cluster in the plane.
    fewest_neighbors: f64 = 9.0,
    /// The most.
    most_neighbors: f64 = 20.0,
    /// Share of a cluster's cost by which a repair on rows may miss its target and still get Hartigan or Newton steps.
    near_miss: f64 = 0.1,
    /// Swap sets for each center between two global Lloyd passes.
    settle_every: f64 = 4.0,
    /// Lloyd steps in such a pass.
    settling_steps: usize = 6,
    /// The first temperature, as a share of a cluster's mean cost. A pair of an opening and a closing always gets this
    /// slack, as it gains more than its price once the rest has settled.
    temperature: f64 = 0.04,
    /// Share of swap sets that open or close a center, which moves it any distance.
    far_share: f64 = 0.5,
    /// Coordinates in a cluster above which a repair on its rows is too slow to search with.
    searchable_values: usize = 1 << 19,
    /// Swap sets for each center in the second search, on all wide rows. It settles once in as many.
    wide_sets: f64 = 16.0,
    /// Share of that search after which it ends if it has stalled. On data with no groups it gains nothing.
    wide_patience: f64 = 0.06,
    /// Neighbors in that search's regions at effort 1. Wide clusters border on so many that none matters much.
    wide_neighbors: f64 = 2.0,
    /// Share of far moves in it at effort 1, as the summary errs in the number of centers that a group gets.
    wide_far_share: f64 = 0.9,
}

tuned! {
    /// Lloyd steps, in epochs that each renew the neighbor lists.
    pub(super) EPOCHS: EpochThresholds;
    /// Coordinates above which packed rows are not kept between Lloyd steps, at 8 bytes each.
    held_values: usize = 64 << 20,
    /// Lloyd steps of the start.
    start_steps: usize = 10,
    /// Steps in an epoch.
    steps: usize = 16,
    /// The same at effort 0.
    rough_steps: usize = 6,
    /// The same where the lists hold all centers.
    complete_steps: usize = 40,
    /// Rows for which one more epoch is affordable, for each unit of effort. Small inputs can so converge.
    rows: f64 = 1e5,
    /// The most epochs.
    most: f64 = 40.0,
    /// Epochs of other powers for each of k-means, as theirs have one step.
    other_powers: usize = 8,
    /// Share of the cost that an epoch must gain for another to follow.
    least_gain: f64 = 1e-5,
    /// The same in the start.
    start_gain: f64 = 1e-3,
    /// The same on a sphere.
    sphere_gain: f64 = 1e-4,
    /// Epochs on a sphere for each unit of effort. Centers that were found for chords move little.
    on_sphere: f64 = 3.0,
    /// Coordinates up to which Lloyd steps follow the Hartigan passes, which are counted and in `f32`.
    settled_values: usize = 1 << 16,
}

tuned! {
    /// Hartigan's scans, with their split-merge steps.
    pub(in crate::fit) SCANS: ScanThresholds;
    /// Rows in a cluster above which one row hardly moves the mean, so that Lloyd steps do as well as Hartigan's.
    large_cluster_rows: usize = 500,
    /// Coordinates that scans may visit in all at effort 1, beyond the fewest scans.
    values: usize = 8_000_000,
    /// The fewest scans of wide rows.
    fewest_wide: usize = 2,
    /// The most.
    most_wide: usize = 4,
    /// The most scans of narrow rows, which are cheap.
    most_narrow: usize = 6,
    /// Effort beyond which there are no more scans. Their number grows with its root.
    most_effort: f64 = 100.0,
    /// Columns from which a cluster borders on more centers than its list holds, so that a scan always pays.
    always_columns: usize = 6,
    /// Rows up to which even the plane is scanned. With more, clusters are large.
    plane_rows: usize = 1 << 15,
    /// Passes over the candidates after each scan.
    passes: usize = 8,
    /// The same at effort 0, and between scans of neighbor lists.
    short_passes: usize = 4,
    /// The same where they gain little beside a scan: one before the merges, and one after.
    brief_passes: usize = 2,
    /// How much a move may lose at first, in units of a row's cost over the root of the columns.
    temperature: f64 = 2.0,
    /// Centers from which scans keep to neighbor lists.
    listed_centers: usize = 256,
    /// The same below effort 1, where one full scan would do.
    rough_listed_centers: usize = 1024,
    /// Centers from which the rows are coded.
    coded_centers: usize = 32,
    /// The same for rows. Fewer would all move in one or two rounds.
    coded_rows: usize = 16_384,
    /// Centers in a usual list. Half as many cost 0.4% on embeddings, and twice as many gain less than more scans.
    neighbors: usize = 128,
    /// How many times as long as its products such a scan takes, with its splits, merges and passes.
    listed_slowdown: usize = 4,
    /// Such scans at effort 0.
    fewest_listed: usize = 3,
    /// The same at effort 1. The difference grows with the root of the effort.
    listed: usize = 7,
    /// Rows in a usual cluster from which one scan fewer will do, as its mean moves steadily.
    steady_cluster_rows: usize = 160,
    /// The factor on the temperature between such scans.
    listed_heat: f64 = 1.5,
    /// The last scans, which have no split-merge step, so that the rows adjust to the last merges.
    calm: usize = 1,
    /// Share of the clusters that the first step splits.
    first_depth: f64 = 0.35,
    /// The same for the last.
    last_depth: f64 = 0.12,
    /// The most steps, however long the time limit.
    most_steps: f64 = 1e6,
    /// Steps on sparse rows at effort 1, over ln k. On documents three times as many gain another 0.1 to 0.2%.
    sparse_steps: f64 = 1.6,
    /// The most scans after the last of those. One that moves no row is the last.
    sparse_calm: usize = 3,
    /// Centers from which more than brief passes follow each scan.
    sparse_revisited_centers: usize = 64,
}
