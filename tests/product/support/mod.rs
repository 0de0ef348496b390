//! Running the program and the things that it talks to. Everything listens on loopback.

pub mod chromium;
pub mod forms;
pub mod link;
pub mod page_checks;
pub mod raw_mqtt;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

pub const TABLES: [&str; 6] = ["expansions", "contributions", "origin", "abundance", "arrays", "production"];

/// Generous, because it only bounds a test that has already failed.
const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn in_project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn shared(path: &str) -> String {
    in_project(&format!("../shared/data/{path}"))
}

pub fn example_sheets() -> [String; 4] {
    ["releases", "totals", "carcasses", "lab-reads"]
        .map(|sheet| in_project(&format!("examples/upper-sacramento-2010/{sheet}.csv")))
}

/// The example season and 30,000 more made-up carcasses, enough for many batches.
pub fn large_season(folder: &Folder) -> Vec<String> {
    let row = |fish: u32| {
        format!("Reach {},chinook,2010-10-{:02},fresh,unclipped,{}\n", fish % 7, fish % 28 + 1, 500 + fish % 499)
    };
    let sheet = folder.write(
        "many.csv",
        format!("stratum,species,date,condition,clip,length_mm\n{}", (0..30_000).map(row).collect::<String>()),
    );
    example_sheets().into_iter().chain([sheet.display().to_string()]).collect()
}

/// A made-up total, as JSON.
pub fn total(stratum: &str) -> String {
    json!({ "kind": "total", "stratum": stratum, "species": "coho", "date": "2026-07-01", "fish": 90 }).to_string()
}

