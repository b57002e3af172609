"""A store whose nodes answer reads from a copy for as long as its lease lasts, by the clock that the argument names.

The first node holds a write back until every lease on its key has run out. That is linearizable while clocks are right.
"""

import json
import sys
import threading
import time
from collections import defaultdict

LEASE = 0.05
now = getattr(time, sys.argv[1])
me = None
values, copies, leased_until, locks = {}, {}, defaultdict(float), defaultdict(threading.Lock)
printing = threading.Lock()


def send(dest, body):
    with printing:
        print(json.dumps({"src": me, "dest": dest, "body": body}), flush=True)


def decide(request):
    kind, key = request["type"], request["key"]
    with locks[key]:
        value = values.get(key)
        if kind == "read":
            leased_until[key] = now() + LEASE
        if kind != "write" and value is None:
            return {"type": "error", "code": 20}
        if kind == "read":
            return {"type": "read_ok", "value": value}
        if kind == "cas" and value != request["from"]:
            return {"type": "error", "code": 22}
        # Both ways to wait must work on a faked clock.
        threading.Event().wait(0.001)
        time.sleep(max(0, leased_until[key] - now()))
        values[key] = request["to" if kind == "cas" else "value"]
        return {"type": f"{kind}_ok"}


def handle(src, body):
    if body["type"] == "forward":
        send(src, body | {"type": "decided", "answer": decide(body["request"])})
    elif body["type"] == "decided":
        request = body["request"]
        if request["type"] == "read":
            copies[request["key"]] = body["asked"] + LEASE, body["answer"]
        send(body["client"], body["answer"] | {"in_reply_to": request["msg_id"]})
    elif body["type"] == "read" and now() < (copy := copies.get(body["key"], (0, None)))[0]:
        send(src, copy[1] | {"in_reply_to": body["msg_id"]})
    else:
        send("n0", {"type": "forward", "client": src, "request": body, "asked": now()})


for line in sys.stdin:
    message = json.loads(line)
    if message["body"]["type"] == "init":
        me = message["body"]["node_id"]
        send(message["src"], {"type": "init_ok", "in_reply_to": message["body"]["msg_id"]})
    else:
        threading.Thread(target=handle, args=(message["src"], message["body"])).start()
