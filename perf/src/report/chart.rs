//! Line charts as SVG, coloured by the page's style sheet.

use std::fmt::{self, Display};

use super::escaped::Escaped;

const WIDTH: f64 = 880.0;
const HEIGHT: f64 = 280.0;
const MARGIN_LEFT: f64 = 70.0;
const MARGIN_RIGHT: f64 = 40.0;
const MARGIN_TOP: f64 = 28.0;
const MARGIN_BOTTOM: f64 = 28.0;
/// Between a label and the plot or the edge.
const LABEL_GAP: f64 = 8.0;
const LEGEND_SPACING: f64 = 120.0;

/// `Display` gives a heading and the picture.
pub(super) struct Chart {
    pub(super) title: &'static str,
    pub(super) series: Vec<Series>,
    pub(super) x_axis: Axis,
    pub(super) y_scale: Scale,
}

pub(super) struct Series {
    pub(super) name: &'static str,
    pub(super) points: Vec<Point>,
}

pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

#[derive(Clone, Copy)]
pub(super) enum Scale {
    /// From 0.
    Linear,
    /// Powers of ten of a time in microseconds.
    LogMicroseconds,
}

impl Scale {
    fn position(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::LogMicroseconds => value.max(1.0).log10(),
        }
    }
}

/// Its ticks, the first and the last of which are its ends.
#[derive(Clone)]
pub(super) struct Axis(Vec<Tick>);

#[derive(Clone)]
pub(super) struct Tick {
    pub(super) position: f64,
    pub(super) label: String,
}

impl FromIterator<Tick> for Axis {
    fn from_iter<I: IntoIterator<Item = Tick>>(ticks: I) -> Self {
        Self(ticks.into_iter().collect())
    }
}

impl Axis {
    /// Round numbers from 0 to at least `top`. `unit` ends each label.
    pub(super) fn linear(top: f64, unit: &str) -> Self {
        const MAX_STEPS: f64 = 6.0;
        let power = 10_f64.powf((top.max(1e-3) / MAX_STEPS).log10().floor());
        let step = [power, 2.0 * power, 5.0 * power]
            .into_iter()
            .find(|step| top / step <= MAX_STEPS)
            .unwrap_or(10.0 * power);
        let steps = ((top / step).ceil() as u32).max(1);
        let tick = |count: u32| {
            let position = (f64::from(count) * step * 1e6).round() / 1e6;
            let label = format!("{position}{unit}");
            Tick { position, label }
        };
        (0..=steps).map(tick).collect()
    }

    /// How far along it a position lies, from 0 to 1.
    fn fraction(&self, position: f64) -> f64 {
        match &self.0[..] {
            [first, .., last] => (position - first.position) / (last.position - first.position),
            _ => 0.5,
        }
    }

    fn x_pixel(&self, position: f64) -> f64 {
        MARGIN_LEFT + self.fraction(position) * (WIDTH - MARGIN_LEFT - MARGIN_RIGHT)
    }

    fn y_pixel(&self, position: f64) -> f64 {
        HEIGHT - MARGIN_BOTTOM - self.fraction(position) * (HEIGHT - MARGIN_TOP - MARGIN_BOTTOM)
    }
}

impl Chart {
    fn y_values(&self) -> impl Iterator<Item = f64> {
        let points = self.series.iter().flat_map(|series| &series.points);
        points.map(|point| point.y)
    }

    fn y_axis(&self) -> Axis {
        let top = self.y_scale.position(self.y_values().fold(0.0, f64::max));
        match self.y_scale {
            Scale::Linear => Axis::linear(top, ""),
            Scale::LogMicroseconds => {
                let lowest = self.y_values().fold(f64::MAX, f64::min);
                let bottom = self.y_scale.position(lowest).min(top);
                let tick = |power: i32| Tick {
                    position: power.into(),
                    label: time_label(10_f64.powi(power)),
                };
                (bottom as i32..=top as i32 + 1).map(tick).collect()
            }
        }
    }

    fn write_axes(&self, f: &mut fmt::Formatter<'_>, y_axis: &Axis) -> fmt::Result {
        for Tick { position, label } in &y_axis.0 {
            let y = y_axis.y_pixel(*position);
            let right = WIDTH - MARGIN_RIGHT;
            write!(
                f,
                r#"<path class="grid" d="M{MARGIN_LEFT} {y:.1}H{right}"/>"#
            )?;
            let x = MARGIN_LEFT - LABEL_GAP;
            write!(
                f,
                r#"<text x="{x}" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#
            )?;
        }
        for tick in &self.x_axis.0 {
            let x = self.x_axis.x_pixel(tick.position);
            let y = HEIGHT - LABEL_GAP;
            let label = Escaped(&tick.label);
            write!(
                f,
                r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{label}</text>"#
            )?;
        }
        Ok(())
    }

    fn write_series(&self, f: &mut fmt::Formatter<'_>, y_axis: &Axis) -> fmt::Result {
        for (number, Series { name, points }) in (0..).zip(&self.series) {
            write!(f, r#"<g class="line{number}"><polyline points=""#)?;
            for point in points {
                let x = self.x_axis.x_pixel(point.x);
                let y = y_axis.y_pixel(self.y_scale.position(point.y));
                write!(f, "{x:.1},{y:.1} ")?;
            }
            let legend_x = MARGIN_LEFT + LEGEND_SPACING * f64::from(number);
            write!(f, r#""/><text x="{legend_x}" y="14">{name}</text></g>"#)?;
        }
        Ok(())
    }
}

impl Display for Chart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let title = Escaped(self.title);
        write!(f, "<h2>{title}</h2>")?;
        write!(
            f,
            r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{title}">"#
        )?;
        let y_axis = self.y_axis();
        self.write_axes(f, &y_axis)?;
        self.write_series(f, &y_axis)?;
        f.write_str("</svg>")
    }
}

fn time_label(microseconds: f64) -> String {
    match microseconds {
        1e6.. => format!("{} s", microseconds / 1e6),
        1e3.. => format!("{} ms", microseconds / 1e3),
        _ => format!("{microseconds} µs"),
    }
}
