//! Whether a result was measured, simulated or emulated. Every file and figure says so.

use serde::{Deserialize, Serialize};

/// What kind of result something is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Keys", into = "Keys")]
pub enum Nature {
    /// In real time.
    #[default]
    Real,
    /// In virtual time, with a model of the network.
    Simulated,
    /// In virtual time, with QUIC and processors. The text says in a few words what hardware it assumes.
    Emulated(String),
}

/// How a summary spells it.
#[derive(Serialize, Deserialize)]
struct Keys {
    simulated: bool,
    #[serde(default)]
    emulated: bool,
    hardware: Option<String>,
}

impl From<Keys> for Nature {
    fn from(keys: Keys) -> Self {
        keys.hardware.map_or(if keys.simulated { Self::Simulated } else { Self::Real }, Self::Emulated)
    }
}

impl From<Nature> for Keys {
    fn from(nature: Nature) -> Self {
        let hardware = nature.hardware().map(String::from);
        Self { simulated: nature.is_virtual(), emulated: hardware.is_some(), hardware }
    }
}

impl Nature {
    pub(crate) fn is_virtual(&self) -> bool {
        *self != Self::Real
    }

    pub(crate) fn hardware(&self) -> Option<&str> {
        if let Self::Emulated(hardware) = self { Some(hardware) } else { None }
    }

    /// What a result in virtual time is called.
    pub(crate) fn word(&self) -> Option<&'static str> {
        match self {
            Self::Real => None,
            Self::Simulated => Some("simulated"),
            Self::Emulated(_) => Some("emulated"),
        }
    }

    /// That word in brackets, to follow a name.
    pub(crate) fn suffix(&self) -> String {
        self.word().map(|word| format!(" ({word})")).unwrap_or_default()
    }
}
