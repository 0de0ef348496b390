//! A row's values by field, on their way to being an event. A row has few, so a list is quicker than a map.

use serde_json::{Map, Value};

use crate::event::{Event, Invalid, json};

#[derive(Default)]
pub struct Fields {
    values: Vec<(&'static str, Value)>,
    /// The [`mark`] of each field that it has had, which saves most searches for one that it lacks.
    marks: u128,
}

fn mark(field: &str) -> u128 {
    let byte = |at: usize| usize::from(field.as_bytes().get(at).copied().unwrap_or(0));
    1 << ((37 * field.len() + 5 * byte(0) + 11 * byte(field.len() / 2)) % u128::BITS as usize)
}

impl Fields {
    pub fn with_capacity(fields: usize) -> Self {
        Self { values: Vec::with_capacity(fields), marks: 0 }
    }

    fn place_of(&self, field: &str) -> Option<usize> {
        (self.marks & mark(field) != 0).then_some(())?;
        self.values.iter().rposition(|(own, _)| *own == field)
    }

    fn push(&mut self, field: &'static str, value: Value) {
        self.marks |= mark(field);
        self.values.push((field, value));
    }

    pub fn has(&self, field: &str) -> bool {
        self.place_of(field).is_some()
    }

    pub fn get(&self, field: &str) -> Option<&Value> {
        self.place_of(field).map(|place| &self.values[place].1)
    }

    pub fn get_mut(&mut self, field: &str) -> Option<&mut Value> {
        self.place_of(field).map(|place| &mut self.values[place].1)
    }

    pub fn set(&mut self, field: &'static str, value: impl Into<Value>) {
        match self.get_mut(field) {
            Some(own) => *own = value.into(),
            None => self.push(field, value.into()),
        }
    }

    /// Leaves any value that it has.
    pub fn fill_in(&mut self, field: &'static str, value: impl Into<Value>) {
        if !self.has(field) {
            self.push(field, value.into());
        }
    }

    pub fn take(&mut self, field: &str) -> Option<Value> {
        self.place_of(field).map(|place| self.values.remove(place).1)
    }

    /// Takes out the fields that start with `prefix`, and gives them without it.
    pub fn take_group(&mut self, prefix: &str) -> Map<String, Value> {
        let group = self.values.extract_if(.., |(field, _)| field.starts_with(prefix));
        group.map(|(field, value)| (field[prefix.len()..].to_owned(), value)).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.values.iter().map(|(field, _)| *field)
    }

    /// As the JSON of an event of `kind`.
    pub fn to_map(&self, kind: &str) -> Map<String, Value> {
        let own = self.values.iter().map(|(field, value)| ((*field).to_owned(), value.clone()));
        own.chain([("kind".to_owned(), kind.into())]).collect()
    }

    pub fn to_event(&self, kind: &str) -> Result<Event, Invalid> {
        json::event_of(kind, &mut self.values.iter().map(|(field, value)| (*field, value)))
            .map_or_else(|| json::event_from_fields(self.to_map(kind)), Ok)
    }
}
