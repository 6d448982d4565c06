//! The problem without its limits, and then a plan that starts from its centers.

use std::time::Duration;

use super::check::{Room, check_limits};
use super::plan::{LIMITS, LimitShape, Task, plan};
use super::stages::{Allocated, LimitedFit};
use crate::backend::Context;
use crate::fit::outcome::Found;
use crate::fit::shape::Shape;
use crate::fit::units::{CostScale, rescaled};
use crate::location::flows::{Geometry, LimitedProblem, Limits};
use crate::objective::SizeLimit;
use crate::problem::{Error, FinalAssignment, Options, Result, Settings, Solution, Stage, Stopped};
use crate::runner::{Plan, PlannedStage, Runner};

/// A problem under limits, whatever its geometry.
pub(in crate::fit) struct Limited<'a, C> {
    options: &'a Options<C>,
    /// In the user's units.
    settings: Settings,
    limits: Limits,
    /// Whether a site may serve far better than those near it, as a hub does. Only the search without limits finds such
    /// sites, and a sample cannot tell them from others.
    is_irregular: bool,
    /// Whether Hartigan passes under prices have found the centers, so that only the last flow is left.
    pub is_priced: bool,
    /// The best fit without limits.
    relaxed: Option<Solution<C>>,
    /// The user's, for each client.
    weights: Vec<f64>,
}

/// How the solver sees such a problem.
pub(in crate::fit) struct Working<'a, G: Geometry> {
    pub geometry: &'a G,
    pub context: Context<'a>,
    pub shape: Shape,
    /// The centers to start from, fixed ones first.
    pub start: Vec<G::Center>,
    /// Their prices, if they have any.
    pub prices: Option<Vec<f64>>,
    pub fixed: usize,
    /// No client is further from any center that it can reach.
    pub longest: f64,
    pub scale: CostScale,
}

impl<'a, C> Limited<'a, C> {
    /// Fails if the limits are sure to leave no solution.
    pub fn new(
        options: &'a Options<C>,
        settings: Settings,
        weights: Vec<f64>,
        room: Room,
        is_irregular: bool,
    ) -> Result<Self> {
        let limits = check_limits(options, &settings, weights.len(), room)?;
        Ok(Self { options, settings, limits, is_irregular, is_priced: false, relaxed: None, weights })
    }

    /// The settings for a fit without limits that `is_careful` or rough.
    fn relaxation(&self, is_careful: bool) -> Settings {
        let effort = if is_careful { self.settings.finite_effort() } else { 0.0 };
        Settings { effort, labels: true, distances: false, ..self.settings }
    }

    /// Whether the centers or the bound of such a fit are needed.
    fn relaxes(&self) -> bool {
        self.settings.certify || (self.options.init.is_none() && !self.is_priced)
    }

    /// Whether the limits are of a kind that may hardly bind.
    fn may_be_near(&self) -> bool {
        !self.options.balanced && self.options.site_capacities.is_none()
    }

    /// Whether the fit without limits is careful from the start.
    fn is_careful(&self) -> bool {
        self.settings.certify || self.is_irregular
    }

    /// Whether a careful fit follows the rough one, should that be near a solution.
    fn may_refine(&self) -> bool {
        self.settings.effort > 0.0 && self.may_be_near()
    }

    fn limit_shape(&self, is_near: bool) -> LimitShape {
        let demands = &self.limits.demands;
        let squares: f64 = demands.units.iter().map(|&units| (units as f64).powi(2)).sum();
        LimitShape {
            are_demands_equal: demands.are_unit(),
            effective_rows: (demands.total as f64).powi(2) / squares.max(1.0),
            is_balanced: self.limits.balanced.is_some(),
            is_near,
            is_priced: self.is_priced,
        }
    }

    /// The stages of a dry run. `outline` plans the largest fit without limits that may be made.
    pub fn planned(
        &self,
        shape: &Shape,
        outline: impl FnOnce(&Settings) -> Result<Plan<()>>,
    ) -> Result<Vec<PlannedStage>> {
        let relaxed = self.relaxes().then(|| outline(&self.relaxation(self.is_careful() || self.may_refine())));
        let relax = relaxed.transpose()?.map(|plan| PlannedStage { name: "relax", ..plan.largest().clone() });
        let plan = plan(shape, self.limit_shape(!self.relaxes()), &self.settings);
        Ok(relax.into_iter().chain(plan.stages().cloned()).collect())
    }

    /// The first stage, in which `fit` solves the problem without limits: with care, or else roughly and again
    /// with care if the limits hardly bind.
    pub fn relax(&mut self, runner: Runner, fit: impl Fn(&Settings, Runner) -> Result<Solution<C>>) -> Result<()> {
        if !self.relaxes() {
            return Ok(());
        }
        runner.stage("relax", Stage::Start, LIMITS.relaxed_share, |runner| {
            if !self.is_careful() {
                self.relaxed = Some(fit(&self.relaxation(false), runner.part(LIMITS.rough_share, Duration::ZERO))?);
            }
            let refines =
                |rough: &Solution<C>| self.may_refine() && rough.stopped != Stopped::Cancelled && self.is_near();
            if self.relaxed.as_ref().is_none_or(refines) {
                self.relaxed = Some(fit(&self.relaxation(true), runner)?);
            }
            Ok(())
        })
    }

