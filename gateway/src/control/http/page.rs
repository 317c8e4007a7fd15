//! The live page's files, which are part of the binary.

use super::reply::Reply;

const HTML: &str = "text/html; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

pub(super) struct PageFile {
    path: &'static str,
    content_type: &'static str,
    text: &'static str,
}

macro_rules! page_file {
    ($name:literal, $content_type:expr) => {
        PageFile {
            path: concat!("/", $name),
            content_type: $content_type,
            text: include_str!(concat!("../page/", $name)),
        }
    };
}

const FILES: &[PageFile] = &[
    page_file!("index.html", HTML),
    page_file!("dialogs.css", CSS),
    page_file!("layout.css", CSS),
    page_file!("market.css", CSS),
    page_file!("sessions.css", CSS),
    page_file!("style.css", CSS),
    page_file!("timeline.css", CSS),
    page_file!("tools.css", CSS),
    page_file!("api.js", JAVASCRIPT),
    page_file!("charts.js", JAVASCRIPT),
    page_file!("dom.js", JAVASCRIPT),
    page_file!("faults.js", JAVASCRIPT),
    page_file!("main.js", JAVASCRIPT),
    page_file!("market.js", JAVASCRIPT),
    page_file!("sessions.js", JAVASCRIPT),
    page_file!("ticket.js", JAVASCRIPT),
    page_file!("timeline.js", JAVASCRIPT),
];

impl PageFile {
    pub(super) fn at(path: &str) -> Option<&'static Self> {
        let path = if path == "/" { "/index.html" } else { path };
        FILES.iter().find(|file| file.path == path)
    }

    pub(super) fn reply(&self) -> Reply {
        Reply::ok(self.content_type, self.text)
    }
}
