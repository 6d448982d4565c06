// Lists the pairs among 64 rows and 64 sites that lie within the row's reach, widened by what rounding could take from
// it. Their order is left to chance, and those for which there is no room are only counted.

var<private> own: u32;
var<private> reach: f32;

fn take(site: u32, product: f32, squared: f32) {
    if own < params.length && squared <= reach + params.rounding * (reach + row_square) {
        let at = atomicAdd(&found[0], 1u);
        if at < params.room {
            pairs[at] = Pair(site, params.first_row + own, max(squared, 0.0));
        }
    }
}

fn run(group: u32, thread: u32) {
    let tiles = rounds(params.sites, THREADS);
    let first = vec2(group / tiles, group % tiles) * THREADS;
    let sizes = vec2(params.length, params.sites);
    let at = min(first + thread, sizes - 1u);
    own = first.x + thread;
    reach = reaches[params.first_row + at.x];
    // The origin comes after the sites.
    multiply(Operands(params.first_row + at.x, at.y, params.sites, 1.0), first.y, params.sites, thread);
    if thread == 0u {
        let taken = min(sizes - first, vec2(THREADS));
        count(taken.x * taken.y * params.dim);
    }
}
