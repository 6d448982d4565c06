//! Parsers for the values of flags. Each error states the rule, and clap adds the flag.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use swapmeans::io::FileFormat;

type Parsed<T> = std::result::Result<T, &'static str>;

fn within<T: std::str::FromStr + PartialOrd>(text: &str, range: std::ops::Range<T>, rule: &'static str) -> Parsed<T> {
    text.trim().parse().ok().filter(|value| range.contains(value)).ok_or(rule)
}

pub fn positive(text: &str) -> Parsed<usize> {
    within(text, 1..usize::MAX, "it must be a whole number of at least 1")
}

/// The value of `-k`.
#[derive(Clone, Copy)]
pub enum Clusters {
    One(usize),
    /// Both ends included.
    Range(usize, usize),
}

pub fn clusters(text: &str) -> Parsed<Clusters> {
    let Some((first, last)) = text.split_once("..") else {
        let one = within(text, 1..usize::MAX, "it must be a whole number of at least 1, or a range such as 2..10");
        return one.map(Clusters::One);
    };
    let end = |text| within(text, 1..usize::MAX, "both ends of a range must be whole numbers of at least 1");
    match (end(first)?, end(last)?) {
        (first, last) if first <= last => Ok(Clusters::Range(first, last)),
        _ => Err("the range is empty; its lower end comes first"),
    }
}

pub fn power(text: &str) -> Parsed<f64> {
    within(text, 1.0..f64::INFINITY, "the power must be a finite number of at least 1")
}

pub fn threads(text: &str) -> Parsed<usize> {
    within(text, 1..4097, "it must be a whole number from 1 to 4096")
}

pub fn not_negative(text: &str) -> Parsed<f64> {
    within(text, 0.0..f64::INFINITY, "it must be a finite number of at least 0")
}

pub fn share(text: &str) -> Parsed<f64> {
    within(text, 0.0..1.0, "it must be at least 0 and below 1")
}

pub fn bytes(text: &str) -> Parsed<usize> {
    const RULE: &str = "it must be a size with its unit, such as 500M or 4G";
    let text = text.to_uppercase();
    let text = text.trim_end_matches('B').trim_end_matches('I');
    let (number, steps) = ['K', 'M', 'G', 'T']
        .iter()
        .zip(1..)
        .find_map(|(&unit, steps)| Some((text.strip_suffix(unit)?, steps)))
        .ok_or(RULE)?;
    Ok((within(number, 0.0..f64::INFINITY, RULE)? * 1024f64.powi(steps)) as usize)
}

pub fn delimiter(text: &str) -> Parsed<u8> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        b"space" | b" " => Ok(b' '),
        &[byte] if byte.is_ascii_punctuation() && !b"\".+-".contains(&byte) => Ok(byte),
        _ => Err("it must be tab, space or a punctuation mark that is no part of a number"),
    }
}

/// Takes the names of some formats, and shows in the help how each is told.
pub fn format<I: Iterator<Item = FileFormat> + 'static>(all: fn() -> I) -> impl TypedValueParser<Value = FileFormat> {
    let value = |format: FileFormat| {
        let mut names = format.names();
        PossibleValue::new(names.next().unwrap_or_default()).aliases(names).help(format.description())
    };
    PossibleValuesParser::new(all().map(value)).try_map(move |given| {
        all().find(|format| format.names().any(|name| name.eq_ignore_ascii_case(&given))).ok_or("it names no format")
    })
}

pub fn is_comma(text: &str) -> Parsed<bool> {
    match text {
        "comma" | "," => Ok(true),
        "point" | "." => Ok(false),
        _ => Err("it must be point or comma"),
    }
}
