// A workgroup copies those clients of a swap set's region that lie in one page, in the region's own frame.

fn run(group: u32, thread: u32) {
    let job = jobs[group];
    for (var at = thread; at < job.clients; at += THREADS) {
        let client = clients[job.clients_at + at];
        let place = locate(client.row);
        if is_in_page(client.row) {
            for (var axis = 0u; axis < params.dim; axis++) {
                let value = row_quad(place, axis / 4u)[axis % 4u];
                let offset = value - origins[group * params.dim + axis];
                scratch[job.scratch_at + axis * job.clients + at] = offset * job.zoom;
            }
        }
    }
}
