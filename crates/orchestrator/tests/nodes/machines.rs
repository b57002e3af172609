//! Faults of clocks and disks.

use crate::support::{Folder, PRIMARY, assert_has};

#[test]
fn a_lease_that_trusts_its_clock_is_caught_by_a_wrong_one_and_only_by_that() {
    let cases = [
        ("time", "offset = '-30s'", 1),
        ("monotonic", "rate = 0.05", 1),
        ("monotonic", "offset = '-30s', rate = 1.00001", 0),
    ];
    std::thread::scope(|scope| {
        for (clock, keys, status) in cases {
            scope.spawn(move || {
                let fault = format!("{{ kind = 'clock', start = 0.5, replicas = [1, 2], {keys} }}");
                let said = Folder::new(&format!("duration = 3\nfault = [{fault}]"))
                    .run(status, &format!("python3 lease.py {clock}"));
                assert_has(&said, &[["verdict    pass", "verdict    nonlinearizable"][status as usize]]);
            });
        }
    });
}

#[test]
fn what_cannot_reach_a_program_is_refused() {
    let run = |fault: &str, node| {
        let folder = Folder::new(&format!("duration = 3\nfault = [{{ {fault} }}, {{ kind = 'crash', start = 2 }}]"));
        let said = folder.run(2, node);
        assert!(!folder.path("result").exists());
        said
    };
    let deaf = "env -u LD_PRELOAD python3 primary.py";
    assert_has(
        &run("kind = 'clock', replicas = [1], offset = 5", deaf),
        &["cannot reach n1", "has not loaded libfaketime"],
    );
    let stubborn = "env FAKETIME=+0 python3 primary.py";
    assert_has(&run("kind = 'clock', replicas = [1], offset = 5", stubborn), &["cannot reach n1", "has FAKETIME"]);
    assert_has(&run("kind = 'disk', sync_delay = '5ms'", PRIMARY), &["`fault.1.sync_delay`", "does not see"]);
    assert_has(&run("kind = 'disk', lose = 'unsynced'", PRIMARY), &["`fault.1.lose`", "does not see"]);
}

#[test]
fn losing_every_disk_is_no_pass_even_if_no_read_shows_it() {
    let wiped = |duration: &str| {
        let faults = "{ kind = 'disk', count = 3, lose = 'all' }, { kind = 'crash', start = 1, end = 1.2, count = 3 }";
        let folder = Folder::new(&format!("duration = {duration}\nnode.timeout = '300ms'\nfault = [{faults}]"));
        (folder.run(1, PRIMARY), folder.read("run-1/logs/n0.log"))
    };
    let (said, log) = wiped("4");
    assert_has(&said, &["nonlinearizable"]);
    assert_eq!(log.matches("starts with 0 keys").count(), 2, "{log}");
    assert_has(&wiped("1.2").0, &["undecided: every replica lost its disk"]);
}
