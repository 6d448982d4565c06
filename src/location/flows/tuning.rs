//! The tuned numbers of the methods under limits.

tuned! {
    /// Assignment by flows, and the offers that they choose from.
    pub(super) FLOWS: FlowTuning;
    /// The offers that a row lists at first. Few rows need more.
    first_offers: usize = 5,
    /// Centers up to which it lists all.
    few_centers: usize = 12,
    /// Centers from which free ones are ruled out by lower bounds, and not all measured.
    filtered_centers: usize = 192,
    /// Offers in all, at 12 bytes each, up to which lists may grow in one flow. They may always double.
    most_offers: usize = 12_000_000,
    /// Rows for each that looks beyond its list, but in the last flow. As prices rise together, few find any.
    scout_spacing: u32 = 16,
    /// The most flows on new lists for one assignment. A second is needed only where the lists outgrow that.
    most_listings: usize = 16,
    /// Entries of a table of costs that is filled at a time, and stays in the second-level cache.
    table_entries: usize = 1 << 15,
    /// The fewest centers that are measured at a time. On a graph each has a search, and so a thread.
    least_strip: usize = 8,
    /// The most paths for each row of unequal demand. It only guards against a flow that would not end.
    most_paths_per_row: usize = 20,
    /// Paths between two polls.
    polled_paths: usize = 64,
    /// Pairs of a row and a center up to which an assignment is so quick that it is never stopped.
    unstopped_pairs: usize = 1 << 18,
    /// Labelling passes that the rounds of a greedy assignment may take. Rows that are left go wherever there is room.
    greedy_passes: usize = 8,
    /// Rounds on a graph that count as one such pass.
    searches_per_pass: usize = 4,
    /// Mean demands above which a row that a flow has split is settled, and the flow is made again.
    large_demand: i64 = 4,
    /// The most such flows. Each leaves smaller rows split.
    rounding_flows: usize = 8,
}

tuned! {
    /// Packing whole rows of unequal demand.
    pub(super) PACKING: PackingTuning;
    /// The lowest first penalty for a unit outside a limit, as a share of what a unit pays on average.
    least_penalty: f64 = 0.05,
    /// The highest.
    most_penalty: f64 = 0.65,
    /// A repair starts from random labels with a chance of this over the rows of its region.
    shaken_repairs: f64 = 1.5,
    /// Its highest first penalty then, which keeps the rows from all going back to their nearest centers.
    shaken_penalty: f64 = 100.0,
    /// The factor by which the penalty of a broken limit rises in a round.
    penalty_growth: f64 = 2.0,
    /// The most rounds of packing where no packing is known. Tight ones take dozens.
    rounds: usize = 200,
    /// Rows of each cluster that packing may move after a flow.
    border_rows: usize = 128,
    /// Rows that a packing looks at between two polls.
    polled_rows: usize = 2048,
    /// Clusters for each mean demand that is left empty, when the first centers are counted.
    clusters_per_wasted_row: usize = 4,
}

tuned! {
    /// Moving centers under limits, by steps and by swap sets.
    pub(crate) LIMITED: LimitedTuning;
    /// Rows from which new centers are found on all threads.
    parallel_rows: usize = 8000,
    /// The sites that a client names as new centers.
    near_sites: usize = 16,
    /// Share of new centers on any site at all, where sites differ in price or capacity.
    any_site_share: f64 = 0.15,
    /// A center's nearest rows, all of whose sites it tries.
    nearest_candidates: usize = 8,
    /// It tries ever fewer further ones, up to the rank of its rows divided by this.
    rows_per_candidate: usize = 3,
    /// The fewest clusters in a region.
    least_region_clusters: usize = 4,
    /// The most. With 6, hard capacitated p-medians end almost three times as far from their best known costs.
    most_region_clusters: usize = 13,
    /// Share of swaps that move nearly every center, where a region holds them all.
    starting_over_share: f64 = 0.15,
    /// Share of swaps under unequal demands that move no center, and only pack the region anew.
    repacking_share: f64 = 0.1,
    /// The most steps of a repair by flows, or rounds of packing in a region that has a packing.
    repair_steps: usize = 40,
    /// Share of the cost that a step of a repair, or of a global pass, must gain.
    least_gain: f64 = 1e-5,
    /// The most steps of a global pass.
    settling_steps: usize = 3,
}
