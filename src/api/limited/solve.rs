//! The problem without its limits, and then a plan that starts from its centers.

use crate::api::outcome::Outcome;
use crate::api::units::{CostScale, rescaled};
use crate::context::Context;
use crate::location::flows::{Geometry, Limits};
use crate::plan::limited::{LimitShape, needs_careful_start, plan};
use crate::plan::{PlannedStage, Shape};
use crate::problem::{Device, Error, Options, Result, Settings, Solution, Stopped};
use crate::runner::Runner;
use crate::stages::assign::FinalAssignment;
use crate::stages::{Allocated, LimitedFit, LimitedProblem};
use crate::tuning;

/// The options for a first fit without limits, or `None` if neither its centers nor its bound is needed.
fn first_relaxation<C: Clone>(options: &Options<C>, settings: &Settings) -> Option<Options<C>> {
    match settings.certify {
        true => Some(careful_relaxation(options, settings)),
        false => options.init.is_none().then(|| without_limits(options, 0.0, tuning::RELAXED_SHARES.0)),
    }
}

fn careful_relaxation<C: Clone>(options: &Options<C>, settings: &Settings) -> Options<C> {
    without_limits(options, settings.finite_effort(), tuning::RELAXED_SHARES.1)
}

/// Whether that first fit is a rough one.
fn starts_roughly<C>(options: &Options<C>, settings: &Settings) -> bool {
    settings.effort > 0.0 && !settings.certify && options.init.is_none()
}

/// Whether the limits are of a kind that may hardly bind.
fn may_be_near<C>(options: &Options<C>) -> bool {
    !options.balanced && options.site_capacities.is_none()
}

/// Whether a careful fit follows the rough one, should that be near a solution.
fn may_refine<C>(options: &Options<C>, settings: &Settings, Limits { demands, .. }: &Limits) -> bool {
    starts_roughly(options, settings)
        && may_be_near(options)
        && needs_careful_start(demands.units.len(), demands.are_unit())
}

/// The options for the largest fit without limits that may be made.
pub(in crate::api) fn relaxation<C: Clone>(
    options: &Options<C>,
    settings: &Settings,
    limits: &Limits,
) -> Option<Options<C>> {
    match may_refine(options, settings, limits) {
        true => Some(careful_relaxation(options, settings)),
        false => first_relaxation(options, settings),
    }
}

fn without_limits<C: Clone>(options: &Options<C>, effort: f64, time_share: f64) -> Options<C> {
    let mut relaxed = options.without_limits().effort(effort).labels(true).distances(false);
    relaxed.time_limit = options.time_limit.map(|limit| limit.mul_f64(time_share));
    relaxed
}

/// A problem under limits, whatever its geometry.
pub(in crate::api) struct Limited<'a, C> {
    options: &'a Options<C>,
    /// In the user's units.
    settings: Settings,
    limits: Limits,
    /// The fits without limits, the best last.
    relaxed: Vec<Solution<C>>,
    /// The user's, for each client.
    weights: Vec<f64>,
}

/// How the solver sees such a problem.
pub(in crate::api) struct Working<'a, G: Geometry> {
    pub geometry: &'a G,
    pub context: Context<'a>,
    pub shape: Shape,
    /// The centers to start from, fixed ones first.
    pub start: Vec<G::Center>,
    pub fixed: usize,
    /// No client is further from any center that it can reach.
    pub longest: f64,
    /// Working units of length and of weight for each of the user's.
    pub scales: (f64, f64),
}

/// The stages of a dry run, in which the problem without limits is only planned.
pub(in crate::api) fn planned(
    relaxed: Option<Vec<PlannedStage>>,
    limits: &Limits,
    shape: &Shape,
    settings: &Settings,
) -> Vec<PlannedStage> {
    let relaxed = relaxed.and_then(|stages| PlannedStage::merged("relax", stages));
    let plan = plan(shape, limit_shape(limits, relaxed.is_none()), settings);
    relaxed.into_iter().chain(plan.stages().cloned()).collect()
}

fn limit_shape(limits: &Limits, is_near: bool) -> LimitShape {
    LimitShape { are_demands_equal: limits.demands.are_unit(), is_balanced: limits.balanced.is_some(), is_near }
}

impl<'a, C: Clone> Limited<'a, C> {
    /// Lets `fit` solve the problem without limits: roughly, and again with care if the limits hardly bind.
    pub fn new(
        options: &'a Options<C>,
        settings: Settings,
        limits: Limits,
        weights: Vec<f64>,
        fit: impl Fn(&Options<C>) -> Result<Solution<C>>,
    ) -> Result<Self> {
        let careful = || fit(&careful_relaxation(options, &settings));
        let (first, may_refine) = match first_relaxation(options, &settings).as_ref().map(&fit) {
            // Only a search finds sites that reach all clients.
            Some(Err(Error::NoCover { .. })) if starts_roughly(options, &settings) => (Some(careful()), false),
            first => (first, may_refine(options, &settings, &limits)),
        };
        let mut limited = Self { options, settings, limits, relaxed: Vec::from_iter(first.transpose()?), weights };
        if may_refine && limited.relaxed.iter().any(|first| first.stopped != Stopped::Cancelled) && limited.is_near() {
            limited.relaxed.push(careful()?);
        }
        Ok(limited)
    }

