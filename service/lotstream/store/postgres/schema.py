"""An instance's schema. `sqlite.schema` says what the tables hold."""

from hashlib import sha256

from lotstream.store.backend import VERSION

PREFIX = "lotstream_"

_BASELINES = 'CREATE TABLE baselines (item text COLLATE "C" PRIMARY KEY, baseline bytea NOT NULL)'
_POSITIONS = """CREATE TABLE positions (
    item text COLLATE "C" PRIMARY KEY, as_of bigint, is_in_use smallint NOT NULL
) WITH (fillfactor = 50)"""
NEW_IN_FORMAT = {
    3: ["ALTER TABLE figures ADD COLUMN actions bigint", _BASELINES],
    4: [_POSITIONS],
}
"""The statements that add the tables and columns of each format."""

# Names sort by their bytes, as in SQLite. What can be longer than an index entry has a hash index
# or none. Rows that are updated leave room on their page, so that no index needs to change.
TABLES = f"""
CREATE TABLE instance (name text NOT NULL, format integer NOT NULL DEFAULT {VERSION});
CREATE TABLE meta (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL);
CREATE TABLE journal (
    n bigint PRIMARY KEY,
    kind smallint NOT NULL,
    item text COLLATE "C",
    id text COLLATE "C",
    period bigint,
    quantity bigint,
    revision bigint,
    booked bigint,
    terms bytea
);
CREATE INDEX ON journal (id, coalesce(item, ''), n) WHERE id IS NOT NULL;
CREATE INDEX ON journal (n) WHERE kind = 6;
CREATE TABLE too_far (event text COLLATE "C" NOT NULL);
CREATE TABLE items (
    n bigint PRIMARY KEY,
    name text COLLATE "C" NOT NULL UNIQUE,
    open smallint NOT NULL,
    state bytea NOT NULL
) WITH (fillfactor = 40);
CREATE TABLE alarms (item text COLLATE "C" PRIMARY KEY, wake bigint, due bigint);
CREATE INDEX ON alarms (wake) WHERE wake IS NOT NULL;
CREATE INDEX ON alarms (due) WHERE due IS NOT NULL;
{_POSITIONS};
CREATE TABLE orders (
    n bigint PRIMARY KEY,
    item text COLLATE "C" NOT NULL,
    record bytea NOT NULL,
    release bigint,
    message bytea
);
CREATE INDEX ON orders (item);
CREATE INDEX ON orders (release);
CREATE TABLE changed (n bigint PRIMARY KEY, item text COLLATE "C" NOT NULL);
CREATE TABLE figures (
    item text COLLATE "C" PRIMARY KEY,
    ratio bigint NOT NULL,
    loss double precision NOT NULL,
    figures bytea NOT NULL,
    short_until bigint,
    actions bigint
);
CREATE INDEX ON figures (ratio DESC, item);
{_BASELINES};
CREATE TABLE outbox (
    n bigint PRIMARY KEY,
    topic text NOT NULL,
    payload text NOT NULL,
    retain smallint NOT NULL
);
CREATE INDEX ON outbox USING hash (topic) WHERE retain = 1;
"""


def schema_of(name: str) -> str:
    """PostgreSQL cuts an identifier at 63 bytes, which could give two instances one schema."""
    if len(f"{PREFIX}{name}".encode()) <= 63:
        return f"{PREFIX}{name}"
    return f"{PREFIX}{name[:10]}~{sha256(name.encode()).hexdigest()[:12]}"


def lock_of(name: str) -> int:
    return int.from_bytes(sha256(schema_of(name).encode()).digest()[:7])
