"""A set that servers gossip over UDP, and its client. The first argument says which of the two this is."""

import hashlib
import json
import os
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

PORT = 7000
folder = Path(os.environ["RIFTBENCH_STATE_DIR"])


def say(*words):
    """In one write, since several processes share the log."""
    os.write(1, " ".join(map(str, words)).encode() + b"\n")


def serve(addresses):
    journal = (folder / "journal").open("a+")
    journal.seek(0)
    held = set(map(int, journal))
    say("starts with", "some" if held else "none", "as", socket.gethostname())
    # It leaves its process group, and must freeze and die with the rest all the same.
    ticker = "import os, time\nwhile True: os.write(1, b'tick %f\\n' % time.time()); time.sleep(0.05)"
    subprocess.Popen([sys.executable, "-c", ticker], start_new_session=True, env={})
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("", PORT))

    def gossip():
        while not time.sleep(0.05):
            for address in addresses.split(","):
                udp.sendto(json.dumps({"held": list(held)}).encode(), (address, PORT))

    threading.Thread(target=gossip, daemon=True).start()
    while True:
        text, sender = udp.recvfrom(65536)
        body = json.loads(text)
        for element in {*body.get("held", []), body.get("element")} - held - {None}:
            held.add(element)
            print(element, file=journal, flush=True)
        if "type" in body:
            answer = {"type": body["type"] + "_ok", "value": list(held), "in_reply_to": body["msg_id"]}
            udp.sendto(json.dumps({"src": body["dest"], "dest": body["src"], "body": answer}).encode(), sender)


def client():
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))

    def relay():
        while True:
            os.write(1, udp.recv(65536) + b"\n")

    threading.Thread(target=relay, daemon=True).start()
    for line in sys.stdin:
        message = json.loads(line)
        src, name, body = message["src"], message["dest"], message["body"]
        if body["type"] != "init":
            udp.sendto(json.dumps(body | {"src": src, "dest": name}).encode(), ("127.0.0.1", PORT))
            continue
        say(json.dumps({"src": name, "dest": src, "body": {"type": "init_ok", "in_reply_to": 1}}))
        if name != "n2":
            claim = {"type": "leads", "term": 5 if name == "n1" else 4}
            say(json.dumps({"src": name, "dest": "riftbench", "body": claim}))


def stream(host_port):
    """n1 sends n0 a few megabytes over TCP, shouts to all, and tries the host's loopback."""
    shouts = socket.socket(type=socket.SOCK_DGRAM)
    shouts.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    if socket.gethostname() == "n0":
        connection, _ = socket.create_server(("", 80)).accept()
        say("digest", hashlib.sha256(connection.makefile("rb").read()).hexdigest())
    elif socket.gethostname() == "n2":
        shouts.bind(("", 81))
        say("heard", len(shouts.recv(9000)))
    else:
        say("cards", sorted(name for _, name in socket.if_nameindex() if name[:2] in ("lo", "et")))
        say("host", socket.socket().connect_ex(("127.0.0.1", int(host_port))))
        while (connection := socket.socket()).connect_ex(("n0", 80)):
            time.sleep(0.05)
        data = os.urandom(4 << 20)
        connection.sendall(data)
        connection.close()
        say("digest", hashlib.sha256(data).hexdigest())
        while not time.sleep(0.05):
            shouts.sendto(bytes(4000), ("255.255.255.255", 81))
    time.sleep(120)


{"serve": serve, "client": client, "stream": stream}[sys.argv[1]](*sys.argv[2:])
