//! Runs a property on generated problems, the same ones every time.

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// `SWAPMEANS_CASES` multiplies the number of cases, for a longer hunt.
pub fn scaled(cases: u32) -> u32 {
    cases * std::env::var("SWAPMEANS_CASES").map_or(1, |times| times.parse().unwrap())
}

/// If `property` panics on a problem, fails with the smallest such problem that shrinking finds.
#[track_caller]
pub fn check<S: Strategy>(cases: u32, problems: S, property: impl Fn(S::Value)) {
    check_seeded(0, cases, problems, property);
}

/// For the calls in a loop, which under one seed would all make the same choices.
#[track_caller]
pub fn check_seeded<S: Strategy>(seed: u64, cases: u32, problems: S, property: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        // The default allows four steps for each case, too few to shrink a table of numbers.
        max_shrink_iters: 20_000,
        max_shrink_time: 60_000,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&problems, |problem| {
        property(problem);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }
}
