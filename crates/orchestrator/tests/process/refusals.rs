//! What is wrong with a set-up is said before a result is begun.

use std::net::UdpSocket;
use std::os::unix::fs::PermissionsExt;

use riftbench::Harness;
use riftbench::scenario::Source;

use crate::support::Run;

#[test]
fn a_bad_set_up_is_named() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    for (flags, words) in [
        (&["--mode", "cluster"][..], "needs --hosts FILE or --slurm"),
        (&["--hosts", "hosts"], "--hosts has no use in mode `process`; add `--mode cluster`"),
        (&["--mode", "cluster", "--hosts", "missing"], "cannot read the hosts file missing"),
        (&["--mode", "cluster", "--slurm"], "--slurm needs an allocation"),
        (&["--state-dir", "test.toml"], "host localhost: cannot keep state in test.toml"),
        (&["--first-port", "65535"], "3 ports from 65535"),
        (&["--first-port", &port], &format!("replica 0 cannot listen on 127.0.0.1:{port}")),
    ] {
        let mut run = Run::start("duration = '1s'", flags);
        run.ends(2, words);
        assert!(!run.path("result").exists());
    }
}

#[test]
fn a_harness_needs_a_program_of_its_own_version() {
    let scenario = Source::parse("test", "mode = 'process'\nreplicas = 3\nduration = '1s'").unwrap().resolve().unwrap();
    let (dir, mut harness) = (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), Harness::default());
    let refusal = |harness: &Harness| harness.run(&scenario, Some(&dir.path().join("result"))).unwrap_err().to_string();
    assert!(refusal(&harness).contains("set `Harness::deployment.program`"));

    let (draft, program) = (dir.path().join("draft"), dir.path().join("old"));
    std::fs::write(&draft, "#!/bin/sh\necho 'Welcome'\necho 'riftbench agent 0.0.1 (control format 0)'\n").unwrap();
    std::fs::set_permissions(&draft, std::fs::Permissions::from_mode(0o700)).unwrap();
    // A file that this process wrote may still be open in another test's half-made child, and could not be run.
    assert!(std::process::Command::new("cp").args([&draft, &program]).status().unwrap().success());
    harness.deployment.program = Some(program);
    let refusal = refusal(&harness);
    assert!(refusal.contains("host localhost: its version differs: it runs \"riftbench agent 0.0.1"), "{refusal}");
}

#[test]
fn packets_fit_ethernet_in_a_cluster_unless_the_scenario_says_otherwise() {
    let bytes = |text| Source::parse("test", text).unwrap().resolve().unwrap().tuning.packet_bytes;
    let texts = ["mode = 'process'", "mode = 'cluster'", "mode = 'cluster'\ntuning.packet_bytes = 5000"];
    assert_eq!(texts.map(bytes), [6000, 1350, 5000]);
}
