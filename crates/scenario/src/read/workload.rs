//! The `[workload]` table.

use std::path::Path;

use riftbench_workload::trace::CodePage;
use riftbench_workload::{COLUMN_FIELDS, DateOrder, Mix, Pace, Settings};

use crate::section::{Field, Section, choice};
use crate::suggest::hint;
use crate::tree::Value;
use crate::units;
use crate::{Error, keys};

pub(super) fn settings(section: &Section<'_>, folder: &Path) -> Result<Settings, Error> {
    let mut settings = Settings::default();
    section.fill("rate", &mut settings.rate, units::whole)?;
    section.fill("conflict_rate", &mut settings.conflict_rate, units::share)?;
    section.fill("users", &mut settings.users, units::whole)?;
    section.fill("pace", &mut settings.pace, choice(&[Pace::Rate, Pace::Recorded], pace_name))?;
    section.fill("speedup", &mut settings.speedup, units::number)?;
    settings.payload_bytes = section.get("payload_bytes", units::bytes)?.filter(|&bytes| bytes > 0);
    settings.trace = section.path("trace", folder)?;
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
    settings.date_order = section.get("date_order", units::or_auto(choice(&orders, date_order_name)))?.flatten();
    if let Some(field) = section.field("mix") {
        settings.mix = mix(&field)?;
    }
    for (name, field) in section.section("columns", COLUMN_FIELDS)?.fields() {
        settings.columns.insert(name.into(), field.parse(|column| Ok(column.into()))?);
    }
    Ok(settings)
}

pub(super) fn encoding(section: &Section<'_>) -> Result<Option<String>, Error> {
    let known = |name: &str| CodePage::named(name).map_or_else(|| Err(CodePage::UNKNOWN.into()), |_| units::text(name));
    Ok(section.get("encoding", units::or_auto(known))?.flatten())
}

fn mix(field: &Field<'_>) -> Result<Mix, Error> {
    if let Value::Scalar(_) = field.value {
        let unknown = |name: &str| format!("is neither a preset nor a table of weights; {}", hint(name, Mix::PRESETS));
        return field.parse(|name| Mix::preset(name).ok_or_else(|| unknown(name)));
    }
    let section = field.section()?;
    section.allow(keys::MIX)?;
    let weight = |kind| section.get(kind, units::number).map(Option::unwrap_or_default);
    Ok(Mix {
        tweet: weight("tweet")?,
        retweet: weight("retweet")?,
        quote: weight("quote")?,
        reply: weight("reply")?,
        like: weight("like")?,
        edit: weight("edit")?,
        delete: weight("delete")?,
    })
}

/// Each weight with its key.
pub fn weights(mix: &Mix) -> impl Iterator<Item = (&'static str, f64)> + use<> {
    keys::MIX.iter().copied().zip([mix.tweet, mix.retweet, mix.quote, mix.reply, mix.like, mix.edit, mix.delete])
}

pub fn pace_name(pace: Pace) -> &'static str {
    match pace {
        Pace::Rate => "rate",
        Pace::Recorded => "recorded",
    }
}

pub fn date_order_name(order: DateOrder) -> &'static str {
    match order {
        DateOrder::DayFirst => "day-first",
        DateOrder::MonthFirst => "month-first",
    }
}
