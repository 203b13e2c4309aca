//! A scratch folder with a synthetic experiment in it, the binary, and tables read back.

use std::{
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use arrow_array::{
    RecordBatch,
    cast::AsArray,
    types::{Float64Type, Int32Type, Int64Type},
};
use arrow_schema::DataType;
use arrow_select::concat::concat_batches;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::sample::{ORBITRAP, Sample};

/// A search of the scratch folder's own files, with fixed tolerances.
pub const SEARCH: &str = "search run.mgf --fasta db.fasta --pipeline high-res";
/// Only a test that is going to fail waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

/// A folder that starts with `run.mgf` and `db.fasta`. Commands run inside it.
pub struct Scratch {
    folder: tempfile::TempDir,
    pub sample: Sample,
}

pub struct Finished {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

/// A process that is killed if its test fails.
pub struct Running(pub Child, tempfile::NamedTempFile);

#[derive(Clone, Debug, PartialEq)]
pub struct Table(pub RecordBatch);

impl Scratch {
    pub fn new(spectra: usize) -> Self {
        Self::of(Sample::new(1, spectra, ORBITRAP))
    }

    pub fn of(sample: Sample) -> Self {
        let scratch = Self { folder: tempfile::tempdir().unwrap(), sample };
        scratch.write("run.mgf", scratch.sample.mgf());
        scratch.write("db.fasta", scratch.sample.fasta());
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `allpep` with these arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_allpep"));
        command.args(arguments.split_whitespace()).current_dir(self.folder.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        let output = self.command(arguments).stdin(Stdio::null()).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Finished { status: output.status.code().expect("no signal ended it"), stdout: output.stdout, stderr }
    }

    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &str) -> Finished {
        let finished = self.run(arguments);
        assert_eq!(finished.status, status, "allpep {arguments}\n{}", finished.stderr);
        finished
    }

    /// The table that a command which succeeds writes to standard output.
    #[track_caller]
    pub fn table(&self, arguments: &str) -> Table {
        Table::from_stream(self.expect(0, arguments).stdout.as_slice())
    }

    /// Starts a command with pipes for its standard input and output.
    pub fn start(&self, arguments: &str) -> Running {
        let (mut command, stderr) = (self.command(arguments), tempfile::NamedTempFile::new().unwrap());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(stderr.reopen().unwrap());
        Running(command.spawn().unwrap(), stderr)
    }

    pub fn parquet(&self, name: &str) -> Table {
        Table::from_parquet(&self.path(name))
    }
}

impl Finished {
    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "`{words}` is not in:\n{}", self.stderr);
        self
    }
}

impl Running {
    /// What it has said so far.
    pub fn stderr(&self) -> String {
        fs::read_to_string(self.1.path()).unwrap()
    }

    /// Sends a signal, such as `INT`.
    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for its end, with its pipes left as they are, and checks its status.
    #[track_caller]
    pub fn expect(&mut self, status: i32) {
        wait_until("the process ends", || self.0.try_wait().unwrap().is_some());
        assert_eq!(self.0.wait().unwrap().code(), Some(status), "{}", self.stderr());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "it never came about that {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

impl Table {
    pub fn from_parquet(path: &Path) -> Self {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
        let schema = builder.schema().clone();
        Self(concat_batches(&schema, &Vec::from_iter(builder.build().unwrap().map(Result::unwrap))).unwrap())
    }

    pub fn from_stream(bytes: impl Read) -> Self {
        let reader = arrow_ipc::reader::StreamReader::try_new(bytes, None).unwrap();
        let schema = reader.schema();
        Self(concat_batches(&schema, &Vec::from_iter(reader.map(Result::unwrap))).unwrap())
    }

    pub fn len(&self) -> usize {
        self.0.num_rows()
    }

    /// A column as text, with `;` between a list's items and nothing for a null.
    pub fn texts(&self, name: &str) -> Vec<String> {
        cells(self.0.column_by_name(name).unwrap_or_else(|| panic!("there is no column {name}")))
    }

    /// A numeric or boolean column, with NaN for a null.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        let number = |cell: String| cell.parse().or(cell.parse::<bool>().map(f64::from)).unwrap_or(f64::NAN);
        self.texts(name).into_iter().map(number).collect()
    }

    /// Every row as a line of text, without the columns that name its file.
    pub fn rows(&self) -> Vec<String> {
        let names = self.0.schema_ref().fields().iter().map(|field| field.name());
        let names = names.filter(|name| !["source", "run"].contains(&name.as_str()));
        let columns = Vec::from_iter(names.map(|name| self.texts(name)));
        (0..self.len()).map(|row| Vec::from_iter(columns.iter().map(|cells| cells[row].as_str())).join("\t")).collect()
    }
}

fn cells(array: &dyn arrow_array::Array) -> Vec<String> {
    let cell = |row| match array.data_type() {
        _ if array.is_null(row) => String::new(),
        DataType::Utf8 => array.as_string::<i32>().value(row).into(),
        DataType::Boolean => array.as_boolean().value(row).to_string(),
        DataType::Int32 => array.as_primitive::<Int32Type>().value(row).to_string(),
        DataType::Int64 => array.as_primitive::<Int64Type>().value(row).to_string(),
        DataType::Float64 => format!("{:?}", array.as_primitive::<Float64Type>().value(row)),
        _ => cells(&array.as_list::<i32>().value(row)).join(";"),
    };
    (0..array.len()).map(cell).collect()
}

/// A value from a Parquet file's footer.
pub fn footer(path: &Path, key: &str) -> String {
    let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
    let mut pairs = builder.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    pairs.find(|pair| pair.key == key).and_then(|pair| pair.value.clone()).unwrap()
}

pub fn sorted(rows: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut rows = Vec::from_iter(rows);
    rows.sort();
    rows
}
