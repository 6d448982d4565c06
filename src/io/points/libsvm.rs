//! LIBSVM and SVMlight text: on each line a label, and then pairs of `index:value`.

use super::array::Array;
use super::select::Want;
use super::sparse::SparseRows;
use crate::io::columns::Column;
use crate::io::error::quoted;
use crate::io::text::numbered_lines;
use crate::io::{Error, Notes, ReadOptions, Result, limits};
use crate::problem::Metric;

pub(super) const EXTENSIONS: [&str; 3] = ["svm", "libsvm", "svmlight"];
/// The rows by which the format is told.
const TELLING_ROWS: usize = 20;

/// The lines that hold a row, without their comments.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let lines = numbered_lines(text).map(|(number, line)| (number, line.split('#').next().unwrap_or_default()));
    lines.filter(|(_, line)| !line.is_empty())
}

/// The words after a row's label and query.
fn pairs(row: &str) -> impl Iterator<Item = &str> {
    let mut words = row.split_ascii_whitespace().peekable();
    words.next_if(|labels| labels.split(',').all(|label| label.parse::<f64>().is_ok()));
    words.next_if(|word| word.starts_with("qid:"));
    words
}

fn pair(word: &str) -> Option<(usize, f64)> {
    let (index, value) = word.split_once(':')?;
    Some((index.parse().ok()?, fast_float2::parse(value).ok()?))
}

pub(super) fn is_libsvm(text: &str) -> bool {
    let words = || rows(text).take(TELLING_ROWS).flat_map(|(_, row)| pairs(row).take(TELLING_ROWS));
    // A table may have a number and a time of day.
    let is_time =
        |word: &str| matches!(word.as_bytes(), [_, b':', b'0'..=b'5', _] | [b'0'..=b'2', _, b':', b'0'..=b'5', _]);
    let first_is_row =
        rows(text).next().is_none_or(|(_, row)| pairs(row).next().is_none_or(|word| pair(word).is_some()));
    first_is_row
        && words().any(|word| pair(word).is_some() && !is_time(word))
        && words().filter(|word| pair(word).is_some()).count() * 2 > words().count()
}

/// A file declares neither its first index nor its last. Those that go with other points or centers take both from them.
pub(super) fn read(text: &str, options: &ReadOptions, want: Want<'_>, notes: &mut Notes) -> Result<Array> {
    let like = match want {
        Want::Like { columns, owner, .. } if options.columns.is_empty() => Some((columns, owner)),
        _ => None,
    };
    let has_zero = || rows(text).any(|(_, row)| pairs(row).filter_map(pair).any(|(index, _)| index == 0));
    let is_zero_based = like.is_some_and(|(columns, _)| columns[0] == "0") || has_zero();
    let (mut sparse, mut width, first) = (SparseRows::new(), 0, usize::from(!is_zero_based));
    for (line, row) in rows(text) {
        let (refuse, before) = (|cause: String| Err(Error::on_line(line, cause)), sparse.entries());
        for word in pairs(row) {
            let Some((index, value)) = pair(word) else {
                return refuse(format!("{} is not an index, a colon and a number", quoted(word)));
            };
            if value.is_infinite() || (value.is_nan() && !options.drop_missing) {
                return refuse(format!(
                    "the value at index {index} is NaN or infinite; --drop-missing skips rows with NaN"
                ));
            }
            width = width.max((index - first).saturating_add(1));
            limits::check_width(width).map_err(|cause| Error::on_line(line, cause))?;
            match like {
                Some((columns, owner)) if index == 0 && columns[0] == "#1" && want.is_saved() => {
                    return refuse(format!("it has the index 0, but the indices of {owner} count from 1"));
                }
                Some((columns, owner)) if width > columns.len() && is_whole(columns) => {
                    return refuse(format!("the index {index} is beyond the {} columns of {owner}", columns.len()));
                }
                _ => sparse.push((index - first) as u32, value),
            }
        }
        if options.metric == Some(Metric::Cosine) && sparse.entries() == before {
            return refuse("the row is all zeros, so it has no direction for --metric cosine".into());
        }
        sparse.end_row()?;
    }
    notes.push(format!("read it as LIBSVM with indices from {first}, and left out the labels"));
    let width = like.map_or(width, |(columns, _)| width.max(columns.len()));
    let array = Array::sparse(sparse.finish()?, width)?;
    Ok(if is_zero_based {
        Array { columns: Column::named((0..width).map(|index| index.to_string())), ..array }
    } else {
        array
    })
}

/// Whether some labels are those of all the columns of such a file, and not of a choice among them.
fn is_whole(labels: &[String]) -> bool {
    labels.last().is_some_and(|last| *last == format!("#{}", labels.len()) || *last == (labels.len() - 1).to_string())
}