    /// The centers that the user gave, or else those of the problem without limits, fixed ones first.
    pub fn start(&self) -> &[C] {
        self.options.init.as_deref().or(self.relaxed.last().map(Solution::centers)).unwrap_or_default()
    }

    /// Whether the first centers are the user's, or so near a solution that little demand must leave its nearest one.
    fn is_near(&self) -> bool {
        let Some(relaxed) = self.relaxed.last().filter(|_| self.options.init.is_none()) else { return true };
        let (Limits { demands, size, .. }, mut loads) = (&self.limits, vec![0; relaxed.k()]);
        let labelled = relaxed.labels().iter().zip(&demands.units).filter(|(label, _)| **label != u32::MAX);
        labelled.for_each(|(&label, units)| loads[label as usize] += units);
        let overflow: f64 = loads.into_iter().map(|load| size.violation(load) as f64).sum();
        may_be_near(self.options) && overflow <= tuning::NEAR_OVERFLOW * demands.total as f64
    }

    /// Runs the fit. `export` gives its centers in the user's terms, with what their sites cost of their own.
    pub fn solve<G: Geometry>(
        self,
        working: Working<G>,
        mut runner: Runner,
        export: impl FnOnce(Vec<G::Center>) -> (Vec<C>, f64),
    ) -> Result<Solution<C>> {
        let Working { geometry, context, shape, start, fixed, longest, scales: (length_scale, weight_scale) } = working;
        let (monitor, demands) = (context.monitor, &self.limits.demands);
        let shape = Shape { centers: shape.centers.max(self.fewest_centers()).min(shape.rows + fixed), ..shape };
        let plan = plan(&shape, limit_shape(&self.limits, self.is_near()), &self.settings);
        let (bound, gpu) =
            self.relaxed.last().map_or((None, None), |relaxed| (relaxed.lower_bound, relaxed.gpu.clone()));
        if !self.relaxed.is_empty() {
            self.relaxed.into_iter().for_each(|relaxed| monitor.inherit(&relaxed));
            runner.close_stage("relax");
        }
        if self.options.device == Device::Gpu {
            monitor.note("limits on size are met on the CPU");
        }
        if bound.is_some() {
            monitor.note("the lower bound is that of the problem without limits on size, so it may be loose");
        }

        let weights = &Vec::from_iter(self.weights.iter().map(|&weight| rescaled(weight, weight_scale)));
        let forbidden = context.objective.forbidden(longest, weights, weights.len() + fixed);
        let problem = LimitedProblem { geometry, weights, limits: &self.limits, forbidden, context };
        let pass = self.options.time_limit.map(|_| problem.time_pass(start.first(), shape.centers));
        let mut fit = LimitedFit::new(problem, start, fixed);
        let stopped = runner.run(&plan, &mut fit, |_| pass.unwrap_or_default())?;
        let (allocated, stages) = runner.finish(&plan, || fit.finish());
        let Allocated { centers, labels, distances, is_feasible } = allocated.ok_or(Error::Cancelled)?;
        if !is_feasible {
            return Err(match distances.iter().position(|distance| distance.is_infinite()) {
                Some(client) => Error::NoCover { client },
                None => Error::NoPacking { demand: demands.size(demands.total) },
            });
        }

        let mut loads = vec![0; centers.len()];
        labels.iter().zip(&demands.units).for_each(|(&label, units)| loads[label as usize] += units);
        let clients = (0..labels.len()).map(|row| (labels[row], distances[row] / length_scale, self.weights[row]));
        let (assignment, (centers, site_costs)) =
            (FinalAssignment::of_clients(clients, loads.len(), &self.settings), export(centers));
        let assignment = assignment.with_site_costs(site_costs);
        let outcome = Outcome { centers, assignment, stages, stopped, bound };
        let solution = outcome.into_fitted(&self.settings, CostScale::ONE, context.devices)?;
        Ok(Solution { loads: loads.into_iter().map(|load| demands.size(load)).collect(), gpu, ..solution })
    }

    /// The centers that it takes to hold all demand, where their number is open.
    fn fewest_centers(&self) -> usize {
        let Limits { demands, size, capacities, .. } = &self.limits;
        let usual = capacities.iter().map(|&own| own.min(size.most) as f64).sum::<f64>() / capacities.len() as f64;
        let each = if capacities.is_empty() { size.most as f64 } else { usual };
        ((demands.total as f64 / each.max(1.0)).ceil() as usize).min(self.settings.objective.max_centers())
    }
}