    /// The rows that each of `k` clusters may have, if all demands are equal.
    pub fn row_limit(&self, k: usize) -> Option<SizeLimit> {
        let Limits { demands, size, balanced, .. } = &self.limits;
        demands.are_unit().then(|| balanced.map_or(*size, |_| size.balanced(demands.total, k)))
    }

    /// The centers that the user gave, or else those of the problem without limits, fixed ones first.
    pub fn start(&self) -> &[C] {
        self.options.init.as_deref().or(self.relaxed.as_ref().map(Solution::centers)).unwrap_or_default()
    }

    /// Whether the first centers are the user's, or so near a solution that little demand must leave its nearest one.
    fn is_near(&self) -> bool {
        let Some(relaxed) = self.relaxed.as_ref().filter(|_| self.options.init.is_none()) else { return true };
        let (Limits { demands, size, .. }, mut loads) = (&self.limits, vec![0; relaxed.k()]);
        let labelled = relaxed.labels().iter().zip(&demands.units).filter(|(label, _)| **label != u32::MAX);
        labelled.for_each(|(&label, units)| loads[label as usize] += units);
        let overflow: f64 = loads.into_iter().map(|load| size.violation(load) as f64).sum();
        self.may_be_near() && overflow <= LIMITS.near_overflow * demands.total as f64
    }

    /// Runs the fit. `export` gives its centers in the user's terms.
    pub fn solve<G: Geometry>(
        mut self,
        working: Working<G>,
        runner: Runner,
        export: impl FnOnce(Vec<G::Center>, Stopped) -> Found<C>,
    ) -> Result<Solution<C>> {
        let Working { geometry, context, shape, start, prices, fixed, longest, scale } = working;
        let shape = Shape { centers: shape.centers.max(self.fewest_centers()).min(shape.rows + fixed), ..shape };
        let is_near = self.is_near();
        let plan = plan(&shape, self.limit_shape(is_near), &self.settings);
        let bound = self.relaxed.take().and_then(|relaxed| relaxed.lower_bound);
        let (monitor, demands) = (context.monitor, &self.limits.demands);
        context.devices.excuse("limits on size are met on the CPU");
        if bound.is_some() {
            monitor.note("the lower bound is that of the problem without limits on size, so it may be loose");
        }

        let weights = &Vec::from_iter(self.weights.iter().map(|&weight| rescaled(weight, scale.weights)));
        let forbidden = context.objective.forbidden(longest, weights, weights.len() + fixed);
        let problem = LimitedProblem { geometry, weights, limits: &self.limits, forbidden, context };
        let mut kept = Duration::ZERO;
        let runner = runner.begin(&plan, |left| {
            let pass = problem.time_pass(start.first(), shape.centers);
            let wanted = pass.mul_f64(LIMITS.level_passes) + LIMITS.row_time.mul_f64(shape.rows as f64);
            kept = wanted.clamp(left.mul_f64(LIMITS.least_kept_share), left.mul_f64(LIMITS.kept_share));
            pass
        })?;
        let mut fit = LimitedFit::new(problem, (start, prices), fixed, self.is_irregular && !is_near);
        // A flow on all rows gains more than any search before it.
        let last = plan.steps.iter().rposition(|step| matches!(step.task, Task::Adjust { .. }));
        let (earlier, later) = plan.steps.split_at(last.unwrap_or(0));
        let stopped = runner.part(1.0, kept).run(earlier, &mut fit);
        runner.run(later, &mut fit);
        // Unlike a labelling pass, the last flow has a deadline.
        let assign = |runner: Runner| {
            // With no packing there is no result, so the search for one outlasts a time limit.
            if !fit.settle() && monitor.has_timed_out() {
                runner.without_deadline().run(later.get(1..).unwrap_or_default(), &mut fit);
                fit.settle();
            }
            fit.finish()
        };
        let Allocated { centers, labels, distances, is_feasible } =
            runner.stage(plan.assign.stage.name(), plan.assign.progress, 1.0, assign);
        if !is_feasible {
            return Err(match distances.iter().position(|distance| distance.is_infinite()) {
                Some(client) => Error::NoCover { client },
                None => Error::NoPacking { demand: demands.size(demands.total) },
            });
        }

        let mut loads = vec![0; centers.len()];
        labels.iter().zip(&demands.units).for_each(|(&label, units)| loads[label as usize] += units);
        let clients = (0..labels.len()).map(|row| (labels[row], distances[row] / scale.lengths, self.weights[row]));
        let rows = FinalAssignment::of_clients(clients, loads.len(), &self.settings);
        let solution =
            Found { bound, ..export(centers, stopped) }.fitted(rows, &self.settings, CostScale::ONE, monitor)?;
        Ok(Solution { loads: loads.into_iter().map(|load| demands.size(load)).collect(), ..solution })
    }

    /// The centers that it takes to hold all demand, where their number is open.
    fn fewest_centers(&self) -> usize {
        let Limits { demands, size, capacities, .. } = &self.limits;
        let usual = capacities.iter().map(|&own| own.min(size.most) as f64).sum::<f64>() / capacities.len() as f64;
        let each = if capacities.is_empty() { size.most as f64 } else { usual };
        ((demands.total as f64 / each.max(1.0)).ceil() as usize).min(self.settings.objective.max_centers())
    }
}
