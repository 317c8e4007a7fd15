//! JSON, with mistakes explained as they are for TOML.

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Deserializer;

use super::refusal::Refusal;
use super::schema::{Schema, Syntax};

/// Reads a JSON document, after any UTF-8 byte-order mark.
///
/// # Errors
///
/// It is not JSON, or is not a `T`. The message names the field and says what to write.
pub fn json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    serde_json::from_slice(bytes).map_err(|error| {
        if let Err(error) = serde_json::from_slice::<IgnoredAny>(bytes) {
            let cause = error
                .to_string()
                .replace("EOF while parsing", "it ends within");
            return format!(
                "not JSON: {}",
                cause.replace("expected ident", "unknown word")
            );
        }
        let schema = Schema::new(Syntax::Json, &[], |text| refusal::<T>(text.as_bytes()));
        refusal::<T>(bytes).map_or_else(|| error.to_string(), |it| schema.explain(&it))
    })
}

/// Why a document is not a `T`.
fn refusal<T: DeserializeOwned>(bytes: &[u8]) -> Option<Refusal> {
    let mut document = Deserializer::from_slice(bytes);
    let error = serde_path_to_error::deserialize::<_, T>(&mut document).err()?;
    let cause = error.inner();
    let place = format!(" at line {} column {}", cause.line(), cause.column());
    let message = cause.to_string();
    let message = message.strip_suffix(&place).unwrap_or(&message);
    Some(Refusal::new(error.path(), message))
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::json;

    #[derive(Debug, Default, PartialEq, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    struct Body {
        port: u16,
        side: Option<Side>,
        lines: Vec<String>,
    }

    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Side {
        Buy,
        Sell,
    }

    #[test]
    fn a_mistake_names_its_field_and_what_to_write() {
        for (text, expected) in [
            (
                r#"{"port": -1}"#,
                "`port`: found -1; write a whole number from 0 to 65,535",
            ),
            (r#"{"side": 1}"#, "`side`; write `buy` or `sell`"),
            (
                r#"{"side": "up"}"#,
                "unknown value `up` for `side`; write `buy` or `sell`",
            ),
            (
                r#"{"lines": {}}"#,
                "found an object; write a list in square brackets",
            ),
            ("5", "found 5; write an object in braces"),
            (r#"["x"]"#, "found a list; write an object in braces"),
            ("{", "not JSON: it ends within an object at line 1"),
        ] {
            let message = json::<Body>(text.as_bytes()).unwrap_err();
            assert!(message.contains(expected), "{text}: {message}");
        }
    }

    #[test]
    fn a_byte_order_mark_is_passed_over() {
        assert_eq!(json("\u{feff}{}".as_bytes()), Ok(Body::default()));
    }
}
