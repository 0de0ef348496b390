//! Generates `schemas/` from the event types, and fails when the files there are out of date.

use serde_json::{Value, json};

use super::json::SURVEY;
use super::{Event, Receipt};

const NEEDS_ID: [&str; 16] = [
    "answer",
    "pool",
    "merge",
    "tally",
    "fish",
    "carcass",
    "correction",
    "void",
    "recapture",
    "chops",
    "mark_count",
    "test_catch",
    "bad_row",
    "effort_count",
    "interview",
    "creel_catch",
];

fn event_schema(kind: &str, fields: schemars::Schema) -> Value {
    let mut schema = fields.to_value();
    let mut properties = json!({ "kind": { "const": kind } });
    let mut required = vec![json!("kind")];
    if NEEDS_ID.contains(&kind) {
        let about = "Unique among records of this kind in the season, so that a repeat is not counted twice.";
        properties["id"] = json!({ "description": about, "type": "string", "minLength": 1, "maxLength": 200 });
        required.push(json!("id"));
    } else if kind == "recovery" {
        properties["id"] =
            json!({ "description": "Tells apart heads whose recovery ids are damaged.", "type": "string" });
    }
    properties["revised"] = revised();
    properties.as_object_mut().unwrap().extend(schema["properties"].as_object().unwrap().clone());
    required.extend(schema["required"].as_array().unwrap().clone());
    schema["properties"] = properties;
    schema["required"] = required.into();
    schema
}

fn revised() -> Value {
    let about = "When this version was written. Of two versions of a record, the later one counts.";
    json!({ "description": about, "type": "string", "format": "date-time" })
}

fn schemas() -> Vec<(&'static str, Value)> {
    const DIALECT: &str = "https://json-schema.org/draft/2020-12/schema";
    let mut schemas: Vec<_> =
        Event::schemas().into_iter().map(|(kind, fields)| (kind, event_schema(kind, fields))).collect();
    schemas.push((
        SURVEY,
        json!({
            "$schema": DIALECT,
            "title": "Survey",
            "description": "One crew's rows for one stratum and day. Each row is an event without its id.",
            "type": "object",
            "properties": {
                "kind": { "const": SURVEY },
                "revised": revised(),
                "rows": { "type": "array", "minItems": 1, "maxItems": 20000, "items": {
                    "type": "object", "required": ["kind"]
                } }
            },
            "required": ["kind", "rows"],
            "additionalProperties": false
        }),
    ));
    let kinds: Vec<_> = schemas.iter().map(|(kind, _)| json!({ "$ref": format!("{kind}.json") })).collect();
    schemas.push(("event", json!({ "$schema": DIALECT, "title": "Event", "oneOf": kinds })));
    schemas.push(("receipt", schemars::schema_for!(Receipt).to_value()));
    schemas
}

#[test]
fn schemas_match_the_types() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("schemas");
    for (name, schema) in schemas() {
        let (path, text) = (folder.join(format!("{name}.json")), format!("{schema:#}\n"));
        if std::env::var_os("WRITE_SCHEMAS").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text, "run `WRITE_SCHEMAS=1 cargo test schemas`");
    }
}

#[test]
fn an_event_stays_small() {
    assert!(size_of::<super::Event>() <= 112, "box the kind that has grown: {}", size_of::<super::Event>());
}
