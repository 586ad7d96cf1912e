"""The update rules that can be chosen by name."""

from .digital import DigitalRule
from .focused import FocusedRule
from .rule import UpdateRule

RULES = {rule.name: rule for rule in (UpdateRule(), FocusedRule(), DigitalRule())}
