//! The built-in broker: rmqtt, with a hook that commits each message before it is acknowledged.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::sync::Arc;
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
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_util::sync::CancellationToken;

use super::guard::{self, Guard, hang_up};
use super::{Ingest, Outgoing, retained};
use crate::access::tls::Identity;
use crate::event::batch::MOST_PAYLOAD_BYTES;
use crate::listener::{self, BoundedListener, GREETING, MOST_CONNECTIONS};
use crate::metrics::Refusal;
use crate::mqtt::BrokerUrl;

/// Room for the topic and the packet's own header.
const PACKET_OVERHEAD_BYTES: usize = 66 << 10;

/// Enough for a new subscriber to get every retained estimate of a large season.
const MOST_QUEUED_MESSAGES: usize = 100_000;
const MOST_UNACKNOWLEDGED: NonZeroU16 = NonZeroU16::new(100).unwrap();

const MOST_SUBSCRIPTIONS: usize = 1_000;

/// The broker's sockets. rmqtt's own TLS brings a second cryptography library, so TLS ends at a door in front of it.
pub struct Sockets {
    listener: Listener,
    door: Option<BoundedListener>,
}

impl Sockets {
    pub async fn bind(address: SocketAddr, identity: Option<Arc<Identity>>) -> anyhow::Result<Self> {
        let bind = async {
            anyhow::Ok(match identity {
                None => Self { listener: bind(address)?, door: None },
                _ => Self {
                    listener: bind((Ipv4Addr::LOCALHOST, 0).into())?,
                    door: Some(BoundedListener::bind(address, identity).await?),
                },
            })
        };
        bind.await.with_context(|| format!("cannot listen for MQTT on {address}; choose another address with --mqtt"))
    }

    pub fn url(&self) -> anyhow::Result<BrokerUrl> {
        let url = match &self.door {
            Some(door) => format!("mqtts://{}", door.address()?),
            None => self.listener.local_addr()?.to_string(),
        };
        url.parse().map_err(anyhow::Error::msg)
    }
}

fn bind(address: SocketAddr) -> anyhow::Result<Listener> {
    Builder::new()
        .name("fishtally")
        .laddr(address)
        .nodelay(true)
        // On Unix this allows a restart on the same port. On Windows it would allow a second listener.
        .reuseaddr(Some(cfg!(unix)))
        .max_packet_size((MOST_PAYLOAD_BYTES + PACKET_OVERHEAD_BYTES) as u32)
        .max_mqueue_len(MOST_QUEUED_MESSAGES)
        .max_inflight(MOST_UNACKNOWLEDGED)
        .max_connections(MOST_CONNECTIONS)
        .max_subscriptions(MOST_SUBSCRIPTIONS)
        .handshake_timeout(GREETING)
        // This only makes it ask the guard about every client.
        .allow_anonymous(false)
        .bind()
}

/// Passes what comes through the door to the broker.
async fn relay(mut client: listener::Stream, broker: SocketAddr) -> std::io::Result<()> {
    let mut start = [0; 3];
    tokio::time::timeout(GREETING, client.read_exact(&mut start)).await??;
    // A third byte of length would let a stranger hold megabytes with a CONNECT.
    if start[1] & start[2] & 0x80 == 0 {
        let mut broker = TcpStream::connect(broker).await?;
        broker.set_nodelay(true)?;
        broker.write_all(&start).await?;
        let ((mut from_client, mut to_client), (mut from_broker, mut to_broker)) =
            (tokio::io::split(client), broker.split());
        // The broker's hanging up ends it, whatever the client does.
        let inward = async {
            let _ = tokio::io::copy(&mut from_client, &mut to_broker).await;
            let _ = to_broker.shutdown().await;
            tokio::time::sleep(GREETING).await;
        };
        tokio::select! {
            () = inward => {}
            _ = tokio::io::copy(&mut from_broker, &mut to_client) => tokio::time::timeout(GREETING, to_client.shutdown()).await??,
        }
    }
    Ok(())
}

/// Serves MQTT until dropped.
pub async fn run(Sockets { listener, door }: Sockets, ingest: Ingest) -> anyhow::Result<()> {
    // By default rmqtt turns clients away when the machine is busy.
    let broker = ServerContext::new().busy_check_enable(false).build().await;
    *broker.extends.retain_mut().await = Box::new(RetainedInMemory::default());
    let hooks = broker.extends.hook_mgr().register();
    let guard = Guard { broker: broker.clone(), ingest: ingest.clone() };
    for hook in guard::HOOKS {
        hooks.add_priority(hook, 1, Box::new(guard.clone())).await;
    }
    let commit_first = CommitFirst { broker: broker.clone(), ingest: ingest.clone() };
    hooks.add_priority(Type::MessagePublishCheckAcl, 0, Box::new(commit_first)).await;
    hooks.start().await;
    ingest.live.metrics.broker_connected.set(1);
    let (inside, turned_away) = (listener.local_addr()?, ingest.live.metrics.refusals(Refusal::Connections));
    let relaying = async {
        if let Some(door) = door {
            door.admit(turned_away, CancellationToken::new(), move |client| async move {
                drop(relay(client, inside).await)
            })
            .await;
        }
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

/// rmqtt awaits its access check before it acknowledges, which makes that the place to commit.
struct CommitFirst {
    broker: ServerContext,
    ingest: Ingest,
}

#[async_trait]
impl Handler for CommitFirst {
    async fn hook(&self, parameter: &Parameter, earlier: Option<HookResult>) -> ReturnType {
        let Parameter::MessagePublishCheckAcl(_, message) = parameter else { return (true, earlier) };
        if !self.ingest.topics.is_ours(&message.topic) {
            return (true, earlier);
        }
        let verdict = if let Some(receipt) = self.ingest.accept(&message.topic, &message.payload).await {
            if let Err(error) = pass_on(&self.broker, receipt, false).await {
                tracing::warn!("cannot send a receipt: {error:#}");
            }
            HookResult::PublishAclResult(PublishAclResult::allow())
        } else {
            hang_up("not stored")
        };
        (false, Some(verdict))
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
