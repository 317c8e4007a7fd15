//! Sends the control port exactly the request that a test says.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::server::Server;

#[derive(Debug)]
pub(crate) struct Response {
    pub(crate) status: u16,
    pub(crate) body: String,
}

/// `request` is the method and the path. Each of `headers` ends its line; Host is added if missing.
pub(crate) fn http(server: &Server, request: &str, headers: &str, body: &str) -> Response {
    let mut stream = TcpStream::connect(server.control).unwrap();
    let host = if headers.contains("Host:") {
        String::new()
    } else {
        format!("Host: {}\r\n", server.control)
    };
    write!(
        stream,
        "{request} HTTP/1.1\r\n{host}{headers}Content-Length: {}\r\n\r\n{body}",
        body.len()
    )
    .unwrap();
    let mut response = Vec::new();
    // A server that closes with input unread resets the connection.
    _ = stream.read_to_end(&mut response);
    let response = String::from_utf8(response).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    Response {
        status: head.split(' ').nth(1).unwrap().parse().unwrap(),
        body: body.into(),
    }
}
