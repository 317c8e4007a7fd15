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
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, oneshot};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use super::access::AccessPolicy;
use super::reply::{HttpError, Reply};
use super::router::Router;
use crate::config::Secret;
use crate::control::api::Control;

/// Further clients wait in the kernel's queue.
const MAX_CONNECTIONS: usize = 64;
/// Further requests wait for one of these threads.
const MAX_HANDLER_THREADS: usize = 8;
/// For a request's head, and again for its body.
const MAX_BYTES: usize = 64 << 10;
/// For a request's head, and again for its body.
const READ_TIMEOUT: Duration = Duration::from_secs(5);
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(120);
const ACCEPT_RETRY_INTERVAL: Duration = Duration::from_millis(100);
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'";

/// The control port, before it serves.
pub(crate) struct HttpServer {
    listener: mio::net::TcpListener,
    access: AccessPolicy,
}

/// Dropping it ends the server's thread.
#[derive(Debug)]
pub(crate) struct ShutdownGuard {
    _stop: oneshot::Sender<()>,
}

impl HttpServer {
    pub(crate) fn new(listener: mio::net::TcpListener, token: Option<Secret>) -> Self {
        Self {
            listener,
            access: AccessPolicy::new(token),
        }
    }

    /// Serves on a thread of its own.
    pub(crate) fn start(
        self,
        control: Arc<Control>,
    ) -> io::Result<(ShutdownGuard, JoinHandle<()>)> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .thread_name("control")
            .max_blocking_threads(MAX_HANDLER_THREADS)
            .build()?;
        let listener = runtime.block_on(async { TcpListener::from_std(self.listener.into()) })?;
        let router = Arc::new(Router::new(control, self.access));
        runtime.spawn(accept(router, listener));
        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new()
            .name("control".into())
            .spawn(move || _ = runtime.block_on(stopped))?;
        Ok((ShutdownGuard { _stop: stop }, thread))
    }
}

async fn accept(router: Arc<Router>, listener: TcpListener) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(permit) = Arc::clone(&permits).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Descriptors have run out.
            sleep(ACCEPT_RETRY_INTERVAL).await;
            continue;
        };
        let connection = serve(Arc::clone(&router), stream);
        tokio::spawn(async move {
            // A connection that fails or times out concerns only its client.
            _ = timeout(CONNECTION_TIMEOUT, connection).await;
            drop(permit);
        });
    }
}

async fn serve(router: Arc<Router>, stream: TcpStream) -> hyper::Result<()> {
    let service = service_fn(move |request| respond(Arc::clone(&router), request));
    http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(READ_TIMEOUT)
        .max_buf_size(MAX_BYTES)
        .max_header_size(MAX_BYTES)
        .keep_alive(false)
        .half_close(true)
        .serve_connection(TokioIo::new(stream), service)
        .await
}

async fn respond(
    router: Arc<Router>,
    request: Request<Incoming>,
) -> Result<Response<Full<Bytes>>, Infallible> {
    let reply = handle(router, request).await;
    let reply = reply.unwrap_or_else(HttpError::into_reply);
    let mut response = Response::builder()
        .status(reply.status)
        .header(header::CONTENT_TYPE, reply.content_type)
        .header(header::CACHE_CONTROL, "no-store")
        .header(header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY)
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    if let Some(methods) = reply.allow {
        response = response.header(header::ALLOW, methods);
    }
    let response = response.body(Full::new(reply.body));
    Ok(response.expect("these headers are valid"))
}

async fn handle(router: Arc<Router>, request: Request<Incoming>) -> Result<Reply, HttpError> {
    let (head, body) = request.into_parts();
    let body = read_body(body).await?;
    spawn_blocking(move || router.route(&head, &body))
        .await
        .map_err(|cause| HttpError::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?
}

async fn read_body(body: Incoming) -> Result<Bytes, HttpError> {
    match timeout(READ_TIMEOUT, Limited::new(body, MAX_BYTES).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(_)) => Err(HttpError::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            "the body is cut short, or above 64 KiB",
        )),
        Err(_) => Err(HttpError::new(
            StatusCode::REQUEST_TIMEOUT,
            "the body did not come in time",
        )),
    }
}
