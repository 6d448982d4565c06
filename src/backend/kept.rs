//! A place where a backend keeps what it has made of some input, in a type that only it knows.

use std::any::Any;
use std::sync::OnceLock;

#[derive(Default)]
pub(super) struct Kept(OnceLock<Box<dyn Any + Send + Sync>>);

impl Kept {
    pub fn get_or_init<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> &T {
        self.0.get_or_init(|| Box::new(make())).downcast_ref().expect("each place is used for one type")
    }
}
