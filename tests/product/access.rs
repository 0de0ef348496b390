//! Logins, topics and certificates, on both brokers.

use std::process::Command;

use serde_json::json;

use crate::support::*;

/// Makes a login, keeps it in `NAME.login`, and returns its secret.
fn add(season: &Folder, arguments: &[&str]) -> String {
    let line = season.run(&[&["access", "add"], arguments].concat()).succeeded().out;
    season.write(&format!("{}.login", arguments[0]), &line);
    line.trim().split_once(':').unwrap().1.to_owned()
}

/// Writes `NAME.pem` and `NAME.key` for 127.0.0.1, as docs/operations.md does.
fn certificate(folder: &Folder, name: &str) {
    let line = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE -keyout {name}.key -out {name}.pem"
    );
    Process::start(Command::new("openssl").args(line.split_whitespace()).current_dir(folder.path()))
        .finish()
        .succeeded();
}

fn upload(season: &Folder, url: &str, arguments: &[&str]) -> Finished {
    season.run(&[&["upload", "--outbox", "outbox", "--broker", url], arguments].concat())
}

/// The status and body of a GET, or curl's complaint.
fn curl(folder: &Folder, url: &str, arguments: &[&str]) -> String {
    let mut command = Command::new("curl");
    command.args(["-q", "-sS", "--noproxy", "*", "-w", "\n%{http_code}", url]).args(arguments);
    let finished = Process::start(command.current_dir(folder.path())).finish();
    if finished.status.success() { finished.out.trim().to_owned() } else { finished.errors }
}

/// Mosquitto with the rules that `access acl` prints, and every login in `season`.
fn guarded_mosquitto(season: &Folder, logins: &[&str]) -> Mosquitto {
    season.write("server.login", "fishtally-server:made-up\n");
    let lines = logins.iter().chain(&["server"]).map(|name| season.read(&format!("{name}.login")));
    let passwords = season.write("passwords", lines.collect::<String>());
    Process::start(Command::new("mosquitto_passwd").arg("-U").arg(&passwords)).finish().succeeded();
    let rules = season.write("acl", season.run(&["access", "acl"]).succeeded().out);
    Mosquitto::with(free_port(), &format!("password_file {}\nacl_file {}", passwords.display(), rules.display()))
}

