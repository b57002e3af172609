//! The figures and tables that go into a paper.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_report::{
    Conclusion, Drawing, Level, Meta, Nature, Phase, RunWriter, Second, SweepDrawing, Trial, Verdict, View,
    finish_result, write_trials,
};

use crate::experiment::{Experiment, LOG, Written, draw_sweep};

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The text that a figure shows.
fn shown(dir: &Path, stem: &str) -> Fallible<Vec<String>> {
    let svg = fs::read_to_string(dir.join(format!("{stem}.svg")))?;
    Ok(svg.split("</text>").filter_map(|part| Some(part.rsplit_once('>')?.1.to_owned())).collect())
}

#[track_caller]
fn assert_shows(dir: &Path, stem: &str, texts: &[&str]) {
    let shown = shown(dir, stem).expect("the figure is there").join(" ");
    texts.iter().for_each(|text| assert!(shown.contains(text), "{stem} lacks {text:?}: {shown}"));
}

fn searched(trials: &[(u64, &str)]) -> Fallible<Written> {
    let written = Experiment::default().write();
    let trial = |&(offered_tps, limit): &(u64, &str)| Trial {
        offered_tps,
        steady_tps: Some(offered_tps as f64),
        p50_ms: Some(offered_tps as f64 / 10.0),
        p99_ms: Some(offered_tps as f64 / 5.0),
        kept_up: limit.is_empty(),
        limit: limit.into(),
    };
    write_trials(&written.dir, &Nature::Real, &trials.iter().map(trial).collect::<Vec<_>>())?;
    Ok(written)
}

#[test]
fn a_search_gives_the_highest_rate_that_kept_up_and_the_limit_just_above() -> Fallible {
    let results = [
        searched(&[(800, "processor"), (100, ""), (200, "processor"), (400, ""), (420, "tuning.block_bytes")])?,
        searched(&[(100, "processor"), (50, "link")])?,
        searched(&[(100, ""), (200, "")])?,
        searched(&[])?,
    ];
    let points: Vec<_> = (3..).zip(&results).map(|(n, result)| (vec![n.to_string()], result.dir.clone())).collect();
    let out = tempfile::tempdir()?;
    draw_sweep(&["replicas".into()], &points, out.path())?;
    assert_eq!(
        fs::read_to_string(out.path().join("saturation.csv"))?,
        "replicas,max_tps,p50_ms,p99_ms,limit,simulated,format\n3,400,40.0,80.0,tuning.block_bytes,false,2\n\
         4,,,,link,false,2\n5,200,20.0,40.0,,false,2\n6,,,,,false,2\n"
    );
    assert_shows(out.path(), "sweep-saturation", &["limit: block size", "limit: none found", "no highest rate: 2"]);
    assert_shows(out.path(), "sweep-latency-throughput", &["4 replicas", "hollow: did not keep up"]);
    let table = fs::read_to_string(out.path().join("table.md"))?;
    assert!(table.contains("| Highest rate | 400 tx/s | none | 200 tx/s | none |"), "{table}");

    draw_sweep(&[], &[(Vec::new(), results[0].dir.clone())], out.path())?;
    assert!(fs::read_to_string(out.path().join("saturation.csv"))?.starts_with("max_tps,p50_ms,p99_ms,limit,"));
    assert_shows(out.path(), "sweep-saturation", &["System", "Cassandra"]);

    fs::write(results[1].dir.join("trials.csv"), "")?;
    let refusal = draw_sweep(&["replicas".into()], &points, out.path()).expect_err("a point has lost its trials");
    assert!(refusal.to_string().contains("it has no trials"));
    Ok(())
}

/// 100 tx/s for 10 s, a ramp of 4 s, and 500 tx/s for 10 s. A wait has as many milliseconds as the rate.
fn write_steps(dir: &Path) -> Fallible {
    fs::write(dir.join("scenario.toml"), "replicas = 1\nduration = '24s'\nworkload.rate = 100")?;
    let mut writer = RunWriter::create(&dir.join("run-1"), Nature::Real, LOG, false)?;
    for index in 0..24 {
        let rate = 100 * (index.clamp(9, 13) - 8);
        let mut second = Second { second: index, phase: Phase::Steady, ..Second::default() };
        (second.submitted, second.finalized) = (rate, rate);
        (0..rate).for_each(|_| second.final_latency.record(Duration::from_millis(rate)));
        writer.second(&second)?;
    }
    let level = |from_s: f64, offered_tps| Level { from_s, to_s: from_s + 10.0, offered_tps, ..Level::default() };
    let levels = vec![level(0.0, 100.0), level(14.0, 500.0)];
    writer.finish(&[], Conclusion { verdict: Verdict::Pass, levels, ..Conclusion::default() })?;
    finish_result(dir, &Meta { protocol: "raft".into(), ..Meta::default() })?;
    Ok(())
}

