"""Every setting, in groups. A command offers the groups that it uses as flags."""

from decimal import Decimal
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    create_model,
    model_validator,
)

from lotstream.messages.fields import FIELDS, Fields
from lotstream.planning.terms.given import TERMS, Kind, terms_of_kind
from lotstream.planning.time import Calendar
from lotstream.settings import values
from lotstream.settings.addresses import Address
from lotstream.settings.source_tables import SourceTable, read_source_tables
from lotstream.settings.topic_filters import overlap
from lotstream.settings.values import one_of

_PER_YEAR = "h for a year of 365 days, 52 weeks or 12 months, in place of holding_cost."
FILE_LISTS = ("stock", "sales", "purchases", "history", "forecast", "bom", "production")
REPEATED = ("item_column", "where", "unit", "term_column", "column", *FILE_LISTS)
"""Lists whose entries may hold commas, so that a flag gives one entry each time."""
WITHOUT_FLAGS = ("password", "source", "known")
DURATIONS = terms_of_kind(Kind.DURATION)
"""The terms that take periods, or a time such as 7d."""
OWN_BRANCHES = (
    *("orders", "late", "advice", "rejected", "receipts"),
    *("ratio", "summary", "status", "clock"),
)


class Group(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        arbitrary_types_allowed=True,
        defer_build=True,
    )


def _term_settings() -> dict[str, Any]:
    """Return the type and the field of the setting for each term that a user can give."""
    described = []
    for name, term in TERMS.items():
        if term.help:
            described.append((name, term.kind, term.help))
        if name == "holding_cost":
            described.append(("holding_cost_per_year", Kind.COST, _PER_YEAR))
    return {
        name: (values.OF_KIND[kind] | None, Field(None, description=text))
        for name, kind, text in described
    }


if TYPE_CHECKING:

    class TermsSettings(Group):
        """What the code reads by name. It takes all other terms through `in_periods`."""

        mode: str | None = None
        supplier: str | None = None
        lead_time: int | values.Span | None = None
        carrying_rate: Decimal | None = None

else:
    TermsSettings = create_model(
        "TermsSettings", __base__=Group, __doc__="Terms", **_term_settings()
    )


class SupplierSettings(Group):
    """Purchase orders"""

    supplier_cost: values.Money | None = None
    """Mode release: what one purchase order costs, however many lines it has. A supplier's items
    are then [ordered together](suppliers.md), and setup_cost is that of a line."""
    supplier_minimum: values.Money | None = None
    """Mode release: the least value of a purchase order."""


class SupplierRow(TermsSettings, SupplierSettings):
    """All that can be given for one supplier."""


class PlanningSettings(Group):
    """Planning"""

    items: values.FileOrNone = None
    """A table with the terms of each item, such as its lead time and price."""
    items_sheet: str | None = None
    """Its tab, in a workbook."""
    patterns: bool | None = None
    """Whether * in a name of that table stands for any text. By default it does, unless another
    sheet has that very code."""
    term_column: values.Several[values.Assignment] = []
    """TERM=HEADING, for a column of that table with a heading of its own. none=HEADING leaves
    one out."""
    suppliers: values.FileOrNone = None
    """A table with each supplier's supplier_cost and supplier_minimum. Any other term in it is the
    default for that supplier's items."""
    grace: values.Periods = 0
    """Periods to wait for demand that comes out of order."""
    late: Annotated[str, one_of(["carry", "reject"])] = "carry"
    """carry or reject an event for a period that a closed order covers."""
    clock: bool = False
    """Let the clock move the frontier, instead of each item's newest demand. mode = release
    turns it on."""
    horizon: values.Periods = 0
    """With the clock: periods past the current one for which demand is known."""
    max_ahead: values.Periods | None = None
    """Periods that demand may leap ahead. By default 300 days, 10 years with the clock,
    and a million when numbered."""
    workdays: values.Weekdays | None = None
    """Mode release, by day: the days on which orders go out and arrive, such as mon-fri."""
    holidays: values.Dates = []
    """Mode release: days on which they do not. ISO dates with commas between, or a table."""
    release_at: values.TimeOfDay | None = None
    """The local time at which each day's orders close, such as 06:30. Choose one at which the
    night's export is in. By default it is midnight. It needs days, weeks or months."""


class CalendarSettings(Group):
    """Calendar"""

    calendar: values.CalendarName | None = None
    """day, week, month, hour, Nmin or numbered. The daemon takes day; a file suggests its own."""
    timezone: values.Timezone = "UTC"
    """The zone of the calendar, and of times without an offset."""

    def own_calendar(self) -> Calendar:
        """Return the calendar, where no file suggests one."""
        return Calendar(self.calendar or "day", self.timezone)


class InstanceSettings(Group):
    """Instance"""

    name: values.InstanceName = "main"
    """This instance, in its status and summary topics, and among those on PostgreSQL."""


