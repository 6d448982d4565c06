//! The columns of an edge list that say which way each edge goes.

use super::network::checked_length;
use crate::io::columns::{Column, folded, is_among};
use crate::io::error::quoted;
use crate::io::table::{Row, Table, is_missing};
use crate::io::text::trim;

pub(super) enum Ways {
    Unmarked,
    /// The positions of a cost for each direction, as in pgRouting, and whether those are the lengths.
    Costs([usize; 2], bool),
    /// The position of a column that says yes or no, and whether yes means one-way.
    Flag(usize, bool),
}

impl Ways {
    /// A column such as OpenStreetMap's `oneway`, Gephi's `Type`, or a `direction` that is spelled out.
    pub fn flag(table: &Table) -> Option<(usize, bool)> {
        table.columns.iter().find_map(|column| {
            let holds = |marks| table.any_row(|row| is_among(&folded(row.cell(column.position)), marks));
            let means_one_way = column.is_called("oneway isoneway directed isdirected")
                || (column.is_called("type") && holds("directed undirected"))
                || (column.is_called("direction") && holds("oneway forward backward"));
            (means_one_way || column.is_called("twoway bidirectional")).then_some((column.position, means_one_way))
        })
    }

    /// The positions of a column and of its twin for the way back, if it has one.
    pub fn twins(table: &Table, column: &Column) -> Option<[usize; 2]> {
        let name = format!("reverse{}", folded(column.name.as_deref()?));
        Some([column.position, table.columns.iter().find(|twin| twin.is_called(&name))?.position])
    }

    /// The lengths from the row's first end and from its second, where those ways are open.
    pub fn lengths(&self, row: &Row, length: f64, is_arc: bool) -> Result<[Option<f64>; 2], String> {
        let is_open = match *self {
            Self::Unmarked => [true, !is_arc],
            Self::Costs([forth, back], are_lengths) => {
                let costs = [row.number(forth)?, row.number(back)?].map(|cost| cost.filter(|&cost| cost >= 0.0));
                if are_lengths {
                    return Ok(costs);
                }
                costs.map(|cost| cost.is_some())
            }
            Self::Flag(at, means_one_way) => match trim(row.cell(at)).to_lowercase().trim_end_matches(".0") {
                "true" | "t" | "yes" | "y" | "1" => [true, !means_one_way],
                "false" | "f" | "no" | "n" | "0" => [true, means_one_way],
                "directed" | "oneway" | "one-way" | "forward" => [true, false],
                "undirected" | "mutual" | "twoway" | "two-way" | "both" => [true, true],
                "-1" | "reverse" | "backward" if means_one_way => [false, true],
                mark if is_missing(mark) => [true, true],
                _ => {
                    let fix = "write yes, no, or -1 for the way back alone; --undirected ignores the column";
                    return Err(format!("{} does not say whether the edge is one-way; {fix}", quoted(row.cell(at))));
                }
            },
        };
        checked_length(length).map(|length| is_open.map(|is_open| is_open.then_some(length)))
    }
}