#[test]
fn a_device_can_be_only_itself_on_either_broker() {
    for is_built_in in [true, false] {
        let season = Folder::new();
        let [one, two, viewer] = [&["boat-1"][..], &["boat-2"], &["office", "--viewer"]].map(|name| add(&season, name));
        let mosquitto = (!is_built_in).then(|| guarded_mosquitto(&season, &["boat-1", "boat-2", "office"]));
        let external = mosquitto.as_ref().map(|mosquitto| format!("mqtt://127.0.0.1:{}", mosquitto.port));
        let broker =
            external.as_ref().map_or(vec!["--mqtt", "0"], |url| vec!["--broker", url, "--login", "server.login"]);
        let mut command = season.command(&[&["serve", "--http", "0"], &broker[..]].concat());
        let server = Server::ready(Process::start(command.env("RUST_LOG", "trace")));
        let (port, url) = (server.mqtt_port, format!("mqtt://127.0.0.1:{}", server.mqtt_port));
        let client = |program, (name, secret): (&str, &str), topic, more: &[&str]| {
            mqtt_client(program, port, topic, &[&["-u", name, "-P", secret], more].concat())
        };
        let (boat_1, boat_2, office) = (("boat-1", &*one), ("boat-2", &*two), ("office", &*viewer));

        season.write("bay.json", total("Bay"));
        season.write("wrong.login", format!("boat-1:{two}"));
        upload(&season, &url, &["bay.json"]).failed_with("needs a login");
        upload(&season, &url, &["--login", "wrong.login"]).failed_with("wrong or revoked");
        assert_eq!((season.batches_in_outbox(), season.estimate(&["expansions"]).len()), (1, 0));

        let mut own = client("mosquitto_sub", boat_1, "receipts/boat-1", &["-d", "-C", "1"]);
        own.wait_for("SUBACK");
        let snoops = ["receipts/boat-1", "#"].map(|topic| client("mosquitto_sub", boat_2, topic, &["-W", "2"]));
        for sender in [boat_2, office] {
            client("mosquitto_pub", sender, "events/boat-1", &["-m", &total("Forged")]).finish();
            client("mosquitto_pub", sender, "estimates/origin", &["-r", "-m", "forged"]).finish();
        }
        for sender in [boat_1, boat_2] {
            client("mosquitto_pub", sender, "receipts/boat-1", &["-m", "forged"]).finish();
        }
        let will = ["-d", "--will-topic", "fishtally/v1/receipts/boat-1", "--will-payload", "forged"];
        let mut testator = client("mosquitto_sub", boat_2, "receipts/boat-2", &will);
        testator.wait_for("CONNACK");
        drop(testator);

        upload(&season, &url, &["--login", "boat-1.login"]).succeeded();
        let received = own.finish().succeeded().out;
        assert!(received.contains(r#""stored":1"#) && !received.contains("forged"), "{received}");
        assert_eq!(snoops.map(|snoop| snoop.finish().out), ["", ""]);
        assert_eq!(season.estimate(&["expansions"]).iter().map(|row| &row["stratum"]).collect::<Vec<_>>(), ["Bay"]);
        assert_eq!(season.run(&["quarantine", "--format", "json"]).json(), json!([]));
        assert!(client("mosquitto_sub", office, "estimates/origin", &["-C", "1"]).finish().out.starts_with('['));

        let log = server.process.terminate().succeeded().errors;
        let stored = String::from_utf8_lossy(&std::fs::read(season.path().join("season.sqlite")).unwrap()).into_owned();
        assert!(
            [&one, &two, &viewer, "made-up"].iter().all(|secret| !log.contains(secret) && !stored.contains(secret))
        );
    }
}

#[test]
fn a_revoked_device_is_cut_off_and_its_batches_wait_for_a_new_login() {
    let season = Folder::new();
    let secret = add(&season, &["boat-1"]);
    let server = season.serve(None);
    let url = format!("mqtt://127.0.0.1:{}", server.mqtt_port);
    let mut open =
        mqtt_client("mosquitto_sub", server.mqtt_port, "receipts/boat-1", &["-d", "-u", "boat-1", "-P", &secret]);
    open.wait_for("SUBACK");
    season.run(&["access", "add", "boat-1"]).failed_with("boat-1");
    season.run(&["access", "revoke", "boat-9"]).failed_with("boat-9");
    season.run(&["access", "revoke", "boat-1"]).succeeded();
    assert!(open.finish().errors.contains("not authorised"));

    season.write("bay.json", total("Bay"));
    upload(&season, &url, &["bay.json", "--login", "boat-1.login"]).failed_with("wrong or revoked");
    // With no login left in force, the broker stays closed.
    upload(&season, &url, &[]).failed_with("needs a login");
    assert!(season.run(&["access", "list", "--format", "json"]).json()[0]["revoked"].is_string());
    assert!(!season.run(&["access", "acl"]).out.contains("boat-1"));
    assert!(!server.get("/metrics").1.contains("refusals_total{outcome=\"login\"} 0"));

    add(&season, &["boat-1"]);
    upload(&season, &url, &["--login", "boat-1.login"]).succeeded();
    assert_eq!(season.estimate(&["expansions"]).len(), 1);
}

#[test]
fn tls_needs_a_trusted_certificate_for_that_host_and_takes_a_renewed_one() {
    let season = Folder::new();
    ["server", "other"].iter().for_each(|name| certificate(&season, name));
    add(&season, &["boat-1"]);
    let serve = ["serve", "--http", "0", "--mqtt", "0", "--tls-cert", "server.pem", "--tls-key"];
    season.run(&[&serve[..], &["other.key"]].concat()).failed_with("cannot use server.pem with other.key");
    let mut server = season.start(&[&serve[..], &["server.key"]].concat());
    let (page, url) = (server.wait_for("Dashboard: ") + "/healthz", server.wait_for("Broker: "));

    let send = |url: &str, more: &[&str]| upload(&season, url, &[&["--login", "boat-1.login"], more].concat());
    send(&url, &with_files(&["--ca", "other.pem"], &example_sheets())).failed_with("certificate is not trusted");
    send(&url, &[]).failed_with("certificate is not trusted");
    send(&url.replace("127.0.0.1", "localhost"), &["--ca", "server.pem"]).failed_with("certificate is not trusted");
    assert_eq!(season.estimate(&["expansions"]).len(), 0);
    season
        .start(&["upload", "--outbox", "outbox", "--broker", &url.replace("mqtts", "mqtt")])
        .wait_for("needs mqtts://");
    send(&url, &["--ca", "server.pem"]).succeeded();
    assert_eq!(season.all_estimates(), Folder::with_imported(&example_sheets()).all_estimates());

    assert!(curl(&season, &page, &["--cacert", "server.pem"]).ends_with("200"));
    assert!(curl(&season, &page, &["--cacert", "other.pem"]).contains("certificate"));
    assert!(!curl(&season, &page.replace("https", "http"), &[]).ends_with("200"));
    season.write("server.pem", season.read("other.pem"));
    season.write("server.key", season.read("other.key"));
    assert!(curl(&season, &page, &["--cacert", "other.pem"]).ends_with("200"));
}

#[test]
fn viewing_needs_a_viewer_once_there_is_one() {
    let season = Folder::with_imported(&example_sheets());
    let (device, server) = (add(&season, &["boat-1"]), season.serve(None));
    assert_eq!(server.get("/").0, 200);
    let secret = add(&season, &["office", "--viewer"]);
    eventually("the page to close", || (server.get("/").0 == 401).then_some(()));
    let routes = server_routes();
    assert!(routes.len() > 8);
    for route in routes {
        assert_eq!(server.get(&route).0, if route == "/healthz" { 200 } else { 401 }, "{route}");
    }
    let view = |login: String| curl(&season, &format!("{}/api/v1/estimates/origin", server.url), &["-u", &login]);
    assert!(view(format!("office:{secret}")).ends_with("200"));
    assert!(
        [format!("office:{device}"), format!("boat-1:{device}")].map(view).iter().all(|page| page.ends_with("401"))
    );
    season.run(&["access", "revoke", "office"]).succeeded();
    eventually("the login to lapse", || view(format!("office:{secret}")).ends_with("401").then_some(()));
}

fn server_routes() -> Vec<String> {
    let text = std::fs::read_to_string(in_project("src/web/openapi.json")).unwrap();
    let described: serde_json::Value = serde_json::from_str(&text).unwrap();
    described["paths"].as_object().unwrap().keys().map(|path| path.replace("{table}", "origin")).collect()
}

/// Each is refused before any socket is opened.
#[test]
fn listening_beyond_loopback_without_logins_is_refused() {
    let season = Folder::new();
    for command in ["serve", "demo"] {
        season.run(&[command, "--http", "0", "--mqtt", "0.0.0.0:0"]).failed_with("--allow-anonymous");
        season.run(&[command, "--http", "0.0.0.0:0", "--mqtt", "0"]).failed_with("--public-dashboard");
    }
    add(&season, &["boat-1"]);
    season.run(&["serve", "--http", "0.0.0.0:0", "--mqtt", "0", "--allow-anonymous"]).failed_with("--public-dashboard");
}
