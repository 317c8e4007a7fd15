//! Which methods each path of the API takes.

/// `{}` stands for any one segment.
const QUERIES: &[&str] = &[
    "metrics",
    "api/status",
    "api/securities",
    "api/books/{}",
    "api/trades",
    "api/sessions",
    "api/sessions/{}/messages",
    "api/faults",
];
const INSTRUCTIONS: &[&str] = &[
    "api/clock",
    "api/next-day",
    "api/speed",
    "api/pause",
    "api/resume",
    "api/suspend",
    "api/orders",
    "api/orders/cancel",
    "api/trades/cancel",
    "api/free-open",
    "api/free-quote",
    "api/weather",
    "api/end-trading",
    "api/news",
    "api/crowd",
    "api/faults",
    "api/reload",
    "api/reset",
    "api/sessions/{}/reset",
    "api/sessions/{}/unlock",
];

/// As the Allow header has them. `None` if there is no such path.
pub(super) fn methods_of(segments: &[&str]) -> Option<&'static str> {
    let is_among = |routes: &[&str]| routes.iter().any(|route| fits(route, segments));
    match (is_among(QUERIES), is_among(INSTRUCTIONS)) {
        (true, true) => Some("GET, POST"),
        (true, false) => Some("GET"),
        (false, true) => Some("POST"),
        (false, false) => None,
    }
}

fn fits(route: &str, segments: &[&str]) -> bool {
    let mut pairs = route.split('/').zip(segments);
    route.split('/').count() == segments.len()
        && pairs.all(|(wanted, given)| wanted == "{}" || wanted == *given)
}
