use std::io::Write;

use riftbench_history::Value::{Integer, Nothing};
use riftbench_history::{Call, Finding, History, Limits, Operation, Outcome, Value, Writer};

use super::{judge, parse};

const EDN: &str = r##"{:type :invoke, :f :write, :value 1, :process 0, :time 5, :index 0}
{:type :info, :f :start, :value [:isolated {"n1" #{"n2"}}], :process :nemesis}
{:type :ok, :f :write, :value 1, :process 0}
{:type :invoke, :f :cas, :value [1 2], :process 1}
{:type :info, :f :cas, :value [1 2], :process 1, :error [:timeout "after \"5 s\""]}
{:type :invoke, :f :cas, :value [4 5], :process 2}
{:type :fail, :f :cas, :value [4 5], :process 2, :error ["\u00e9\f; x" ##Inf #"\d+" #'a/b \" #object[Foo 0x1f "x"]]}
{:type :invoke, :f :read, :value nil, :process 0}
{:type :ok, :f :read, :value 2, :process 0}
"##;
const ENTRIES: [&str; 9] = [
    "0\t:invoke\t:write\t1",
    ":nemesis\t:info\t:start\t\"Cut off {:n1 #{:n2}}\"",
    "0\t:ok\t:write\t1",
    "1   :invoke :cas    [1 2]",
    "1\t:info\t:cas\t:timed-out",
    "2\t:invoke\t:cas\t[4 5]",
    "2\t:fail\t:cas\t[4 5]\tindeterminate: {no",
    "0\t:invoke\t:read\tnil",
    "0\t:ok\t:read\t2",
];
const JSON: &str = r#"{"type":"invoke","f":"write","value":1,"process":0,"time":5}
{"type":"info","f":"start","value":{"n1":["n2]"]},"process":"nemesis"}
{"type":"ok","f":"write","value":1.0,"process":0.0}
{"type":"invoke","f":"cas","value":[1,2],"process":1}
{"type":"info","f":"cas","value":[1,2],"process":1,"error":"after \"5 s\"; }"}
{"type":":invoke","f":":cas","value":[4,5],"process":2}
{"type":":fail","f":":cas","value":[4,5],"process":2}
{"type":"invoke","f":"read","value":null,"process":0}
{"type":"ok","f":"read","value":2,"process":0}"#;
const MEANT: [&str; 4] = ["write 1 → ok", "cas 1 to 2 → unknown", "cas 4 to 5 → failed", "read → 2"];

fn spelt(text: impl AsRef<[u8]>) -> Vec<String> {
    parse(text).unwrap().operations().map(ToString::to_string).collect()
}

/// Ours, with an operation of each kind.
fn own() -> (String, Vec<Operation>) {
    let cas = || Call::Cas { from: Integer(1), to: Integer(2) };
    let strange = Value::from_json(&serde_json::json!({ "a": "<b>é" }));
    let exchanges = [
        (Call::Read, Outcome::Found(Nothing)),
        (Call::Read, Outcome::Found(strange)),
        (Call::Read, Outcome::Failed),
        (Call::Write(Integer(1)), Outcome::Applied),
        (cas(), Outcome::Found(Nothing)),
        (cas(), Outcome::Refused),
        (cas(), Outcome::Unknown),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = Writer::create(file.path(), riftbench_history::REGISTERS).unwrap();
    let operations = (0..).zip(exchanges).map(|(at, (call, outcome))| {
        let mut operation = Operation::new(at, call, at);
        (operation.outcome, operation.end, operation.node) = (outcome, at + 5, Some(3));
        writer.push(&Integer(9), &operation, None).unwrap();
        operation
    });
    let operations = operations.collect();
    writer.finish().unwrap();
    (std::fs::read_to_string(file.path()).unwrap(), operations)
}

#[test]
fn our_own_history_reads_as_it_was_written() {
    let (text, operations) = own();
    assert_eq!(parse(text).unwrap().registers().collect::<Vec<_>>(), [(&Integer(9), &operations[..])]);
}

#[test]
fn every_shape_of_edn_reads_the_same() {
    let records = EDN.lines().map(|line| format!("#jepsen.history.Op{line}\n")).collect::<String>();
    for text in [EDN.into(), format!("; a comment\n[{EDN}]"), format!("(\n{})", EDN.replace('\n', " ")), records] {
        assert_eq!(spelt(&text), MEANT, "{text}");
    }
}

#[test]
fn every_shape_of_json_reads_the_same() {
    let array = format!("[{}]", JSON.replace('\n', ","));
    let indented = serde_json::to_string_pretty(&serde_json::from_str::<serde_json::Value>(&array).unwrap()).unwrap();
    for text in [JSON.into(), array, indented] {
        assert_eq!(spelt(&text), MEANT, "{text}");
    }
}

#[test]
fn nesting_is_bounded_in_every_format() {
    let own = own().0.replace(r#""value":1,"#, r#""value":@,"#);
    let edn = "{:process 0 :type :invoke :f :write :value @}";
    let json = r#"{"process":0,"type":"invoke","f":"write","value":@}"#;
    let log = "0 :invoke :write @";
    let nested = |levels| "[".repeat(levels) + &"]".repeat(levels);
    let is_refused = |text: String| parse(text).is_err_and(|error| error.contains("nested more than 127 levels"));
    for (form, levels) in [(&*own, 126), (edn, 126), (json, 126), (log, 127)] {
        parse(form.replace('@', &nested(levels))).unwrap();
        for value in [nested(levels + 1), nested(100_000), "[".repeat(100_000)] {
            assert!(is_refused(form.replace('@', &value)), "{form}");
        }
    }
    for form in [edn, log] {
        for prefix in ["#tag ", "#_", "#tag #_ 1 ", "#{", "("] {
            assert!(is_refused(form.replace('@', &(prefix.repeat(100_000) + "1"))), "{prefix}");
        }
        parse(form.replace('@', &format!("[{}]", r#"#tag 1 #{2} #tag [3] #tag "[" "#.repeat(200)))).unwrap();
    }
    assert!(is_refused("[".repeat(100_000)) && is_refused(nested(100_000)));
}

#[test]
fn every_logger_reads_the_same() {
    let loggers = ["", "INFO  jepsen.util - ", "[2024-01-02 03:04:05,678] INFO [jepsen worker 12] jepsen.print: "];
    for logger in loggers {
        let lines = ENTRIES.map(|entry| format!("{logger}{entry}\nWARN something else, 3 times\n"));
        let analysis = "{:valid? true, :last-op {:process 0, :type :ok, :f :read, :value 2}}";
        assert_eq!(spelt(lines.concat() + analysis), MEANT, "{logger}");
    }
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for text in [EDN.into(), format!("; note\n[{EDN}]"), JSON.into(), ENTRIES.join("\n"), own().0] {
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
            mark.encode_utf16().chain(text.encode_utf16()).flat_map(bytes).collect::<Vec<_>>()
        };
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(text.as_bytes()).unwrap();
        let coloured = text.lines().map(|line| format!("\x1b[1;32m{line}\x1b[0m\n")).collect();
        let texts = [
            coloured,
            format!("# Ours\n```\n{text}\n```"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            format!("\u{feff}\n\n{text}  \n"),
        ];
        let encoded =
            [utf16("\u{feff}", u16::to_le_bytes), utf16("\u{feff}", u16::to_be_bytes), gzip.finish().unwrap()];
        for saved in texts.map(String::into_bytes).into_iter().chain(encoded) {
            assert_eq!(spelt(&saved), spelt(&text), "{}", String::from_utf8_lossy(&saved));
        }
    }
}

#[test]
fn independent_keys_are_judged_apart() {
    let log = "0 :invoke :write [:a 1]\n0 :ok :write [:a 1]\n0 :invoke :cas [:a [1 2]]\n0 :ok :cas [:a [1 2]]\n\
               0 :invoke :read [:b nil]\n0 :ok :read [:b nil]\n0 :invoke :read [:a nil]\n0 :ok :read [:a 2]";
    assert_eq!(judge(&parse(log).unwrap()), Finding::Linearizable);
    let Finding::Violation(found) = judge(&parse(log.replace(":read [:a 2]", ":read [:a 1]")).unwrap()) else {
        panic!()
    };
    assert_eq!(found.to_string(), "no order of the operations on key :a explains `read → 1` (lines 7 to 8)");
    let named =
        "{:process 0 :type :invoke :f :write :key \"x\" :value [1 2]} {:process 1 :type :invoke :f :read :key 2}";
    assert_eq!(parse(named).unwrap().registers().len(), 2);
}

#[test]
fn what_cannot_be_judged_is_refused_with_its_cause() {
    let own = own().0;
    let without =
        |line| own.lines().enumerate().filter(|(at, _)| *at != line).map(|each| each.1).collect::<Vec<_>>().join("\n");
    let refusals = [
        (" \n".into(), "the file is empty"),
        ("Dear reader".into(), "no operation on a register"),
        ("id,origin,kind,submitted_ms\n".into(), "only a run of nodes or servers"),
        (r#"[{"type": "invoke"}]"#.into(), "line 1: missing field `process`"),
        (without(0), "it is JSON, but"),
        (own.replace(r#""value":1,"#, ""), "line 5: a write needs a `value`"),
        (own.replace(r#""missing""#, r#""ok""#), "line 2: a read that is `ok` needs a `value`"),
        (format!("[{EDN}] []"), "line 10: the history has ended"),
        (own.replace(r#""format":1"#, r#""format":2"#), "format 2"),
        (without(8), "cut short after 7 operations"),
        (without(4), "6 operations, and its last line says 7"),
        (own.repeat(2), "line 10: the history has ended"),
        (own.replace("refused", "maybe"), "line 7: unknown variant"),
        (format!("[{EDN}"), "line 9: the file ends before"),
        (EDN[..100].into(), "line 2: the file ends within"),
        (EDN.replace(":cas", ":append"), "line 4: a register has :read, :write and :cas, and no :append"),
        ("0 :invoke :read nil\r\n1 :ok :read 3".into(), "line 2: process 1 completes a :read that it has not invoked"),
        ("0 :invoke :cas [1".into(), "line 1: the entry is cut short"),
        ("0 :invoke :read nil\n0 :invoke :read nil".into(), "line 2: process 0 invokes again"),
        ("0 :invoke :read nil\njepsen.util-0 :ok :read 1".into(), "line 2: the entry has no process's number"),
        ("0 :invoke :cas 1".into(), "must be [from to]"),
        ("0 :invoke :read [1 [nil nil]]".into(), "versioned register"),
    ];
    for (text, cause) in refusals {
        let error = parse(&text).map(drop).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn reading_stays_within_the_memory_limit() {
    let limits = Limits { memory_bytes: 1 << 20, ..Limits::default() };
    for text in [EDN.repeat(2000), JSON.repeat(2000), (ENTRIES.join("\n") + "\n").repeat(2000)] {
        let error = History::parse(text.as_bytes(), &limits).unwrap_err();
        assert_eq!(error.to_string(), "the history is too large for 1 MiB of memory");
    }
}