class WireSettings(Group):
    """Topics and fields"""

    prefix: values.Topic = "lotstream"
    """The root of all topics."""
    demand_topic: values.Topic | None = None
    """The topic under which further levels name the item. By default PREFIX/demand."""
    escape: values.Marks = ""
    """Further characters to percent-encode where a topic names an item, such as ' .*>' for NATS."""
    item_field: str = "item"
    """The producer's name for item. In all of these, dots lead into nested objects."""
    period_field: str = "period"
    """The producer's name for period. Once it is set, demand must have a period."""
    quantity_field: str = "quantity"
    """The producer's name for quantity."""
    id_field: str = "id"
    """The producer's name for id."""
    revision_field: str = "revision"
    """The producer's name for revision."""
    events_field: str | None = None
    """The field that holds an array of events, if the producer wraps them in an object."""
    type_field: str = "type"
    """The field that marks all but demand. Change it if producers have a type of their own."""
    source: Annotated[list[SourceTable], PlainValidator(read_source_tables)] = []
    """Further topics with fields of their own, or with [meters](sources.md). Each is a table
    `[[source]]` in the settings file. It has no flag."""


class BrokerSettings(Group):
    """Broker"""

    broker: values.Broker = "mqtt://127.0.0.1:1883"
    """A URL with mqtt, mqtts for TLS, ws or wss; or embedded, for a broker of its own."""
    protocol: Annotated[str, one_of(["5", "3.1.1"])] | None = None
    """5 or 3.1.1. By default 5, and 3.1.1 if the broker speaks only that."""
    username: str | None = None
    """The user to log in as."""
    password: SecretStr | None = None
    """Its password. It has no flag, since others can read a command line."""
    password_file: Path | None = None
    """A file that holds the password."""
    ca_file: Path | None = None
    """Certificates to trust for TLS, in place of the system's."""
    cert_file: Path | None = None
    """A client certificate."""
    key_file: Path | None = None
    """Its private key, if not in the same file."""
    tls_alpn: Annotated[str, Field(pattern="^[!-~]{1,255}$")] | None = None
    """The protocol to name in the TLS handshake, such as mqtt, for a broker on port 443."""
    keepalive: Annotated[int, Field(ge=1, le=65535)] = 60
    """Seconds of silence after which a connection counts as dead."""
    embedded_listen: values.ListenOnAnyPort = Address("127.0.0.1", 1883)
    """HOST:PORT of the embedded broker. The port 0 takes any that is free."""


class StoreSettings(Group):
    """Store"""

    state: values.State = Path("lotstream.db")
    """The store: one SQLite file, or postgresql://USER@HOST/DATABASE."""


class DaemonSettings(Group):
    """Daemon"""

    topics: values.Filters = []
    """Topic filters to subscribe to, with commas between. By default all of the demand topic."""
    moved_from: values.Topic | None = None
    """The prefix that the store had before. Without it, a store refuses a new prefix."""
    client_id: Annotated[str, Field(min_length=1, max_length=512)] | None = None
    """The broker keeps the session under it. By default PREFIX-NAME."""
    ratio_interval: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 60
    """Seconds between audits."""
    http: values.Listen | None = None
    """HOST:PORT for the live page, health checks and metrics. A bare port binds loopback."""
    http_names: values.Names = []
    """The host names that the page answers to, beside localhost, the machine's own and any IP
    address. Without them, a page that is not on loopback answers to all."""
    failover_seconds: Annotated[float, Field(ge=1, le=3600)] = 10
    """On PostgreSQL: how long the active daemon may be silent, or without the broker, before a
    standby takes over, and how long the database may be silent."""
    confirm_date: values.IsoDate | None = None
    """Trust the host's clock while it shows this date, although it has leapt, or is over 90 days
    past the last tick."""
    cached_items: Annotated[int, Field(ge=0)] = 150_000
    """Items to keep in memory; others are read from the store when needed."""
    log_format: Annotated[str, one_of(["auto", "json", "text"])] = "auto"
    """json or text; auto is text on a terminal."""
    log_level: Annotated[str, one_of(["debug", "info", "warning", "error"])] = "info"
    """debug, info, warning or error. debug adds each item's ratio."""


class ColumnSettings(Group):
    """Columns of a demand table"""

    item_column: values.Several[str] = []
    """The column that names the item. Given twice, such as site and part, it makes Lyon/bolt."""
    period_column: str | None = None
    """The column with the date or period number."""
    quantity_column: str | None = None
    """The column with the quantity."""
    item_columns: values.Names = []
    """For items as columns: the ones to read, with commas between."""
    single_item: str | None = None
    """Add all rows up as one item with this name."""
    count_rows: bool = False
    """Take each row as one unit, for a table without quantities."""
    booked_column: str | None = None
    """Mode release: the column with the date on which each line was booked, such as Order Date."""
    sheet: str | None = None
    """The tab of a workbook."""


