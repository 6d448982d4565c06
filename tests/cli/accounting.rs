//! Every line and every column of a table is used, or is counted in a note.

use swapmeans::io::{GraphFile, PointFile, ReadOptions};

use crate::harness::points;

/// The sum of the counts in notes such as "skipped 3 lines".
fn skipped(notes: &[String]) -> usize {
    let count = |note: &String| note.split_once("skipped ")?.1.split(' ').next()?.parse::<usize>().ok();
    notes.iter().filter_map(count).sum()
}

#[test]
fn any_line_is_a_row_or_is_counted() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..500 {
        let separator = rng.choice([",", ";", "\t", " "]).unwrap();
        let mut lines =
            Vec::from_iter((0..rng.usize(..3)).map(|_| rng.choice(["# made by hand", "Survey"]).unwrap().to_owned()));
        lines.push(["name", "x", "y"].join(separator));
        let (mut truth, count) = (Vec::new(), rng.usize(8..40));
        for row in 0..count {
            let odd = ["\"", "\"b", "d\"", "#", "%", "##", "//", "'", "5\"", "#1"];
            let name = if row % 3 == 1 { rng.choice(odd).unwrap() } else { "Alba" };
            truth.push([f64::from(rng.i8(..)) + 0.5, f64::from(rng.u8(..))]);
            lines.push(format!("{name}{separator}{}{separator}{}", truth[row][0], truth[row][1]));
            if row + 1 < count && rng.u8(..5) == 0 {
                lines.push(rng.choice(["", "  ", "# paused at 5", "% x y", "// a, b", "-----", "#9"]).unwrap().into());
            }
        }
        lines.extend(rng.bool().then(|| ["Total", "1", "2"].join(separator)));
        let text = lines.join("\n") + rng.choice(["", "\n", "\n\n"]).unwrap();
        let file = PointFile::read(points(&text).path("p.csv"), &ReadOptions::default());
        let file = file.unwrap_or_else(|error| panic!("{text}\n{error}"));
        let read = file.points().unwrap();
        assert_eq!(Vec::from_iter((0..read.rows()).map(|row| read.row(row))), truth, "{text}");
        assert_eq!(1 + count + skipped(file.notes()), lines.len(), "{text}\n{:?}", file.notes());
    }
}

#[test]
fn any_column_is_used_or_is_named() {
    let others = [("town", "Alba"), ("gap", ""), ("user_id", "4"), ("tags", "\"[1, 2]\""), ("seen", "2020-01-31")];
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..100 {
        let is_graph = rng.bool();
        let mut columns = if is_graph { vec![("from", "a"), ("to", "b"), ("length", "2")] } else { vec![("x", "1.5")] };
        let unused = rng.choose_multiple(others, rng.clone().usize(..=others.len()));
        columns.extend(&unused);
        rng.shuffle(&mut columns);
        let (names, cells): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let files = points(format!("{}\n{}\n{1}\n", names.join(","), cells.join(",")));
        let notes = match is_graph {
            true => GraphFile::read(files.path("p.csv"), &ReadOptions::default()).unwrap().notes().join("\n"),
            false => PointFile::read(files.path("p.csv"), &ReadOptions::default()).unwrap().notes().join("\n"),
        };
        for name in &names {
            let is_unused = unused.iter().any(|column| column.0 == *name);
            assert_eq!(notes.contains(&format!("\"{name}\" (")), is_unused, "{name} of {names:?}: {notes}");
        }
    }
    points("1,2,\n3,4,\n").solve("fit p.csv -k 1").says(&["3 (empty)"]);
    points("lat,lon,people\n1,2,3\n").solve("fit p.csv -k 1 --metric geo").says(&["\"people\""]);
    let graph = points("a,b,1\n").with("c.csv", "vertex,weight,town\na,1,Alba\n# closed\nb,2,Bra\n");
    graph.solve("graph p.csv -k 1 --clients c.csv").says(&["c.csv: left out column \"town\"", "c.csv: skipped 1 line"]);
}

