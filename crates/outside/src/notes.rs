//! What a reader of the figures should know about the nodes' traffic.

use riftbench_world::Action;

use crate::router::Router;

pub(crate) fn of(router: &Router) -> Vec<String> {
    let (mut notes, oddities) = (Vec::new(), &router.oddities);
    for (code, (count, text)) in &router.load.errors {
        let text = if text.is_empty() { String::new() } else { format!(", the first with \"{text}\"") };
        let error = code.map_or("an error with no code".into(), |code| format!("error {code}"));
        notes.push(format!("requests that got {error}: {count}{text}"));
    }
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
    if router.world.epochs().iter().flat_map(|epoch| &epoch.actions).any(Action::needs_proposer) {
        notes.push("the node that was sending most messages stood in for the proposer".into());
    }
    notes
}
