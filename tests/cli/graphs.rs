//! Graphs in every format, with their clients, and what must be refused.

use crate::harness::{Folder, folder};

fn graph(content: impl AsRef<[u8]>) -> Folder {
    folder().with("g.txt", content)
}

const GRAPHML: &str = r#"<?xml version="1.0"?>
<graphml><key id="l" for="edge" attr.name="length"><default>7</default></key><key id="t" for="edge" attr.name="time"/>
<key id="x" for="node" attr.name="x"/><key id="y" for="node" attr.name="y"/>
<graph edgedefault="undirected">
<node id="9000000001"><data key="x">0</data><data key="y">0</data></node>
<node id="A &amp; B"><data key="x">1</data><data key="y">2</data></node><node id="c"/>
<edge source="9000000001" target="A &amp; B"><data key="l">2</data><data key="t">10</data></edge>
<edge source="c" target="A &amp; B"><data key="t">20</data></edge>
</graph></graphml>"#;

#[test]
fn every_format_gives_the_same_path() {
    for (name, text, middle) in [
        ("g.csv", "1,2,2\n2,3,7\n", "2"),
        ("g.csv", "Length;Target;Source\r\n2,0;Le Puy;Nîmes\r\n7,0;Albi;Le Puy\r\n", "Le Puy"),
        ("g.csv", ",u,v,road,km\n0,007,08,A1,2\n1,08,9,A2,7\n", "08"),
        ("g.csv", "depot,2,2\n2,3,7\n", "2"),
        ("g.csv", "a;b;length\n1;1.000;2,0\n1.000;3;7,0\n", "1000"),
        ("g.txt", "# a small path\n5.0 60.0 2\n60 7 7\n", "60.0"),
        ("g.csv", "A,B,Length\nA,B,2\nB,C,7\n", "B"),
        ("g.txt", "a b {'weight': 2, 'kind': 'x, y'}\nb c {'weight': np.float64(7.0)}\n", "b"),
        ("g.cedge", "0 0 1 2.0\n1 1 2 7.0\n", "1"),
        ("g.gr", "c roads\np sp 3 4\na 1 2 2\na 2 1 2\na 2 3 7\na 3 2 7\n", "2"),
        ("g.txt", " 3 3 1 \n 1 2 1 \n 2 3 7 \n 2 1 2 \n", "2"),
        ("g.graph", "% mesh\n3 2 011\n9 2 2\n9 1 2 3 7\n9 2 7", "2"),
        ("g.mtx", "%%MatrixMarket matrix coordinate real symmetric\n% c\n3 3 2\n2 1 2\n3 2 7\n", "2"),
        ("g.mtx", "%%MatrixMarket matrix coordinate unsigned-integer symmetric\n3 3 2\n2 1 2\n3 2 7\n", "2"),
        ("g.xml", GRAPHML, "A & B"),
    ] {
        folder().with(name, text).solve(&format!("graph {name} -k 1")).costs(9.0).has("centers", [middle]).has("n", 3);
    }
    for name in ["edges.parquet", "edges.xlsx"] {
        folder().with_fixture(name).solve(&format!("graph {name} -k 2")).costs(3.125);
    }
}

#[test]
fn edges_without_lengths_count_one() {
    for text in [
        "p tw 3 2\n1 2\n2 3\n",
        "from,to\nx,y\ny,z\n",
        "u v\nv w\n",
        "node_a,node_b\nx,y\ny,z\n",
        "a b {}\nb c {}\n",
        "# FromNodeId ToNodeId\n4\t5\n5\t6\n",
    ] {
        graph(text).solve("graph g.txt -k 1").costs(2.0).has("n", 3);
    }
}

