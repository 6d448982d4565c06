//! The choices of a solve, and their checked form.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use super::{Error, Lloyd, Progress, Result};
use crate::objective::{Loss, Objective};

/// Where distances are computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU if there is one and the planned work is large enough for its kind; else the CPU.
    #[default]
    Auto,
    /// SIMD kernels on the CPU.
    Cpu,
    /// Any adapter, a software one too.
    Gpu,
}

impl Device {
    /// The word that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
        }
    }
}

/// How the distance between two points is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Metric {
    /// The straight line.
    #[default]
    Euclidean,
    /// The straight line between rows scaled to length 1, so its square is 2 (1 - cosine). Centers have length 1.
    Cosine,
    /// Great-circle kilometres between rows of latitude and longitude, in degrees and in that order.
    Geo,
}

pub(crate) type Callback<C> = Arc<dyn Fn(&Progress<'_, C>) -> ControlFlow<()> + Send + Sync>;

/// What to solve, and how hard to try.
///
/// `C` is what centers are made of: `f64` coordinates, row after row, or the `usize` numbers of vertices or sites. It
/// is inferred from the call.
#[derive(Clone)]
#[must_use]
pub struct Options<C = f64> {
    clusters: Option<usize>,
    opening_cost: Option<f64>,
    pub(crate) power: Option<f64>,
    effort: Option<f64>,
    /// But for the objective and the effort, which come from the fields above.
    settings: Settings,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) threads: Option<usize>,
    pub(crate) device: Device,
    pub(crate) metric: Metric,
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) medoids: bool,
    pub(crate) sites: Option<Vec<C>>,
    pub(crate) init: Option<Vec<C>>,
    pub(crate) fixed: Vec<C>,
    pub(crate) min_size: Option<f64>,
    pub(crate) max_size: Option<f64>,
    pub(crate) balanced: bool,
    pub(crate) demands: Option<Arc<[f64]>>,
    pub(crate) site_costs: Option<Arc<[f64]>>,
    pub(crate) site_capacities: Option<Arc<[f64]>>,
    pub(crate) lloyd: Option<Lloyd>,
    pub(crate) callback: Option<Callback<C>>,
    pub(crate) checkpoints: bool,
}

impl<C> Default for Options<C> {
    /// Neither a number of clusters nor an opening cost: enough to predict, while a fit needs one of them.
    fn default() -> Self {
        Self {
            clusters: None,
            opening_cost: None,
            power: None,
            effort: None,
            settings: Settings {
                objective: Objective::new(Loss::SQUARED, usize::MAX, 0.0),
                effort: 1.0,
                swap_size: 4,
                delta: 0.0,
                seed: 0,
                exhaustive: false,
                certify: false,
                bound_memory: 1 << 30,
                labels: true,
                distances: false,
            },
            time_limit: None,
            threads: None,
            device: Device::Auto,
            metric: Metric::Euclidean,
            scales: None,
            medoids: false,
            sites: None,
            init: None,
            fixed: Vec::new(),
            min_size: None,
            max_size: None,
            balanced: false,
            demands: None,
            site_costs: None,
            site_capacities: None,
            lloyd: None,
            callback: None,
            checkpoints: true,
        }
    }
}

impl<C> std::fmt::Debug for Options<C> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Options");
        fields.field("clusters", &self.clusters).field("opening_cost", &self.opening_cost);
        fields.field("power", &self.power).field("seed", &self.settings.seed).finish_non_exhaustive()
    }
}

impl<C> Options<C> {
    /// Asks for at most `k` centers.
    pub fn new(k: usize) -> Self {
        Self::default().clusters(k)
    }

    /// At most `k` centers, fixed ones included.
    pub fn clusters(self, k: usize) -> Self {
        Self { clusters: Some(k), ..self }
    }

    /// The price of each center, fixed ones included. With it, the number of clusters is optional.
    pub fn opening_cost(self, price: f64) -> Self {
        Self { opening_cost: Some(price), ..self }
    }

    /// The power of the distance in the cost, at least 1. The default is 2 for points, and else 1.
    pub fn power(self, power: f64) -> Self {
        Self { power: Some(power), ..self }
    }

    /// The amount of swap search, counted in work and so repeatable. The default is 1, and 0 means none.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// Searches until the call has taken this long. If an effort is set too, the first to run out ends the search.
    /// Labelling the rows cannot be cut short, so a call takes at least that long.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// The most removals plus insertions in one swap set: 2 is one out and one in. The default is 4.
    pub fn swap_size(self, swap_size: usize) -> Self {
        Self { settings: Settings { swap_size, ..self.settings }, ..self }
    }

