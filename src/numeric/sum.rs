//! Sums that keep small terms beside large ones.

/// A running total with its rounding error.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum {
    total: f64,
    lost: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        // Knuth's two-sum: the exact error of the addition, with no branch.
        let total = self.total + term;
        let taken = total - self.total;
        self.lost += (self.total - (total - taken)) + (term - taken);
        self.total = total;
    }

    /// The total of some terms, of which several are added at a time.
    #[inline(always)]
    pub fn of_all(terms: &[f64]) -> f64 {
        let ((strips, rest), mut totals, mut lost) = (terms.as_chunks::<8>(), [0.0; 8], [0.0; 8]);
        for strip in strips {
            for lane in 0..8 {
                let mut sum = Self { total: totals[lane], lost: lost[lane] };
                sum.add(strip[lane]);
                (totals[lane], lost[lane]) = (sum.total, sum.lost);
            }
        }
        let mut sum = Self::from_iter(totals.into_iter().chain(rest.iter().copied()));
        sum.lost += lost.iter().sum::<f64>();
        sum.total()
    }

    /// The sum of the terms that were added since this was `earlier`.
    #[inline]
    pub fn since(self, earlier: Self) -> f64 {
        (self.total - earlier.total) + (self.lost - earlier.lost)
    }

    pub fn total(self) -> f64 {
        if self.total.is_finite() { self.total + self.lost } else { self.total }
    }
}

impl FromIterator<f64> for Sum {
    #[inline]
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}
