//! Redis, at whichever primary the Sentinel on this host names.
//!
//! As Redis's guidelines for clients ask, a new connection is checked with `ROLE`, and those to an old primary are
//! dropped once Sentinel names another.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::{Mutex, MutexGuard, PoisonError};

use redis_protocol::resp2::types::OwnedFrame as Frame;

use crate::resp::{Connection, strings};
use crate::{Cluster, Doubt, Store, Swap};

const CAS: &str = "local held = redis.call('GET', KEYS[1])
    if not held then return 'missing' elseif held ~= ARGV[1] then return 'refused' end
    redis.call('SET', KEYS[1], ARGV[2])
    return 'done'";
const SET: &str = "set";

/// A client of one Sentinel, and of the primary that it names.
pub struct Sentinel {
    address: SocketAddr,
    /// Sentinel's name for the primary.
    name: String,
    cluster: Cluster,
    /// Unknown until Sentinel could replace it.
    primary: Mutex<Option<SocketAddr>>,
    idle: Mutex<Vec<Connection>>,
    watch: Mutex<Option<Connection>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value after `name`, in a list of names and values.
fn field<'a>(list: &'a [String], name: &str) -> Option<&'a str> {
    list.chunks_exact(2).find(|pair| pair[0] == name).map(|pair| pair[1].as_str())
}

impl Sentinel {
    /// For the primary that the Sentinel on this `port` calls `name`.
    pub fn new(port: u16, name: String) -> Self {
        let (address, (primary, idle, watch)) = ((Ipv4Addr::LOCALHOST, port).into(), Default::default());
        Self { address, name, cluster: Cluster { replicas: 1, timeout: Default::default() }, primary, idle, watch }
    }

    fn ask(&self, command: &[&str]) -> Result<Frame, Doubt> {
        let primary = *lock(&self.primary);
        let primary = primary.ok_or(Doubt::Failed("Sentinel does not yet know all replicas and Sentinels".into()))?;
        let idle = std::iter::from_fn(|| lock(&self.idle).pop()).find(|idle| idle.peer == primary && idle.is_quiet());
        let mut connection = idle.map_or_else(|| self.connect(primary), Ok)?;
        // To connect can take as long as a partition, and Sentinel may have named another primary meanwhile.
        if *lock(&self.primary) != Some(primary) {
            return Err(Doubt::Failed(format!("not sent, as {primary} was replaced while the client connected")));
        }
        let answer = connection.ask(command)?;
        lock(&self.idle).push(connection);
        Ok(answer)
    }

    /// The request itself has not been sent yet, so whatever goes wrong, it has failed.
    fn connect(&self, primary: SocketAddr) -> Result<Connection, Doubt> {
        let mut connection = Connection::open(primary, self.cluster.timeout)?;
        match connection.ask(&["ROLE"]) {
            Ok(role) if strings(&role).first().is_some_and(|role| role == "master") => Ok(connection),
            Ok(_) => Err(Doubt::Failed(format!("{primary} is not a primary"))),
            Err(Doubt::Failed(why) | Doubt::Unknown(why)) => Err(Doubt::Failed(why)),
        }
    }

    /// Only this command names the new primary while a failover is still under way.
    fn place(&self, sentinel: &mut Connection) -> Result<SocketAddr, Doubt> {
        let place = strings(&sentinel.ask(&["SENTINEL", "GET-MASTER-ADDR-BY-NAME", &self.name])?).join(":");
        place.parse().map_err(|_| Doubt::Failed(format!("Sentinel names `{place}`")))
    }

    /// Whether Sentinel knows all the others, and every replica has the data. Until then it could not fail over.
    fn is_ready(&self, sentinel: &mut Connection, about: &[String], primary: SocketAddr) -> Result<bool, Doubt> {
        let others = self.cluster.replicas - 1;
        let Frame::Array(replicas) = sentinel.ask(&["SENTINEL", "REPLICAS", &self.name])? else { return Ok(false) };
        if field(about, "num-other-sentinels") != Some(&others.to_string()) || replicas.len() < others {
            return Ok(false);
        }
        let replication = strings(&self.connect(primary)?.ask(&["INFO", "replication"])?).concat();
        Ok(replication.matches("state=online").count() >= others)
    }
}

impl Store for Sentinel {
    fn join(&mut self, cluster: Cluster) {
        self.cluster = cluster;
    }

    fn read(&self, key: &str) -> Result<Option<String>, Doubt> {
        Ok(strings(&self.ask(&["GET", key])?).pop())
    }

    fn write(&self, key: &str, value: &str) -> Result<(), Doubt> {
        self.ask(&["SET", key, value]).map(drop)
    }

    fn cas(&self, key: &str, from: &str, to: &str) -> Result<Swap, Doubt> {
        match &*strings(&self.ask(&["EVAL", CAS, "1", key, from, to])?).concat() {
            "done" => Ok(Swap::Done),
            "refused" => Ok(Swap::Refused),
            "missing" => Ok(Swap::Missing),
            other => Err(Doubt::Unknown(format!("Redis gave `{other}`"))),
        }
    }

    fn add(&self, element: &str) -> Result<(), Doubt> {
        self.ask(&["SADD", SET, element]).map(drop)
    }

    fn elements(&self) -> Result<Vec<String>, Doubt> {
        Ok(strings(&self.ask(&["SMEMBERS", SET])?))
    }

    /// This is also how the client learns of a new primary. While its Sentinel is down, it keeps to the last one.
    fn leads(&self) -> Result<Option<u64>, Doubt> {
        let kept = lock(&self.watch).take();
        let mut sentinel = kept.map_or_else(|| Connection::open(self.address, self.cluster.timeout), Ok)?;
        // The address and the epoch take two questions, between which both may change.
        let (before, about) =
            (self.place(&mut sentinel)?, strings(&sentinel.ask(&["SENTINEL", "MASTER", &self.name])?));
        let primary = self.place(&mut sentinel)?;
        let was_ready = lock(&self.primary).is_some();
        if was_ready || self.is_ready(&mut sentinel, &about, primary)? {
            *lock(&self.primary) = Some(primary);
        }
        *lock(&self.watch) = Some(sentinel);
        let is_here = UdpSocket::bind((primary.ip(), 0)).is_ok();
        Ok(field(&about, "config-epoch").and_then(|epoch| epoch.parse().ok()).filter(|_| is_here && before == primary))
    }
}
