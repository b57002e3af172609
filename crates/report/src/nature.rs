//! Whether a result was measured, simulated or emulated. Every file and figure says so.

/// What kind of result something is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Nature {
    Real,
    Simulated,
    /// With the hardware that it assumes.
    Emulated(String),
}

impl Nature {
    /// From the two fields that summaries have for it.
    pub fn new(simulated: bool, hardware: Option<&str>) -> Self {
        match hardware {
            Some(hardware) => Self::Emulated(hardware.into()),
            None if simulated => Self::Simulated,
            None => Self::Real,
        }
    }

    pub fn is_virtual(&self) -> bool {
        *self != Self::Real
    }

    pub fn hardware(&self) -> Option<&str> {
        if let Self::Emulated(hardware) = self { Some(hardware) } else { None }
    }

    /// What a result in virtual time is called.
    pub fn word(&self) -> Option<&'static str> {
        match self {
            Self::Real => None,
            Self::Simulated => Some("simulated"),
            Self::Emulated(_) => Some("emulated"),
        }
    }

    /// That word in brackets, to follow a name.
    pub fn suffix(&self) -> String {
        self.word().map(|word| format!(" ({word})")).unwrap_or_default()
    }
}
