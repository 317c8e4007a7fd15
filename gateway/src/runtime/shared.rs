//! A value that unpinned threads read, and that one of them replaces now and then.

use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug)]
pub(crate) struct Shared<T>(Arc<Mutex<Arc<T>>>);

impl<T> Shared<T> {
    pub(crate) fn new(value: impl Into<Arc<T>>) -> Self {
        Self(Arc::new(Mutex::new(value.into())))
    }

    pub(crate) fn get(&self) -> Arc<T> {
        Arc::clone(&self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn set(&self, value: impl Into<Arc<T>>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = value.into();
    }
}

// Deriving this would require the value to be `Clone`.
impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}
