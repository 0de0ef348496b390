//! The manual and the files for deployment, against the program that they describe.

use std::process::Command;

use crate::support::*;

#[test]
fn the_first_season_goes_as_the_manual_says() {
    let (home, page) = (Folder::new(), std::fs::read_to_string(in_project("docs/first-season.md")).unwrap());
    let season = home.path().join("mill-creek");
    let (mut server, mut shares) = (None::<Server>, Vec::new());
    for [words, block] in page.split("```").collect::<Vec<_>>().as_chunks().0 {
        let (language, content) = block.split_once('\n').unwrap();
        if language != "sh" {
            let file = words.split('`').rfind(|name| name.ends_with(language)).unwrap();
            std::fs::write(season.join(file), content).unwrap();
        }
        for line in content.lines().filter_map(|line| line.strip_prefix("fishtally ")) {
            let port = server.as_ref().map_or(0, |server| server.mqtt_port).to_string();
            let mut command = Command::new("sh");
            command.current_dir(Some(&*season).filter(|season| season.exists()).unwrap_or(home.path()));
            let mut start = |more| {
                Process::start(command.args([
                    "-c",
                    &format!("exec \"$0\" {} {more}", line.replace("1883", &port)),
                    &program(),
                ]))
            };
            match line {
                "serve" => server = Some(Server::ready(start("--http 0 --mqtt 0"))),
                "estimate origin" => shares.push(
                    start("--where quantity=hatchery_share --where 'stratum=Mill Creek' --format json")
                        .finish()
                        .succeeded()
                        .json()[0]
                        .clone(),
                ),
                _ => drop(start("").finish().succeeded()),
            }
        }
    }
    shares.extend(home.estimate(&[
        "origin",
        "--season",
        "mill-creek-backup",
        "--as-of",
        "final",
        "--where",
        "quantity=hatchery_share",
    ]));
    assert_eq!(Vec::from_iter(shares.iter().map(|share| &share["status"])), ["provisional", "provisional", "complete"]);
    shares.iter().for_each(|share| assert_close(&share["estimate"], 0.16, 1e-9));
    assert!(home.read("mill-creek/final.html").contains("lab doubled a digit"));
}

#[test]
fn alerts_and_panels_use_only_metrics_that_there_are() {
    let season = Folder::new();
    let metrics = season.serve(None).get("/metrics").1;
    for file in ["alerts.yml", "grafana/fishtally.json"] {
        let text = std::fs::read_to_string(in_project(&format!("deploy/compose/{file}"))).unwrap();
        let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let names: Vec<_> = words.filter(|word| word.starts_with("fishtally_")).collect();
        assert!(names.len() > 6);
        for name in names {
            assert!(metrics.lines().any(|line| line.split([' ', '{']).next() == Some(name)), "{file}: {name}");
        }
    }
}
