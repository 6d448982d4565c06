//! The flags that state the problem, and which of them to blame when it has no solution.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use swapmeans::io::{Amounts, ReadOptions};
use swapmeans::{Error, Options};

use crate::failure::{Failure, Result};
use crate::flags::with;
use crate::values::{self, Clusters};

#[derive(Args)]
#[command(next_help_heading = "Problem")]
#[command(group(
    ArgGroup::new("how_many").args(["clusters", "opening_cost", "site_cost"]).required(true).multiple(true)
))]
#[command(group(ArgGroup::new("size_limit").args(["min_size", "max_size", "site_capacity"]).multiple(true)))]
pub struct Goal {
    /// At most K centers, fixed ones included; for points, A..B fits each k and keeps the best silhouette
    #[arg(short = 'k', long, value_name = "K", value_parser = values::clusters, allow_hyphen_values = true)]
    clusters: Option<Clusters>,
    /// The power of the distance in the cost: 2 is k-means, 1 is k-median [default: that of saved centers; else
    /// 2 for fit without --site-cost, and 1 for the rest]
    #[arg(long, value_name = "P", value_parser = values::power)]
    pub power: Option<f64>,
    /// The price of each center; -k becomes optional
    #[arg(long, value_name = "F", value_parser = values::not_negative)]
    pub opening_cost: Option<f64>,
    /// Allow centers only on these sites
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// Start from these centers
    #[arg(long, value_name = "FILE")]
    pub init: Option<PathBuf>,
    /// Keep these centers
    #[arg(long, value_name = "FILE")]
    fixed: Option<PathBuf>,
    /// Each site's own price: a column of the --sites, or a file with a number for each; -k becomes optional
    #[arg(long, value_name = "COLUMN|FILE")]
    pub site_cost: Option<String>,
    /// The least demand in each cluster
    #[arg(long, value_name = "X", value_parser = values::not_negative, help_heading = "Limits")]
    min_size: Option<f64>,
    /// The most demand in each cluster
    #[arg(long, value_name = "X", value_parser = values::not_negative, help_heading = "Limits")]
    max_size: Option<f64>,
    /// Make K clusters whose numbers of rows differ by at most one
    #[arg(long, requires = "clusters", conflicts_with = "demand", help_heading = "Limits")]
    balanced: bool,
    /// The most demand at each site: a column of the --sites, or a file with a number for each
    #[arg(long, value_name = "COLUMN|FILE", help_heading = "Limits")]
    site_capacity: Option<String>,
    /// What each row counts toward these limits, with no part in the cost: a column, or a file [default: 1]
    #[arg(long, value_name = "COLUMN|FILE", requires = "size_limit", help_heading = "Limits")]
    demand: Option<String>,
}

impl Goal {
    /// The most centers.
    pub fn k(&self) -> Option<usize> {
        self.clusters.map(|(Clusters::One(k) | Clusters::Range(_, k))| k)
    }

    pub fn range(&self) -> Option<RangeInclusive<usize>> {
        match self.clusters? {
            Clusters::One(_) => None,
            Clusters::Range(first, last) => Some(first..=last),
        }
    }

    pub fn check_one_k(&self, input: &str) -> Result<()> {
        let refuse = |_| Err(Failure::usage(format!("-k takes a range only for points; give {input} one number")));
        self.range().map_or(Ok(()), refuse)
    }

    /// Among points, a site's own terms need sites.
    pub fn check_sites(&self, medoids: bool) -> Result<()> {
        let given = [(&self.site_cost, "--site-cost"), (&self.site_capacity, "--site-capacity")];
        match given.iter().find(|(value, _)| value.is_some() && self.sites.is_none() && !medoids) {
            Some((_, flag)) => Err(Failure::usage(format!("{flag} needs --sites or --medoids"))),
            None => Ok(()),
        }
    }

    /// Beside weights, a capacity could count rows or what they weigh. `--balanced` always counts rows.
    pub fn check_demand(&self, has_weights: bool) -> Result<()> {
        if has_weights && self.site_capacity.is_some() && self.demand.is_none() && !self.balanced {
            return Err(Failure::usage(
                "--site-capacity beside --weights, or those of --clients, could count rows or their weights; give \
                 --demand with the column or file of the weights, or with one of ones to count rows",
            ));
        }
        Ok(())
    }

    /// The files of `--init`, `--fixed` and `--sites`.
    pub fn center_files(&self) -> [Option<&Path>; 3] {
        [self.init.as_deref(), self.fixed.as_deref(), self.sites.as_deref()]
    }

