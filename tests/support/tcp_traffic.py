"""Random TCP connections, with all that a network and a capture can do to them."""

import struct
from itertools import pairwise

from tests.support import floods

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10
SERVER = 0xC0000201
PROXY_HEADER = b"PROXY TCP4 198.51.100.7 192.0.2.1 50000 7275\r\n"


def tls_record(random):
    size = random.choice([1, 2, 19, 40, 300, 7000])
    return bytes([random.choice([20, 21, 22, 23]), 3, 3]) + size.to_bytes(2) + random.randbytes(size)


def ipa_message(random):
    body = random.choice([b"\xfe\0", b"\xfd\6\0\0\1\0\1\0", b"\0\2\1\1\x41\2\0", b"\xff\x80\x80\0\1\2"])
    return (len(body) - 1).to_bytes(2) + body


def other_data(random):
    return random.choice([b"GET / HTTP/1.1\r\n", b""]) + random.randbytes(random.randrange(1, 60))


def packet(client, port, uplink, sequence, ack, flags, data):
    ports, hosts = ((50000, port), (client, SERVER)) if uplink else ((port, 50000), (SERVER, client))
    tcp = struct.pack(">HHIIBBHI", *ports, sequence % 2**32, ack % 2**32, 0x50, flags, 0, 0) + data
    return floods.ip(floods.TCP, tcp, hosts[0])[:16] + hosts[1].to_bytes(4) + tcp


def conversation(random, ulp_messages, trouble):
    """Flags, data and whether the client sends them, for each segment of a connection."""
    makers = [lambda random: random.choice(ulp_messages)] * 3 + [tls_record, ipa_message, other_data]
    usual = random.choice(makers)
    steps = [(SYN, b"", True), (SYN | ACK, b"", False), (ACK, b"", True)]
    steps += [(ACK, PROXY_HEADER, True)] * (random.random() < trouble)
    for _ in range(random.randrange(12)):
        make, uplink = random.choice(makers) if random.random() < trouble / 2 else usual, random.random() < 0.5
        data = make(random) + (make(random) if random.random() < trouble else b"")
        cuts = {*range(0, len(data), 1200), len(data), random.randrange(len(data)) if random.random() < trouble else 0}
        for start, end in pairwise(sorted(cuts)):
            steps.append((ACK, data[start:end], uplink))
            steps += [(ACK, usual(random)[:1200] * (random.random() < trouble), not uplink)] * (random.random() < 0.5)
    uplink, last_data = random.random() < 0.5, usual(random) * (random.random() < 0.2)
    closing = [(FIN | ACK, last_data, uplink), (ACK, b"", not uplink), (FIN | ACK, b"", not uplink), (ACK, b"", uplink)]
    for step in random.choice([closing, closing, [(RST, b"", uplink)], []]):
        steps.insert(random.randrange(len(steps)) if random.random() < trouble / 2 else len(steps), step)
    return steps


def connection(random, ulp_messages, client, port):
    trouble = random.choice([0, 0.03, 0.2])
    sequence = {uplink: random.choice([1000, 2**32 - 40, random.getrandbits(32)]) for uplink in (True, False)}
    packets = []
    for flags, data, uplink in conversation(random, ulp_messages, trouble):
        sent = packet(client, port, uplink, sequence[uplink], sequence[not uplink], flags, data)
        sequence[uplink] += len(data) + bool(flags & (SYN | FIN))
        keep_alive = packet(client, port, uplink, sequence[uplink] - 1, sequence[not uplink], ACK, b"")
        for each in random.choice([[], [sent, sent], [sent, keep_alive]]) if random.random() < trouble else [sent]:
            packets.insert(len(packets) - (random.randrange(4) if random.random() < trouble else 0), each)
    return packets[random.choice([0, 0, 0, 1, 3, 6]) :]


def traffic(random, ulp_messages, clients=6):
    """IP packets of interleaved connections. Each client uses its port up to three times."""
    queues = []
    for client in range(SERVER + 1, SERVER + 1 + clients):
        port, uses = random.choice([7275, 18443]), range(random.randint(1, 3))
        queues.append([each for _ in uses for each in connection(random, ulp_messages, client, port)])
    turns = [queue for queue in queues for _ in queue]
    random.shuffle(turns)
    return [queue.pop(0) for queue in turns]
