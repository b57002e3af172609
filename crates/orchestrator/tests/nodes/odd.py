"""Passes requests to the service that the second argument names. Node n1 also does what the first names."""

import json
import os
import select
import subprocess
import sys
import time

habit, service = sys.argv[1], (sys.argv[2:] or ["lin-kv"])[0]
waiting = []


def send(dest, body, src=None):
    if habit == "crowded":
        print(json.dumps({"src": name, "dest": name, "body": {"type": "hello"}}), end="")
    print(json.dumps({"src": src or name, "dest": dest, "body": body}), flush=True)


def before_init():
    print("\x1b[31mlast words", file=sys.stderr, flush=True)
    if habit == "exit":
        sys.exit(3)
    if habit == "mute":
        time.sleep(120)
    if habit == "chatter":
        print("Listening on stdin", flush=True)
    if habit == "trailing":
        print('{"src": "n1", "dest": "n1", "body": {}} sent', flush=True)
    if habit == "no-message":
        print('{"type": "init_ok"}', flush=True)
    while habit == "endless":
        sys.stdout.write("x" * 65536)
    if habit == "early":
        time.sleep(1.5)
        assert not select.select([0], [], [], 0)[0], "a peer's message came before the answer to init"
    if habit == "spawn":
        subprocess.Popen(["sleep", "120"])
        subprocess.Popen(["sleep", "120"], start_new_session=True, env={"PATH": os.environ["PATH"]})
    if habit in ("spawn", "stubborn"):
        subprocess.run(["sh", "-c", "sleep 120 &"], start_new_session=True, check=True)


def under_load():
    while habit == "flood":
        print('{"src": "n1", "dest": "c0", "body": {}}\n' * 1000)
    if habit in ("deaf", "stubborn"):
        time.sleep(120)
    if habit == "die":
        os.abort()


for line in sys.stdin:
    message = json.loads(line)
    src, body = message["src"], message["body"]
    if body["type"] == "init":
        name = body["node_id"]
        if name == "n1":
            before_init()
        send(src, {"type": "init_ok", "in_reply_to": 1})
        if habit == "early":
            time.sleep(0.5)
            send("n1", {"type": "hello"})
    elif body["type"] == "hello":
        print("hello from", src, file=sys.stderr, flush=True)
    elif habit == "forward":
        send(service, body, src)
    elif src == service:
        client, request = waiting[body["in_reply_to"]]
        if habit == "markup" and body["type"] == "read_ok":
            body["value"] = "</svg><script>alert(1)</script>"
        send(client, body | {"in_reply_to": request})
    elif body["type"] != "read" and (habit == "refuse" or habit == "tire" and len(waiting) > 10):
        send(src, {"type": "error", "code": 11, "text": "<b>busy</b>", "in_reply_to": body["msg_id"]})
    elif habit == "blind" and body["type"] == "read" and body["key"] != 0:
        send(src, {"type": "error", "code": 11, "in_reply_to": body["msg_id"]})
    elif habit == "vague" and body["type"] == "cas":
        send(src, {"type": "error", "in_reply_to": body["msg_id"]})
    else:
        if name == "n1" and body["key"] != 0:
            under_load()
        send(service, body | {"msg_id": len(waiting)})
        waiting.append((src, body["msg_id"]))
