"""An account records what each column was taken as, and which of the user's options mattered."""

from dataclasses import asdict, dataclass, field

from ..common.errors import NoEffect, warn
from .columns.options import TableOptions

_WHY_UNUSED = {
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
_SYMBOLS = {"r_parallel": "R_P", "r_antiparallel": "R_AP", "tmr": "TMR"}


@dataclass
class Account:
    """A record of what the user said about the data, and of what was done with the data.

    Attributes:
        options: The user's overrides of what is detected.
        trials: The number of trials behind each point, if the user gave it.
        roles: For each role, such as `voltage` or `left out`, the texts that name its columns.
            The inner dictionaries serve as sets that keep their order.
        used: The names of the options that had an effect.
    """

    options: TableOptions
    trials: float | None = None
    roles: dict[str, dict[str, None]] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)

    def note(self, role: str, text: object, *used: str) -> None:
        """Record, for the report, that the column or source named `text` was taken as `role`.

        A role is a use such as `voltage` or `left out`. `used` names the user's options that
        thereby had an effect.
        """
        self.roles.setdefault(role, {})[str(text)] = None
        self.used.update(used)

    def note_fact(self, key: str, source: str) -> None:
        """Record, for the report, where in the data a device parameter such as `tmr` was found.

        `key` names the parameter, and `source` is the text to show. The user's option of the same
        name is marked as having had an effect.
        """
        role = _SYMBOLS.get(key, key.replace("_", " "))
        self.note(role, source, key)

    def reconsider(self, column: str, role: str) -> None:
        """Report a column that was listed as `left out` as used for `role`, such as `split by`."""
        for text in self.roles.pop("left out", {}):
            if not text.startswith(column):
                self.note("left out", text)
        self.note(role, column)

    def has(self, text: object) -> bool:
        """Return whether the column or source named `text` is recorded, as used or left out."""
        return any(str(text) in texts for texts in self.roles.values())

    @property
    def columns(self) -> dict[str, str]:
        """Return, for each use such as `voltage`, the names of the columns so used, as one text.

        The columns that were not used come last, under `left out`.
        """
        roles = sorted(self.roles, key=lambda role: role == "left out")
        return {role: "; ".join(self.roles[role]) for role in roles}

    def warn_of_unused_options(self, file: str, **others: object) -> None:
        """Warn of each option that the user gave, but that had no effect on `file`.

        `others` are further arguments of `calibrate` to check, by name, beyond the table options
        and the number of trials that this record already holds.
        """
        given = asdict(self.options) | {"trials": self.trials} | others
        for option, why in _WHY_UNUSED.items():
            value = given.get(option)
            is_given = value is not None if option == "threshold" else bool(value)  # It may be 0.
            if is_given and option not in self.used:
                text = f"{file}: --{option.replace('_', '-')} has no effect: {why}"
                warn(NoEffect.of(option, text))
