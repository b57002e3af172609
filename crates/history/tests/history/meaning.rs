//! What Jepsen's entries mean, and which of them are refused.

use riftbench_history::Finding;

use super::{judge, parse};

/// One client's operations, each as its function and the values of its `:invoke` and its `:ok`.
fn edn(operations: &[[&str; 3]]) -> String {
    let entries = operations.iter().flat_map(|&[f, asked, answered]| [("invoke", f, asked), ("ok", f, answered)]);
    entries.map(|(kind, f, value)| format!("{{:process 3 :type :{kind} :f :{f} :value {value}}}\n")).collect()
}

fn passes(text: &str) -> bool {
    match judge(&parse(text).unwrap()) {
        Finding::Undecided(why) => panic!("{why}"),
        finding => finding == Finding::Linearizable,
    }
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let error = parse(text).map(drop).expect_err(text);
    assert!(error.contains(cause), "{text}: {error}");
}

#[test]
fn the_value_of_the_completion_counts() {
    let then_read = |value| edn(&[["write", "1", "2"], ["cas", "nil", "[2 5]"], ["read", "9", value]]);
    assert!(passes(&then_read("5")) && !passes(&then_read("9")));
}

#[test]
fn values_are_equal_as_in_clojure() {
    let equal = [
        ["12", "12N"],
        ["-2", "-6/3"],
        ["1/2", "2/4"],
        ["2.5M", "2.500M"],
        ["100M", "1E2M"],
        ["-0.050M", "-5e-2M"],
        ["0M", "-0.00M"],
        ["-9223372036854775808", "-9223372036854775808N"],
        ["0.0", "-0.0"],
        ["99999999999999999999", "99999999999999999999N"],
        ["[1 2 3]", "(1 2N 3)"],
        ["{:a 1 :b #{1 2}}", "{:b #{2 1N} :a 1}"],
    ];
    let unequal = [
        ["12", "12.0"],
        ["12", "12M"],
        ["12.0", "12M"],
        ["1.2M", "12M"],
        ["120M", "12M"],
        ["-12M", "12M"],
        ["\"12N\"", "\"12\""],
        ["1/2", "0.5"],
        ["[1 2 3]", "[1 2 3.0]"],
        ["12", "\"12\""],
        [":a", "\":a\""],
        [":Inf", "##Inf"],
        [r#""\b""#, r#""\\b""#],
        ["#a [1 2]", "#b [1 2]"],
        ["99999999999999999999", "99999999999999999998"],
    ];
    let is_equal = |[one, other]: [&str; 2]| passes(&edn(&[["write", one, one], ["read", "nil", other]]));
    equal.into_iter().for_each(|pair| assert!(is_equal(pair), "{pair:?}"));
    unequal.into_iter().for_each(|pair| assert!(!is_equal(pair), "{pair:?}"));
    assert!(!passes(&edn(&[["write", "[4 1]", "[4 1]"], ["read", "[4N nil]", "[4N nil]"]])));
}

#[test]
fn values_that_cannot_be_compared_are_refused() {
    assert_refused(&edn(&[["write", "[##NaN]", "1"]]), "##NaN");
    assert_refused(r#"{"process":0,"type":"invoke","f":"write","value":99999999999999999999}"#, "too large");
    let own = r#"{"start_us":1,"end_us":2,"client":0,"key":0,"f":"write","value":18446744073709551616,"outcome":"ok"}"#;
    assert_refused(&format!("{{\"format\":1,\"history\":\"lin-kv\"}}\n{own}\n{{\"operations\":1}}"), "too large");
    assert_refused(&edn(&[["write", r#""\u0041""#, "1"]]), "unknown escape");
    assert_refused(&edn(&[["write", "[0 1]", "[0 1]"], ["read", "0", "[0 1]"]]), "a bare key");
    assert!(parse(b"0 :invoke :write \"caf\xe9\"").unwrap_err().contains("not UTF-8"));
}

#[test]
fn a_read_of_nil_fits_any_value_only_when_asked_to() {
    let mut history = parse(edn(&[["write", "6", "6"], ["read", "nil", "nil"]])).unwrap();
    assert!(matches!(judge(&history), Finding::Violation(_)));
    history.nil_fits_any = true;
    assert_eq!(judge(&history), Finding::Linearizable);

    let mut history = parse(edn(&[["write", "6", "6"], ["read", "nil", "nil"], ["cas", "nil", "[nil 2]"]])).unwrap();
    history.nil_fits_any = true;
    assert!(matches!(judge(&history), Finding::Violation(found) if found.culprit.to_string().starts_with("cas")));
}

#[test]
fn versions_are_never_taken_for_keys_or_values() {
    let versioned: [&[[&str; 3]]; 8] = [
        &[["write", "1", "[2 1]"], ["write", "2", "[1 2]"], ["read", "nil", "[1 2]"]],
        &[["write", "[nil 8]", "[4 8]"], ["read", "[nil nil]", "[3 8]"]],
        &[["write", "[nil 8]", "[4 8]"], ["read", "nil", "[4 8]"]],
        &[["cas", "[nil [1 2]]", "[4 [1 2]]"], ["read", "nil", "[4 2]"]],
        &[["write", "[0 8]", "[4 8]"], ["read", "[0 nil]", "[3 8]"]],
        &[["write", "[3 8]", "[3 8]"], ["write", "[4 8]", "[4 8]"], ["read", "[3 8]", "[3 8]"]],
        &[["write", "[:k [nil 8]]", "[:k [4 8]]"], ["read", "[:k nil]", "[:k [4 8]]"]],
        &[["write", "[:k [4 8]]", "[:k [4 8]]"], ["read", "[:k [nil nil]]", "[:k [3 8]]"]],
    ];
    versioned.into_iter().for_each(|operations| assert_refused(&edn(operations), "versioned register"));
}

#[test]
fn an_entry_in_doubt_is_never_passed_over() {
    let sound = edn(&[["write", "1", "1"], ["read", "nil", "1"]]);
    let entries = [
        ("{:process 0 :type :invoke :f :txn :value [[:r :x nil]]}", "no :txn"),
        ("{:process 0 :type :invoke :f :read :value [[:r :x nil]]}", "asks with a collection"),
        ("{:process 0 :type :invoke :f :read :value [:x nil]}", "only some values have keys"),
        ("{:process 0 :type :info :f :add :value 1}", "no :add"),
        ("{:process 0 :type :info :f :write :value 1}", "has not invoked"),
        ("{:process 0 :type :done :f :read :value 1}", "the type :done"),
        ("{:process 0 :type \"ok\" :f :read :value 1}", "no keyword under :type"),
        ("{:process \"c1\" :type :invoke :f :add :value 1}", "no process's number"),
        ("{:process :nemesis :type :ok :f :read :value 2}", "no process's number"),
        ("{:process 0 :type :invoke :f :write :val 2}", "has no :value"),
        ("{:process 0 :type :invoke :f :read} {:process 0 :type :ok :f :read :val 2}", "has no :value"),
        ("{:process 0 :type :invoke :f :cas :value [1 2]} {:process 0 :type :ok :f :cas :value false}", "[from to]"),
        ("{:process 0 :type :invoke :f :cas :value [1 2 3]}", "[from to]"),
        ("{:process 0 :type :invoke :f :read :key 1}", "has no :key"),
        ("{:process 0 :type :invoke :f :read :key 1} {:process 0 :type :ok :f :read :key 2 :value 1}", "another :key"),
        ("7 {:process 0 :type :invoke :f :read}", "not a map"),
    ];
    entries.into_iter().for_each(|(entry, cause)| assert_refused(&format!("{sound}{entry}"), cause));

    let lines = [
        ("0 :done :read 2", "the type :done"),
        ("0 ok read 2", "no keyword under :type"),
        ("0 :ok :read two words", "more than one value"),
        ("c1 :invoke :add 2", "no process's number"),
    ];
    lines.into_iter().for_each(|(line, cause)| assert_refused(&format!("0 :invoke :read nil\n{line}"), cause));
}
