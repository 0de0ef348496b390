//! The built-in broker: rmqtt, with a hook that commits each message before it is acknowledged.

use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::time::Duration;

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

use super::{Ingest, Outgoing, retained};
use crate::event::batch::MOST_PAYLOAD_BYTES;
use crate::mqtt::Channel;

/// Room for the topic and the packet's own header.
const PACKET_OVERHEAD_BYTES: usize = 66 << 10;

/// Enough for a new subscriber to get every retained estimate of a large season.
const MOST_QUEUED_MESSAGES: usize = 100_000;
const MOST_UNACKNOWLEDGED: NonZeroU16 = NonZeroU16::new(100).unwrap();

pub fn bind(address: SocketAddr) -> anyhow::Result<Listener> {
    Builder::new()
        .name("fishtally")
        .laddr(address)
        .nodelay(true)
        // On Unix this allows a restart on the same port. On Windows it would allow a second listener.
        .reuseaddr(Some(cfg!(unix)))
        .max_packet_size((MOST_PAYLOAD_BYTES + PACKET_OVERHEAD_BYTES) as u32)
        .max_mqueue_len(MOST_QUEUED_MESSAGES)
        .max_inflight(MOST_UNACKNOWLEDGED)
        .bind()
        .with_context(|| format!("cannot listen for MQTT on {address}; choose another address with --mqtt"))
}

/// Serves MQTT on `listener` until dropped.
pub async fn run(listener: Listener, ingest: Ingest) -> anyhow::Result<()> {
    // By default rmqtt turns clients away when the machine is busy.
    let broker = ServerContext::new().busy_check_enable(false).build().await;
    *broker.extends.retain_mut().await = Box::new(RetainedInMemory::default());
    let hooks = broker.extends.hook_mgr().register();
    hooks
        .add(Type::MessagePublishCheckAcl, Box::new(CommitFirst { broker: broker.clone(), ingest: ingest.clone() }))
        .await;
    hooks.start().await;
    ingest.live.metrics.broker_connected.set(1);
    let server = MqttServer::new(broker.clone()).listener_by_id(listener, 1).build();
    let estimates = retained::publish(&ingest, Vec::new(), |message| pass_on(&broker, message, true));
    tokio::try_join!(server.run(), estimates).map(drop)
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

/// rmqtt awaits its access check before it acknowledges, which makes that the place to commit.
struct CommitFirst {
    broker: ServerContext,
    ingest: Ingest,
}

#[async_trait]
impl Handler for CommitFirst {
    async fn hook(&self, parameter: &Parameter, earlier: Option<HookResult>) -> ReturnType {
        let Parameter::MessagePublishCheckAcl(_, message) = parameter else { return (true, earlier) };
        let topics = &self.ingest.topics;
        if !topics.is_ours(&message.topic) {
            return (true, earlier);
        }
        let is_reserved = matches!(topics.parse(&message.topic), Some((Channel::Receipts | Channel::Estimates, _)));
        // MQTT 3 has no way to say no, other than to hang up without acknowledging.
        let hang_up = |reason: &'static str| PublishAclResult::rejected(true, Some(reason.into()));
        let verdict = if is_reserved {
            tracing::warn!(topic = &*message.topic, "refused a client's message on one of the server's topics");
            hang_up("only the server publishes here")
        } else if let Some(receipt) = self.ingest.accept(&message.topic, &message.payload).await {
            if let Err(error) = pass_on(&self.broker, receipt, false).await {
                tracing::warn!("cannot send a receipt: {error:#}");
            }
            PublishAclResult::allow()
        } else {
            hang_up("not stored")
        };
        (false, Some(HookResult::PublishAclResult(verdict)))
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
