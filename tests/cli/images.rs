//! Images in, and quantized images out.

use image::{ImageDecoder, ImageReader};
use swapmeans::io::ReadOptions;

use crate::harness::{Folder, fixture, fixtures, folder, read_rows};

/// The bit depth and the color type in a PNG's header. Type 3 has a palette.
fn kind(files: &Folder, name: &str) -> [u8; 2] {
    std::fs::read(files.path(name)).unwrap()[24..26].try_into().unwrap()
}

#[test]
fn an_image_is_quantized() {
    let files = folder().with_fixture("flag.png").with_fixture("plain.jpg").with("p.csv", "1\n");
    files.solve("fit flag.png -k 2 --quantized q.png").costs(16.0).has("n", 6);
    let (red, blue) = ([252.0, 0.0, 0.0], [0.0, 0.0, 102.0]);
    assert_eq!(read_rows(&files.path("q.png"), &ReadOptions::default()).unwrap().0, [red, red, blue, blue, red, blue]);
    let color = &files.solve("fit plain.jpg -k 1").has("n", 32).json()["centers"][0];
    assert!((color[0].as_f64().unwrap() - 200.0).abs() < 3.0, "{color}");
    files.run("fit p.csv -k 1 --quantized q.png").ends(2).says(&["--quantized"]);
}

#[test]
fn every_format_gives_the_same_pixels() {
    let read = |name: &str| read_rows(&fixture(name), &ReadOptions::default()).unwrap();
    for name in ["flag.bmp", "flag.webp", "flag.tif", "pages.tif", "palette.tif"] {
        let (pixels, notes) = read(&format!("formats/{name}"));
        assert_eq!(pixels, read("flag.png").0, "{name}");
        assert_eq!(notes.contains("only the first"), name == "pages.tif");
    }
}

#[test]
fn tiff_in_its_other_kinds() {
    let read = |name: &str| read_rows(&fixture("formats").join(name), &ReadOptions::default()).unwrap();
    assert_eq!(read("bands.tif").0, [[-1.5, 10.0], [2.0, 20.0], [3.0, 30.0]]);
    assert_eq!(read("premultiplied.tif").0, [[199.0, 99.0, 49.0]]);
    assert_eq!(read("gray-alpha.tif").0, [[7.0]]);
    assert!(read("infrared.tif").1.contains("left out 1 band"));
}

#[test]
fn invisible_pixels_take_no_color_and_stay_invisible() {
    let files = folder().with_fixture("formats/sprite.png");
    let run = files.solve("fit sprite.png -k 2 --quantized q.png --labels l.csv");
    run.costs(0.0).has("n", 3).says(&["2 fully transparent pixels"]);
    assert_eq!(
        Vec::from_iter(files.read("l.csv").lines().map(|label| label == "-1")),
        [true, false, false, true, false]
    );
    let pixels = image::open(files.path("q.png")).unwrap().into_rgba8().into_raw();
    assert_eq!(pixels, [[0, 0, 0, 0], [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0], [255, 0, 0, 128]].concat());
    assert_eq!(kind(&files, "q.png"), [2, 3]);
}

#[test]
fn cells_with_no_data_are_no_points() {
    let names = Vec::from_iter(fixtures("formats").into_iter().filter(|name| name.contains("/no-data-")));
    assert_eq!(names.len(), 10);
    for name in names {
        let files = folder().with("p.tif", std::fs::read(fixture(&name)).unwrap());
        files.solve("fit p.tif -k 2 --labels l.csv").costs(26.0).has("n", 4).says(&["left out 2 no-data cells"]);
        assert_eq!(files.read("l.csv"), "-1\n0\n0\n1\n-1\n1\n", "{name}");
    }
    let files = folder().with_fixture("formats/no-data-gray.tif").with_fixture("formats/no-data-bands.tif");
    files.solve("fit no-data-bands.tif -k 1 --columns band_2").has("n", 6);
    files.solve("fit no-data-gray.tif -k 2 --quantized q.png");
    let pixels = image::open(files.path("q.png")).unwrap().into_luma_alpha8().into_raw();
    assert_eq!(pixels, [[0, 0], [32, 255], [32, 255], [93, 255], [0, 0], [93, 255]].concat());
}

