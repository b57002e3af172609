//! One replica, and a test that holds the keys of all the others.

use std::sync::Arc;

use riftbench_bft::{Block, Body, Certified, Config, Exchange, Signed, Statement};
use riftbench_cassandra_bft::{Ballot, Cassandra, Mark, Message, Offer, Proof, Proposal, Rules, Ticket, Wish};
use riftbench_core::testing::MemoryHost;
use riftbench_core::{Cut, Keys, Protocol, Relay, ReplicaId, Setup, Signer, codec, strong_quorum, weak_quorum};

pub const SEED: u64 = 7;
pub const GENESIS: Option<&Made> = None;

/// A block, with what a vote for it says and the ballots of its parent and its lock.
pub struct Made {
    pub ballot: Ballot,
    block: Block,
    parent: Ballot,
    lock: Ballot,
}

pub struct Script {
    pub replica: Cassandra,
    pub host: MemoryHost,
    setup: Setup,
    rules: Rules,
    keys: Arc<Keys>,
    /// What it can fetch.
    taught: Vec<Block>,
    made: std::cell::RefCell<Vec<Block>>,
    answered: usize,
}

impl Script {
    pub fn new(replicas: usize, rules: Rules) -> Self {
        Self::of(ReplicaId(0), replicas, rules)
    }

    pub fn of(id: ReplicaId, replicas: usize, rules: Rules) -> Self {
        let (setup, keys, mut host) =
            (Setup::new(id, replicas, SEED), Arc::new(Keys::new(SEED, replicas)), MemoryHost::new(replicas));
        let replica = Cassandra::new(setup, Config::default(), rules, keys.signer(id), &mut host).unwrap();
        Self { replica, host, setup, rules, keys, taught: Vec::new(), made: Default::default(), answered: 0 }
    }

    pub fn restart(&mut self) {
        self.replica =
            Cassandra::new(self.setup, Config::default(), self.rules, self.signer(0), &mut self.host).unwrap();
    }

    pub fn signer(&self, id: usize) -> Signer {
        self.keys.signer(ReplicaId::at(id))
    }

    /// Signed by so many of the others.
    pub fn certified<T: Statement>(&self, said: T, count: usize) -> Certified<T> {
        let certificate = (1..=count).map(|id| (ReplicaId::at(id), self.signer(id).sign(&said.digest()))).collect();
        Certified { said, certificate }
    }

    /// An empty block on `parent`, whose proposal carries the PoR of `lock`.
    pub fn block(&self, round: u64, proposer: usize, parent: Option<&Made>, lock: Option<&Made>) -> Made {
        let ([parent, lock], replicas) =
            ([parent, lock].map(|it| it.map(|it| it.ballot).unwrap_or_default()), self.setup.replicas);
        let block = Block::new(Body {
            height: parent.mark.id.height + 1,
            cut: Cut::empty(replicas),
            parent: parent.mark.id.digest,
            round,
            proposer: ReplicaId::at(proposer),
            heads: vec![0; 32 * replicas],
        });
        self.made.borrow_mut().push(block.clone());
        Made { ballot: Ballot { mark: Mark { round, id: block.id }, lock: lock.mark }, block, parent, lock }
    }

    /// Has a block served to the replica if it asks.
    pub fn teach(&mut self, made: &Made) {
        self.taught.push(made.block.clone());
    }

    pub fn propose(&mut self, Made { ballot, block, parent, lock }: &Made) -> Relay {
        let (weak, strong) = (weak_quorum(self.setup.replicas), strong_quorum(self.setup.replicas));
        let proposal = Proposal {
            offer: Signed::new(Offer(*ballot), &self.signer(block.proposer.index())),
            block: block.clone(),
            lock: if lock.mark.round == 0 { Proof::default() } else { self.certified(*lock, strong) },
            available: (parent != lock).then(|| self.certified(*parent, weak)),
            wishes: (lock.mark.round + 1 < block.round).then(|| self.certified(Wish(block.round - 1), weak)),
        };
        self.deliver(&Message::Proposal(proposal.into())).unwrap()
    }

    pub fn vote(&mut self, by: usize, made: &Made) {
        self.deliver(&Message::Vote(Signed::new(made.ballot, &self.signer(by)))).unwrap();
    }

    /// Delivers its PoR.
    pub fn certify(&mut self, made: &Made) {
        let proof = self.certified(made.ballot, strong_quorum(self.setup.replicas));
        self.deliver(&Message::Certificate(Ticket::Votes(proof))).unwrap();
    }

    pub fn deliver(&mut self, message: &Message) -> Result<Relay, codec::Error> {
        let relay = self.replica.on_message(&mut self.host, ReplicaId(1), &message.encode());
        self.poll();
        relay
    }

    /// An answer that nobody asked for is ignored, so each request gets all that is taught.
    fn poll(&mut self) {
        self.replica.poll(&mut self.host);
        let asked = self.sent().filter(|(_, message)| matches!(message, Message::Fetch(_))).count();
        if std::mem::replace(&mut self.answered, asked) < asked {
            for block in self.taught.clone() {
                self.deliver(&Message::Fetch(Exchange::Blocks(vec![block]))).unwrap();
            }
        }
    }

    pub fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        for _ in 0..20 {
            if done(self) {
                return;
            }
            self.host.now = self.replica.deadline().unwrap();
            self.poll();
        }
        panic!("it has not happened");
    }

    /// All that it has ever sent, each with its addressee.
    pub fn sent(&self) -> impl Iterator<Item = (Option<ReplicaId>, Message)> {
        self.host.sent.iter().map(|(to, bytes)| (*to, Message::decode(bytes, self.setup.replicas).unwrap()))
    }

    pub fn has_wished(&self) -> bool {
        self.sent().any(|(_, message)| matches!(message, Message::Wish(_)))
    }

    /// What it has voted for in `round`, as its store shows. A collector sends its own vote to nobody.
    pub fn votes_in(&self, round: u64) -> Vec<Ballot> {
        let last =
            self.host.store.get(&0).map(|stored| codec::decode_next::<Signed<Ballot>>(&mut &stored[..]).unwrap());
        last.into_iter().map(|vote| vote.said).filter(|ballot| ballot.mark.round == round).collect()
    }

    pub fn proposer_of(&self, ballot: &Ballot) -> ReplicaId {
        self.made.borrow().iter().find(|block| block.id == ballot.mark.id).map_or(self.setup.id, |block| block.proposer)
    }
}
