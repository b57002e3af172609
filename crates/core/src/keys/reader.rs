//! From TOML to a serde type. The type decides how a value is read, so `90` and `"90"` mean the same.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error, IntoDeserializer, Visitor};
use serde_path_to_error::Segment;

use super::units::{Parsed, flag, number, whole};
use super::{REST, Refusal, Table, Value, excerpt, fold, hint};

/// Reads a table or a single value, whose keys must be [folded](fold).
pub fn read<T: DeserializeOwned>(value: impl Into<Value>) -> Result<T, Refusal> {
    serde_path_to_error::deserialize(Reader::new(value.into())).map_err(|error| {
        let parts = error.path().iter().filter_map(|segment| match segment {
            Segment::Seq { index } => Some((index + 1).to_string()),
            Segment::Map { key } if key != REST => Some(key.clone()),
            _ => None,
        });
        let table = parts.collect::<Vec<_>>().join(".");
        error.into_inner().under(table)
    })
}

/// The deserializer behind [`read`].
pub struct Reader {
    value: Value,
    /// For the rest of a table, the keys that others have taken.
    taken: Vec<&'static str>,
}

impl Reader {
    /// One for `value`.
    pub fn new(value: Value) -> Self {
        Self { value, taken: Vec::new() }
    }

    fn mismatch(&self, wanted: &str) -> Refusal {
        let found = match &self.value {
            Value::Array(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
            single => format!("`{}`", excerpt(&text(single))),
        };
        Refusal::custom(format!("takes {wanted}, not {found}"))
    }

    fn parse<T>(&self, parse: impl Fn(&str) -> Parsed<T>) -> Result<T, Refusal> {
        if self.value.is_array() || self.value.is_table() {
            return Err(self.mismatch("a single value"));
        }
        let text = text(&self.value);
        parse(&text).map_err(|problem| Refusal::custom(format!("`{}` {problem}", excerpt(&text))))
    }

    fn table(&self) -> Result<Table, Refusal> {
        self.value.as_table().cloned().ok_or_else(|| self.mismatch("a table of keys, such as `{ key = value }`"))
    }
}

fn text(single: &Value) -> String {
    single.as_str().map_or_else(|| single.to_string(), String::from)
}

fn entries(table: Table) -> impl Iterator<Item = (String, Reader)> {
    table.into_iter().map(|(name, value)| (name, Reader::new(value)))
}

impl IntoDeserializer<'_, Refusal> for Reader {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! single_values {
    ($($method:ident: $visit:ident($parse:expr),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
            visitor.$visit(self.parse($parse)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader {
    type Error = Refusal;

    single_values! {
        deserialize_bool: visit_bool(flag),
        deserialize_u8: visit_u8(whole),
        deserialize_u16: visit_u16(whole),
        deserialize_u32: visit_u32(whole),
        deserialize_u64: visit_u64(whole),
        deserialize_f64: visit_f64(number),
        deserialize_string: visit_string(|text| Ok(text.into())),
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        self.value.deserialize_any(visitor).map_err(|error| Refusal::custom(error.message()))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        names: &'static [&str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        let find = |text: &str| {
            let found = names.iter().find(|name| fold(name) == fold(text));
            found.ok_or_else(|| format!("is unknown; {}", hint(text, names)))
        };
        visitor.visit_enum(self.parse(find)?.into_deserializer())
    }

    /// Anything else is a list of one, but for a bare number, which could as well be meant as a count.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let items = match self.value {
            Value::Array(items) => items,
            _ if self.parse(number).is_ok() => return Err(self.mismatch("a list, such as [0, 3]")),
            single => vec![single],
        };
        visitor.visit_seq(SeqDeserializer::new(items.into_iter().map(Self::new)))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match self.table()? {
            table if table.contains_key("") => Err(Refusal::unknown("", self.taken)),
            table => visitor.visit_map(MapDeserializer::new(entries(table))),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        let is_own = |name: &str| name != REST && fields.contains(&name);
        // A preset's name alone stands for the table that it gives.
        let preset = Table::from_iter([("preset".into(), self.value.clone())]);
        let table = if self.value.is_str() && is_own("preset") { preset } else { self.table()? };
        let (own, rest): (Table, Table) = table.into_iter().partition(|(name, _)| is_own(name));
        let taken: Vec<_> = fields.iter().copied().filter(|name| is_own(name)).chain(self.taken).collect();
        let rest = match rest.keys().next() {
            _ if fields.contains(&REST) => Some((REST.into(), Self { value: rest.into(), taken })),
            Some(name) => return Err(Refusal::unknown(name, taken)),
            None => None,
        };
        // An unknown key goes first, as it may be why another is missing.
        visitor.visit_map(MapDeserializer::new(rest.into_iter().chain(entries(own))))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 f32 char str bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any
    }
}
