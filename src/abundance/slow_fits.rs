//! Bootstraps with their inputs, so that each is done again only when its input changes.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

/// The last input and output of each type.
#[derive(Debug, Clone, Default)]
pub struct SlowFits(HashMap<TypeId, Arc<dyn Any + Send + Sync>>);

impl SlowFits {
    pub fn get_or_fit<I, O>(&mut self, input: I, fit: impl FnOnce(&I) -> O) -> O
    where
        I: PartialEq + Send + Sync + 'static,
        O: Clone + Send + Sync + 'static,
    {
        let known = self.0.get(&TypeId::of::<(I, O)>()).and_then(|last| last.downcast_ref::<(I, O)>());
        if let Some((_, output)) = known.filter(|(last, _)| *last == input) {
            return output.clone();
        }
        let output = fit(&input);
        self.0.insert(TypeId::of::<(I, O)>(), Arc::new((input, output.clone())));
        output
    }
}
