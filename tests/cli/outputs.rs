//! What is written and printed.

use swapmeans::io::ReadOptions;

use crate::harness::{folder, points, read_rows};

#[test]
fn the_json_has_every_field() {
    let run = points("x,y\n0,0\n2,0\n").solve("fit p.csv -k 1 --device cpu");
    let run = run.has("n", 2).has("d", 2).has("k", 1).has("power", 2.0).has("sizes", [2]).has("device", "cpu");
    let json = run.json();
    assert!(json["seconds"].is_f64() && json["stopped"].is_string() && json.get("lower_bound").is_none());
    assert!(["tried", "tried_on_gpu", "accepted"].iter().all(|count| json["swaps"][count].is_u64()));
    assert_eq!((run.out.lines().count(), run.err.as_str()), (1, ""));
}

#[test]
fn the_example_needs_no_file_and_no_thread_count_changes_it() {
    let centers = |flags: &str| {
        folder().solve(&format!("fit --example -k 20 --device cpu {flags}")).has("n", 100_000).json()["centers"].clone()
    };
    assert_eq!(centers("--threads 1 --seed 5"), centers("--threads 3 --seed 5"));
    folder().run("fit --example -k 20 --effort 0").ends(0).prints(&["100000 points", "cost", "10 more"]);
}

#[test]
fn labels_go_to_csv_npy_or_standard_output() {
    let files = points("0\n50\n1\n").with("c.csv", "0\n50\n");
    files.solve("predict p.csv --from c.csv --labels l.npy");
    assert_eq!(read_rows(&files.path("l.npy"), &ReadOptions::default()).unwrap().0, [[0.0], [1.0], [0.0]]);
    assert_eq!(files.run("predict p.csv --from c.csv --labels -").ends(0).says(&["cost"]).out, "0\n1\n0\n");
}

#[test]
fn annotated_rows_keep_text_as_text() {
    let files = points("Report\n\nnote;x;Cluster\n=1+1;-1;a\n\"@b;\"\"c\"\"\";1;-d\n+e;;f\n");
    files.solve("fit p.csv -k 1 --drop-missing --annotate a.csv");
    assert_eq!(
        files.read("a.csv"),
        "note,x,Cluster,cluster_2,distance\n'=1+1,-1,a,0,1.0\n\"'@b;\"\"c\"\"\",1,'-d,0,1.0\n'+e,,f,,\n"
    );
}

#[test]
fn plots_are_small_and_keep_text_as_text() {
    let files = points("<script>,a&b\u{1}\n0,0\n1,1\n");
    files.solve("fit p.csv -k 1 --plot p.svg");
    let svg = files.read("p.svg");
    assert!(
        svg.contains("&lt;script&gt;")
            && svg.contains("a&amp;b")
            && !svg.contains(['\u{1}'])
            && !svg.contains("<script")
    );
    files.solve("fit --example -k 30 --effort 0 --plot e.svg");
    assert!(files.read("e.svg").len() < 300_000);
    files.solve("fit p.csv -k 1 --plot p.png");
    let (pixels, _) = read_rows(&files.path("p.png"), &ReadOptions::default()).unwrap();
    assert!(pixels.iter().any(|pixel| pixel[2] > pixel[0] + 100.0), "no colored dot");
}

#[test]
fn any_points_can_be_plotted() {
    for text in [
        "5\n",
        "1\n2\n",
        "3,3\n3,3\n",
        "1e15,0\n1.000000000000001e15,1e-300\n",
        "1,2,3\n",
        "1,2,3,4\n2,2,2,2\n9,1,1,1\n",
    ] {
        let files = points(text);
        files.solve("fit p.csv -k 1 --plot p.svg");
        assert!(files.read("p.svg").contains("<circle"), "{text}");
    }
}

#[test]
fn paths_are_checked_before_anything_is_read() {
    let files = folder();
    files.refuses("fit absent.csv -k 1 --centers nowhere/c.csv", &["nowhere/c.csv", "no folder"]);
    files.refuses("fit absent.csv -k 1 --labels .", &["folder"]);
    files.refuses("fit absent.csv -k 1 --labels l.xlsx", &["l.xlsx", ".csv"]);
    files.refuses("fit absent.csv -k 1 --metric cosine --centers c.geojson", &["--metric geo"]);
    files.refuses("fit absent.csv -k 1 --plot p.pdf", &[".svg or .png"]);
    assert_eq!(files.names(), [""; 0]);
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let files = points("1\n").with("c.csv", "1\n");
    std::fs::hard_link(files.path("p.csv"), files.path("link.csv")).unwrap();
    for args in [
        "fit p.csv -k 1 --labels ./p.csv",
        "fit p.csv -k 1 --centers link.csv",
        "fit p.csv -k 1 --weights c.csv --centers c.csv",
        "fit p.csv -k 1 --init c.csv --labels c.csv",
        "predict p.csv --from c.csv --annotate c.csv",
    ] {
        files.refuses(args, &["overwrite"]);
    }
    files.run("fit p.csv -k 1 --centers o.csv --labels ./o.csv").ends(2).says(&["--centers and --labels"]);
    assert_eq!(files.read("p.csv") + &files.read("c.csv"), "1\n1\n");
}

#[test]
fn compare_reports_each_method() {
    let grid: String = (0..400).map(|at| format!("{},{}\n", at % 20, at / 20)).collect();
    let files = points(grid);
    let json = files.solve("compare p.csv -k 16 --seeds 2 --plot race.svg").has("seeds", 2).json();
    let field =
        |name: &str| json["methods"].as_array().unwrap().iter().map(|method| method[name].clone()).collect::<Vec<_>>();
    assert_eq!(field("name"), ["lloyd", "kmeans++", "swap"]);
    let costs: Vec<_> = field("cost").iter().map(|cost| cost.as_f64().unwrap()).collect();
    assert!(costs[2] <= costs[0].min(costs[1]) && json["restarts"]["cost"].as_f64().unwrap() <= costs[1], "{json}");
    assert!(json["restarts"]["seconds"].as_f64() >= field("seconds")[2].as_f64());
    assert!(files.read("race.svg").contains("swap search"));
    files.run("compare p.csv -k 16 --seeds 1").ends(0).prints(&["Lloyd", "k-means++", "restarts", "%"]);
}
