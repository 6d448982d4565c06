//! `matrix`: wide and long tables and arrays, and what comes with them.

use crate::harness::{Folder, folder};

fn matrix(content: &str) -> Folder {
    folder().with("m.csv", content)
}

#[test]
fn a_wide_table_may_have_names_or_not() {
    let tables = [
        ("4,1,9\n6,2,0.5\n", "1"),
        (",North,Mid,South\nash,4,1,9\nbeech,6,2,0.5\n", "Mid"),
        ("North;Mid;South\n4;1;inf\n6;2;0,5\n", "Mid"),
        ("town,101,102,103\nash,4,1,9\nbeech,6,2,0.5\n", "102"),
        (",101,102,103\n7,4,1,9\n9,6,2,0.5\n", "102"),
        ("from/to,1,2,3\n1,4,1,9\n2,6,2,0.5\n", "2"),
        ("parish,11,12,13\n1,4,1,9\n2,6,2,0.5\n", "12"),
        ("tract,A,B,C\n1,4,1,9\n2,6,2,0.5\n", "B"),
        ("A,B,C,__index_level_0__\n4,1,9,0\n6,2,0.5,1\n", "B"),
        ("A,B,C,farm\n4,1,9,ash\n6,2,0.5,beech\n", "B"),
        ("North Mid South\nash 4 1 9\nbeech 6 2 0.5\n", "Mid"),
        ("client,site_a,site_b,site_c\nash,4,1,9\nbeech,6,2,1\n", "site_b"),
    ];
    for (table, center) in tables {
        matrix(table).solve("matrix m.csv -k 1").costs(3.0).has("centers", vec![center]).has("n", 2).has("sites", 3);
    }
    matrix("parish,A,B\n3,5,9\n1,9,4\n2,7,7\n").solve("matrix m.csv -k 1").says(&["\"parish\" as a site"]);
    matrix("0,1\n5,9\n9,4\n").solve("matrix m.csv -k 1").says(&["--header"]);
    matrix(tables[1].0).solve("matrix m.csv -k 1 --power 2 --columns North,South").costs(52.0);
}

#[test]
fn an_array_is_read_like_its_table() {
    let both = folder().with_fixture("rows-f4.npy").with_fixture("rows-savetxt.txt");
    let cost = both.solve("matrix rows-savetxt.txt -k 1").number("cost");
    both.solve("matrix rows-f4.npy -k 1").costs(cost).has("centers", vec!["1"]);
    folder().with_fixture("gap.npy").refuses("matrix gap.npy -k 1", &["gap.npy, row", "missing", "--drop-missing"]);
    folder().with_fixture("gap.npy").solve("matrix gap.npy -k 2 --drop-missing").says(&["unusable"]);
}

#[test]
fn a_pair_that_a_long_table_lacks_cannot_be_used() {
    for header in ["", "from,to,minutes\n", "town,depot,cost\n", "level_0,level_1,0\n"] {
        let long = matrix(&format!("{header}ash,north,1\nash,south,7\nbeech,south,2\nash,north,1\n"));
        long.solve("matrix m.csv -k 1").costs(9.0).has("centers", vec!["south"]);
        long.solve("matrix m.csv -k 2").costs(3.0);
    }
    matrix("from,to,km\na,North,1\nb,north,2\n").solve("matrix m.csv -k 2").says(&["are taken as two sites"]);
    let numbered = matrix("1,10,5\n1,20,1\n2,10,5\n2,20,3\n");
    numbered.solve("matrix m.csv -k 1").costs(4.0).has("centers", vec!["20"]).says(&["--format wide"]);
    numbered.solve("matrix m.csv -k 1 --format wide").costs(6.0);
    let ranked =
        "OBJECTID,Name,OriginID,DestinationID,DestinationRank,Total_Time\n1,a,1,7,1,2\n2,b,1,8,2,3\n3,c,2,8,1,1\n";
    matrix(ranked).solve("matrix m.csv -k 1").costs(4.0).has("centers", vec!["8"]);
    matrix("farm,plot,minutes,cows\n1,1,1,5\n1,2,9,5\n2,1,8,7\n2,2,1,7\n")
        .solve("matrix m.csv -k 1")
        .costs(9.0)
        .has("n", 2);
    let routed = matrix("to_id,from_id,km,minutes\nn,a,1,9\ns,a,2,3\n");
    routed.refuses("matrix m.csv -k 1", &["several columns", "--columns ORIGIN,DESTINATION,COST"]);
    routed.solve("matrix m.csv -k 1 --columns from_id,to_id,minutes").costs(3.0);
}

