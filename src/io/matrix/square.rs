//! Completes the distances among one set of places to a square.

use super::body::Body;
use super::faults::is_rounding;
use crate::io::Notes;
use crate::io::columns::folded;
use crate::io::names::{NameList, Names};
use crate::io::points::costs::Costs;
use crate::io::table::is_number;

/// Unfolds one unnamed row or column that is as long as a triangle, in the order of SciPy's `pdist`.
pub(super) fn unfold(body: Body, notes: &mut Notes) -> Body {
    let (Costs::Wide { values, sites }, Names::Numbered { count: clients, .. }, Names::Numbered { .. }) =
        (&body.costs, &body.client_names, &body.site_names)
    else {
        return body;
    };
    let places = (2 * values.len()).isqrt() + 1;
    if *clients.min(sites) > 1 || places < 3 || places * (places - 1) != 2 * values.len() {
        return body;
    }
    notes.push(format!("read it as the condensed distances among {places} places; --format wide reads it as it is"));
    let cost = |u: usize, v: usize| values.get(u * places - u * (u + 1) / 2 + v - u - 1);
    let costs = Costs::wide(places, places, |u, v| if u == v { 0.0 } else { cost(u.min(v), u.max(v)) });
    Body::numbered(costs, 0, [places; 2])
}

/// The client that each site is, if it is one.
fn clients_of_sites(Body { costs, client_names, site_names, .. }: &Body) -> Vec<Option<usize>> {
    let sites = 0..site_names.count();
    let is_unnamed = [client_names, site_names].iter().any(|names| matches!(names, Names::Numbered { .. }));
    // R makes `X1` and `New.York` of the names in a header.
    let is_alike = |at| folded(&site_names.name(at)).ends_with(&folded(&client_names.name(at)));
    match (costs, client_names.count() == sites.len()) {
        (Costs::Wide { .. }, true) if is_unnamed || sites.clone().all(is_alike) => sites.map(Some).collect(),
        (Costs::Wide { .. }, _) if is_unnamed => vec![None; sites.len()],
        _ => sites.map(|site| client_names.vertex(&site_names.name(site))).collect(),
    }
}

/// Adds the diagonal, and the mirror image of a triangle, where the clients and the sites are one set of places.
pub(super) fn complete(body: Body, notes: &mut Notes) -> Body {
    let (costs, client_of) = (&body.costs, clients_of_sites(&body));
    let diagonal = Vec::from_iter((0..client_of.len()).filter_map(|site| Some((client_of[site]?, site))));
    let own = Vec::from_iter(diagonal.iter().map(|&(client, site)| costs.get(client, site)).filter(|c| !c.is_nan()));
    if diagonal.is_empty() || !is_rounding(costs, own.iter().fold(0.0, |most, cost| cost.abs().max(most))) {
        return body;
    }
    let (clients, sites, shared) = (body.client_names.count(), client_of.len(), diagonal.len());
    let (places, mut site_of) = (clients + sites - shared, vec![None; clients]);
    diagonal.iter().for_each(|&(client, site)| site_of[client] = Some(site));
    let mirror = |client: usize, site: usize| client_of[site].zip(site_of[client]);
    let back = |client, site| mirror(client, site).map_or(f64::NAN, |(client, site)| costs.get(client, site));
    let pairs = || costs.pairs().filter(|&(client, site, cost)| client_of[site] != Some(client) && !cost.is_nan());
    let is_zero = |is_above| pairs().all(|(u, site, cost)| (client_of[site] > Some(u)) != is_above || cost == 0.0);
    // Each pair is listed one way only, or zeros fill one side of the diagonal.
    let is_half = pairs().all(|(client, site, _)| back(client, site).is_nan())
        || (shared == places && places > 2 && (is_zero(true) || is_zero(false)));

    if shared < places {
        // A table that lists a place with itself would list all that are both clients and sites.
        let Some(listed) = own.is_empty().then(|| pairs().count()) else { return body };
        let is_full = listed + shared == clients * sites;
        // A whole triangle shows one set of places. So do mostly shared names, unless each client has each site.
        if (is_half && 2 * listed == places * (places - 1)) || (!is_full && 2 * shared >= places) {
            return complete(on_all_places(&body, client_of[0].is_none()), notes);
        }
        // Among few pairs, a number may name a client and another site by chance.
        if !is_full && is_number(&body.site_names.name(diagonal[0].1)) {
            return body;
        }
    }
    let is_mirrored = is_half && shared == places && pairs().any(|(u, site, cost)| cost != back(u, site));
    if own.len() == shared && !is_mirrored {
        return body;
    }
    let mirrored = if is_mirrored { ", and each pair as far one way as the other" } else { "" };
    notes.push(format!("took each place that is both a client and a site to be at 0 from itself{mirrored}"));
    let images = pairs().filter_map(|(client, site, _)| mirror(client, site).filter(|_| is_mirrored));
    let costs = costs.rebuilt(images.chain(diagonal), |client, site| match costs.get(client, site) {
        _ if client_of[site] == Some(client) => 0.0,
        cost if is_mirrored && (cost.is_nan() || (cost == 0.0 && !back(client, site).is_nan())) => back(client, site),
        cost => cost,
    });
    Body { costs, ..body }
}

/// The same pairs, with each place as a client and as a site. A lower triangle names its first place only as a site.
fn on_all_places(body: &Body, sites_first: bool) -> Body {
    let lists = [&body.client_names, &body.site_names];
    let all = || {
        let mut all = NameList::default();
        for names in [lists[usize::from(sites_first)], lists[usize::from(!sites_first)]] {
            (0..names.count()).for_each(|at| _ = all.intern(&names.name(at)));
        }
        all.in_numeric_order(std::iter::empty())
    };
    let (client_names, site_names) = (all(), all());
    let [rows, columns] =
        lists.map(|names| Vec::from_iter((0..names.count()).filter_map(|at| site_names.vertex(&names.name(at)))));
    let mut lines = vec![body.lines[0]; site_names.count()];
    rows.iter().zip(&body.lines).for_each(|(&row, &line)| lines[row] = line);
    let pairs = body.costs.pairs().map(|(client, site, cost)| (rows[client] as u32, columns[site] as u32, cost));
    Body { client_names, site_names, unit: body.unit, lines, ..Body::numbered(Costs::long(pairs.collect()), 0, [0; 2]) }
}
