// A power iteration for a cluster's principal direction, by one workgroup on a sample of the rows. How far each lies
// along the last direction is scaled to a weight, with which the rows sum to the next. The first weights are random.

const SAMPLE = 256u;

var<workgroup> leans: array<f32, SAMPLE>;
var<workgroup> places: array<vec2u, SAMPLE>;

fn run(cluster: u32, thread: u32) {
    let taken = min(size_of(cluster), SAMPLE);
    let stats = clusters[cluster];
    let own = cluster * params.quads;
    for (var first = 0u; first < taken; first += THREADS / params.lanes) {
        let at = first + thread / params.lanes;
        let row = spaced_member(cluster, min(at, taken - 1u), taken);
        let place = locate(row);
        var lean = random(row, params.seed) - 0.5;
        if params.has_direction == 1u {
            let radius = sqrt(max(stats.cost / stats.mass, 1.0e-30));
            // Rounding can make the radius far too small.
            lean = clamp(along_direction(place, cluster, thread) / radius, -1.0e4, 1.0e4);
        }
        if thread % params.lanes == 0u && at < taken {
            let share = weight_of(row) / stats.mass * f32(stats.count / taken);
            leans[at] = select(0.0, share * lean, is_in_page(row));
            places[at] = place;
        }
    }
    workgroupBarrier();
    for (var quad = thread; quad < params.quads; quad += THREADS) {
        var sum = select(vec4(0.0), next[own + quad], params.first_row > 0u);
        let center = centers[own + quad];
        for (var at = 0u; at < taken; at++) {
            sum += leans[at] * (row_quad(places[at], quad) - center);
        }
        next[own + quad] = sum;
    }
    if thread == 0u {
        count(taken * params.dim * (1u + params.has_direction));
    }
}
