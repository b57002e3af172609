//! The comparison as Markdown.

use super::Comparison;
use super::figures::Figures;
use super::systems::PACKET_BYTES;
use super::trial::RECOVERY;
use crate::cores::Cores;

struct Column {
    title: &'static str,
    value: fn(&Figures) -> Option<f64>,
    decimals: usize,
    /// Picks the better of two peers. A column without it is context, and gets no ratio.
    better: Option<fn(f64, f64) -> f64>,
}

const HIGHER: Option<fn(f64, f64) -> f64> = Some(f64::max);
const LOWER: Option<fn(f64, f64) -> f64> = Some(f64::min);

const CORES: Column = Column { title: "cores", value: |f| Some(f.cores), decimals: 2, better: None };
const WAITING: Column =
    Column { title: "waiting for a core", value: |f| Some(f.waiting_cores), decimals: 2, better: None };

const STEADY: [Column; 8] = [
    Column { title: "deliveries per CPU-s", value: |f| Some(f.deliveries_per_cpu_second), decimals: 0, better: HIGHER },
    Column { title: "delivery ratio", value: |f| Some(f.delivery_ratio), decimals: 4, better: HIGHER },
    Column { title: "p50 ms", value: |f| f.p50_ms, decimals: 1, better: LOWER },
    Column { title: "p99 ms", value: |f| f.p99_ms, decimals: 1, better: LOWER },
    Column { title: "bytes sent per byte delivered", value: |f| f.sent_per_delivered_byte, decimals: 2, better: LOWER },
    CORES,
    WAITING,
    Column { title: "socket overflows", value: |f| Some(f.overflows as f64), decimals: 0, better: None },
];

const PARTITION: [Column; 4] = [
    Column { title: "seconds to deliver again", value: |f| f.recovery_seconds, decimals: 2, better: LOWER },
    Column { title: "delivery ratio of its messages", value: |f| Some(f.delivery_ratio), decimals: 4, better: HIGHER },
    CORES,
    WAITING,
];

pub fn render(steady: &[Comparison], partition: &Comparison) -> String {
    let (trial, _) = partition[0];
    format!(
        "{} nodes, {} threads, {PACKET_BYTES}-byte packets. Rates are for the whole cluster.\n\n{}\n\
         After a partition of {} s. A dash means not within {} s.\n\n{}",
        trial.nodes,
        Cores::count(),
        table(&STEADY, steady),
        trial.seconds,
        RECOVERY.as_secs(),
        table(&PARTITION, std::slice::from_ref(partition)),
    )
}

fn table(columns: &[Column], comparisons: &[Comparison]) -> String {
    let row = |load: &str, system: &str, cell: &dyn Fn(&Column) -> String| {
        format!("| {load} | {system} | {} |\n", columns.iter().map(cell).collect::<Vec<_>>().join(" | "))
    };
    let mut text = row("load", "system", &|column| column.title.into()) + &row("---", "---", &|_| "---:".into());
    for comparison in comparisons {
        for (trial, figures) in comparison {
            let load = format!("{} B, {}/s", trial.bytes, trial.rate);
            text += &row(&load, &trial.system.to_string(), &|column| {
                (column.value)(figures).map_or("–".into(), |value| format!("{value:.*}", column.decimals))
            });
        }
        for (trial, ours) in comparison.iter().filter(|(trial, _)| trial.system.is_ours()) {
            text += &row("", &format!("**{} ÷ better peer**", trial.system), &|column| {
                ratio(column, ours, comparison).map_or(String::new(), |ratio| format!("**{ratio:.2}×**"))
            });
        }
    }
    text
}

fn ratio(column: &Column, ours: &Figures, comparison: &Comparison) -> Option<f64> {
    let peers = comparison.iter().filter(|(trial, _)| !trial.system.is_ours());
    let best = peers.filter_map(|(_, figures)| (column.value)(figures)).reduce(column.better?)?;
    Some((column.value)(ours)? / best).filter(|ratio| ratio.is_finite())
}