#[test]
fn our_own_annotations_are_no_coordinates() {
    let files = points("x,distance\n0,1\n1,1\n20,3\n21,3\n");
    files.solve("fit p.csv -k 2 --balanced --annotate a.csv");
    let again = files.solve("fit a.csv -k 2 --annotate b.csv");
    again.has("columns", ["x", "distance"]).says(&["\"distance_2\" (added by --annotate)", "\"load\""]);
    files.solve("fit b.csv -k 2").costs(1.0);
    points("cluster,x,distance\n1,2,3\n").solve("fit p.csv -k 1").has("d", 3);
}

#[test]
fn a_second_reading_is_named() {
    let distances = points(",a,b,c,d\na,0,1,5,6\nb,1,0,4,5\nc,5,4,0,1\nd,6,5,1,0\n");
    distances.solve("fit p.csv -k 2").says(&["swapmeans matrix"]);
    distances.refuses("graph p.csv -k 2", &["swapmeans matrix"]);
    distances.solve("matrix p.csv -k 2").costs(2.0);
    points("0,1,5\n1,0,4\n5,4,0\n").solve("graph p.csv -k 2").says(&["swapmeans matrix"]);
    for edges in ["source,target,km\na,b,1\nb,c,2\n", "1 2 7.5\n2 3 1\n3 4 2\n1 4 2\n"] {
        points(edges).solve("fit p.csv -k 1").says(&["swapmeans graph"]);
        points(edges).solve("graph p.csv -k 1");
    }
    assert_eq!(points("0,0\n0,1\n1,0\n1,1\n").solve("fit p.csv -k 1").err, "");
}

#[test]
fn advice_works_when_it_is_followed() {
    let stops = points("stop,x,y,kind,parent\nA,50,8,1,\nB,51,8,,7\nC,52,8,1,\n");
    for flags in ["", "--drop-missing"] {
        let advice = stops.run(&format!("fit p.csv -k 1 {flags}")).ends(1).says(&["line 2"]).err;
        assert!(!advice.contains("--drop-missing"), "{advice}");
        let columns = advice.split_once("--columns ").unwrap().1.split(' ').next().unwrap();
        stops.solve(&format!("fit p.csv -k 1 --columns {columns}")).has("centers", [[51.0, 8.0]]);
    }
}

#[test]
fn doubtful_lines_are_read_as_is_usual_and_noted() {
    let rows =
        |text: &str, count: usize, note: &str| points(text).solve("fit p.csv -k 1").has("n", count).says(&[note]);
    rows("text,x\n\"Hello, 2020\nworld\",1\nb,2\n", 2, "carries the row on to the next, from line 2");
    rows("x,y,note\n1,2,\"sizes:\n10,20,30\"\n3,4,ok\n", 2, "carries the row on");
    rows("w,x\n\"b,1\nc,2\nd\",3\n", 3, "taken for text, from line 2");
    rows("w x y\n\"Old Town Hall\nEast\" 3 4\nc 5 6\n", 2, "carries the row on");
    rows("# 3 2\na 1.5 2.5\nb 2.5 3.5\n", 2, "skipped 1 line above");
    rows("a 1.5 2.5\n# 3 2\nb 2.5 3.5\n", 3, "in spite of a comment's mark, from line 2");
    points("% 3 3\na b 2\n# 4 1\nb c 4\n").solve("graph p.csv -k 1").has("vertices", 3);
    points("(1.5, 2, 3)\n(3.5, 4, 5)\n").solve("fit p.csv -k 1").has("centers", [[2.5, 3.0, 4.0]]);
    points("[1.5, 2, 3],\n[3.5, 4, 5],\n").solve("fit p.csv -k 1").has("centers", [[2.5, 3.0, 4.0]]);
}

#[test]
fn apostrophes_quote_only_where_they_must() {
    points("'New York' 1 2\n'La Paz' 3 4\n").solve("fit p.csv -k 1").has("centers", [[2.0, 3.0]]);
    points("zone,x\n'00123',1\n'90210',3\n").solve("fit p.csv -k 1").has("d", 1);
    let late = points(format!("t,x\n{}'b, c',1\n", "a,1\n".repeat(500)));
    late.solve("fit p.csv -k 1").has("n", 501);
    let names = points("t,x,u\n's-Hertogenbosch,1,a\nb,2,farmers'\n'Tis',3,c\n");
    names.solve("fit p.csv -k 1 --annotate a.csv").has("n", 3);
    assert!(names.read("a.csv").contains("\n'Tis',3"));
}
