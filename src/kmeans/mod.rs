//! Centers anywhere in space.

pub(crate) mod baseline;
mod clusters;
mod groups;
pub(crate) mod hartigan;
pub(crate) mod lloyd;
mod swaps;
mod views;

pub(crate) use clusters::{Clients, Cluster, centers_of, first_members};
pub(crate) use groups::{Groups, SparseClients};
pub(crate) use swaps::{FreeSearch, search};
pub(crate) use views::Views;
