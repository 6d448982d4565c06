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

/// Five places on a line. Two centers cost 2 + 3 + 7 at best, which every form of their distances must give.
const PLACES: [(&str, f64); 5] = [("ash", 0.0), ("box", 2.0), ("elm", 5.0), ("oak", 20.0), ("yew", 27.0)];

fn distance(u: usize, v: usize) -> f64 {
    (PLACES[u].1 - PLACES[v].1).abs()
}

#[track_caller]
fn is_the_square(files: &Folder, name: &str) {
    files.solve(&format!("matrix {name} -k 2")).costs(12.0).has("n", 5).has("sites", 5);
}

/// The triangles with and without the diagonal, and the square without it.
const PARTS: [fn(usize, usize) -> bool; 5] = [|u, v| u < v, |u, v| u > v, |u, v| u <= v, |u, v| u >= v, |u, v| u != v];

#[test]
fn a_wide_triangle_is_a_square() {
    for (part, is_listed) in PARTS.into_iter().enumerate() {
        // `None` leaves the rows ragged.
        for (filler, mark) in [(Some("0"), ","), (Some(""), ";"), (Some("NA"), "\t"), (None, ","), (None, " ")] {
            let cell = |u, v| if is_listed(u, v) { Some(distance(u, v).to_string()) } else { filler.map(String::from) };
            let cells = |u| Vec::from_iter((0..5).filter_map(|v| cell(u, v)));
            let named = (0..5).map(|u| [vec![PLACES[u].0.to_owned()], cells(u)].concat().join(mark) + "\n");
            let header = format!("{mark}{}\n", PLACES.map(|place| place.0).join(mark));
            if filler.is_some() || part < 4 {
                is_the_square(&matrix(&(header + &String::from_iter(named))), "m.csv");
            }
            let bare = String::from_iter((0..5).map(|u| cells(u).join(mark) + "\n"));
            if filler == Some("0") || part < 4 {
                is_the_square(&matrix(&bare), "m.csv");
                is_the_square(&matrix(&format!("km 1\n2 3\n{bare}")), "m.csv --skip-lines 2");
            }
        }
    }
    // As R prints them, and as it spells numbers in a header.
    for table in [
        "  1 2 3 4\n2 2\n3 5 3\n4 20 18 15\n5 27 25 22 7\n",
        ",a,b,c,d\nb,2,,,\nc,5,3,,\nd,20,18,15,\ne,27,25,22,7\n",
        ",X1,X2,X3,X4,X5\n1,0,0,0,0,0\n2,2,0,0,0,0\n3,5,3,0,0,0\n4,20,18,15,0,0\n5,27,25,22,7,0\n",
    ] {
        let files = matrix(table);
        is_the_square(&files, "m.csv");
        files.solve("matrix m.csv -k 1 --annotate a.csv");
        let rows = files.read("a.csv");
        assert!(
            rows.lines().skip(1).map(|row| row.rsplit(',').next().unwrap()).eq(["5.0", "3.0", "0.0", "15.0", "22.0"])
        );
    }
}

#[test]
fn a_blank_diagonal_is_no_corner() {
    for table in [
        ",2.5,1\n2.5,,3\n1,3,\n",
        ",2.5,1\n2.5,,3\n1,3\n",
        "p,q,r\n,2.5,1\n,,3\n,,\n",
        "p,,,\nq,2.5,,\nr,1,3,\n",
        ",1,2,3\n1,,2.5,1\n2,2.5,,3\n3,1,3,\n",
        ",70,40,90\n70,,2.5,1\n40,,,3\n90,,,\n",
        r#"{"p": {"p": null, "q": 2.5, "r": 1}, "q": {"p": 2.5, "q": null, "r": 3}, "r": {"p": 1, "q": 3, "r": null}}"#,
    ] {
        folder().with("m", table).solve("matrix m -k 1").costs(3.5).has("n", 3).has("sites", 3);
    }
    let open = matrix(",4,9\n4,,6\n9,6,\n");
    open.refuses("matrix m.csv -k 1", &["diagonal", "--header", "--no-header"]);
    open.solve("matrix m.csv -k 1 --no-header").costs(10.0).has("n", 3);
    open.solve("matrix m.csv -k 1 --header").costs(6.0).has("n", 2);
}

#[test]
fn a_title_takes_no_rows_from_a_square() {
    for (rows, way_out) in [(",2.5,1\n2.5,,3\n1,3,\n", "--no-header"), ("p,0\nq,2.5,0\nr,1,3,0\n", "--skip-lines")] {
        let titled = matrix(&format!("Roads\n{rows}"));
        titled.refuses("matrix m.csv -k 1", &[way_out]);
        titled.solve("matrix m.csv -k 1 --skip-lines 1").costs(3.5).has("n", 3);
    }
}

