//! The counters behind `/metrics`.

use prometheus::core::Collector;
use prometheus::{Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder};

/// Why a client or a message was turned away.
#[derive(Clone, Copy)]
pub enum Refusal {
    Login,
    Topic,
    Rate,
    Connections,
    Quarantine,
    Season,
    Prefix,
}

const REFUSALS: [&str; 7] = ["login", "topic", "rate", "connections", "quarantine", "season", "prefix"];

pub struct Metrics {
    registry: Registry,
    pub messages: IntCounterVec,
    pub events: IntCounterVec,
    pub commit_seconds: Histogram,
    pub update_seconds: Histogram,
    pub log_position: IntGauge,
    pub pit_position: IntGauge,
    pub quarantine_size: IntGauge,
    refusals: IntCounterVec,
    pub storing: IntGauge,
    pub broker_connected: IntGauge,
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new_custom(Some("fishtally".to_owned()), None)?;
        let counter = |name: &str, help: &str, outcomes: &[&str]| {
            let counter = IntCounterVec::new(Opts::new(name, help), &["outcome"])?;
            // A series that exists from the start can be alerted on.
            outcomes.iter().for_each(|outcome| drop(counter.with_label_values(&[outcome])));
            registered(&registry, counter)
        };
        let seconds = |name: &str, help: &str| {
            let buckets = prometheus::exponential_buckets(0.0005, 4.0, 8)?;
            registered(&registry, Histogram::with_opts(HistogramOpts::new(name, help).buckets(buckets))?)
        };
        let gauge = |name: &str, help: &str| registered(&registry, IntGauge::new(name, help)?);
        Ok(Self {
            messages: counter("messages_total", "MQTT messages received", &["committed", "not_stored"])?,
            events: counter(
                "events_total",
                "Events as receipts report them",
                &["stored", "repeated", "replaced", "quarantined"],
            )?,
            commit_seconds: seconds("commit_seconds", "Time from a message's arrival to its commit")?,
            update_seconds: seconds("update_seconds", "Time to tally the strata that new events touch")?,
            log_position: gauge("log_position", "The last log entry that the estimates include")?,
            pit_position: gauge("pit_position", "The last log entry that the PIT estimates include")?,
            refusals: counter("refusals_total", "Clients and messages turned away", &REFUSALS)?,
            storing: gauge("storing", "0 if the last message could not be stored").inspect(|storing| storing.set(1))?,
            quarantine_size: gauge("quarantine_size", "Rows and messages in quarantine")?,
            broker_connected: gauge("broker_connected", "1 while events can arrive")?,
            registry,
        })
    }

    pub fn refusals(&self, refusal: Refusal) -> IntCounter {
        self.refusals.with_label_values(&[REFUSALS[refusal as usize]])
    }

    /// The Prometheus text format.
    pub fn render(&self) -> prometheus::Result<String> {
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}

fn registered<C: Collector + Clone + 'static>(registry: &Registry, collector: C) -> prometheus::Result<C> {
    registry.register(Box::new(collector.clone()))?;
    Ok(collector)
}
