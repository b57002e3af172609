//! A scenario as written: found, decoded and parsed, but not yet understood.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_core::keys::{Reader, Seconds, Table, Unit, Value, closest, fold, hint};
use riftbench_core::text;

use crate::overrides::{self, PARTITION_LENGTH};
use crate::{Error, Places, Scenario, builtins, document, limits, resolve};

/// A scenario file or a built-in scenario, with any overrides.
#[derive(Clone, Debug)]
pub struct Source {
    /// The file, if there is one. Relative paths in it start from its folder.
    path: Option<PathBuf>,
    root: Table,
    places: Places,
    /// Applied last, so that the order of overrides does not matter.
    partition_length: Option<Duration>,
}

impl Source {
    /// Opens a built-in scenario, a TOML file, or the `scenario.toml` of a result folder. A built-in name wins over a
    /// file of the same name, which `./` in front selects. A file that sets nothing is refused.
    pub fn open(name_or_path: &str) -> Result<Self, Error> {
        if let Some(builtin) = builtins().find(|builtin| fold(builtin.name) == fold(name_or_path)) {
            return Self::parse(builtin.name, builtin.text);
        }
        let mut path = PathBuf::from(name_or_path);
        if path.is_dir() {
            path.push("scenario.toml");
        }
        let text = text::read(&path, limits::FILE_BYTES).map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => not_found(&path),
            _ => Error::new(path.display(), format!("cannot read it as a scenario: {cause}")),
        })?;
        let mut source = Self::parse(&path.display().to_string(), &text)?;
        // More likely a failed download or an unsaved editor than a wish for minutes of the default run.
        if source.root.is_empty() {
            let problem = "the file is empty, or has only comments; set a key, or run `paper` or `smoke`";
            return Err(Error::new(path.display(), problem));
        }
        // Results that name no overlay were made when the tree was the only one.
        if path.ends_with("scenario.toml")
            && path.with_file_name("run-1").is_dir()
            && !source.places.has("gossip.overlay")
        {
            source.set("gossip.overlay", "tree")?;
        }
        Ok(Self { path: Some(path), ..source })
    }

    /// Parses `text`. Messages call it `name`, and so does the scenario unless it names itself.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        if text.contains('\0') {
            return Err(Error::new(name, "this is not a text file; save the scenario as UTF-8"));
        }
        // TOML forbids what some editors add unseen: bare carriage returns, and the end mark of DOS.
        let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
        let (root, places) = document::parse(name, &text)?;
        Ok(Self { path: None, root, places, partition_length: None })
    }

    /// Overrides a dotted `key` such as `workload.rate` or `fault.1.end`. The `value` is TOML, but text needs no
    /// quotes. It is checked by [`resolve`](Self::resolve), since it may fit only with another override.
    ///
    /// `partition_length` moves the end of the first partition, and all that follows it.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let key = Self::key(key);
        self.places.lines.retain(|inner, _| !inner.starts_with(&format!("{key}.")));
        if overrides::is_text(&key) && !value.trim_start().starts_with(['"', '\'']) {
            return self.set_text(&key, value);
        }
        let value = document::parse_value(&key, value.trim(), &mut self.places)?;
        self.put(&key, value)
    }

    /// The same for a value that is `text` just as it stands, any quotes included.
    pub fn set_text(&mut self, key: &str, text: &str) -> Result<(), Error> {
        self.put(&Self::key(key), text.into())
    }

    fn put(&mut self, key: &str, value: Value) -> Result<(), Error> {
        let outcome = if key == PARTITION_LENGTH {
            let length = Seconds::deserialize(Reader::new(value)).map_err(|refusal| refusal.under(key));
            length.map(|length| self.partition_length = Some(length))
        } else {
            overrides::set(&mut self.root, &mut self.places, key, value)
        };
        self.places.lines.insert(key.into(), None);
        outcome.map_err(|refusal| self.places.locate(refusal, Vec::new()))
    }

    /// The one spelling of a dotted key that may be written in any letter case, and with `-` for `_`.
    pub fn key(spelt: &str) -> String {
        spelt.split('.').map(fold).collect::<Vec<_>>().join(".")
    }

    /// The file that it was read from.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Fills in the defaults of the scenario's own keys, and checks their values.
    pub fn resolve(&self) -> Result<Scenario, Error> {
        let folder = self.path().and_then(Path::parent).unwrap_or(Path::new(""));
        let resolved = resolve::read(&self.root, &self.places, self.default_name(), folder).and_then(|mut scenario| {
            self.partition_length.map_or(Ok(()), |length| overrides::stretch_partition(&mut scenario, length))?;
            Ok(scenario)
        });
        resolved.map_err(|refusal| self.places.locate(refusal, Vec::new()))
    }

    /// What the scenario is called unless it names itself.
    pub fn default_name(&self) -> String {
        let stem = Path::new(&self.places.file).file_stem().unwrap_or_default().to_string_lossy();
        let name: String = stem.chars().filter(|&c| c != '\\' && !c.is_control()).take(100).collect();
        let name = name.trim_matches(|c: char| c == '.' || c.is_whitespace());
        if name.is_empty() { Scenario::default().name } else { name.into() }
    }
}

fn not_found(path: &Path) -> Error {
    let folder = path.parent().unwrap_or(Path::new(""));
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten().take(10_000);
    let mut files: Vec<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    files.retain(|file| file.to_lowercase().ends_with(".toml"));
    files.sort();
    let part = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    let hint = match closest(&part(path.file_name()), files.iter().map(String::as_str)) {
        Some(file) => format!("did you mean `{}`?", folder.join(file).display()),
        None => hint(&part(path.file_stem()), &builtins().map(|builtin| builtin.name).collect::<Vec<_>>()),
    };
    Error::new(format!("`{}`", path.display()), format!("no built-in scenario or file has this name; {hint}"))
}
