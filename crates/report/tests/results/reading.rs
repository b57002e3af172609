use std::fs;

use riftbench_report::{Error, Thresholds, compare};

use crate::experiment::{Experiment, Written};

const READ_BACK: [&str; 6] = [
    "summary.json",
    "scenario.toml",
    "run-1/summary.json",
    "run-1/timeseries.csv",
    "run-1/sides.csv",
    "run-1/latency.hlog",
];

fn read(written: &Written) -> Result<String, Error> {
    compare(&written.dir, &written.dir, &Thresholds::default()).map(|comparison| comparison.to_string())
}

#[test]
fn a_missing_empty_or_cut_off_file_is_named() {
    let written = Experiment::default().write();
    for file in READ_BACK {
        let (path, whole) = (written.dir.join(file), written.read(file));
        let half = &whole[..whole.len() / 2];
        let whole_lines = &half[..=half.rfind('\n').unwrap()];
        for contents in [None, Some(""), Some(half), Some(whole_lines), Some(&whole[..whole.len() - 2])] {
            contents.map_or_else(|| fs::remove_file(&path), |contents| fs::write(&path, contents)).unwrap();
            let message = read(&written).unwrap_err().to_string();
            assert!(message.contains(path.to_str().unwrap()), "{file}: {message}");
        }
        fs::write(&path, whole).unwrap();
    }
}

#[test]
fn a_newer_format_is_refused_as_newer() {
    for (file, now, then) in [
        ("summary.json", "\"format\": 2", "\"format\": 3"),
        ("run-1/summary.json", "\"format\": 2", "\"format\": 3"),
        ("run-1/timeseries.csv", "false,2", "false,3"),
        ("run-1/sides.csv", "false,2", "false,3"),
        ("run-1/latency.hlog", "format 2", "format 3"),
    ] {
        let written = Experiment::default().write();
        written.edit(file, |text| text.replace(now, then).replace("warmup", "renamed"));
        assert!(matches!(read(&written), Err(Error::NewerFormat { found: 3, .. })), "{file}");
    }
}

#[test]
fn unknown_columns_and_keys_and_windows_line_ends_change_nothing() {
    let written = Experiment::default().write();
    let expected = read(&written).unwrap();
    written.edit("run-1/timeseries.csv", |text| text.lines().map(|line| format!("extra,{line}\n")).collect());
    for file in ["summary.json", "run-1/summary.json"] {
        written.edit(file, |text| text.replacen('{', "{\"extra\": [1],", 1));
    }
    for file in READ_BACK {
        written.edit(file, |text| format!("\u{feff}{}", text.replace('\n', "\r\n")));
    }
    assert_eq!(read(&written).unwrap(), expected);
}

#[test]
fn a_bad_cell_is_named_by_line_and_column() {
    let written = Experiment::default().write();
    written.edit("run-1/timeseries.csv", |text| text.replace("\n1,warmup,100,", "\n1,warmup,many,"));
    let message = read(&written).unwrap_err().to_string();
    assert!(message.contains("line 3: column `submitted`"), "{message}");
}

#[test]
fn a_figure_that_is_no_number_is_named() {
    let written = Experiment::default().write();
    written.edit("run-1/summary.json", |text| text.replace("\"steady_tps\": 100.0", "\"steady_tps\": \"many\""));
    assert!(read(&written).unwrap_err().to_string().contains("`steady_tps` is not a number"));
}
