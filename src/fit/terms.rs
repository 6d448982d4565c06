//! Each site's own opening cost and capacity, from the user's lists to the solver's site numbers.

use std::collections::HashMap;

use crate::problem::{Error, Options, Points, Result};
use crate::rows::Rows;

/// By site number, and in the user's units. A list is empty where it would say nothing.
#[derive(Default)]
pub(super) struct SiteTerms {
    pub costs: Vec<f64>,
    pub capacities: Vec<f64>,
}

impl SiteTerms {
    /// The options' lists, once each is known to have a number for each of the `sites`.
    fn listed<C>(options: &Options<C>, sites: usize) -> Result<Self> {
        let checked = |what, list: Option<&[f64]>| match list {
            Some(list) if list.len() != sites => {
                Err(Error::Count { what, count: list.len(), of: "sites", expected: sites })
            }
            _ => Ok(list.unwrap_or_default().to_vec()),
        };
        Ok(Self {
            costs: checked("site costs", options.site_costs.as_deref())?,
            capacities: checked("site capacities", options.site_capacities.as_deref())?,
        })
    }

    /// For sites among `places` numbered ones: those `listed`, or else all. The others are free and have no limit.
    pub fn of_numbered(options: &Options<usize>, listed: Option<&[u32]>, places: usize) -> Result<Self> {
        let given = Self::listed(options, listed.map_or(places, <[u32]>::len))?;
        let Some(listed) = listed else { return Ok(given) };
        let spread = |what, values: Vec<f64>, others: f64| {
            let (mut all, mut seen) = (vec![others; if values.is_empty() { 0 } else { places }], HashMap::new());
            for (row, (&site, value)) in listed.iter().zip(values).enumerate() {
                match *seen.entry(site).or_insert(value) {
                    first if first != value => return Err(Error::SiteTwice { what, row, first, second: value }),
                    _ => all[site as usize] = value,
                }
            }
            Ok(all)
        };
        Ok(Self {
            costs: spread("site costs", given.costs, 0.0)?,
            capacities: spread("site capacities", given.capacities, f64::INFINITY)?,
        })
    }

    /// For the listed sites or the points, and then the fixed centers. One of those that lies on a site takes the site
    /// with its terms, so that the site cannot hold a second cluster.
    pub fn of_points(points: &Points, options: &Options) -> Result<Self> {
        let has_own = options.site_costs.is_some() || options.site_capacities.is_some();
        if options.sites.is_none() && !options.medoids {
            let (name, expected) = ("a site's own cost or capacity", "given with sites or with medoids");
            return if has_own { Err(Error::InvalidOption { name, expected }) } else { Ok(Self::default()) };
        }
        let (sites, dim) = (given_sites(points, options), points.dim());
        let mut terms = Self::listed(options, sites.len())?;
        if options.fixed.is_empty() || !(has_own || options.has_limits()) {
            return Ok(terms);
        }
        let (key, all) = (
            |place: &[f64]| Vec::from_iter(place.iter().map(|value| (value + 0.0).to_bits())),
            sites.len() + options.fixed.len() / dim,
        );
        let mut fixed = HashMap::<_, Vec<usize>>::new();
        options
            .fixed
            .chunks_exact(dim)
            .zip(sites.len()..)
            .for_each(|(place, at)| fixed.entry(key(place)).or_default().push(at));
        terms.costs.resize(if terms.costs.is_empty() { 0 } else { all }, 0.0);
        terms.capacities.resize(if options.has_limits() { all } else { 0 }, f64::INFINITY);
        for site in 0..sites.len() {
            let Some(center) = fixed.get_mut(&key(&sites.row(site))).and_then(Vec::pop) else { continue };
            if !terms.costs.is_empty() {
                terms.costs[center] = terms.costs[site];
            }
            if !terms.capacities.is_empty() {
                terms.capacities[center] = std::mem::take(&mut terms.capacities[site]);
            }
        }
        Ok(terms)
    }

    /// What some sites cost of their own.
    pub fn cost_of(&self, open: &[u32]) -> f64 {
        open.iter().filter_map(|&site| self.costs.get(site as usize)).sum()
    }
}

/// The sites as the user gave them, or else the points.
pub(super) fn given_sites<'a>(points: &'a Points, options: &'a Options) -> Rows<'a> {
    options.sites.as_ref().map_or_else(|| Rows::of_points(points), |sites| Rows::new(&sites[..], points.dim()))
}
