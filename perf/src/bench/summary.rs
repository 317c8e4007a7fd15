//! One figure over a bench's rounds.

pub(super) struct Summary {
    lowest: f64,
    pub(super) median: f64,
    highest: f64,
}

impl Summary {
    pub(super) fn new(mut values: Vec<f64>) -> Self {
        if values.is_empty() {
            values.push(f64::NAN);
        }
        values.sort_by(f64::total_cmp);
        let last = values.len() - 1;
        Self {
            lowest: values[0],
            median: values[last / 2].midpoint(values[last.div_ceil(2)]),
            highest: values[last],
        }
    }

    pub(super) fn range(&self) -> [f64; 2] {
        [self.lowest, self.highest]
    }
}

/// The text of a figure, unless that was not measured.
pub(super) fn or_dash(figure: f64, text: String) -> String {
    if figure.is_nan() { "-".into() } else { text }
}
