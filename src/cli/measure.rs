//! How the cost is measured: as the flags say, or else as the saved centers that are in use were fitted.

use std::path::Path;

use swapmeans::io::{self, Amounts, Centers, PointFile, ReadOptions, Staged};
use swapmeans::{Metric, Options};

use crate::failure::{Failure, Result};
use crate::terminal;

const POWER_OF_POINTS: f64 = 2.0;

/// A file of centers, which say how they were fitted if a fit saved them.
pub type Saved<'a> = (&'a Path, &'a Centers);

#[derive(Clone)]
pub struct Measure {
    pub metric: Metric,
    pub power: f64,
    pub scales: Option<Vec<f64>>,
}

impl Measure {
    pub fn apply(&self, options: Options) -> Options {
        self.scales.as_deref().into_iter().fold(options, Options::scales).metric(self.metric).power(self.power)
    }

    pub fn save(&self, file: &PointFile, centers: &[f64], path: &Path) -> io::Result<Staged> {
        let centers = file.centers(centers, self.power);
        match &self.scales {
            Some(scales) => centers.with_scales(scales)?.write(path),
            None => centers.write(path),
        }
    }
}

pub fn name(metric: Metric) -> String {
    format!("{metric:?}").to_lowercase()
}

/// The first saved metric, which is needed before the points are read. A pipe can be read only once, so its metric
/// shows too late, in [`check_metric`]. A fault in a file is reported when it is read in earnest.
pub fn saved_metric<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Option<Metric> {
    let mut files = paths.into_iter().filter(|path| path.is_file() && !path.starts_with("/dev"));
    files.find_map(|path| Centers::read(path, &ReadOptions::default()).ok()?.metric())
}

/// The input as saved centers, if it is such and was read in its own metric or without a `flag` for another.
pub fn saved_input(file: &PointFile, flag: Option<Metric>) -> Option<Centers> {
    let centers = file.saved_centers()?;
    let Some((own, asked)) = centers.metric().zip(flag).filter(|(own, asked)| own != asked) else {
        return Some(centers);
    };
    let (own, asked) = (name(own), name(asked));
    terminal::tell(
        "note",
        &format!("the input was fitted with --metric {own}; under {asked}, its power and scales are not kept"),
    );
    None
}

/// Fails if some centers were fitted in another metric.
pub fn check_metric(metric: Metric, saved: &[Saved]) -> Result<()> {
    let other =
        |(path, centers): &Saved| Some((path.display().to_string(), centers.metric().filter(|&own| own != metric)?));
    saved.iter().find_map(other).map_or(Ok(()), |(path, own)| {
        Err(Failure::new(format!(
            "{path}: these centers were fitted with --metric {}, not {}; give their --metric, or centers that were \
             saved with --plain-header",
            name(own),
            name(metric)
        )))
    })
}

/// The power of a fit on points.
pub fn power(given: Option<f64>, has_site_costs: bool, saved: &[Saved]) -> Result<f64> {
    let powers = saved.iter().filter_map(|&(path, centers)| Some((path, centers.power()?)));
    Ok(agreed_power(given, has_site_costs, powers)?.unwrap_or(POWER_OF_POINTS))
}

/// The power of a fit on a graph or a matrix, whose lists have all been read.
pub fn numbered_power(given: Option<f64>, has_site_costs: bool, amounts: &Amounts) -> Result<f64> {
    Ok(agreed_power(given, has_site_costs, amounts.saved_powers())?.unwrap_or(1.0))
}

/// That of `--power`, or else the one on which the `saved` centers and `--site-cost` agree.
fn agreed_power<'a>(
    given: Option<f64>,
    has_site_costs: bool,
    saved: impl Iterator<Item = (&'a Path, f64)>,
) -> Result<Option<f64>> {
    let mut power = given.or(has_site_costs.then_some(1.0)).map(|power| (power, "--site-cost".to_owned()));
    for (path, own) in saved.map(|(path, own)| (path.display(), own)) {
        let fitted = format!("{path}: these centers were fitted with {own} as the power");
        match &power {
            Some((power, _)) if *power == own => {}
            Some((power, _)) if given.is_some() => {
                terminal::tell("note", &format!("{fitted}, but the cost is for --power {power}"))
            }
            Some((power, source)) => {
                return Err(Failure::new(format!("{fitted}, but {source} goes with {power}; give --power")));
            }
            None => power = Some((own, path.to_string())),
        }
    }
    Ok(power.map(|(power, _)| power))
}

/// Those of `--standardize`, or else the ones on which the saved centers agree.
pub fn scales(own: Option<Vec<f64>>, saved: &[Saved]) -> Result<Option<Vec<f64>>> {
    let mut saved = saved.iter().filter(|(_, centers)| centers.metric().is_some() || centers.scales().is_some());
    if own.is_some() {
        for (path, _) in
            saved.filter(|(_, centers)| centers.scales().is_some_and(|scales| Some(scales) != own.as_deref()))
        {
            let note = "--standardize takes the scales from the points; without it, those of these centers are kept";
            terminal::tell("note", &format!("{}: {note}", path.display()));
        }
        return Ok(own);
    }
    let Some((first, centers)) = saved.next() else { return Ok(None) };
    match saved.find(|(_, other)| other.scales() != centers.scales()) {
        Some((other, _)) => Err(Failure::new(format!(
            "{} and {} were not fitted with the same scales; --standardize takes new ones from the points",
            first.display(),
            other.display()
        ))),
        None => Ok(centers.scales().map(Vec::from)),
    }
}
