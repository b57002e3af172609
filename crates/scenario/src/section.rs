//! Typed access to one table of a scenario, with errors that name the key.

use std::path::{Path, PathBuf};

use riftbench_core::ReplicaId;

use super::suggest::{fold, hint};
use super::tree::{Node, Origin, Table, Value};
use super::units::{self, Parsed};
use super::{Error, keys, paths};

static EMPTY: Table = Table::new();

/// A table, and the dotted key that leads to it.
pub(super) struct Section<'a> {
    path: String,
    table: &'a Table,
}

/// A value, and the dotted key that leads to it.
pub(super) struct Field<'a> {
    key: String,
    pub value: &'a Value,
}

impl<'a> Section<'a> {
    pub fn root(table: &'a Table) -> Self {
        Self { path: String::new(), table }
    }

    fn key(&self, name: &str) -> String {
        if self.path.is_empty() { name.into() } else { format!("{}.{name}", self.path) }
    }

    pub fn refuse(&self, name: &str, problem: impl std::fmt::Display) -> Error {
        Error::invalid(self.key(name), problem)
    }

    /// Refuses the first key, in the order of the file, that is not `known`.
    pub fn allow(&self, known: &[&str]) -> Result<(), Error> {
        let unknown = self.table.iter().filter(|(name, _)| !known.contains(&name.as_str()));
        match unknown.min_by_key(|(_, node)| node.origin) {
            Some((name, _)) => Err(self.refuse(name, keys::unknown(name, known))),
            None => Ok(()),
        }
    }

    pub fn field(&self, name: &str) -> Option<Field<'a>> {
        self.table.get(name).map(|node| Field { key: self.key(name), value: &node.value })
    }

    pub fn fields(&self) -> impl Iterator<Item = (&'a str, Field<'a>)> {
        self.table.iter().map(|(name, node)| (name.as_str(), Field { key: self.key(name), value: &node.value }))
    }

    pub fn has(&self, name: &str) -> bool {
        self.table.contains_key(name)
    }

    pub fn get<T>(&self, name: &str, parse: impl Fn(&str) -> Parsed<T>) -> Result<Option<T>, Error> {
        self.field(name).map(|field| field.parse(parse)).transpose()
    }

    /// The path at `name`. One in the file starts from the file's `folder`, and an override from the working directory.
    pub fn path(&self, name: &str, folder: &Path) -> Result<Option<PathBuf>, Error> {
        let is_override = self.table.get(name).is_some_and(|node| node.origin == Origin::Override);
        self.get(name, |path| match path.trim() {
            "" => Err("is no path; name one, or remove the key".into()),
            _ => paths::read(path, if is_override { Path::new("") } else { folder })
                .map_err(|error| format!("is no path: {error}")),
        })
    }

    /// Replaces the default in `slot` when the key is there.
    pub fn fill<T>(&self, name: &str, slot: &mut T, parse: impl Fn(&str) -> Parsed<T>) -> Result<(), Error> {
        if let Some(value) = self.get(name, parse)? {
            *slot = value;
        }
        Ok(())
    }

    /// The table `name`, which is empty when it is left out.
    pub fn section(&self, name: &str, known: &[&str]) -> Result<Self, Error> {
        let section = self.field(name).map_or(Ok(Self { path: self.key(name), table: &EMPTY }), |f| f.section())?;
        section.allow(known)?;
        Ok(section)
    }

    /// The tables of the list `name`, of which there may be `most`.
    pub fn sections(&self, name: &str, most: usize) -> Result<Vec<Self>, Error> {
        let items = self.field(name).map(|field| field.items()).unwrap_or_default();
        if items.len() > most {
            return Err(self.refuse(name, format!("there are {}, and the limit is {most}", items.len())));
        }
        items.iter().map(Field::section).collect()
    }

    /// Refuses more than one of `names`.
    pub fn one_of(&self, names: &[&str]) -> Result<(), Error> {
        let mut given = names.iter().filter(|name| self.has(name));
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => Err(self.refuse(second, format!("cannot go with `{first}`; remove one"))),
            _ => Ok(()),
        }
    }
}

impl<'a> Field<'a> {
    pub fn refuse(&self, problem: impl std::fmt::Display) -> Error {
        Error::invalid(&self.key, problem)
    }

    pub fn parse<T>(&self, parse: impl Fn(&str) -> Parsed<T>) -> Result<T, Error> {
        match self.value {
            Value::Scalar(text) => parse(text).map_err(|problem| self.refuse(format!("{} {problem}", self.value))),
            other => Err(self.refuse(format!("takes a single value, not {other}"))),
        }
    }

    pub fn section(&self) -> Result<Section<'a>, Error> {
        match self.value {
            Value::Table(table) => Ok(Section { path: self.key.clone(), table }),
            other => Err(self.refuse(format!("takes a table of keys, such as `{{ key = value }}`, not {other}"))),
        }
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self) -> Vec<Self> {
        let item =
            |(node, number): (&'a Node, usize)| Self { key: format!("{}.{number}", self.key), value: &node.value };
        match self.value {
            Value::List(nodes) => nodes.iter().zip(1..).map(item).collect(),
            value => vec![Self { key: self.key.clone(), value }],
        }
    }

    /// A list of ids. A bare number will not do: it could as well be meant as a count.
    pub fn ids(&self) -> Result<Vec<ReplicaId>, Error> {
        if !matches!(self.value, Value::List(_)) {
            return Err(self.refuse(format!("takes a list of replica ids, such as [0, 3], not {}", self.value)));
        }
        self.items().iter().map(|item| item.parse(units::whole).map(ReplicaId)).collect()
    }
}

/// A parser for the one of `options` whose `name` is given, in any letter case.
pub(super) fn choice<T: Copy>(options: &[T], name: impl Fn(T) -> &'static str) -> impl Fn(&str) -> Parsed<T> {
    move |text| {
        let folded = fold(text);
        options.iter().copied().find(|&option| fold(name(option)) == folded).ok_or_else(|| {
            let names: Vec<_> = options.iter().map(|&option| name(option)).collect();
            format!("is unknown; {}", hint(text, &names))
        })
    }
}
