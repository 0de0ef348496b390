//! Goals, quotas and silences as metrics. They are worked out when asked for, as a silence grows with the clock.

use jiff::Timestamp;
use prometheus::{GaugeVec, Opts, Registry, TextEncoder};

use crate::event::text_or_blank;
use crate::review::{THRESHOLDS, Watch, watches};
use crate::season::Season;

type Reading = fn(&Watch) -> Option<f64>;

const OF_A_SITE: [(&str, &str, Reading); 4] = [
    ("goal_chance", "The chance that a run meets its goal", |own| own.standing.chance_of_goal),
    ("quota_share_taken", "The share of a quota that has been caught", |own| own.standing.share_of_quota),
    ("release_limit_share", "The share of a limit on wild fish released that has been used", |own| {
        own.standing.share_of_release_limit
    }),
    ("site_silent_days", "The days since the last record of a site that has gone quiet", |own| {
        own.silence.map(|days| days as f64)
    }),
];

/// The Prometheus text format.
pub fn render(season: &Season, now: Timestamp) -> prometheus::Result<String> {
    let (registry, watches) = (Registry::new_custom(Some("fishtally".to_owned()), None)?, watches(season, now));
    let gauge = |name: &str, help: &str, labels: &[&str]| {
        let gauge = GaugeVec::new(Opts::new(name, help), labels)?;
        registry.register(Box::new(gauge.clone())).map(|()| gauge)
    };
    let crossed = gauge("thresholds_crossed", "The sites that are past each kind of threshold", &["kind"])?;
    for kind in THRESHOLDS {
        let count = watches.iter().flat_map(|watch| &watch.alerts).filter(|alert| alert.kind == kind).count();
        crossed.with_label_values(&[kind.name()]).set(count as f64);
    }
    for (name, help, reading) in OF_A_SITE {
        let gauge = gauge(name, help, &["stratum", "species", "run"])?;
        for (name, value) in watches.iter().filter_map(|watch| Some((&watch.site.name, reading(watch)?))) {
            gauge
                .with_label_values(&[name.stratum.to_string(), name.species.to_string(), text_or_blank(name.run)])
                .set(value);
        }
    }
    TextEncoder::new().encode_to_string(&registry.gather())
}
