//! What stands between the network and a replica that is silent or has a twin.
//!
//! To its transport a twin is one replica. Each link belongs to the copy that [faces](riftbench_core::Meddling::faces)
//! its peer. A link between two twins is shared, and the frames of their second copies are marked.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use riftbench_core::observe::{News, Note};
use riftbench_core::{Meddling, ReplicaId, Time};
use riftbench_gossip::{Command, Input, LinkId};

use super::life::Life;

/// No frame of gossip's begins with it.
const MARK: u8 = 255;
const NEITHER: [bool; 2] = [false; 2];
const BOTH: [bool; 2] = [true; 2];

pub(super) struct Veil {
    /// A silent replica has none.
    pub second: Option<Box<Life>>,
    meddling: Arc<dyn Meddling>,
    /// The transport's links, each with its peer and the copies that know of it.
    links: BTreeMap<LinkId, (ReplicaId, [bool; 2])>,
    pub commands: VecDeque<Command>,
}

impl Veil {
    /// Takes the links of the `first` copy from it.
    pub fn draw(now: Time, first: &mut Life, second: Option<Box<Life>>, meddling: Arc<dyn Meddling>) -> Self {
        let links =
            BTreeMap::from_iter(first.replica.gossip().links().into_iter().map(|(link, peer)| (link, (peer, NEITHER))));
        links.keys().for_each(|&link| first.handle(now, Input::Down(link)));
        Self { second, meddling, links, commands: VecDeque::new() }
    }

    /// Leaves the `first` copy to itself, with no link.
    pub fn lift(mut self, now: Time, first: &mut Life) {
        while let Some((&link, _)) = self.links.first_key_value() {
            self.close(now, first, link);
        }
        first.commands.extend(self.commands);
    }

    pub fn handle(&mut self, now: Time, first: &mut Life, input: Input) {
        let (faces, input) = match input {
            Input::Up { link, peer, .. } => {
                let faces = self.faces(now, peer);
                self.links.insert(link, (peer, faces));
                (faces, input)
            }
            Input::Down(link) => (self.links.remove(&link).map_or(NEITHER, |(_, faces)| faces), input),
            Input::Frame(link, lane, frame) => match self.owners(link) {
                BOTH if frame.first() == Some(&MARK) => ([false, true], Input::Frame(link, lane, frame.slice(1..))),
                BOTH => ([true, false], Input::Frame(link, lane, frame)),
                faces => (faces, Input::Frame(link, lane, frame)),
            },
        };
        self.hand(now, first, faces, &input);
    }

    /// Steps both copies, and says when the next step is due. The second has a processor of its own, and no client is
    /// told of its answers.
    pub fn step(
        &mut self,
        (now, load_start): (Time, Option<Time>),
        first: &mut Life,
        tell: &mut dyn FnMut(News),
    ) -> std::io::Result<Time> {
        let is_silent = self.second.is_none();
        first.step(now, load_start, &mut |news| {
            if !(is_silent && matches!(news, News::Note(_))) {
                tell(news);
            }
        })?;
        if let Some(second) = &mut self.second {
            second.replica.work(now, u32::MAX);
            second.step(now, load_start, &mut |news| as_second(news).into_iter().for_each(&mut *tell))?;
        }
        while let Some(command) = first.next_command() {
            self.carry(now, first, 0, command);
        }
        while let Some(command) = self.second.as_mut().and_then(|second| second.next_command()) {
            self.carry(now, first, 1, command);
        }
        let is_stale =
            |(peer, faces): (ReplicaId, _)| !is_silent && (faces == NEITHER || faces != self.faces(now, peer));
        let stale: Vec<_> = self.links.iter().filter(|(_, it)| is_stale(**it)).map(|(&link, _)| link).collect();
        stale.into_iter().for_each(|link| self.close(now, first, link));
        Ok(self.second.iter().map(|second| second.deadline(load_start)).fold(first.deadline(load_start), Time::min))
    }

    fn faces(&self, now: Time, peer: ReplicaId) -> [bool; 2] {
        if self.second.is_some() { self.meddling.faces(now, peer) } else { NEITHER }
    }

    fn owners(&self, link: LinkId) -> [bool; 2] {
        self.links.get(&link).map_or(NEITHER, |(_, faces)| *faces)
    }

    fn hand(&mut self, now: Time, first: &mut Life, faces: [bool; 2], input: &Input) {
        let copies = [first].into_iter().chain(self.second.as_deref_mut()).zip(faces);
        copies.filter(|(_, faces)| *faces).for_each(|(copy, _)| copy.handle(now, input.clone()));
    }

    fn close(&mut self, now: Time, first: &mut Life, link: LinkId) {
        if let Some((_, faces)) = self.links.remove(&link) {
            self.hand(now, first, faces, &Input::Down(link));
            self.commands.push_back(Command::Close(link));
        }
    }

    fn carry(&mut self, now: Time, first: &mut Life, copy: usize, command: Command) {
        let allowed = match command {
            Command::Dial(peer) => self.faces(now, peer)[copy].then_some(command),
            Command::Close(link) if self.owners(link)[copy] => return self.close(now, first, link),
            Command::Close(_) => None,
            Command::Mute(link) | Command::Unmute(link) => {
                (self.owners(link)[copy] && self.owners(link) != BOTH).then_some(command)
            }
            Command::Send(link, lane, ref frame) if copy == 1 && self.owners(link) == BOTH => {
                Some(Command::Send(link, lane, [&[MARK][..], frame].concat().into()))
            }
            Command::Send(link, ..) => self.owners(link)[copy].then_some(command),
        };
        self.commands.extend(allowed);
    }
}

/// What a diagram shows of the second copy.
fn as_second(news: News) -> Option<News> {
    let News::Note(mut note) = news else { return None };
    match &mut *note {
        Note::Sent { words, .. } => words.push_str(", by its second copy"),
        Note::Got { .. } | Note::Dropped { .. } => {}
        Note::Committed { .. } => return None,
    }
    Some(News::Note(note))
}
