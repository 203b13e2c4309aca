//! The connections, the thread that serves them, and their failures in a user's words.

use std::{
    collections::BTreeMap,
    env,
    error::Error,
    fmt, future, io, iter,
    sync::{Arc, Mutex, mpsc},
    thread,
};

use anyhow::{Context, Result};
use object_store::{
    ClientConfigKey, ObjectStore,
    aws::{AmazonS3Builder, AmazonS3ConfigKey},
    path::Path as Key,
};
use tokio::{runtime::Handle, task::AbortHandle};

use super::Address;

/// For one request. The client's own 30 s would fail a chunk on a slow line.
const TIMEOUT: &str = "5m";
/// The variables, other than keys, by which a machine gets a role, or asks for none.
const OTHER_CREDENTIALS: [&str; 4] = [
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_SKIP_SIGNATURE",
];

pub type Store = Arc<dyn ObjectStore>;

/// Made at the first use. Requests have a runtime of their own, so that any thread may wait for one.
static CLIENTS: Mutex<(Option<Handle>, BTreeMap<String, Store>)> = Mutex::new((None, BTreeMap::new()));

/// A request under way. Dropping it gives it up.
pub struct Pending<T> {
    answer: mpsc::Receiver<object_store::Result<T>>,
    task: AbortHandle,
}

/// The store has failed or refused. Unlike damage, this says nothing of what an object holds.
#[derive(Debug)]
pub struct Failure {
    why: String,
    is_absence: bool,
}

impl Address {
    /// Starts a request for this address. The client repeats one that fails for a passing reason.
    pub(super) fn start<T, F>(&self, request: impl FnOnce(Store, Key) -> F) -> Result<Pending<T>>
    where
        T: Send + 'static,
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let key = self.key()?;
        let (runtime, store) = connect(&self.bucket)?;
        let ((reply, answer), request) = (mpsc::channel(), request(store, key));
        let task = runtime.spawn(async move { reply.send(request.await).is_ok() }).abort_handle();
        Ok(Pending { answer, task })
    }

    pub(super) fn ask<T, F>(&self, request: impl FnOnce(Store, Key) -> F) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        Ok(self.start(request)?.wait()?)
    }
}

fn connect(bucket: &str) -> Result<(Handle, Store)> {
    let (runtime, stores) = &mut *CLIENTS.lock().expect("nothing panics with the lock held");
    let runtime = match runtime {
        Some(runtime) => runtime,
        None => runtime.insert(start_runtime().context("cannot start a thread")?),
    };
    if !stores.contains_key(bucket) {
        stores.insert(bucket.into(), store(bucket).context("the AWS_ variables cannot be used")?);
    }
    Ok((runtime.clone(), stores[bucket].clone()))
}

fn start_runtime() -> io::Result<Handle> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let handle = runtime.handle().clone();
    thread::Builder::new().name("s3".into()).spawn(move || runtime.block_on(future::pending::<()>()))?;
    Ok(handle)
}

fn store(bucket: &str) -> Result<Store> {
    // A program that uses the library may have chosen its own already.
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere with a C compiler")]
    rustls::crypto::ring::default_provider().install_default().ok();
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
    let endpoints = [AmazonS3ConfigKey::S3Endpoint, AmazonS3ConfigKey::Endpoint];
    if let Some(endpoint) = endpoints.iter().find_map(|key| builder.get_config_value(key)) {
        let url = reqwest::Url::parse(&endpoint).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let url = url.filter(|_| !endpoint.contains(char::is_whitespace));
        let url =
            url.with_context(|| format!("the endpoint `{endpoint}` is no URL: write it as in https://host:9000"))?;
        builder = builder.with_allow_http(url.scheme() == "http");
    }
    // The client would panic at what cannot go into a header, such as the line end of a file saved on Windows.
    for name in ["AWS_ACCESS_KEY_ID", "AWS_SESSION_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION"] {
        let is_plain = env::var(name).unwrap_or_default().bytes().all(|byte| byte.is_ascii_graphic());
        anyhow::ensure!(is_plain, "{name} holds a space, a line end or a letter that is not ASCII");
    }
    if env::var_os("AWS_TIMEOUT").is_none() {
        builder = builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), TIMEOUT);
    }
    Ok(Arc::new(builder.build().map_err(Failure::from)?))
}

impl<T> Pending<T> {
    pub fn wait(self) -> Result<T, Failure> {
        Ok(self.answer.recv().map_err(|_| Failure::new("the S3 client has stopped"))??)
    }
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Failure {
    pub(super) fn new(why: impl fmt::Display) -> Self {
        Self { why: why.to_string(), is_absence: false }
    }

    /// Whether the bucket answered that it has no such object.
    pub fn is_absence(error: &anyhow::Error) -> bool {
        error.downcast_ref::<Self>().is_some_and(|failure| failure.is_absence)
    }

    /// The failure that ended the reading of a `Download`.
    pub fn behind(error: &io::Error) -> Option<Self> {
        error.get_ref()?.downcast_ref::<Self>().map(Self::new)
    }
}

impl From<object_store::Error> for Failure {
    fn from(error: object_store::Error) -> Self {
        const KEYS: &str = "check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN";
        // The client keeps the server's answer only as text.
        let text = error.to_string();
        let between = |open, close| Some(text.split_once(open)?.1.split_once(close)?.0);
        let code = between("<Code>", "</Code>");
        let why = match (code, &error) {
            (Some("NoSuchBucket"), _) => "there is no such bucket".into(),
            (Some(code @ ("InvalidAccessKeyId" | "SignatureDoesNotMatch" | "InvalidToken" | "ExpiredToken")), _) => {
                format!("the server refuses the keys ({code}): {KEYS}")
            }
            (Some("AccessDenied"), _) => format!("access is denied: {KEYS}, and what the bucket allows them"),
            (Some("NoSuchKey"), _) | (None, object_store::Error::NotFound { .. }) => {
                return Self { why: "there is no such object".into(), is_absence: true };
            }
            (_, object_store::Error::Precondition { .. }) => "it was replaced while it was being read".into(),
            (Some(code), _) => format!("the server says {code}: {}", between("<Message>", "</Message>").unwrap_or("")),
            _ if text.contains("redirect without LOCATION") => "the bucket is in another region: set AWS_REGION".into(),
            _ => {
                let root = iter::successors(Some(&error as &dyn Error), |&error| error.source()).last();
                let root = root.map(|root| root.to_string()).filter(|root| !text.contains(root));
                let is_set = |name: &&str| env::var_os(name).is_some();
                let has_keys = OTHER_CREDENTIALS.iter().chain(&["AWS_ACCESS_KEY_ID"]).any(is_set);
                let hint = if has_keys { "" } else { ". AWS_ACCESS_KEY_ID is not set, so the machine needs a role" };
                let text = text.trim_start_matches("Generic S3 error: ");
                format!("{text}{}{hint}", root.map(|root| format!(": {root}")).unwrap_or_default())
            }
        };
        Self::new(why)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.why)
    }
}

impl Error for Failure {}
