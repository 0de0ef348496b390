//! The built-in broker: rmqtt, with a hook that commits each message before it is acknowledged.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_trait::async_trait;
use rmqtt::codec::types::{Publish, QoS};
use rmqtt::context::ServerContext;
use rmqtt::hook::{Handler, HookResult, Parameter, ReturnType, Type};
use rmqtt::net::{Builder, Listener};
use rmqtt::retain::{DefaultRetainStorage, RetainStorage};
use rmqtt::server::MqttServer;
use rmqtt::session::SessionState;
use rmqtt::types::{From, Id, PublishAclResult, Retain, TopicFilter, TopicName};
use tokio_util::sync::CancellationToken;

use super::allowance::Allowance;
use super::gate::Gates;
use super::guard::{self, Guard, hang_up};
use super::{Ingest, Outgoing, retained};
use crate::access::tls::Identity;
use crate::event::batch::MOST_PAYLOAD_BYTES;
use crate::listener::{BoundedListener, GREETING, MOST_CONNECTIONS};
use crate::metrics::Refusal;
use crate::mqtt::BrokerUrl;

/// Room for the topic and the packet's own header.
const PACKET_OVERHEAD_BYTES: usize = 66 << 10;

/// Enough for a new subscriber to get every retained estimate of a large season.
const MOST_QUEUED_MESSAGES: usize = 100_000;
/// MQTT 3.1.1 cannot tell a client of any lower limit, and rmqtt hangs up on one that passes it at QoS 2.
const MOST_UNACKNOWLEDGED: NonZeroU16 = NonZeroU16::MAX;
const STRAY_WARNINGS_AT_ONCE: f64 = 20.0;

const MOST_SUBSCRIPTIONS: usize = 1_000;

/// The broker's sockets. Clients come in by the public one, where TLS ends, and a [`Gates`] relay takes them to rmqtt's.
pub struct Sockets {
    public: BoundedListener,
    inner: Listener,
}

impl Sockets {
    pub async fn bind(address: SocketAddr, identity: Option<Arc<Identity>>) -> anyhow::Result<Self> {
        let bind = async {
            anyhow::Ok(Self {
                public: BoundedListener::bind(address, identity).await?,
                inner: bind((Ipv4Addr::LOCALHOST, 0).into())?,
            })
        };
        bind.await.with_context(|| format!("cannot listen for MQTT on {address}; choose another address with --mqtt"))
    }

    pub fn url(&self) -> anyhow::Result<BrokerUrl> {
        let scheme = if self.public.has_tls() { "mqtts" } else { "mqtt" };
        format!("{scheme}://{}", self.public.address()?).parse().map_err(anyhow::Error::msg)
    }
}

fn bind(address: SocketAddr) -> anyhow::Result<Listener> {
    Builder::new()
        .name("fishtally")
        .laddr(address)
        .nodelay(true)
        .reuseaddr(Some(false))
        .max_packet_size((MOST_PAYLOAD_BYTES + PACKET_OVERHEAD_BYTES) as u32)
        .max_mqueue_len(MOST_QUEUED_MESSAGES)
        .max_inflight(MOST_UNACKNOWLEDGED)
        .max_connections(2 * MOST_CONNECTIONS)
        .max_subscriptions(MOST_SUBSCRIPTIONS)
        .handshake_timeout(GREETING)
        // This only makes it ask the guard about every client.
        .allow_anonymous(false)
        .bind()
}

/// Serves MQTT until dropped.
pub async fn run(Sockets { public, inner: listener }: Sockets, ingest: Ingest) -> anyhow::Result<()> {
    // By default rmqtt turns clients away when the machine is busy.
    let broker = ServerContext::new().busy_check_enable(false).build().await;
    *broker.extends.retain_mut().await = Box::new(RetainedInMemory::default());
    let hooks = broker.extends.hook_mgr().register();
    let guard = Guard { broker: broker.clone(), ingest: ingest.clone() };
    for hook in guard::HOOKS {
        hooks.add_priority(hook, 1, Box::new(guard.clone())).await;
    }
    let (gates, stray_warnings) = (Gates::default(), Allowance::new(STRAY_WARNINGS_AT_ONCE, 1.0 / 60.0));
    let commit_first =
        CommitFirst { broker: broker.clone(), ingest: ingest.clone(), gates: gates.clone(), stray_warnings };
    hooks.add_priority(Type::MessagePublishCheckAcl, 0, Box::new(commit_first)).await;
    hooks.start().await;
    ingest.live.metrics.broker_connected.set(1);
    let (inside, turned_away) = (listener.local_addr()?, ingest.live.metrics.refusals(Refusal::Connections));
    let relaying = async {
        let relay = move |client| async move { drop(gates.relay(client, inside).await) };
        public.admit(turned_away, CancellationToken::new(), relay).await;
        Ok(())
    };
    let server = MqttServer::new(broker.clone()).listener_by_id(listener, 1).build();
    let estimates = retained::publish(&ingest, Vec::new(), |message| pass_on(&broker, message, true));
    tokio::try_join!(server.run(), estimates, relaying, guard.enforce()).map(drop)
}

