// Does nothing, so that its completion count shows that the copies before it were made.

fn run(group: u32, thread: u32) {}
