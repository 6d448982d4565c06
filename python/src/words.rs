//! The library's messages, with the names that arguments have in Python.

/// A phrase, and the argument that it means. The longer of two that overlap comes first.
const NAMES: [(&str, &str); 18] = [
    ("k or an opening cost", "n_clusters or opening_cost"),
    ("the range of k", "the range of n_clusters"),
    ("the opening cost", "opening_cost"),
    ("the power must", "power must"),
    ("the effort", "effort"),
    ("the least size", "size_min"),
    ("the most size", "size_max"),
    ("above the most,", "above size_max,"),
    ("the sum of the demands", "the sum of demand"),
    ("demands must", "demand must"),
    ("limits on size must", "size_min, size_max, balanced and site_capacities must"),
    ("a site's own cost or capacity", "site_capacities, or a list for opening_cost,"),
    ("site costs", "prices in opening_cost"),
    ("site capacities", "site_capacities"),
    ("starting centers", "centers in init"),
    ("fixed centers", "fixed_centers"),
    ("the metric for scaled columns", "metric with standardize=True"),
    ("each row for the geo metric", "each row for metric='geo'"),
];

pub fn in_python(message: &str) -> String {
    let message = NAMES.iter().fold(message.to_owned(), |message, (phrase, name)| message.replace(phrase, name));
    let word = |word| match word {
        "k" => "n_clusters",
        other => other,
    };
    Vec::from_iter(message.split(' ').map(word)).join(" ")
}
