//! What the plans of all kinds of fit share: their first and last stages, shares of time, and proofs.

use super::memory;
use super::shape::{Shape, View};
use crate::backend::LABELLING;
use crate::bounds::Proving;
use crate::problem::{Settings, Stage};
use crate::runner::{Claim, Plan, Step};
use crate::search::Exhaustion;

tuned! {
    /// Shares of the time that is left, and claims on it.
    pub(super) TIME: TimeThresholds;
    /// For one stage before the search, so that those after it still run.
    preparation: f64 = 0.5,
    /// For a summary. Its first cells can serve as the start, so it gets more.
    summary: f64 = 0.8,
    /// For a search that another search, a proof or an exhaustive search follows.
    early_search: f64 = 0.25,
    /// For a proof. The rest is for a search from the solution to which its prices point.
    proof: f64 = 0.85,
    /// For a stage that an exhaustive search or a resumed search follows.
    middle: f64 = 0.5,
    /// Labelling passes that Lloyd steps on all rows take at least.
    lloyd_passes: f64 = 2.0,
}

tuned! {
    /// The work on a lower bound.
    pub(super) PROOF: ProofThresholds;
    /// Rounds of smoothing at effort 0.
    least_rounds: f64 = 7.0,
    /// Further rounds for each doubling of 1 + effort.
    rounds_per_doubling: f64 = 1.5,
    /// The most rounds.
    most_rounds: f64 = 18.0,
    /// Evaluations in a round at effort 0.
    least_evaluations: f64 = 20.0,
    /// Further ones at effort 1. They grow with the root of the effort.
    more_evaluations: f64 = 40.0,
    /// Share of the effort for a search from the solution to which the prices point.
    hint_share: f64 = 0.25,
    /// The most effort for that search.
    most_hint_effort: f64 = 1.0,
    /// Client-box pairs at effort 0. They grow with the root of 1 + effort.
    box_pairs: f64 = 5e5,
    /// Further such pairs for each row.
    box_pairs_per_row: f64 = 80.0,
    /// Columns above which the scatter matrix takes too long to decompose.
    spectral_columns: usize = 2048,
    /// The factor on a proof's effort where sites have their own costs. Few of them open, so a cluster's cost, in which
    /// smoothing is measured, is a large part of the whole.
    priced_effort: f64 = 8.0,
    /// Clients up to which that factor holds. With more it falls in proportion, to 1.
    priced_clients: f64 = 2000.0,
}

/// The plan that prepares the rows, runs the `steps`, and labels the rows.
pub(super) fn around<T>(steps: Vec<Step<T>>, shape: &Shape, settings: &Settings) -> Plan<T> {
    let (merged, all) = (View::of(shape, shape.distinct), View::of(shape, shape.rows));
    let labelling = memory::prepared(shape) + memory::final_assignment(all, shape, settings);
    Plan {
        prepare: Step::new("prepare", Stage::Start, (), merged, memory::prepared(shape)),
        steps,
        assign: Step::new("assign", Stage::Predict, (), all, labelling).claiming(Claim::Required(1.0)),
    }
}

/// The multiply-adds of a labelling pass, where that compares every row with every center.
pub(super) fn labelling_work(rows: usize, columns: usize, centers: usize) -> f64 {
    if columns > LABELLING.box_columns { rows as f64 * (columns * centers) as f64 } else { 0.0 }
}

/// The same for all passes that the stages claim.
pub(super) fn scanning_work(plan: &Plan<()>) -> f64 {
    let (claims, last) = (plan.steps.iter().chain([&plan.assign]).map(|step| step.claim), &plan.assign.stage);
    let passes: f64 = claims.map(|claim| claim.required() + claim.wanted()).sum();
    passes * labelling_work(last.rows(), last.columns(), last.centers())
}

impl Proving {
    pub(super) fn new(settings: &Settings) -> Self {
        let effort = settings.finite_effort();
        Self {
            rounds: (PROOF.least_rounds + PROOF.rounds_per_doubling * (1.0 + effort).log2()).min(PROOF.most_rounds)
                as usize,
            evaluations: (PROOF.least_evaluations + PROOF.more_evaluations * effort.sqrt()) as usize,
            memory: settings.bound_memory,
        }
    }
}

impl Exhaustion {
    /// `rows` is the paper's n.
    pub(super) fn new(settings: &Settings, rows: usize) -> Self {
        // With a delta of 0 the paper's rule would accept a tie, and never end.
        Self { swap_size: settings.swap_size, least_gain: (settings.delta / (2.0 * rows as f64)).max(1e-12) }
    }
}

/// The same problem at another effort, with no proof and no exhaustive search.
pub(super) fn plain_search(settings: &Settings, effort: f64) -> Settings {
    Settings { effort, certify: false, exhaustive: false, ..*settings }
}

/// The effort of a search from the solution to which a proof's prices point.
pub(super) fn hint_effort(settings: &Settings) -> f64 {
    (PROOF.hint_share * settings.effort).min(PROOF.most_hint_effort)
}

/// Whether centers may move to far rows. A start that is only to be refined keeps them where they are.
pub(super) fn reseeds(shape: &Shape, settings: &Settings) -> bool {
    settings.swap_size >= 2 && (settings.effort > 0.0 || !shape.is_warm)
}

/// The share of the time left for the last search before any proof.
pub(super) fn search_share(settings: &Settings) -> f64 {
    if settings.certify || settings.exhaustive { TIME.early_search } else { 1.0 }
}

/// The share of the time left for a proof.
pub(super) fn proof_share(settings: &Settings) -> f64 {
    if settings.exhaustive { TIME.middle } else { TIME.proof }
}

/// Whether the search goes on after the proof, to use up a time limit.
pub(super) fn outlasts_proof(settings: &Settings) -> bool {
    settings.certify && settings.effort.is_infinite() && !settings.exhaustive
}
