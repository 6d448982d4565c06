//! The table of formats: those that are read, those that are refused by name, and how each is told.

use super::Purpose::{self, Graph, Points, Rows};
use super::signs::{self, Head, has_member, starts, starts_as};
use crate::io::graph::{is_dimacs, is_networkx};
use crate::io::json::is_json;
use crate::io::matrix_market::is_matrix_market;
use crate::io::options::FileFormat as F;
use crate::io::points::is_tsplib;
use crate::io::source::Source;

pub(super) struct Known {
    /// For `--format`, with spaces between them.
    pub names: &'static str,
    /// Follows "it is".
    pub title: &'static str,
    /// Follows "told by".
    pub told: &'static str,
    pub sign: Sign,
    /// Without dots, and with spaces between them.
    pub extensions: &'static str,
    pub verdict: Verdict,
}

/// Among signs of one kind, the first in the table wins.
pub(super) enum Sign {
    /// A pattern that the bytes [start](starts) with. It is of one kind with `Bytes`.
    Magic(&'static str),
    Bytes(fn(&Source) -> bool),
    /// One that no other text bears.
    Text(fn(&Head) -> bool),
    /// One that an extension overrules.
    Guess(fn(&Head) -> bool),
    Extension,
}

#[derive(Clone, Copy)]
pub(super) enum Verdict {
    /// For these `purposes` alone.
    Read { format: F, purposes: &'static [Purpose] },
    /// With a way to convert it.
    Refuse(&'static str),
}

const ANY: &[Purpose] = &[Points, Graph, Rows];
const START: &str = "its first bytes";
const UNPACK: &str = "unpack it first";
const TO_TABLE: &str = "save its numbers as CSV, Parquet or .npy";
const TO_XLSX: &str = "save it as plain .xlsx or CSV";
const FROM_GIS: &str = "convert it with `ogr2ogr -t_srs EPSG:4326 points.geojson FILE`";
const FROM_OSM: &str = "OSMnx makes a road graph: `osmnx.save_graphml(osmnx.graph_from_xml(FILE), \"roads.graphml\")`";

impl Known {
    const fn read(format: F, names: &'static str, purposes: &'static [Purpose], title: &'static str) -> Self {
        let verdict = Verdict::Read { format, purposes };
        Self { names, title, told: "", sign: Sign::Extension, extensions: "", verdict }
    }

    const fn refuse(title: &'static str, sign: Sign, advice: &'static str) -> Self {
        Self { names: "", title, told: "", sign, extensions: "", verdict: Verdict::Refuse(advice) }
    }

    const fn told(self, told: &'static str, sign: Sign) -> Self {
        Self { told, sign, ..self }
    }

    const fn named(self, extensions: &'static str) -> Self {
        Self { extensions, ..self }
    }
}

/// Advice to make an edge list with one of NetworkX's readers.
macro_rules! networkx {
    ($read:literal) => {
        concat!("NetworkX makes an edge list: `nx.to_pandas_edgelist(nx.", $read, ").to_csv(\"edges.csv\")`")
    };
}

/// Advice to make a table with a line of pandas.
macro_rules! pandas {
    ($read:literal) => {
        concat!("pandas makes a table: `pd.", $read, ".to_csv(\"table.csv\")`")
    };
}

use Sign::{Bytes, Guess, Magic, Text};

#[rustfmt::skip]
pub(super) static KNOWN: &[Known] = &[
    // Binary formats that are read. Vectors come early, as their first bytes may be anything.
    Known::read(F::Npy, "npy", ANY, "a NumPy array").told(START, Magic(r"\x93NUMPY")).named("npy"),
    Known::read(F::Fvecs, "fvecs", ANY, "float vectors").told(".fvecs", Bytes(|file| file.extension == "fvecs")),
    Known::read(F::Bvecs, "bvecs", ANY, "byte vectors").told(".bvecs", Bytes(|file| file.extension == "bvecs")),
    Known::read(F::Ivecs, "ivecs", ANY, "integer vectors").told(".ivecs", Bytes(|file| file.extension == "ivecs")),
    Known::read(F::Npz, "npz", ANY, "a NumPy archive").told("its members", Bytes(signs::npz)).named("npz"),
    Known::read(F::Parquet, "parquet", ANY, "Parquet").told(START, Bytes(signs::parquet)).named("parquet"),
    Known::read(F::Workbook, "xlsx", ANY, "an Excel workbook").told("its members", Bytes(signs::workbook)),
    Known::read(F::Image, "image png jpeg jpg tiff tif bmp webp", &[Points], "a PNG, JPEG, TIFF, BMP or WebP image")
        .told(START, Bytes(signs::image)).named("png jpg jpeg"),

    // Binary formats that are not.
    Known::refuse("OpenStreetMap PBF", Magic(".{6}OSMHeader"),
        "convert it with `osmium cat FILE -o roads.osm`, of which OSMnx makes GraphML").named("pbf"),
    Known::refuse("a shapefile", Bytes(signs::shapefile), FROM_GIS).named("shp shx dbf"),
    Known::refuse("a GeoPackage", Magic(r"SQLite format 3\x00.{52}GP"), FROM_GIS),
    Known::refuse("FlatGeobuf", Magic(r"fgb\x03fgb"), FROM_GIS),
    Known::refuse("an SQLite database", Magic(r"SQLite format 3\x00"),
        "export a table with `sqlite3 -csv -header FILE \"select * from TABLE\"`"),
    Known::refuse("a MATLAB file", Magic(r"MATLAB (5\.0|7\.3) MAT"),
        "save the matrix with MATLAB's writematrix").named("mat"),
    Known::refuse("HDF5", Magic(r"\x89HDF\r\n"),
        "save one data set with `numpy.save(\"points.npy\", h5py.File(FILE)[NAME])`").named("h5 hdf5 hdf h5ad"),
    Known::refuse("ORC or Avro", Bytes(|file| starts(file, r"Obj\x01") || starts_as(file, "orc", "ORC")), TO_TABLE),
    Known::refuse("netCDF", Magic(r"CDF[\x01\x02\x05]"), TO_TABLE),
    Known::refuse("an Arrow or Feather file", Magic(r"(ARROW|FEA)1\x00"),
        pandas!("read_feather(FILE)")).named("feather"),
    Known::refuse("an Arrow stream", Magic(r"\xff{4}.{5}\x00{3}"),
        "convert it with `pyarrow.parquet.write_table(pyarrow.ipc.open_stream(FILE).read_all(), \"table.parquet\")`")
        .named("arrow arrows"),
    Known::refuse("a Python pickle", Bytes(signs::pickle),
        "opening one can run code, so if you trust it, load it in Python and use `numpy.save` or `to_parquet`")
        .named("pkl pickle joblib"),
    Known::refuse("a PyTorch file", Bytes(|file| has_member(file, "/data.pkl")), "save the tensor with `numpy.save`"),
    Known::refuse("safetensors", Magic(r".{4}\x00{4}\{\x22"), "save one tensor with `numpy.save`"),
    Known::refuse("a binary model of words", Bytes(signs::binary_words),
        "load it with Gensim, and save the vectors as text with `save_word2vec_format`"),
    Known::refuse("R data", Magic(r"RDX[23]\n|X\n\x00{3}"), "save the table with R's write.csv").named("rds rda rdata"),
    Known::refuse("a Stata file", Magic("<stata_dta>"), pandas!("read_stata(FILE)")).named("dta"),
    Known::refuse("an old or encrypted Excel file (.xls)", Magic(r"\xd0\xcf\x11\xe0"), TO_XLSX).named("xls"),
    Known::refuse("a binary Excel workbook (.xlsb)", Bytes(|file| has_member(file, "xl/workbook.bin")), TO_XLSX),
    Known::refuse("an OpenDocument file", Magic(r".{38}application/vnd\.oasis"), TO_XLSX),
    Known::refuse("a zip archive", Magic(r"PK(\x03\x04|\x05\x06)"), UNPACK),
    Known::refuse("a tar archive", Magic(r".{257}ustar(  )?\x00"), UNPACK).named("tar tgz"),
    Known::refuse("a 7z or RAR archive", Magic(r"7z\xbc\xaf|Rar!\x1a"), UNPACK),
    Known::refuse("an archive in zstd, xz, bzip2 or LZ4", Magic(r"\x28\xb5\x2f\xfd|\xfd7zX|BZh.1A|\x04\x22\x4d\x18"),
        "unpack it first, or pipe it in as -"),
    Known::refuse("a GIF, HEIF or AVIF image", Magic("GIF8[79]a|.{4}ftyp(heic|mif1|avif)"), "save it as PNG"),
    Known::refuse("a TGA, PCX or JPEG 2000 image", Magic(r".{4}jP  \r\n"), "save it as PNG").named("tga pcx jp2"),
    Known::refuse("a PDF document", Magic("%PDF-"), TO_TABLE),
    // Text with nothing but points under its header is a table.
    Known::refuse("a point cloud in binary, or a PLY mesh",
        Magic(r"(ply\r?\nformat|# \.PCD v).*( binary|\nelement face\s+0*[1-9])|LASF.{20}\x01"),
        "save its points as text or .npy, such as with PDAL or Open3D"),
    Known::refuse("a Git LFS pointer", Magic("version https://git-lfs"), "`git lfs pull` fetches the file itself"),

    // Markup.
    Known::read(F::GraphMl, "graphml", &[Graph], "GraphML")
        .told("its root element", Text(|head| head.has_root("graphml"))).named("graphml"),
    Known::refuse("GEXF", Text(|head| head.has_root("gexf")), networkx!("read_gexf(FILE)")),
    Known::refuse("OpenStreetMap XML", Text(|head| head.has_root("osm osmchange")), FROM_OSM),
    Known::refuse("KML, GPX or geographic GML", Text(|head| head.has_root("kml gpx featurecollection")), FROM_GIS),
    Known::refuse("a web page", Text(|head| head.has_root("html table")),
        "if it came of a download, fetch the raw file; else copy its table into a spreadsheet"),
    Known::refuse("XML of an unknown kind", Text(|head| head.root.is_some()), TO_TABLE),

    // JSON.
    Known::read(F::GeoJson, "geojson", &[Points, Rows], "GeoJSON")
        .told("its type", Text(signs::geojson)).named("geojson"),
    Known::refuse("TopoJSON", Text(|head| head.has_type("topology")), FROM_GIS),
    Known::refuse("Esri JSON", Text(signs::esri_json), FROM_GIS),
    Known::refuse("JSON laid out by columns or keys", Text(signs::json_by_columns),
        concat!(pandas!("read_json(FILE)"), ", with orient=\"index\" if its keys name the rows")),

    // Text with a header of its own.
    Known::read(F::MatrixMarket, "mtx", &[Points, Graph], "Matrix Market")
        .told("its banner", Text(|head| is_matrix_market(head.text))).named("mtx"),
    Known::read(F::Arff, "arff", ANY, "ARFF")
        .told("`@relation`", Text(|head| head.starts(&['%'], r"@relation.*\n@attribute"))).named("arff"),
    Known::read(F::Tsplib, "tsplib tsp", &[Points], "TSPLIB")
        .told("its sections", Text(|head| is_tsplib(head.text))).named("tsp"),
    Known::read(F::Dimacs, "dimacs pace", &[Graph], "DIMACS or PACE")
        .told("a `p` line", Text(|head| is_dimacs(head.text))),
    Known::refuse("GML", Text(|head| head.starts(&['#'], r"((creator|version).*\n)*graph\s*\[")),
        networkx!("read_gml(FILE, label=\"id\")")),
    Known::refuse("Pajek", Text(|head| head.starts(&['%'], r"\*(vertices|network)")), networkx!("read_pajek(FILE)")),
    Known::refuse("Graphviz DOT", Text(signs::dot), networkx!("nx_pydot.read_dot(FILE)")),
    Known::refuse("a Mermaid diagram", Text(|head| head.starts(&['%'], r"(graph|flowchart) (td|tb|lr|rl|bt);*\n")),
        "list its edges as rows of from,to"),
    Known::refuse("an SQL script", Text(signs::sql), "run it in a database, and export the table as CSV"),
    Known::refuse("an OFF, OBJ, STL or VTK mesh", Text(signs::mesh), "save its vertices as text or .npy"),
    // `P1` to `P6` alone on a line could head a column, so a width and a height must follow.
    Known::refuse("a Netpbm image", Magic(r"P[1-6][\r\n]\s*(#[^\n]*\n\s*)*\d+[ \t]+\d+[ \t\r]*\n"), "save it as PNG"),
    Known::refuse("an Esri grid", Text(|head| head.starts(&[], r"ncols([ \t].*)?\nnrows\s")),
        "convert it with `gdal_translate -of XYZ FILE cells.xyz`"),

    // Text that only its lines tell. Words come before JSON, as the first may be a bracket.
    Known::read(F::Cedge, "cedge", &[Graph], "an edge list with ids").named("cedge"),
    Known::read(F::Metis, "metis", &[Graph], "METIS").named("graph metis"),
    Known::refuse("an adjacency list", Sign::Extension, networkx!("read_adjlist(FILE)")).named("adjlist"),
    Known::refuse("Trivial Graph Format", Sign::Extension, "keep only the lines after #, as edges.txt").named("tgf"),
    Known::read(F::Libsvm, "libsvm svmlight", &[Points], "LIBSVM or SVMlight")
        .told("its pairs", Guess(signs::libsvm)).named("svm libsvm svmlight"),
    Known::refuse("a list of named features, as for Vowpal Wabbit or libffm", Guess(signs::named_features),
        "number them, as scikit-learn's DictVectorizer does, and save the matrix with `scipy.sparse.save_npz`"),
    Known::read(F::Words, "words glove word2vec fasttext", &[Points], "word vectors")
        .told("a word and numbers on each line", Guess(signs::words)),
    Known::read(F::Json, "json jsonl ndjson", ANY, "JSON or JSON Lines")
        .told("its brackets", Guess(|head| is_json(head.text))).named("json jsonl ndjson"),
    Known::read(F::NetworkX, "networkx", &[Graph], "NetworkX's edge list")
        .told("a dictionary on each line", Guess(|head| is_networkx(head.text))),
    Known::read(F::OrLibrary, "orlib", &[Graph], "OR-Library's graph")
        .told("a first line of counts that fit the rest", Guess(signs::orlib)),
    Known::read(F::Edges, "edges", &[Graph], "an edge list").told("its regular lines", Guess(signs::table)),
    Known::read(F::Table, "table csv tsv", &[Points, Rows], "a text table")
        .told("its regular lines", Guess(signs::table)),
];
