//! The kinds of fault. Each file declares the keys of one, says what they come to, and registers it.

mod byzantine;
mod clock;
mod degrade;
mod disk;
mod messages;
mod partition;
mod replicas;
mod victims;

use std::sync::Arc;

use riftbench_core::keys::{self, Checked, Refusal, Table, ensure, excerpt, hint};
use riftbench_scenario::{Catalogue, Fault, Network, Scenario, limits};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::messages::Mischief;
pub(crate) use self::partition::spell_sizes;
use crate::barrier::Barrier;
use crate::links::Blight;
use crate::{Hold, Target};

/// The serde type of the keys that one kind of fault has beside `start`, `end` and `every`.
trait Kind: Serialize + DeserializeOwned {
    /// Checks the keys, fills in their defaults, and says what the fault does.
    fn compile(&mut self, given: &Given) -> Result<Compiled, Refusal>;
}

/// A kind's name, as `inventory::submit!(Entry::of::<Pause>("pause"))` registers it.
struct Entry {
    name: &'static str,
    keys: fn() -> Vec<&'static str>,
    compile: fn(&Given) -> Result<(Compiled, Table), Refusal>,
}

inventory::collect!(Entry);

impl Entry {
    const fn of<K: Kind>(name: &'static str) -> Self {
        let compile = |given: &Given| {
            let mut kind: K = keys::read(given.keys.clone())?;
            Ok((kind.compile(given)?, keys::write(&kind)?))
        };
        Self { name, keys: keys::names::<K>, compile }
    }

    fn all() -> Vec<&'static Self> {
        let mut entries: Vec<_> = inventory::iter::<Self>.into_iter().collect();
        entries.sort_by_key(|entry| entry.name);
        entries
    }
}

/// The keys that some kind of fault takes.
pub fn catalogue() -> Catalogue {
    Entry::all().iter().map(|entry| ("fault", (entry.keys)())).collect()
}

/// One fault of a run.
struct Given<'a> {
    scenario: &'a Scenario,
    seed: u64,
    index: usize,
    keys: &'a Table,
}

impl Given<'_> {
    /// Refuses more than one of `names`.
    fn one_of(&self, names: &[&str]) -> Checked {
        match names.iter().filter(|name| self.keys.contains_key(**name)).collect::<Vec<_>>()[..] {
            [first, second, ..] => Err(Refusal::new(second, format!("cannot go with `{first}`; remove one"))),
            _ => Ok(()),
        }
    }

    fn needs_one_of(&self, names: &[&str]) -> Checked {
        let problem = format!("this fault does nothing; add one of {}", names.join(", "));
        ensure(names.iter().any(|name| self.keys.contains_key(*name)), "kind", problem)
    }
}

/// What a fault does. Where that depends on who the proposer is, the highest id stands in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    Nothing,
    Cut(Arc<Barrier>),
    /// Every link gets this much worse.
    Degrade(Network),
    Blight(Arc<Blight>),
    Messages(Mischief),
    Hold(Hold, Target),
}

impl Effect {
    pub fn is_on_packets(&self) -> bool {
        !matches!(self, Self::Nothing | Self::Hold(..))
    }

    /// Whether it only lies in wait for a crash, and disturbs nothing until then.
    pub fn is_latent(&self) -> bool {
        matches!(self, Self::Hold(Hold::Disk { sync_delay, lose: Some(_) }, _) if sync_delay.is_zero())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Compiled {
    pub effect: Effect,
    /// Its particulars in a few words, such as `50 | 50`.
    pub label: String,
    /// For a fault on links or on liars, the one at whose start the proposer is found.
    pub aim: Option<usize>,
}

/// The scenario's faults with their defaults filled in, and what each does in the run with this `seed`.
pub(crate) fn compile(scenario: &Scenario, seed: u64) -> Result<(Vec<Fault>, Vec<Compiled>), Refusal> {
    let one = |(index, fault): (usize, &Fault)| {
        let given = Given { scenario, seed, index, keys: &fault.keys };
        let (compiled, keys) =
            compile_one(&fault.kind, &given).map_err(|it| it.under(format!("fault.{}", index + 1)))?;
        let lasts = matches!(compiled.effect, Effect::Hold(Hold::Down | Hold::Lying(_), _));
        let is_endless = (lasts || compiled.effect.is_latent()) && fault.every.is_none();
        Ok((Fault { end: fault.end.or((!is_endless).then_some(scenario.duration)), keys, ..fault.clone() }, compiled))
    };
    let (mut faults, compiled): (Vec<_>, Vec<_>) =
        scenario.faults.iter().enumerate().map(one).collect::<Result<_, Refusal>>()?;
    byzantine::part_twins_with_the_sides(&mut faults, &compiled);
    check_limits(&faults, &compiled).map(|()| (faults, compiled))
}

fn compile_one(kind: &str, given: &Given) -> Result<(Compiled, Table), Refusal> {
    let entries = Entry::all();
    let Some(entry) = entries.iter().find(|entry| entry.name == kind) else {
        // It may be there under another name.
        let of_any = entries.iter().flat_map(|entry| (entry.keys)());
        keys::allow(given.keys, &keys::names::<Fault>().into_iter().chain(of_any).collect::<Vec<_>>())?;
        let names: Vec<_> = entries.iter().map(|entry| entry.name).collect();
        let problem = if kind.is_empty() { "is missing".into() } else { format!("`{}` is unknown", excerpt(kind)) };
        return Err(Refusal::new("kind", format!("{problem}; {}", hint(kind, &names))));
    };
    let known = [keys::names::<Fault>(), (entry.keys)()].concat();
    keys::allow(given.keys, &known).map_err(|refusal| {
        match entries.iter().find(|other| (other.keys)().contains(&&*refusal.key)) {
            Some(Entry { name, .. }) => Refusal::new(
                refusal.key,
                format!("unknown key; it goes with kind = \"{name}\", and this kind takes {}", known.join(", ")),
            ),
            None => refusal,
        }
    })?;
    (entry.compile)(given)
}

fn check_limits(faults: &[Fault], compiled: &[Compiled]) -> Checked {
    let cuts = faults.iter().zip(compiled).filter(|(_, compiled)| matches!(compiled.effect, Effect::Cut(_)));
    let cuts: Vec<_> = cuts.map(|(fault, _)| fault.start..fault.end.unwrap_or_default()).collect();
    let (mut flaps, most_flaps, most_at_once) = (0, limits::FLAPS, limits::OVERLAPPING_PARTITIONS);
    for (number, Fault { start, end, every, .. }) in (1..).zip(faults) {
        flaps += every.zip(*end).map_or(0, |(every, end)| (end - *start).as_micros() / every.as_micros());
        let problem = format!("that makes {flaps} spells and breaks, and the limit is {most_flaps}; raise it");
        ensure(flaps <= most_flaps as u128, format!("fault.{number}.every"), problem)?;
        let at_once = cuts.iter().filter(|span| span.contains(start)).count();
        let problem = format!("{at_once} partitions overlap here, and the limit is {most_at_once}; end some sooner");
        ensure(at_once <= most_at_once, format!("fault.{number}.start"), problem)?;
    }
    Ok(())
}

/// A label of the `parts` that there are.
fn join<const N: usize>(parts: [Option<String>; N]) -> String {
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    if parts.is_empty() { "no change".into() } else { parts.join("; ") }
}