#[test]
fn an_index_of_pandas_may_hold_the_names() {
    let rows = [(7, 8, 1), (7, 9, 4), (8, 9, 3)].map(|(a, b, km)| format!(r#"{{"km": {km}, "a": {a}, "b": {b}}}"#));
    let pairs = format!(r#"{{"schema": {{"primaryKey": ["a", "b"]}}, "data": [{}]}}"#, rows.join(","));
    let towns = r#"{"schema": {"primaryKey": ["town"]}, "data": [{"pupils": 8, "town": 7}, {"pupils": 7, "town": 9}]}"#;
    let files = folder().with("m.json", pairs).with("c.json", towns).with("m.csv", ",,0\np,q,1\np,r,4\nq,r,3\n");
    for command in ["matrix", "graph"] {
        files.solve(&format!("{command} m.json -k 1")).costs(4.0).has("n", 3);
        files.solve(&format!("{command} m.json -k 1 --clients c.json")).costs(28.0);
    }
    files.solve("matrix m.csv -k 1").costs(4.0).has("n", 3);
}

#[test]
fn a_capacity_beside_the_weights_of_clients_needs_a_demand() {
    let files = matrix("from,to,km\np,q,2\nq,p,2\n").with("c.csv", "client,pupils\np,30\nq,20\n");
    let files = files.with("s.csv", "site,seats\np,40\nq,60\n").with("names.csv", "p\nq\n");
    for command in ["matrix", "graph"] {
        let seated = format!("{command} m.csv -k 1 --sites s.csv --site-capacity seats --clients");
        files.run(&format!("{seated} c.csv")).ends(2).says(&["--demand"]);
        files.solve(&format!("{seated} c.csv --demand pupils")).costs(60.0);
        files.solve(&format!("{seated} names.csv")).costs(2.0);
    }
}

#[test]
fn saved_names_carry_their_power() {
    let files = matrix("from,to,km\np,q,2\np,r,5\nq,r,3\n");
    for command in ["matrix", "graph"] {
        files.solve(&format!("{command} m.csv -k 1 --power 2 --centers c.csv")).costs(13.0);
        for role in ["--init", "--fixed", "--sites"] {
            files.solve(&format!("{command} m.csv -k 1 {role} c.csv")).costs(13.0).has("power", 2.0);
        }
        files.solve(&format!("{command} m.csv -k 1 --init c.csv --power 1")).costs(5.0).says(&["fitted with 2"]);
    }
}

#[test]
fn pairs_among_one_set_of_places_are_a_square() {
    for is_listed in PARTS {
        let pairs = || (0..25).map(|at| (at / 5, at % 5)).filter(|&(u, v)| is_listed(u, v));
        let rows = |name: fn(usize) -> String, mark: &str| {
            String::from_iter(pairs().map(|(u, v)| format!("{}{mark}{}{mark}{}\n", name(u), name(v), distance(u, v))))
        };
        let (word, number) = (|at: usize| PLACES[at].0.to_owned(), |at: usize| (at + 1).to_string());
        is_the_square(&matrix(&format!("from,to,km\n{}", rows(word, ","))), "m.csv");
        is_the_square(&matrix(&format!("i,j,d\n{}", rows(number, ","))), "m.csv");
        is_the_square(&matrix(&rows(number, " ")), "m.csv");
        let banner = format!("%%MatrixMarket matrix coordinate real general\n5 5 {}\n", pairs().count());
        is_the_square(&matrix(&(banner + &rows(number, " "))), "m.csv");
    }
    matrix("1,2,4\n1,3,9\n2,3,6\n").solve("matrix m.csv -k 1").costs(10.0).has("n", 3);
    // Only near pairs, each once; and each place with its nearest.
    is_the_square(&matrix("from,to,km\nash,box,2\nash,elm,5\nbox,elm,3\nelm,oak,15\noak,yew,7\nyew,ash,27\n"), "m.csv");
    is_the_square(&matrix("from,to,km\nash,box,2\nbox,ash,2\nelm,box,3\noak,yew,7\nyew,oak,7\n"), "m.csv");
}

#[test]
fn condensed_and_sparse_distances_are_a_square() {
    let condensed = Vec::from_iter((0..5).flat_map(|u| (u + 1..5).map(move |v| distance(u, v))));
    let text = Vec::from_iter(condensed.iter().map(f64::to_string));
    is_the_square(&matrix(&text.join("\n")), "m.csv");
    is_the_square(&matrix(&text.join(",")), "m.csv");
    matrix(&text.join("\n")).solve("matrix m.csv -k 1 --format wide").has("n", 10);
    let npy = |descr: &str, shape: &str, data: Vec<u8>| {
        let header =
            format!("{:117}\n", format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}"));
        [b"\x93NUMPY\x01\0\x76\0", header.as_bytes(), &data].concat()
    };
    let floats =
        |shape, values: &[f64]| npy("<f8", shape, values.iter().flat_map(|value| value.to_le_bytes()).collect());
    is_the_square(&folder().with("m.npy", floats("10,", &condensed)), "m.npy");
    folder().with("m.npy", floats("10, 1", &condensed)).solve("matrix m.npy -k 1").has("n", 10);

    let sparse = |format: &str, indices: [(&'static str, &[u8]); 2], data: &[f64]| {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        let bytes =
            |(name, values): (&'static str, &[u8])| (name, npy("|u1", &format!("{},", values.len()), values.into()));
        let data = npy("<f8", &format!("{},", data.len()), data.iter().flat_map(|value| value.to_le_bytes()).collect());
        let others = [("format", npy("|S3", "", format.into())), bytes(("shape", &[5, 5])), ("data", data)];
        for (name, member) in others.into_iter().chain(indices.map(bytes)) {
            archive.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
            std::io::Write::write_all(&mut archive, &member).unwrap();
        }
        folder().with("m.npz", archive.finish().unwrap().into_inner())
    };
    let indices = [("indptr", &[0, 4, 7, 9, 10, 10][..]), ("indices", &[1, 2, 3, 4, 2, 3, 4, 3, 4, 4])];
    is_the_square(&sparse("csr", indices, &condensed), "m.npz");
    // A stored 0 is a pair at no cost.
    let star = sparse("coo", [("row", &[0; 4]), ("col", &[1, 2, 3, 4])], &[0.0, 1.0, 2.0, 4.0]);
    star.solve("matrix m.npz -k 1").costs(7.0);
}

#[test]
fn what_only_looks_like_a_square_stays_as_it_is() {
    let solve = |table: &str| matrix(table).solve("matrix m.csv -k 1");
    // Clients and sites that are numbered apart.
    solve("from,to,km\n1,1,4\n1,2,1\n2,1,1\n3,1,1\n3,2,1\n").costs(6.0).has("sites", 2);
    // Some of the places are sites, with or without their own rows.
    solve("from,to,km\na,a,0\nb,a,1\nc,a,9\nc,b,8\nb,b,0\n").costs(10.0).has("sites", 2);
    solve("from,to,km\na,b,1\nb,a,1\nc,a,9\nc,b,8\n").costs(9.0).has("sites", 2);
    solve("from,to,km\na,b,1\nc,b,2\nd,b,3\nd,e,1\nb,e,7\n").costs(6.0).has("sites", 2);
    matrix("from,to,km\n1,2,5\n2,7,5\n3,7,1\n4,2,1\n").solve("matrix m.csv -k 2").costs(12.0);
    // Each way has its own cost, or none.
    solve("from,to,km\na,b,1\nb,a,6\n").costs(1.0);
    solve(",a,b,c\na,0,inf,inf\nb,1,0,inf\nc,9,8,0\n").costs(10.0);
    solve(",X,Y,Z\na,0,0,0\nb,4,0,0\nc,9,8,0\n").costs(0.0);
    matrix(",a,b,c\na,0,1,\nb,1,0,2\nc,3,2,0\n").refuses("matrix m.csv -k 1", &["line 2", "\"c\"", "missing"]);
    matrix(",X,Y,Z\na,1\nb,2,3\nc,4,5,6\n").run("matrix m.csv -k 1").ends(1);
}

#[test]
fn only_rounding_may_lie_below_zero() {
    matrix("-1.2e-7,0.25\n0.5,6e-8\n").solve("matrix m.csv -k 1").costs(0.25).says(&["rounding"]);
    matrix("0,5e7\n-1,0\n").refuses("matrix m.csv -k 1", &["line 2", "negative"]);
    matrix("0,5e-9\n-1e-9,0\n").refuses("matrix m.csv -k 1", &["line 2", "negative"]);
}

#[test]
fn columns_may_say_that_a_table_is_long() {
    for table in [
        "fee,shop,block\n1,North,p\n6,North,q\n3,South,p\n2,South,q\n",
        "fee,shop,block\n1,4,20.1\n6,4,20.2\n3,9,20.1\n2,9,20.2\n",
    ] {
        matrix(table).solve("matrix m.csv -k 1 --columns block,shop,fee").costs(5.0).has("n", 2);
    }
    let sparse = matrix("trip,km,shop,block\nx,1,4,20.1\ny,3,9,20.1\nz,2,9,20.2\n");
    sparse.solve("matrix m.csv -k 1 --columns block,shop,km").costs(5.0);
    let wide = matrix("town,A,B,C,D\np,1,1,3,0\nq,1,9,3,0\nr,9,1,3,0\ns,9,9,3,0\n");
    wide.solve("matrix m.csv -k 1 --columns A,B,C").costs(12.0).has("n", 4);
}
