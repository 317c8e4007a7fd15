//! Line charts as SVG, coloured by the page's style sheet.

use super::page::Escaped;

const WIDTH: f64 = 880.0;
const HEIGHT: f64 = 280.0;
/// The margins around the plot: left, right, top, bottom.
const MARGINS: [f64; 4] = [70.0, 40.0, 28.0, 28.0];

pub(super) struct Chart {
    pub(super) lines: Vec<(&'static str, Vec<(f64, f64)>)>,
    /// The marks on the horizontal axis, the first and the last of which are its ends.
    pub(super) marks: Vec<(f64, String)>,
    /// Whether the values are microseconds, on a logarithmic scale. Otherwise they start at 0.
    pub(super) is_latency: bool,
}

/// Round numbers from 0 to at least `top`.
pub(super) fn steps(top: f64) -> Vec<f64> {
    let power = 10_f64.powf((top.max(1e-3) / 6.0).log10().floor());
    let step = [1.0, 2.0, 5.0]
        .map(|it| it * power)
        .into_iter()
        .find(|step| top / step <= 6.0)
        .unwrap_or(10.0 * power);
    (0..=((top / step).ceil() as u32).max(1))
        .map(|count| (f64::from(count) * step * 1e6).round() / 1e6)
        .collect()
}

fn time(microseconds: f64) -> String {
    match microseconds {
        1e6.. => format!("{} s", microseconds / 1e6),
        1e3.. => format!("{} ms", microseconds / 1e3),
        _ => format!("{microseconds} µs"),
    }
}

impl Chart {
    pub(super) fn svg(&self, title: &str) -> String {
        let values = || {
            self.lines
                .iter()
                .flat_map(|(_, points)| points)
                .map(|point| point.1)
        };
        let scale = |value: f64| {
            if self.is_latency {
                value.max(1.0).log10()
            } else {
                value
            }
        };
        let top = scale(values().fold(0.0, f64::max));
        let levels: Vec<_> = if self.is_latency {
            let bottom = scale(values().fold(f64::MAX, f64::min)).min(top) as i32;
            (bottom..=top as i32 + 1)
                .map(|power| (power.into(), time(10_f64.powi(power))))
                .collect()
        } else {
            steps(top)
                .into_iter()
                .map(|step| (step, step.to_string()))
                .collect()
        };
        let share = |value: f64, marks: &[(f64, String)]| match marks {
            [first, .., last] => (value - first.0) / (last.0 - first.0),
            _ => 0.5,
        };
        let [left, right, above, below] = MARGINS;
        let x = |value| left + share(value, &self.marks) * (WIDTH - left - right);
        let y = |value| HEIGHT - below - share(value, &levels) * (HEIGHT - above - below);

        let mut svg = format!(
            r#"<h2>{0}</h2><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{0}">"#,
            Escaped(title)
        );
        for (level, label) in &levels {
            let (y, end, before) = (y(*level), WIDTH - right, left - 8.0);
            svg += &format!(
                r#"<path class="grid" d="M{left} {y:.1}H{end}"/><text x="{before}" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#
            );
        }
        for (mark, label) in &self.marks {
            svg += &format!(
                r#"<text x="{:.1}" y="{}" text-anchor="middle">{}</text>"#,
                x(*mark),
                HEIGHT - 8.0,
                Escaped(label)
            );
        }
        for ((name, points), number) in self.lines.iter().zip(0..) {
            let points = String::from_iter(
                points
                    .iter()
                    .map(|&(at, value)| format!("{:.1},{:.1} ", x(at), y(scale(value)))),
            );
            let legend = left + 120.0 * f64::from(number);
            svg += &format!(
                r#"<g class="line{number}"><polyline points="{points}"/><text x="{legend}" y="14">{name}</text></g>"#
            );
        }
        svg + "</svg>"
    }
}
