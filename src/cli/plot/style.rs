//! The size, font and colors of every picture.

use plotters::style::RGBColor;

pub const SIZE: (u32, u32) = (1100, 800);
pub const FONT: &str = "sans-serif";
pub const PALETTE: [RGBColor; 10] = [
    RGBColor(66, 133, 196),
    RGBColor(240, 140, 40),
    RGBColor(80, 168, 88),
    RGBColor(220, 80, 84),
    RGBColor(150, 112, 196),
    RGBColor(60, 188, 196),
    RGBColor(226, 190, 50),
    RGBColor(232, 132, 186),
    RGBColor(156, 112, 88),
    RGBColor(160, 196, 96),
];
