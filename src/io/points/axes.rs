//! The columns whose names say that they are axes: latitude and longitude, or y and x.

use crate::io::columns::{Column, is_among};

const LATITUDES: &str = "lat lats latitude gpslatitude breitengrad latitud latitudine";
const LONGITUDES: &str = "lon lons lng long longitude gpslongitude längengrad longitud longitudine";

/// Whether a column is a latitude or a longitude, by the last such word of a name like `latLng.lat`.
fn is_latitude(column: &Column) -> Option<bool> {
    let is_angle = |word: &String| is_among(word, LATITUDES) || is_among(word, LONGITUDES);
    column.words().into_iter().rfind(is_angle).map(|word| is_among(&word, LATITUDES))
}

/// The first latitude and the first longitude, by names that mean nothing else.
pub(super) fn named_angles(among: &[&Column]) -> Option<[usize; 2]> {
    let first = |latitude| among.iter().find(|column| is_latitude(column) == Some(latitude));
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
        let by_word = only(&|c| is_latitude(c) == Some(latitude) || c.mentions(german));
        only(&|c| c.is_called(names)).or(by_word).or(only(&|c| c.is_called(letter)))
    };
    let [latitude, longitude] = [axis(LATITUDES, true, "breite", "y")?, axis(LONGITUDES, false, "länge", "x")?];
    (latitude != longitude).then_some([latitude, longitude])
}

/// Whether a word of the name, but for a number after it, is that of an axis in space or time.
pub(super) fn names_axis(column: &Column) -> bool {
    const AXES: &str = "x y z xcoord ycoord zcoord xpos ypos zpos easting northing t time";
    is_latitude(column).is_some()
        || column.words().iter().any(|word| is_among(word.trim_end_matches(char::is_numeric), AXES))
}
