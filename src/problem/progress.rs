//! What a progress callback is told.

/// A part of the work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Summarizing the input and finding a first solution.
    Start,
    /// Trying promising swap sets.
    Search,
    /// Adjusting the centers to all rows.
    Polish,
    /// Trying every swap set.
    Exhaust,
    /// Proving a lower bound.
    Certify,
    /// Labelling rows with given centers, or with those that a fit found.
    Predict,
    /// Taking the [Lloyd steps](crate::Options::lloyd) that were asked for.
    Lloyd,
}

/// The state of a running solve.
#[derive(Debug)]
pub struct Progress<'a, C = f64> {
    pub(crate) stage: Stage,
    pub(crate) fraction: f64,
    pub(crate) centers: Option<&'a [C]>,
    pub(crate) note: Option<&'a str>,
}

impl<C> Progress<'_, C> {
    /// The part of the work under way.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// How much of the stage is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }

    /// The best centers so far, fit to resume from. They are offered about once a second, and once more when the
    /// callback has broken, before the rows are labelled, unless the call that broke held centers.
    pub fn centers(&self) -> Option<&[C]> {
        self.centers
    }

    /// Something that the user should know, told once and as soon as it is known. The solution lists these too.
    pub fn note(&self) -> Option<&str> {
        self.note
    }
}
