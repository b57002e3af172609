use std::fs;
use std::time::Duration;

use riftbench_report::{Drawing, View};

use crate::experiment::{Experiment, draw_sweep};

#[test]
fn one_result_is_drawn_with_its_peak_and_its_warning() {
    let written = Experiment { simulated: true, ..Experiment::default() }.write();
    written.draw();
    assert!(written.read("throughput.svg").contains("peak 680 tx/s (6.8× steady)"));
    assert!(written.read("latency.svg").contains("longest 6.2 s"));
    for file in ["throughput.svg", "latency.svg", "report.html"] {
        assert!(written.read(file).contains("simulated: models the network"), "{file}");
    }
    for file in ["throughput.png", "latency.png"] {
        assert!(fs::read(written.dir.join(file)).unwrap().starts_with(b"\x89PNG"));
    }
    let page = written.read("report.html");
    assert!(!page.contains("src=") && !page.contains("href="), "the page is self-contained");
}

#[test]
fn a_view_chooses_the_window_the_stretch_and_the_width() {
    let written = Experiment::default().write();
    let draw = |change: fn(&mut View)| {
        let mut view = View::default();
        change(&mut view);
        Drawing::read(std::slice::from_ref(&written.dir), &view)?
            .write(&written.dir)
            .map(|()| written.read("throughput.svg"))
    };
    let peak = written.runs[0].figure("peak_tps_5s").unwrap();
    assert!(draw(|view| view.window = Some(Duration::from_secs(5))).unwrap().contains(&format!("peak {peak} tx/s")));
    let early =
        draw(|view| (view.from, view.to) = (Some(Duration::from_secs(1)), Some(Duration::from_secs(5)))).unwrap();
    assert!(early.contains("peak 100 tx/s") && written.read("report.html").contains("peak 680 tx/s"));
    assert!(draw(|view| view.width_mm = Some(76.2)).unwrap().contains("width=\"288\""));
    let pdf = String::from_utf8_lossy(&fs::read(written.dir.join("throughput.pdf")).unwrap()).into_owned();
    assert!(pdf.starts_with("%PDF") && pdf.contains("/MediaBox [0 0 216 ") && pdf.contains("DejaVuSans"));

    let refusal = |change| draw(change).unwrap_err().to_string();
    assert!(refusal(|view| view.window = Some(Duration::from_millis(1500))).contains("whole seconds"));
    assert!(refusal(|view| view.window = Some(Duration::ZERO)).contains("from 1 s"));
    assert!(
        refusal(|view| view.from = Some(Duration::MAX - Duration::from_nanos(999_999_999))).contains("nothing to show")
    );
    assert!(refusal(|view| view.width_mm = Some(f64::NAN)).contains("from 70 mm"));
}

#[test]
fn overlaid_results_are_named_by_what_differs() {
    let cassandra = Experiment::default().write();
    let raft = Experiment { protocol: "raft", simulated: true, ..Experiment::default() }.write();
    Drawing::read(&[cassandra.dir.clone(), raft.dir.clone()], &View::default()).unwrap().write(&raft.dir).unwrap();
    let figure = raft.read("throughput.svg");
    assert!(
        figure.contains(">Cassandra<")
            && figure.contains(">Raft (simulated)<")
            && figure.matches("peak 680").count() == 2
    );
}

#[test]
fn text_from_the_user_stays_text() {
    let written = Experiment { name: "=<b>\"a\" & b</b>", ..Experiment::default() }.write();
    written.draw();
    for file in ["throughput.svg", "report.html"] {
        let text = written.read(file);
        assert!(!text.contains("<b>") && text.contains("&lt;b&gt;&quot;a&quot; &amp; b"), "{file}");
    }
    for file in ["run-1/events.csv", "run-1/sides.csv"] {
        assert!(written.read(file).contains(",\"'=<b>\"\"a\"\" & b</b>\","), "{file}");
    }
}

#[test]
fn the_page_hides_folders_however_the_scenario_is_spelled() {
    let written = Experiment::default().write();
    let tables = "[node]\n'folder' = '/home/me'\ncommand = 'x'\n[[region]]\n[region.latency]\nfolder = '5ms'\n";
    let workload = "rate = 100\ntrace = '''\n/home/me/a.jsonl'''";
    written.edit("scenario.toml", |text| text.replace("rate = 100", workload) + tables);
    written.draw();
    let page = written.read("report.html");
    assert!(!page.contains("/home/me") && page.contains("trace = &quot;a.jsonl&quot;"));
    assert!(page.contains("[node]\ncommand = ") && page.contains("folder = &#39;5ms&#39;"));
}

#[test]
fn a_sweep_has_a_row_for_each_run_and_a_figure_for_what_was_measured() {
    let results = [8, 12].map(|end| {
        Experiment { partition: 6..end, latencies_ms: vec![200, 300], simulated: true, ..Experiment::default() }.write()
    });
    let point = |length: &str, nth: usize| (vec![length.into(), "cassandra".into()], results[nth].dir.clone());
    let (points, out) = ([point("2s", 0), point("6s", 1)], &results[0]);
    draw_sweep(&["length".into(), "protocol".into()], &points, &out.dir).unwrap();

    let table = out.read("sweep.csv");
    assert!(table.starts_with("length,protocol,result,mode,run,seed,verdict,overloaded,steady_offered_tps,"));
    let rows: Vec<_> = table.lines().skip(1).collect();
    assert_eq!(rows.len(), 4);
    assert!(rows[3].starts_with("6s,cassandra,") && rows[3].contains(",sim,2,0,pass,") && rows[3].ends_with(",true,2"));
    assert!(out.read("sweep-finality.svg").contains("Length (s)") && out.read("sweep.svg").contains("simulated"));
    assert!(!out.dir.join("sweep-cpu.svg").exists());
    assert!(draw_sweep(&["length".into()], &points, &out.dir).is_err());
}