class TableSettings(Group):
    """Settling doubts about a table"""

    column: values.Several[values.SheetColumn] = []
    """SHEET.FIELD=HEADING, such as sales.period='Due Date', where SHEET is the name of a sheet's
    flag. The heading none says that it has no such column. sales2 is the second file of the
    sales."""
    where: values.Several[values.Condition] = []
    """Read only rows with COLUMN=VALUE, or COLUMN!=VALUE. Case is ignored, and * is any text.
    For a sheet, write SHEET.COLUMN, as in sales.Status=Open."""
    unit: values.Several[values.Factor] = []
    """NAME=FACTOR, such as Dozen=12 or "Pallet=40 Box", to convert a
    [unit of measure](files.md#units-of-measure)."""
    date_order: Annotated[str, one_of(["dmy", "mdy", "ymd"])] | None = None
    """dmy, mdy or ymd, for dates such as 01/02/2026."""
    known: values.Known = {}
    """The layouts that `lotstream init` has [confirmed](files.md#known-layouts). Each is a table
    `[known.SHEET]` in the settings file. It has no flag."""


class SheetSettings(Group):
    """Sheets"""

    stock: values.Files = []
    """The stock on hand. FILE#TAB names a tab of a workbook. Each sheet may be given several
    files, or none to leave it out."""
    sales: values.Files = []
    """The lines of sales orders."""
    purchases: values.Files = []
    """The lines of purchase orders."""
    history: values.Files = []
    """Finished sales for safety_cover to learn from, in any table that `compare` reads."""
    forecast: values.Files = []
    """What each item is expected to sell, by month or week. auto takes the same months of last
    year, for each item whose history shows a season."""
    bom: values.Files = []
    """The bills of materials of what you make."""
    production: values.Files = []
    """The open work orders."""
    repeated_rows: Annotated[str, one_of(["once", "add"])] | None = None
    """once or add, for rows of a bill or of the work orders that may repeat each other. By
    default they stop the run."""
    may_be_empty: values.SheetNames = []
    """The sheets, such as purchases, in which headings without rows mean that there are none.
    In any other they stop the run, since a failed export looks the same."""
    last_export: Path | None = None
    """A small file in which `plan` and `send` note how large each sheet was. With it they stop at
    a sheet that is [cut off or old](feed.md#a-sheet-that-is-cut-off-or-old), until --accept."""
    match_codes: Annotated[str, one_of(["exact", "loose"])] | None = None
    """loose takes codes that differ only in leading zeros, case or an added name for one item, and
    exact for two. By default such codes stop the run."""


class BacktestSettings(Group):
    """Replaying a table"""

    notice: values.Periods | None = None
    """Mode release: book each line this many periods before it is due."""


class TextSettings(Group):
    """Text files"""

    encoding: str | None = None
    """Such as cp1252. By default it is detected."""
    delimiter: str | None = None
    """One character, tab or space. By default it is detected."""
    decimal: Annotated[str, one_of(["point", "comma"])] | None = None
    """point or comma, for numbers such as 1,200."""


class Settings(
    TermsSettings,
    SupplierSettings,
    PlanningSettings,
    CalendarSettings,
    InstanceSettings,
    WireSettings,
    BrokerSettings,
    StoreSettings,
    DaemonSettings,
    SheetSettings,
    ColumnSettings,
    TableSettings,
    BacktestSettings,
    TextSettings,
):
    model_config = ConfigDict(extra="forbid")

    @property
    def demand_root(self) -> str:
        return self.demand_topic or f"{self.prefix}/demand"

    def files_of(self, sheet: str) -> list[Path]:
        """Return the files of the items, or of another sheet."""
        files: list[Path] | Path | None = getattr(self, sheet)
        if sheet == "forecast":
            return [file for file in self.forecast if file != Path(values.AUTO)]
        return [files] if isinstance(files, Path) else files or []

    @property
    def forecast_is_auto(self) -> bool:
        return Path(values.AUTO) in self.forecast

    @property
    def session_id(self) -> str:
        """The client id under which the broker keeps the daemon's session."""
        return self.client_id or f"{self.prefix}-{self.name}".replace("/", "-")

    @property
    def filters(self) -> list[str]:
        """All that the daemon subscribes to."""
        return [*self._topics, *(table.filter for table in self.source)]

    @property
    def _topics(self) -> list[str]:
        return self.topics or [f"{self.demand_root}/#"]

    @property
    def fields(self) -> Fields:
        return Fields({name: getattr(self, f"{name}_field") for name in FIELDS}, self.events_field)

    @model_validator(mode="after")
    def _filters_are_disjoint(self) -> Self:
        for first, second in combinations(self._topics, 2):
            if overlap(first, second):
                raise ValueError(
                    f"topics {first} and {second} overlap, so an event could arrive twice"
                )
        named = {f"topics has {topic}": topic for topic in self._topics}
        for number, table in enumerate(self.source, 1):
            named[f"source {number} has the topic {table.topic}"] = table.filter
        for first, second in combinations(named, 2):
            if overlap(named[first], named[second]):
                raise ValueError(f"{first}, and {second}; a message on both would count twice")
        for own in (f"{self.prefix}/{branch}/#" for branch in OWN_BRANCHES):
            for setting, topic in named.items():
                if overlap(topic, own):
                    raise ValueError(f"{setting}, which would read {own} as demand")
        return self