async fn pass_on(broker: &ServerContext, message: Outgoing, retain: bool) -> anyhow::Result<()> {
    let (topic, payload) = (message.topic.into(), message.payload.into());
    let publish =
        Publish { dup: false, retain, qos: QoS::AtLeastOnce, topic, packet_id: None, payload, properties: None };
    let from = From::from_system(Id::new(broker.node.id(), 0, None, None, "fishtally".into(), None));
    let mut publish = rmqtt::types::Publish::from(publish);
    publish.create_time = Some(rmqtt::utils::timestamp_millis());
    SessionState::forwards(broker, from, publish, false, None).await
}

/// rmqtt awaits its access check before it acknowledges, which makes that the place to start a commit.
struct CommitFirst {
    broker: ServerContext,
    ingest: Ingest,
    gates: Gates,
    stray_warnings: Allowance,
}

#[async_trait]
impl Handler for CommitFirst {
    async fn hook(&self, parameter: &Parameter, earlier: Option<HookResult>) -> ReturnType {
        let Parameter::MessagePublishCheckAcl(session, message) = parameter else { return (true, earlier) };
        if !self.ingest.topics.is_ours(&message.topic) {
            self.note_stray(&message.topic);
            return (true, earlier);
        }
        let (receipt, broker) = (self.ingest.submit(&message.topic, &message.payload).await, self.broker.clone());
        let commit = async move {
            let Some(receipt) = receipt.await else { return false };
            if let Err(error) = pass_on(&broker, receipt, false).await {
                tracing::warn!("cannot send a receipt: {error:#}");
            }
            true
        };
        match session.id.remote_addr.and_then(|address| self.gates.at(address)) {
            Some(gate) => gate.wait_for(Box::pin(commit)),
            None if commit.await => {}
            None => return (false, Some(hang_up("not stored"))),
        }
        (false, Some(HookResult::PublishAclResult(PublishAclResult::allow())))
    }
}

impl CommitFirst {
    /// The broker acknowledges it and passes it to any subscriber, but its sender may think that it is stored.
    fn note_stray(&self, topic: &str) {
        self.ingest.live.metrics.refusals(Refusal::Prefix).inc();
        if self.stray_warnings.take("", 1.0, Instant::now()) {
            let (topic, prefix) = (format!("{topic:.200}"), self.ingest.topics.prefix());
            tracing::warn!(topic, "a message was not stored, as its topic does not start with {prefix}/");
        }
    }
}

/// Switches on the store that rmqtt has but leaves to a plugin. Estimates are published again at each start.
#[derive(Default)]
struct RetainedInMemory(DefaultRetainStorage);

#[async_trait]
impl RetainStorage for RetainedInMemory {
    fn enable(&self) -> bool {
        true
    }

    async fn set(&self, topic: &TopicName, retain: Retain, _expiry: Option<Duration>) -> rmqtt::Result<()> {
        self.0.set_with_timeout(topic, retain, None).await
    }

    async fn get(&self, filter: &TopicFilter) -> rmqtt::Result<Vec<(TopicName, Retain)>> {
        let mut found = self.0.get_message(filter).await?;
        // The broker drops messages that it takes for stale, and an unchanged estimate is not.
        found.iter_mut().for_each(|(_, retain)| retain.publish.create_time = Some(rmqtt::utils::timestamp_millis()));
        Ok(found)
    }

    async fn count(&self) -> isize {
        self.0.count().await
    }

    async fn max(&self) -> isize {
        self.0.max().await
    }
}
