//! A workload of your own: transfers between accounts, which never make or lose money.
//!
//! ```sh
//! cargo run --release --example bank -- run smoke --set workload.kind=bank
//! ```

use std::process::ExitCode;

use rand::RngExt;
use riftbench::Protocols;
use riftbench::core::keys::{Checked, Table, within};
use riftbench::core::{Label, Model, Outcome, Random, Records};
use serde::{Deserialize, Serialize};

riftbench::workload::register!("bank", Bank);

/// The keys under `[workload]`.
#[derive(Clone, Serialize, Deserialize)]
struct Bank {
    accounts: u32,
    opening_balance: u32,
}

impl Default for Bank {
    fn default() -> Self {
        Self { accounts: 1000, opening_balance: 100 }
    }
}

#[derive(Serialize, Deserialize)]
enum Transaction {
    Transfer { from: u32, to: u32, amount: u64 },
    Balance(u32),
}

impl Model for Bank {
    type Record = u64;
    type Transaction = Transaction;

    const KINDS: &'static [&'static str] = &["transfer", "balance"];

    fn records(&self) -> u32 {
        self.accounts
    }

    fn initial(&self, _: u32) -> u64 {
        self.opening_balance.into()
    }

    fn draw(&self, random: &mut Random) -> (Label, Transaction) {
        let [from, to] = [(); 2].map(|()| random.random_range(0..self.accounts));
        if random.random_bool(0.8) {
            let amount = random.random_range(1..=self.opening_balance.into());
            (Label { kind: 0, key: Some(from) }, Transaction::Transfer { from, to, amount })
        } else {
            (Label { kind: 1, key: Some(from) }, Transaction::Balance(from))
        }
    }

    fn execute(&self, transaction: &Transaction, balances: &mut Records<u64>) -> Outcome {
        match *transaction {
            Transaction::Transfer { from, amount, .. } if balances[from] < amount => Outcome::Aborted,
            Transaction::Transfer { from, to, amount } => {
                balances.set(from, balances[from] - amount);
                balances.set(to, balances[to] + amount);
                Outcome::Applied
            }
            Transaction::Balance(account) => Outcome::read([balances[account]]),
        }
    }

    fn invariant(&self, balances: &Records<u64>) -> Result<(), String> {
        let (held, opened) = (balances.iter().sum::<u64>(), u64::from(self.accounts) * self.initial(0));
        if held == opened { Ok(()) } else { Err(format!("the bank holds {held}, but opened with {opened}")) }
    }

    fn check_keys(&self) -> Checked {
        within("accounts", self.accounts, 1..=100_000_000)?;
        within("opening_balance", self.opening_balance, 1..=u32::MAX)
    }

    fn explored_keys(random: &mut Random) -> Table {
        Table::from_iter([("accounts".into(), random.random_range(1..20).into())])
    }
}

fn main() -> ExitCode {
    riftbench::main(Protocols::default())
}

#[cfg(test)]
mod tests {
    use riftbench::Harness;
    use riftbench::report::Verdict;

    use super::*;

    riftbench::workload::register!("careless-bank", Careless);

    /// Reads both balances before it writes either, and so makes money when an account pays itself.
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct Careless {}

    const SMALL: Bank = Bank { accounts: 5, opening_balance: 100 };

    impl Model for Careless {
        type Record = u64;
        type Transaction = Transaction;

        const KINDS: &'static [&'static str] = Bank::KINDS;

        fn records(&self) -> u32 {
            SMALL.records()
        }

        fn initial(&self, key: u32) -> u64 {
            SMALL.initial(key)
        }

        fn draw(&self, random: &mut Random) -> (Label, Transaction) {
            SMALL.draw(random)
        }

        fn execute(&self, transaction: &Transaction, balances: &mut Records<u64>) -> Outcome {
            let Transaction::Transfer { to, amount, .. } = *transaction else { return Outcome::Applied };
            let credited = balances[to] + amount;
            let outcome = SMALL.execute(transaction, balances);
            balances.set(to, credited);
            outcome
        }

        fn invariant(&self, balances: &Records<u64>) -> Result<(), String> {
            SMALL.invariant(balances)
        }
    }

    fn explore(kind: &str, seeds: u64) -> Vec<riftbench::Failure> {
        let mut harness = Harness::default();
        harness.explore_overrides.push(("workload.kind".into(), kind.into()));
        harness.explore("cassandra", 0..seeds, 1).unwrap()
    }

    #[test]
    fn it_keeps_its_money_through_random_faults_and_a_careless_one_is_caught() {
        assert_eq!(explore("bank", 20), []);
        let failure = &explore("careless-bank", 1)[0];
        assert_eq!(failure.verdict, Verdict::Diverged);
        assert!(failure.reason.contains("but opened with 500"), "{}", failure.reason);
    }
}