/// The program under test: `FISHTALLY`, such as an installed one, or else the one just built.
pub fn program() -> String {
    std::env::var("FISHTALLY").unwrap_or(env!("CARGO_BIN_EXE_fishtally").to_owned())
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[track_caller]
pub fn assert_close(actual: &Value, expected: f64, tolerance: f64) {
    assert!(
        actual.as_f64().is_some_and(|actual| (actual - expected).abs() <= tolerance),
        "got {actual}, expected {expected} ± {tolerance}"
    );
}

/// A process whose output is collected, and which is killed when dropped.
pub struct Process {
    child: Child,
    output: [Arc<Mutex<String>>; 2],
    readers: Vec<std::thread::JoinHandle<()>>,
}

/// What a finished process said.
#[derive(Debug)]
pub struct Finished {
    pub status: ExitStatus,
    pub out: String,
    pub errors: String,
}

impl Finished {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert!(self.status.success(), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn failed_with(self, message: &str) -> Self {
        assert!(self.status.code() == Some(1) && self.errors.contains(message), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:#?}"))
    }
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = started
            .unwrap_or_else(|error| panic!("cannot start {command:?}: {error}; scripts/test installs what is needed"));
        let output: [Arc<Mutex<String>>; 2] = Default::default();
        let pipes: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        let collect = |(pipe, text): (Box<dyn Read + Send>, Arc<Mutex<String>>)| {
            std::thread::spawn(move || {
                BufReader::new(pipe)
                    .lines()
                    .map_while(Result::ok)
                    .for_each(|line| text.lock().unwrap().push_str(&(line + "\n")))
            })
        };
        let readers = pipes.into_iter().zip(output.clone()).map(collect).collect();
        Self { child, output, readers }
    }

    /// Waits for a line that holds `marker`, and returns what follows it.
    #[track_caller]
    pub fn wait_for(&mut self, marker: &str) -> String {
        eventually(marker, || {
            let output = self.output.each_ref().map(|text| text.lock().unwrap().clone()).concat();
            let found = output.lines().find_map(|line| Some(line.split_once(marker)?.1.to_owned()));
            assert!(
                found.is_some() || !self.readers.iter().all(|reader| reader.is_finished()),
                "it ended without {marker:?}:\n{output}"
            );
            found
        })
    }

    pub fn type_in(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        drop(self.child.stdin.take());
        let status = eventually("a process to end", || self.child.try_wait().unwrap());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        let [out, errors] = self.output.each_ref().map(|text| text.lock().unwrap().clone());
        Finished { status, out, errors }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status().unwrap().success());
    }

    pub fn terminate(self) -> Finished {
        self.signal("TERM");
        self.finish()
    }
}

impl Drop for Process {
    /// On Unix this is SIGKILL.
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A scratch folder that commands run in, which makes it their season too.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with_imported(files: &[impl AsRef<str>]) -> Self {
        let folder = Self::new();
        folder.run(&with_files(&["import"], files)).succeeded();
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn append(&self, name: &str, text: &str) {
        let file = std::fs::File::options().create(true).append(true).open(self.path().join(name));
        file.unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(program());
        command.args(arguments).current_dir(self.path()).env_remove("RUST_LOG");
        command
    }

    pub fn start(&self, arguments: &[&str]) -> Process {
        Process::start(&mut self.command(arguments))
    }

    pub fn run(&self, arguments: &[&str]) -> Finished {
        self.start(arguments).finish()
    }

    /// The same with no time limit, and a third quicker, for a test that runs thousands of commands.
    pub fn run_quickly(&self, arguments: &[&str]) -> Finished {
        let done = self.command(arguments).stdin(Stdio::null()).output().unwrap();
        let [out, errors] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Finished { status: done.status, out, errors }
    }

    #[track_caller]
    pub fn estimate(&self, arguments: &[&str]) -> Vec<Value> {
        serde_json::from_value(self.run(&[&["estimate", "--format", "json"], arguments].concat()).succeeded().json())
            .unwrap()
    }

    /// Every table, digit for digit.
    pub fn all_estimates(&self) -> [Vec<Value>; TABLES.len()] {
        TABLES.map(|table| self.estimate(&[table]))
    }

    pub fn start_upload(&self, port: u16, files: &[impl AsRef<str>]) -> Process {
        self.start(&with_files(
            &["upload", "--outbox", "outbox", "--broker", &format!("mqtt://127.0.0.1:{port}")],
            files,
        ))
    }

    pub fn batches_in_outbox(&self) -> usize {
        let entries = std::fs::read_dir(self.path().join("outbox")).into_iter().flatten();
        entries
            .filter(|entry| entry.as_ref().unwrap().path().extension().is_some_and(|extension| extension == "batch"))
            .count()
    }

    /// A server on `mosquitto`, or with its own broker.
    pub fn serve(&self, mosquitto: Option<&Mosquitto>) -> Server {
        let url = mosquitto.map(|mosquitto| format!("mqtt://127.0.0.1:{}", mosquitto.port));
        let broker = url.as_deref().map_or(["--mqtt", "0"], |url| ["--broker", url]);
        Server::ready(self.start(&[&["serve", "--http", "0"], &broker[..]].concat()))
    }
}

pub fn with_files<'a>(arguments: &[&'a str], files: &'a [impl AsRef<str>]) -> Vec<&'a str> {
    arguments.iter().copied().chain(files.iter().map(AsRef::as_ref)).collect()
}

pub struct Server {
    pub process: Process,
    pub url: String,
    pub mqtt_port: u16,
}

impl Server {
    pub fn ready(mut process: Process) -> Self {
        let (url, mqtt_port) =
            (process.wait_for("Dashboard: "), process.wait_for("Broker: mqtt://127.0.0.1:").parse().unwrap());
        let server = Self { process, url, mqtt_port };
        eventually("the server to be healthy", || (server.get("/healthz").0 == 200).then_some(()));
        server
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        let mut response = http().get(format!("{}{path}", self.url)).call().unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    #[track_caller]
    pub fn api(&self, path: &str) -> Value {
        let (status, body) = self.get(&format!("/api/v1/{path}"));
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    /// Waits until the API gives what `estimate` does.
    pub fn catch_up(&self, expected: &[Vec<Value>; TABLES.len()]) {
        for (table, rows) in TABLES.iter().zip(expected) {
            eventually(table, || (self.api(&format!("estimates/{table}")).as_array() == Some(rows)).then_some(()));
        }
    }
}

pub fn http() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).http_status_as_error(false).timeout_global(Some(PATIENCE)).build().into()
}

pub struct Mosquitto {
    pub port: u16,
    _process: Process,
    _folder: Folder,
}

impl Mosquitto {
    pub fn start() -> Self {
        Self::on(free_port())
    }

    pub fn on(port: u16) -> Self {
        Self::with(port, "allow_anonymous true")
    }

    pub fn with(port: u16, settings: &str) -> Self {
        let folder = Folder::new();
        // Started by root, it would otherwise change to a user that cannot read a test's files.
        let settings = folder.write("mosquitto.conf", format!("listener {port} 127.0.0.1\nuser root\n{settings}\n"));
        let process = Process::start(Command::new("mosquitto").arg("-c").arg(settings));
        eventually("Mosquitto to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
        Self { port, _process: process, _folder: folder }
    }
}

/// Starts `mosquitto_pub` or `mosquitto_sub` on `topic`, which is below `fishtally/v1`.
pub fn mqtt_client(program: &str, port: u16, topic: &str, arguments: &[&str]) -> Process {
    // Line buffering lets a test see that a subscription is in place.
    let mut command = Command::new("stdbuf");
    command.args([
        "-oL",
        program,
        "-h",
        "127.0.0.1",
        "-q",
        "1",
        "-p",
        &port.to_string(),
        "-t",
        &format!("fishtally/v1/{topic}"),
    ]);
    Process::start(command.args(arguments))
}

pub fn publish(port: u16, message: &str) {
    mqtt_client("mosquitto_pub", port, "events/test", &["-m", message]).finish().succeeded();
}
