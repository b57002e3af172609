//! The `[[region]]` tables: who is where, and the matrix of latencies.

use std::time::Duration;

use riftbench_core::{ReplicaId, ReplicaSet};

use crate::section::Section;
use crate::suggest::{excerpt, fold, hint};
use crate::tree::Value;
use crate::validate::check_region_names;
use crate::{Error, Region, keys, units};

enum Members {
    Ids(Vec<ReplicaId>),
    Count(usize),
    /// An even share of the replicas that no other region claims.
    Share,
}

pub(super) fn regions(sections: &[Section<'_>], replicas: usize) -> Result<Vec<Region>, Error> {
    let mut regions = Vec::new();
    for section in sections {
        section.allow(keys::REGION)?;
        let missing = || section.refuse("name", "is missing; give the region a name");
        regions.push(Region { name: section.get("name", units::text)?.ok_or_else(missing)?, ..Region::default() });
    }
    check_region_names(&regions)?;
    let names: Vec<_> = regions.iter().map(|region| fold(&region.name)).collect();
    let given = sections.iter().map(|section| latencies(section, &names)).collect::<Result<Vec<_>, _>>()?;
    for (from, members) in place(sections, replicas)?.into_iter().enumerate() {
        regions[from].replicas = members;
        for to in 0..regions.len() {
            let latency = given[from][to].or(given[to][from]).or((from == to).then_some(Duration::ZERO));
            let missing = || {
                let name = excerpt(&regions[to].name);
                sections[from]
                    .refuse("latency", format!("has none to `{name}`; add one, as in {{ {name} = \"40ms\" }}"))
            };
            let latency = latency.ok_or_else(missing)?;
            regions[from].latency.push(latency);
        }
    }
    Ok(regions)
}

/// One row of the matrix, as far as the file gives it.
fn latencies(section: &Section<'_>, names: &[String]) -> Result<Vec<Option<Duration>>, Error> {
    let mut row = vec![None; names.len()];
    let Some(field) = section.field("latency") else { return Ok(row) };
    for (name, field) in field.section()?.fields() {
        let Some(to) = names.iter().position(|known| known == name) else {
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            return Err(field.refuse(format!("no region has this name; {}", hint(name, &names))));
        };
        row[to] = Some(field.parse(units::delay)?);
    }
    Ok(row)
}

/// Gives regions without a list of ids the lowest ones that are free, in the order of the file.
fn place(sections: &[Section<'_>], replicas: usize) -> Result<Vec<Vec<ReplicaId>>, Error> {
    let (mut wishes, mut claimed, mut counted, mut sharers) = (Vec::new(), ReplicaSet::default(), 0usize, 0);
    for section in sections {
        let wish = match section.field("replicas") {
            None => Members::Share,
            Some(field) if matches!(field.value, Value::Scalar(_)) => Members::Count(field.parse(units::whole)?),
            Some(field) => Members::Ids(field.ids()?),
        };
        match &wish {
            Members::Ids(ids) => claimed.merge(&ids.iter().copied().collect()),
            Members::Count(count) => counted = counted.saturating_add(*count),
            Members::Share => sharers += 1,
        }
        let needed = counted.saturating_add(claimed.len() + sharers);
        if needed > replicas {
            let problem = format!("the regions so far need {needed} replicas, and the cluster has {replicas}");
            return Err(section.refuse("replicas", format!("{problem}; shrink them, or raise `replicas`")));
        }
        wishes.push(wish);
    }
    let mut spare = replicas - claimed.len() - counted;
    let mut free = ReplicaId::all(replicas).filter(|&id| !claimed.contains(id));
    let members = wishes.into_iter().map(|wish| match wish {
        Members::Ids(ids) => ids,
        Members::Count(count) => free.by_ref().take(count).collect(),
        Members::Share => {
            let share = spare.div_ceil(sharers);
            (spare, sharers) = (spare - share, sharers - 1);
            free.by_ref().take(share).collect()
        }
    });
    Ok(members.collect())
}
