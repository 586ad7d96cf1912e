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
        """List `text` under `role`, and mark the options in `used` as having had an effect."""
        self.roles.setdefault(role, {})[str(text)] = None
        self.used.update(used)

    def note_fact(self, key: str, source: str) -> None:
        """Record where the card's value `key` comes from, and mark the option `key` as used."""
        role = _SYMBOLS.get(key, key.replace("_", " "))
        self.note(role, source, key)

    def reconsider(self, column: str, role: str) -> None:
        """Move a column from the role `left out` to `role`."""
        for text in self.roles.pop("left out", {}):
            if not text.startswith(column):
                self.note("left out", text)
        self.note(role, column)

    def has(self, text: object) -> bool:
        """Return whether `text` is already listed under any role."""
        return any(str(text) in texts for texts in self.roles.values())

    @property
    def columns(self) -> dict[str, str]:
        """Return the columns of each role as one text, with the role `left out` last."""
        roles = sorted(self.roles, key=lambda role: role == "left out")
        return {role: "; ".join(self.roles[role]) for role in roles}

    def warn_of_unused_options(self, file: str, **others: object) -> None:
        """Warn of each option that the user gave, but that had no effect on `file`.

        `others` are the arguments of `calibrate` besides `options` and `trials`.
        """
        given = asdict(self.options) | {"trials": self.trials} | others
        for option, why in _WHY_UNUSED.items():
            value = given.get(option)
            is_given = value is not None if option == "threshold" else bool(value)  # It may be 0.
            if is_given and option not in self.used:
                text = f"{file}: --{option.replace('_', '-')} has no effect: {why}"
                warn(NoEffect.of(option, text))
