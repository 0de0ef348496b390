//! Twenty laptops follow growing files while things are killed, restarted and cut. All data are made up.
//!
//! `FAULTS` and `SEED` choose the run. The seed fixes the faults and the data, though not where in its work each process is.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::link::Link;
use crate::support::*;

const LAPTOPS: usize = 20;

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

struct Laptop {
    number: usize,
    folder: Folder,
    link: Link,
    agent: Option<Process>,
    fish: u32,
    events: usize,
}

impl Laptop {
    fn new(number: usize) -> Self {
        let folder = Folder::new();
        std::fs::create_dir(folder.path().join("data")).unwrap();
        folder.write("data/reads.csv", "pit_tag,time,site,antenna\n");
        folder.write("data/carcasses.csv", "stratum,species,date,condition,clip,head_tag\n");
        folder.write("data/lab.csv", "head_tag,status,tag_code\n");
        folder
            .write("data/totals.csv", format!("stratum,species,date,fish\nReach {number},chinook,2010-11-30,90000\n"));
        Self { number, folder, link: Link::slow(), agent: None, fish: 0, events: 1 }
    }

    fn restart(&mut self) {
        self.agent = None;
        self.agent = Some(self.folder.start_upload(self.link.port, &["--follow", "data"]));
    }

    /// Unclipped fish make identical rows, which are still so many fish.
    fn work(&mut self, random: &mut StdRng) {
        let (number, [mut reads, mut carcasses, mut lab]) = (self.number, [""; 3].map(String::from));
        for _ in 0..random.random_range(1..40) {
            self.fish += 1;
            let (fish, day) = (self.fish, (self.fish / 50).min(30) + 1);
            for antenna in 0..random.random_range(1..8) {
                reads += &format!(
                    "3DD.{number:02X}{fish:08X},2010-10-{day:02}T10:00:0{antenna},S{},A{antenna}\n",
                    number % 3
                );
            }
            let is_clipped = random.random_bool(0.2);
            let clip = if is_clipped { format!("clipped,H{number}-{fish}") } else { "unclipped,".to_owned() };
            carcasses += &format!("Reach {number},chinook,2010-10-{day:02},fresh,{clip}\n");
            if is_clipped {
                lab += &format!("H{number}-{fish},read,EX010{}\n", random.random_range(1..=3));
            }
        }
        for (name, rows) in [("reads", reads), ("carcasses", carcasses), ("lab", lab)] {
            self.events += rows.lines().count();
            self.folder.append(&format!("data/{name}.csv"), &rows);
        }
    }
}

/// Every record as it counts, by the file that `export` puts it in.
fn records(season: &Folder) -> BTreeMap<String, String> {
    let out = Folder::new();
    season.run(&["export", "records", "--out", out.path().to_str().unwrap()]).succeeded();
    let names = std::fs::read_dir(out.path()).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    names.map(|name| (name.clone(), out.read(&name))).collect()
}

fn run(mut mosquitto: Option<Mosquitto>) {
    let (faults, seed, releases) = (setting("FAULTS", 40), setting("SEED", 1), &example_sheets()[0]);
    let (mut random, season) = (StdRng::seed_from_u64(seed), Folder::with_imported(&[releases]));
    let mut server = season.serve(mosquitto.as_ref());
    let mut laptops: Vec<_> = (0..LAPTOPS).map(Laptop::new).collect();
    let point_links = |laptops: &[Laptop], port| laptops.iter().for_each(|laptop| laptop.link.open_to(port));
    point_links(&laptops, server.mqtt_port);
    laptops.iter_mut().for_each(Laptop::restart);

    let (mut dealt, mut with_batches_waiting) = (BTreeMap::<_, u32>::new(), 0);
    for _ in 0..faults {
        (0..6).for_each(|_| laptops[random.random_range(0..LAPTOPS)].work(&mut random));
        std::thread::sleep(Duration::from_millis(random.random_range(0..400)));
        with_batches_waiting += u64::from(laptops.iter().any(|laptop| laptop.folder.batches_in_outbox() > 0));
        let victim = random.random_range(0..LAPTOPS);
        let fault = match random.random_range(0..10) {
            0..3 => {
                (victim..victim + 5).for_each(|number| laptops[number % LAPTOPS].restart());
                "agents killed"
            }
            3..5 => {
                laptops.iter().for_each(|laptop| laptop.link.cut_after(random.random_range(0..3_000)));
                "links cut"
            }
            5 => {
                laptops.iter().for_each(|laptop| laptop.link.lose_a_receipt());
                "receipts lost"
            }
            6 if let Some(port) = mosquitto.take().map(|killed| killed.port) => {
                // It keeps nothing on disk, so it drops whatever it had acknowledged.
                mosquitto = Some(Mosquitto::on(port));
                "broker killed"
            }
            kind => {
                // Another test's server could take the port.
                mosquitto.is_none().then(|| point_links(&laptops, 0));
                if kind == 7 {
                    drop(server.process.terminate().succeeded())
                } else {
                    drop(server)
                }
                server = season.serve(mosquitto.as_ref());
                point_links(&laptops, server.mqtt_port);
                if kind == 7 { "server stopped" } else { "server killed" }
            }
        };
        *dealt.entry(fault).or_default() += 1;
        if victim == 0 {
            season.run(&["import", releases]).succeeded();
        }
    }

    let data = laptops.iter().map(|laptop| laptop.folder.path().join("data").display().to_string());
    let clean = Folder::with_imported(&Vec::from_iter(data.chain([releases.clone()])));
    let expected = clean.all_estimates();
    server.catch_up(&expected);
    eventually("empty outboxes", || laptops.iter().all(|laptop| laptop.folder.batches_in_outbox() == 0).then_some(()));
    assert!(laptops.iter_mut().all(|laptop| laptop.agent.as_mut().unwrap().is_running()));
    assert_eq!(server.api("quarantine").as_array().unwrap().len(), 0);
    drop(server);

    let (stored, sent) = (records(&season), laptops.iter().map(|laptop| laptop.events).sum::<usize>());
    let rows = stored.iter().filter(|(name, _)| !name.starts_with("release")).map(|(_, rows)| rows.lines().count() - 1);
    assert_eq!(rows.sum::<usize>(), sent);
    assert!(stored == records(&clean) && season.all_estimates() == expected);
    season.run(&["verify"]).succeeded();
    println!("seed {seed}: {sent} events, {dealt:?}, {with_batches_waiting} of {faults} with batches waiting");
    assert!(with_batches_waiting > faults / 2, "the faults found too little under way");
}

#[test]
fn faults_lose_and_double_nothing_on_the_built_in_broker() {
    run(None);
}

#[test]
fn faults_lose_and_double_nothing_on_mosquitto() {
    run(Some(Mosquitto::start()));
}
