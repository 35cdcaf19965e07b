//! A cactus plot: for each tool, how many instances it decides within a given time each.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::Row;
use crate::tables::decided;
use crate::tools::Tool;

const SHORTEST_TIME: f64 = 0.001;

pub fn cactus(path: &Path, tools: &[Tool], rows: &[Row], limit: f64) -> Result<(), Box<dyn Error>> {
    let area = SVGBackend::new(path, (760, 440)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(64)
        .build_cartesian_2d(0..rows.len() + 4, (SHORTEST_TIME..limit).log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 16))
        .x_desc("Instances decided")
        .y_desc("Seconds for each")
        .y_label_formatter(&|seconds| format!("{}", (seconds * 1000.0).round() / 1000.0))
        .draw()?;
    for (index, tool) in tools.iter().enumerate() {
        let mut times: Vec<f64> =
            decided(rows, index).map(|a| a.seconds.clamp(SHORTEST_TIME, limit)).collect();
        times.sort_by(f64::total_cmp);
        let style = Palette99::pick([3, 6, 0, 4, 1].get(index).copied().unwrap_or(index + 2))
            .stroke_width(2);
        chart
            .draw_series(LineSeries::new((1..).zip(times), style))?
            .label(tool.name())
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .border_style(BLACK.mix(0.3))
        .draw()?;
    Ok(area.present()?)
}
