//! Times and durations as text that pandas and spreadsheets read back, with every digit that they have.

use chrono::DateTime;

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const DAY: i128 = 86_400 * SECOND;

/// The day that is so many after 1970 began.
pub(super) fn date(days: i128) -> String {
    let start = i64::try_from(days.saturating_mul(DAY / SECOND)).ok().and_then(|at| DateTime::from_timestamp(at, 0));
    start.map_or_else(|| format!("{days} days after 1970-01-01"), |start| start.date_naive().to_string())
}

/// The moment that is so many nanoseconds after 1970 began.
pub(super) fn timestamp(nanoseconds: i128) -> String {
    format!("{} {}", date(nanoseconds.div_euclid(DAY)), clock(nanoseconds.rem_euclid(DAY)))
}

/// A time of day or a duration, whose hours may pass 24.
pub(super) fn clock(nanoseconds: i128) -> String {
    let (sign, seconds) = (if nanoseconds < 0 { "-" } else { "" }, (nanoseconds / SECOND).abs());
    let fraction = match (nanoseconds % SECOND).abs() {
        0 => String::new(),
        fraction if fraction % 1000 == 0 => format!(".{:06}", fraction / 1000),
        fraction => format!(".{fraction:09}"),
    };
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
