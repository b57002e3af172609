"""A node for `g-set` that tells all others of each element. Node n1 also does what the argument names."""

import json
import sys

habit, held = sys.argv[1], set()


def send(dest, body):
    print(json.dumps({"src": name, "dest": dest, "body": body}), flush=True)


for line in sys.stdin:
    message = json.loads(line)
    src, body = message["src"], message["body"]
    answer = {"type": body["type"] + "_ok", "in_reply_to": body.get("msg_id")}
    if body["type"] == "init":
        name, names = body["node_id"], body["node_ids"]
        if habit == "swamped":
            send("riftbench", {"type": "overloaded", "text": "too many"})
        habit = habit if name == "n1" or habit == "unsupported" else "none"
    elif habit == "unsupported":
        answer |= {"type": "error", "code": 10}
    elif body["type"] == "read":
        answer["value"] = [*held, *({"invent": [10**6], "quote": ["1"]}.get(habit, []))]
    else:
        if not (habit == "drop" and body["element"] == 7):
            held.add(body["element"])
        if src in names:
            continue
        for other in set(names) - {name}:
            send(other, body)
    send(src, answer)
