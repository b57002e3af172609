#!/usr/bin/env python3
"""Translates the workload `g-set` for the ZooKeeper on this host. The set is the children of the root.

riftbench run examples/servers/zookeeper.toml
"""

import json
import re
import socket
import sys
import threading
import time
from typing import Any

from kazoo.client import KazooClient  # type: ignore[import-not-found]
from kazoo.exceptions import KazooException  # type: ignore[import-not-found]

Body = dict[str, Any]

# kazoo repeats only what is wrapped in its `retry`, so no request is sent twice.
zookeeper = KazooClient("127.0.0.1:2181", connection_retry={"max_tries": -1, "max_delay": 0.2})
printing = threading.Lock()


def send(src: str, dest: str, body: Body) -> None:
    with printing:
        print(json.dumps({"src": src, "dest": dest, "body": body}), flush=True)


def answer(request: Body) -> Body:
    if request["type"] not in ("add", "read"):
        return {"type": "error", "code": 10}
    if not zookeeper.connected:
        return {"type": "error", "code": 11, "text": "not connected, so not sent"}
    try:
        if request["type"] == "add":
            zookeeper.create(f"/{request['element']}")
            return {"type": "add_ok"}
        return {"type": "read_ok", "value": [int(name) for name in zookeeper.get_children("/") if name.isdigit()]}
    except KazooException as error:
        # After a lost connection or session, ZooKeeper does not say whether a request took effect.
        return {"type": "error", "code": 13, "text": type(error).__name__}


def serve(message: Body) -> None:
    send(message["dest"], message["src"], answer(message["body"]) | {"in_reply_to": message["body"]["msg_id"]})


def watch(name: str) -> None:
    """Says whether this server leads, for `target = "proposer"`. The high half of a zxid is the leader's epoch."""
    while True:
        try:
            with socket.create_connection(("127.0.0.1", 2181), timeout=1) as connection:
                connection.sendall(b"srvr")
                leads = re.search(r"Zxid: (\w+)\nMode: leader", connection.makefile().read())
        except OSError:
            leads = None
        send(name, "riftbench", {"type": "leads", "term": int(leads[1], 16) >> 32} if leads else {"type": "follows"})
        time.sleep(0.2)


init = json.loads(sys.stdin.readline())
send(init["dest"], init["src"], {"type": "init_ok", "in_reply_to": init["body"]["msg_id"]})
zookeeper.start_async()
threading.Thread(target=watch, args=[init["dest"]], daemon=True).start()
for line in sys.stdin:
    threading.Thread(target=serve, args=[json.loads(line)], daemon=True).start()