#[test]
fn a_load_in_steps_is_shown_level_by_level_and_never_as_one_rate() -> Fallible {
    let folder = tempfile::tempdir()?;
    let dir = folder.path();
    write_steps(dir)?;
    Drawing::read(&[dir.into()], &View::default())?.write(dir)?;
    assert_shows(dir, "latency-cdf", &["100 tx/s from 0 s", "500 tx/s from 14 s"]);
    assert_shows(dir, "sweep-latency-throughput", &["Steady throughput (tx/s)", "Finality, p99"]);
    let throughput = shown(dir, "throughput")?.join(" ");
    assert!(throughput.contains("changing load") && !throughput.contains("steady") && !throughput.contains("100 tx/s"));
    let table = fs::read_to_string(dir.join("table.md"))?;
    assert!(table.contains("| At 500 tx/s from 14 s: p50 | 500 ms |") && !table.contains("Steady"), "{table}");
    assert!(fs::read_to_string(dir.join("report.html"))?.contains("500 tx/s, finality p50 500 ms"));
    Ok(())
}

#[test]
fn a_distribution_without_steady_seconds_says_what_it_is_of() -> Fallible {
    let written = Experiment { partition: 2..19, ..Experiment::default() }.write();
    Drawing::read(std::slice::from_ref(&written.dir), &View { bare: true, ..View::default() })?.write(&written.dir)?;
    assert_shows(&written.dir, "latency-cdf", &["whole run (not steady)", "Finality latency"]);
    Ok(())
}

#[test]
fn the_rate_may_be_any_of_a_sweeps_keys() -> Fallible {
    let settings = [("raft", 100), ("raft", 200), ("raft-optimistic", 100), ("raft-optimistic", 200)];
    let results = settings.map(|(protocol, rate)| Experiment { protocol, rate, ..Experiment::default() }.write());
    let point =
        |((name, rate), result): ((&str, u64), &Written)| (vec![name.into(), rate.to_string()], result.dir.clone());
    let points: Vec<_> = settings.into_iter().zip(&results).map(point).collect();
    let (keys, out) = (["protocol".into(), "workload.rate".into()], &results[0].dir);
    SweepDrawing::read(&keys, &points, &View { bare: true, ..View::default() })?.write(out)?;
    assert_eq!(shown(out, "sweep-latency-throughput")?[..2], ["Raft", "Optimistic Raft"]);
    assert_shows(out, "sweep-throughput", &["200 tx/s offered", "System"]);
    Ok(())
}

#[test]
fn a_bare_overlay_leaves_its_banners_to_the_captions() -> Fallible {
    let raft = Experiment { protocol: "raft", simulated: true, name: "50% & more", ..Experiment::default() };
    let (plain, led) = (raft.write(), Experiment { verdict: Verdict::Stalled, ..raft.clone() }.write());
    led.edit("scenario.toml", |text| format!("{text}[gossip]\npayload = 'leader'\n"));
    let view = View { overlay: true, bare: true, panels: vec!["p99".into(), "backlog".into()], ..View::default() };
    Drawing::read(&[plain.dir.clone(), led.dir.clone()], &view)?.write(&led.dir)?;

    let timeline = shown(&led.dir, "timeline")?;
    assert_eq!(timeline[..2], ["Raft", "Raft via leader"]);
    assert_eq!(timeline.iter().filter(|text| *text == "Backlog (tx)").count(), 1);
    for stem in ["timeline", "throughput", "latency", "availability", "latency-cdf"] {
        let shown = shown(&led.dir, stem)?.join(" ");
        assert!(!shown.contains("simulated") && !shown.contains("stalled"), "{stem}: {shown}");
    }
    let said = "Simulated: models the network, not the CPU. Raft via leader: verdict stalled.";
    assert_eq!(led.read("captions.txt").matches(said).count(), 5);
    assert!(led.read("captions.tex").contains(r"riftbench:timeline\endcsname{Answers over time: 50\% \& more;"));
    Ok(())
}

#[test]
fn a_table_has_ranges_and_keeps_names_as_text() -> Fallible {
    let results = ["a|<b>`", "[c]"]
        .map(|name| Experiment { name, latencies_ms: vec![200, 300], ..Experiment::default() }.write());
    let (dirs, out): (Vec<PathBuf>, _) = (results.iter().map(|result| result.dir.clone()).collect(), &results[0]);
    Drawing::read(&dirs, &View::default())?.write(&out.dir)?;
    let table = out.read("table.md");
    assert!(table.contains("| Figure | `` a\\|<b>` `` | `[c]` |"), "{table}");
    assert!(table.contains("| Time to drain | 250 ms (200–300 ms) |") && !table.contains("Highest rate"));
    assert!(out.read("table.tex").contains(r"a\textbar{}\textless{}b\textgreater{}{`}"));
    Ok(())
}

#[test]
fn a_table_of_very_many_points_is_split_and_says_where_it_ends() -> Fallible {
    let written = Experiment { rate: 10, ..Experiment::default() }.write();
    let points: Vec<_> = (1..=120).map(|seed| (vec![seed.to_string()], written.dir.clone())).collect();
    draw_sweep(&["seed".into()], &points, &written.dir)?;
    let table = written.read("table.md");
    assert_eq!(table.matches("| Figure |").count(), 17);
    assert!(table.contains("| Seed 100 |") && table.contains("the first 100 of 120 results"));
    assert_shows(&written.dir, "latency-cdf", &["only 7 of 120 lines are drawn", "seed 120"]);
    Ok(())
}