#[test]
fn flags_settle_the_format_and_the_columns() {
    graph("3 2\n2\n1 3\n2\n").solve("graph g.txt -k 1 --format metis").costs(2.0);
    graph("3 2 1\n1 2 5\n1 3 4\n").solve("graph g.txt -k 1").costs(9.0).says(&["--format edges"]);
    graph("3 2 1\n1 2 5\n1 3 4\n").solve("graph g.txt -k 1 --format edges").costs(5.0);
    graph("a,b,p,q\n5,2,3,4\n").refuses("graph g.txt -k 1", &["--columns"]);
    graph("a,b,p,q\n5,2,3,4\n").solve("graph g.txt -k 1 --columns a,b,q").costs(4.0);
    graph(GRAPHML).solve("graph g.txt -k 1 --columns time").costs(30.0);
    graph("1,2,3\n2,3,\n").solve("graph g.txt -k 1 --drop-missing").costs(3.0).says(&["1 edge"]);
    graph("Alba,Bra,1\nbra,Cuneo,1\n").solve("graph g.txt -k 2").says(&["\"Bra\" and \"bra\""]);
}

#[test]
fn clients_sites_and_fixed_centers() {
    let path = || graph("from,to,length\nSan Remo,Bra,2\nBra,Alba,0\nAlba,Asti,5\n");
    for clients in ["San Remo,1\nAsti,4\n", "Demand;Node\n1,0;San Remo\n4,0;Asti\n", "San Remo\nAsti\nAsti\n"] {
        path().with("c.csv", clients).solve("graph g.txt -k 1 --clients c.csv").costs(7.0).has("centers", ["Asti"]);
    }
    path().solve("graph g.txt -k 1").costs(7.0).has("power", 1.0);
    path().solve("graph g.txt -k 1 --power 2").costs(29.0);
    path().solve("graph g.txt --opening-cost 3").costs(8.0).has("k", 2);
    path().with("s.csv", "site\nSan Remo\nAsti\n").solve("graph g.txt -k 1 --sites s.csv").costs(11.0);
    path().with("f.csv", "San Remo\n").solve("graph g.txt -k 2 --fixed f.csv").costs(4.0);
}

#[test]
fn results_name_vertices_safely_and_read_back() {
    let files = graph("a,=SUM(A1),1\n=SUM(A1),\"#b, c\",2\n");
    files.solve("graph g.txt -k 1 --centers c.csv --labels l.csv --annotate a.csv").has("centers", ["=SUM(A1)"]);
    assert_eq!(files.read("c.csv"), "# swapmeans-centers=1 columns=vertex\n'=SUM(A1)\n");
    assert_eq!(files.read("l.csv"), "0\n0\n0\n");
    assert!(files.read("a.csv").ends_with("\n\"#b, c\",1,0,'=SUM(A1),2.0\n"));
    files.solve("graph g.txt -k 1 --init c.csv --effort 0").costs(3.0);
}

