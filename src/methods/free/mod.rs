//! Centers anywhere in space.

mod clusters;
mod confirm;
mod groups;
pub(crate) mod hartigan;
pub(crate) mod lloyd;
mod propose;
mod slotted;
mod space;
mod views;

pub(crate) use clusters::{Clients, Cluster, centers_of, first_members};
pub(crate) use groups::{Groups, SparseClients};
pub(crate) use space::search;
pub(crate) use views::Views;
