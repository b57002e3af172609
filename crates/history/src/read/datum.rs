//! The values in Jepsen's entries, spelt so that two are the same just if Clojure's `=` says so.
//!
//! That is: `3`, `3N` and `6/2` are equal, as are `1.5M` and `1.50M`, and a list and a vector. A whole number, a float
//! and a decimal never equal each other, nor does a string equal a keyword.

use clojure_reader::edn::Edn;

use super::form::{NAN, NUMBER};
use crate::Value;

/// A `:value`, as far down as keys and the two sides of a `cas` go.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Datum {
    Atom(Value),
    Pair(Box<[Datum; 2]>),
}

impl Datum {
    pub const NIL: Self = Self::Atom(Value::Nothing);

    /// The error says why it cannot be compared with others.
    pub fn new(edn: &Edn<'_>) -> Result<Self, &'static str> {
        Self::down_to(edn, 2)
    }

    fn down_to(edn: &Edn<'_>, depth: u8) -> Result<Self, &'static str> {
        Ok(match edn {
            Edn::Nil => Self::NIL,
            Edn::Int(number) => Self::Atom(Value::Integer(*number)),
            // Some versions print a key with its value as a tagged pair.
            Edn::Tagged(tag, inner) if tag.starts_with("jepsen.") && matches!(**inner, Edn::Vector(_)) => {
                Self::down_to(inner, depth)?
            }
            Edn::Vector(items) | Edn::List(items) if depth > 0 && items.len() == 2 => {
                Self::Pair(Box::new([Self::down_to(&items[0], depth - 1)?, Self::down_to(&items[1], depth - 1)?]))
            }
            other => {
                let text = spell(other)?;
                if text.contains(char::REPLACEMENT_CHARACTER) {
                    return Err("a value has bytes that are not UTF-8 or an unknown escape, and so cannot be compared");
                }
                Self::Atom(text.parse().map_or_else(|_| Value::Other(text.into()), Value::Integer))
            }
        })
    }

    pub fn pair(&self) -> Option<&[Self; 2]> {
        if let Self::Pair(pair) = self { Some(pair) } else { None }
    }

    pub fn is_collection(&self) -> bool {
        match self {
            Self::Atom(Value::Other(text)) => text.ends_with([']', '}']),
            other => other.pair().is_some(),
        }
    }

    pub fn value(&self) -> Value {
        match self {
            Self::Atom(value) => value.clone(),
            Self::Pair(_) => Value::Other(self.spelt().into()),
        }
    }

    fn spelt(&self) -> String {
        match self {
            Self::Atom(Value::Nothing) => "nil".into(),
            Self::Atom(Value::Integer(number)) => number.to_string(),
            Self::Atom(Value::Other(text)) => text.to_string(),
            Self::Pair(pair) => format!("[{} {}]", pair[0].spelt(), pair[1].spelt()),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Atom(value) => value.heap_bytes(),
            Self::Pair(pair) => size_of::<[Self; 2]>() + 16 + pair[0].heap_bytes() + pair[1].heap_bytes(),
        }
    }
}

fn spell(edn: &Edn<'_>) -> Result<String, &'static str> {
    let sorted = |mut items: Vec<String>, separator| {
        items.sort_unstable();
        items.join(separator)
    };
    Ok(match edn {
        Edn::Vector(items) | Edn::List(items) => {
            format!("[{}]", items.iter().map(spell).collect::<Result<Vec<_>, _>>()?.join(" "))
        }
        Edn::Set(items) => format!("#{{{}}}", sorted(items.iter().map(spell).collect::<Result<_, _>>()?, " ")),
        Edn::Map(map) => {
            let pairs = map.iter().map(|(key, value)| Ok(format!("{} {}", spell(key)?, spell(value)?)));
            format!("{{{}}}", sorted(pairs.collect::<Result<_, &str>>()?, ", "))
        }
        Edn::Tagged(tag, inner) => format!("#{tag} {}", spell(inner)?),
        // Adding zero takes the sign off -0.0.
        Edn::Double(number) => format!("{:?}", number.0 + 0.0),
        &Edn::Rational((above, below)) => {
            let (mut divisor, mut rest) = (below, above);
            while rest != 0 {
                (divisor, rest) = (rest, divisor % rest);
            }
            let (above, below) = (above / divisor.abs(), below / divisor.abs());
            if below == 1 { above.to_string() } else { format!("{above}/{below}") }
        }
        Edn::Symbol(name) if name == NAN => return Err("##NaN equals no value, not even itself"),
        Edn::Symbol(name) => name.strip_prefix(NUMBER).unwrap_or(name).into(),
        other => other.to_string(),
    })
}