    /// Ends by trying every swap set, so that the result is a proved local optimum.
    pub fn exhaustive(self, exhaustive: bool) -> Self {
        Self { settings: Settings { exhaustive, ..self.settings }, ..self }
    }

    /// The exhaustive search takes a swap set only if it lowers the cost by a share of `delta / 2n`.
    /// The default, 0, takes any gain beyond rounding.
    pub fn delta(self, delta: f64) -> Self {
        Self { settings: Settings { delta, ..self.settings }, ..self }
    }

    /// Also proves a lower bound on the optimum.
    pub fn certify(self, certify: bool) -> Self {
        Self { settings: Settings { certify, ..self.settings }, ..self }
    }

    /// The bytes that the proof may spend on client-site pairs; less gives a looser bound. The default is 1 GiB.
    pub fn bound_memory(self, bytes: usize) -> Self {
        Self { settings: Settings { bound_memory: bytes, ..self.settings }, ..self }
    }

    /// The seed of all random choices. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { settings: Settings { seed, ..self.settings }, ..self }
    }

    /// The number of threads, which never changes the result of a device. The default is the current rayon pool.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Where to compute. Graphs, matrices and limits on size always run on the CPU.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Whether the solution holds a label for each row, at 4 bytes a row. It does by default.
    pub fn labels(self, labels: bool) -> Self {
        Self { settings: Settings { labels, ..self.settings }, ..self }
    }

    /// Whether the solution holds each row's distance to its center, at 8 bytes a row. It does not by default.
    pub fn distances(self, distances: bool) -> Self {
        Self { settings: Settings { distances, ..self.settings }, ..self }
    }

    /// Allows centers only on these sites.
    pub fn sites(self, sites: impl Into<Vec<C>>) -> Self {
        Self { sites: Some(sites.into()), ..self }
    }

    /// Starts from these centers. Missing ones are added, and one that is not on a site moves to the nearest.
    /// Among points, one that stays keeps its number.
    pub fn init(self, centers: impl Into<Vec<C>>) -> Self {
        Self { init: Some(centers.into()), ..self }
    }

    /// Keeps these centers. They come first in the solution, and need not be on sites.
    pub fn fixed(self, centers: impl Into<Vec<C>>) -> Self {
        Self { fixed: centers.into(), ..self }
    }

    /// The most [demand](Self::demands) that one cluster may hold.
    ///
    /// Under any limit on size each row goes whole to one center, which need not be its nearest. If all demands are
    /// equal, no other labels for the same centers cost less.
    ///
    /// ```
    /// use swapmeans::{Options, Points};
    ///
    /// let solution = swapmeans::fit(&Points::new(&[0.0, 1.0, 2.0, 10.0], 1)?, &Options::new(2).max_size(2.0))?;
    /// assert_eq!((solution.cost(), solution.loads()), (32.5, &[2.0, 2.0][..]));
    /// # Ok::<(), swapmeans::Error>(())
    /// ```
    pub fn max_size(self, size: f64) -> Self {
        Self { max_size: Some(size), ..self }
    }

    /// The least [demand](Self::demands) that each cluster must hold. Unless centers have a price, there are k.
    pub fn min_size(self, size: f64) -> Self {
        Self { min_size: Some(size), ..self }
    }

    /// Makes k clusters whose numbers of rows differ by at most one.
    pub fn balanced(self, balanced: bool) -> Self {
        Self { balanced, ..self }
    }

    /// What each row counts toward the limits on size; 1 by default. Unlike a weight, it plays no part in the cost.
    pub fn demands(self, demands: impl Into<Vec<f64>>) -> Self {
        Self { demands: Some(demands.into().into()), ..self }
    }

    /// Each site's own price, beside any [`opening_cost`](Self::opening_cost). With it, the number of clusters is
    /// optional.
    ///
    /// It follows the list of [`sites`](Self::sites) or, with none, the medoids' rows, the vertices or the matrix's
    /// sites. A fixed center pays the price of the site that it lies on, if there is one.
    pub fn site_costs(self, costs: impl Into<Vec<f64>>) -> Self {
        Self { site_costs: Some(costs.into().into()), ..self }
    }

    /// The most [demand](Self::demands) that each site may hold, in the order of [`site_costs`](Self::site_costs).
    pub fn site_capacities(self, capacities: impl Into<Vec<f64>>) -> Self {
        Self { site_capacities: Some(capacities.into().into()), ..self }
    }

    /// Calls `callback` as the work goes on, often and from any thread.
    /// If it breaks, the search stops and the best solution so far is returned. A prediction has no such solution, and
    /// ends in [`Error::Cancelled`].
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use swapmeans::{Options, Points, Stopped};
    ///
    /// let values: Vec<f64> = (0..500).map(|i| f64::from(i).sqrt()).collect();
    /// let options = Options::new(9).effort(1e9).on_progress(|_| ControlFlow::Break(()));
    /// assert_eq!(swapmeans::fit(&Points::new(&values, 1)?, &options)?.stopped(), Stopped::Cancelled);
    /// # Ok::<(), swapmeans::Error>(())
    /// ```
    pub fn on_progress(self, callback: impl Fn(&Progress<'_, C>) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), ..self }
    }

    /// Whether the callback is offered [centers](Progress::centers). The default is `true`. A callback that has no use
    /// for them spares a GPU their download.
    pub fn checkpoints(self, checkpoints: bool) -> Self {
        Self { checkpoints, ..self }
    }

    pub(crate) fn has_limits(&self) -> bool {
        self.min_size.is_some() || self.max_size.is_some() || self.balanced || self.site_capacities.is_some()
    }

    /// Checks the limits on size and the sites' own terms, as far as that takes no rows.
    fn check_terms(&self) -> Result<()> {
        let is_size = |size: Option<f64>| size.is_none_or(|size| (0.0..f64::INFINITY).contains(&size));
        require(is_size(self.min_size), "the least size", "a finite number of at least 0")?;
        require(is_size(self.max_size), "the most size", "a finite number of at least 0")?;
        require(!self.balanced || self.clusters.is_some(), "k", "given for balanced clusters")?;
        require(
            !self.balanced || self.demands.is_none(),
            "demands",
            "left out for balanced clusters, which count rows",
        )?;
        require(self.has_limits() || self.demands.is_none(), "demands", "given with a limit on size")?;
        let is_plain = !self.has_limits() && self.site_costs.is_none();
        require(
            is_plain || !self.settings.exhaustive,
            "an exhaustive search",
            "left out with limits on size or site costs",
        )?;
        // A site may have no limit at all.
        let lists = [
            ("demands", &self.demands, f64::MAX),
            ("site costs", &self.site_costs, f64::MAX),
            ("site capacities", &self.site_capacities, f64::INFINITY),
        ];
        for (what, list, highest) in lists {
            let list = list.as_deref().unwrap_or_default();
            if let Some(row) = list.iter().position(|value| !(0.0..=highest).contains(value)) {
                return Err(Error::Amount { what, row, value: list[row] });
            }
        }
        require(
            self.demands.iter().flat_map(|list| list.iter()).sum::<f64>().is_finite(),
            "the sum of the demands",
            "finite",
        )
    }

    /// Checks the choices that any call needs.
    pub(crate) fn check(&self, default_power: f64) -> Result<Settings> {
        let finite_from = |value: f64, least: f64| (least..f64::INFINITY).contains(&value);
        let (power, opening_cost) = (self.power.unwrap_or(default_power), self.opening_cost.unwrap_or(0.0));
        require(self.clusters != Some(0), "k", "at least 1")?;
        require(finite_from(power, 1.0), "the power", "a finite number of at least 1")?;
        require(finite_from(opening_cost, 0.0), "the opening cost", "a finite number of at least 0")?;
        require(finite_from(self.effort.unwrap_or(1.0), 0.0), "the effort", "a finite number of at least 0")?;
        require(self.settings.swap_size >= 1, "the swap size", "at least 1")?;
        require((0.0..1.0).contains(&self.settings.delta), "delta", "at least 0 and below 1")?;
        require(self.threads != Some(0), "the number of threads", "at least 1")?;
        require(!(self.medoids && self.sites.is_some()), "medoids", "off when sites are listed")?;
        let objective = Objective::new(Loss::flat(power), self.clusters.unwrap_or(usize::MAX), opening_cost);
        let effort = self.effort.unwrap_or(if self.time_limit.is_some() { f64::INFINITY } else { 1.0 });
        Ok(Settings { objective, effort, ..self.settings })
    }

    /// Checks the choices of a fit whose centers take `width` values each.
    pub(crate) fn check_fit(&self, default_power: f64, width: usize) -> Result<Settings> {
        let mut settings = self.check(default_power)?;
        self.check_terms()?;
        if let Some(costs) = &self.site_costs {
            settings.objective = settings.objective.expecting_site_costs(costs);
        }
        let has_price = self.opening_cost.is_some() || self.site_costs.is_some();
        require(self.clusters.is_some() || has_price, "k or an opening cost", "given")?;
        if self.sites.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::Empty { what: "sites" });
        }
        let k = settings.objective.max_centers();
        let init = self.init.as_ref().map_or(0, Vec::len);
        for (what, count) in [("fixed centers", self.fixed.len() / width), ("starting centers", init / width)] {
            if count > k {
                return Err(Error::TooManyCenters { what, count, k });
            }
        }
        Ok(settings)
    }
}

