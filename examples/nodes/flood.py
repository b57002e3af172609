#!/usr/bin/env python3
"""A node for the workload `broadcast`, which passes each new message on to its other neighbours, once.

    riftbench run five-nodes --node 'python3 examples/nodes/flood.py' --set workload.kind=broadcast

On a tree that takes the fewest messages there can be. It sends nothing again, so a partition makes it lose writes.
"""

import json
import sys
from typing import Any

name = ""
neighbours: list[str] = []
seen: set[int] = set()


def send(dest: str, body: dict[str, Any]) -> None:
    print(json.dumps({"src": name, "dest": dest, "body": body}), flush=True)


for line in sys.stdin:
    message = json.loads(line)
    src, body = message["src"], message["body"]
    answer: dict[str, Any] = {"type": body["type"] + "_ok"}
    match body["type"]:
        case "init":
            name = body["node_id"]
        case "topology":
            neighbours = body["topology"][name]
        case "read":
            answer["messages"] = list(seen)
        case "broadcast":
            if body["message"] not in seen:
                seen.add(body["message"])
                for neighbour in set(neighbours) - {src}:
                    send(neighbour, {"type": "broadcast", "message": body["message"]})
        case _:
            answer = {"type": "error", "code": 10}
    if "msg_id" in body:
        send(src, answer | {"in_reply_to": body["msg_id"]})
