//! The built-in broker's checks of who connects, subscribes and publishes.

use std::time::{Duration, Instant};

use async_trait::async_trait;
use rmqtt::codec::v5::SubscribeAckReason;
use rmqtt::context::ServerContext;
use rmqtt::hook::{Handler, HookResult, Parameter, ReturnType, Type};
use rmqtt::session::Session;
use rmqtt::types::{AuthResult, ConnectInfo, LastWill, PublishAclResult, SubscribeAclResult};

use super::Ingest;
use crate::access::{Account, Accounts, Role, rules};
use crate::metrics::Refusal;
use crate::mqtt::Channel;

pub const HOOKS: [Type; 3] = [Type::ClientAuthenticate, Type::ClientSubscribeCheckAcl, Type::MessagePublishCheckAcl];

const PAUSE: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Guard {
    pub broker: ServerContext,
    pub ingest: Ingest,
}

fn account_of<'a>(session: &Session, accounts: &'a Accounts) -> Option<&'a Account> {
    accounts.find(session.username()?, session.password()?)
}

impl Guard {
    /// Cuts off each client whose login stops being good.
    pub async fn enforce(&self) -> anyhow::Result<()> {
        let mut changes = self.ingest.live.watch_accounts();
        loop {
            changes.changed().await?;
            let accounts = self.ingest.live.accounts();
            let entries: Vec<_> = self.broker.extends.shared().await.iter().collect();
            for mut entry in entries.into_iter().filter(|_| accounts.guard(Role::Device)) {
                if entry.session().is_some_and(|session| account_of(&session, &accounts).is_none())
                    && let Err(error) = entry.kick(true, true, true).await
                {
                    tracing::warn!("cannot cut off a client whose login is revoked: {error:#}");
                }
            }
        }
    }

    async fn check_login(&self, client: &ConnectInfo) -> Result<(), &'static str> {
        let (live, topics) = (&self.ingest.live, &self.ingest.topics);
        let will = client.last_will().map(|will| match will {
            LastWill::V3(will) => &will.topic,
            LastWill::V5(will) => &will.topic,
        });
        let is_guarded = live.accounts().guard(Role::Device);
        // The broker publishes a will without asking again.
        if will.is_some_and(|topic| is_guarded || topics.is_ours(topic)) {
            return Err("it brought a last will");
        }
        if is_guarded {
            let (name, secret) = client.username().zip(client.password()).ok_or("it gave no login")?;
            live.log_in(name, secret).await.ok_or("its login is wrong or revoked")?;
            // Whoever takes a client id gets that client's subscriptions.
            let holder = self.broker.extends.shared().await.entry(client.id().clone()).session();
            if holder.is_some_and(|holder| holder.username() != Some(name)) {
                return Err("its client id belongs to another login");
            }
        }
        Ok(())
    }

    fn allows(&self, session: &Session, rule: impl FnOnce(&Account) -> bool) -> bool {
        let accounts = self.ingest.live.accounts();
        !accounts.guard(Role::Device) || account_of(session, &accounts).is_some_and(rule)
    }

    fn check_message(&self, session: &Session, topic: &str) -> Result<(), (Refusal, &'static str)> {
        let topics = &self.ingest.topics;
        match topics.parse(topic) {
            Some((Channel::Receipts | Channel::Estimates, _)) => {
                Err((Refusal::Topic, "only the server publishes here"))
            }
            _ if !self.allows(session, |account| rules::may_publish(account, topics, topic)) => {
                Err((Refusal::Topic, "a device publishes only under its own name"))
            }
            _ => Ok(()),
        }
    }

    /// A device that sends too fast waits, so that it cannot crowd out the others.
    async fn slow_down(&self, topic: &str) {
        let device = self.ingest.topics.parse(topic).map(|(_, device)| device);
        while device.is_some_and(|device| !self.ingest.messages.take(device, 1.0, Instant::now())) {
            self.ingest.live.metrics.refusals(Refusal::Rate).inc();
            tokio::time::sleep(PAUSE).await;
        }
    }

    /// A name that is no login's may be a secret typed in the wrong place, so it is not logged.
    fn note_refusal(&self, refusal: Refusal, name: Option<&str>, topic: &str, reason: &str) {
        let (live, topic) = (&self.ingest.live, format!("{topic:.200}"));
        let login = name.filter(|name| live.accounts().0.iter().any(|account| account.name == *name));
        live.metrics.refusals(refusal).inc();
        tracing::warn!(login, topic = Some(topic).filter(|topic| !topic.is_empty()), "refused a client: {reason}");
    }
}

#[async_trait]
impl Handler for Guard {
    async fn hook(&self, parameter: &Parameter, earlier: Option<HookResult>) -> ReturnType {
        let verdict = match parameter {
            Parameter::ClientAuthenticate(client) => HookResult::AuthResult(match self.check_login(client).await {
                Ok(()) => AuthResult::Allow(false, None),
                Err(reason) => {
                    self.note_refusal(Refusal::Login, client.username().map(|name| &**name), "", reason);
                    AuthResult::NotAuthorized
                }
            }),
            Parameter::ClientSubscribeCheckAcl(session, subscription) => {
                let filter = &subscription.topic_filter;
                if self.allows(session, |account| rules::may_subscribe(account, &self.ingest.topics, filter)) {
                    return (true, earlier);
                }
                self.note_refusal(Refusal::Topic, session.username().map(|name| &**name), filter, "not its to read");
                HookResult::SubscribeAclResult(SubscribeAclResult::new_failure(SubscribeAckReason::NotAuthorized))
            }
            Parameter::MessagePublishCheckAcl(session, message) => {
                let Err((refusal, reason)) = self.check_message(session, &message.topic) else {
                    self.slow_down(&message.topic).await;
                    return (true, earlier);
                };
                self.note_refusal(refusal, session.username().map(|name| &**name), &message.topic, reason);
                hang_up(reason)
            }
            _ => return (true, earlier),
        };
        (false, Some(verdict))
    }
}

/// MQTT 3 has no way to say no, other than to hang up without acknowledging.
pub fn hang_up(reason: &'static str) -> HookResult {
    HookResult::PublishAclResult(PublishAclResult::rejected(true, Some(reason.into())))
}
