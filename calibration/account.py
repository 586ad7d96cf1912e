"""The account of one calibration: what each column was taken as, and which options mattered."""

from dataclasses import asdict, dataclass, field

from ..common.errors import NoEffect, warn
from .columns.options import TableOptions

_WHY_IDLE = {
    "model": "no curve is fitted",
    "trials": "there are no probabilities or counts to weigh",
    "name": "no card is made",
    "x": "a table of constants has no swept column",
    "y": "a table of constants has no measured column",
    "kind": "a table of constants has no measured column",
    "x_unit": "no column that is used could be in that unit",
    "levels": "the data is no time-averaged output",
    "resistance": "no current was swept; --write-resistance gives a channel",
    "threshold": "the data holds no single readings",
    "interval": "the data is no trace",
    "decimal": "the data is not text",
    "sheet": "the data is no workbook",
    "devices": "nothing of that name tells the curves apart",
    "pulse_width": "a trace has no write pulse",
}
_ROLES = {"r_parallel": "R_P", "r_antiparallel": "R_AP", "tmr": "TMR"}


@dataclass
class Account:
    """What the user said about the data, and what was done with it.

    Attributes:
        trials: Trials behind each point, if given.
        roles: For each role, the texts that name its columns, in order.
        used: The options that had an effect.
    """

    options: TableOptions
    trials: float | None = None
    roles: dict[str, dict[str, None]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def note(self, role: str, text: object, *used: str) -> None:
        self.roles.setdefault(role, {})[str(text)] = None
        self.used.update(used)

    def note_fact(self, key: str, source: str) -> None:
        """Say where a value of the card comes from."""
        self.note(_ROLES.get(key, key.replace("_", " ")), source, key)

    def reconsider(self, column: str, role: str) -> None:
        """Give a role to a column that was left out."""
        left_out = self.roles.pop("left out", {})
        for text in (text for text in left_out if not text.startswith(column)):
            self.note("left out", text)
        self.note(role, column)

    def has(self, text: object) -> bool:
        return any(str(text) in texts for texts in self.roles.values())

    @property
    def columns(self) -> dict[str, str]:
        """The columns of each role as one text, with those that were left out last."""
        roles = sorted(self.roles, key=lambda role: role == "left out")
        return {role: "; ".join(self.roles[role]) for role in roles}

    def warn_of_idle_options(self, file: str, **others: object) -> None:
        """`others` are the arguments that were given besides the options and the trials."""
        given = asdict(self.options) | {"trials": self.trials} | others
        for option, why in _WHY_IDLE.items():
            if given.get(option) and option not in self.used:
                text = f"{file}: --{option.replace('_', '-')} has no effect: {why}"
                warn(NoEffect.of(option, text))
