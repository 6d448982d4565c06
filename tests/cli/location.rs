//! Limits on size and the sites' own terms, from the flags and files of a planner.

use crate::harness::{folder, points};

#[test]
fn limits_move_rows_from_their_nearest_centers() {
    let line = || points("0\n3\n6\n30\n");
    line().solve("fit p.csv -k 2 --max-size 2").costs(292.5).has("loads", vec![2.0, 2.0]);
    line().solve("fit p.csv -k 2 --min-size 2").costs(292.5);
    points("5\n5\n5\n11\n").solve("fit p.csv -k 2 --balanced").costs(18.0).has("sizes", vec![2, 2]);
    assert!(line().solve("fit p.csv -k 2").json().get("loads").is_none());
    folder().with("g.csv", "from,to,km\nw,x,2\nx,y,2\ny,z,9\n").solve("graph g.csv -k 2 --balanced").costs(11.0);
}

#[test]
fn demand_comes_from_a_column_or_a_file_and_is_no_weight() {
    let best = 2.0 * 81.0 + 2.0 * 81.0 + 2.0 * 81.0;
    points("x,crates\n0,3\n3,1\n3,1\n30,1\n")
        .solve("fit p.csv -k 2 --max-size 3 --demand crates")
        .costs(best)
        .has("d", 1);
    let apart = points("x\n0\nNA\n3\n3\n30\n").with("d.csv", "crates\n3\nNA\n1\n1\n1\n");
    apart.solve("fit p.csv -k 2 --max-size 3 --demand d.csv --drop-missing").costs(best);
    let lists = folder().with_fixture("rows-lists.parquet");
    let rows = lists.solve("fit rows-lists.parquet -k 1").number("n");
    let lists = lists.with("d.txt", "2\n".repeat(rows as usize));
    lists.solve("fit rows-lists.parquet -k 1 --min-size 1 --demand d.txt").has("loads", vec![2.0 * rows]);

    let roads = folder().with("g.csv", "from,to,km\na,b,1\nb,c,5\n").with("c.csv", "node,pupils\na,2\nb,2\nc,1\n");
    roads.solve("graph g.csv -k 2 --clients c.csv --max-size 3 --demand pupils").costs(5.0);
    roads
        .with("d.csv", "node,demand\nc,1\nb,2\na,2\n")
        .solve("graph g.csv -k 2 --max-size 3 --demand d.csv")
        .costs(5.0);
}

#[test]
fn sites_have_their_own_prices_and_capacities() {
    let town = points("x\n0\n2\n12\n").with("s.csv", "name,x,rent,beds\nA,0,50,2\nB,5,2,1\nC,12,3,3\n");
    town.solve("fit p.csv --power 1 --sites s.csv --site-cost rent").costs(13.0).has("k", 2);
    town.solve("fit p.csv --power 1 --sites s.csv --site-cost rent --opening-cost 10").costs(27.0).has("k", 1);
    town.solve("fit p.csv --power 1 --sites s.csv --site-cost rent --site-capacity beds").costs(20.0);
    let town = town.with("f.csv", "x\n0\n").with("r.txt", "1\n90\n1\n");
    town.solve("fit p.csv --power 1 --sites s.csv --site-cost rent --fixed f.csv").costs(55.0);
    town.solve("fit p.csv --power 1 --sites s.csv --site-cost r.txt --certify").costs(4.0).has("stopped", "optimal");
    points("x,rent\n0,9\n2,1\n3,9\n").solve("fit p.csv --power 1 --medoids --site-cost rent").costs(4.0).has("d", 1);

    let roads = folder().with("g.csv", "from,to,km\na,b,1\nb,c,1\n").with("s.csv", "node,rent\nc,1\nb,7\n");
    roads.solve("graph g.csv --sites s.csv --site-cost rent").costs(4.0).has("centers", vec!["c"]);
}

#[test]
fn loads_are_shown_and_written() {
    let town = points("x,crates\n0,3\n1,1\n9,1.5\n");
    let run = town.run("fit p.csv -k 1 --max-size 6 --demand crates --medoids --power 1 --annotate a.csv");
    run.ends(0).prints(&["size       load  x", "3        5.5  1"]);
    assert_eq!(town.read("a.csv"), "x,crates,cluster,distance,load\n0,3,0,1.0,5.5\n1,1,0,0.0,5.5\n9,1.5,0,8.0,5.5\n");
    town.run("fit p.csv -k 2 --balanced --dry-run").ends(0).prints(&["relax", "search"]);
}

#[test]
fn limits_that_cannot_be_met_name_their_numbers_lines_and_flags() {
    let town = points("x,crates\n0,5\n\n1,5\n2,4\n");
    town.refuses("fit p.csv -k 2 --max-size 1", &["p.csv", "demand is 3", "at most 2", "--max-size or -k"]);
    town.refuses("fit p.csv -k 2 --min-size 2", &["2 clusters of at least 2", "--min-size"]);
    town.refuses("fit p.csv -k 2 --min-size 3 --max-size 2", &["contradict", "--min-size and --max-size"]);
    town.refuses("fit p.csv -k 2 --max-size 8 --demand crates", &["fits in total", "no packing", "may still exist"]);
    town.refuses("fit p.csv -k 2 --max-size 8 --demand boxes", &["--demand", "\"boxes\"", "\"crates\""]);
    points("x,crates\n0,1\n\n1,7\n")
        .refuses("fit p.csv -k 2 --max-size 6 --demand crates", &["p.csv, line 4", "7", "--max-size"]);
    points("x,crates\n0,1\n1,-7\n")
        .refuses("fit p.csv -k 2 --max-size 6 --demand crates", &["p.csv, line 3", "negative"]);
    let town = town.with("d.txt", "1\n2\n").with("s.csv", "x,rent\n0,1\n1,\n");
    town.refuses("fit p.csv -k 2 --max-size 8 --demand d.txt", &["d.txt", "2 numbers", "3 rows"]);
    town.refuses("fit p.csv --columns x --sites s.csv --site-cost rent", &["s.csv, line 3", "--site-cost"]);
    town.refuses("fit p.csv -k 2 --max-size 8 --demand d.txt --labels d.txt", &["overwrite"]);
    for flags in [
        "-k 2 --demand crates",
        "-k 2 --balanced --demand crates",
        "--site-cost rent",
        "-k 1..2 --balanced",
        "-k 2 --balanced --exhaustive",
    ] {
        town.run(&format!("fit p.csv {flags}")).ends(2);
    }
}
