//! Ctrl-C and SIGTERM, as something to wait for.

use std::io;

use anyhow::Result;
use futures::{FutureExt, Stream, StreamExt, future::BoxFuture, stream};

use crate::formats::spectra::convert;

/// From now on, the first signal only ends any converter and completes the future.
/// A second ends the process, in case winding up is stuck.
pub fn listen() -> Result<BoxFuture<'static, ()>> {
    let mut signals = Box::pin(signals()?);
    let (first, heard) = tokio::sync::oneshot::channel();
    tokio::spawn(async move {
        signals.next().await;
        convert::stop_all();
        first.send(()).ok();
        signals.next().await;
        std::process::exit(1);
    });
    Ok(heard.map(drop).boxed())
}

#[cfg(unix)]
fn signals() -> io::Result<impl Stream<Item = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let of = |kind| signal(kind).map(|mut signal| stream::poll_fn(move |context| signal.poll_recv(context)));
    Ok(stream::select(of(SignalKind::interrupt())?, of(SignalKind::terminate())?))
}

#[cfg(windows)]
fn signals() -> io::Result<impl Stream<Item = ()>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};
    // Ctrl-Break is the one that another program can send.
    let (mut c, mut other) = (ctrl_c()?, ctrl_break()?);
    let c = stream::poll_fn(move |context| c.poll_recv(context));
    Ok(stream::select(c, stream::poll_fn(move |context| other.poll_recv(context))))
}