#[test]
fn every_kind_of_image_is_read_the_right_way_up() {
    // By the value of the orientation, from 1.
    const SHOWN: [[u8; 6]; 8] = [
        [1, 2, 3, 4, 5, 6],
        [3, 2, 1, 6, 5, 4],
        [6, 5, 4, 3, 2, 1],
        [4, 5, 6, 1, 2, 3],
        [1, 4, 2, 5, 3, 6],
        [4, 1, 5, 2, 6, 3],
        [6, 3, 5, 2, 4, 1],
        [3, 6, 2, 5, 1, 4],
    ];
    let names = Vec::from_iter(fixtures("formats").into_iter().filter(|name| name.contains("/turned")));
    assert_eq!(names.len(), 11);
    for name in names {
        for (orientation, shown) in (1..).zip(SHOWN).filter(|(value, _)| *value == 6 || name.ends_with(".tif")) {
            let mut bytes = std::fs::read(fixture(&name)).unwrap();
            if let Some(entry) = bytes.windows(9).position(|entry| entry == [0x12, 1, 3, 0, 1, 0, 0, 0, 6]) {
                bytes[entry + 8] = orientation;
            }
            let pixels = read_rows(&folder().with("p", bytes).path("p"), &ReadOptions::default()).unwrap().0;
            let read = Vec::from_iter(pixels.iter().map(|pixel| (pixel[0] / 10.0).round() as u8));
            assert_eq!(read, shown, "{name} in orientation {orientation}");
        }
    }
    let files = folder().with_fixture("formats/turned-palette.tif");
    files.solve("fit turned-palette.tif -k 6 --quantized q.png");
    let image = image::open(files.path("q.png")).unwrap().into_luma8();
    assert_eq!((image.dimensions(), image.into_raw()), ((2, 3), vec![40, 10, 50, 20, 60, 30]));
}

#[test]
fn depth_profile_and_gamma_are_kept() {
    let files = folder()
        .with_fixture("formats/deep.tif")
        .with_fixture("formats/profiled.png")
        .with_fixture("formats/profiled.tif");
    files.solve("fit deep.tif -k 2 --quantized q.png");
    assert_eq!(image::open(files.path("q.png")).unwrap().as_luma16().unwrap().as_raw(), &[1001, 1001, 60_001]);

    files.solve("fit profiled.png -k 2 --quantized q.png");
    let profile = |name| ImageReader::open(files.path(name)).unwrap().into_decoder().unwrap().icc_profile().unwrap();
    assert_eq!(profile("q.png"), Some(profile("profiled.png").unwrap()));
    files.solve("fit profiled.tif -k 2 --quantized t.png");
    assert_eq!(profile("t.png"), profile("profiled.png"));
    let decoder = png::Decoder::new(std::io::Cursor::new(std::fs::read(files.path("q.png")).unwrap()));
    assert_eq!(decoder.read_info().unwrap().info().gama_chunk.unwrap().into_scaled(), 55_555);
}

#[test]
fn any_image_comes_back_unchanged_with_a_center_for_each_color() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (colors, has_alpha, kind_written) in [
        (2, false, [1, 3]),
        (3, true, [4, 3]),
        (16, false, [4, 3]),
        (256, false, [8, 3]),
        (257, false, [8, 2]),
        (200, true, [8, 6]),
    ] {
        let (files, width) = (folder(), rng.u32(30..40));
        let image = image::RgbaImage::from_fn(width, 30, |x, y| {
            let color = (y * width + x) % colors;
            [color as u8, (color / 2) as u8, 7, if has_alpha { rng.u8(253..) } else { 255 }].into()
        });
        image.save(files.path("p.png")).unwrap();
        files.solve(&format!("fit p.png -k {colors} --quantized q.png")).costs(0.0);
        assert!(image::open(files.path("q.png")).unwrap().into_rgba8() == image, "{colors} colors");
        assert_eq!(kind(&files, "q.png"), kind_written, "{colors} colors");
    }
}
