//! Headless Chromium, driven through ChromeDriver.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{Folder, Process, eventually, http};

pub struct Chromium {
    session: String,
    _driver: Process,
    _profile: Folder,
}

impl Chromium {
    pub fn open(url: &str) -> Self {
        // Left to choose, it takes a port that is free in IPv6 and may not be in IPv4.
        let mut driver = Process::start(Command::new("chromedriver").arg(format!("--port={}", super::free_port())));
        let port = driver.wait_for("started successfully on port ");
        let profile = Folder::new();
        let profile_flag = format!("--user-data-dir={}", profile.path().display());
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            &profile_flag,
        ];
        // Chromium will not start as root with its sandbox on.
        if profile.path().metadata().unwrap().uid() == 0 {
            flags.push("--no-sandbox");
        }
        let sessions = format!("http://127.0.0.1:{}/session", port.trim_end_matches('.'));
        let session =
            post(&sessions, &json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": { "args": flags } } } }));
        let browser = Self {
            session: format!("{sessions}/{}", session["sessionId"].as_str().unwrap()),
            _driver: driver,
            _profile: profile,
        };
        browser.resize(1366, 768);
        browser.go_to(url);
        browser
    }

    /// It is loaded afresh even where only the part after # differs.
    pub fn go_to(&self, url: &str) {
        for url in ["about:blank", url] {
            post(&format!("{}/url", self.session), &json!({ "url": url }));
        }
    }

    fn command(&self, name: &str, parameters: &Value) -> Value {
        post(&format!("{}/goog/cdp/execute", self.session), &json!({ "cmd": name, "params": parameters }))
    }

    /// Of the whole page, if `SCREENSHOTS` names a folder.
    pub fn keep_picture(&self, name: &str) {
        let Ok(folder) = std::env::var("SCREENSHOTS") else { return };
        let clip = self
            .run("return { x: 0, y: 0, width: innerWidth, height: document.documentElement.scrollHeight, scale: 1 }");
        let picture = self.command("Page.captureScreenshot", &json!({ "captureBeyondViewport": true, "clip": clip }));
        std::fs::write(
            format!("{folder}/{name}.png"),
            BASE64_STANDARD.decode(picture["data"].as_str().unwrap()).unwrap(),
        )
        .unwrap();
    }

    /// On letter paper.
    pub fn printed_pages(&self) -> usize {
        let file =
            BASE64_STANDARD.decode(self.command("Page.printToPDF", &json!({}))["data"].as_str().unwrap()).unwrap();
        String::from_utf8_lossy(&file).matches("/Type /Page\n").count()
    }

    pub fn run(&self, script: &str) -> Value {
        post(&format!("{}/execute/sync", self.session), &json!({ "script": script, "args": [] }))
    }

    pub fn resize(&self, width: u32, height: u32) {
        // A window cannot be made as narrow as a phone.
        let screen = json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.command("Emulation.setDeviceMetricsOverride", &screen);
    }

    /// Waits until the element at `selector` shows `text`.
    #[track_caller]
    pub fn wait_for(&self, selector: &str, text: &str) {
        let script = format!("return document.querySelector({})?.innerText ?? ''", json!(selector));
        eventually(&format!("{text:?} in {selector}"), || {
            self.run(&script).as_str().unwrap().contains(text).then_some(())
        });
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        let _ = http().delete(&self.session).call();
    }
}

fn post(url: &str, body: &Value) -> Value {
    let mut response = http().post(url).content_type("application/json").send(body.to_string()).unwrap();
    let mut answer: Value = serde_json::from_str(&response.body_mut().read_to_string().unwrap()).unwrap();
    assert!(response.status().is_success(), "{answer}");
    answer["value"].take()
}
