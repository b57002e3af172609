//! What sound nodes do that the example does not.

use crate::support::{Folder, assert_has};

#[test]
fn an_error_with_no_code_is_an_unknown_outcome() {
    let folder = Folder::new("duration = 2");
    assert_has(&folder.run(0, "python3 odd.py vague"), &["requests that got an error with no code"]);
    let operations = folder.operations();
    assert!(operations.iter().all(|operation| (operation["f"] == "cas") == (operation["outcome"] == "unknown")));
}

#[test]
fn two_messages_on_a_line_both_arrive() {
    let folder = Folder::new("duration = 2");
    folder.run(0, "python3 odd.py crowded");
    assert_eq!(folder.summary()["failed"], 0);
    assert_has(&folder.read("run-1/logs/n2.log"), &["hello from n2"]);
}

#[test]
fn a_service_answers_the_client_whose_request_was_passed_on() {
    let folder = Folder::new("duration = 2\nnetwork.latency = '20ms'");
    folder.run(0, "python3 odd.py forward");
    assert_eq!(folder.summary()["failed"], 0);
    for operation in folder.operations() {
        assert!(operation["end_us"].as_u64().unwrap() - operation["start_us"].as_u64().unwrap() >= 40_000);
    }
}