impl Options<f64> {
    /// How distances are measured. Sites, starting centers and fixed centers are in the same coordinates as the points.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Divides each column by its scale before distances are measured; a column of scale 0 counts for nothing.
    /// [`standard_deviations`](crate::standard_deviations) gives the scales that standardize the columns.
    ///
    /// Costs and distances are then in those units, while centers and sites stay in the units of the points.
    /// Only the Euclidean metric takes scales.
    pub fn scales(self, scales: impl Into<Vec<f64>>) -> Self {
        Self { scales: Some(scales.into()), ..self }
    }

    /// Takes plain Lloyd steps from the [starting centers](Self::init) before the search, for at most a quarter of a
    /// time limit. The problem must be plain k-means, with all k starting centers.
    ///
    /// ```
    /// use swapmeans::{Lloyd, Options, Points, Stopped};
    ///
    /// let options = Options::new(2).init([0.0, 1.0]).lloyd(Lloyd::new(1));
    /// let solution = swapmeans::fit(&Points::new(&[0.0, 1.0, 8.0, 9.0], 1)?, &options)?;
    /// assert_eq!((solution.centers(), solution.stopped()), (&[0.0, 6.0][..], Stopped::MaxIter));
    /// # Ok::<(), swapmeans::Error>(())
    /// ```
    pub fn lloyd(self, rules: Lloyd) -> Self {
        Self { lloyd: Some(rules), ..self }
    }

