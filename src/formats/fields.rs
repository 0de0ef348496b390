//! A row's values by field, on their way to being an event. A row has few, so a list is quicker than a map.

use serde_json::{Map, Value};

use crate::event::{Event, Invalid, json};

#[derive(Default)]
pub struct Fields(Vec<(&'static str, Value)>);

impl Fields {
    pub fn with_capacity(fields: usize) -> Self {
        Self(Vec::with_capacity(fields))
    }

    fn place_of(&self, field: &str) -> Option<usize> {
        self.0.iter().position(|(own, _)| own.len() == field.len() && own.bytes().eq(field.bytes()))
    }

    pub fn has(&self, field: &str) -> bool {
        self.place_of(field).is_some()
    }

    pub fn get(&self, field: &str) -> Option<&Value> {
        self.place_of(field).map(|place| &self.0[place].1)
    }

    pub fn get_mut(&mut self, field: &str) -> Option<&mut Value> {
        self.place_of(field).map(|place| &mut self.0[place].1)
    }

    pub fn set(&mut self, field: &'static str, value: impl Into<Value>) {
        match self.get_mut(field) {
            Some(own) => *own = value.into(),
            None => self.0.push((field, value.into())),
        }
    }

    /// Leaves any value that it has.
    pub fn fill_in(&mut self, field: &'static str, value: impl Into<Value>) {
        if !self.has(field) {
            self.0.push((field, value.into()));
        }
    }

    pub fn take(&mut self, field: &str) -> Option<Value> {
        self.place_of(field).map(|place| self.0.remove(place).1)
    }

    /// Takes out the fields that start with `prefix`, and gives them without it.
    pub fn take_group(&mut self, prefix: &str) -> Map<String, Value> {
        let group = self.0.extract_if(.., |(field, _)| field.starts_with(prefix));
        group.map(|(field, value)| (field[prefix.len()..].to_owned(), value)).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|(field, _)| *field)
    }

    /// As the JSON of an event of `kind`.
    pub fn to_map(&self, kind: &str) -> Map<String, Value> {
        let own = self.0.iter().map(|(field, value)| ((*field).to_owned(), value.clone()));
        own.chain([("kind".to_owned(), kind.into())]).collect()
    }

    pub fn to_event(&self, kind: &str) -> Result<Event, Invalid> {
        json::event_of(kind, &mut self.0.iter().map(|(field, value)| (*field, value)))
            .map_or_else(|| json::event_from_fields(self.to_map(kind)), Ok)
    }
}
