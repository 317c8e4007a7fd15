//! HTTP: one request to a connection, with a bound on their number, size and time.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};
use tokio::time::{sleep, timeout};

use super::routes::Reply;
use super::{Control, Refusal};

/// Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 64;
/// For a request's head, and again for its body.
const MAX_SIZE: usize = 64 << 10;
const SENDING_TIME: Duration = Duration::from_secs(5);
const CONNECTION_TIME: Duration = Duration::from_secs(120);
const POLICY: &str = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'";

/// Dropping it ends the control thread.
#[derive(Debug)]
pub(crate) struct Running {
    _stop: oneshot::Sender<()>,
}

pub(crate) fn start(
    control: Control,
    listener: mio::net::TcpListener,
) -> io::Result<(Running, JoinHandle<()>)> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_name("control")
        .max_blocking_threads(8)
        .build()?;
    let listener = runtime.block_on(async { TcpListener::from_std(listener.into()) })?;
    runtime.spawn(accept(Arc::new(control), listener));
    let (stop, stopped) = oneshot::channel();
    let thread = thread::Builder::new()
        .name("control".into())
        .spawn(move || _ = runtime.block_on(stopped))?;
    Ok((Running { _stop: stop }, thread))
}

async fn accept(control: Arc<Control>, listener: TcpListener) {
    let room = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(place) = Arc::clone(&room).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Descriptors have run out.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let control = Arc::clone(&control);
        let service = service_fn(move |request| respond(Arc::clone(&control), request));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(SENDING_TIME)
            .max_buf_size(MAX_SIZE)
            .max_header_size(MAX_SIZE)
            .keep_alive(false)
            .half_close(true);
        let connection = http.serve_connection(TokioIo::new(stream), service);
        tokio::spawn(async move {
            _ = timeout(CONNECTION_TIME, connection).await;
            drop(place);
        });
    }
}

async fn respond(
    control: Arc<Control>,
    request: Request<Incoming>,
) -> Result<Response<Full<Bytes>>, Infallible> {
    let (head, body) = request.into_parts();
    let reply = match timeout(SENDING_TIME, Limited::new(body, MAX_SIZE).collect()).await {
        Ok(Ok(body)) => {
            let reply =
                tokio::task::spawn_blocking(move || control.route(&head, &body.to_bytes())).await;
            reply.unwrap_or_else(|cause| {
                Err(Refusal(
                    StatusCode::INTERNAL_SERVER_ERROR,
                    cause.to_string(),
                ))
            })
        }
        Ok(Err(_)) => Err(Refusal(
            StatusCode::PAYLOAD_TOO_LARGE,
            "the body is cut short, or above 64 KiB".into(),
        )),
        Err(_) => Err(Refusal(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not come in time".into(),
        )),
    };
    let (status, Reply { content_type, body }) = match reply {
        Ok(reply) => (StatusCode::OK, reply),
        Err(Refusal(status, error)) => (status, serde_json::json!({ "error": error }).into()),
    };
    let response = Response::builder()
        .status(status)
        .header(header::CONTENT_TYPE, content_type)
        .header(header::CACHE_CONTROL, "no-store")
        .header(header::CONTENT_SECURITY_POLICY, POLICY)
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    Ok(response
        .body(Full::new(body))
        .expect("these headers are valid"))
}
