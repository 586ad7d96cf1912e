import pytest

from hyperpbit.behavioral import annealer
from hyperpbit.behavioral.fields.plan import FieldPlan
from hyperpbit.behavioral.sliced.plan import SlicedPlan


@pytest.fixture(scope="module", params=[SlicedPlan, FieldPlan], ids=["sliced", "fields"])
def each_kernel(request):
    """Run a module's tests on both kernels, whichever would have been chosen."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealer, "choose_kernel", lambda _: request.param)
        yield