/// A ring 1, 2, 3 with lengths 1, 2 and 30. One way round, vertex 3 is best at 3 + 2; both ways, vertex 2 at 1 + 2.
#[test]
fn arcs_that_a_file_marks_are_one_way() {
    let ring = [(1, 2, 1), (2, 3, 2), (3, 1, 30)];
    let file = |top: &str, row: &str, end: &str| {
        let fill = |(u, v, length): (u8, u8, u8)| {
            row.replace("$u", &u.to_string()).replace("$v", &v.to_string()).replace("$l", &length.to_string())
        };
        format!("{top}{}{end}", ring.map(fill).join(if top.starts_with('{') { "," } else { "\n" }))
    };
    let graphml = |default: &str, own: &str| {
        let top = format!("<graphml><key id='length' for='edge'/><graph edgedefault='{default}'>");
        file(
            &top,
            &format!("<edge source='$u' target='$v' {own}><data key='length'>$l</data></edge>"),
            "</graph></graphml>",
        )
    };
    let json = file(r#"{"directed": true, "links": ["#, r#"{"source": $u, "target": $v, "weight": $l}"#, "]}");
    for (text, flags) in [
        (file("p sp 3 3\n", "a $u $v $l", ""), ""),
        (file("%%MatrixMarket matrix coordinate integer general\n3 3 3\n", "$u $v $l", ""), ""),
        (file("u,v,minutes,oneway\n", "$u,$v,$l,1", ""), ""),
        (file("u;v;One-Way;km;toll\n", "$u;$v;yes;$l;8", ""), "--columns u,v,km"),
        (file("u,v,length,oneway\n", "$v,$u,$l,-1", ""), ""),
        (file("u,v,length,two_way\n", "$u,$v,$l,FALSE", ""), ""),
        (file("Source,Target,Type,Weight\n", "$u,$v,Directed,$l", ""), ""),
        (file("source,target,cost,reverse_cost\n", "$u,$v,$l,-1", ""), ""),
        (file("source,target,metres,cost,reverse_cost\n", "$v,$u,$l,-1,6", ""), "--columns 1-3"),
        (file("", "$u $v {'oneway': True, 'length': $l}", ""), ""),
        (graphml("directed", ""), ""),
        (graphml("undirected", "directed='1'"), ""),
        (graphml("undirected", "directed=' true'"), ""),
        (json, ""),
    ] {
        let solve = |more: &str| graph(&text).solve(&format!("graph g.txt -k 1 {flags} {more}"));
        solve("").costs(5.0).has("centers", ["3"]).says(&["3 arcs", "--undirected"]);
        solve("--directed").costs(5.0);
        solve("--undirected").costs(3.0).has("centers", ["2"]);
    }
    for text in [
        file("", "$u,$v,$l", ""),
        file("u,v,length,oneway\n", "$u,$v,$l,no", ""),
        file("u,v,length,oneway\n", "$u,$v,$l,", ""),
        file("u,v,length,type\n", "$u,$v,$l,lane", ""),
        graphml("directed", "directed='0'"),
    ] {
        graph(text).solve("graph g.txt -k 1").costs(3.0);
    }
    graph(file("", "$u,$v,$l", "")).solve("graph g.txt -k 1 --directed").costs(5.0);
    graph(file("u,v,oneway\n", "$u,$v,1", "")).solve("graph g.txt -k 1").costs(3.0).says(&["length 1", "3 arcs"]);
}

#[test]
fn a_dead_end_stops_the_run_until_a_flag_settles_it() {
    let streets = graph("u,v,length,oneway\nash,elm,1,False\nelm,oak,2,False\noak,yew,10,True\n");
    let flags = ["--largest-component", "--undirected", "--directed"];
    streets.refuses("graph g.txt -k 1", &[&["g.txt", "from \"yew\" to \"oak\""], &flags[..]].concat());
    for (flag, cost) in flags.into_iter().zip([3.0, 15.0, 35.0]) {
        streets.solve(&format!("graph g.txt -k 1 {flag}")).costs(cost);
    }
    streets.run("graph g.txt -k 1 --directed --undirected").ends(2);
    // Islands are apart whichever way their arcs go.
    graph("p sp 4 4\na 1 2 1\na 2 1 5\na 3 4 2\na 4 3 2\n").solve("graph g.txt -k 2").costs(3.0);
}

#[test]
fn a_nested_graph_keeps_its_direction_to_itself() {
    let edge = |ends: &str, length| format!("<edge {ends}><data key='length'>{length}</data></edge>");
    let nested = |outer: &str, inner: &str| {
        let [bc, ab, ba] = [("source='b' target='c'", 2), ("source='a' target='b'", 1), ("source='b' target='a'", 9)]
            .map(|(ends, length)| edge(ends, length));
        let inner = format!("<graph edgedefault='{inner}'><node id='b'/><node id='c'/>{bc}</graph>");
        let outer = format!("<graph edgedefault='{outer}'><node id='a'>{inner}</node>{ab}{ba}</graph>");
        graph(format!("<graphml><key id='length' for='edge'/>{outer}</graphml>")).with("s.txt", "a\n")
    };
    nested("directed", "undirected").solve("graph g.txt -k 1 --sites s.txt").costs(20.0);
    nested("undirected", "directed").solve("graph g.txt -k 1 --directed").costs(5.0);
}

#[test]
fn a_weight_that_networkx_leaves_out_is_one() {
    for text in ["a b {}\nb c {'weight': 40}\n", "a b {'weight': 40}\nb c {'color': 'red'}\n"] {
        graph(text).solve("graph g.txt -k 1").costs(41.0).says(&["length 1"]);
    }
}

#[test]
fn clients_keep_their_weights_when_these_are_the_demand() {
    let files = graph("ash,elm,1\nelm,oak,1\n").with("m.csv", ",ash,elm,oak\nash,0,1,2\nelm,1,0,1\noak,2,1,0\n");
    let files = files.with("c.csv", "vertex,beds\nash,9\nelm,2\noak,3\n");
    let files = files.with("two.csv", "vertex,beds,cars\nash,9,1\nelm,2,1\noak,3,4\n");
    let files = files.with("both.csv", "vertex,demand,population\nash,9,1\nelm,2,1\noak,3,4\n");
    for command in ["graph g.txt", "matrix m.csv"] {
        let fit = |flags: &str| format!("{command} -k 1 --max-size 20 --clients {flags}");
        files.solve(&fit("c.csv --demand beds")).costs(8.0).has("loads", [14.0]);
        files.solve(&fit("two.csv --demand beds --weights beds")).costs(8.0);
        files.solve(&fit("two.csv --demand beds")).costs(3.0).says(&["\"cars\" as the weight"]);
        files.solve(&fit("two.csv --weights cars")).costs(3.0);
        files.refuses(&fit("two.csv"), &["two.csv", "--weights"]);
        files.refuses(&fit("both.csv --demand demand"), &["both.csv", "--weights"]);
    }
    files.run("graph g.txt -k 1 --weights beds").ends(2).says(&["--clients"]);
}

#[test]
fn components_get_a_center_each_or_are_cut_off() {
    let islands = graph("1,2,1\n3,4,50\n4,5,60\n");
    islands.solve("graph g.txt -k 2").costs(111.0);
    islands.refuses("graph g.txt -k 1", &["g.txt", "2 components", "--largest-component"]);
    islands.solve("graph g.txt -k 1 --largest-component --labels l.csv").costs(110.0).has("n", 3).says(&["3 of the 5"]);
    assert_eq!(islands.read("l.csv"), "-1\n-1\n0\n0\n0\n");
    graph("1,2,1\n2,1,4\n2,3,9\n")
        .solve("graph g.txt -k 1 --directed --largest-component")
        .costs(1.0)
        .says(&["strong"]);
}

#[test]
fn plots_take_coordinates_from_the_graph_or_a_file() {
    let path = folder()
        .with("g.cedge", "0 0 1 2\n1 1 2 7\n")
        .with("xy.co", "c places\np aux sp co 3\nv 0 5 5\nv 1 6 5\nv 2 6 9\n");
    path.refuses("graph g.cedge -k 1 --plot g.svg", &["--coordinates"]);
    path.solve("graph g.cedge -k 1 --plot g.svg --coordinates xy.co");
    let beside = path.with("g.cnode", "0 5 5\n1 6 5\n2 6 9\n").with("g.xml", GRAPHML);
    beside.solve("graph g.cedge -k 1 --plot h.svg");
    assert_eq!(beside.read("g.svg"), beside.read("h.svg"));
    beside.solve("graph g.xml -k 1 --plot i.svg");
    assert!(beside.read("i.svg").contains("3 clients"));
}

#[test]
fn bad_graphs_name_their_line() {
    for (text, words) in [
        ("1,2,3\n2,3,-4\n", ["line 2", "negative"]),
        ("1,2,3\n2,3,\n", ["line 2", "--drop-missing"]),
        ("1 2 3\n2 3\n3 4 1\n", ["line 2", "2 values"]),
        ("from,to,length\na,b,1\nb,c,far\n", ["line 3", "\"far\""]),
        ("from,length\na,1\n", ["g.txt", "too few columns"]),
        ("# g\na b {'length': 2}\nb c {}\n", ["line 3", "no value"]),
        ("a b {}\nb c {'length': 2}\n", ["line 1", "no value"]),
        ("u,v,km,oneway\na,b,1,F\nb,c,1,B\n", ["line 3", "--undirected"]),
        (&GRAPHML.replace("<edge source=\"c\"", "<edge directed=\"half\" source=\"c\""), ["line 8", "\"half\""]),
        ("p sp 2 2\na 1 2 3\n", ["line 1", "declares 2 edges"]),
        ("p sp 2 1\na 1 3 3\n", ["line 2", "no vertex \"3\""]),
        ("p sp 2 1\na 1 2\n", ["line 2", "length is missing"]),
        ("12 40 2\n1 12 5\n2 3 5\n", ["line 1", "declares 40 edges"]),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0\n", ["line 2", "square"]),
        (&GRAPHML.replace(">2</data><data key=\"t\"", ">-2</data><data key=\"t\""), ["line 7", "negative"]),
        (&GRAPHML.replace("<default>7</default>", ""), ["line 8", "missing"]),
        (&GRAPHML.replace("</graphml>", ""), ["line 9", "ends"]),
    ] {
        graph(text).refuses("graph g.txt -k 1", &words);
    }
    folder().with("g.graph", "5 1\n2\n1\n").refuses("graph g.graph -k 1", &["line 1", "5 vertices"]);
}

#[test]
fn bad_lists_name_their_line() {
    let with_list = |list: &str| graph("ash,elm,1\nelm,oak,1\n").with("l.csv", list);
    with_list("vertex,weight\nash,1\nyew,2\n")
        .refuses("graph g.txt -k 1 --clients l.csv", &["l.csv, line 3", "\"yew\""]);
    with_list("yew,2\nash,1\n").refuses("graph g.txt -k 1 --clients l.csv", &["l.csv, line 1", "\"yew\""]);
    with_list("ash,1\noak,-2\n").refuses("graph g.txt -k 1 --clients l.csv", &["l.csv, line 2", "negative"]);
    with_list("yew\nash\n").refuses("graph g.txt -k 1 --sites l.csv", &["l.csv, line 1", "\"yew\""]);
    with_list("ash\noak\n").refuses("graph g.txt -k 1 --fixed l.csv", &["l.csv", "2 fixed centers"]);
}

#[test]
fn a_length_for_each_direction() {
    let files =
        folder().with("g.csv", "id,source,target,cost,reverse_cost\n1,a,b,1,5\n2,b,c,-1,2\n3,a,c,7,-1\n4,c,d,-1,-1\n");
    files.solve("graph g.csv -k 1").costs(3.0).has("vertices", 3).says(&["1 edge closed"]);
    let only_a = files.with("a.csv", "vertex\na\n");
    for flags in ["", "--directed", "--columns 2-5", "--columns 2-4"] {
        only_a.solve(&format!("graph g.csv -k 1 --sites a.csv {flags}")).costs(12.0);
    }
    only_a.solve("graph g.csv -k 1 --sites a.csv --undirected").costs(4.0).says(&["both ways"]);
    let metres = folder().with("g.csv", "source,target,length,cost,reverse_cost\na,b,7,1,\nb,c,9,-1,-1\n");
    metres.solve("graph g.csv -k 1 --undirected").costs(7.0);
    metres.solve("graph g.csv -k 1 --directed").costs(1.0);
}

#[test]
fn graphml_with_two_keys_of_one_name() {
    folder().with_fixture("formats/two-keys.graphml").solve("graph two-keys.graphml -k 1").costs(801.0);
}

#[test]
fn a_direction_that_is_spelled_out_counts() {
    let ring = |marks: [&str; 3]| {
        let [first, second, third] = marks;
        folder().with("g.csv", format!("from,to,km,direction\np,q,1,{first}\nr,q,2,{second}\nr,p,9,{third}\n"))
    };
    ring(["one-way", "backward", "both"]).solve("graph g.csv -k 1").costs(5.0);
    ring(["N", "S", "E"]).solve("graph g.csv -k 1").costs(3.0);
}
