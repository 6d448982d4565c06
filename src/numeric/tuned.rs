//! Declaring tuned numbers.

/// Declares a constant and its struct at once, so that each tuned number stands in one place with its name, its unit
/// and its reason. None of them affects whether a result is true.
macro_rules! tuned {
    ($(#[$doc:meta])* $visible:vis $constant:ident: $name:ident;
     $($(#[$about:meta])* $field:ident: $type:ty = $value:expr,)*) => {
        $(#[$doc])*
        $visible struct $name { $($(#[$about])* pub $field: $type),* }
        $visible const $constant: $name = $name { $($field: $value),* };
    };
}