#[test]
fn weights_demands_and_sites_come_by_column_by_order_or_by_name() {
    let wide = matrix("town,people,A,B\nash,1,1,4\nbeech,10,3,2\n");
    wide.solve("matrix m.csv -k 1 --weights people").costs(24.0).has("sites", 2);
    let plain =
        matrix(",A,B\nash,1,4\nbeech,3,2\n").with("w.txt", "1\n10\n").with("n.csv", "town,w\nbeech,10\nash,1\n");
    for weights in ["--weights w.txt", "--weights n.csv", "--clients n.csv", "--clients n.csv --weights w"] {
        plain.solve(&format!("matrix m.csv -k 1 {weights}")).costs(24.0);
    }
    let plain = plain
        .with("s.csv", "site,rent,room\nB,1,1\nA,9,2\n")
        .with("r.csv", "site,rent\nB,1\nA,9\n")
        .with("b.csv", "B\n");
    plain.solve("matrix m.csv --sites s.csv --site-cost rent --certify").costs(7.0).has("stopped", "optimal");
    plain.solve("matrix m.csv --site-cost r.csv").costs(7.0);
    plain.solve("matrix m.csv --sites s.csv --site-cost rent --site-capacity room").costs(13.0);
    plain.solve("matrix m.csv -k 1 --fixed b.csv").costs(6.0);
    plain
        .with("x.csv", "site,rent\nB,1\nC,9\n")
        .refuses("matrix m.csv --site-cost x.csv", &["x.csv, line 3", "no site \"C\""]);

    let long =
        matrix("origin,destination,cost,people,rent\nash,A,1,1,0\nash,B,4,1,5\nbeech,A,3,10,0\nbeech,B,2,10,5\n");
    long.solve("matrix m.csv --weights people --site-cost rent").costs(26.0);
}

#[test]
fn results_are_written_with_names_and_read_back() {
    let plain = matrix(",A,=B\nash,1,4\n\"beech, upper\",3,2\n");
    plain.solve("matrix m.csv -k 2 --max-size 1 --centers c.csv --annotate a.csv --labels l.csv");
    let (rows, labels) = (plain.read("a.csv"), plain.read("l.csv"));
    let [first, second] = Vec::from_iter(labels.lines())[..] else { panic!("{labels}") };
    let expected = format!("ash,1,{first},A,1.0,1\n\"beech, upper\",1,{second},'=B,2.0,1\n");
    assert_eq!(rows, format!("client,weight,cluster,center,distance,load\n{expected}"));
    plain.solve("matrix m.csv -k 2 --init c.csv --effort 0 --time 5").costs(3.0);
    plain.run("matrix m.csv -k 1").ends(0).prints(&["2 clients and 2 sites"]);
    plain.run("matrix m.csv -k 1 --dry-run").ends(0).prints(&["search"]);
}

#[test]
fn bad_costs_name_their_lines() {
    let refused = |table: &str, words: &[&str]| matrix(table).refuses("matrix m.csv -k 1", words);
    refused(",A,B\nash,1,4\nbeech,-3,2\n", &["m.csv, line 3", "-3", "negative"]);
    refused(",A,B\nash,1,4\nbeech,,2\n", &["m.csv, line 3", "\"A\"", "inf", "--drop-missing"]);
    refused(",A,B\nash,1,4\nbeech,inf,inf\n", &["m.csv, line 3", "\"beech\"", "none of the sites"]);
    refused(",A,B,C\nash,1,4,2\nash,3,2,1\n", &["line 3", "line 2", "--format long"]);
    refused(",A,A\nash,1,4\nbeech,3,2\n", &["two columns", "\"A\""]);
    refused("from,to,km\na,n,1\nb,n,2\na,n,3\n", &["m.csv, line 4", "twice", "3 here", "1 on line 2"]);
    refused("from,to,km\na,n,1\nb,s,2\n", &["m.csv, line", "may exist", "-k"]);
    let twice = matrix(",A,B\nash,1,4\n").with("s.csv", "site,rent\nA,1\nB,2\nA,3\n");
    twice.refuses("matrix m.csv --sites s.csv --site-cost rent", &["s.csv, line 4", "3 here", "before with 1"]);
    let apart = matrix("from,to,km\na,n,1\nb,s,2\n").with("s.csv", "n\n");
    apart.refuses("matrix m.csv -k 2 --sites s.csv", &["line 3", "\"b\"", "--sites"]);
}
