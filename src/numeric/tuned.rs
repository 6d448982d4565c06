//! Declaring tuned numbers.

/// Declares a struct of tuned numbers together with the one constant that holds them, so that each number stands once
/// with its name, its unit and its reason. None of them affects whether a result is true.
macro_rules! tuned {
    ($(#[$doc:meta])* $visible:vis $constant:ident: $name:ident {
        $($(#[$about:meta])* $field:ident: $type:ty = $value:expr),* $(,)?
    }) => {
        $(#[$doc])*
        $visible struct $name { $($(#[$about])* pub $field: $type),* }
        $visible const $constant: $name = $name { $($field: $value),* };
    };
}
pub(crate) use tuned;
