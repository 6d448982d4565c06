// A tile is the product of 64 rows and 64 centers, by 64 threads, in `multiply`. Each thread brings a row and a center,
// and gets its own row's results. The kernel's `take` sees them one by one, so that no table of distances is written.

// The squared length of the thread's own row.
var<private> row_square: f32;

// A thread's row, its center and the origin, the last two in `centers`. Rows are measured from the origin, and centers
// from `center_shift` times it.
struct Operands {
    row: u32,
    center: u32,
    origin: u32,
    center_shift: f32,
}


// For each thread, the place of its row and the first quad of its center, and later that center's squared length.
var<workgroup> places: array<vec3u, THREADS>;
var<workgroup> center_squares: array<f32, THREADS>;
