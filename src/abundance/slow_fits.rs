//! Slow fits with their inputs, so that each is done again only when its input changes, and holds up no live season.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

/// A fit that took longer than this is not waited for the next time.
const WORTH_WAITING: Duration = Duration::from_millis(80);

/// An input and its output.
type Pair = Arc<dyn Any + Send + Sync>;

/// The pair, unless the fit failed, and the time that it took.
type Outcome = (Option<Pair>, Duration);

#[derive(Debug, Clone, Default)]
struct Slot {
    last: Option<Pair>,
    took: Duration,
    /// A fit on another thread.
    running: Option<Arc<OnceLock<Outcome>>>,
    /// Whether the last that was given out was not of the input asked about.
    is_behind: bool,
}

/// By the types of the input and output.
#[derive(Debug, Clone, Default)]
pub struct SlowFits(BTreeMap<TypeId, Slot>);

pub enum Fitted<O> {
    Current(O),
    /// The fit is running. This is the last output, if there is one.
    Behind(Option<O>),
}

impl Slot {
    /// Takes in the running fit if it has ended, and says whether that failed.
    fn collect(&mut self) -> bool {
        let Some((pair, took)) = self.running.as_ref().and_then(|running| running.get().cloned()) else { return false };
        (self.last, self.took, self.running) = (pair, took, None);
        self.last.is_none()
    }

    fn pair<I: 'static, O: 'static>(&self) -> Option<&(I, O)> {
        self.last.as_ref()?.downcast_ref()
    }
}

impl SlowFits {
    /// With a `deadline`, the fit is on a thread of its own, and is waited for only until then.
    pub fn get_or_fit<I, O>(&mut self, input: I, deadline: Option<Instant>, fit: fn(&I) -> O) -> Fitted<O>
    where
        I: PartialEq + Send + Sync + 'static,
        O: Clone + Send + Sync + 'static,
    {
        let slot = self.0.entry(TypeId::of::<(I, O)>()).or_default();
        let has_failed = slot.collect();
        slot.is_behind = false;
        if let Some((_, output)) = slot.pair::<I, O>().filter(|(last, _)| *last == input) {
            return Fitted::Current(output.clone());
        }
        // A fit that failed aside is done here, so that its fault stops the server as any other does.
        let Some(deadline) = deadline.filter(|_| !has_failed) else {
            let start = Instant::now();
            let output = fit(&input);
            (slot.last, slot.took) = (Some(Arc::new((input, output.clone())) as Pair), start.elapsed());
            return Fitted::Current(output);
        };
        let is_new = slot.running.is_none();
        if is_new {
            let (result, (done, ended)) = (slot.running.insert(Arc::default()).clone(), mpsc::channel::<()>());
            std::thread::spawn(move || {
                let start = Instant::now();
                let output = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| fit(&input)));
                result.get_or_init(|| (output.ok().map(|output| Arc::new((input, output)) as Pair), start.elapsed()));
                drop(done);
            });
            if slot.took < WORTH_WAITING {
                let _ = ended.recv_timeout(deadline.saturating_duration_since(Instant::now()));
            }
        }
        let is_current = is_new
            && slot.running.as_ref().is_some_and(|running| running.get().is_some_and(|(pair, _)| pair.is_some()));
        if is_current {
            slot.collect();
        }
        slot.is_behind = !is_current;
        match slot.pair::<I, O>().map(|(_, output)| output.clone()) {
            Some(output) if is_current => Fitted::Current(output),
            last => Fitted::Behind(last),
        }
    }

    /// Call before a stratum is assessed, as it may no longer need a fit that it was waiting for.
    pub fn forget_waiting(&mut self) {
        self.0.values_mut().for_each(|slot| slot.is_behind = false);
    }

    pub fn is_behind(&self) -> bool {
        self.0.values().any(|slot| slot.is_behind)
    }

    /// Whether a fit that was waited for has ended.
    pub fn has_news(&self) -> bool {
        self.0
            .values()
            .any(|slot| slot.is_behind && slot.running.as_ref().is_some_and(|running| running.get().is_some()))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn a_running_fit_gives_the_last_output_until_the_newest_input_is_fitted() {
        static GATE: Mutex<()> = Mutex::new(());
        let mut fits = SlowFits::default();
        let ask = |fits: &mut SlowFits, input: u32, deadline| match fits
            .get_or_fit(input, deadline, |input| GATE.lock().map_or(0, |_| 2 * input))
        {
            Fitted::Current(output) => Ok(output),
            Fitted::Behind(last) => Err(last),
        };
        let now = Some(Instant::now());
        assert_eq!(ask(&mut fits, 1, None), Ok(2));
        let gate = GATE.lock();
        assert_eq!([2, 3].map(|input| ask(&mut fits, input, now)), [Err(Some(2)); 2]);
        assert!(fits.is_behind() && !fits.has_news());
        drop(gate);
        while fits.is_behind() {
            if fits.has_news() {
                assert!([Ok(6), Err(Some(4))].contains(&ask(&mut fits, 3, now)));
            }
        }
        assert_eq!(ask(&mut fits, 3, now), Ok(6));
    }
}
