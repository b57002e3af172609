//! An `ssh` that is configured as the user's is, but never asks a question.
//!
//! Options on its command line do not reach the `ssh` that it starts for a `ProxyJump`. A file after `-F` does, for any
//! number of hops, but it replaces both the user's configuration and the system's. So we write one that holds all three.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// The first value of an option wins. Nobody could answer a hundred prompts, and what `ssh` prints at its default level
/// tells a busy server from a refused login.
const OURS: &str = "BatchMode yes\nLogLevel INFO\n";

/// Dropping it removes the file.
#[derive(Debug)]
pub(super) struct Ssh {
    config: NamedTempFile,
}

impl Ssh {
    /// `stand_in` takes the place of `~/.ssh/config`.
    pub fn configure(stand_in: Option<&Path>) -> Result<Self> {
        let (users, systems): (Vec<_>, Vec<_>) =
            files_read(None)?.into_iter().partition(|file| file.ends_with(".ssh/config"));
        if stand_in.is_some() {
            // Here `ssh` names a mistake by the user's file and line, and not by ours.
            files_read(stand_in)?;
        }
        Self::join(stand_in.or(users.first().map(PathBuf::as_path)), systems.first().map(PathBuf::as_path))
    }

    /// The files are copied in, as `Include` refuses one that its group may write to, and `-F` does not.
    fn join(user: Option<&Path>, system: Option<&Path>) -> Result<Self> {
        let mut text = OURS.to_owned() + &user.map(read).transpose()?.unwrap_or_default();
        if let Some(system) = system {
            // This ends the user's last `Host` block.
            text.push_str("\nMatch all\n");
            let folder = system.parent().unwrap_or(system);
            text.extend(read(system)?.lines().map(|line| anchored(line, folder).unwrap_or_else(|| line.into()) + "\n"));
        }
        // `ssh` puts the path into a shell command unquoted, which `$TMPDIR` may not survive.
        let config = tempfile::Builder::new().prefix("riftbench-ssh-").tempfile_in("/tmp");
        let written = config.and_then(|mut config| config.write_all(text.as_bytes()).map(|()| Self { config }));
        written.context("cannot write a configuration for `ssh` in /tmp")
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new("ssh");
        command.arg("-F").arg(self.config.path());
        // An `ssh` in a `ProxyCommand` does not get the file, but it gets these, and so has its prompts refused.
        command.env("SSH_ASKPASS_REQUIRE", "force").env("SSH_ASKPASS", "false");
        command
    }

    /// Removes the file as soon as all logins are done, so that a run that is killed leaves none.
    pub fn discard(&self) {
        std::fs::remove_file(self.config.path()).ok();
    }
}

fn read(file: &Path) -> Result<String> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// The configuration files that `ssh` starts from. Only it knows where the system's is, as that depends on its build.
fn files_read(config: Option<&Path>) -> Result<Vec<PathBuf>> {
    let mut ssh = Command::new("ssh");
    ssh.args(config.iter().flat_map(|config| [Path::new("-F"), config]));
    // With `-G` it connects to nothing.
    ssh.args(["-G", "-vvv", "-o", "CanonicalizeHostname=no", "localhost"]).stdin(Stdio::null());
    let output = ssh.output().context("cannot run `ssh`")?;
    let said = String::from_utf8_lossy(&output.stderr);
    let complaints = said.lines().filter(|line| !line.starts_with("debug") && !line.starts_with("OpenSSH"));
    ensure!(output.status.success(), "`ssh` refuses its configuration: {}", complaints.collect::<Vec<_>>().join("; "));
    let lines = std::iter::once("").chain(said.lines()).zip(said.lines());
    let outermost = lines.filter(|(previous, _)| !previous.contains(": Including file "));
    Ok(outermost.filter_map(|(_, line)| Some(line.split_once("Reading configuration data ")?.1.into())).collect())
}

/// An `Include` of the system's, with its paths starting from `folder`. After `-F` they would start from `~/.ssh`.
fn anchored(line: &str, folder: &Path) -> Option<String> {
    let (_, paths) =
        line.trim_start().split_once([' ', '\t', '=']).filter(|it| it.0.eq_ignore_ascii_case("include"))?;
    let paths = shlex::split(paths.trim_start_matches([' ', '\t', '=']))?;
    Some(paths.iter().fold("Include".into(), |line, path| format!("{line} \"{}\"", folder.join(path).display())))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    /// What `ssh` would use for `host`.
    fn settings(mut ssh: Command, host: &str) -> Vec<String> {
        let output = ssh.args(["-G", host]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect()
    }

    #[test]
    fn our_options_come_first_then_the_users_and_then_the_systems() {
        let dir = tempfile::Builder::new().prefix("a b").tempdir().unwrap();
        let write = |name: &str, text: &str, mode: u32| {
            let file = dir.path().join(name);
            fs::write(&file, text).and_then(|()| fs::set_permissions(&file, fs::Permissions::from_mode(mode))).unwrap();
            file
        };
        let user = write("mine", "BatchMode no\nLogLevel QUIET\nHost gate\nUser ada\nHost other\nPort 1", 0o666);
        let system = write("ssh_config", "User staff\n  include = site*.conf # by the admin\nConnectTimeout 7", 0o644);
        write("site-1.conf", "Host gate\nPort 2200\n", 0o644);
        let found = settings(Ssh::join(Some(&user), Some(&system)).unwrap().command(), "gate");
        for line in ["batchmode yes", "loglevel INFO", "user ada", "port 2200", "connecttimeout 7"] {
            assert!(found.iter().any(|other| other == line), "no {line:?} in {found:?}");
        }
    }

    #[test]
    fn all_else_is_as_with_plain_ssh() {
        let mut plain = Command::new("ssh");
        plain.args(["-o", "BatchMode=yes", "-o", "LogLevel=INFO"]);
        let ssh = Ssh::configure(None).unwrap();
        assert_eq!(settings(ssh.command(), "localhost"), settings(plain, "localhost"));
    }

    #[test]
    fn a_stand_in_applies_and_no_file_stays() {
        let mut file = NamedTempFile::new().unwrap();
        file.write_all(b"Host gate\nHostName 127.0.0.9\n").unwrap();
        let ssh = Ssh::configure(Some(file.path())).unwrap();
        assert!(settings(ssh.command(), "gate").contains(&"hostname 127.0.0.9".into()));
        ssh.discard();
        assert!(!ssh.config.path().exists());
    }

    #[test]
    fn an_included_file_is_not_taken_for_the_systems() {
        let (mut outer, inner) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        writeln!(outer, "Include \"{0}\"\nHost other\nInclude \"{0}\"", inner.path().display()).unwrap();
        assert_eq!(files_read(Some(outer.path())).unwrap(), [outer.path()]);
    }

    #[test]
    fn a_mistake_is_named_by_the_users_file_and_line() {
        let mut file = tempfile::Builder::new().suffix("-mine").tempfile().unwrap();
        file.write_all(b"Port 22\nPrxyJump gate\n").unwrap();
        let refusal = Ssh::configure(Some(file.path())).unwrap_err().to_string();
        assert!(refusal.contains("-mine: line 2: Bad configuration option") && !refusal.contains("debug"), "{refusal}");
    }
}
