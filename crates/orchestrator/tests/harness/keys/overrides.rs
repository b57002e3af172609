use riftbench::scenario::Mode;

use super::*;

fn with(name: &str, overrides: &[(&str, &str)]) -> Result<Scenario, Error> {
    let mut source = Source::open(name)?;
    overrides.iter().try_for_each(|(key, value)| source.set(key, value))?;
    complete(&source)
}

#[test]
fn any_dotted_key_can_be_set() {
    let overrides = [
        ("fault.1.groups", "[4, 3]"),
        ("replicas", "7"),
        ("mode", "sim"),
        ("network.latency", "20ms"),
        ("workload.mix.edit", "0.5"),
        ("workload.columns.user", "007"),
        ("fault.1.end", "1m30s"),
    ];
    let scenario = with("paper", &overrides).unwrap();
    assert_eq!((scenario.replicas, scenario.mode, scenario.network.latency.as_millis()), (7, Mode::Sim, 20));
    let keys = ["workload.mix.tweet", "workload.mix.edit", "workload.columns.user", "fault.1.groups", "fault.1.shape"];
    assert_eq!(keys.map(|key| at(&scenario, key)), ["0.4", "0.5", "\"007\"", "[4, 3]", ""]);
    let churn = with("paper", &[("workload.mix", "churn"), ("workload.mix.like", "1")]).unwrap();
    assert_eq!(["edit", "like"].map(|kind| at(&churn, &format!("workload.mix.{kind}"))), ["0.06", "1.0"]);
    assert_eq!(scenario.faults[0].end, Some(secs(90)));
    assert_eq!(
        with("regions", &[("region.1.latency.asia", "1s")]).unwrap().regions[2]
            .latency(&with("regions", &[]).unwrap().regions[0]),
        secs(1)
    );
}

#[test]
fn the_length_of_a_partition_moves_all_that_follows_it() {
    let paper = with("paper", &[("partition_length", "10m")]).unwrap();
    assert_eq!((paper.faults[0].start, paper.faults[0].end, paper.duration), (secs(60), Some(secs(660)), secs(800)));
    let two = with("repartition", &[("partition_length", "2")]).unwrap();
    assert_eq!((two.faults[1].start, two.faults[1].end, two.duration), (secs(6), Some(secs(13)), secs(19)));
}

#[test]
fn a_bad_override_names_its_key() {
    for (name, key, value, says) in [
        ("paper", "rate", "5", "did you mean `workload.rate`?"),
        ("paper", "workload.rat", "5", "did you mean `rate`?"),
        ("paper", "partition_lenght", "5", "did you mean `partition_length`?"),
        ("paper", "workload.rate", "fast", "paper, as overridden: `workload.rate`: `fast` is not a whole number"),
        ("paper", "replicas.x", "1", "no keys of its own"),
        ("paper", "usres", "5", "did you mean `workload.users`?"),
        ("paper", "raft.vote_timer", "1s", "did you mean `tuning.vote_timer`?"),
        ("paper", "fault.0.end", "1", "numbered from 1"),
        ("paper", "fault.2.end", "1", "the scenario has 1"),
        ("paper", "fault.end", "1", "`fault.1.KEY`"),
        ("paper", "fault.1.groups", "[1,", "in `[1,`"),
        ("paper", "partition_length", "0", "out of range"),
        ("steady", "partition_length", "5s", "has no partition"),
    ] {
        assert_says(with(name, &[(key, value)]).unwrap_err(), &[key, says]);
    }
}
