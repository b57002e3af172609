//! `riftbench check` on histories of Jepsen's.

use crate::support::{Folder, assert_has};

fn check(status: i32, log: &str, flags: &[&str]) -> String {
    let folder = Folder::new("");
    std::fs::write(folder.path("history.txt"), log).unwrap();
    folder.says(status, &[&["check", "history.txt"], flags].concat())
}

#[test]
fn knossos_is_named_just_if_it_would_pass_the_history() {
    let lost = "5 :invoke :write 2\n5 :ok :write 2\n5 :invoke :read nil\n5 :ok :read nil\n";
    assert_has(&check(1, lost, &[]), &["nonlinearizable", "Knossos passes", "--nil-fits-any"]);
    check(0, lost, &["--nil-fits-any"]);
    let worse = format!("{lost}5 :invoke :read nil\n5 :ok :read 3\n");
    assert!(!check(1, &worse, &[]).contains("Knossos"));
}

#[test]
fn a_history_of_failures_is_no_pass() {
    let said = check(2, "5 :invoke :write 2\n5 :fail :write 2\n5 :invoke :read nil\n5 :fail :read nil\n", &[]);
    assert!(said.contains("shows nothing") && !said.contains("--time-limit"), "{said}");
}
