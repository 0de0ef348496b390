//! Writes an event as the log has it: its `kind`, and then the fields that are not empty. Storing a season is mostly this.

use serde::ser::{Error as _, Impossible, Serialize, SerializeStruct, Serializer};
use serde_json::Error;

use super::Event;

/// Adds the text of `event`, less the `ignored` fields.
pub fn write_event(text: &mut Vec<u8>, event: &Event, ignored: &[&str]) {
    event.serialize(Writer { text, ignored }).expect("an event is a struct whose maps have text keys");
}

struct Writer<'a> {
    text: &'a mut Vec<u8>,
    ignored: &'a [&'a str],
}

impl SerializeStruct for Writer<'_> {
    type Ok = ();
    type Error = Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, field: &'static str, value: &T) -> Result<(), Error> {
        let start = self.text.len();
        // The names of fields need no escaping.
        [b",\"", field.as_bytes(), b"\":"].into_iter().for_each(|part| self.text.extend_from_slice(part));
        let value_start = self.text.len();
        serde_json::to_writer(&mut *self.text, value)?;
        if matches!(&self.text[value_start..], b"null" | b"[]") || self.ignored.contains(&field) {
            self.text.truncate(start);
        }
        Ok(())
    }

    fn end(self) -> Result<(), Error> {
        self.text.push(b'}');
        Ok(())
    }
}

macro_rules! refuse {
    ($($method:ident$(<$value:ident>)?($($argument:ty),*) -> $output:ty;)+) => {$(
        fn $method$(<$value: Serialize + ?Sized>)?(self, $(_: $argument),*) -> Result<$output, Error> {
            Err(Error::custom("not an event"))
        }
    )+};
}

type Never = Impossible<(), Error>;

impl Serializer for Writer<'_> {
    type Ok = ();
    type Error = Error;
    type SerializeStruct = Self;
    type SerializeSeq = Never;
    type SerializeTuple = Never;
    type SerializeTupleStruct = Never;
    type SerializeTupleVariant = Never;
    type SerializeMap = Never;
    type SerializeStructVariant = Never;

    fn serialize_newtype_variant<T>(self, _: &str, _: u32, kind: &str, fields: &T) -> Result<(), Error>
    where
        T: Serialize + ?Sized,
    {
        [br#"{"kind":""#, kind.as_bytes(), b"\""].into_iter().for_each(|part| self.text.extend_from_slice(part));
        fields.serialize(self)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    refuse! {
        serialize_bool(bool) -> (); serialize_char(char) -> (); serialize_str(&str) -> (); serialize_bytes(&[u8]) -> ();
        serialize_i8(i8) -> (); serialize_i16(i16) -> (); serialize_i32(i32) -> (); serialize_i64(i64) -> ();
        serialize_u8(u8) -> (); serialize_u16(u16) -> (); serialize_u32(u32) -> (); serialize_u64(u64) -> ();
        serialize_f32(f32) -> (); serialize_f64(f64) -> (); serialize_none() -> (); serialize_some<T>(&T) -> ();
        serialize_unit() -> (); serialize_unit_struct(&str) -> (); serialize_unit_variant(&str, u32, &str) -> ();
        serialize_newtype_struct<T>(&str, &T) -> (); serialize_map(Option<usize>) -> Never;
        serialize_seq(Option<usize>) -> Never; serialize_tuple(usize) -> Never; serialize_tuple_struct(&str, usize) -> Never;
        serialize_tuple_variant(&str, u32, &str, usize) -> Never; serialize_struct_variant(&str, u32, &str, usize) -> Never;
    }
}
