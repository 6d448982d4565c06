//! A place where a backend keeps what it has made of some input, in a type that only it knows.

use std::any::Any;
use std::sync::OnceLock;

#[derive(Default)]
pub(super) struct Kept(OnceLock<Box<dyn Any + Send + Sync>>);

impl Kept {
    /// No thread waits for another, as one that makes the value may take on that other's work meanwhile.
    pub fn get_or_init<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> &T {
        if self.is_empty() {
            _ = self.0.set(Box::new(make()));
        }
        self.0.get().and_then(|kept| kept.downcast_ref()).expect("each place is used for one type")
    }

    pub fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }
}
