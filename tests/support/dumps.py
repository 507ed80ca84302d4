"""A server's keys as JSON. Redis and Valkey cannot read each other's snapshots, but both load this."""

import json

_READ = {
    b"string": lambda admin, key: ["SET", key, admin.get(key)],
    b"hash": lambda admin, key: [
        "HSET",
        key,
        *(part for pair in admin.hgetall(key).items() for part in pair),
    ],
    b"list": lambda admin, key: ["RPUSH", key, *admin.lrange(key, 0, -1)],
    b"set": lambda admin, key: ["SADD", key, *admin.smembers(key)],
    b"zset": lambda admin, key: [
        *("ZADD", key),
        *(p for name, score in admin.zrange(key, 0, -1, withscores=True) for p in (repr(score), name)),
    ],
}


def dump(admin, path):
    commands = []
    for key in sorted(admin.keys()):
        if (kind := admin.type(key)) == b"stream":
            for entry, fields in admin.xrange(key):
                commands.append(["XADD", key, entry, *(part for pair in fields.items() for part in pair)])
        else:
            commands.append(_READ[kind](admin, key))
    as_text = ([p if isinstance(p, str) else p.decode("latin-1") for p in command] for command in commands)
    path.write_text("".join(json.dumps(command) + "\n" for command in as_text))


def load(admin, path):
    for line in path.read_text().splitlines():
        name, *arguments = json.loads(line)
        admin.execute_command(name, *(argument.encode("latin-1") for argument in arguments))
