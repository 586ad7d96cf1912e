"""`hyperpbit kit` fetches the transistor models of the sky130 process."""

from .output import say


def command() -> None:
    """Fetch SkyWater's sky130 transistor models, which --cells sky130 needs.

    pip downloads 38 MB, of which 2 MB stay in your cache folder. Nothing is fetched if the models
    are already there, or under PDK_ROOT. Either way they are read once, as a check.

    \b
    Example:
      hyperpbit kit
    """
    from ..netlists.process.kit import install_kit, installed_kit
    from ..netlists.process.models import check_kit

    folder = installed_kit() or install_kit()
    check_kit()
    say(f"the sky130 models are in {folder}")