    /// Allows centers only on the points themselves.
    pub fn medoids(self, medoids: bool) -> Self {
        Self { medoids, ..self }
    }

    /// Only what labelling needs: the measure and the cost of these options, and the way in which `others` run.
    pub(crate) fn serving(&self, others: &Self) -> Self {
        let (&Self { opening_cost, power, metric, .. }, &Self { threads, device, .. }) = (self, others);
        let (scales, callback) = (self.scales.clone(), others.callback.clone());
        let bare = Self { opening_cost, power, metric, scales, threads, device, callback, ..Self::default() };
        bare.labels(others.settings.labels).distances(others.settings.distances)
    }

    /// Whether they ask for k-means with free centers and no limits, in any metric.
    pub(crate) fn is_k_means(&self, settings: &Settings) -> bool {
        let is_restricted = self.medoids || self.sites.is_some() || self.has_limits();
        !is_restricted && settings.loss().is_squared() && settings.objective.wants_all_centers()
    }
}

pub(crate) fn require(holds: bool, name: &'static str, expected: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidOption { name, expected }) }
}

pub(crate) fn check_scales(scales: &[f64], columns: usize, metric: Metric) -> Result<()> {
    require(metric == Metric::Euclidean, "the metric for scaled columns", "euclidean")?;
    let are_finite = scales.iter().all(|scale| (0.0..f64::INFINITY).contains(scale));
    require(scales.len() == columns && are_finite, "the scales", "one finite number of at least 0 for each column")
}

/// The choices that steer a fit, checked and with defaults filled in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub objective: Objective<'static>,
    /// Infinite where only time ends the search.
    pub effort: f64,
    pub swap_size: usize,
    pub delta: f64,
    pub seed: u64,
    pub exhaustive: bool,
    pub certify: bool,
    pub bound_memory: usize,
    pub labels: bool,
    pub distances: bool,
}

impl Settings {
    /// The effort that sizes every stage but the last search, when only the clock ends that.
    pub const EFFORT_UNDER_CLOCK: f64 = 4.0;

    pub fn loss(&self) -> Loss {
        self.objective.loss()
    }

    /// The effort by which stages other than the last search are sized.
    pub fn finite_effort(&self) -> f64 {
        if self.effort.is_finite() { self.effort } else { Self::EFFORT_UNDER_CLOCK }
    }
}
