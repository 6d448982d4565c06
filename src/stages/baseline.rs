//! A fit by Lloyd's algorithm alone.

use fastrand::Rng;

use crate::context::Context;
use crate::geometry::add_distinct_rows;
use crate::kmeans::baseline::{converge, seeding};
use crate::plan::lloyd::Task;
use crate::problem::Stopped;
use crate::rows::Rows;
use crate::runner::{Schedule, State};

/// How Lloyd's algorithm starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// From k rows drawn at random.
    Lloyd,
    /// From greedy k-means++, which keeps the best of 2 + ln k draws for each center.
    KMeansPlusPlus,
}

pub(crate) struct BaselineFit<'a> {
    /// All of positive weight.
    pub rows: &'a Rows<'a>,
    pub method: Baseline,
    pub context: Context<'a>,
    pub centers: Vec<f64>,
}

impl State for BaselineFit<'_> {
    type Task = Task;

    fn perform(&mut self, task: &Task, _: &Schedule) -> Option<Stopped> {
        let Self { rows, context, .. } = *self;
        let Task::Seed { centers } = *task else {
            converge(rows, &mut self.centers, context);
            return Some(Stopped::Converged);
        };
        let rng = &mut Rng::with_seed(context.seed);
        let drawn = match self.method {
            Baseline::Lloyd => seeding::random(rows, centers, rng),
            Baseline::KMeansPlusPlus => seeding::greedy(rows, centers, rng, context),
        };
        self.centers = rows.select(&drawn).to_f64();
        add_distinct_rows(rows, &mut self.centers, centers, context.objective.loss(), context.seed);
        None
    }

    fn centers(&self) -> Option<Vec<f64>> {
        (!self.centers.is_empty()).then(|| self.centers.clone())
    }
}
