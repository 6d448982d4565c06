//! The columns whose names say that they are axes: latitude and longitude, or y and x.

use crate::io::columns::{Column, is_among};

const LATITUDES: &str = "lat lats latitude gpslatitude breitengrad latitud latitudine";
const LONGITUDES: &str = "lon lons lng long longitude gpslongitude längengrad longitud longitudine";
/// Last words before which `lat` and `long` mean lateral and longitudinal, or say how well a place is known.
const NO_PLACES: &str = "acc accel acceleration velocity speed force err error";

/// Whether a column is a latitude or a longitude, by the last such word of a name like `latLng.lat` or `lat1`. A word
/// that only ends so, as `INTPTLAT` does, needs its twin `among` the columns.
fn is_latitude(column: &Column, among: &[&Column]) -> Option<bool> {
    let words = Some(column.words()).filter(|words| !words.last().is_some_and(|word| is_among(word, NO_PLACES)))?;
    let kinds = [(true, LATITUDES, LONGITUDES), (false, LONGITUDES, LATITUDES)];
    let by_word = |word: &String| kinds.iter().find(|kind| is_among(word.trim_end_matches(char::is_numeric), kind.1));
    let has_twin = |&&(_, own, others): &&(bool, &str, &str)| {
        let stem = own.split(' ').find_map(|ending| words.last()?.strip_suffix(ending));
        let is_twin = |stem, word: &str| word.strip_prefix(stem).is_some_and(|ending| is_among(ending, others));
        stem.is_some_and(|stem| among.iter().filter_map(|other| other.words().pop()).any(|word| is_twin(stem, &word)))
    };
    words.iter().rev().find_map(by_word).or_else(|| kinds.iter().find(has_twin)).map(|kind| kind.0)
}

/// The first latitude and the first longitude, by names that mean nothing else.
pub(super) fn named_angles(among: &[&Column]) -> Option<[usize; 2]> {
    let first = |latitude| among.iter().find(|column| is_latitude(column, among) == Some(latitude));
    Some([first(true)?.position, first(false)?.position])
}

/// The one latitude and the one longitude, where the columns are known to have them: y and x count too.
pub(super) fn named_axes(among: &[&Column]) -> Option<[usize; 2]> {
    let only = |is_it: &dyn Fn(&Column) -> bool| match Vec::from_iter(among.iter().filter(|column| is_it(column)))[..] {
        [only] => Some(only.position),
        _ => None,
    };
    // The German words are also those for width and length.
    let axis = |names, latitude, german, letter| {
        let by_word = only(&|c| is_latitude(c, among) == Some(latitude) || c.mentions(german));
        only(&|c| c.is_called(names)).or(by_word).or(only(&|c| c.is_called(letter)))
    };
    let [latitude, longitude] = [axis(LATITUDES, true, "breite", "y")?, axis(LONGITUDES, false, "länge", "x")?];
    (latitude != longitude).then_some([latitude, longitude])
}

/// Whether a word of the name, but for a number after it, is that of an axis in space or time.
pub(super) fn names_axis(column: &Column) -> bool {
    const AXES: &str = "x y z xcoord ycoord zcoord xpos ypos zpos easting northing t time";
    is_latitude(column, &[]).is_some()
        || column.words().iter().any(|word| is_among(word.trim_end_matches(char::is_numeric), AXES))
}