    /// The files that may be read, beside that of `--init`.
    pub fn paths(&self) -> [Option<&Path>; 5] {
        let [demand, cost, capacity] =
            [&self.demand, &self.site_cost, &self.site_capacity].map(|file| file.as_deref().map(Path::new));
        [self.sites.as_deref(), self.fixed.as_deref(), demand, cost, capacity]
    }

    /// Asks a reader for the sites, and for the numbers that go with them and with the rows.
    pub fn reading(&self, options: ReadOptions) -> ReadOptions {
        let options =
            with(with(options, self.sites.as_ref(), ReadOptions::sites), self.demand.as_ref(), ReadOptions::demand);
        with(
            with(options, self.site_cost.as_ref(), ReadOptions::site_cost),
            self.site_capacity.as_ref(),
            ReadOptions::site_capacity,
        )
    }

    /// `read` reads a file of centers.
    pub fn options<'a, C>(
        &'a self,
        sites: Option<Vec<C>>,
        mut read: impl FnMut(&'a Path) -> Result<Vec<C>>,
    ) -> Result<Options<C>> {
        let options = with(with(Options::default(), self.k(), Options::clusters), sites, Options::sites);
        let options = with(with(options, self.power, Options::power), self.opening_cost, Options::opening_cost);
        let options = with(with(options, self.min_size, Options::min_size), self.max_size, Options::max_size);
        let mut list = |path: &'a Option<PathBuf>| path.as_deref().map(&mut read).transpose();
        let options = with(options.balanced(self.balanced), list(&self.init)?, Options::init);
        Ok(with(options, list(&self.fixed)?, Options::fixed))
    }

    /// The flags of limits on size that were given.
    pub fn limits(&self) -> Vec<&'static str> {
        given([
            (self.min_size.is_some(), "--min-size"),
            (self.max_size.is_some(), "--max-size"),
            (self.balanced, "--balanced"),
            (self.site_capacity.is_some(), "--site-capacity"),
        ])
    }

    fn upper_limits(&self) -> Vec<&'static str> {
        given([(self.max_size.is_some(), "--max-size"), (self.site_capacity.is_some(), "--site-capacity")])
    }

    /// The flags to raise for a problem to be easier to meet.
    pub fn ways_to_more_room(&self) -> String {
        [self.upper_limits(), given([(self.clusters.is_some(), "-k"), (true, "--effort")])].concat().join(" or ")
    }

    /// A solver's error, with the files and flags of this goal to blame.
    pub fn failure(&self, error: &Error, input: Option<&Path>, amounts: &Amounts) -> Failure {
        let mut failure = Failure::of_solver(error, input, self.fixed.as_deref(), self.init.as_deref());
        let advice = match *error {
            Error::RowTooLarge { demand, limit, .. } => {
                let cause = format!("a demand of {demand} is more than any cluster may hold, which is {limit}");
                let placed = amounts.locate(error, &cause).map(|error| error.to_string());
                failure.message = placed.unwrap_or_else(|| format!("each row counts 1, and {cause}"));
                format!("raise {}", self.upper_limits().join(" or "))
            }
            Error::TooLittleRoom { centers, .. } => {
                let more = given([(self.k() == Some(centers), "-k")]);
                format!("raise {}", [self.upper_limits(), more].concat().join(" or "))
            }
            Error::TooLittleDemand { centers, .. } => {
                format!("lower --min-size{}", if centers > 1 && self.clusters.is_some() { " or -k" } else { "" })
            }
            Error::Contradiction { .. } => format!("see {}", self.limits().join(" and ")),
            Error::NoPacking { .. } => {
                format!("loosen {}, or try another --seed or more --effort", self.limits().join(" or "))
            }
            Error::NoCover { .. } => format!("raise {}", self.ways_to_more_room()),
            Error::SiteTwice { first, second, .. } => {
                let placed =
                    amounts.locate(error, format!("this site has {second} here, but was listed before with {first}"));
                failure.message = placed.map_or(failure.message, |error| error.to_string());
                "list each of the --sites once".into()
            }
            _ => return failure,
        };
        Failure::new(format!("{}; {advice}", failure.message))
    }
}

fn given<const N: usize>(flags: [(bool, &'static str); N]) -> Vec<&'static str> {
    flags.into_iter().filter_map(|(is_given, flag)| is_given.then_some(flag)).collect()
}
