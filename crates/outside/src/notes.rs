//! What a reader of the figures should know about the nodes' traffic.

use riftbench_world::Action;

use crate::router::Router;
use crate::wire::code;

pub(crate) fn of(router: &Router) -> Vec<String> {
    let (mut notes, oddities) = (Vec::new(), &router.oddities);
    for (code, (count, text)) in &router.load.errors {
        let text = if text.is_empty() { String::new() } else { format!(", the first with \"{text}\"") };
        let error = code.map_or("an error with no code".into(), |code| format!("error {code}"));
        notes.push(format!("requests that got {error}: {count}{text}"));
    }
    if router.load.errors.contains_key(&Some(code::NOT_SUPPORTED)) {
        notes.push(format!("error 10 means \"not supported\": {}", router.load.choice.others()));
    }
    notes.extend(router.load.workload.note());
    if let strays @ 1.. = router.stray_answers() {
        notes.push(format!("answers ignored because they came after the timeout, twice or unasked: {strays}"));
    }
    if oddities.turned_away > 0 {
        notes.push(format!("requests that failed because their node had too much unread: {}", oddities.turned_away));
    }
    if let lost @ 1.. = router.network.lost {
        notes.push(format!("messages lost on open links, at random or in a full queue: {lost}"));
    }
    if oddities.spilt > 0 {
        notes.push(format!("messages lost because too many were unread or on their way: {}", oddities.spilt));
    }
    if oddities.misaddressed > 0 {
        let (count, first) = (oddities.misaddressed, &oddities.first_misaddressed);
        notes.push(format!("messages for names that nobody has: {count}, the first for \"{first}\""));
    }
    notes.extend(
        router
            .network
            .missed_kinds()
            .map(|kind| format!("a fault was to drop `{kind}`, and met no message of that type")),
    );
    let is_aimed = router.world.epochs().iter().flat_map(|epoch| &epoch.actions).any(Action::needs_proposer);
    if is_aimed && !router.knows_leaders {
        let table = router.nodes[0].role.table();
        notes.push(format!("the {table} that was sending most messages stood in for the proposer"));
    }
    notes
}
