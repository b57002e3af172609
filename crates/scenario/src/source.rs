//! A scenario as written: found, decoded and parsed, but not yet understood.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::suggest::{excerpt, fold, hint};
use super::tree::{self, Node, Origin, Table, Value};
use super::{Error, Scenario, builtins, closest, limits, overrides, read, text};

/// A scenario file or a built-in scenario, with any overrides.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    /// The path or the built-in name, for messages.
    file: String,
    /// The file, if there is one. Relative paths in it start from its folder.
    path: Option<PathBuf>,
    root: Table,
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
        let mut bytes = Vec::new();
        match File::open(&path).and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)) {
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::NotFound => return Err(not_found(&path)),
            Err(cause) => return Err(Error::Unreadable { path, cause }),
        }
        let file = path.display().to_string();
        check_size(&file, bytes.len())?;
        let source = Self::parse(&file, &text::decode(&bytes))?;
        // More likely a failed download or an unsaved editor than a wish for minutes of the default run.
        if source.root.is_empty() {
            let problem = "the file is empty, or has only comments; set a key, or run `paper` or `smoke`".into();
            return Err(Error::Malformed { place: file, problem });
        }
        Ok(Self { path: Some(path), ..source })
    }

    /// Parses `text`. Messages call it `name`, and so does the scenario unless it names itself.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        check_size(name, text.len())?;
        if text.contains('\0') {
            let problem = "this is not a text file in UTF-8 or UTF-16; save the scenario as plain UTF-8".into();
            return Err(Error::Malformed { place: name.into(), problem });
        }
        let mut root = parse_with_appended_hardware(name, &text::tidy(text))?;
        // `[fault]` for `[[fault]]` is an easy slip, and can mean only one thing.
        for list in ["fault", "region"] {
            if let Some(node) = root.get_mut(list).filter(|node| matches!(node.value, Value::Table(_))) {
                node.value = Value::List(vec![Node::clone(node)]);
            }
        }
        Ok(Self { file: name.into(), path: None, root, partition_length: None })
    }

    /// Overrides a dotted `key` such as `workload.rate` or `fault.1.end`. The `value` is TOML, but text needs no
    /// quotes. It is checked by [`resolve`](Self::resolve), since it may fit only with another override.
    ///
    /// `partition_length` moves the end of the first partition, and all that follows it.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let key = Self::key(key);
        if key == overrides::PARTITION_LENGTH {
            self.partition_length = Some(overrides::partition_length(value)?);
            return Ok(());
        }
        overrides::set(&mut self.root, &key, overrides::value(&key, value)?)
    }

    /// The same for a value that is `text` just as it stands, any quotes included.
    pub fn set_text(&mut self, key: &str, text: &str) -> Result<(), Error> {
        overrides::set(&mut self.root, &Self::key(key), Value::Scalar(text.into()))
    }

    /// The one spelling of a dotted key that may be written in any letter case, and with `-` for `_`.
    pub fn key(spelt: &str) -> String {
        spelt.split('.').map(fold).collect::<Vec<_>>().join(".")
    }

    /// The file that it was read from.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Fills in the defaults and checks every value.
    pub fn resolve(&self) -> Result<Scenario, Error> {
        let folder = self.path().and_then(Path::parent).unwrap_or(Path::new(""));
        let resolved = read::scenario(&self.root, self.default_name(), folder).and_then(|mut scenario| {
            if let Some(length) = self.partition_length {
                overrides::stretch_partition(&mut scenario, length)?;
            }
            scenario.validate()?;
            Ok(scenario)
        });
        resolved.map_err(|error| self.locate(error))
    }

    /// Adds to an error about a key the file and line where that key was set.
    pub fn locate(&self, error: Error) -> Error {
        let Error::Invalid { place: None, key, problem } = error else { return error };
        let place = match tree::origin_of(&self.root, &key) {
            Some(Origin::Line(line)) => format!("{}:{line}", self.file),
            Some(Origin::Override) => format!("{}, as overridden", self.file),
            None => self.file.clone(),
        };
        Error::Invalid { place: Some(place), key: excerpt(&key), problem }
    }

    /// What the scenario is called unless it names itself.
    pub fn default_name(&self) -> String {
        let stem = Path::new(&self.file).file_stem().unwrap_or_default().to_string_lossy();
        let name: String = stem.chars().filter(|&c| c != '\\' && !c.is_control()).take(100).collect();
        let name = name.trim_matches(|c: char| c == '.' || c.is_whitespace());
        if name.is_empty() { Scenario::default().name } else { name.into() }
    }
}

/// TOML allows a table only once, but a calibration may be appended to a file that has `[hardware]`. Later keys win.
fn parse_with_appended_hardware(file: &str, text: &str) -> Result<Table, Error> {
    let refusal = match tree::parse(file, text) {
        Ok(root) => return Ok(root),
        Err(refusal) => refusal,
    };
    let mut headers = text.match_indices("\n[hardware]").map(|(at, _)| at + 1).take(limits::CALIBRATIONS).peekable();
    let Some(&first) = headers.peek() else { return Err(refusal) };
    let mut root = tree::parse(file, &text[..first])?;
    while let Some(start) = headers.next() {
        // The blank lines keep the line numbers of messages true.
        let part =
            "\n".repeat(text[..start].lines().count()) + &text[start..headers.peek().map_or(text.len(), |&end| end)];
        for (name, node) in tree::parse(file, &part)? {
            match (root.get_mut(&name).map(|earlier| &mut earlier.value), node.value) {
                (Some(Value::Table(earlier)), Value::Table(later)) if name == "hardware" => earlier.extend(later),
                (Some(Value::List(earlier)), Value::List(later)) => earlier.extend(later),
                (Some(_), _) => return Err(refusal),
                (None, value) => drop(root.insert(name, Node { value, ..node })),
            }
        }
    }
    Ok(root)
}

fn check_size(file: &str, bytes: usize) -> Result<(), Error> {
    if bytes <= limits::FILE_BYTES {
        return Ok(());
    }
    let problem =
        format!("larger than a scenario's limit of {} MiB; a trace goes in --trace", limits::FILE_BYTES >> 20);
    Err(Error::Malformed { place: file.into(), problem })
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
    Error::NotFound { name: path.display().to_string(), hint }
}
